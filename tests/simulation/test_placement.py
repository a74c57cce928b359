"""Placing molecules, relaxing them, and holding them at a pressure."""

import math

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import pyrid_like as pl
from tests.asserts import assert_binomial, assert_mean
from tests.simulation.scenarios import assert_same_frame, points, pressurized, run


def repelling(box, **radii):
    model = pl.Model(pl.Box(box))
    for name, radius in radii.items():
        model.add_molecule(name, radius=radius)
    model.add_pair_potential(list(radii), list(radii), pl.potentials.HarmonicRepulsion(k=100))
    return model


def deepest_overlap(frame):
    beads, size = frame.beads, frame.box.size
    pairs = KDTree(beads.positions % size, boxsize=size).query_pairs(2 * beads.radii.max(), output_type="ndarray")
    pairs = pairs[np.not_equal(*beads.molecule[pairs.T])]
    way = np.subtract(*beads.positions[pairs.T])
    return (beads.radii[pairs].sum(axis=1) - np.linalg.norm(way - np.rint(way / size) * size, axis=1)).max(initial=0)


def test_a_mixture_that_fills_52_percent_starts_clean_whatever_the_skin():
    sims = [pl.Simulation(repelling(75, small=2.5, large=10), 0.1, seed=1) for _ in range(2)]
    sims[1]._engine.skin = 1.0
    for sim in sims:
        ids = sim.place({"small": 1100, "large": 35})
    frame = sim.state
    assert 4 / 3 * math.pi * (frame.beads.radii**3).sum() / 75**3 > 0.515
    assert frame.species[ids].tolist() == ["small"] * 1100 + ["large"] * 35
    assert deepest_overlap(frame) == 0 and sim.energy() == 0
    assert_same_frame(sims[0].state, frame)


def test_where_darts_jam_the_rest_are_squeezed_in_and_earlier_molecules_stay():
    sims = [pl.Simulation(repelling(10, A=0.5), 0.001, seed=1) for _ in range(2)]
    sims[1]._engine.skin = 1.0
    for sim in sims:
        sim.place("A", positions=(1, 2, 3))
        sim.place("A", 950)  # half full, where darts stop at 38%
    assert len(sim.state) == 951 and deepest_overlap(sim.state) == 0
    assert sim.state.positions[0].tolist() == [1, 2, 3]
    assert_same_frame(sims[0].state, sim.state)


def test_rigid_bodies_start_apart_and_turned_at_random():
    model = pl.Model(pl.Box(25))
    model.add_bead("b", 0.5)
    model.add_molecule("rod", beads=[("b", (x, 0, 0)) for x in range(4)])
    model.add_pair_potential("rod", "rod", pl.potentials.HarmonicRepulsion(k=10))
    sim = pl.Simulation(model, 0.001, seed=1)
    sim.place("rod", 1500)
    assert deepest_overlap(sim.state) == 0
    assert_mean(Rotation.from_quat(sim.state.orientations, scalar_first=True).as_matrix() ** 2, 1 / 3)


@pytest.mark.parametrize("count", [170, 5000])
def test_molecules_that_do_not_fit_leave_no_trace(count):
    sim, twin = (pl.Simulation(repelling(5, A=0.5, B=0.6), 0.001, seed=1) for _ in range(2))
    with pytest.raises(pl.ModelError, match="do not fit"):
        sim.place({"A": count, "B": 5})
    for each in (sim, twin):
        each.place("A", 30)
        run(each, 10)
    assert_same_frame(sim.state, twin.state)
    assert len(sim.place("A", count, overlap=True)) == count and sim.energy() > 0


def test_a_concentration_gives_its_count():
    sim = pl.Simulation(points(box=500), 0.1, seed=1)
    assert len(sim.place("A", concentration="10 uM")) == round(10e-6 * 0.602214076 * 500**3)
    assert len(sim.place("A", concentration=1e-4, within=pl.shapes.Sphere(100))) == pytest.approx(419, abs=3)


def test_a_concentration_in_a_place_that_is_empty_or_hard_to_measure_is_not_silent():
    sim = pl.Simulation(points(), 0.1, seed=1)
    with pytest.raises(pl.ModelError, match="empty"):
        sim.place("A", concentration=1, within=pl.shapes.Sphere(1, (50, 0, 0)))
    with pytest.warns(pl.AccuracyWarning, match="known only to"):  # the corners of the box, 1/10,000 of it
        sim.place("A", concentration=1e4, within=~pl.shapes.Sphere(8.42))


@pytest.mark.parametrize("within", [pl.shapes.Cuboid(6), pl.Mesh.cuboid(6)], ids=["shape", "mesh"])
def test_within_is_filled_evenly(within):
    sim = pl.Simulation(points(), 0.1, seed=1)
    sim.place("A", 4000, within=within)
    assert np.abs(sim.state.positions).max() <= 3
    assert_binomial((np.abs(sim.state.positions) < 2).all(axis=1).sum(), 4000, 8 / 27)


