"""Reactions with bare membranes: adsorption, permeation and absorption.

The integrators reflect every step. This stage then follows again the steps of the species that have such reactions,
and draws at each hit. A parallel pass finds the molecules that react, and their events run in the order of their ids.
"""

from pyrid_like.codes import Fate, Side
from pyrid_like.engine.box import with_orientation
from pyrid_like.engine.jit import alive, between, handle_of, inlined, kernel, routine
from pyrid_like.engine.linalg import Vec
from pyrid_like.engine.mesh.closest_point import nearest_face
from pyrid_like.engine.mesh.last_step import reflection_tensor, start_of
from pyrid_like.engine.mesh.sides import LIFT, lifted
from pyrid_like.engine.mesh.tracing import MAX_SEGMENTS, REFLECTED
from pyrid_like.engine.mesh.volume_step import Contact, trace_to_membrane, trace_volume_step
from pyrid_like.engine.particles.bond_graph import has_bonds
from pyrid_like.engine.reactions.boundary_rules import (
    choose_rule,
    expected_events,
    mark_fast_species,
    reflected_at,
    side_after,
    step_ratio,
)
from pyrid_like.engine.reactions.conditions import matches
from pyrid_like.engine.reactions.event_queue import pop, queue_deferred_molecules
from pyrid_like.engine.reactions.execute import fire_at_membrane
from pyrid_like.engine.reactions.near_misses import find_near_miss
from pyrid_like.engine.reactions.paths import meets_conditions
from pyrid_like.engine.rng import MEMBRANE, hash_combine, keyed_uniform, uniform
from pyrid_like.engine.state import State
from pyrid_like.engine.state.parameters import Rule
from pyrid_like.engine.state.particles import Bead, Molecule, Pose
from pyrid_like.engine.thread_pool import defer, parallel_for_with_deferrals

NEAR_MISS = -1  # in place of the number of a hit, for the random number


@inlined
def _draw(state: State, molecule: Molecule, hit: int) -> float:
    return keyed_uniform(state, MEMBRANE, state.counters.step, hash_combine(molecule.id, hit))


@kernel
def _onward(state: State, rule: Rule, contact: Contact) -> tuple[Pose, Vec]:
    """Return the start and the rest of the step of a product that stays in a volume."""
    start, step = reflected_at(state, rule.reactants[0].species, contact)
    if side_after(rule) != rule.boundary_side:
        start, step = lifted(state, contact.pose, side_after(rule)), contact.rest
    return start, step * step_ratio(state, rule, contact.pose)


@kernel
def _can_cross(state: State, molecule: Molecule, contact: Contact) -> bool:
    """Return whether a molecule may pass through a membrane. Bonds cannot, nor can it where two membranes touch."""
    pose, thickness = contact.pose, 2.0 * LIFT * state.voxel_grid.tolerance
    return not has_bonds(molecule) and not nearest_face(state, pose.position, thickness, pose.face.shell).face


@kernel
def _reacting_bead(state: State, rule: Rule, molecule: Molecule) -> Bead:
    """Return the bead by which a molecule meets a rule's conditions, or none."""
    bead = molecule.first_bead
    while bead and not matches(rule, rule.reactants[0], bead):
        bead = bead.next
    if bead and len(rule.conditions) and not meets_conditions(state, rule, bead, state.beads.none):
        return state.beads.none
    return bead


@routine
def _react_at(state: State, molecule: Molecule, contact: Contact) -> tuple[Rule, Molecule]:
    """Attempt a boundary reaction at a contact. Return its rule, or none if it fails, and the product in a volume."""
    rule, none = choose_rule(state, molecule.species, contact), state.molecules.none
    reactant, bead, pose = rule.reactants[0], _reacting_bead(state, rule, molecule), contact.pose
    destination = Pose(pose.position, pose.image, molecule.orientation, pose.face, pose.face.compartment)
    moves_on = reactant.fate != Fate.VANISH and reactant.new_side != Side.SURFACE
    if bead and moves_on:
        if side_after(rule) != rule.boundary_side and not _can_cross(state, molecule, contact):
            return state.rules.none, none
        start, step = _onward(state, rule, contact)
        traced = trace_volume_step(state, start, step, reflection_tensor(reactant.new_species, pose.orientation))
        if traced.outcome > REFLECTED:
            return state.rules.none, none
        destination = with_orientation(traced.pose, molecule.orientation)
    # A product's own reactions start at a random time in the step. Those of an unchanged molecule go on throughout.
    is_unchanged = moves_on and reactant.fate == Fate.KEEP
    time = state.counters.now + (0.0 if is_unchanged else uniform(state) * state.setup.dt)
    product = fire_at_membrane(state, rule, bead, pose.position, destination, time) if bead else none
    return rule if product else state.rules.none, product if moves_on else none


@inlined
def _follow_step(state: State, molecule: Molecule, firing: bool) -> bool:
    """Follow a molecule's step from hit to hit, and return whether it attempts a reaction.

    With `firing`, the reactions are carried out, and a product in a volume goes on with the rest of the step.
    """
    last, start, has_attempted = state.last_steps[molecule.index], start_of(state, molecule), False
    step, remaining = last.displacement, 1.0
    for hit in range(MAX_SEGMENTS if last.is_reflected else 0):
        species = molecule.species
        contact = trace_to_membrane(state, start, step, reflection_tensor(species, start.orientation))
        remaining *= contact.remaining
        if not (contact.pose.face and remaining > 0.0):
            break
        contact, rule = Contact(contact.pose, contact.rest, remaining), state.rules.none
        if _draw(state, molecule, hit) < expected_events(state, species, contact):
            if not firing:
                return True
            has_attempted = True
            rule, product = _react_at(state, molecule, contact)
            if rule and not product:
                return True
            molecule = product if rule else molecule
        start, step = _onward(state, rule, contact) if rule else reflected_at(state, species, contact)
    if has_attempted or not molecule.species.reacts_unseen:
        return has_attempted
    contact = find_near_miss(state, molecule, _draw(state, molecule, NEAR_MISS))
    if firing and contact.pose.face:
        _react_at(state, molecule, contact)
    return bool(contact.pose.face)


@routine
def _find_reacting(state: State, start: int, stop: int) -> None:
    for molecule in between(state.molecules, start, stop):
        species = molecule.species
        if alive(molecule) and len(species.boundary_choices) and not molecule.face:
            is_candidate = state.last_steps[molecule.index].is_reflected or species.reacts_unseen
            if is_candidate and _follow_step(state, molecule, False):
                defer(state, molecule.index)


@routine
def _fire_all(state: State) -> None:
    queue_deferred_molecules(state)
    while len(state.events):
        molecule = state.events[0].first.molecule
        pop(state)
        _follow_step(state, molecule, True)


@routine
def react_with_membranes(state: State) -> None:
    """Carry out the boundary reactions of this step. This stage comes before any molecule is added."""
    mark_fast_species(state)
    parallel_for_with_deferrals(state, handle_of(_find_reacting), len(state.molecules))
    if len(state.deferred):
        _fire_all(state)
