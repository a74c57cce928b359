"""Changes that apply wholly or not at all.

Reactions, baths, placement, Monte Carlo and Python's edits are all made of the six changes here. Each takes effect at
once, and is written down. `undo` takes them back; `commit` makes them last, and only then frees slots, draws clocks
and sorts out topologies. If the journal is `weighing`, each also adds its change of energy.
"""

import math

from pyrid_like.engine.clocks import renew
from pyrid_like.engine.dice import any_orientation, exponential
from pyrid_like.engine.forces.local import bead_energy, is_strained, molecule_energy
from pyrid_like.engine.forces.sums import fixed_energy
from pyrid_like.engine.graph import attach, detach, partner
from pyrid_like.engine.jit import alive, append, between, claim, kernel, release, resize, routine
from pyrid_like.engine.membranes.walking import upright
from pyrid_like.engine.molecules import build, dismantle, put, withdraw
from pyrid_like.engine.neighbors.grid import tidy
from pyrid_like.engine.neighbors.sites import relist
from pyrid_like.engine.space import pose_of, turned
from pyrid_like.engine.state import State
from pyrid_like.engine.state.chemistry import BeadType, Species
from pyrid_like.engine.state.matter import GONE, Bead, Bond, Molecule, Pose
from pyrid_like.engine.state.scratch import Change
from pyrid_like.engine.topologies import leave, merge, split_if_apart

CREATED, REMOVED, MOVED, RETYPED, LINKED, UNLINKED = range(6)
NEW_ID = -1
MOST_TRIES = 30  # to draw a place that `strains` nothing


@routine
def begin(state: State, weighing: bool) -> None:
    tidy(state)
    resize(state.changes, 0)
    state.journal.weighing, state.journal.energy = weighing, 0


@kernel
def _note(state: State, kind: int, molecule: Molecule, bead: Bead, bond: Bond) -> Change:
    change = append(state.changes)
    change.kind, change.molecule, change.bead, change.bond = kind, molecule, bead, bond
    return change


@kernel
def _weigh_bead(state: State, bead: Bead, sign: int) -> None:
    if state.journal.weighing:
        state.journal.energy += sign * bead_energy(state, bead, False)


@kernel
def _weigh_molecule(state: State, molecule: Molecule, sign: int) -> None:
    if state.journal.weighing:
        state.journal.energy += sign * molecule_energy(state, molecule)


@routine
def create(state: State, species: Species, pose: Pose, identity: int) -> Molecule:
    next_id = state.clock.next_id
    molecule = build(state, species, next_id if identity == NEW_ID else identity, pose)
    state.clock.next_id += identity == NEW_ID
    _note(state, CREATED, molecule, state.beads.none, state.bonds.none).id = next_id
    _weigh_molecule(state, molecule, 1)
    return molecule


@routine
def remove(state: State, molecule: Molecule) -> None:
    """Beads that were bonded to it take the types that unbinding would give them."""
    bead = molecule.first_bead
    while bead:
        while bead.first_bond:
            other = partner(bead.first_bond, bead)
            orphan = other.type.couples[bead.type.index].orphan
            unlink(state, bead.first_bond)
            if orphan:
                retype(state, other, orphan)
        bead = bead.next
    _weigh_molecule(state, molecule, -1)
    _note(state, REMOVED, molecule, state.beads.none, state.bonds.none).id = molecule.id
    withdraw(state, molecule)
    molecule.id = GONE


@routine
def move(state: State, molecule: Molecule, pose: Pose) -> None:
    change = _note(state, MOVED, molecule, state.beads.none, state.bonds.none)
    change.position, change.image, change.orientation = molecule.position, molecule.image, molecule.orientation
    change.face, change.compartment = molecule.face, molecule.compartment
    _weigh_molecule(state, molecule, -1)
    put(state, molecule, pose)
    _weigh_molecule(state, molecule, 1)


@kernel
def reoriented(state: State, pose: Pose, old: Species, new: Species) -> Pose:
    """An orientation that did not matter has not been followed, so it is drawn when it starts to."""
    orientation = any_orientation(state) if new.oriented and not old.oriented else pose.orientation
    return turned(pose, upright(orientation, pose.face, pose.position) if pose.face else orientation)


@kernel
def _set_type(state: State, bead: Bead, kind: BeadType) -> None:
    molecule = bead.molecule
    bead.type = kind
    if molecule.species.simple:
        molecule.species, bead.part = kind.species, kind.species.parts[0]
        put(state, molecule, pose_of(molecule))  # its height may differ
    else:
        relist(state, bead)


