"""A declaration that can never act gives a warning with its cause, and the corrected declaration gives none."""

import math
import re
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyrid_like as pl
from pyrid_like import potentials as p
from pyrid_like.shapes import Disk, Sphere
from tests.integration.membranes.scenes import ball, model_in, sheet, state_after

SPRING, BEND, TWIST = p.HarmonicBond(1, 1), p.HarmonicAngle(1, math.pi), p.CosineTorsion(1, 1, 0)
NEAR = {"radius": 1}
OUTSIDE, CYTOSOL, NUCLEUS, MEMBRANE = {"inside": pl.OUTSIDE}, {"inside": "cell"}, {"inside": "nucleus"}, {"on": "cell"}


@pytest.fixture(scope="module")
def example_model():
    model = model_in(pl.Box(24, "reflective"), "A B C", cell=ball(10), nucleus=ball(4, subdivisions=1))
    model.add_molecule("tall", radius=0.5, diffusion=1, height=3)
    for name, valence in {"core": None, "s": 1, "t": 2, "inert": 0, "unused": None}.items():
        model.add_bead(name, 0.5, valence=valence)
    beads = [("core", (0, 0, 0)), ("s", (2, 0, 0)), ("t", (-2, 0, 0)), ("inert", (0, 2, 0))]
    model.add_molecule("P", beads=beads, diffusion=0.1)
    model.add_topology("T")
    return model


@pytest.fixture
def model(example_model):
    return example_model.copy()


def start(model, count=2, **places):
    sim = pl.Simulation(model, 1e-3, seed=1)
    for name, where in places.items():
        sim.place(name, count, **where)
    return sim


