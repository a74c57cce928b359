"""Open walls absorb at their true place, at long steps. Lengths are in units of √(D·dt)."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import pyrid_like as pl
from tests.asserts import assert_binomial, assert_poisson
from tests.integration.membranes.scenes import SHAPE, TILTED, body_axis, model_in
from tests.simulation.scenarios import run

BOX = pl.Box(6, ("open", "reflective", "reflective"))


def surviving(length, spread):
    """Return the share of a uniform start that is left between two absorbing walls, for `spread` = D·t."""
    odd = np.arange(1, 200, 2) * math.pi
    return float((8 / odd**2 * np.exp(-spread * (odd / length) ** 2)).sum())


def test_an_anisotropic_body_is_absorbed_at_the_wall():
    model = model_in(pl.Box(6, ("open", "periodic", "periodic")), "")
    model.add_molecule("A", diffusion=SHAPE, rotational_diffusion=0)
    sim = pl.Simulation(model, 1, seed=1)
    sim.place("A", 20_000, orientations=TILTED)
    normal = sum(SHAPE[axis] * body_axis(sim.state, axis)[0, 0] ** 2 for axis in range(3))
    run(sim, 2)
    assert_binomial(len(sim.state), 20_000, surviving(6, 2 * normal))


@pytest.mark.parametrize("tilt", [0, 0.6])
def test_a_surface_molecule_is_absorbed_where_the_wall_cuts_its_membrane(tilt):
    model, plane = model_in(BOX), pl.Mesh.plane(20, edge_length=3)
    model.add_sheet("ramp", pl.Mesh(Rotation.from_rotvec((0, tilt, 0)).apply(plane.vertices.copy()), plane.faces))
    model.set_diffusion("A", 0.5, on="ramp")
    sim = pl.Simulation(model, 1, seed=1)
    sim.place("A", 20_000, on="ramp")
    run(sim, 3)
    assert_binomial(len(sim.state), 20_000, surviving(6 / math.cos(tilt), 1.5))


def test_a_membrane_shields_molecules_from_a_wall_and_a_bath_of_another_species_does_not():
    model = model_in(BOX, "A B C", cell=pl.Mesh.cuboid(5.8))
    model.add_bath("B", 1e-2, inside=pl.OUTSIDE)
    sim = pl.Simulation(model, 1, seed=1)
    sim.place("A", 1000, inside="cell")
    run(sim, 10)
    assert len(sim.state.select("A")) == 1000
    model = model_in(BOX, "A B")
    model.add_bath("B", 1)
    sim = pl.Simulation(model, 1, seed=1)
    sim.place("A", 20_000)
    run(sim, 2)
    assert_binomial(len(sim.state.select("A")), 20_000, surviving(6, 2))


def test_the_forms_of_a_molecule_add_up_to_the_concentration_of_its_bath():
    model = model_in(BOX, "A B C")
    model.add_bath("A", 100)
    model.add_reaction("A <-> B", rate=(0.3, 0.1))
    model.add_reaction("B -> C", rate=0.2)
    sim = pl.Simulation(model, 1, seed=1)
    run(sim, 50)
    assert_poisson(len(sim.state), 100 * 6**3)
