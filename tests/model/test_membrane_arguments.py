"""Declaring reactions with bare membranes, clamps, fences and local diffusion: units, storage and bad input."""

import json
import math
import re

import pytest

import pyrid_like as pl
from pyrid_like.model import serialize


@pytest.fixture
def model():
    model = pl.Model(pl.Box(100))
    for name in "AB":
        model.add_molecule(name, radius=1)
    model.add_molecule("fixed", diffusion=0)
    model.add_bead("site", 1)
    model.add_molecule("P", beads=[("site", (0, 0, 1)), ("site", (0, 0, -1))])
    model.add_compartment("cell", pl.Mesh.capsule(20, 20, edge_length=10).with_region("all", pl.shapes.Sphere(99)))
    model.add_sheet("sheet", pl.Mesh.plane(10, edge_length=5))
    return model


def test_constants_are_lengths_per_time(model):
    model.add_reaction("A@out <-> A@surface", macroscopic_rate=("1 um/s", "10 /s"), name="r")
    model.add_fence("A", region="top", permeability=("2 um/s", "1 nm/ms"))
    assert (model.rates("r").on, model.rates("r").off) == pytest.approx((1e-6, 1e-8))
    fence = model.fences["A", "cell", "top"]
    assert (fence.inward, fence.outward) == pytest.approx((2e-6, 1e-6))


def test_everything_is_stored_as_strict_json(model):
    model.add_reaction("A@out <-> A@in", rate=(math.inf, math.inf))
    model.add_clamp("B@in", pl.TimeCourse([0, 1], ["0 uM", "1 uM"]), region="top")
    model.add_fence(["A", "P"], region="top", permeability=(1, 2))
    model.set_diffusion("A", 0.5, inside=[pl.OUTSIDE, "cell"])
    model.set_diffusion("P", 0, on="sheet")
    meta, arrays = serialize.to_data(model)
    restored = serialize.from_data(json.loads(json.dumps(meta, allow_nan=False)), arrays)
    assert restored == model and len(restored.fences) == 2 and len(restored.local_diffusion) == 3


@pytest.mark.parametrize(
    ("method", "arguments", "options", "message"),
    [
        ("add_reaction", ("A@in -> B + B", 1), {}, "at most one product"),
        ("add_reaction", ("site@in -> 0", 1), {}, "the whole molecule"),
        ("add_reaction", ("A@in -> 0", "1 /s"), {}, "a length per time"),
        ("add_reaction", ("A@in -> 0", 1), {"inside": "cell"}, "Leave out inside="),
        ("add_reaction", ("A@in -> 0", 1), {"radius": 1}, "radius= has no effect"),
        ("add_reaction", ("A -> A@surface", 1), {}, "needs the tag of its side"),
        ("add_reaction", ("A@in <-> A@surface", (math.inf, 1)), {}, "forward rate"),
        ("add_clamp", ("A", 1), {"on": "cell"}, 'as in "A@in"'),
        ("add_clamp", ("A@surface", 1), {"on": "cell"}, "only a volume's concentration"),
        ("add_clamp", ("A + B@in", 1), {"on": "cell"}, "there is no molecule"),
        ("add_clamp", ("A@in", 1), {}, "name the membrane"),
        ("add_clamp", ("A@in", "1 /um^2"), {"on": "cell"}, "concentration"),
        ("add_clamp", ("A@in", -1), {"on": "cell"}, "concentration"),
        ("add_clamp", ("A@in", 1), {"region": "tip"}, 'region "tip"'),
        ("add_fence", ("A",), {"on": "cell"}, "region="),
        ("add_fence", ("site",), {"region": "top"}, "a molecule is needed"),
        ("add_fence", (["A", "Z"],), {"region": "top"}, "there is no molecule"),
        ("add_fence", ("A",), {"region": "all"}, "has no border"),
        ("add_fence", ("A",), {"on": "sheet", "region": "top"}, 'no region "top"'),
        ("add_fence", ("A",), {"region": "top", "permeability": (1, 2, 3)}, "(inward, outward)"),
        ("add_fence", ("A",), {"region": "top", "permeability": "1 /s"}, "permeability"),
        ("set_diffusion", ("A", 1), {}, "either inside="),
        ("set_diffusion", ("A", 1), {"inside": "cell", "on": "cell"}, "either inside="),
        ("set_diffusion", ("A", 1), {"inside": "sheet"}, "sheet"),
        ("set_diffusion", ("A", 1), {"inside": "nucleus"}, 'no compartment "nucleus"'),
        ("set_diffusion", ("A", math.nan), {"inside": "cell"}, "diffusion"),
        ("set_diffusion", ("fixed", 1), {"inside": "cell"}, "immobile"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(model, method, arguments, options, message):
    before = model.copy()
    with pytest.raises(pl.ModelError, match=re.escape(message)):
        getattr(model, method)(*arguments, **options)
    assert model == before


def test_a_different_fence_in_the_same_place_needs_replace(model):
    model.add_fence("A", region="top")
    with pytest.raises(pl.ModelError, match="replace=True"):
        model.add_fence("A", region="top", permeability=1)
    model.add_fence("A", region="top", permeability=1, replace=True)
    assert [fence.inward for fence in model.fences.values()] == [1]


@pytest.mark.parametrize(("name", "message"), [("fixed", "does not diffuse"), ("A", "has a wall potential")])
def test_a_reactant_that_cannot_reach_a_membrane_is_refused_at_setup(model, name, message):
    model.add_reaction(f"{name}@in -> 0", 1, on="cell")
    model.add_wall_potential("A", 1)
    with pytest.raises(pl.ModelError, match=message):
        pl.Simulation(model, 1)
