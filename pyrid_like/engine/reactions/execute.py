"""Executing one event: changing the reactants, creating the products, and accepting or rejecting the result."""

from pyrid_like.codes import BondChange, Fate, Layout, Side
from pyrid_like.engine.box import images_of, in_box, is_permitted, is_within, pose_of, random_point, wrapped
from pyrid_like.engine.jit import append, kernel, resize, routine
from pyrid_like.engine.linalg import Quat, Triple, Vec, along, dot, rotate, zero
from pyrid_like.engine.mesh.ray_cast import locate
from pyrid_like.engine.mesh.sides import side_of
from pyrid_like.engine.mesh.tracing import ARRIVED, REFLECTED, TraceResult
from pyrid_like.engine.mesh.zones import is_fenced_off
from pyrid_like.engine.particles.bond_graph import bond_between, has_bonds
from pyrid_like.engine.particles.molecules import has_room_for
from pyrid_like.engine.particles.topologies import topology_of
from pyrid_like.engine.particles.transaction import (
    CREATED,
    MAX_TRIES,
    NEW_ID,
    begin,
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
from pyrid_like.engine.state import State
from pyrid_like.engine.state.control import SIDES_UNTAGGED, SOURCE_HAS_NO_PLACE
from pyrid_like.engine.state.parameters import UNCHANGED, UNTYPED, Reactant, Rule
from pyrid_like.engine.state.particles import GONE, Bead, Molecule, Pose
from pyrid_like.engine.status import report_fault

MAX_SOURCE_DRAWS = 5_000_000  # positions that are tried for one event of a source with a total rate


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
    pose = pose_of(bead.molecule)
    if reactant.new_side != Side.ANY:
        traced = (
            release(state, rule, reactant.new_species, pose, reactant.new_side)
            if rule.is_release
            else _crossing(state, reactant.new_side, bead, other)
        )
        if traced.outcome > (ARRIVED if rule.balanced and not rule.is_release else REFLECTED):
            return state.beads.none
        pose = traced.pose
    return _convert_at(state, reactant, bead, pose, reactant.new_side != Side.ANY)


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
    if rule.layout == Layout.FUSION:
        face = state.changes[len(state.changes) - 1].molecule.face
    else:
        face = (second if _host(rule, first, second) else first).molecule.face
    for role in range(2):
        molecule = (second if role else first).molecule
        if rule.reactants[role].fate == Fate.VANISH and is_fenced_off(molecule.species, molecule.face, face):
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
def _commit_event(state: State, rule: Rule, time: float, position: Vec, first_id: int, second_id: int) -> None:
    rule.fired += 1
    if state.logging.on:
        state.logging.events += 1
        _log(state, rule, time, position, first_id)
        _log(state, rule, time, position, second_id)
        for change in state.changes:
            if change.kind == CREATED and change.molecule.id >= change.id:  # a new molecule, not a replaced one
                _log(state, rule, time, position, change.molecule.id)
    commit(state, time)
    if rule.marks_siblings:
        catalyst_id = GONE
        for role in range(len(rule.reactants)):
            catalyst_id = (second_id if role else first_id) if rule.reactants[role].fate == Fate.KEEP else catalyst_id
        mark_siblings(state, rule, time, catalyst_id)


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
        if outcome == DONE and (metropolis(state) if rule.balanced else not has_overlap(state, 0)):
            _commit_event(state, rule, time, position, first_id, second_id)
            _set_topology_type(state, rule.reactants[0], one)
            _set_topology_type(state, rule.reactants[len(rule.reactants) - 1], other)
            return True
        undo(state, 0)
    rule.refused += outcome == NO_ROOM or not (rule.balanced or (rule.is_release and outcome == REJECTED))
    return False


@routine
def fire_at_membrane(state: State, rule: Rule, bead: Bead, position: Vec, destination: Pose, time: float) -> Molecule:
    """Execute a reaction with a bare membrane, at `position`. A reactant that survives goes to `destination`.

    Returns the product, or else the reactant's row if that has vanished. It is none if the event was rejected.
    """
    reactant, molecule = rule.reactants[0], bead.molecule
    identity = molecule.id
    if rule.balanced and _loses_bonds(reactant, bead):
        return state.molecules.none
    begin(state, rule.balanced)
    if reactant.fate == Fate.VANISH:
        remove(state, molecule)
    else:
        molecule = _convert_at(state, reactant, bead, destination, True).molecule
    if not (metropolis(state) if rule.balanced else not has_overlap(state, 0)):
        undo(state, 0)
        rule.refused += not rule.balanced
        return state.molecules.none
    _commit_event(state, rule, time, position, identity, GONE)
    _set_topology_type(state, reactant, molecule)
    return molecule


@kernel
def _random_source_pose(state: State, rule: Rule) -> Pose:
    point, element = random_point(state, rule.domain)
    face = element.face if element else state.faces.none
    compartment = face.compartment if face else locate(state, point) if state.setup.meshed else 0
    return Pose(point, Triple(0, 0, 0), Quat(1.0, 0.0, 0.0, 0.0), face, compartment)


@kernel
def _draw_source_pose(state: State, rule: Rule) -> tuple[Pose, bool]:
    """Return a pose in a source's domain, and whether it lies in its region. A total rate draws until one does."""
    draws, region = 0, rule.region_filter
    while True:
        origin, draws = _random_source_pose(state, rule), draws + 1
        is_placed = in_box(state, origin.position) | bool(origin.face) and is_permitted(region, origin)
        is_placed = is_placed and is_within(state, region, origin.position)
        if is_placed or not rule.is_total:
            return origin, is_placed
        if draws == MAX_SOURCE_DRAWS:
            report_fault(state, SOURCE_HAS_NO_PLACE, rule.index, GONE, 0.0)
            return origin, False


@routine
def fire_source(state: State, rule: Rule, time: float) -> bool:
    """Execute a rule without reactants, and return whether it took place.

    The position is drawn from a domain that encloses the rule's region. Unless the rate is a total, the event is
    discarded if it lies outside the region (thinning).
    """
    for attempt in range(MAX_TRIES):
        origin, is_placed = _draw_source_pose(state, rule)
        if is_placed:
            begin(state, False)
            if not has_room_for(state, rule.growth):
                return False
            if rule.is_release:
                emission = rule.emissions[0]
                traced = release(state, rule, emission.species, origin, emission.side)
                if traced.outcome > REFLECTED and attempt == 0:
                    return False
                if traced.outcome <= REFLECTED:
                    create(state, emission.species, traced.pose, NEW_ID)
                is_done = traced.outcome <= REFLECTED and not has_overlap(state, 0)
            else:
                is_done = emit(state, rule, origin, zero(), state.beads.none, False) == DONE
            if is_done:
                _commit_event(state, rule, time, origin.position, GONE, GONE)
                return True
            undo(state, 0)
        elif attempt == 0:
            return False
    rule.refused += 1
    return False
