"""The rules by which a species reacts with a bare membrane: which act at a point, and how strongly."""

import math

from pyrid_like.codes import Fate, Side
from pyrid_like.engine.box import is_within
from pyrid_like.engine.jit import Rows, inlined, kernel, routine
from pyrid_like.engine.linalg import Vec, dot
from pyrid_like.engine.mesh.last_step import diffusivity_along, reflection_tensor
from pyrid_like.engine.mesh.robin import events_per_hit, strength_of
from pyrid_like.engine.mesh.sides import lifted, side_of
from pyrid_like.engine.mesh.tracing import reflection
from pyrid_like.engine.mesh.volume_step import Contact
from pyrid_like.engine.mesh.zones import scale_in
from pyrid_like.engine.particles.bond_graph import has_bonds
from pyrid_like.engine.reactions.conditions import matches
from pyrid_like.engine.reactions.paths import meets_conditions
from pyrid_like.engine.rng import uniform
from pyrid_like.engine.state import State
from pyrid_like.engine.state.geometry import Face
from pyrid_like.engine.state.parameters import Boundary, Choice, Rule, Species
from pyrid_like.engine.state.particles import Bead, Molecule, Pose
from pyrid_like.engine.time_courses import step_factor

ROUNDING = 1e-6  # by which a transparent membrane's events per hit may exceed 1
# Reflecting the drift along with the noise lowers the number of hits by this much per F·√(D·dt)/kT toward the membrane.
# The value is from the stationary state of such a walk in one dimension, solved on a grid.
DEPLETION_BY_DRIFT = 0.39


@inlined
def side_before(contact: Contact) -> int:
    """Return the side of the membrane from which a step arrives."""
    return side_of(contact.pose.face, contact.rest * -1.0)


@inlined
def side_after(rule: Rule) -> int:
    """Return the side on which a boundary reaction leaves its reactant, if that survives."""
    return rule.boundary_side if rule.reactants[0].new_side == Side.ANY else rule.reactants[0].new_side


@inlined
def stays_in_a_volume(rule: Rule) -> bool:
    """Return whether a boundary reaction leaves a product in a volume, on either side."""
    return rule.reactants[0].fate != Fate.VANISH and rule.reactants[0].new_side != Side.SURFACE


@kernel
def reflected_at(state: State, species: Species, contact: Contact) -> tuple[Pose, Vec]:
    """Return the start and the rest of a step that is reflected at a contact."""
    pose, diffusion = contact.pose, reflection_tensor(species, contact.pose.orientation)
    start = Pose(pose.position, pose.image, pose.orientation, state.faces.none, pose.compartment)
    return start, contact.rest + diffusion @ reflection(contact.rest, pose.face.normal, diffusion)


@inlined
def choices_on(species: Species, face: Face) -> Rows[Choice]:
    """Return the boundary reactions whose place holds a face, for a species that has some."""
    return species.patches[face.patch].boundary.choices


@kernel
def acts_at(state: State, rule: Rule, pose: Pose, side: int) -> bool:
    """Return whether one of the boundary reactions of a face acts at a pose on it, from this side."""
    return rule.boundary_side == side and is_within(state, rule.region_filter, pose.position)


@kernel
def reacting_bead(state: State, rule: Rule, molecule: Molecule) -> Bead:
    """Return the bead by which a molecule meets the conditions of a boundary reaction, or none if it does not.

    A molecule with bonds cannot cross a membrane, nor lose them under detailed balance.
    """
    reactant, bead = rule.reactants[0], molecule.first_bead
    crosses = stays_in_a_volume(rule) and side_after(rule) != rule.boundary_side
    loses_bonds = reactant.fate == Fate.VANISH or reactant.fate == Fate.REPLACE
    if (crosses or (rule.balanced and loses_bonds)) and has_bonds(molecule):
        return state.beads.none
    while bead and not matches(rule, reactant, bead):
        bead = bead.next
    if bead and len(rule.conditions) and not meets_conditions(state, rule, bead, state.beads.none):
        return state.beads.none
    return bead


@inlined
def rule_strength(state: State, rule: Rule, length: float) -> float:
    """Return the strength of a boundary reaction in this step, for the diffusion length `length`."""
    return strength_of(rule.rate, state.setup.dt, length) * step_factor(rule.variation)


@kernel
def diffusion_length(state: State, species: Species, pose: Pose, normal: Vec) -> float:
    """Return √(D·dt) along a normal, in the volume of the pose's compartment."""
    in_volume = Pose(pose.position, pose.image, pose.orientation, state.faces.none, pose.compartment)
    return math.sqrt(diffusivity_along(species, in_volume, normal) * state.setup.dt)


@kernel
def step_ratio(state: State, rule: Rule, pose: Pose) -> float:
    """Return the length of the product's step over that of the reactant, for a product that stays in a volume.

    It is measured along the normal. A point has no orientation to measure it with, so for one the means are compared.
    """
    old, new, normal = rule.reactants[0].species, rule.reactants[0].new_species, pose.face.normal
    is_across = len(new.zones) and side_after(rule) != rule.boundary_side
    there = lifted(state, pose, side_after(rule)) if is_across else pose
    if old.oriented and new.oriented:
        return diffusion_length(state, new, there, normal) / diffusion_length(state, old, pose, normal)
    scale = scale_in(new, state.faces.none, there.compartment) / scale_in(old, state.faces.none, pose.compartment)
    return scale * math.sqrt(new.diffusivity / old.diffusivity)


