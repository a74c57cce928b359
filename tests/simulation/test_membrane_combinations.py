"""Reactions with bare membranes, together with the other features. Lengths are in units of √(D·dt), and kT is 1."""

import math

import numpy as np
import pytest
from scipy.special import erfcx

import pyrid_like as pl
from pyrid_like.potentials import ConstantForce, HarmonicBond, HarmonicRepulsion, LennardJones
from pyrid_like.shapes import Cuboid
from tests.asserts import assert_binomial, assert_mean, assert_poisson
from tests.engine.jit.interpreter.test_simulations import run_in_both_modes
from tests.integration.membranes.scenes import SHAPE, TILTED, assert_uniform, ball, body_axis, frames, model_in
from tests.simulation.scenarios import run

pytestmark = pytest.mark.filterwarnings("ignore:.*too long for:pyrid_like.AccuracyWarning")

WIDTH, INF = 12.0, math.inf
BODIES = {
    "point": {"diffusion": 1},
    "frozen": {"diffusion": SHAPE, "rotational_diffusion": 0},
    "spinning": {"diffusion": SHAPE, "rotational_diffusion": 0.5},
    "screw": {"diffusion": SHAPE, "rotational_diffusion": 0.01, "coupling": np.diag(0.08 * np.sqrt(SHAPE))},
    "rigid": {"beads": [("b", (0, 0, 1)), ("b", (1, 0, 0))], "diffusion": 0.5, "rotational_diffusion": 0.02},
}


def slab(depth=4.0, molecules="A", height=0.0, walls="reflective", width=WIDTH):
    """Return a model with a sheet across the box at z = `height`. Its side @in is below."""
    model = model_in(pl.Box((width, width, 2 * depth), ("periodic", "periodic", walls)), molecules)
    model.add_bead("b", 0.5)
    model.add_sheet("wall", pl.Mesh.plane(width, edge_length=width / 3, center=(0, 0, height)))
    return model


def layer(low, high):
    return {"inside": pl.OUTSIDE, "within": Cuboid((WIDTH, WIDTH, high - low), (0, 0, (low + high) / 2))}


def started(model, *placements, dt=1, **options):
    sim = pl.Simulation(model, dt, seed=1, **options)
    for name, count, where in placements:
        sim.place(name, count, **where)
    return sim


def adsorbed(constant, time):
    """Return Crank's solution for the amount per area that a half space at concentration 1 loses, with D = 1."""
    return (erfcx(constant * math.sqrt(time)) - 1) / constant + 2 * math.sqrt(time / math.pi)


def count_of(frame, name):
    return int((frame.species == name).sum())


# Rigid and anisotropic bodies


@pytest.mark.parametrize(
    ("free", "bound", "constant"),
    [("frozen", "frozen", 0.2), ("frozen", "point", 3), ("screw", "rigid", 3), ("spinning", "rigid", 0.2)],
)
def test_bodies_adsorb_reversibly_with_a_flat_and_isotropic_density(free, bound, constant):
    model = slab(2, "")
    model.add_molecule("A", **BODIES[free])
    model.add_molecule("B", height=1, **BODIES[bound])
    model.add_reaction("A@in <-> B@surface", rate=(constant, constant / 2))
    sim = started(model, ("A", 12_000, layer(-2, 0)), ("B", 12_000, {"on": "wall"}))
    run(sim, 15)
    frame = sim.state.select("A")
    assert_binomial(len(frame), 24_000, 0.5)
    assert_uniform(np.column_stack([frame.positions[:, 2], body_axis(frame, 0)[:, 2]]), (-2, -1), (0, 1))


def test_an_anisotropic_body_is_absorbed_with_its_diffusion_coefficient_along_the_normal():
    model = slab(8, "")
    model.add_molecule("A", **BODIES["frozen"])
    model.add_reaction("A@in -> 0", rate=1.5)
    sim = started(model, ("A", 60_000, layer(-8, 0) | {"orientations": TILTED}))
    normal = sum(SHAPE[axis] * body_axis(sim.state, axis)[0, 2] ** 2 for axis in range(3))
    run(sim, 3)
    assert_binomial(60_000 - len(sim.state), 60_000, math.sqrt(normal) * adsorbed(1.5 / math.sqrt(normal), 3) / 8)


