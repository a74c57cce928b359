"""Ray casting: where a segment first hits a membrane, and which compartment contains a point.

A ray cast treats each face as a thin prism that is `tolerance` larger than the triangle in every direction. Neighboring
prisms overlap, so no segment slips between them, and a molecule that stops on one is still clearly on its own side.
"""

import math

from pyrid_like.engine.box import clamped
from pyrid_like.engine.jit import inlined, kernel, routine, value
from pyrid_like.engine.linalg import Vec, dot, multiply, norm
from pyrid_like.engine.mesh.voxel_traversal import (
    clearance_of,
    faces_in,
    first_voxel,
    next_voxel,
    time_of_leaving,
    voxel_at,
    voxel_of,
)
from pyrid_like.engine.rng import SEQUENCE, keyed_uniform
from pyrid_like.engine.state import State
from pyrid_like.engine.state.geometry import UNKNOWN, Compartment, Face

UNCLEAR = 1 << 40  # returned instead of a crossing count when the segment grazes an edge
DETOURS = 20


@value
class Hit:
    """The result of a ray cast."""

    time: float  # as a fraction of the step
    face: Face  # none if nothing was hit


@inlined
def barycentric(face: Face, point: Vec) -> Vec:
    """Return the barycentric coordinates of a point's projection onto a face's plane."""
    return face.gradients @ (point - face.corner) + Vec(1.0, 0.0, 0.0)


@inlined
def _time_of_contact(face: Face, start: Vec, step: Vec, tolerance: float, before: float) -> float:
    """Return the fraction of a step at which it enters a face's prism while moving toward the face's plane.

    The result is infinite if that does not happen by the fraction `before`.
    """
    height, rate = dot(face.normal, start - face.corner), dot(face.normal, step)
    if (height * rate >= 0.0) | (abs(height) - tolerance > before * abs(rate)):
        return math.inf
    per_rate = 1.0 / abs(rate)
    enter, leave = max(abs(height) - tolerance, 0.0) * per_rate, min((abs(height) + tolerance) * per_rate, before)
    inside, growth = barycentric(face, start) + face.margins, face.gradients @ step
    first, last = inside + growth * enter, inside + growth * leave
    if min(max(first.x, last.x), max(first.y, last.y), max(first.z, last.z)) < 0.0:
        return math.inf
    for edge in range(3):
        if first[edge] < 0.0:
            enter = max(enter, -inside[edge] / growth[edge])
        elif last[edge] < 0.0:
            leave = min(leave, -inside[edge] / growth[edge])
    return enter if enter <= leave else math.inf


@routine
def cast_ray(state: State, start: Vec, step: Vec) -> Hit:
    """Return the first face that the segment from `start` to `start + step` hits."""
    hit, ray = Hit(1.0, state.faces.none), first_voxel(state, start, step)
    tolerance, length = state.voxel_grid.tolerance, norm(step)
    while True:
        voxel = voxel_at(state, ray.coordinates)
        if clearance_of(state, voxel) > length * (hit.time - ray.entered):
            return hit
        for entry in faces_in(state, voxel):
            time = _time_of_contact(entry.face, start, step, tolerance, hit.time)
            if time <= hit.time:
                hit = Hit(time, entry.face)
        if not time_of_leaving(ray) <= hit.time:
            return hit
        ray = next_voxel(state, ray, start)


@kernel
def _exits(state: State, compartment: int, start: Vec, end: Vec) -> int:
    """Return how many times a segment leaves a compartment minus how many times it enters, or UNCLEAR."""
    count, step = 0, end - start
    ray = first_voxel(state, start, step)
    while True:
        left = time_of_leaving(ray)
        for entry in voxel_at(state, ray.coordinates).faces:
            face = entry.face
            rate = dot(face.normal, step)
            time = dot(face.normal, face.corner - start) / rate
            if face.compartment == compartment and ray.entered <= time < min(left, 1.0):
                weights, margins = barycentric(face, start + step * time), face.margins
                if min(weights.x - margins.x, weights.y - margins.y, weights.z - margins.z) > 0.0:
                    count += 1 if rate > 0.0 else -1
                elif min(weights.x + margins.x, weights.y + margins.y, weights.z + margins.z) > 0.0:
                    return UNCLEAR
        if not left < 1.0:
            return count
        ray = next_voxel(state, ray, start)


@kernel
def _contains(state: State, compartment: Compartment, point: Vec) -> bool:
    """Return whether a compartment contains a point.

    The winding number follows from the crossings on a path to the reference point, where it is known. A path that
    grazes an edge is replaced by a detour through a random point.
    """
    if norm(clamped(point, compartment.lower, compartment.upper) - point) > state.voxel_grid.tolerance:
        return False
    box, reference = state.box, state.voxel_grid.reference
    exits = _exits(state, compartment.number, point, reference)
    for detour in range(DETOURS):
        if exits < UNCLEAR // 2:
            break
        x, y = keyed_uniform(state, SEQUENCE, detour, 1), keyed_uniform(state, SEQUENCE, detour, 2)
        via = box.lower + multiply(box.upper - box.lower, Vec(x, y, keyed_uniform(state, SEQUENCE, detour, 3)))
        exits = _exits(state, compartment.number, point, via) + _exits(state, compartment.number, via, reference)
    return 0 < compartment.winding + exits < UNCLEAR // 2


@routine
def locate(state: State, point: Vec) -> int:
    """Return the number of the smallest compartment that contains a point.

    A point on a wall counts as lying just inside the box.
    """
    inset = Vec(1.0, 1.0, 1.0) * state.voxel_grid.tolerance
    point = clamped(point, state.box.lower + inset, state.box.upper - inset)
    voxel = voxel_of(state, point)
    if voxel.compartment != UNKNOWN:
        return voxel.compartment
    number = 0
    for compartment in state.compartments:
        if _contains(state, compartment, point):
            number = compartment.number
            break
    if voxel.room:
        voxel.compartment = number
    return number
