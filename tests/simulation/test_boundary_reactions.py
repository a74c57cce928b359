"""Adsorption, permeation, absorption and clamps against closed forms: short versions of the validation cases."""

import math

import numpy as np
import pytest
from scipy import special

import pyrid_like as pl
from examples.validation import (
    m01_adsorption,
    m02_reversible_adsorption,
    m03_permeation,
    m04_absorbing_sphere,
    m05_clamps,
)
from pyrid_like.engine.jit import routine
from pyrid_like.engine.mesh.robin import erfcx, escaping_fraction
from pyrid_like.engine.state import State
from tests.asserts import assert_binomial, assert_poisson
from tests.simulation.scenarios import points

ignores_curvature = pytest.mark.filterwarnings("ignore:.*its membrane is curved")


def assert_series(samples, expected):
    mean, error = pl.analysis.mean_and_error(samples)
    assert abs(mean - expected) < 4 * error, f"{mean} ± {error}, not {expected}"


@routine
def special_functions(state: State, x: float) -> tuple[float, float]:
    return erfcx(x), escaping_fraction(x)


@pytest.mark.parametrize("x", [1e-4, 9e-4, 2e-3, 0.5, 24.9, 25.1, 1e3, 1e30])
def test_the_special_functions_match_scipy(x):
    found = special_functions(pl.Simulation(points(), 1)._engine.state, x)
    assert found[0] == pytest.approx(special.erfcx(x), rel=1e-8)
    assert found[1] == pytest.approx((special.erfcx(x) - 1 + 2 * x / math.sqrt(math.pi)) / x**2, rel=1e-6)


@pytest.mark.parametrize("constant", [0.05, 0.4, 2, math.inf])
def test_adsorption_from_a_half_space_follows_crank_from_the_first_step(constant):
    for found, exact in zip(*m01_adsorption.simulate(constant, 100_000), strict=True):
        assert_poisson(found, exact)


@ignores_curvature
def test_reversible_adsorption_at_a_long_step_keeps_the_equilibrium_and_a_flat_density():
    ratios, profiles = m02_reversible_adsorption.simulate(0.4, 0.5, 3000, 100)
    for samples in (ratios, *profiles.T[:3]):
        assert_series(samples, 1)


@pytest.mark.parametrize("constants", [(0.1, 0.3), (30, 10)])
def test_two_slabs_relax_through_a_membrane_as_the_exact_series(constants):
    times, count = np.array([1, 5, 20]), 20_000
    shares = m03_permeation.simulate(*constants, count, times)
    for share, exact in zip(shares, m03_permeation.share_across(*constants, times), strict=True):
        assert_binomial(share * count, count, exact)


@pytest.mark.parametrize("constant", [3, math.inf])
def test_the_mean_life_in_an_absorbing_sphere_is_within_3_percent_at_steps_of_a_tenth(constant):
    mean, _, exact = m04_absorbing_sphere.mean_life(constant, 0.1, 40_000)
    assert mean == pytest.approx(exact, rel=0.03)


def test_two_clamps_give_a_straight_profile_and_its_flux():
    profiles, fluxes = m05_clamps.simulate(0.2, 1, 100)
    assert_series(fluxes, 1)
    for layer in (0, 6, -1):
        assert_series(profiles[:, layer], m05_clamps.exact_profile(0.2, 1)[layer])


def test_a_transparent_membrane_leaves_the_paths_of_free_diffusion():
    ends = []
    for is_present in (False, True):
        model = points(box=20)
        if is_present:
            model.add_compartment("zone", pl.Mesh.sphere(4, 1))
            model.add_reaction("A@out <-> A@in", rate=(math.inf, math.inf))
        sim = pl.Simulation(model, 1, seed=1)
        sim.place("A", positions=np.random.default_rng(1).uniform(-10, 10, (500, 3)))
        sim.run(20, progress=False)
        ends.append(sim.state)
    assert 0 < (ends[1].compartment == "zone").sum() < 500
    assert np.abs(ends[0].positions - ends[1].positions).max() < 0.01  # a crossing shifts by 10⁻⁵ of a face


def test_the_concentration_of_a_clamp_can_be_changed_during_a_run():
    model = points(box=20)
    model.add_compartment("cell", pl.Mesh.cuboid(10))
    model.add_clamp("A@in", 1, region=None, on="cell", name="clamp")
    sim = pl.Simulation(model, 0.2, seed=1)
    for concentration in (1, 3, 0):
        sim.set_rate("clamp", concentration)
        sim.run(250, progress=False)
        count = sim.state.count("A")
        assert (
            count == 0 if concentration == 0 else abs(count - 1000 * concentration) < 4 * (1000 * concentration) ** 0.5
        )
