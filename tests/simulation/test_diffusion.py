"""Free motion against closed forms."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import pyrid_like as pl
from tests.asserts import assert_binomial, assert_mean
from tests.simulation.scenarios import points, run

DUMBBELL = [("b", (-1, 0, 0)), ("b", (1, 0, 0))]


def bodies(count, dt, beads=DUMBBELL, **tensors):
    model = pl.Model(pl.Box(200))
    model.add_bead("b", 0.5)
    model.add_bead("large", 2.0)
    model.add_molecule("P", beads=beads, **tensors)
    sim = pl.Simulation(model, dt, seed=1)
    sim.place("P", count)
    return sim


def turns(first, last):
    """Each body's rotation between two frames, in its own frame."""
    first, last = (Rotation.from_quat(frame.orientations, scalar_first=True) for frame in (first, last))
    return (first.inv() * last).as_matrix()


def cosines(first, last, axes=None):
    axes = np.eye(3) if axes is None else axes
    return np.einsum("ia,nij,ja->na", axes, turns(first, last), axes)


def test_an_anisotropic_body_has_the_mean_diffusion_coefficient_and_the_relaxation_time_of_each_axis():
    sim = bodies(20_000, 0.05, diffusion=(0.5, 0.4, 0.1), rotational_diffusion=(0.005, 0.04, 0.1))
    first = sim.state
    run(sim, time=5)
    assert_mean((sim.state.unwrapped - first.unwrapped) ** 2, 0.6667 * 5)
    # exp(−6Dt)·[(½ + a)·exp(2Δt) + (½ − a)·exp(−2Δt)], with a = 3(Dᵢ − D)/4Δ and Δ² = ΣDᵢ² − ΣDᵢDⱼ over pairs
    assert_mean(1.5 * cosines(first, sim.state) ** 2 - 0.5, [0.1499, 0.2878, 0.5241])


def test_a_step_follows_the_whole_tensor_in_the_body_frame():
    propeller = [("large", (0, 0, 0)), ("b", (3, 0, 0)), ("large", (3, 3, 0)), ("large", (3, 3, 5)), ("b", (6, 3, 5))]
    sim = bodies(100_000, 0.1, propeller)
    first, molecule = sim.state, sim.model.molecules["P"]
    run(sim, 1)
    last = sim.state
    shift = Rotation.from_quat(first.orientations, scalar_first=True).inv().apply(last.unwrapped - first.unwrapped)
    step = np.hstack([shift, Rotation.from_matrix(turns(first, last)).as_rotvec()])
    tensor = np.block([[molecule.diffusion, molecule.coupling.T], [molecule.coupling, molecule.rotational_diffusion]])
    assert_mean(step[:, :, None] * step[:, None, :], 2 * 0.1 * tensor)


def test_isotropic_rotational_diffusion_matches_theory():
    sim = bodies(10_000, 0.01, diffusion=0.1, rotational_diffusion=0.5)
    first = sim.state
    run(sim, time=1)
    assert_mean(cosines(first, sim.state), math.exp(-1))
    assert_mean(1.5 * cosines(first, sim.state) ** 2 - 0.5, math.exp(-3))


def test_a_rotational_tensor_in_a_rotated_frame_matches_theory():
    axes = Rotation.from_euler("zyx", (0.4, 0.9, -0.7)).as_matrix()
    sim = bodies(10_000, 0.01, diffusion=0.1, rotational_diffusion=axes @ np.diag([0.1, 0.2, 0.4]) @ axes.T)
    first = sim.state
    run(sim, time=1)
    assert_mean(cosines(first, sim.state, axes), [0.549, 0.607, 0.741])  # exp(−t·the sum of the other two)


