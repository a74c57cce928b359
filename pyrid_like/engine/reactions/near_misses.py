"""Boundary reactions of steps that touched a membrane without hitting it.

A hit stands for these as long as its expected number of events is at most 1. Only the excess is left to them. Each way
in which a step could have reached its end by a reflection on a face is a near miss. Its weight is the probability of
that reflected step over that of the straight one, exp(−x₀·x₁/(D·dt)), with x the heights above the face. Since a near
miss reacts as the reflected step would, releases and crossings reverse it exactly, also on a curved membrane.
"""

import math

from pyrid_like.engine.box import images_of
from pyrid_like.engine.jit import inlined, kernel, routine, stack_integers, value
from pyrid_like.engine.linalg import Mat, Triple, Vec, dot, multiply, zero
from pyrid_like.engine.mesh.last_step import period_shift, reflection_tensor, start_of
from pyrid_like.engine.mesh.ray_cast import barycentric
from pyrid_like.engine.mesh.volume_step import Contact, trace_to_membrane
from pyrid_like.engine.mesh.voxel_traversal import clearance_at, faces_in, voxel_at, voxel_coordinates
from pyrid_like.engine.reactions.boundary_rules import diffusion_length, expected_events
from pyrid_like.engine.state import State
from pyrid_like.engine.state.geometry import Face
from pyrid_like.engine.state.parameters import Species
from pyrid_like.engine.state.particles import Molecule

MARGIN = 4.0  # faces are searched whose probability can exceed the random number over this, since they add up
RECENT = 128  # the size of the cache of faces that were tested, each of which lies in many voxels
MAX_FACES = 32  # near misses that are counted for one step in one periodic image
MAX_IMAGES = 32  # periodic images that are searched in each direction
MAX_BOUNDS = 16  # with more sets of reacting faces, testing their bounds costs more than it saves
VOXELS_PER_FACE = 4  # testing a face costs about as much as visiting this many voxels


@value
class Query:
    """A step whose near misses are sought, in one periodic image."""

    start: Vec
    straight: Vec  # from the start to the end
    reach: float  # the largest geometric mean of the two heights that counts
    diffusion: Mat  # the tensor for reflections


@inlined
def _least(first: Vec, second: Vec) -> Vec:
    return Vec(min(first.x, second.x), min(first.y, second.y), min(first.z, second.z))


@inlined
def _greatest(first: Vec, second: Vec) -> Vec:
    return Vec(max(first.x, second.x), max(first.y, second.y), max(first.z, second.z))


@kernel
def _search_box(species: Species, low: Vec, high: Vec) -> tuple[Vec, Vec]:
    """Narrow a box to the faces in it on which a species reacts unseen. The bounds are inverted if there are none."""
    if len(species.boundaries) > MAX_BOUNDS:
        return low, high
    lower, upper = high, low
    for boundary in species.boundaries:
        first, last = _greatest(low, boundary.lower), _least(high, boundary.upper)
        if boundary.excess > 0.0 and first.x <= last.x and first.y <= last.y and first.z <= last.z:
            lower, upper = _least(lower, first), _greatest(upper, last)
    return lower, upper


@inlined
def _virtual_step(face: Face, query: Query) -> tuple[Vec, bool]:
    """Return the step that a reflection on a face's plane turns into the straight one, and whether it hits the face."""
    before = dot(face.normal, query.start - face.corner)
    after = before + dot(face.normal, query.straight)
    if not 0.0 < before * after < query.reach * query.reach:
        return query.straight, False
    response = query.diffusion @ face.normal
    step = query.straight - response * (2.0 * after / dot(response, face.normal))
    weights = barycentric(face, query.start + step * (before / (before + after)))
    return step, min(weights.x, weights.y, weights.z) >= 0.0


