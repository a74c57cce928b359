"""The estimated errors of membranes and fences are near the true ones. Lengths are in units of √(D·dt)."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm

import pyrid_like as pl
from pyrid_like.shapes import Cuboid
from tests.integration.combinations.test_inactive_declarations import warning_text
from tests.integration.membranes.scenes import ball, model_in
from tests.simulation.test_fence_combinations import on, striped
from tests.simulation.test_membrane_combinations import INF, WIDTH, count_of, layer, slab, started


def assert_estimated(sim, name, ratio):
    """Assert that the estimate is within a factor of 2 of the error of a result, given over the exact one."""
    assert abs(ratio - 1) / 2 < sim.accuracy()[name].error < 2 * abs(ratio - 1)


def run_with_warning(sim, steps, cause):
    assert cause in warning_text(sim, steps)


def disk_in_plane(radius, outer, height=0.0):
    """Return a round sheet whose middle is the region "disk"."""
    angles, i = np.arange(48) * math.pi / 24, np.arange(48)
    ring, j = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]), (i + 1) % 48
    faces = np.vstack(
        [np.column_stack(each) for each in ((0 * i, 1 + i, 1 + j), (1 + i, 49 + i, 49 + j), (1 + i, 49 + j, 1 + j))]
    )
    return pl.Mesh(np.vstack([(0, 0, 0), radius * ring, outer * ring]) + np.array([0, 0, height]), faces, {"disk": i})


def test_a_small_absorbing_sphere():
    """Smoluchowski's flux is 4πDRc·(1 + R/√(πDt))."""
    model = model_in(pl.Box(20), cell=ball(2, subdivisions=3))
    model.add_reaction("A@out -> 0", rate=INF, name="sink")
    sim = started(model, ("A", 60_000, {"inside": pl.OUTSIDE}))
    run_with_warning(sim, 9, "curved")
    exact = 60_000 / model.volume(pl.OUTSIDE) * 8 * math.pi * (9 + 4 * math.sqrt(9 / math.pi))
    assert_estimated(sim, "sink", (60_000 - len(sim.state)) / exact)


def test_a_small_absorbing_disk():
    """The flux tends to 4·D·b·c, by the transient of Shoup and Szabo (1982)."""
    model = model_in(pl.Box((20, 20, 10), ("periodic", "periodic", "reflective")))
    model.add_sheet("wall", disk_in_plane(3, 20, -4.9))
    model.add_reaction("A@out -> 0", rate=INF, region="disk", name="sink")
    sim = started(model, ("A", 60_000, {"inside": pl.OUTSIDE}))
    run_with_warning(sim, 9, "narrow")
    flux = lambda root: 0.7854 + 0.8862 / root + 0.2146 * math.exp(-0.7823 / root)  # noqa: E731
    exact = 60_000 / 4000 * 12 * quad(lambda time: flux(2 * math.sqrt(time) / 3), 0, 9)[0]
    assert_estimated(sim, "sink", (60_000 - len(sim.state)) / exact)


def test_a_clamp_in_a_narrow_gap():
    model = slab(1)
    model.add_clamp("A@in", 50, on="wall", name="clamp")
    sim = started(model)
    run_with_warning(sim, 10, "only a few steps away")
    assert_estimated(sim, "clamp:forward", len(sim.state) / (50 * WIDTH**2))


def test_two_clamps_that_face_each_other():
    model = model_in(pl.Box(WIDTH), cell=pl.Mesh.cuboid((30, 30, 2)))
    model.add_clamp("A@in", 50, on="cell", name="clamp")
    sim = started(model)
    run_with_warning(sim, 8, "only a few steps away")
    assert_estimated(sim, "clamp:forward", len(sim.state) / (100 * WIDTH**2))


