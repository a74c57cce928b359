"""Fences and diffusion coefficients by place."""

import pytest

import pyrid_like as pl
from examples.validation import m06_fences
from tests.asserts import assert_binomial, assert_mean
from tests.simulation.scenarios import points


def test_nothing_escapes_a_closed_fence():
    assert m06_fences.escaped(2000, 500) == 0


@pytest.mark.parametrize(
    ("permeability", "diffusion", "ratio"), [((0.3, 0.1), None, 3), ((10, 20), 0.1, 0.5), (None, 0.1, 1)]
)
def test_densities_are_as_the_permeabilities_whatever_the_diffusion(permeability, diffusion, ratio):
    model = m06_fences.build(permeability, diffusion)
    sim, cap = pl.Simulation(model, 1, seed=1), model.area("cell", "cap")
    sim.place("R", 10_000, on="cell")
    sim.run(1500, progress=False)  # many times the relaxation time, so the molecules are independent samples
    share = ratio * cap / (ratio * cap + model.area("cell") - cap)
    assert_binomial((sim.state.positions[:, 2] > m06_fences.BASE).sum(), 10_000, share)


@pytest.mark.parametrize("is_rigid", [False, True])
def test_each_place_has_its_own_mean_square_step(is_rigid):
    model = points(box=400)
    beads = [("A", (-1, 0, 0)), ("A", (1, 0, 0))] if is_rigid else [("A", (0, 0, 0))]
    model.add_molecule("M", beads=beads, diffusion=0.01, **({"rotational_diffusion": 0.01} if is_rigid else {}))
    model.add_compartment(
        "cell", pl.Mesh.cuboid(300).with_region("lid", pl.shapes.Cuboid((400, 400, 2), (0, 0, 150)), split=False)
    )
    model.set_diffusion("M", 0.04, inside="cell")
    model.set_diffusion("M", 0.001, region="lid")
    model.set_diffusion("M", 0.002, on="cell")
    sim = pl.Simulation(model, 1, seed=1)
    places = {
        6 * 0.01: {"inside": pl.OUTSIDE},
        6 * 0.04: {"inside": "cell"},
        4 * 0.001: {"on": "cell", "region": "lid"},
    }
    places[4 * 0.002] = {"on": "cell", "within": pl.shapes.HalfSpace((0, 0, 1))}
    for place in places.values():
        sim.place("M", 1000, **place)
    before = sim.state.unwrapped
    sim.run(1, progress=False)
    for squares, expected in zip(((sim.state.unwrapped - before) ** 2).sum(axis=1).reshape(4, -1), places, strict=True):
        assert_mean(squares, expected)