@pytest.mark.parametrize(("below", "above"), [("screw", "screw"), ("frozen", "rigid"), ("point", "rigid")])
def test_a_crossing_that_changes_the_species_keeps_its_equilibrium(below, above):
    model = slab(2, "")
    model.add_molecule("A", **BODIES[below])
    model.add_molecule("B", **BODIES[above])
    model.add_reaction("A@in <-> B@out", rate=(4, 2))
    sim = started(model, ("A", 8000, layer(-2, 0)), ("B", 16_000, layer(0, 2)))
    run(sim, 20)
    assert_binomial(count_of(sim.state, "A"), 24_000, 1 / 3)
    assert_uniform(sim.state.select("A").positions[:, 2], -2, 0)
    assert_uniform(sim.state.select("B").positions[:, 2], 0, 2)


# Potentials and bonds


@pytest.mark.parametrize("constant", [0.2, INF])
def test_a_force_across_a_membrane_gives_the_boltzmann_ratio(constant):
    model, force = slab(4), 0.15
    model.add_external_potential("A", ConstantForce((0, 0, force)))
    model.add_reaction("A@in <-> A@out", rate=(constant, constant))
    sim = started(model, ("A", 10_000, layer(-4, 4)))
    run(sim, 80)
    assert_binomial((sim.state.positions[:, 2] > 0).sum(), 10_000, 1 / (1 + math.exp(-4 * force)))


@pytest.mark.parametrize("force", [-0.15, 0.15])
def test_adsorption_under_a_force_follows_the_concentration_at_the_membrane(force):
    """The bound molecule B does not feel the force, whose potential is 0 at z = 0."""
    model = slab(4, "A B", height=1)
    model.add_external_potential("A", ConstantForce((0, 0, force)))
    model.add_reaction("A@in <-> B@surface", rate=(0.4, 0.1))
    sim = started(model, ("A", 10_000, layer(-4, 1)))
    run(sim, 80)
    free = (math.exp(force) - math.exp(-4 * force)) / force
    assert_binomial(count_of(sim.state, "B"), 10_000, 4 / (4 + free))


def test_adsorbed_molecules_that_repel_follow_the_virial_expansion():
    model, stiffness = slab(1, "A", width=200), 0.5
    model.add_molecule("B", radius=1.5, diffusion=0.2)
    model.add_pair_potential("B", "B", HarmonicRepulsion(stiffness))
    model.add_reaction("A@in <-> B@surface", rate=(0.05, 0.05))
    sim = started(model, ("A", 3000, {"within": Cuboid((200, 200, 1), (0, 0, -0.5)), "inside": pl.OUTSIDE}))
    run(sim, 50)
    bound = np.array([count_of(frame, "B") for frame in frames(sim, 15, 30)])
    r = np.linspace(0, 3, 300)
    excluded = np.trapezoid(2 * np.pi * r * -np.expm1(-stiffness * (3 - r) ** 2 / 2), r) * bound.mean() / 200**2
    assert excluded > 0.15
    assert_mean(bound / (3000 - bound), math.exp(-excluded))


def test_nothing_lands_on_a_hard_core():
    model = slab(0.5, "A", width=8)
    model.add_molecule("B", radius=0.5, diffusion=0)
    model.add_pair_potential("B", "B", LennardJones(epsilon=1))
    model.add_reaction("A@in -> B@surface", rate=INF)
    sim = started(model, ("A", 300, {"inside": pl.OUTSIDE}), dt=0.1)
    with pytest.warns(pl.AccuracyWarning, match="refused"):
        run(sim, 20)
    points = sim.state.select("B").positions
    distances = np.linalg.norm(points[:, None] - points, axis=2)[np.triu_indices(len(points), 1)]
    assert len(points) > 25 and distances.min() > 0.6