def test_around_is_gaussian_and_two_calls_differ():
    sim = pl.Simulation(points(box=100), 0.1, seed=1)
    for _ in range(2):
        sim.place("A", 2000, around=(1, 2, 3), spread=5)
    offsets = sim.state.positions - (1, 2, 3)
    assert_mean(offsets, 0)
    assert_mean(offsets**2, 25)
    assert_mean(offsets[:2000] * offsets[2000:], 0)


def test_given_poses_are_taken_as_they_are():
    model = points("", boundary=("periodic", "reflective", "open"))
    model.add_bead("b", 0.5)
    model.add_molecule("P", beads=[("b", (1, 0, 0))], diffusion=1, rotational_diffusion=1)
    sim = pl.Simulation(model, 0.1, seed=1)
    sim.place("P", positions=[(0, 0, 0), (12, 5, -5)], orientations=[(2, 0, 0, 2), (1, 0, 0, 0)])
    np.testing.assert_allclose(sim.state.beads.positions, [(0, 1, 0), (3, 5, -5)], atol=1e-12)
    assert sim.state.unwrapped[1].tolist() == [12, 5, -5]
    with pytest.raises(pl.ModelError, match="outside the box"):
        sim.place("P", positions=(0, 6, 0))


def test_place_from_copies_a_frame():
    source = pressurized()
    sim = pl.Simulation(source.model, 0.02, seed=5)
    assert len(sim.place_from(source.state)) == len(source.state)
    assert np.array_equal(sim.state.beads.types, source.state.beads.types)
    np.testing.assert_allclose(sim.state.beads.positions, source.state.beads.positions, atol=1e-12)


def test_relax_samples_the_boltzmann_distribution_while_time_stands_still():
    model = points("AB", box=20)
    model.add_external_potential("A", pl.potentials.Attach(pl.shapes.HalfSpace("z"), k=5))
    model.add_reaction("A -> B", rate=1)
    sim = pl.Simulation(model, 0.01, seed=1)
    sim.place("A", 1500, around=(0, 0, 2), spread=0)
    assert 0.3 < sim.relax(200) < 1
    assert_mean(sim.state.positions[:, 2] ** 2, model.kT / 5)
    assert (sim.step, sim.time, sim.state.count("A")) == (0, 0, 1500)


def volumes(method, axes):
    model = points()
    sim = pl.Simulation(model, 0.005, seed=1)
    sim.place("A", 20)
    sim.barostat = pl.Barostat(0.04 * model.kT, tau=1, compressibility=25 / model.kT, method=method, axes=axes)
    run(sim, time=20)
    sim.record(pl.observe.Volume(), every="4 ns")
    return run(sim, time=4000)["volume"].values, sim.state


@pytest.mark.parametrize("axes", ["xyz", "z"])
def test_the_stochastic_barostat_gives_an_ideal_gas_its_gamma_distribution(axes):
    found, frame = volumes("stochastic", axes)
    assert_mean(found, 21 * 25)
    assert_mean((found - 21 * 25) ** 2, 21 * 25**2)
    assert (frame.box.size != 10).tolist() == [axis in axes for axis in "xyz"]
    assert (np.abs(frame.positions) <= frame.box.size / 2).all()


def test_berendsens_barostat_reaches_the_pressure_with_no_spread():
    np.testing.assert_allclose(volumes("berendsen", "xy")[0], 20 * 25, rtol=1e-6)


@pytest.mark.parametrize("where", [{}, {"inside": pl.OUTSIDE}], ids=str)
def test_placement_fills_the_box_as_a_barostat_left_it(where):
    sim = pl.Simulation(points("AB"), 0.01, seed=1)
    sim.place("A", 20)
    sim.barostat = pl.Barostat(20 * sim.model.kT / 20**3, tau=1, compressibility=160, method="berendsen")
    run(sim, 3000)
    assert len(sim.place("B", concentration=0.1, **where)) == 800
    assert_binomial((np.abs(sim.state.select("B").positions) < 5).all(axis=1).sum(), 800, 1 / 8)


def test_a_barostat_refuses_a_source_with_a_place():
    model = points()
    model.add_reaction("0 -> A", rate=1e-3, within=pl.shapes.HalfSpace("z"))
    with pytest.raises(pl.ModelError, match="source"):
        pl.Simulation(model, 0.01).barostat = pl.Barostat(pressure=1, tau=1, compressibility=1)


def test_a_barostat_refuses_what_cannot_be_scaled_and_stops_before_the_box_is_too_small():
    barostat = pl.Barostat(pressure=1, tau=1, compressibility=1)
    with pytest.raises(pl.ModelError, match="open walls"):
        pl.Simulation(points(boundary="open"), 0.01).barostat = barostat
    sim = pl.Simulation(repelling(10, A=2), 0.01, seed=1)
    sim.place("A", 2)
    sim.barostat = barostat
    with pytest.raises(pl.SimulationError, match="twice the longest range"):
        run(sim, 10_000)
    sim.barostat, size = None, sim.state.box.size
    run(sim, 10)
    assert size.min() >= 8 and np.array_equal(sim.state.box.size, size)
