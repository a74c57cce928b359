import importlib.util
import json
import re
import sys
from itertools import product

import numpy as np
import pytest
from scipy import ndimage

from pyrid_like import view
from pyrid_like.errors import Error, ModelError
from pyrid_like.geometry.box import Box
from pyrid_like.geometry.mesh.mesh import Mesh
from pyrid_like.model.model import Model
from pyrid_like.view.render import k3d_backend
from tests.view import staged
from tests.view.staged import MARKUP_NAME, color_mask

needs_k3d = pytest.mark.skipif(not importlib.util.find_spec("k3d"), reason="k3d is not installed")
READY = "document.body.dataset.ready"
SMALL = (600, 320)  # a window that software WebGL draws quickly
RED, GREEN, BLUE = range(3)


@pytest.fixture
def model():
    model = Model(Box(40))
    model.add_molecule("A", radius=2, color="#ff0000")
    model.add_molecule("B", radius=4, color="#0000ff")
    return model


def controls(page):
    return json.loads(re.search(r"const controls = (.*);\n", page._document)[1])


def picture(browser, frame=None):
    """Select a frame with the slider, and return a screenshot of the middle of the page, without the controls."""
    if frame is not None:
        browser.click("#slider", across=0.02 + 0.96 * frame / int(browser.run("slider.max")))
    return browser.pixels()[40:-50, 300:-130]


@needs_k3d
def test_beads_are_to_scale_and_follow_the_slider(model, browser, tmp_path):
    touching = [(0, 0, -4), (0, 0, 0), (0, 0, 4)]
    placements = [{"A": touching}, {}, {"B": [(0, 0, 0)]}, {"A": [(0, 0, 0)]}, {"A": [(0, 0, -6), (0, 0, 6)]}]
    frames = [staged.frame(model, placed, time=1000.0 * i) for i, placed in enumerate(placements)]
    browser.open(view.scene(staged.results(model, frames)).save(tmp_path / "scene.html"), READY)
    images = [picture(browser, i) for i in range(5)]
    red, blue = ([color_mask(image, channel) for image in images] for channel in (RED, BLUE))
    assert [mask.any() for mask in red] == [True, False, False, True, True]
    assert [mask.any() for mask in blue] == [False, False, True, False, False]
    assert blue[2].sum() / red[3].sum() == pytest.approx(4, rel=0.1)
    diameter, pair = (np.ptp(np.nonzero(red[i])[0]) + 1 for i in (3, 4))
    assert diameter / (pair - diameter) == pytest.approx(4 / (12 * np.cos(0.3)), rel=0.08)  # seen from 0.3 rad above
    assert browser.run("document.getElementById('time').textContent") == "t = 4 µs"
    assert browser.requests == browser.errors == []


@needs_k3d
@pytest.mark.parametrize("max_tubes", [2, 0], ids=["tubes", "ribbons"])
def test_bonds_appear_and_disappear_with_the_slider(model, browser, tmp_path, monkeypatch, max_tubes):
    monkeypatch.setattr(k3d_backend, "_MAX_TUBES", max_tubes)
    placed = {"A": [(0, 0, -9), (0, 0, 9), (12, 0, 9)]}
    bonds = [[], [(0, 1)], [(0, 1), (1, 2)], []]
    frames = [staged.frame(model, placed, each, time=i) for i, each in enumerate(bonds)]
    browser.open(view.scene(staged.results(model, frames)).save(tmp_path / "scene.html"), READY)
    images = [picture(browser, i) for i in range(4)]
    changed = [np.count_nonzero(np.abs(image - images[0]).max(axis=2) > 0.1) for image in images]
    assert changed[3] == 0 and 500 < changed[1] < changed[2] - 300
    assert browser.requests == browser.errors == []