def test_a_tethered_molecule_adsorbs_as_a_free_one_does():
    """The tether ends on an immobile molecule on the sheet, so the free weight is that of half a Gaussian."""
    model = slab(15, "A", width=60)
    model.add_molecule("T", diffusion=0)
    model.add_bond_potential("A", "T", HarmonicBond(0.05, 0))
    model.add_reaction("A@in <-> A@surface", rate=(1, 0.2))
    sim = started(model, ("T", 500, {"on": "wall"}))
    for anchor, end in zip(sim.state.ids, sim.place("A", positions=sim.state.positions - (0, 0, 1)), strict=True):
        sim.bond(anchor, end)
    run(sim, 100)
    shares = [frame.select("A").on_surface.mean() for frame in frames(sim, 25, 30)]
    assert_mean(shares, 5 / (5 + math.sqrt(math.pi / 2 / 0.05)))


def test_a_molecule_with_bonds_stays_on_its_side_and_its_other_reactions_go_on():
    model = slab(3, "A T")
    model.add_bond_potential("A", "T", HarmonicBond(0.1, 0))
    model.add_topology("dimer", ["A", "T"])
    model.add_reaction("A@in <-> A@out", rate=(INF, INF))
    model.add_reaction("A@in -> 0", rate=0.05)
    sim = started(model, ("dimer", 1000, layer(-2.5, -0.5)))
    run(sim, 20)
    assert (sim.state.positions[:, 2] < 0).all() and 200 < 1000 - count_of(sim.state, "A") < 400


# Conditions and competition


def test_a_fast_reaction_whose_condition_fails_does_not_slow_the_others():
    model = slab(8, "B")
    model.add_bead("open", 0.5)
    model.add_molecule("P", beads=[("b", (0, 0, 0)), ("b", (1, 0, 0))], diffusion=1, rotational_diffusion=0.01)
    model.add_molecule("Q", beads=[("b", (0, 0, 0)), ("open", (1, 0, 0))], diffusion=1, rotational_diffusion=0.01)
    model.add_reaction("b -> open", rate=0)
    for name in "PQ":
        model.add_reaction(f"{name}@in -> 0", rate=INF, given=f"{name}.open")
    model.add_reaction("P@in -> B@surface", rate=0.3, unless="P.open")
    sim = started(model, ("P", 20_000, layer(-8, 0)), ("Q", 20_000, layer(-8, 0)))
    run(sim, 3)
    assert_binomial(count_of(sim.state, "B"), 20_000, adsorbed(0.3, 3) / 8)
    assert count_of(sim.state, "B") + count_of(sim.state, "P") == 20_000
    assert_binomial(20_000 - count_of(sim.state, "Q"), 20_000, adsorbed(INF, 3) / 8)


@pytest.mark.parametrize("constant", [0.2, 3])
def test_reactions_declared_apart_and_limited_to_a_shape_keep_their_equilibrium(constant):
    model, half = slab(2, "A"), Cuboid((WIDTH / 2, 2 * WIDTH, 1))
    model.add_molecule("B", diffusion=0)
    model.add_reaction("A@in -> B@surface", rate=constant, within=half)
    model.add_reaction("B@surface -> A@in", rate=constant / 4)
    sim = started(model, ("A", 10_000, layer(-2, 0)), ("B", 10_000, {"on": "wall", "within": half}))
    run(sim, 30)
    assert_binomial(count_of(sim.state, "B"), 20_000, 0.5)
    assert np.abs(sim.state.select("B").positions[:, 0]).max() <= WIDTH / 4
    assert_uniform(sim.state.select("A").positions[:, ::2], (-WIDTH / 2, -2), (WIDTH / 2, 0))


def test_adsorption_on_a_leaky_membrane_keeps_its_equilibrium():
    model = slab(4)
    model.add_reaction("A@in <-> A@surface", rate=(0.5, 0.125))
    model.add_reaction("A@in <-> A@out", rate=(0.5, 0.5))
    sim = started(model, ("A", 13_333, layer(-4, 4)), ("A", 6667, {"on": "wall"}))
    run(sim, 40)
    assert_binomial(sim.state.on_surface.sum(), 20_000, 1 / 3)


