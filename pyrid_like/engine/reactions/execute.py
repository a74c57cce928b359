"""Executing one event: changing the reactants, creating the products, and accepting or rejecting the result."""

from pyrid_like.codes import BondChange, Fate, Layout, Side
from pyrid_like.engine.box import (
    images_of,
    is_permitted,
    pose_of,
    with_orientation,
    wrapped,
)
from pyrid_like.engine.jit import append, kernel, resize, routine, value
from pyrid_like.engine.linalg import Vec, along, dot, rotate, zero
from pyrid_like.engine.mesh.sides import side_of
from pyrid_like.engine.mesh.tracing import ARRIVED, REFLECTED, TraceResult
from pyrid_like.engine.mesh.zones import is_fenced_off
from pyrid_like.engine.particles.bond_graph import bond_between, has_bonds
from pyrid_like.engine.particles.molecules import has_room_for
from pyrid_like.engine.particles.topologies import topology_of
from pyrid_like.engine.particles.transaction import (
    CREATED,
    MAX_TRIES,
    begin,
    carry,
    commit,
    create,
    has_overlap,
    link,
    metropolis,
    move,
    remove,
    reoriented,
    retype,
    subtract_bias,
    undo,
    unlink,
)
from pyrid_like.engine.reactions.conditions import center_separation, reaction_position, weight_of
from pyrid_like.engine.reactions.dissociation import copy_as_trial, mutual_energy
from pyrid_like.engine.reactions.paths import meets_conditions
from pyrid_like.engine.reactions.products import DONE, NO_ROOM, REJECTED, emit, fuse, split, trace_product
from pyrid_like.engine.reactions.release import release
from pyrid_like.engine.reactions.siblings import mark_siblings
from pyrid_like.engine.rng import random_orientation
from pyrid_like.engine.state import State
from pyrid_like.engine.state.control import SIDES_UNTAGGED
from pyrid_like.engine.state.parameters import UNCHANGED, UNTYPED, Reactant, Rule
from pyrid_like.engine.state.particles import GONE, Bead, Molecule, Pose
from pyrid_like.engine.status import report_fault


@value
class Passage:
    """The poses of a molecule in a reaction with a bare membrane."""

    before: Pose  # at the membrane, in the volume that it comes from
    after: Pose  # at or on the membrane
    end: Pose  # at the end of its step


@kernel
def _crossing(state: State, side: int, bead: Bead, other: Bead) -> TraceResult:
    """Trace a reactant to its new side.

    It moves onto the other reactant's membrane, off its own membrane, or through the other's membrane to its mirror
    image.
    """
    molecule = bead.molecule
    if molecule.face or not (other and other.molecule.face):
        return trace_product(state, pose_of(molecule), side, zero())
    surface_molecule, displacement = other.molecule, center_separation(state, other, bead)
    if side == side_of(surface_molecule.face, displacement):
        return TraceResult(pose_of(molecule), ARRIVED, zero())
    shift = images_of(state, (state.box.lower + state.box.upper) * 0.5 + molecule.position - surface_molecule.position)
    origin = Pose(
        surface_molecule.position,
        molecule.image + shift,
        molecule.orientation,
        surface_molecule.face,
        surface_molecule.compartment,
    )
    normal = surface_molecule.face.normal
    return trace_product(
        state,
        origin,
        side,
        zero() if side == Side.SURFACE else displacement - normal * (2.0 * dot(displacement, normal)),
    )


@kernel
def _convert_at(state: State, reactant: Reactant, bead: Bead, pose: Pose, moves: bool) -> Bead:
    """Change a reactant that survives, and return its bead afterward. If it `moves`, it gets this pose."""
    molecule = bead.molecule
    old, identity = molecule.species, molecule.id
    if reactant.fate == Fate.REPLACE:
        remove(state, molecule)
        return create(
            state, reactant.new_species, reoriented(state, pose, old, reactant.new_species), identity
        ).first_bead
    if moves:
        move(state, molecule, reoriented(state, pose, old, old))
    if reactant.fate == Fate.RETYPE:
        retype(state, bead, reactant.new_type)
    return bead