def left_in_two_slabs(constants, start, time, cells=100):
    """Solve for the amounts per area in two slabs of depth 10, which lose the fluxes `constants` @ c at their wall."""
    width, constants = 10 / cells, np.array(constants, float)
    laplacian = np.eye(cells, k=1) + np.eye(cells, k=-1) - np.diag(np.r_[1, np.full(cells - 2, 2), 1])
    rates = np.kron(np.eye(2), laplacian / width**2)
    rates[::cells, ::cells] -= constants @ np.linalg.inv(np.eye(2) + constants * width / 2) / width
    return (expm(rates * time) @ np.repeat(start, cells)).reshape(2, cells).sum(axis=1) * width


@pytest.mark.parametrize(("crossing", "sink"), [(0.4, 1000), (1000, 0.3)])
def test_a_sink_on_a_leaky_membrane(crossing, sink):
    model = slab(10)
    model.add_reaction("A@in -> 0", rate=sink, name="sink")
    model.add_reaction("A@in <-> A@out", rate=(crossing, crossing))
    sim = started(model, ("A", 40_000, layer(-10, 10)))
    run_with_warning(sim, 9, "react with it again")
    left = left_in_two_slabs([[sink + crossing, -crossing], [-crossing, crossing]], (1, 1), 9).sum() / 20
    assert_estimated(sim, "sink", (1 - len(sim.state) / 40_000) / (1 - left))


def test_a_product_that_reacts_with_the_same_membrane():
    model = slab(10, "A B")
    model.add_reaction("A@in -> B@out", rate=0.3, name="export")
    model.add_reaction("B@out -> 0", rate=0.4)
    sim = started(model, ("A", 40_000, layer(-10, 0)))
    run_with_warning(sim, 9, "react with it again")
    exact = 4000 * left_in_two_slabs([[0.3, 0], [-0.3, 0.4]], (1, 0), 9)[1]
    assert_estimated(sim, "export", count_of(sim.state, "B") / exact)


def test_adsorption_beside_a_reversible_one_and_under_a_clamp():
    """At equilibrium with the surface, the concentration at the membrane is known, and the flux is κ times that."""
    model = slab(4, "A B")
    model.add_reaction("A@in <-> A@surface", rate=(0.4, 0.4))
    model.add_reaction("A@in -> B@surface", rate=0.005, name="slow")
    sim = started(model, ("A", 80_000, layer(-4, 0)), ("A", 20_000, {"on": "wall"}))
    run_with_warning(sim, 15, "misses the molecules")
    assert_estimated(sim, "slow", count_of(sim.state, "B") / (20_000 * 0.005 * 15))
    model.add_clamp("A@in", 1, on="wall")
    assert 'No dt is short enough for "slow"' in warning_text(started(model))


def test_a_short_lived_reactant():
    """A perfect sink takes c·√(D·k) per area from a volume in which molecules come and go at the rate k."""
    model = slab(5)
    model.add_reaction("A@in -> 0", rate=INF, name="sink")
    model.add_reaction("A -> 0", rate=1)
    model.add_reaction("0 -> A", rate=10, within=Cuboid((WIDTH, WIDTH, 5), (0, 0, -2.5)))
    sim = started(model)
    run_with_warning(sim, 5, "lives for only a few steps")
    sim.record(pl.observe.ReactionCounts(), every=10)
    events = sim.run(10, progress=False)["reaction_counts"].sel(reaction="sink").sum().item()
    assert_estimated(sim, "sink", events / (10 * 10 * WIDTH**2))


def test_a_short_lived_molecule_from_a_clamp():
    model = slab(8)
    model.add_clamp("A@in", 50, on="wall", name="clamp")
    model.add_reaction("A -> 0", rate=0.3)
    sim = started(model)
    run_with_warning(sim, 25, "lives for only a few steps")
    assert_estimated(sim, "clamp:forward", len(sim.state) / (50 * WIDTH**2 / math.sqrt(0.3)))


def test_a_buffer_shortens_the_life_too():
    model = slab(8, "A B C")
    model.add_clamp("A@in", 1, on="wall")
    model.add_reaction("A + B -> C", macroscopic_rate=0.1, radius=1)
    assert "lives for only" not in warning_text(started(model, ("B", 10, layer(-8, 8))))
    assert "lives for only" in warning_text(started(model, ("B", 5000, layer(-8, 8))))