def test_a_source_keeps_its_rate_on_a_membrane_that_passes_its_product():
    """A sink on another membrane must not make the source count crossings as recaptures."""
    model = slab(20)
    model.add_sheet("far", pl.Mesh.plane(WIDTH, center=(0, 0, 19)))
    model.add_reaction("A@in <-> A@out", rate=(INF, INF), on="wall")
    model.add_reaction("A@in -> 0", rate=1, on="far")
    model.add_reaction("0 -> A@in", total_rate=1000, on="wall")
    sim = started(model)
    run(sim, 4)
    assert_poisson(len(sim.state), 4000)


# Time


def test_a_constant_follows_its_time_course_and_changes_of_rate_and_step():
    model = slab(12)
    model.add_reaction("A@in -> 0", rate=pl.TimeCourse([0, 2], [0, 2], "step"), name="sink")
    sim = started(model, ("A", 40_000, layer(-12, 0)))
    run(sim, 2)
    assert len(sim.state) == 40_000
    run(sim, 1)
    sim.dt = 0.25
    run(sim, 4)
    sim.set_rate("sink", 2)
    sim.dt = 2
    run(sim, 1)
    left = len(sim.state)
    assert_binomial(40_000 - left, 40_000, adsorbed(2, 4) / 12)
    run(sim, 3, reactions=False)
    sim.set_rate("sink", 0)
    run(sim, 3)
    assert len(sim.state) == left
    sim.set_rate("sink", INF)
    run(sim, 1)
    assert len(sim.state) < left


def test_a_clamp_follows_its_time_course_and_changes_of_concentration_and_step():
    """By Duhamel's principle, a ramp c = s·t fills a half space with (4/3)·s·t^(3/2)/√π per area."""
    model = slab(15)
    model.add_clamp("A@in", pl.TimeCourse([0, 8], [0, 40]), on="wall", name="clamp")
    sim = started(model)
    run(sim, 4)
    sim.dt = 0.5
    run(sim, 8)
    assert_poisson(len(sim.state), WIDTH**2 * 4 / 3 * 5 * 8**1.5 / math.sqrt(math.pi))
    sim.set_rate("clamp", 3)
    sim.dt = 10
    run(sim, 80)
    assert_poisson(len(sim.state), 3 * WIDTH**2 * 15)


def test_a_clamp_fills_a_buffer_as_mass_action_says_up_to_the_membrane():
    model = slab(4)
    model.add_molecule("bound", diffusion=0)
    model.add_clamp("A@in", 20, on="wall")
    model.add_reaction("A <-> bound", rate=(1, 1))
    sim = started(model)
    run(sim, 60)
    assert_poisson(count_of(sim.state, "bound"), 20 * WIDTH**2 * 4)
    assert_uniform(sim.state.select("bound").positions[:, 2], -4, 0, bins=8)


# Geometry


@pytest.mark.parametrize(("height", "width"), [(5.7, WIDTH), (0, 0.7)])
def test_a_sink_is_exact_across_periodic_walls(height, width):
    """The sheet lies just below a periodic wall, or in a box that is narrower than a step."""
    model = slab(6, height=height, walls="periodic", width=width)
    for side in ("in", "out"):
        model.add_reaction(f"A@{side} -> 0", rate=INF)
    sim = started(model, ("A", 60_000, {"inside": pl.OUTSIDE}))
    run(sim, 2)
    assert_binomial(60_000 - len(sim.state), 60_000, adsorbed(INF, 2) / 6)


@pytest.mark.parametrize("order", [("left", "right"), ("right", "left")])
def test_a_membrane_reacts_with_its_own_molecules_where_it_touches_another(order):
    meshes = {"left": pl.Mesh.cuboid(6, center=(-3, 0, 0)), "right": pl.Mesh.cuboid(6, center=(3, 0, 0))}
    model = model_in(pl.Box(20), **{name: meshes[name] for name in order})
    model.add_reaction("A@in <-> A@surface", rate=(0.2, 0.2), on="left")
    model.add_reaction("A@out -> 0", rate=INF)
    sim = started(model, ("A", 6000, {"inside": "left"}), ("A", 6000, {"on": "left"}), ("A", 500, {"inside": "right"}))
    run(sim, 30)
    assert len(sim.state) == 12_500 and (sim.state.compartment == "right").sum() == 500
    assert_binomial(sim.state.on_surface.sum(), 12_000, 0.5)


