"""Geodesic steps on a membrane.

A step runs straight across each triangle, and over each edge as if the two faces were unfolded into a plane.
"""

import math

from pyrid_like.codes import FREE_EDGE
from pyrid_like.engine.jit import inlined, kernel, routine, value
from pyrid_like.engine.linalg import (
    Mat,
    Quat,
    Vec,
    along,
    combine,
    cross,
    dot,
    int_along,
    norm,
    normalized,
    project_on_plane,
    rotate,
    shortest_arc,
    unit,
    zero,
)
from pyrid_like.engine.mesh.closest_point import offset_from_edge
from pyrid_like.engine.mesh.last_step import diffusivity_along
from pyrid_like.engine.mesh.ray_cast import barycentric
from pyrid_like.engine.mesh.tracing import ABSORBED, ARRIVED, FAILED, MAX_SEGMENTS, REFLECTED, TraceResult, reflection
from pyrid_like.engine.mesh.zones import crossing_probability
from pyrid_like.engine.rng import FENCE, hash_combine, keyed_uniform
from pyrid_like.engine.state import State
from pyrid_like.engine.state.geometry import OPEN, PERIODIC, REFLECTIVE, Cut, Face
from pyrid_like.engine.state.parameters import Species
from pyrid_like.engine.state.particles import Pose

SAME_DIRECTION = 1e-9  # unit vectors that differ by less than this are equal but for rounding


@kernel
def normal_at(face: Face, point: Vec) -> Vec:
    """Return the unit normal at a point, interpolated between the corners so that it is continuous across faces."""
    return unit(combine(face.corner_normals, barycentric(face, point)))


@kernel
def upright(orientation: Quat, face: Face, point: Vec) -> Quat:
    """Return the orientation after the smallest rotation that aligns the body's z axis with the surface normal."""
    return normalized(shortest_arc(rotate(orientation, along(2, 1.0)), normal_at(face, point)) * orientation)


@kernel
def force_of_tilt(face: Face, point: Vec, torque: Vec) -> Vec:
    """Return the tangential force that a torque exerts on a body that stays aligned with the normal N.

    The body rotates by N × dN as it moves, so a torque τ does the work (τ × N)·dN.
    """
    blend = combine(face.corner_normals, barycentric(face, point))
    lever = cross(torque, blend) * (1.0 / dot(blend, blend))
    return combine(face.gradients, face.corner_normals @ lever)


@inlined
def _exit(face: Face, point: Vec, step: Vec) -> tuple[float, int]:
    """Return the fraction of a step at which it leaves its face, and the edge that it crosses."""
    weights, growth = barycentric(face, point), face.gradients @ step
    x = max(weights.x, 0.0) / -growth.x if growth.x < 0.0 else math.inf
    y = max(weights.y, 0.0) / -growth.y if growth.y < 0.0 else math.inf
    z = max(weights.z, 0.0) / -growth.z if growth.z < 0.0 else math.inf
    time = min(x, y, z)
    return time, 0 if x == time else 1 if y == time else 2


@inlined
def _unfolded(step: Vec, face: Face, edge: int, other: Face, other_edge: int) -> Vec:
    # Both point away from the shared edge.
    before, after = unit(face.gradients[edge]), unit(other.gradients[other_edge])
    return project_on_plane(step - (before + after) * dot(step, before), other.normal)


@kernel
def _opposite_cut(state: State, wall: int, compartment: int, point: Vec) -> Cut:
    best, least = state.cuts.none, math.inf
    for cut in state.walls[wall ^ 1].cuts:
        distance = norm(offset_from_edge(cut.face, cut.edge, point))
        if cut.face.compartment == compartment and distance < least:
            best, least = cut, distance
    return best


@kernel
def reflect_at_edge(
    face: Face, edge: int, step: Vec, first: Face, heading: Vec, diffusion: Mat
) -> tuple[Vec, Vec, Vec]:
    """Reflect the rest of a step at an edge of a face. Return the new step, the new heading, and the impulse.

    The tensor `diffusion` holds in the plane of the `first` face of the path, so the reflection is computed with the
    path unfolded into that plane. `heading` is the direction of the step there, and the impulse lies there too.
    """
    normal, forward, ahead = unit(face.gradients[edge]), unit(step), unit(heading)
    is_identity = diffusion.x.x == 1.0 and diffusion.y.y == 1.0 and diffusion.z.z == 1.0
    if is_identity or norm(face.normal - first.normal) + norm(forward - ahead) < SAME_DIRECTION:
        impulse = reflection(step, normal, diffusion)
        step += project_on_plane(diffusion @ impulse, face.normal)
        return step, step, impulse
    sideways, aside = cross(face.normal, forward), cross(first.normal, ahead)
    impulse = reflection(ahead * norm(step), ahead * dot(normal, forward) + aside * dot(normal, sideways), diffusion)
    heading = project_on_plane(ahead * norm(step) + diffusion @ impulse, first.normal)
    return forward * dot(heading, ahead) + sideways * dot(heading, aside), heading, impulse


