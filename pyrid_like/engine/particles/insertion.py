"""Insertion of new molecules without overlaps, and removal of the overlaps that remain."""

from pyrid_like.engine.box import pose_of, separation, with_orientation
from pyrid_like.engine.forces.accumulate import fixed
from pyrid_like.engine.forces.pair import can_interact
from pyrid_like.engine.forces.walls import OBSTACLES, contact_with
from pyrid_like.engine.jit import alive, between, kernel, routine, value
from pyrid_like.engine.linalg import (
    Fixed,
    Vec,
    along,
    cross,
    dot,
    norm,
    normalized,
    quat_from_rotvec,
    unit,
    unrotate,
    zero,
)
from pyrid_like.engine.mesh.tracing import REFLECTED
from pyrid_like.engine.mesh.volume_step import trace_step
from pyrid_like.engine.mesh.zones import is_fenced_off
from pyrid_like.engine.neighbors.query import neighbors_of
from pyrid_like.engine.particles.transaction import NEW_ID, begin, commit, create, move, undo
from pyrid_like.engine.rng import gaussians
from pyrid_like.engine.state import State
from pyrid_like.engine.state.particles import Bead, Molecule, Pose
from pyrid_like.engine.state.requests import Candidate

CLEARANCE = 1.004  # overlapping beads are pushed apart to this multiple of their contact distance


@value
class Overlap:
    """The number of overlaps of a bead or molecule, and a translation and a rotation that would each relieve them."""

    count: int
    shift: Vec
    rotation: Vec


@kernel
def _bead_overlap(state: State, bead: Bead, first_ignored: int) -> Overlap:
    count, shift, scale = 0, Fixed(0, 0, 0), state.setup.force_scale / state.setup.kT
    for hit in neighbors_of(state, bead):
        other = hit.entry.bead
        type_pair, away = bead.type.type_pairs[other.type.index], separation(state, other, bead)
        is_other = other.molecule != bead.molecule and other.molecule.id < first_ignored
        if is_other and norm(away) < type_pair.core and can_interact(state, bead, other, type_pair):
            count, shift = count + 1, shift + fixed(unit(away) * ((CLEARANCE * type_pair.core - norm(away)) * scale))
    correction = shift * (1.0 / scale)
    for obstacle in range(OBSTACLES if bead.type.wall_stiffness > 0.0 else 0):
        contact = contact_with(state, bead, obstacle)
        if contact.depth > 0.0:
            count, correction = count + 1, correction + contact.direction * (contact.depth + 0.01 * bead.type.radius)
    reach = dot(bead.offset, bead.offset) + bead.type.radius**2
    return Overlap(count, correction, cross(bead.offset, correction) * (1.0 / reach if reach > 0.0 else 0.0))


@routine
def _overlap(state: State, molecule: Molecule, first_ignored: int) -> Overlap:
    """Return a molecule's overlaps, ignoring molecules whose id is `first_ignored` or higher."""
    count, overlapping_beads, shift, rotation, bead = 0, 0, zero(), zero(), molecule.first_bead
    while bead:
        part = _bead_overlap(state, bead, first_ignored)
        count, overlapping_beads = count + part.count, overlapping_beads + (part.count > 0)
        shift, rotation, bead = shift + part.shift, rotation + part.rotation, bead.next
    return Overlap(count, shift * (1.0 / max(overlapping_beads, 1)), rotation * (1.0 / max(overlapping_beads, 1)))


@kernel
def candidate_pose(candidate: Candidate) -> Pose:
    """Return the pose of a candidate."""
    return Pose(candidate.position, candidate.image, candidate.orientation, candidate.face, candidate.compartment)


@routine
def insert_candidates(state: State, group: int, wanted: int, apart: bool) -> int:
    """Insert `state.candidates` in groups of `group` until `wanted` groups are placed, and return how many were.

    A group is inserted completely or not at all. If `apart`, a group that overlaps anything but itself is rejected.
    """
    placed = 0
    for start in range(0, len(state.candidates), group):
        if placed == wanted:
            break
        first_id, fits = state.counters.next_id, True
        begin(state, False)
        for candidate in between(state.candidates, start, start + group):
            if fits:
                candidate.molecule = create(state, candidate.species, candidate_pose(candidate), NEW_ID)
                fits = not apart or _overlap(state, candidate.molecule, first_id).count == 0
        if fits:
            commit(state, state.counters.now)
            placed += 1
        else:
            undo(state, 0)
            for candidate in between(state.candidates, start, start + group):
                candidate.molecule = state.molecules.none
    return placed


@routine
def reduce_overlaps(state: State, first_id: int) -> int:
    """Push each molecule with an id from `first_id` on out of its overlaps once, and return how many overlapped.

    The molecules must be sorted by id.
    """
    overlapping = 0
    for molecule in state.molecules:
        if alive(molecule) and molecule.id >= first_id:
            begin(state, False)
            overlap = _overlap(state, molecule, state.counters.next_id)
            if overlap.count:
                overlapping += 1
                _push_out(state, molecule, overlap)
    return overlapping


@kernel
def _push_out(state: State, molecule: Molecule, overlap: Overlap) -> None:
    """Move a molecule so as to relieve its overlap, with a little noise that breaks deadlocks."""
    pose, rotation = pose_of(molecule), unrotate(molecule.orientation, overlap.rotation)
    rotation = along(2, rotation.z) if pose.face else rotation
    if molecule.species.oriented:
        pose = with_orientation(pose, normalized(pose.orientation * quat_from_rotvec(rotation * 0.5)))
    noise = gaussians(state) * (0.3 * norm(overlap.shift) + 1e-3 * molecule.species.size)
    traced = trace_step(state, pose, overlap.shift + noise)
    if traced.outcome <= REFLECTED and not is_fenced_off(molecule.species, pose.face, traced.pose.face):
        move(state, molecule, traced.pose)