@pytest.mark.parametrize("body", ["point", "frozen"])
def test_nested_transparent_membranes_keep_the_density_uniform_whatever_the_diffusion(body):
    slabs = {name: pl.Mesh.cuboid((30, 30, size)) for name, size in (("cell", 10), ("nucleus", 2.5))}
    model = model_in(pl.Box((WIDTH, WIDTH, 15)), "", **slabs)
    model.add_molecule("A", **BODIES[body])
    model.add_reaction("A@in <-> A@out", rate=(INF, INF))
    model.set_diffusion("A", 0.5, inside="cell")
    model.set_diffusion("A", 0.1, inside="nucleus")
    places = [pl.OUTSIDE, "cell", "nucleus"]
    sim = started(model, ("A", 20_000, {"inside": places}))
    run(sim, 25)
    height = np.abs(sim.state.positions[:, 2])
    assert (sim.state.compartment == np.select([height < 1.25, height < 5], places[:0:-1], pl.OUTSIDE)).all()
    assert_uniform(height, 0, 7.5, bins=18)


def test_a_transparent_sphere_does_not_hinder_diffusion():
    model = model_in(pl.Box(100), cell=ball(2))
    model.add_reaction("A@in <-> A@out", rate=(INF, INF))
    sim = started(model, ("A", 20_000, {"around": (0, 0, 0), "spread": 0, "inside": "cell"}))
    run(sim, 3)
    assert_mean(sim.state.positions**2, 6)


def test_many_hits_in_a_narrow_gap_keep_the_equilibrium():
    model = slab(0.25)
    model.add_reaction("A@in <-> A@surface", rate=(0.1, 0.4))
    sim = started(model, ("A", 20_000, layer(-0.25, 0)))
    run(sim, 20)
    assert_binomial(sim.state.on_surface.sum(), 20_000, 0.5)


def test_the_log_lists_crossings_in_order_with_their_places():
    model = slab(0.5)
    model.add_reaction("A@in <-> A@out", rate=(1, 1), name="leak")
    sim = started(model, ("A", 50, layer(-0.5, 0)))
    sim.record(pl.observe.ReactionEvents(), every=1)
    events = run(sim, 20)["reaction_events"]
    assert np.abs(events.position.values[:, 2]).max() < 1e-6
    for identity, height in zip(sim.state.ids, sim.state.positions[:, 2], strict=True):
        own = events.isel(event=events.ids.values[:, 0] == identity)
        assert (np.diff(own.time) > 0).all() and own.sizes["event"] % 2 == (height > 0)
        assert set(own.reaction.values[::2]) == {"leak:forward"} and set(own.reaction.values[1::2]) == {"leak:backward"}


def test_the_debug_mode_gives_the_same_trajectory(monkeypatch):
    def build():
        model = model_in(pl.Box(10, ("periodic", "open", "reflective")), "A B", cell=ball(3, subdivisions=0))
        model.add_molecule("C", **BODIES["screw"])
        model.add_external_potential("A", ConstantForce((0, 0, 0.1)))
        model.add_reaction("A@in <-> B@surface", rate=(2, 1))
        model.add_reaction("A@in <-> C@out", rate=(1, 0.3), region="north")
        model.add_clamp("B@out", 0.02, on="cell")
        model.add_fence("B", region="north", permeability=(1, 0.5))
        model.set_diffusion("A", 0.5, inside="cell")
        return started(model, ("A", 20, {"inside": "cell"}), ("C", 20, {"inside": pl.OUTSIDE}), dt=0.3)

    assert run_in_both_modes(monkeypatch, build, 6).rules.fired.all()
