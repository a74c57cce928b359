import math

import numpy as np
import pytest

import pyrid_like as pl
from pyrid_like.model.model import declarations_of
from pyrid_like.results.exports.membrane_features import captions, fence_lines


def model_of(boundary="periodic"):
    model = pl.Model(pl.Box(100, boundary))
    for name in "ABCDE":
        model.add_molecule(name, diffusion=1)
    return model


def length(line):
    return np.linalg.norm(line.segments[:, 1] - line.segments[:, 0], axis=1).sum()


def test_a_fence_is_one_line_along_the_border_of_its_region():
    model = model_of()
    model.add_compartment("other", pl.Mesh.cuboid(5))
    model.add_compartment("cell", pl.Mesh.cylinder(20, 40))
    model.add_fence(list("ABCDE"), region="top")
    (line,) = fence_lines(model)
    x, y, z = line.segments.reshape(-1, 3).T
    assert line.name == "fence around top: A, B, C and 2 more"
    assert z == pytest.approx(20) and np.hypot(x, y) == pytest.approx(20, rel=0.01)
    assert length(line) == pytest.approx(2 * math.pi * 20, rel=0.01)


@pytest.mark.parametrize(
    ("boundary", "size", "expected"), [("reflective", 100, 100), ("periodic", 100, 200), ("periodic", 60, 60)]
)
def test_only_a_periodic_wall_adds_to_the_fence_around_half_a_sheet(boundary, size, expected):
    model = model_of(boundary)
    vertices = size / 2 * np.array([(x, y, 0) for x in (-1, 0, 1) for y in (-1, 1)])
    model.add_sheet("sheet", pl.Mesh(vertices, [(0, 2, 3), (0, 3, 1), (2, 4, 5), (2, 5, 3)], {"left": [0, 1]}))
    model.add_fence("A", region="left")
    assert length(*fence_lines(model)) == pytest.approx(expected)


def test_captions_say_what_each_place_does():
    model = model_of()
    model.add_compartment("cell", pl.Mesh.cylinder(20, 40))
    model.add_compartment("nucleus", pl.Mesh.cuboid(5))
    model.add_reaction("A@in <-> A@out", rate=(1, 1))
    model.add_reaction("B@surface <-> B@in", rate=(1, 1), on="cell")
    model.add_reaction("C@in -> D", rate=1, region="side")
    model.add_reaction("D@out -> 0", rate=1, region="side")
    model.add_reaction("A@surface + B@in -> C", rate=1, radius=2, region="bottom")
    model.add_clamp("E@in", 1e-3, region="top")
    model.set_diffusion("B", 0.1, region="top")
    assert captions(declarations_of(model)) == {
        ("cell", None): "passes A; adsorbs B",
        ("nucleus", None): "passes A",
        ("cell", "side"): "converts C; absorbs D",
        ("cell", "top"): "clamps E; sets D of B",
    }
