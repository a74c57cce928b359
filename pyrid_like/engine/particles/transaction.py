"""Transactions: groups of changes that are applied completely or not at all, with the Metropolis acceptance test.

Reactions, baths, placement, Monte Carlo moves and edits from Python all consist of six changes: `create`, `remove`,
`move`, `retype`, `link` and `unlink`. Each takes effect at once and is recorded in an undo log. `undo` reverts them.
`commit` makes them permanent, and only then frees rows, draws reaction times and updates topologies. If the transaction
tracks energy, each change also adds to the ΔU that the Metropolis test uses.
"""

import math

from pyrid_like.engine.box import pose_of, with_orientation
from pyrid_like.engine.forces.accumulate import fixed_energy
from pyrid_like.engine.forces.particle_energy import bead_energy, is_overlapping, molecule_energy
from pyrid_like.engine.jit import alive, append, between, claim, kernel, release, resize, routine
from pyrid_like.engine.mesh.surface_step import upright
from pyrid_like.engine.neighbors.cell_list import rebuild_if_fragmented
from pyrid_like.engine.neighbors.entries import renew_entry
from pyrid_like.engine.particles.bond_graph import attach, detach, partner
from pyrid_like.engine.particles.molecules import allocate_molecule, free_molecule, remove_from_neighbor_list, set_pose
from pyrid_like.engine.particles.topologies import leave, merge, split_if_apart
from pyrid_like.engine.reactions.dependents import reschedule_dependents
from pyrid_like.engine.reactions.next_reaction import reschedule
from pyrid_like.engine.rng import exponential, random_orientation
from pyrid_like.engine.state import State
from pyrid_like.engine.state.parameters import BeadType, Species
from pyrid_like.engine.state.particles import GONE, Bead, Bond, Molecule, Pose
from pyrid_like.engine.state.transaction import Change

CREATED, REMOVED, MOVED, RETYPED, LINKED, UNLINKED = range(6)
NEW_ID = -1
MAX_TRIES = 30  # attempts to draw a position without overlap


@routine
def begin(state: State, tracks_energy: bool) -> None:
    """Start a transaction. With `tracks_energy`, its changes add up their energy difference."""
    rebuild_if_fragmented(state)
    resize(state.changes, 0)
    state.transaction.tracks_energy, state.transaction.energy = tracks_energy, 0


@kernel
def _record(state: State, kind: int, molecule: Molecule, bead: Bead, bond: Bond) -> Change:
    change = append(state.changes)
    change.kind, change.molecule, change.bead, change.bond = kind, molecule, bead, bond
    return change


@kernel
def _track_bead_energy(state: State, bead: Bead, sign: int) -> None:
    if state.transaction.tracks_energy:
        state.transaction.energy += sign * bead_energy(state, bead, False)


@kernel
def _track_molecule_energy(state: State, molecule: Molecule, sign: int) -> None:
    if state.transaction.tracks_energy:
        state.transaction.energy += sign * molecule_energy(state, molecule)


@routine
def create(state: State, species: Species, pose: Pose, identity: int) -> Molecule:
    """Create a molecule with the id `identity`, or with the next unused id if that is NEW_ID."""
    next_id = state.counters.next_id
    molecule = allocate_molecule(state, species, next_id if identity == NEW_ID else identity, pose)
    state.counters.next_id += identity == NEW_ID
    _record(state, CREATED, molecule, state.beads.none, state.bonds.none).id = next_id
    _track_molecule_energy(state, molecule, 1)
    return molecule


@routine
def remove(state: State, molecule: Molecule) -> None:
    """Remove a molecule and its bonds. Beads that were bonded to it take the types that unbinding would give them."""
    bead = molecule.first_bead
    while bead:
        while bead.first_bond:
            other = partner(bead.first_bond, bead)
            orphan = other.type.type_pairs[bead.type.index].orphan
            unlink(state, bead.first_bond)
            if orphan:
                retype(state, other, orphan)
        bead = bead.next
    _track_molecule_energy(state, molecule, -1)
    _record(state, REMOVED, molecule, state.beads.none, state.bonds.none).id = molecule.id
    remove_from_neighbor_list(state, molecule)
    molecule.id = GONE


@routine
def move(state: State, molecule: Molecule, pose: Pose) -> None:
    """Move a molecule to a new pose."""
    change = _record(state, MOVED, molecule, state.beads.none, state.bonds.none)
    change.position, change.image, change.orientation = molecule.position, molecule.image, molecule.orientation
    change.face, change.compartment = molecule.face, molecule.compartment
    _track_molecule_energy(state, molecule, -1)
    set_pose(state, molecule, pose)
    _track_molecule_energy(state, molecule, 1)


@kernel
def carry(state: State, molecule: Molecule, pose: Pose) -> None:
    """Move a molecule along its Brownian step. That adds nothing to ΔU, since the step itself accounts for forces."""
    tracks_energy, state.transaction.tracks_energy = state.transaction.tracks_energy, False
    move(state, molecule, pose)
    state.transaction.tracks_energy = tracks_energy


@kernel
def reoriented(state: State, pose: Pose, old: Species, new: Species) -> Pose:
    """Return the pose for a molecule that changes from the species `old` to `new`.

    Orientation is not integrated for a non-oriented species, so a random one is drawn on conversion to an oriented
    species. On a surface, the result is aligned with the normal.
    """
    orientation = random_orientation(state) if new.oriented and not old.oriented else pose.orientation
    return with_orientation(pose, upright(orientation, pose.face, pose.position) if pose.face else orientation)