@needs_k3d
def test_membranes_are_translucent_and_names_are_text(model, browser, tmp_path):
    sphere = Mesh.sphere(15, subdivisions=2)
    cap = np.flatnonzero(sphere.vertices[sphere.faces][:, :, 2].min(axis=1) > 10)
    model.add_compartment(MARKUP_NAME, Mesh(sphere.vertices, sphere.faces, {"<i>cap": cap}))
    browser.open(view.scene(staged.frame(model, {"B": [(0, 0, 0)]}), model=model).save(tmp_path / "s.html"), READY)
    names = browser.run("[...document.querySelectorAll('#legend button')].map(each => each.textContent)")
    assert names == ["B", MARKUP_NAME, "<i>cap", "box, 40 × 40 × 40 nm"]
    assert browser.run("document.querySelectorAll('b, img[src=x]').length") == 0
    image = picture(browser)
    assert color_mask(image, BLUE).sum() > 2000  # through the membrane
    assert (image[..., RED] - image[..., BLUE] > 0.2).sum() > 2000  # the region is orange
    browser.click("#legend button")
    assert color_mask(picture(browser), BLUE).sum() == 0
    assert browser.requests == browser.errors == []


def two_frame_scene(model, folder, **options):
    """Save a scene of two frames, with a red bead in the first and a blue one in the second, and return its path."""
    frames = [staged.frame(model, {name: [(0, 0, 0)]}, time=i) for i, name in enumerate("AB")]
    return view.scene(staged.results(model, frames), **options).save(folder / "scene.html")


def bead_width(image, channel):
    """Return the width of the bead that crosses the middle row of a view, as a fraction of the image's width."""
    row = image.shape[1] * SMALL[1] // SMALL[0] // 2
    return color_mask(image[row], channel).mean()


@needs_k3d
def test_the_png_has_beads_of_the_size_on_screen_and_the_time_and_notes(model, browser, tmp_path):
    browser.open(two_frame_scene(model, tmp_path, bead_scale=3), READY, SMALL, pixel_ratio=2)
    browser.click("#slider", across=0.98)
    before, png = browser.pixels(), browser.save_png(tmp_path)
    assert png.shape[1] == 2 * SMALL[0] and (png[..., 3] == 1).all() and (png[:100, :100] == 1).all()
    assert bead_width(png, BLUE) == pytest.approx(bead_width(before, BLUE), rel=0.04) != 0
    assert bead_width(browser.pixels(), BLUE) == bead_width(before, BLUE)
    assert {"t = 1 ns", "beads drawn at 3× their size", "B", *"xyz"} <= set(browser.run("[...painted]"))
    legend, notes = np.array_split(png[2 * SMALL[1] :, :, :3], 2)
    assert color_mask(legend, BLUE).sum() > 400 and (notes.max(axis=2) < 0.4).sum() > 1000
    assert browser.errors == []


@needs_k3d
def test_a_bead_near_the_point_size_limit_keeps_its_size_in_the_png(model, browser, tmp_path):
    """Software WebGL draws points of up to 1023 pixels. This bead is wider than half of that."""
    page = view.scene(staged.frame(model, {"B": [(0, 0, 0)]}), bead_scale=17).save(tmp_path / "scene.html")
    browser.open(page, READY, (750, 400))
    screen = bead_width(browser.pixels(), BLUE)
    assert 512 < 750 * screen < 750
    assert bead_width(browser.save_png(tmp_path), BLUE) == pytest.approx(screen, rel=0.03)


@needs_k3d
def test_the_slider_the_time_and_the_scene_agree_after_back(model, browser, tmp_path):
    page = two_frame_scene(model, tmp_path)
    browser.open(page, READY, SMALL)
    browser.click("#slider", across=0.98)
    (tmp_path / "other.html").write_text("another page")
    browser.open(tmp_path / "other.html", size=SMALL)
    browser.go_back(READY)
    image = browser.pixels()
    shown = [bead_width(image, channel) > 0 for channel in (RED, BLUE)].index(True)
    assert browser.run("[slider.valueAsNumber, time.textContent]") == [shown, f"t = {shown} ns"]


@needs_k3d
def test_reset_restores_the_camera_and_hidden_entries(model, browser, tmp_path):
    browser.open(two_frame_scene(model, tmp_path, bead_scale=3), READY, SMALL)
    initial = browser.pixels()[40:]
    browser.click("#legend button")
    browser.drag((400, 150), (440, 170))
    browser.drag((400, 150), (440, 170), button="right")
    browser.mouse("mouseWheel", (400, 150), deltaX=0, deltaY=-200)
    assert np.abs(browser.pixels()[40:] - initial).sum() > 3000
    browser.click("#reset")
    assert np.abs(browser.pixels()[40:] - initial).sum() < 30


