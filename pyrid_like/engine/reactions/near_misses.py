"""Boundary reactions of steps that touched a membrane without hitting it.

A hit stands for these as long as its expected number of events is at most 1. Only the excess is left to them. Each way
in which a step could have reached its end by a reflection on a face is a near miss. Its weight is the probability of
that reflected step over that of the straight one, exp(−x₀·x₁/(D·dt)), with x the heights above the face. Since a near
miss reacts as the reflected step would, releases and crossings reverse it exactly, also on a curved membrane.
"""

import math

from pyrid_like.engine.jit import inlined, kernel, routine, stack_integers
from pyrid_like.engine.linalg import Triple, Vec, dot, norm, zero
from pyrid_like.engine.mesh.last_step import period_shift, reflection_tensor, start_of
from pyrid_like.engine.mesh.ray_cast import barycentric
from pyrid_like.engine.mesh.volume_step import Contact, trace_to_membrane
from pyrid_like.engine.mesh.voxel_traversal import clearance_at, faces_in, voxel_at, voxel_coordinates
from pyrid_like.engine.reactions.boundary_rules import diffusion_length, expected_events
from pyrid_like.engine.state import State
from pyrid_like.engine.state.geometry import Face
from pyrid_like.engine.state.particles import Molecule

MARGIN = 4.0  # faces are searched whose weight is at least the random number over this, since weights add up
RECENT = 128  # the size of the cache of faces that were tested, each of which lies in many voxels
MAX_FACES = 16  # near misses that are counted for one step


@inlined
def _least(first: Vec, second: Vec) -> Vec:
    return Vec(min(first.x, second.x), min(first.y, second.y), min(first.z, second.z))


@inlined
def _greatest(first: Vec, second: Vec) -> Vec:
    return Vec(max(first.x, second.x), max(first.y, second.y), max(first.z, second.z))


@kernel
def _search_box(molecule: Molecule, start: Vec, end: Vec, reach: float) -> tuple[Vec, Vec]:
    """Return the bounds of the reacting faces within `reach` of a step. They are inverted if there are none."""
    corner = Vec(reach, reach, reach)
    low, high = _least(start, end) - corner, _greatest(start, end) + corner
    lower, upper = high, low
    for choice in molecule.species.boundary_choices:
        first, last = _greatest(low, choice.rule.domain.lower), _least(high, choice.rule.domain.upper)
        if first.x <= last.x and first.y <= last.y and first.z <= last.z:
            lower, upper = _least(lower, first), _greatest(upper, last)
    return lower, upper


@kernel
def _near_miss(state: State, molecule: Molecule, face: Face, start: Vec, straight: Vec) -> tuple[Contact, float]:
    """Return the contact and the probability of reacting unseen on one face. Both ends lie on the same side of it."""
    species, origin = molecule.species, start_of(state, molecule)
    before, diffusion = dot(face.normal, start - face.corner), reflection_tensor(species, origin.orientation)
    after, response = before + dot(face.normal, straight), diffusion @ face.normal
    step = straight - response * (2.0 * after / dot(response, face.normal))  # the reflection turns it into `straight`
    weights = barycentric(face, start + step * (before / (before + after)))
    if min(weights.x, weights.y, weights.z) >= 0.0:
        contact = trace_to_membrane(state, origin, step, diffusion)
        if contact.pose.face == face:
            weight = math.exp(-before * after / diffusion_length(state, species, origin, face.normal) ** 2)
            return contact, weight * max(expected_events(state, species, contact) - 1.0, 0.0)
    return Contact(origin, zero(), 0.0), 0.0


@inlined
def _is_among(index: int, indices: list[int], count: int) -> bool:
    is_found = False
    for i in range(count):
        is_found |= indices[i] == index
    return is_found


@kernel
def _search(
    state: State, molecule: Molecule, start: Vec, straight: Vec, reach: float, draw: float
) -> tuple[Contact, float]:
    """Subtract the probabilities of near misses from `draw`, and return the one that makes it negative, if any."""
    recent, counted, count = stack_integers(RECENT), stack_integers(MAX_FACES), 0
    for i in range(RECENT):
        recent[i] = -1
    lower, upper = _search_box(molecule, start, start + straight, reach)
    low, high = voxel_coordinates(state, lower), voxel_coordinates(state, upper)
    for x in range(low.x, high.x + 1 if lower.x <= upper.x else 0):
        for y in range(low.y, high.y + 1):
            for z in range(low.z, high.z + 1):
                for entry in faces_in(state, voxel_at(state, Triple(x, y, z))):
                    face = entry.face
                    if recent[face.index & RECENT - 1] == face.index:
                        continue
                    recent[face.index & RECENT - 1], before = face.index, dot(face.normal, start - face.corner)
                    heights = before * (before + dot(face.normal, straight))
                    if 0.0 < heights < reach * reach and not _is_among(face.index, counted, count):
                        contact, probability = _near_miss(state, molecule, face, start, straight)
                        if probability > draw:
                            return contact, 0.0
                        if probability > 0.0 and count < MAX_FACES:
                            counted[count], count, draw = face.index, count + 1, draw - probability
    return Contact(start_of(state, molecule), zero(), 0.0), draw


@routine
def find_near_miss(state: State, molecule: Molecule, draw: float) -> Contact:
    """Return the contact at which a molecule's step reacts unseen, for a uniform random number. Most have no face."""
    origin, end, shift = start_of(state, molecule), molecule.position, period_shift(state, molecule)
    straight = end + shift - origin.position
    reach = math.sqrt(molecule.species.fastest * state.setup.dt * math.log(MARGIN / draw))
    if clearance_at(state, origin.position) * clearance_at(state, end) > reach * reach:
        return Contact(origin, zero(), 0.0)
    contact, draw = _search(state, molecule, origin.position, straight, reach, draw)
    if not contact.pose.face and norm(shift) > 0.0:  # search beyond the periodic wall too
        contact, draw = _search(state, molecule, end - straight, straight, reach, draw)
    return contact