def left_in_a_disk(radius, permeability, diffusion, time, cells=60):
    """Solve for the share that is still in a disk, by finite volumes. Outside it, D = 1."""
    edges = np.r_[np.linspace(0, radius, cells + 1), np.linspace(radius, radius + 12, 2 * cells + 1)[1:]]
    areas, is_inside = np.diff(edges**2) / 2, edges[1:] <= radius
    resistances = np.diff(edges) / 2 / np.where(is_inside, diffusion, 1)
    inward, outward = (np.where(edges[1:-1] == radius, each, 1e6) for each in permeability)
    scale = edges[1:-1] / (1 + outward * resistances[:-1] + inward * resistances[1:])
    rates = np.diag(outward * scale / areas[:-1], -1) + np.diag(inward * scale / areas[1:], 1)
    start = areas * is_inside / (radius**2 / 2)
    return (expm((rates - np.diag(rates.sum(axis=0))) * time) @ start)[is_inside].sum()


@pytest.mark.parametrize(("radius", "permeability", "diffusion"), [(10, (0, 10), 1), (3, None, 0.1)])
def test_the_escape_from_a_small_region(radius, permeability, diffusion):
    model = model_in(pl.Box(50))
    model.add_sheet("floor", disk_in_plane(radius, radius + 12))
    if permeability:
        model.add_fence("A", region="disk", permeability=permeability)
    model.set_diffusion("A", diffusion, region="disk")
    sim = started(model, ("A", 10_000, on("disk")))
    run_with_warning(sim, 8, 'the border of "disk" on "floor" for "A"')
    escaped = (np.hypot(*sim.state.positions[:, :2].T) > 0.9993 * radius).mean()
    exact = 1 - left_in_a_disk(radius, permeability or (1e6, 1e6), diffusion, 8)
    assert_estimated(sim, 'the border of "disk" on "floor" for "A"', escaped / exact)
    sim.dt = sim.accuracy()['the border of "disk" on "floor" for "A"'].longest_dt
    assert not warning_text(sim)


def test_cases_that_are_exact_draw_no_warning():
    model = striped("A B C D", pen=(-1, 1))
    model.add_fence("A", region="pen")
    model.add_fence("B", region="pen", permeability=0.3)
    model.add_compartment("cell", ball(1, (0, 0, 3)))
    model.add_reaction("C@in <-> C@out", rate=(INF, INF), on="cell")
    model.add_reaction("D@in <-> D@surface", rate=(3, 1), on="floor")
    free = {"inside": pl.OUTSIDE}
    assert not warning_text(started(model, ("A", 1, on()), ("B", 1, on()), ("C", 1, free), ("D", 1, free)))


def test_a_fence_or_a_coefficient_for_a_molecule_that_is_never_there_warns():
    model = striped("A B", pen=(-4, 4))
    model.add_compartment("cell", ball(1, (0, 0, 3)))
    model.add_fence(["A", "B"], region="pen")
    model.set_diffusion("A", 2, inside="cell")
    text = warning_text(started(model, ("A", 1, {"inside": pl.OUTSIDE})))
    assert 'The fence of "A" can never act' in text and 'The local diffusion of "A" can never act' in text
    assert '"B"' not in text
    model.add_reaction("A@out -> A@in", rate=1e-3, on="cell")
    model.add_reaction("A@out -> A@surface", rate=1e-3, on="floor")
    assert not warning_text(started(model, ("A", 1, {"inside": pl.OUTSIDE})))


def test_a_pump_loses_only_the_share_of_its_area_that_a_clamp_covers():
    model = pl.Model(pl.Box(100))
    model.add_molecule("A", diffusion=1)
    model.add_compartment("neck", pl.Mesh.cylinder(10, 40, edge_length=5))
    model.add_clamp("A@in", 1e-3, region="top")
    model.add_reaction("A@in -> 0", rate=1e-3, name="pump")
    share = model.area("neck", "top") / model.area("neck")
    assert pl.Simulation(model, 0.01).accuracy()["pump"].error == pytest.approx(share, rel=0.01)