@pytest.mark.parametrize(
    "beads",
    [
        [("b", (1, 2, 3))],
        DUMBBELL,
        [*DUMBBELL, ("b", (0, 0, 0))],
        [("b", (0, 0, 0)), ("b", (0.3, 0, 0)), ("large", (0, 1, 0))],
        [("large", (0, 0, 0)), ("b", (0, 0, 0)), ("b", (0.5, 0, 0))],
        [("b", place) for place in np.indices((10, 10, 5)).reshape(3, -1).T],
    ],
    ids=["one", "two", "collinear", "overlapping", "nested", "500"],
)
def test_degenerate_bodies_stay_rigid_and_diffuse_according_to_their_tensors(beads):
    sim = bodies(600, 0.01, beads)
    first, molecule = sim.state, sim.model.molecules["P"]
    for tensor in (molecule.diffusion, molecule.rotational_diffusion):
        assert np.allclose(tensor, tensor.T) and (np.linalg.eigvalsh(tensor) > 0).all()
    run(sim, 10)
    last, offsets = sim.state, np.array([offset for _, offset in molecule.beads])
    arms = np.einsum("nij,bj->nbi", Rotation.from_quat(last.orientations, scalar_first=True).as_matrix(), offsets)
    assert np.allclose(last.beads.positions.reshape(600, -1, 3), last.positions[:, None] + arms, rtol=0, atol=1e-10)
    assert_mean(((last.unwrapped - first.unwrapped) ** 2).sum(axis=1), 2 * molecule.diffusion.trace() * 0.1)


def test_a_body_does_not_rotate_about_axes_with_zero_diffusion():
    sim = bodies(2000, 0.01, diffusion=0.1, rotational_diffusion=(0, 0, 0.5))
    first = sim.state
    run(sim, time=1)
    assert np.allclose(cosines(first, sim.state)[:, 2], 1, rtol=0, atol=1e-12)
    assert_mean(cosines(first, sim.state)[:, 0], math.exp(-0.5))

    sim = bodies(200, 0.01, diffusion=0.1, rotational_diffusion=(0.5, 0.3, 0))
    first = sim.state
    run(sim, 1)
    angles = np.abs(Rotation.from_matrix(turns(first, sim.state)).as_rotvec()).max(axis=0)
    assert angles[2] < 1e-12 and angles[:2].min() > 0.1


def test_an_immobile_molecule_does_not_move_under_a_force():
    model = points(diffusion=0)
    model.add_external_potential("A", pl.potentials.ConstantForce((5, 0, 0)))
    sim = pl.Simulation(model, 0.1, seed=1)
    sim.place("A", positions=(1, 2, 3))
    run(sim, 50)
    assert sim.state.positions.tolist() == [[1, 2, 3]]


@pytest.mark.parametrize("dt", [0.5, 50])
def test_displacements_are_unwrapped_across_periodic_walls(dt):
    sim = pl.Simulation(points(), dt, seed=1)
    sim.place("A", 5000)
    sim.record(pl.observe.Trajectory(), every="50 ns")
    first, _, last = run(sim, time=100).trajectory
    assert np.abs(last.positions).max() <= 5
    assert_mean(((last.unwrapped - first.unwrapped) ** 2).sum(axis=1), 600)


def test_a_force_gives_the_drift_of_einsteins_relation():
    model = points(diffusion=0.5)
    model.add_external_potential("A", pl.potentials.ConstantForce((2, 0, -1)))
    sim = pl.Simulation(model, 0.1, seed=1)
    sim.place("A", 4000)
    first = sim.state
    run(sim, time=10)
    assert_mean(sim.state.unwrapped - first.unwrapped, np.array([2, 0, -1]) * 0.5 / model.kT * 10)


def test_reflective_walls_conserve_molecules_and_keep_the_density_uniform():
    sim = pl.Simulation(points(boundary="reflective"), 2.0, seed=1)
    sim.place("A", 8000, around=(4.9, -4.9, 0), spread=0)
    run(sim, 100)
    positions = sim.state.positions
    assert len(positions) == 8000 and np.abs(positions).max() <= 5
    assert_binomial((np.abs(positions) > 4.5).sum(), 24_000, 0.1)


def test_an_open_box_drains_as_the_diffusion_equation_says():
    sim, odd = pl.Simulation(points(boundary="open"), 0.2, seed=1), np.arange(1, 200, 2)
    sim.place("A", 4000)
    run(sim, time=2)
    along_one_axis = (8 / (math.pi * odd) ** 2 * np.exp(-2 * (math.pi * odd / 10) ** 2)).sum()
    assert along_one_axis**3 == pytest.approx(0.316, abs=0.004)
    assert_binomial(len(sim.state), 4000, along_one_axis**3)
