"""Nothing passes a membrane, and densities stay uniform up to it."""

import itertools

import numpy as np
import pytest

import pyrid_like as pl
from benchmarks import leaks
from tests.asserts import assert_mean
from tests.integration.membranes.scenes import (
    SHAPE,
    TILTED,
    assert_uniform,
    ball,
    body_axis,
    merge_meshes,
    model_in,
    state_after,
)

DIRECTIONS = [each for each in itertools.product((-1, 0, 1), repeat=3) if any(each)]


def irregular_mesh():
    """A mesh with ridges, saddles and a cavity."""
    mesh = ball(5)
    lumps = np.random.default_rng(1).uniform(0.7, 1.3, (len(mesh.vertices), 1))
    return merge_meshes(pl.Mesh(mesh.vertices * lumps, mesh.faces), ball(1.5, subdivisions=0))


@pytest.mark.parametrize("on_surface", [False, True])
@pytest.mark.parametrize(
    "mesh", [irregular_mesh(), pl.Mesh.cuboid((3, 4, 5), center=(1e4, 0, 0))], ids=["lumpy", "far cuboid"]
)
def test_a_mesh_confines_its_molecules_with_uniform_density(mesh, on_surface):
    verdict = leaks.check(mesh, on_surface, molecules=6000, steps=100)
    assert verdict.passes and not verdict.refused, verdict


@pytest.mark.parametrize("on_surface", [False, True])
@pytest.mark.parametrize("file", ["pyrid_bunny_closed.obj", "trimesh_wallhole.obj"])
def test_real_meshes_confine_their_molecules_with_uniform_density(data, file, on_surface):
    verdict = leaks.check(pl.read_mesh(data / "meshes" / file), on_surface, molecules=4000, steps=50)
    assert verdict.passes and not verdict.refused, verdict


@pytest.mark.parametrize("on_surface", [False, True])
def test_two_sheets_that_form_a_closed_surface_confine_molecules_with_uniform_density(on_surface):
    verdict = leaks.check(irregular_mesh(), on_surface, molecules=4000, steps=50, as_sheets=True)
    assert verdict.passes and not verdict.refused, verdict


def test_the_leak_check_detects_a_molecule_beyond_a_free_edge():
    verdict = leaks.Verdict()
    verdict.judge_sheet(pl.Mesh.plane(2), np.array([[0.3, 0.999, 0], [0.3, 1.001, 0]]))
    assert verdict.leaked == 1


@pytest.mark.parametrize(("on_surface", "as_sheets"), [(False, False), (True, True)])
def test_a_fence_holds_and_a_leaky_membrane_passes_only_its_species(on_surface, as_sheets):
    verdict = leaks.check(irregular_mesh(), on_surface, molecules=3000, steps=50, as_sheets=as_sheets, barriers=True)
    assert verdict.passes and not verdict.refused and (on_surface or verdict.crossed > 100), verdict


def test_the_leak_check_detects_a_molecule_that_crosses_a_fence():
    verdict, pen = leaks.Verdict(), pl.Mesh.plane(2)
    verdict.judge_fence(pen, np.array([[0.3, 0.1, 0], [0.5, 0.2, 0]]), np.array([[0.4, 0.1, 0], [1.5, 0.2, 0]]))
    assert verdict.leaked == 1


def test_the_leak_check_detects_leaks_and_a_depleted_layer_at_the_wall():
    cube, points = pl.Mesh.cuboid(2), np.random.default_rng(1).uniform(-1, 1, (5000, 3))
    fair, leaky, shy, afloat = (leaks.Verdict() for _ in range(4))
    fair.judge_volume(cube, points, 0.05)
    leaky.judge_volume(cube, np.vstack([points, [1 + 1e-9, 0.3, 0.2]]), 0.05)
    shy.judge_volume(cube, 0.98 * points, 0.05)
    rays = np.random.default_rng(1).normal(size=(5000, 3))
    afloat.judge_surface(cube, np.vstack([rays / np.abs(rays).max(axis=1, keepdims=True), [0.999, 0.3, 0.2]]))
    assert fair.passes and leaky.leaked == 1 and not shy.passes
    assert afloat.leaked == 1 and afloat.p_value < leaks.SIGNIFICANCE  # rays crowd the middles of the sides


def test_the_command_reports_each_closed_mesh(tmp_path, capsys):
    ball(3, subdivisions=1).save(tmp_path / "ball.obj")
    assert leaks.main([str(tmp_path), "--molecules", "2000", "--steps", "25"]) == 0
    assert "| 80 | 0 | 0 | 0 |" in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore:This run refused")