@needs_k3d
def test_a_narrow_window_shows_the_whole_box_and_the_notes_below_a_long_legend(browser, tmp_path):
    model = Model(Box(40))
    for i in range(22):
        model.add_molecule(f"M{i}", radius=1, color="#ff0000")
    corners = list(product((-20, 20), repeat=3))
    frame = staged.frame(model, {name: [(0, 0, 0)] for name in model.molecules} | {"M0": corners})
    browser.open(view.scene(frame, bead_scale=2).save(tmp_path / "scene.html"), READY, (300, 520))
    assert all(browser.shows_text(selector) for selector in ("#hint", "#notes", "#time"))
    browser.run("overlay.style.display = 'none'")
    assert ndimage.label(color_mask(browser.pixels()[:-100], RED))[1] == len(corners) + 1


@needs_k3d
def test_long_trajectories_are_subsampled_evenly(model):
    rng = np.random.default_rng(1)
    frames = [staged.frame(model, {"A": rng.uniform(-20, 20, (10, 3))}, time=i) for i in range(301)]
    results = staged.results(model, frames)
    assert controls(view.scene(results, max_frames=4))["times"] == [f"t = {t} ns" for t in (0, 100, 200, 300)]
    few = controls(view.scene(results, max_points=35))
    assert few["times"] == ["t = 0 ns", "t = 150 ns", "t = 300 ns"] and few["notes"] == ["3 of 301 frames"]
    assert controls(view.scene(results, max_points=1))["times"] == ["t = 300 ns"]
    assert controls(view.scene(results.trajectory[5:7]))["times"] == ["t = 5 ns", "t = 6 ns"]
    assert len(controls(view.scene(results))["times"]) == 100


@needs_k3d
def test_the_legend_lists_membranes_and_a_note_states_the_bead_scale(model):
    model.add_compartment("cell", Mesh.sphere(15, subdivisions=1))
    assert controls(view.scene(model))["legend"][0]["text"] == "cell"
    page = view.scene(staged.frame(model, {}), model=model, bead_scale=3)
    assert controls(page)["notes"] == ["beads drawn at 3× their size"]


@needs_k3d
def test_no_widget_is_sent_to_the_notebook_or_kept_alive(model, monkeypatch):
    import comm
    from ipywidgets.widgets.widget import _instances

    def open_channel(**_):
        raise AssertionError("a widget was sent")

    monkeypatch.setattr(comm, "create_comm", open_channel)
    before = set(_instances)
    view.scene(staged.frame(model, {"A": [(0, 0, 0)]}))
    assert comm.create_comm is open_channel and set(_instances) == before


def test_missing_k3d_raises_an_error_with_the_install_command(model, monkeypatch):
    monkeypatch.setitem(sys.modules, "k3d", None)
    with pytest.raises(Error, match=re.escape('pip install "pyrid_like[scene]"')):
        view.scene(model)


def test_invalid_arguments_are_refused(model):
    with pytest.raises(ModelError, match="expected a model, a frame"):
        view.scene("run.h5")
    with pytest.raises(ModelError, match="no frames"):
        view.scene(staged.results(model, []))
    with pytest.raises(ModelError, match="Trajectory"):
        view.scene(staged.results(model, None))
    with pytest.raises(ModelError, match="max_frames"):
        view.scene(model, max_frames=0)


@needs_k3d
def test_a_fence_can_be_hidden_by_its_legend_entry(model, browser, tmp_path):
    model.add_compartment("cell", Mesh.cylinder(15, 10))
    model.add_fence("A", region="top")
    page = view.scene(model)
    position = [entry["text"] for entry in controls(page)["legend"]].index("fence around top: A")
    browser.open(page.save(tmp_path / "scene.html"), READY)
    shown = picture(browser)
    browser.click(f"#legend button:nth-child({position + 1})")
    rows, columns = np.nonzero(np.abs(picture(browser) - shown).max(axis=-1) > 0.1)
    assert np.ptp(rows) / np.ptp(columns) == pytest.approx(np.sin(0.3), rel=0.2)  # a circle, seen from 0.3 rad above
    assert browser.requests == browser.errors == []