@kernel
def _convert(state: State, rule: Rule, reactant: Reactant, bead: Bead, other: Bead) -> Bead:
    """Change a reactant that survives, and return its bead afterward, or none if it cannot reach its new side."""
    origin = pose = pose_of(bead.molecule)
    if reactant.new_side != Side.ANY:
        traced = _crossing(state, reactant.new_side, bead, other)
        if traced.outcome > (ARRIVED if rule.balanced else REFLECTED):
            return state.beads.none
        pose = traced.pose
    if rule.is_release and bead.molecule.species.oriented:
        pose = with_orientation(pose, random_orientation(state))
    bead = _convert_at(state, reactant, bead, pose, reactant.new_side != Side.ANY)
    is_stopped = rule.is_release and not release(state, rule, bead.molecule, origin, reactant.new_side)
    return state.beads.none if is_stopped else bead


@kernel
def _subtract_pair_energy(state: State, rule: Rule, first: Bead, second: Bead) -> None:
    """Exclude the reactants' pair energy U_AB from ΔU, for a fusion or uptake with detailed balance.

    The reverse proposal is already weighted by exp(−U_AB/kT).
    """
    resize(state.trial_beads, 0)
    copy_as_trial(state, first, bool(rule.reactants[0].species), zero())
    count = len(state.trial_beads)
    copy_as_trial(state, second, bool(rule.reactants[1].species), center_separation(state, first, second))
    subtract_bias(state, -mutual_energy(state, rule, count))


@kernel
def _loses_bonds(reactant: Reactant, bead: Bead) -> bool:
    return (reactant.fate == Fate.VANISH or reactant.fate == Fate.REPLACE) and has_bonds(bead.molecule)


@kernel
def _leaves_volume_untagged(rule: Rule, first: Bead, second: Bead) -> bool:
    """Return whether a surface reactant takes up a volume reactant without both being tagged with a side.

    The reverse reaction would then release the molecule on the membrane, not into the volume.
    """
    if bool(first.molecule.face) == bool(second.molecule.face):
        return False
    on_surface = 0 if first.molecule.face else 1
    return rule.reactants[1 - on_surface].side == Side.ANY or rule.reactants[on_surface].side == Side.ANY


@kernel
def _takes_up(rule: Rule) -> bool:
    return len(rule.reactants) == 2 and (rule.reactants[0].fate == Fate.VANISH or rule.reactants[1].fate == Fate.VANISH)


@kernel
def _is_reversible(state: State, rule: Rule, first: Bead, second: Bead, origin: Pose) -> bool:
    """Return whether the reverse reaction could undo this event.

    It cannot restore bonds, or release a molecule outside the rule's region.
    """
    if _loses_bonds(rule.reactants[0], first) or (second and _loses_bonds(rule.reactants[1], second)):
        return False
    if _takes_up(rule) and _leaves_volume_untagged(rule, first, second):
        report_fault(state, SIDES_UNTAGGED, rule.index, GONE, 0.0)
        return False
    return not _takes_up(rule) or rule.layout == Layout.FUSION or is_permitted(rule.region_filter, origin)


@kernel
def _host(rule: Rule, first: Bead, second: Bead) -> int:
    """Return the index of the reactant from which the products start.

    That is the one on a surface, or else the one that survives, or else the first.
    """
    if not second:
        return 0
    if bool(first.molecule.face) != bool(second.molecule.face):
        return 0 if first.molecule.face else 1
    return 1 if rule.reactants[0].fate == Fate.VANISH and rule.reactants[1].fate != Fate.VANISH else 0