@pytest.mark.parametrize("start", [(0, 0, 0), (1, 0, 0), (1, 1, 0), (1, 1, 1), (0.5, 0.5, 0.5)])
def test_steps_aimed_exactly_at_edges_and_corners_or_along_faces_stay_on_their_side(start):
    """Each species can move along one line only, which passes through corners, edges or diagonals of the cube.

    A molecule that grazes an edge from outside cannot move around it, so its step may be refused.
    """
    model = model_in(pl.Box(8, "reflective"), cube=pl.Mesh.cuboid(2))
    names = [f"line{index}" for index in range(13)]
    for name, direction in zip(names, DIRECTIONS, strict=False):
        model.add_molecule(name, radius=0.1, diffusion=np.outer(direction, direction), rotational_diffusion=0)
    sim = pl.Simulation(model, dt=2, seed=1)
    for name, scale in itertools.product(names, (1, 2)):
        sim.place(name, positions=np.tile(np.multiply(start, scale), (2, 1)), orientations=(1, 0, 0, 0))
    before, frame = sim.state, state_after(sim, 10)
    reach, inside = np.abs(frame.positions).max(axis=1), before.compartment == "cube"
    assert list(frame.compartment) == list(before.compartment)
    assert (reach[inside] <= 1).all() and (reach[~inside] >= 1).all() and (reach <= 4).all()
    assert (frame.positions != before.positions).any(axis=1).mean() > 0.5


def test_steps_ten_times_the_compartment_size_keep_the_density_uniform():
    sim = pl.Simulation(model_in(pl.Box(4), cube=pl.Mesh.cuboid(2)), dt=20**2 / 2, seed=1)
    sim.place("A", positions=np.zeros((5000, 3)))
    assert_uniform(state_after(sim, 3).positions, -1, 1)
    assert not sim.refusals


def test_two_coincident_faces_keep_both_sides_apart_and_uniform():
    left, right = pl.Mesh.cuboid(2, center=(-1, 0, 0)), pl.Mesh.cuboid(2, center=(1, 0, 0))
    sim = pl.Simulation(model_in(pl.Box(6), left=left, right=right), dt=0.5, seed=1)
    sim.place("A", 3000, inside="left")
    sim.place("A", 3000, inside="right")
    positions = state_after(sim, 30).positions
    assert_uniform(positions[:3000], (-2, -1, -1), (0, 1, 1))
    assert_uniform(positions[3000:], (0, -1, -1), (2, 1, 1))
    assert not sim.refusals


@pytest.mark.parametrize("walls", ["box", "mesh"])
def test_a_tilted_anisotropic_molecule_fills_the_corners_uniformly(walls):
    """Specular reflection would concentrate the molecules in two of the corners."""
    model = model_in(pl.Box(2, "reflective")) if walls == "box" else model_in(pl.Box(3), cube=pl.Mesh.cuboid(2))
    model.add_molecule("rod", radius=0.5, diffusion=SHAPE, rotational_diffusion=0)
    sim = pl.Simulation(model, dt=0.1, seed=1)
    sim.place("rod", 8000, inside=None if walls == "box" else "cube", orientations=TILTED)
    assert_uniform(state_after(sim, 30).positions, -1, 1)


@pytest.mark.parametrize(
    "coupling",
    [[[0, 0.8, 0], [0.8, 0, 0], [0, 0, 0]], [[0, 0.8, 0], [-0.8, 0, 0], [0, 0, 0]]],
    ids=["symmetric", "skew"],
)
def test_a_wall_does_not_orient_a_molecule_with_translation_rotation_coupling(coupling):
    """A skew coupling is that of an origin away from the center of diffusion."""
    model = model_in(pl.Box((4, 4, 1), ("periodic", "periodic", "reflective")))
    model.add_molecule("screw", radius=0.5, diffusion=1, rotational_diffusion=1, coupling=coupling)
    sim = pl.Simulation(model, dt=0.004, seed=1)
    sim.place("screw", 8000)
    frame = state_after(sim, 100)
    x, y, z = (body_axis(frame, axis)[:, 2] for axis in range(3))
    for moment in (z, x * y * z):
        assert_mean(moment * frame.positions[:, 2], 0)
    assert_uniform(frame.positions[:, 2], -0.5, 0.5, bins=10)