@kernel
def can_react(state: State, rule: Rule, molecule: Molecule, pose: Pose, side: int) -> bool:
    """Return whether one of the boundary reactions of a face applies to a molecule at a pose on it, from this side."""
    return acts_at(state, rule, pose, side) and bool(reacting_bead(state, rule, molecule))


@kernel
def _conversion_strength(
    state: State, pose: Pose, old: Species, old_side: int, new: Species, new_side: int, length: float
) -> float:
    """Return the summed strength of the reactions that turn one species and side into another, in a volume."""
    total = 0.0
    for choice in choices_on(old, pose.face):
        rule = choice.rule
        is_alike = stays_in_a_volume(rule) and rule.reactants[0].new_species == new and side_after(rule) == new_side
        if is_alike and acts_at(state, rule, pose, old_side):
            total += rule_strength(state, rule, length)
    return total


@routine
def exchange_strength(state: State, rule: Rule, pose: Pose, length: float) -> float:
    """Return the strength of both directions of a reversible crossing or conversion, or 0 for any other reaction."""
    old, new = rule.reactants[0].species, rule.reactants[0].new_species
    if not (stays_in_a_volume(rule) and len(new.patches)):
        return 0.0
    back = _conversion_strength(state, pose, new, side_after(rule), old, rule.boundary_side, length)
    if back == 0.0:
        return 0.0
    forth = _conversion_strength(state, pose, old, rule.boundary_side, new, side_after(rule), length)
    return forth + back / max(step_ratio(state, rule, pose), 1e-100)


@inlined
def _drift_factor(state: State, molecule: Molecule, contact: Contact, length: float, events: float) -> float:
    """Return the factor that makes up for the error of reflecting a step that has a drift."""
    force = molecule.force * (1.0 / (state.setup.force_scale * state.setup.kT))
    if dot(force, force) == 0.0:
        return 1.0
    toward = contact.pose.face.normal * (1.0 if side_before(contact) == Side.IN else -1.0)
    response = reflection_tensor(molecule.species, contact.pose.orientation) @ toward
    drift = min(max(length * dot(force, response) / dot(toward, response), -1.0), 1.0)
    return math.exp(DEPLETION_BY_DRIFT * drift * max(1.0 - events, 0.0))


@inlined
def _weigh_rules(state: State, molecule: Molecule, contact: Contact, choosing: bool) -> tuple[float, float, Rule]:
    """Return the results of `expected_events` and, if `choosing`, a rule in proportion to its share of the events.

    The reactions that cannot be undone within the step compete with each other. A reversible crossing competes only
    with its reverse, since its two directions must be slowed alike.
    """
    pose, side, picked = contact.pose, side_before(contact), state.rules.none
    length = diffusion_length(state, molecule.species, pose, pose.face.normal)
    if length == 0.0:
        return 0.0, 0.0, picked
    depth, events = abs(dot(contact.rest, pose.face.normal)) / (2.0 * length * contact.remaining), 0.0
    one_way, one_way_pick = 0.0, picked
    for choice in choices_on(molecule.species, pose.face):
        if can_react(state, choice.rule, molecule, pose, side):
            own, both = rule_strength(state, choice.rule, length), exchange_strength(state, choice.rule, pose, length)
            if both > 0.0:
                share = events_per_hit(own, both, depth)
                events += share
                picked = choice.rule if choosing and uniform(state) * events < share else picked
            else:
                one_way += own
                one_way_pick = choice.rule if choosing and uniform(state) * one_way < own else one_way_pick
    lasting = events_per_hit(one_way, one_way, depth) if one_way > 0.0 else 0.0
    events += lasting
    picked = one_way_pick if choosing and uniform(state) * events < lasting else picked
    factor = _drift_factor(state, molecule, contact, length, events)
    return events * factor, lasting * factor, picked


@routine
def expected_events(state: State, molecule: Molecule, contact: Contact) -> tuple[float, float]:
    """Return the expected number of boundary reactions for a hit: of all, and of all but reversible crossings."""
    if len(choices_on(molecule.species, contact.pose.face)) == 0:
        return 0.0, 0.0
    events, lasting, _ = _weigh_rules(state, molecule, contact, False)
    return events, lasting


@routine
def choose_rule(state: State, molecule: Molecule, contact: Contact) -> Rule:
    """Choose among the boundary reactions that apply at a contact. It draws from the sequential stream."""
    return _weigh_rules(state, molecule, contact, True)[2]


@kernel
def _most_events(state: State, species: Species, boundary: Boundary, side: int) -> float:
    """Return an upper bound on `expected_events` from one side."""
    most = 0.0
    for choice in boundary.choices:
        rule = choice.rule
        if rule.boundary_side == side:
            own, reverse = rule_strength(state, rule, math.sqrt(species.slowest * state.setup.dt)), 0.0
            if rule.other_direction and stays_in_a_volume(rule):  # that acts in the same places
                other = rule.other_direction
                reverse = rule_strength(state, other, math.sqrt(other.reactants[0].species.fastest * state.setup.dt))
            most += events_per_hit(own, own + reverse, 0.0)
    return most


@kernel
def update_excesses(state: State) -> None:
    """Set the `excess` of every species and boundary for this step."""
    for species in state.species:
        species.excess = 0.0
        for boundary in species.boundaries:
            inner = _most_events(state, species, boundary, Side.IN)
            most = max(inner, _most_events(state, species, boundary, Side.OUT))
            boundary.excess = most - 1.0 if most > 1.0 + ROUNDING else 0.0
            species.excess = max(species.excess, boundary.excess)
