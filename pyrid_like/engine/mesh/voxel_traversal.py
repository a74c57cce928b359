"""Voxel lookup, and traversal of the voxels along a segment (the 3D DDA of Amanatides and Woo 1987)."""

import math

from pyrid_like.engine.jit import Rows, between, inlined, value
from pyrid_like.engine.linalg import Triple, Vec
from pyrid_like.engine.state import State
from pyrid_like.engine.state.geometry import CLEARANCE_UNIT, Voxel, VoxelFace


@value
class Ray:
    """The passage of a segment through one voxel. Times run from 0 at the segment's start to 1 at its end."""

    coordinates: Triple
    entered: float
    exits: Vec  # the time at which it leaves the voxel along each axis
    per_step: Vec  # the reciprocals of the segment's components


@inlined
def _index(state: State, offset: float, count: int) -> int:
    return int(min(max(offset * state.voxel_grid.per_size, 0.0), count - 1.0))


@inlined
def voxel_coordinates(state: State, point: Vec) -> Triple:
    """Return the integer coordinates of the voxel that contains a point."""
    offset, counts = point - state.voxel_grid.lower, state.voxel_grid.counts
    return Triple(
        _index(state, offset.x, counts.x), _index(state, offset.y, counts.y), _index(state, offset.z, counts.z)
    )


@inlined
def voxel_at(state: State, coordinates: Triple) -> Voxel:
    """Return the voxel with these integer coordinates."""
    counts = state.voxel_grid.counts
    return state.voxels[(coordinates.x * counts.y + coordinates.y) * counts.z + coordinates.z]


@inlined
def voxel_of(state: State, point: Vec) -> Voxel:
    """Return the voxel that contains a point."""
    return voxel_at(state, voxel_coordinates(state, point))


@inlined
def faces_in(state: State, voxel: Voxel) -> Rows[VoxelFace]:
    """Return the faces that touch a voxel.

    Most voxels are empty, so this tests the one-byte `room` first, which is more likely to be in the cache than the
    list.
    """
    return between(state.voxel_faces, 0, 0) if voxel.room else voxel.faces


@inlined
def clearance_of(state: State, voxel: Voxel) -> float:
    """Return a lower bound on the distance from any point in a voxel to the nearest face."""
    return max(voxel.room - 1, 0) * (CLEARANCE_UNIT * state.voxel_grid.size)


@inlined
def clearance_at(state: State, point: Vec) -> float:
    """Return a lower bound on the distance from a point to the nearest face."""
    return clearance_of(state, voxel_of(state, point))


@inlined
def clearance_in(state: State, voxel: int) -> float:
    """Return the clearance of the voxel with this index. Without membranes it is infinite, whatever the index."""
    return clearance_of(state, state.voxels[voxel]) if state.setup.meshed else math.inf


@inlined
def is_empty_between(state: State, start: Vec, end: Vec) -> bool:
    """Return whether two points lie in the same or adjacent voxels, and the block that those span has no face."""
    a, b = voxel_coordinates(state, start), voxel_coordinates(state, end)
    is_empty = max(abs(a.x - b.x), abs(a.y - b.y), abs(a.z - b.z)) <= 1
    for corner in range(8):
        coordinates = Triple(a.x if corner & 1 else b.x, a.y if corner & 2 else b.y, a.z if corner & 4 else b.z)
        is_empty &= voxel_at(state, coordinates).room > 0
    return is_empty


@inlined
def _exit(state: State, offset: float, per_step: float, index: int, count: int) -> float:
    """Return the time at which a segment leaves a layer of voxels. It starts at `offset` from the grid's corner."""
    plane = index + (per_step > 0.0)
    is_endless = (abs(per_step) == math.inf) | (plane == 0) | (plane == count)
    return math.inf if is_endless else (plane * state.voxel_grid.size - offset) * per_step


@inlined
def _ray_in(state: State, coordinates: Triple, entered: float, start: Vec, per_step: Vec) -> Ray:
    offset, counts = start - state.voxel_grid.lower, state.voxel_grid.counts
    x = _exit(state, offset.x, per_step.x, coordinates.x, counts.x)
    y = _exit(state, offset.y, per_step.y, coordinates.y, counts.y)
    return Ray(coordinates, entered, Vec(x, y, _exit(state, offset.z, per_step.z, coordinates.z, counts.z)), per_step)


@inlined
def first_voxel(state: State, start: Vec, step: Vec) -> Ray:
    """Start a traversal in the voxel that contains `start`."""
    per_step = Vec(1.0 / step.x, 1.0 / step.y, 1.0 / step.z)
    return _ray_in(state, voxel_coordinates(state, start), 0.0, start, per_step)


@inlined
def time_of_leaving(ray: Ray) -> float:
    """Return the fraction of the segment at which it leaves the current voxel."""
    return min(ray.exits.x, ray.exits.y, ray.exits.z)


@inlined
def next_voxel(state: State, ray: Ray, start: Vec) -> Ray:
    """Advance a traversal to the next voxel. No branch depends on the direction."""
    time, exits, per_step = time_of_leaving(ray), ray.exits, ray.per_step
    x = exits.x == time
    y = (exits.y == time) & (not x)
    z = not (x | y)
    move = Triple(x * (2 * (per_step.x > 0.0) - 1), y * (2 * (per_step.y > 0.0) - 1), z * (2 * (per_step.z > 0.0) - 1))
    return _ray_in(state, ray.coordinates + move, time, start, per_step)