@routine
def retype(state: State, bead: Bead, kind: BeadType) -> None:
    """A one-bead molecule changes species with its bead."""
    molecule = bead.molecule
    if molecule.species.simple and kind.species.oriented and not molecule.species.oriented:
        move(state, molecule, reoriented(state, pose_of(molecule), molecule.species, kind.species))
    _note(state, RETYPED, molecule, bead, state.bonds.none).type = bead.type
    _weigh_bead(state, bead, -1)
    _set_type(state, bead, kind)
    _weigh_bead(state, bead, 1)


@routine
def link(state: State, first: Bead, second: Bead) -> None:
    bond = claim(state.bonds)
    bond.first, bond.second, bond.stamp, bond.clock = first, second, GONE, math.inf
    _note(state, LINKED, first.molecule, first, bond)
    _weigh_bead(state, first, -1)  # every term through the bond holds this bead
    attach(bond)
    _weigh_bead(state, first, 1)


@routine
def unlink(state: State, bond: Bond) -> None:
    _note(state, UNLINKED, bond.first.molecule, bond.first, bond)
    _weigh_bead(state, bond.first, -1)
    detach(bond)
    _weigh_bead(state, bond.first, 1)


@kernel
def discount(state: State, energy: float) -> None:
    """Leave this much out of the change of energy."""
    state.journal.energy -= fixed_energy(state, energy)


@kernel
def metropolis(state: State) -> bool:
    return state.journal.energy < state.setup.energy_scale * state.setup.kT * exponential(state)


@routine
def strains(state: State, first_change: int) -> bool:
    """Whether the changes from this one on have put a bead high on a diverging potential."""
    for change in between(state.changes, first_change, len(state.changes) if state.setup.steep else 0):
        bead = change.bead if change.bead else change.molecule.first_bead
        while bead and change.molecule.id != GONE:
            if is_strained(state, bead):
                return True
            bead = state.beads.none if change.bead else bead.next
    return False


@routine
def undo(state: State, first_change: int) -> None:
    for place in range(len(state.changes) - 1, first_change - 1, -1):
        change = state.changes[place]
        molecule = change.molecule
        if change.kind == CREATED:
            state.clock.next_id = change.id
            dismantle(state, molecule)
        elif change.kind == REMOVED:
            molecule.id = change.id
            put(state, molecule, pose_of(molecule))
        elif change.kind == MOVED:
            put(
                state,
                molecule,
                Pose(change.position, change.image, change.orientation, change.face, change.compartment),
            )
        elif change.kind == RETYPED:
            _set_type(state, change.bead, change.type)
        elif change.kind == LINKED:
            detach(change.bond)
            release(change.bond)
        else:
            attach(change.bond)
    resize(state.changes, first_change)


@kernel
def _touch(state: State, bead: Bead, time: float, last_stamp: int) -> None:
    if bead.stamp <= last_stamp and bead.molecule.id != GONE:
        renew(state, bead, time)
        append(state.touched).bead = bead
        if bead.molecule.topology:
            bead.molecule.topology.changed = True


@kernel
def _touch_all(state: State, time: float) -> None:
    last_stamp = state.clock.stamps
    resize(state.touched, 0)
    for change in state.changes:
        if change.bond:
            _touch(state, change.bond.first, time, last_stamp)
            _touch(state, change.bond.second, time, last_stamp)
        else:
            bead = change.bead if change.bead else change.molecule.first_bead
            while bead:
                _touch(state, bead, time, last_stamp)
                bead = state.beads.none if change.bead else bead.next


@kernel
def _part_from_others(state: State, end: Molecule) -> None:
    """Every piece holds an end of a lost bond, so pieces are apart once all pairs of ends are."""
    if end.id != GONE:
        end.topology.root = end
        for other in state.loose_ends:
            if other.molecule != end and other.molecule.topology == end.topology:
                split_if_apart(state, other.molecule, end)
        append(state.loose_ends).molecule = end


@routine
def _sort_out_topologies(state: State) -> None:
    """No journal both makes and breaks bonds."""
    resize(state.loose_ends, 0)
    for change in state.changes:
        if change.kind == REMOVED:
            leave(change.molecule)
        elif change.kind == LINKED:
            merge(state, change.bond.first.molecule, change.bond.second.molecule)
    for change in state.changes:
        if change.kind == UNLINKED:
            _part_from_others(state, change.bond.first.molecule)
            _part_from_others(state, change.bond.second.molecule)


@routine
def commit(state: State, time: float) -> None:
    """Afterward `state.touched` lists the beads that changed."""
    _touch_all(state, time)
    if state.setup.labeled:
        _sort_out_topologies(state)
    for change in state.changes:
        if change.kind == REMOVED:
            dismantle(state, change.molecule)
        elif change.kind == UNLINKED and alive(change.bond):
            change.bond.stamp, change.bond.clock = GONE, math.inf
            release(change.bond)
