import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from matplotlib.colors import to_hex

from pyrid_like import shapes, view
from pyrid_like.errors import ModelError
from pyrid_like.geometry.box import Box
from pyrid_like.geometry.mesh.mesh import Mesh
from pyrid_like.model.model import Model
from pyrid_like.view.render import plot_snapshot, primitives
from tests.view import staged
from tests.view.staged import MARKUP_NAME, color_mask

FROM_ABOVE = {"azimuth": "-90 deg", "elevation": "90 deg"}  # x to the right, and y up
RED, GREEN, BLUE = range(3)


@pytest.fixture(autouse=True)
def small_image(monkeypatch):
    monkeypatch.setattr(plot_snapshot, "_IMAGE_SIZE", 400)


@pytest.fixture
def model():
    model = Model(Box(40))
    model.add_molecule("A", radius=2, color="#ff0000")
    model.add_molecule("B", radius=4, color="#0000ff")
    return model


def area_and_center(ax, mask_of):
    """Return the area (nm²) and the center (nm) of the pixels that `mask_of` selects."""
    (image,) = ax.images
    pixels, (left, right, bottom, _) = np.asarray(image.get_array()) / 255, image.get_extent()
    size = (right - left) / pixels.shape[1]
    rows, columns = np.nonzero(mask_of(pixels))
    center = (left + (columns.mean() + 0.5) * size, bottom + (rows.mean() + 0.5) * size) if len(rows) else None
    return len(rows) * size**2, center


def colored(ax, channel):
    return area_and_center(ax, lambda pixels: color_mask(pixels, channel))


def legend(ax):
    box = ax.get_legend()
    return {text.get_text(): to_hex(mark.get_color()) for text, mark in zip(box.texts, box.legend_handles, strict=True)}


def test_beads_are_in_place_and_to_scale(model):
    ax = view.snapshot(staged.frame(model, {"A": [(10, -5, 3)], "B": [(-7, 12, -9)]}), **FROM_ABOVE)
    for channel, radius, place in ((RED, 2, (10, -5)), (BLUE, 4, (-7, 12))):
        area, center = colored(ax, channel)
        assert area == pytest.approx(np.pi * radius**2, rel=0.03) and center == pytest.approx(place, abs=0.05)
    assert legend(ax) == {"A": "#ff0000", "B": "#0000ff"}
    assert np.ptp(ax.lines[0].get_xdata()) == pytest.approx(10) and "10 nm" in [text.get_text() for text in ax.texts]


@pytest.mark.parametrize(("height", "radius"), [(10, 2), (-10, 0), (3, np.sqrt(4 - 0.25))])
def test_nearer_surfaces_hide_farther_ones(model, height, radius):
    """At a height of 3, the spheres meet in the plane z = (3² + 4² − 2²) / (2·3), which is 0.5 above A's center."""
    ax = view.snapshot(staged.frame(model, {"A": [(0, 0, height)], "B": [(0, 0, 0)]}), **FROM_ABOVE)
    assert colored(ax, RED)[0] == pytest.approx(np.pi * radius**2, rel=0.03)


def test_a_membrane_is_translucent_without_gaps_and_its_name_is_text(model):
    model.add_compartment(MARKUP_NAME, Mesh.sphere(15, subdivisions=3))
    ax = view.snapshot(staged.results(model, [staged.frame(model, {"A": [(0, 0, 0)]})]), box=False, **FROM_ABOVE)
    assert area_and_center(ax, lambda pixels: pixels[..., 3] > 0.1)[0] == pytest.approx(np.pi * 15**2, rel=0.02)
    assert colored(ax, RED)[0] == pytest.approx(np.pi * 2**2, rel=0.03)
    assert [name.replace("\\", "") for name in legend(ax)] == ["A", MARKUP_NAME]
    ax.figure.canvas.draw()  # raises if the name is parsed as a formula


def test_a_frame_without_a_model_notes_the_missing_membranes(model):
    model.add_compartment("cell", Mesh.sphere(15, subdivisions=1))
    frame = staged.frame(model, {})
    for given_model, lacking in ((None, True), (model, False)):
        assert ("pass model=" in view.snapshot(frame, model=given_model).texts[-1].get_text()) == lacking