@value
class Walker:
    """A molecule whose Brownian step obeys the fences and zones of its species."""

    species: Species  # none for a displacement that ignores them
    stream: int  # the counter of its random numbers in this step
    fraction: float  # of a whole step


@routine
def _crosses(state: State, walker: Walker, pose: Pose, other: Face, normal: Vec, extent: float, segment: int) -> bool:
    """Draw whether a Brownian step passes from one zone into the next, at the end of this segment."""
    draw = keyed_uniform(state, FENCE, state.counters.step, hash_combine(walker.stream, segment))
    length = math.sqrt(diffusivity_along(walker.species, pose, normal) * state.setup.dt)
    return draw < crossing_probability(state, walker.species, pose.face, other, extent, length)


@inlined
def _trace(state: State, start: Pose, step: Vec, diffusion: Mat, oriented: bool, walker: Walker) -> TraceResult:
    point, image, orientation, face, outcome = start.position, start.image, start.orientation, start.face, ARRIVED
    impulse, heading, remaining = zero(), step, walker.fraction
    for segment in range(MAX_SEGMENTS):
        time, edge = _exit(face, point, step)
        point += step * min(time, 1.0)
        if oriented:
            orientation = upright(orientation, face, point)
        if time >= 1.0:
            return TraceResult(Pose(point, image, orientation, face, start.compartment), outcome, impulse)
        step, remaining = step * (1.0 - time), remaining * (1.0 - time)
        other, other_edge, entry, entry_image = state.faces[face.neighbors[edge]], face.edges[edge], point, image
        if not other:
            wall = -1 - other.index
            axis, sign = min(wall // 2, 2), 2 * (wall % 2) - 1
            boundary = REFLECTIVE if other.index == FREE_EDGE else state.box.cuts[axis]
            if boundary == OPEN:
                return TraceResult(start, ABSORBED, zero())
            across = point - along(axis, sign * state.box.period[axis])
            cut = _opposite_cut(state, wall, face.compartment, across) if boundary == PERIODIC else state.cuts.none
            if cut:
                other, other_edge, entry_image = cut.face, cut.edge, image + int_along(axis, sign)
                entry = across - offset_from_edge(other, other_edge, across)
        if walker.species and other and other.zone != face.zone:
            pose, normal = Pose(point, image, orientation, face, start.compartment), unit(face.gradients[edge])
            if _crosses(state, walker, pose, other, normal, abs(dot(step, normal)) / remaining, segment):
                step *= walker.species.zones[other.zone].scale / walker.species.zones[face.zone].scale
            else:
                other = state.faces.none
        if not other:
            step, heading, reflected = reflect_at_edge(face, edge, step, start.face, heading, diffusion)
            impulse, outcome = impulse + reflected, REFLECTED
            continue
        step, face, image = _unfolded(step, face, edge, other, other_edge), other, entry_image
        point = entry - face.normal * dot(face.normal, entry - face.corner)
    return TraceResult(start, FAILED, zero())


@routine
def trace_surface_step(state: State, start: Pose, step: Vec, diffusion: Mat, oriented: bool) -> TraceResult:
    """Move a pose along its membrane by a step that lies in the plane of its face. Fences are ignored.

    `diffusion` is the lab-frame tensor, used for reflections where a wall cuts the membrane and at the free edges of a
    sheet. If `oriented`, the orientation follows the normal.
    """
    return _trace(state, start, step, diffusion, oriented, Walker(state.species.none, 0, 1.0))


@routine
def _trace_through_zones(
    state: State, start: Pose, step: Vec, diffusion: Mat, oriented: bool, walker: Walker
) -> TraceResult:
    return _trace(state, start, step, diffusion, oriented, walker)


@inlined
def trace_surface_diffusion(
    state: State, start: Pose, step: Vec, diffusion: Mat, oriented: bool, walker: Walker
) -> TraceResult:
    """Do as `trace_surface_step` for a Brownian step, which obeys the fences and zones of its species."""
    if len(walker.species.zones):
        return _trace_through_zones(state, start, step, diffusion, oriented, walker)
    return trace_surface_step(state, start, step, diffusion, oriented)
