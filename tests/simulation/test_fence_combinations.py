"""Fences and local diffusion, together with the other features. Lengths are in units of √(D·dt), and kT is 1."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import pyrid_like as pl
from pyrid_like.potentials import HarmonicRepulsion
from pyrid_like.shapes import Cuboid
from tests.asserts import assert_binomial, assert_mean, assert_poisson
from tests.integration.membranes.scenes import SHAPE, assert_uniform, frames, model_in
from tests.simulation.scenarios import run
from tests.simulation.test_membrane_combinations import BODIES, count_of, started

pytestmark = pytest.mark.filterwarnings("ignore:.*too long for:pyrid_like.AccuracyWarning")


def striped(molecules="A", length=16.0, width=12.0, walls="periodic", **stripes):
    """Return a model with a flat sheet, whose regions lie between two values of x."""
    model, mesh = model_in(pl.Box((length, width, 10), walls), molecules), pl.Mesh.plane((length, width), edge_length=2)
    for name, (low, high) in stripes.items():
        mesh = mesh.with_region(name, Cuboid((high - low, 2 * width, 1), ((low + high) / 2, 0, 0)))
    model.add_sheet("floor", mesh)
    return model


def on(region=None, **options):
    return {"on": "floor", "region": region, **options}


def share_left(permeability, length, time):
    """Return the share that is still on its side of a fence between two strips of this length, with D = 1."""
    total = 2 * permeability * length
    brackets = [(n * math.pi, (n + 0.5) * math.pi) for n in range(60)]
    roots = np.array([brentq(lambda x: x * math.sin(x) - total * math.cos(x), *each) for each in brackets])
    weights = 2 * total**2 / (roots**2 * (roots**2 + total**2 + total))
    return (1 + np.exp(-time * roots**2 / length**2) @ weights) / 2


@pytest.mark.parametrize(("permeability", "is_anisotropic"), [(0.05, True), (2, False)])
def test_a_leaky_fence_has_the_exact_kinetics_also_on_a_periodic_seam(permeability, is_anisotropic):
    model, diffusion = striped("", left=(-8, 0)), SHAPE[0] if is_anisotropic else 1
    model.add_molecule("A", **BODIES["frozen" if is_anisotropic else "point"])
    model.add_fence("A", region="left", permeability=permeability)
    sim = started(model, ("A", 30_000, on("left", orientations=(1, 0, 0, 0))))
    run(sim, 5)
    assert_binomial(
        (sim.state.positions[:, 0] < 0).sum(), 30_000, share_left(permeability / diffusion, 4, 5 * diffusion)
    )


@pytest.mark.parametrize("body", ["point", "screw"])
def test_nested_and_adjacent_fences_multiply_their_ratios(body):
    model = striped("", length=8, outer=(-4, 0), inner=(-2, 0), beside=(0, 2))
    model.add_molecule("A", **BODIES[body])
    for region, permeability in {"outer": (1, 0.5), "inner": (0.9, 0.3), "beside": (1, 2)}.items():
        model.add_fence("A", region=region, permeability=permeability)
    model.set_diffusion("A", 0.4, region="inner")
    sim = started(model, ("A", 12_000, on()))
    run(sim, 100)
    for count, weight in zip(np.histogram(sim.state.positions[:, 0], 4, (-4, 4))[0], (2, 6, 0.5, 1), strict=True):
        assert_binomial(count, 12_000, weight / 9.5)


def test_no_reaction_or_relaxation_carries_a_molecule_out_of_a_closed_fence():
    model = striped("A B C D", pen=(-1.5, 1.5))
    model.add_fence(list("ABCD"), region="pen")
    model.add_pair_potential("A", "A", HarmonicRepulsion(0.5))
    model.add_reaction("A + B <-> C", rate=(0.2, 0.2), radius=2)
    model.add_reaction("A + A -> D", rate=0.1, radius=2, weights=(0, 1))
    model.add_reaction("D -> A + A", rate=0.5, radius=1.5)
    sim = started(model, ("A", 30, on("pen")), ("B", 200, on()), ("A", 30, on("pen", overlap=True)))
    sim.relax(20)
    with pytest.warns(pl.AccuracyWarning, match="found no room"):
        run(sim, 100)
    inside = sim.state.species[np.abs(sim.state.positions[:, 0]) < 1.5].tolist()
    assert inside.count("A") + inside.count("C") + 2 * inside.count("D") == 60 and {"C", "D"} <= set(inside)


@pytest.mark.parametrize("fenced", ["A", "ABC"])
def test_mass_action_holds_beside_a_fence_that_is_narrower_than_the_radius(fenced):
    model = striped("A B C", length=6, width=1000, pen=(-0.5, 0.5))
    model.add_fence(list(fenced), region="pen", permeability=0 if fenced == "A" else 0.1)
    model.add_reaction("A + B <-> C", rate=(0.2, 0.2), radius=1.5)
    density = 1 / (math.pi * 1.5**2)  # of each species, at equilibrium
    sim = started(model, *((name, round(density * 6000), on()) for name in "ABC"))
    counts = np.array([[count_of(frame, name) for name in "ABC"] for frame in frames(sim, 10, 8)])
    assert_mean(counts[:, 2] * 6000 / (counts[:, 0] * counts[:, 1]), 1 / density)


@pytest.mark.parametrize("equation", ["A + B -> 0", "B + A -> 0"])
def test_a_fenced_molecule_is_not_used_up_from_beyond_its_fence(equation):
    model = striped("A", pen=(-8, 0), rest=(0, 8))
    model.add_molecule("B", diffusion=0)
    model.add_fence("A", region="pen")
    model.add_reaction(equation, rate=1, radius=2)
    sim = started(model, ("A", 100, on("pen")), ("B", 100, on("rest")))
    run(sim, 5)
    assert len(sim.state) == 200


def test_desorptions_from_separate_regions_keep_their_rates():
    model = striped("B", left=(-8, -4), middle=(-4, 0), wide=(-4, 4))
    model.add_molecule("A", diffusion=0)
    for region, rate in {"left": 0.9, "middle": 0.2, "wide": 0.3, None: 0.1}.items():
        model.add_reaction("B@in <-> A@surface", rate=(1e-9, rate), region=region)
    sim = started(model, ("A", 8000, on()), dt=0.1)
    run(sim, 10)
    counts = np.histogram(sim.state.select("A").positions[:, 0], 4, (-8, 8))[0]
    for count, rate in zip(counts, (1, 0.6, 0.4, 0.1), strict=True):
        assert_poisson(count, 2000 * math.exp(-rate))


def test_a_bath_fills_fenced_and_slow_regions_evenly():
    model = striped(length=4, width=4, walls=("periodic", "open", "periodic"), pen=(-2, -1.5), slow=(0, 1))
    model.add_fence("A", region="pen", permeability=0.1)
    model.set_diffusion("A", 0.2, region="slow")
    model.add_bath("A", 1000, on="floor")
    sim = started(model)
    run(sim, 60)
    assert_poisson(len(sim.state), 16_000)
    assert_uniform(sim.state.positions[:, :2], -2, 2, bins=8)


def test_a_bath_fills_a_volume_with_its_own_diffusion_coefficient():
    model = model_in(pl.Box(4, ("periodic", "periodic", "open")))
    model.set_diffusion("A", 3, inside=pl.OUTSIDE)
    model.add_bath("A", 100)
    sim = started(model)
    run(sim, 10)
    assert_poisson(len(sim.state), 6400)