def test_a_face_in_nested_regions_is_drawn_as_the_smallest(model):
    sphere = Mesh.sphere(15, subdivisions=2)
    height = sphere.vertices[sphere.faces][:, :, 2].mean(axis=1)
    regions = {"cap": np.flatnonzero(height > 12), "half": np.flatnonzero(height > 0)}
    model.add_compartment("cell", Mesh(sphere.vertices, sphere.faces, regions))
    surfaces = primitives.surfaces(model)
    cap, half = map(len, regions.values())
    assert {each.name: len(each.corners) for each in surfaces} == {"cell": 320 - half, "cap": cap, "half": half - cap}
    assert len({each.color for each in surfaces}) == 3


def test_a_bond_across_a_periodic_wall_does_not_cross_the_box(model):
    def solid(x, bonds):
        frame = staged.frame(model, {"A": [(-x, 0, 0), (x, 0, 0)]}, bonds)
        return area_and_center(
            view.snapshot(frame, **FROM_ABOVE), lambda p: (p[..., 3] == 1) & (abs(np.arange(400) - 200) < 20)
        )[0]

    assert solid(8, [(0, 1)]) > solid(8, []) + 3
    assert solid(15, [(0, 1)]) == solid(15, [])


@given(st.lists(st.floats(-20, 20), min_size=6, max_size=6))
def test_bond_segments_add_up_to_the_minimum_image_distance(numbers):
    ends = np.reshape(numbers, (1, 2, 3))
    drawn = primitives.bond_segments(ends, Box(40, boundary=("periodic", "periodic", "reflective")))
    nearest = min(np.linalg.norm(ends[0, 1] - ends[0, 0] + [i, j, 0]) for i in (-40, 0, 40) for j in (-40, 0, 40))
    assert np.linalg.norm(drawn[:, 1] - drawn[:, 0], axis=1).sum() == pytest.approx(nearest, abs=1e-9)


def test_species_within_color_by_and_bead_scale_take_effect(model):
    model.add_bead("_site", 0)
    model.add_molecule("P", beads=[("A", (0, 0, 0)), ("_site", (0, 0, 2))], color="#00ff00")
    frame = staged.frame(model, {"B": [(10, 0, 0)], "P": [(-10, 0, 0)]})
    assert list(legend(view.snapshot(frame))) == ["A", "B", "_site"]
    assert list(legend(view.snapshot(frame, species="B"))) == ["B"]
    ax = view.snapshot(frame, color_by="species", within=shapes.Sphere(3, (-10, 0, 0)), bead_scale=2, **FROM_ABOVE)
    assert legend(ax) == {"P": "#00ff00"} and colored(ax, BLUE)[0] == 0
    assert colored(ax, GREEN)[0] == pytest.approx(np.pi * 4**2, rel=0.03)
    assert any("2× their size" in text.get_text() for text in ax.texts)


def test_empty_frames_and_models_show_the_box(model):
    _, given_axes = pyplot.subplots()
    assert view.snapshot(model, ax=given_axes) is given_axes
    for ax in (given_axes, view.snapshot(staged.frame(model, {}))):
        assert area_and_center(ax, lambda pixels: pixels[..., 3] > 0)[0] > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"species": "Z"}, "no molecule"),
        ({"color_by": "specie"}, 'Did you mean "species"'),
        ({"bead_scale": 0}, "bead_scale"),
        ({"within": 3}, "within"),
        ({"azimuth": "3 nm"}, "azimuth"),
        ({"model": "m"}, "expected a pl.Model"),
        ({"ax": 1}, "ax must be"),
    ],
)
def test_bad_arguments_leave_no_figure(model, options, message):
    with pytest.raises(ModelError, match=message):
        view.snapshot(staged.frame(model, {}), **options)
    assert not pyplot.get_fignums()


def test_a_fence_is_a_solid_line_and_the_legend_says_what_regions_do(model):
    model.add_compartment("cell", Mesh.cylinder(15, 10))
    model.add_fence("A", region="top")
    model.add_clamp("B@in", 1e-3, region="bottom")
    model.add_reaction("A@in -> 0", rate=1)
    ax = view.snapshot(model, box=False, **FROM_ABOVE)
    width = 2 * 0.004 * 40
    assert area_and_center(ax, lambda pixels: pixels[..., 3] == 1)[0] == pytest.approx(2 * np.pi * 15 * width, rel=0.05)
    entries = legend(ax)
    assert entries["fence around top: A"] == entries["top: absorbs A"]
    assert "bottom:\nclamps B;\nabsorbs A" in entries