@kernel
def _set_type(state: State, bead: Bead, bead_type: BeadType) -> None:
    molecule = bead.molecule
    bead.type = bead_type
    if molecule.species.simple:
        molecule.species, bead.part = bead_type.species, bead_type.species.parts[0]
        set_pose(state, molecule, pose_of(molecule))  # the new species may have another height
    else:
        renew_entry(state, bead)


@routine
def retype(state: State, bead: Bead, bead_type: BeadType) -> None:
    """Change a bead's type. A one-bead molecule changes its species too."""
    molecule = bead.molecule
    if molecule.species.simple and bead_type.species.oriented and not molecule.species.oriented:
        move(state, molecule, reoriented(state, pose_of(molecule), molecule.species, bead_type.species))
    _record(state, RETYPED, molecule, bead, state.bonds.none).type = bead.type
    _track_bead_energy(state, bead, -1)
    _set_type(state, bead, bead_type)
    _track_bead_energy(state, bead, 1)


@routine
def link(state: State, first: Bead, second: Bead) -> None:
    """Create a bond between two beads."""
    bond = claim(state.bonds)
    bond.first, bond.second, bond.version, bond.next_reaction_time = first, second, GONE, math.inf
    _record(state, LINKED, first.molecule, first, bond)
    _track_bead_energy(state, first, -1)  # every term that contains the bond involves this bead
    attach(bond)
    _track_bead_energy(state, first, 1)


@routine
def unlink(state: State, bond: Bond) -> None:
    """Remove a bond."""
    _record(state, UNLINKED, bond.first.molecule, bond.first, bond)
    _track_bead_energy(state, bond.first, -1)
    detach(bond)
    _track_bead_energy(state, bond.first, 1)


@kernel
def subtract_bias(state: State, energy: float) -> None:
    """Subtract from the transaction's ΔU an energy, in kJ/mol, that the proposal has already accounted for."""
    state.transaction.energy -= fixed_energy(state, energy)


@kernel
def metropolis(state: State) -> bool:
    """Apply the Metropolis criterion to the transaction: return True with probability min(1, exp(−ΔU/kT))."""
    return state.transaction.energy < state.setup.energy_scale * state.setup.kT * exponential(state)


@routine
def has_overlap(state: State, first_change: int) -> bool:
    """Return whether the changes from index `first_change` on have put a bead high on a diverging potential."""
    for change in between(state.changes, first_change, len(state.changes) if state.setup.steep else 0):
        bead = change.bead if change.bead else change.molecule.first_bead
        while bead and change.molecule.id != GONE:
            if is_overlapping(state, bead):
                return True
            bead = state.beads.none if change.bead else bead.next
    return False


@routine
def undo(state: State, first_change: int) -> None:
    """Revert the changes from index `first_change` on, the latest first."""
    for i in range(len(state.changes) - 1, first_change - 1, -1):
        change = state.changes[i]
        molecule = change.molecule
        if change.kind == CREATED:
            state.counters.next_id = change.id
            free_molecule(state, molecule)
        elif change.kind == REMOVED:
            molecule.id = change.id
            set_pose(state, molecule, pose_of(molecule))
        elif change.kind == MOVED:
            set_pose(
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
def _touch(state: State, bead: Bead, time: float, last_version: int) -> None:
    if bead.version <= last_version and bead.molecule.id != GONE:
        reschedule(state, bead, time)
        append(state.touched).bead = bead
        if bead.molecule.topology:
            bead.molecule.topology.changed = True


@kernel
def _touch_all(state: State, time: float) -> None:
    last_version = state.counters.last_version
    resize(state.touched, 0)
    for change in state.changes:
        if change.bond:
            _touch(state, change.bond.first, time, last_version)
            _touch(state, change.bond.second, time, last_version)
        else:
            bead = change.bead if change.bead else change.molecule.first_bead
            while bead:
                _touch(state, bead, time, last_version)
                bead = state.beads.none if change.bead else bead.next
    if len(state.conditions):
        reschedule_dependents(state, time, last_version)


@kernel
def _split_from_other_ends(state: State, end: Molecule) -> None:
    """Split a topology wherever `end` is disconnected from an earlier end of a removed bond.

    Every fragment contains such an end, so checking all pairs of ends finds all fragments.
    """
    if end.id != GONE:
        end.topology.root = end
        for other in state.loose_ends:
            if other.molecule != end and other.molecule.topology == end.topology:
                split_if_apart(state, other.molecule, end)
        append(state.loose_ends).molecule = end


@routine
def _update_topologies(state: State) -> None:
    """Merge and split topologies. This relies on no transaction both making and breaking bonds."""
    resize(state.loose_ends, 0)
    for change in state.changes:
        if change.kind == REMOVED:
            leave(change.molecule)
        elif change.kind == LINKED:
            merge(state, change.bond.first.molecule, change.bond.second.molecule)
    for change in state.changes:
        if change.kind == UNLINKED:
            _split_from_other_ends(state, change.bond.first.molecule)
            _split_from_other_ends(state, change.bond.second.molecule)


@routine
def commit(state: State, time: float) -> None:
    """Make the changes permanent at reaction time `time`. Afterward `state.touched` lists the beads that changed."""
    _touch_all(state, time)
    if state.setup.labeled:
        _update_topologies(state)
    for change in state.changes:
        if change.kind == REMOVED:
            free_molecule(state, change.molecule)
        elif change.kind == UNLINKED and alive(change.bond):
            change.bond.version, change.bond.next_reaction_time = GONE, math.inf
            release(change.bond)