@routine
def _near_miss(state: State, molecule: Molecule, face: Face, query: Query) -> tuple[Contact, float]:
    """Return the contact and the probability of reacting unseen on a face that the virtual step hits."""
    species, origin = molecule.species, start_of(state, molecule)
    if species.patches[face.patch].boundary.excess > 0.0:
        contact = trace_to_membrane(state, origin, _virtual_step(face, query)[0], query.diffusion)
        if contact.pose.face == face:
            before = dot(face.normal, query.start - face.corner)
            heights = before * (before + dot(face.normal, query.straight))
            weight = math.exp(-heights / diffusion_length(state, species, origin, face.normal) ** 2)
            return contact, weight * max(expected_events(state, molecule, contact)[0] - 1.0, 0.0)
    return Contact(origin, zero(), 0.0), 0.0


@inlined
def _is_among(index: int, indices: list[int], count: int) -> bool:
    is_found = False
    for i in range(count):
        is_found |= indices[i] == index
    return is_found


@kernel
def _faces_in_voxels(state: State, query: Query, low: Triple, high: Triple, found: list[int]) -> int:
    """List the faces in a block of voxels that a virtual step hits, and return their number."""
    recent, count = stack_integers(RECENT), 0
    for i in range(RECENT):
        recent[i] = -1
    for x in range(low.x, high.x + 1):
        for y in range(low.y, high.y + 1):
            for z in range(low.z, high.z + 1):
                for entry in faces_in(state, voxel_at(state, Triple(x, y, z))):
                    index = entry.face.index
                    if recent[index & RECENT - 1] != index:
                        recent[index & RECENT - 1] = index
                        if (
                            _virtual_step(entry.face, query)[1]
                            and count < MAX_FACES
                            and not _is_among(index, found, count)
                        ):
                            found[count], count = index, count + 1
    return count


@kernel
def _find_faces(state: State, species: Species, query: Query, found: list[int]) -> int:
    """List the faces in reach that a virtual step hits, and return their number."""
    end, corner = query.start + query.straight, Vec(query.reach, query.reach, query.reach)
    if clearance_at(state, query.start) * clearance_at(state, end) > query.reach * query.reach:
        return 0
    lower, upper = _search_box(species, _least(query.start, end) - corner, _greatest(query.start, end) + corner)
    if lower.x > upper.x:
        return 0
    low, high, count = voxel_coordinates(state, lower), voxel_coordinates(state, upper), 0
    if (high.x - low.x + 1) * (high.y - low.y + 1) * (high.z - low.z + 1) < VOXELS_PER_FACE * len(state.faces):
        return _faces_in_voxels(state, query, low, high, found)
    for face in state.faces:
        if _virtual_step(face, query)[1] and count < MAX_FACES:
            found[count], count = face.index, count + 1
    return count


@inlined
def _images_between(first: int, last: int) -> tuple[int, int]:
    return max(first, -MAX_IMAGES), min(last, MAX_IMAGES) + 1


@routine
def find_near_miss(state: State, molecule: Molecule, draw: float) -> Contact:
    """Return the contact at which a molecule's step reacts unseen, for a uniform random number. Most have no face.

    The probabilities of the near misses in all periodic images are subtracted from that number until it is negative.
    """
    species, origin, found = molecule.species, start_of(state, molecule), stack_integers(MAX_FACES)
    if draw >= MARGIN * species.excess:
        return Contact(origin, zero(), 0.0)
    end, diffusion = molecule.position + period_shift(state, molecule), reflection_tensor(species, origin.orientation)
    reach = math.sqrt(species.fastest * state.setup.dt * math.log(MARGIN * species.excess / draw))
    low = images_of(state, _least(origin.position, end) - Vec(reach, reach, reach))
    high = images_of(state, _greatest(origin.position, end) + Vec(reach, reach, reach))
    xs, ys, zs = _images_between(low.x, high.x), _images_between(low.y, high.y), _images_between(low.z, high.z)
    for x in range(xs[0], xs[1]):
        for y in range(ys[0], ys[1]):
            for z in range(zs[0], zs[1]):
                start = origin.position - multiply(Vec(x, y, z), state.box.period)
                query = Query(start, end - origin.position, reach, diffusion)
                for i in range(_find_faces(state, species, query, found)):
                    contact, probability = _near_miss(state, molecule, state.faces[found[i]], query)
                    if probability > draw:
                        return contact
                    draw -= probability
    return Contact(origin, zero(), 0.0)
