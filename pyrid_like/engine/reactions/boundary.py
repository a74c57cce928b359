"""Reactions with bare membranes: adsorption, permeation and absorption.

The integrators reflect every step. This stage then follows again the steps of the species that have such reactions,
and draws at each hit. A parallel pass finds the molecules that react, and their events run in the order of their ids.
"""

from pyrid_like.codes import Side
from pyrid_like.engine.box import with_orientation
from pyrid_like.engine.jit import alive, between, handle_of, inlined, kernel, routine
from pyrid_like.engine.linalg import Vec
from pyrid_like.engine.mesh.closest_point import nearest_face
from pyrid_like.engine.mesh.last_step import reflection_tensor, start_of
from pyrid_like.engine.mesh.sides import LIFT, lifted
from pyrid_like.engine.mesh.tracing import MAX_SEGMENTS, REFLECTED
from pyrid_like.engine.mesh.volume_step import Contact, trace_to_membrane, trace_volume_step
from pyrid_like.engine.reactions.boundary_rules import (
    choose_rule,
    expected_events,
    reacting_bead,
    reflected_at,
    side_after,
    stays_in_a_volume,
    step_ratio,
    update_excesses,
)
from pyrid_like.engine.reactions.event_queue import pop, queue_deferred_molecules
from pyrid_like.engine.reactions.execute import Passage, fire_at_membrane
from pyrid_like.engine.reactions.near_misses import find_near_miss
from pyrid_like.engine.rng import MEMBRANE, hash_combine, keyed_uniform, random_orientation, uniform
from pyrid_like.engine.state import State
from pyrid_like.engine.state.parameters import Rule
from pyrid_like.engine.state.particles import Molecule, Pose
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
def _is_single(state: State, pose: Pose, across: Pose, side: int) -> bool:
    """Return whether a membrane touches neither another nor itself at a pose. `across` lies just off this side."""
    if side == Side.OUT and across.compartment == pose.face.compartment:
        return False
    return not nearest_face(state, pose.position, 2.0 * LIFT * state.voxel_grid.tolerance, pose.face.shell).face


@routine
def _react_at(state: State, molecule: Molecule, contact: Contact) -> tuple[Rule, Molecule]:
    """Attempt a boundary reaction at a contact. Return its rule, or none if it fails, and the product in a volume."""
    rule, pose, none = choose_rule(state, molecule, contact), contact.pose, state.molecules.none
    product, moves_on = rule.reactants[0].new_species, stays_in_a_volume(rule)
    before = Pose(pose.position, pose.image, molecule.orientation, state.faces.none, pose.compartment)
    if moves_on:
        start, step = _onward(state, rule, contact)
        if side_after(rule) != rule.boundary_side and not _is_single(state, pose, start, side_after(rule)):
            return state.rules.none, none
        traced = trace_volume_step(state, start, step, reflection_tensor(product, pose.orientation))
        if traced.outcome > REFLECTED:
            return state.rules.none, none
        path = Passage(before, with_orientation(start, before.orientation), traced.pose)
        time = state.counters.now + (1.0 - contact.remaining) * state.setup.dt
    else:  # a release draws a new orientation, so for detailed balance this does too
        orientation = random_orientation(state) if molecule.species.oriented else before.orientation
        after = Pose(pose.position, pose.image, orientation, pose.face, pose.face.compartment)
        path, time = Passage(before, after, after), state.counters.now + uniform(state) * state.setup.dt
    result = fire_at_membrane(state, rule, reacting_bead(state, rule, molecule), path, time)
    return rule if result else state.rules.none, result if moves_on else none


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
        if _draw(state, molecule, hit) < expected_events(state, molecule, contact)[0]:
            if not firing:
                return True
            has_attempted = True
            rule, product = _react_at(state, molecule, contact)
            if rule and not (product and len(product.species.patches)):
                return True
            molecule = product if rule else molecule
        start, step = _onward(state, rule, contact) if rule else reflected_at(state, species, contact)
    if has_attempted or molecule.species.excess == 0.0:
        return has_attempted
    contact = find_near_miss(state, molecule, _draw(state, molecule, NEAR_MISS))
    if firing and contact.pose.face:
        _react_at(state, molecule, contact)
    return bool(contact.pose.face)


@routine
def _find_reacting(state: State, start: int, stop: int) -> None:
    for molecule in between(state.molecules, start, stop):
        species = molecule.species
        if alive(molecule) and len(species.patches) and not molecule.face:
            is_candidate = state.last_steps[molecule.index].is_reflected or species.excess > 0.0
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
    update_excesses(state)
    parallel_for_with_deferrals(state, handle_of(_find_reacting), len(state.molecules))
    if len(state.deferred):
        _fire_all(state)