@kernel
def _change_reactants(state: State, rule: Rule, first: Bead, second: Bead, host: int) -> tuple[int, Bead]:
    """Change the reactants and the bond between them. Return the outcome code and the host's bead, if it survives."""
    remains = state.beads.none
    if rule.bond == BondChange.BREAK:
        unlink(state, bond_between(first, second))
    # A molecule finds the membrane through its partner, so it has to move before that partner leaves the membrane.
    second_moves_first = bool(second) and bool(first.molecule.face) and rule.reactants[0].new_side > Side.SURFACE
    second_moves_first = second_moves_first and not second.molecule.face and rule.reactants[1].new_side != Side.ANY
    for i in range(len(rule.reactants)):
        role = 1 - i if second_moves_first else i
        reactant, bead, other = rule.reactants[role], second if role else first, first if role else second
        if reactant.fate != Fate.VANISH:
            bead = _convert(state, rule, reactant, bead, other)
            if not bead:
                return REJECTED, bead
            remains = bead if role == host else remains
    for role in range(len(rule.reactants)):
        if rule.reactants[role].fate == Fate.VANISH:
            remove(state, (second if role else first).molecule)
    if rule.bond == BondChange.MAKE:
        link(state, first, second)
    return DONE, remains


@kernel
def _transform(state: State, rule: Rule, first: Bead, second: Bead) -> int:
    host = _host(rule, first, second)
    bead = second if host else first
    origin, contact, displacement = pose_of(bead.molecule), bead.offset, zero()
    if rule.balanced and not _is_reversible(state, rule, first, second, origin):
        return REJECTED
    if rule.balanced and _takes_up(rule):
        _subtract_pair_energy(state, rule, first, second)
    if rule.layout == Layout.FUSION:
        weight = weight_of(rule, bool(first.molecule.face), bool(second.molecule.face))
        displacement = center_separation(state, first, second) * (weight - host)
    outcome, remains = _change_reactants(state, rule, first, second, host)
    if outcome == DONE and rule.balanced and len(rule.conditions) and not meets_conditions(state, rule, first, second):
        return REJECTED  # a path runs through the other reactant, and the reverse could not undo this event
    if outcome != DONE or len(rule.emissions) == 0:
        return outcome
    if rule.layout == Layout.FUSION:
        return fuse(state, rule, origin, displacement)
    if rule.layout == Layout.FISSION:
        return split(state, rule, origin)
    if rule.balanced and remains:  # the reverse reaction measures its distance from the changed host
        molecule = remains.molecule
        center = rotate(molecule.orientation, along(2, molecule.species.height if molecule.face else 0.0))
        contact = center if rule.reactants[host].fate == Fate.REPLACE else remains.offset
    return emit(state, rule, origin, contact, remains, bool(rule.reactants[host].species))


@routine
def _moves_across_fence(state: State, rule: Rule, first: Bead, second: Bead) -> bool:
    """Return whether an event has taken up a molecule from beyond one of that molecule's fences."""
    product = state.changes[len(state.changes) - 1].molecule
    for role in range(2):
        molecule = (second if role else first).molecule
        taker = product if rule.layout == Layout.FUSION else (first if role else second).molecule
        if rule.reactants[role].fate == Fate.VANISH and is_fenced_off(molecule.species, molecule.face, taker.face):
            return True
    return False


@kernel
def _set_topology_type(state: State, reactant: Reactant, molecule: Molecule) -> None:
    if reactant.new_topology != UNCHANGED and molecule.id != GONE:
        topology = topology_of(state, molecule)
        if reactant.new_topology != UNTYPED or topology.size == 1:
            topology.type, topology.changed = reactant.new_topology, True


@kernel
def _log(state: State, rule: Rule, time: float, position: Vec, identity: int) -> None:
    row = append(state.log)
    row.event, row.rule, row.step, row.time = state.logging.events, rule, state.counters.step, time - state.counters.now
    row.position, row.id = wrapped(state, position), identity


