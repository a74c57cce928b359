import math

import pytest

import pyrid_like as pl
from tests.view.graph.pages import DRAWN, graph, model_of
from tests.view.staged import MARKUP_NAME


@pytest.fixture
def model():
    model = model_of("A B")
    model.add_compartment("cell", pl.Mesh.cylinder(20, 40))
    return model


def labels(model):
    return [node["label"] for node in graph(model)[0].values()]


@pytest.mark.parametrize(
    ("equation", "options", "lines"),
    [
        ("A@in -> B@surface", {"macroscopic_rate": "25 nm/s"}, "0.025 µm/s\non any membrane"),
        ("A@out <-> A@surface", {"rate": ("1 um/s", "10 /s"), "on": "cell"}, "→ 1 µm/s\n← 10 /s\non cell"),
        ("0 <-> A@in", {"rate": ("5 /um^2/s", "2 um/s"), "on": "cell"}, "→ 5 /µm²/s\n← 2 µm/s\non cell"),
        ("A@in -> 0", {"rate": math.inf, "region": "top"}, "on first contact\non cell, region top"),
        ("A@in <-> A@out", {"rate": (math.inf, math.inf), "on": "cell"}, "→ transparent\n← transparent\non cell"),
    ],
)
def test_a_boundary_reaction_has_its_own_units(model, equation, options, lines):
    model.add_reaction(equation, name="r", **options)
    assert graph(model)[0]["reaction:r"]["label"].split("\n", 2)[2] == lines


def test_only_boundary_constants_are_compared_with_each_other(model):
    model.add_reaction("A@in -> 0", rate=3, on="cell", name="absorb")
    model.add_reaction("A@in -> B@surface", rate=1, on="cell", name="adsorb")
    model.add_reaction("A -> B", rate=1, on="cell", name="on the membrane")
    assert "75% of events from A" in graph(model)[0]["reaction:absorb"]["label"]
    model.add_reaction("A -> 0", rate=1, inside="cell")
    assert "1 of 3 paths from A" in graph(model)[0]["reaction:absorb"]["label"]


def test_clamps_show_their_concentrations_and_do_not_compete(model):
    model.add_clamp("A@in", "50 nM", region="top")
    model.add_clamp("A@in", pl.TimeCourse(["1 ms", "2 ms"], ["0 uM", "3 uM"]), region="bottom", name="pulse")
    assert set(labels(model)) - {"A", "B"} == {
        "clamp\n0.05 µM\non cell, region top",
        "pulse (clamp)\nup to 3 µM\ntime course from 1 ms to 2 ms\non cell, region bottom",
    }


def test_fences_and_local_diffusion_are_linked_to_their_species(model):
    model.add_fence(["A", "B"], region="top", permeability=("1 um/s", "0.1 um/s"))
    model.add_fence("A", region="bottom")
    model.add_fence("B", region="bottom", permeability="2 um/s")
    model.set_diffusion("A", "0.01 um^2/s", region="top")
    model.set_diffusion("B", "5 um^2/s", inside=pl.OUTSIDE)
    nodes, edges = graph(model)
    assert {(edge["to"], nodes[edge["from"]]["label"]) for edge in edges} == {
        *((name, "fence\nin 1 µm/s\nout 0.1 µm/s\non cell, around top") for name in "AB"),
        ("A", "fence\nimpermeable\non cell, around bottom"),
        ("B", "fence\nboth ways 2 µm/s\non cell, around bottom"),
        ("A", "local diffusion\n0.01 µm²/s\non cell, region top"),
        ("B", "local diffusion\n5 µm²/s\noutside"),
    }


def test_the_panel_lists_clamps_and_fences_as_text(browser, tmp_path):
    model, cube = model_of("A"), pl.Mesh.cuboid(20)
    model.add_compartment("cell", pl.Mesh(cube.vertices, cube.faces, {MARKUP_NAME: [0]}))
    model.add_clamp("A@in", "50 nM", region=MARKUP_NAME)
    model.add_fence("A", region=MARKUP_NAME)
    browser.open(pl.view.network(model).save(tmp_path / "page.html"), DRAWN)
    browser.click("#search")
    browser.press("A", "Enter")
    text = browser.run("details.textContent")
    assert f"clamp · 0.05 µM · on cell, region {MARKUP_NAME}" in text
    assert f"fence of A: impermeable, on cell, around {MARKUP_NAME}" in text
    assert browser.requests == browser.errors == []