def warning_text(sim, steps=0, **options):
    """The text of the warnings that a run gives."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sim.run(steps, progress=False, **options)
    return "\n".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("equation", "options", "wrong", "right", "cause"),
    [
        (
            "A -> 0",
            MEMBRANE,
            {"A": CYTOSOL},
            {"A": MEMBRANE},
            'but it is only in the volume of "cell". Place it with on=',
        ),
        ("A -> 0", {"on": "nucleus"}, {"A": MEMBRANE}, {"A": {"on": "nucleus"}}, 'only on the membrane of "cell"'),
        ("A -> 0", NUCLEUS, {"A": CYTOSOL}, {"A": NUCLEUS}, 'needs "A" in the volume of "nucleus"'),
        ("A -> 0", CYTOSOL, {"A": MEMBRANE}, {"A": CYTOSOL}, 'needs "A" in the volume of "cell"'),
        ("A + B -> C", NEAR, {"A": CYTOSOL, "B": OUTSIDE}, {"A": MEMBRANE, "B": OUTSIDE}, "bring them together"),
        ("A + B -> C", NEAR, {"A": MEMBRANE, "B": NUCLEUS}, {"A": MEMBRANE, "B": CYTOSOL}, "bring them together"),
        ("A + B@out -> C", NEAR, {"A": MEMBRANE, "B": CYTOSOL}, {"A": {"on": "nucleus"}, "B": CYTOSOL}, "the tags"),
        ("s + B@out -> s", NEAR, {"P": OUTSIDE, "B": OUTSIDE}, {"P": MEMBRANE, "B": OUTSIDE}, 'needs "s" on the'),
    ],
)
def test_a_reaction_with_reactants_in_the_wrong_place_warns(model, equation, options, wrong, right, cause):
    model.add_reaction(equation, 1, name="r", **options)
    message = warning_text(start(model, **wrong))
    assert message.startswith('Reaction "r" can never happen') and cause in message
    assert not warning_text(start(model, **right))
    assert not warning_text(start(model))


@pytest.mark.parametrize(
    ("equation", "options", "cause"),
    [
        ("unused + A -> unused", NEAR, 'no molecule has a bead "unused"'),
        ("T(A) -> T(B)", {}, 'no topology has the type "T"'),
        ("A--B -> A + B", {}, "no bond A--B can exist"),
        ("inert--C -> inert + C", {}, "valence of 0"),
        ("C--C -> C + C", {"beyond": 2}, "always shorter than 1.5 nm"),
        ("A -> B", {"within": Sphere(5, (20, 20, 20))}, "does not overlap the box"),
        ("A -> B", {"within": ~Sphere(30)}, "does not overlap the box"),
        ("0 -> B", {"within": Sphere(1, (0, 0, 11)), "inside": "nucleus"}, 'does not overlap inside="nucleus"'),
        ("A -> B", {"within": Sphere(2), "on": "cell"}, "does not overlap its membrane"),
        ("A -> B", {"within": Sphere(2, (0, 0, -10)), "on": "cell", "region": "north"}, 'overlap region="north"'),
        ("A -> B", {"within": Disk(3)}, "has no inside"),
        ("A + B@out -> C", NEAR | MEMBRANE | CYTOSOL, "no place meets its tags"),
        ("tall + B@in -> tall", NEAR, "farther from the @in side"),
    ],
)
def test_a_reaction_that_is_impossible_for_any_placement_warns(model, equation, options, cause):
    model.add_bond_potential(["inert", "C"], "C", p.FENE(1, 1.5))
    model.add_reaction(equation, 1, name="r", **options)
    assert re.match(f'Reaction "r" can never happen: .*{re.escape(cause)}', warning_text(start(model)))


@pytest.mark.parametrize(
    ("equation", "options"),
    [
        ("A -> B", {"within": Sphere(5, (15, 0, 0))}),
        ("A -> B", {"within": Sphere(0.1, (0, 0, 10)), "on": "cell", "region": "north"}),
        ("A + B@out -> C", NEAR | {"on": "nucleus"} | CYTOSOL),
        ("tall + B@out -> tall", NEAR),
        ("tall + B@in -> tall", {"radius": 3.5}),
    ],
)
def test_a_barely_possible_reaction_does_not_warn(model, equation, options):
    model.add_reaction(equation, 1, **options)
    assert not warning_text(start(model))


def test_a_region_outside_the_box_warns():
    model = model_in(pl.Box(24, "reflective", center=(0, 0, -15)), cell=ball(10))
    model.add_reaction("A -> 0", 1, region="north")
    assert 'region="north" has no face in the box' in warning_text(start(model))


def test_products_of_other_reactions_count_as_present(model):
    model.add_reaction("C -> 0", 1, inside="nucleus", name="r")
    model.add_reaction("B -> C", 1)
    places = {"B": CYTOSOL, "A": {"on": "nucleus"}}
    assert '"r" can never happen' in warning_text(start(model, **places))
    model.add_reaction("A + B@out -> A + B@in", 0, radius=1)
    assert not warning_text(start(model, **places))


def test_a_warning_is_given_once_when_the_reaction_is_on_and_its_reactant_is_present(model):
    model.add_reaction("A -> 0", 0, on="cell", name="r")
    sim = start(model, B=CYTOSOL)
    sim.set_rate("r", 1)
    assert not warning_text(sim, 1)
    sim.place("A", 1, inside="cell")
    assert not warning_text(sim, 1, reactions=False)
    sim.set_rate("r", 0)
    assert not warning_text(sim, 1)
    sim.set_rate("r", 1)
    with pytest.warns(pl.AccuracyWarning, match="never happen") as caught:
        sim.run(1, progress=False)
    assert caught[0].filename == __file__
    assert not warning_text(sim, 1)


def test_a_reaction_that_has_used_up_its_reactant_is_not_reported_on_resuming(model, tmp_path):
    model.add_reaction("A -> 0", math.inf, on="cell")
    sim = start(model, A=CYTOSOL)
    sim.place("A", 3, on="cell")
    assert state_after(sim, 2).count("A") == 2
    sim.save(tmp_path / "run.h5")
    assert not warning_text(pl.Simulation.resume(tmp_path / "run.h5"), 1)


def test_a_scheduled_call_suppresses_warnings_about_placement(model):
    model.add_reaction("A -> 0", 1, on="cell")
    sim = start(model, A=CYTOSOL)
    sim.call(lambda sim: sim.place("A", 1, on="cell"), at=5)
    assert not warning_text(sim)


def test_a_reaction_preempted_by_an_instantaneous_one_warns(model):
    model.add_reaction("A -> C", 1)
    model.add_reaction("A -> B", math.inf, name="fast", inside="cell")
    assert not warning_text(start(model))
    model.add_reaction("A -> B", math.inf, name="fast", replace=True)
    assert '"A -> C" can never happen: "fast" takes every "A" at once' in warning_text(start(model))


def test_a_topology_reaction_of_an_unreachable_type_warns(model):
    model.add_bond_potential("A", "A", SPRING)
    model.add_topology_reaction("T", 1, lambda view, rng: None, name="edit")
    assert '"edit" can never happen: no topology has the type "T"' in warning_text(start(model, A=CYTOSOL))
    sim = start(model)
    sim.bond(*sim.place("A", positions=[(6, 0, 0), (7, 0, 0)]), topology="T")
    assert not warning_text(sim)


def test_reactions_and_potentials_within_a_single_rigid_molecule_warn(model):
    model.add_reaction("s + t -> s + core", 1, radius=1)
    model.add_pair_potential("s", "t", p.HarmonicRepulsion(1))
    assert warning_text(start(model, 1, P=CYTOSOL)).count('only in a single "P"') == 2
    assert not warning_text(start(model, 2, P=CYTOSOL))
    model.add_reaction("A -> P", 1)
    assert not warning_text(start(model, 1, P=CYTOSOL, A=CYTOSOL))


def test_a_reaction_that_seems_intramolecular_warns(model):
    model.add_reaction("s + t -> s + unused", 1, radius=4.5)
    assert 'can never happen within one "P"' in warning_text(start(model, 5, P=CYTOSOL))


@pytest.mark.parametrize(
    ("kind", "arguments", "cause"),
    [
        ("pair", ("A", "unused", p.HarmonicRepulsion(1)), 'no molecule has a bead "unused"'),
        ("wall", ("unused", 1), 'no molecule has a bead "unused"'),
        ("external", ("A", p.Confine(Sphere(30), 1)), "0 throughout the box"),
        ("external", ("A", p.Exclude(Sphere(3, (20, 0, 0)), 1)), "0 throughout the box"),
        ("external", ("A", p.SphericalBarrier(Sphere(30), 1, 2)), "0 throughout the box"),
        ("bond", ("A", "inert", p.HarmonicBond(2, 1)), "valence is 0"),
        ("angle", ("A", "B", "C", BEND), "a bond B--C, which has no potential"),
        ("angle", ("s", "s", "A", BEND), 'two bonds on one bead "s"'),
        ("angle", ("core", "s", "s", BEND), 'beads of the rigid molecule "P"'),
        ("torsion", ("core", "s", "s", "core", TWIST), 'beads of the rigid molecule "P"'),
        ("torsion", ("A", "B", "s", "A", TWIST), 'two bonds on one bead "s"'),
    ],
)
def test_a_potential_that_can_never_act_warns(model, kind, arguments, cause):
    model.add_bond_potential(["A", "B", "s"], ["A", "B", "s"], SPRING)
    getattr(model, f"add_{kind}_potential")(*arguments)
    assert re.match(f"The {kind} potential .* can never act: .*{re.escape(cause)}", warning_text(start(model)))


def test_a_potential_that_acts_on_some_of_its_names_does_not_warn(model):
    model.add_pair_potential(["A", "unused"], ["A", "unused"], p.HarmonicRepulsion(1))
    model.add_bond_potential("A", ["A", "s"], SPRING)
    model.add_angle_potential(["A", "s"], ["A", "s"], ["A", "s"], BEND)
    model.add_external_potential("A", p.Confine(Sphere(20), 1))  # the corners of the box are at 20.8 nm
    assert not warning_text(start(model))


def test_an_angle_through_a_rigid_body_warns_even_with_bond_potentials(model):
    model.add_bond_potential(["core", "t"], ["core", "t"], SPRING)
    model.add_angle_potential("core", "t", "t", BEND)
    model.add_reaction("t + t -> t--t", 1, radius=1)
    assert "does not continue through a rigid body" in warning_text(start(model, P=CYTOSOL))
    model.add_reaction("core + t -> core--t", 1, radius=1)
    assert not warning_text(start(model, P=CYTOSOL))


def test_a_pair_potential_through_a_membrane_warns(model):
    model.add_pair_potential("A", "B", p.HarmonicRepulsion(1))
    assert "no force acts through a membrane" in warning_text(start(model, A=CYTOSOL, B=OUTSIDE))
    assert not warning_text(start(model, A=MEMBRANE, B=OUTSIDE))
    model.add_pair_potential("A", "A", p.HarmonicRepulsion(2))
    assert not warning_text(start(model, A=CYTOSOL, B=OUTSIDE))


def test_a_bath_from_which_nothing_can_enter_warns():
    model = model_in(pl.Box(10, "open"), cell=pl.Mesh.cuboid(12))
    model.add_molecule("still", diffusion=0)
    model.add_bath("A", 1e-3, inside=pl.OUTSIDE)
    model.add_bath("still", 1e-3, inside="cell")
    message = warning_text(start(model))
    assert "every open wall lies inside a compartment" in message and "it is immobile" in message
    model = model_in(pl.Box(10, ("periodic", "periodic", "open")), cell=sheet(12))
    model.add_bath("A", 1e-3, inside=pl.OUTSIDE)
    assert not warning_text(start(model))


@pytest.mark.parametrize(
    ("box", "is_reported"), [(pl.Box(10.4), True), (pl.Box(10.6), False), (pl.Box(10, "open"), False)]
)
def test_a_rod_that_reaches_its_periodic_image_warns(box, is_reported):
    """Its ends are 9.5 nm apart, and repel within 1 nm."""
    model = pl.Model(box, kT=1)
    model.add_bead("b", 0.5)
    model.add_molecule(
        "rod", beads=[("b", (x, 0, 0)) for x in (-4.75, 0, 4.75)], diffusion=1, rotational_diffusion=0.01
    )
    model.add_pair_potential("b", "b", p.HarmonicRepulsion(1))
    assert not warning_text(start(model))
    sim = start(model)
    sim.place("rod", positions=(0, 0, 0))
    assert ('"rod" reaches its own periodic image' in warning_text(sim)) == is_reported


def test_many_findings_make_one_short_warning(model):
    for index in range(20):
        model.add_reaction("A -> 0", 1, on="cell", name=f"r{index}")
    lines = warning_text(start(model, A=CYTOSOL)).splitlines()
    assert len(lines) == 9 and lines[-1] == "And 12 more."


EQUATIONS = ["A -> B", "B -> C", "A + B -> C", "C -> A + B", "A + B@in -> A + C", "A + B@out -> A + B@in"]
EQUATIONS += ["A + C@in -> A + C@surface", "B@surface -> B@out", "C@surface -> A + B@in", "B + C -> B + A"]
EQUATIONS += ["A@in -> B@out", "B@out -> C@surface", "C@in -> A", "B@in -> 0"]
PLACES = st.sampled_from([OUTSIDE, CYTOSOL, NUCLEUS, MEMBRANE, {"on": "nucleus"}])


@settings(max_examples=25)
@given(st.dictionaries(st.sampled_from(EQUATIONS), st.just({}) | PLACES, min_size=3), PLACES, PLACES)
def test_a_reaction_reported_as_impossible_never_fires(example_model, reactions, first, second):
    model = example_model.copy()
    for equation, options in reactions.items():
        try:
            model.add_reaction(equation, 5, name=equation, radius=3 if "+" in equation else None, **options)
        except pl.ModelError:  # the place contradicts the tags
            continue
    sim = start(model, 30, A=first, B=second)
    sim.dt, sim.max_molecules = 0.02, 10_000
    names = re.findall('Reaction "(.*?)" can never happen', warning_text(sim, 30))
    fired = dict(zip(model.reactions, sim._system.state.rules.fired, strict=True))
    assert not any(fired[name] for name in names)