@routine
def _count_event(state: State, rule: Rule, time: float, position: Vec, first_id: int, second_id: int) -> None:
    rule.fired += 1
    if state.logging.on:
        state.logging.events += 1
        _log(state, rule, time, position, first_id)
        _log(state, rule, time, position, second_id)
        for change in state.changes:
            if change.kind == CREATED and change.molecule.id >= change.id:  # a new molecule, not a replaced one
                _log(state, rule, time, position, change.molecule.id)


@routine
def commit_event(state: State, rule: Rule, time: float, position: Vec, first_id: int, second_id: int) -> None:
    """Count, log and commit the open transaction as an event of a rule."""
    _count_event(state, rule, time, position, first_id, second_id)
    commit(state, time)
    if rule.marks_siblings:
        catalyst_id = GONE
        for role in range(len(rule.reactants)):
            catalyst_id = (second_id if role else first_id) if rule.reactants[role].fate == Fate.KEEP else catalyst_id
        mark_siblings(state, rule, time, catalyst_id)


@kernel
def _is_accepted(state: State, rule: Rule) -> bool:
    """Apply the Metropolis test, or without detailed balance the test for overlaps.

    The ΔU of an event at a bare membrane is that at the membrane, so its end needs the test for overlaps too.
    """
    if rule.balanced and not metropolis(state):
        return False
    return (rule.balanced and not (rule.is_release or rule.boundary_side != Side.ANY)) or not has_overlap(state, 0)


@routine
def fire(state: State, rule: Rule, first: Bead, second: Bead, time: float) -> bool:
    """Execute a rule on its reactants, and return whether the event took place.

    An event with detailed balance must pass the acceptance test. Any other is refused if it puts a bead high on a
    diverging potential, after new positions for its products have been tried.
    """
    one, other = first.molecule, (second if second else first).molecule
    first_id, second_id, position = one.id, other.id if second else GONE, reaction_position(state, rule, first, second)
    if not has_room_for(state, rule.growth):
        return False
    for _ in range(MAX_TRIES if rule.layout == Layout.FISSION and not rule.balanced else 1):
        begin(state, rule.balanced)
        outcome = _transform(state, rule, first, second)
        if (
            outcome == DONE
            and state.setup.zoned
            and _takes_up(rule)
            and _moves_across_fence(state, rule, first, second)
        ):
            undo(state, 0)
            return False
        if outcome == DONE and _is_accepted(state, rule):
            commit_event(state, rule, time, position, first_id, second_id)
            _set_topology_type(state, rule.reactants[0], one)
            _set_topology_type(state, rule.reactants[len(rule.reactants) - 1], other)
            return True
        undo(state, 0)
    rule.refused += outcome == NO_ROOM or not (rule.balanced or (rule.is_release and outcome == REJECTED))
    return False


@routine
def fire_at_membrane(state: State, rule: Rule, bead: Bead, path: Passage, time: float) -> Molecule:
    """Execute a reaction with a bare membrane.

    ΔU is taken at the membrane: between the ends of the step, it would count the forces twice. Returns the product, or
    else the reactant's row if that has vanished. It is none if the event was rejected.
    """
    reactant, molecule, identity = rule.reactants[0], bead.molecule, bead.molecule.id
    begin(state, rule.balanced and len(state.terms) + len(state.external_potentials) > 0)
    if reactant.fate == Fate.VANISH:
        remove(state, molecule)
    else:
        if state.transaction.tracks_energy:
            carry(state, molecule, path.before)
        molecule = _convert_at(state, reactant, bead, path.after, True).molecule
        if not molecule.face:
            carry(state, molecule, with_orientation(path.end, molecule.orientation))
    if not _is_accepted(state, rule):
        undo(state, 0)
        rule.refused += not rule.balanced
        return state.molecules.none
    _count_event(state, rule, time, path.before.position, identity, GONE)
    commit(state, time if molecule.face else state.counters.now)  # in a volume, it reacts throughout the step as all do
    _set_topology_type(state, reactant, molecule)
    return molecule
