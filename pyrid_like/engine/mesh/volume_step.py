"""Steps through a volume. The molecule's center is traced and reflects off membranes and walls, so it cannot tunnel."""

import math

from pyrid_like.engine.box import clamped, images_of, in_box, wrapped
from pyrid_like.engine.jit import inlined, kernel, routine, value
from pyrid_like.engine.linalg import Mat, Vec, along, identity, int_along, norm, project_on_plane, unit, zero
from pyrid_like.engine.mesh.ray_cast import Hit, cast_ray, locate
from pyrid_like.engine.mesh.sides import exposed_face, side_of
from pyrid_like.engine.mesh.surface_step import trace_surface_step
from pyrid_like.engine.mesh.tracing import ABSORBED, ARRIVED, FAILED, MAX_SEGMENTS, REFLECTED, TraceResult, reflection
from pyrid_like.engine.state import State
from pyrid_like.engine.state.geometry import OPEN, PERIODIC
from pyrid_like.engine.state.particles import Pose

MAX_IDLE_SEGMENTS = 100  # consecutive reflections without progress, as in a crack between two faces


@value
class Contact:
    """The place where a step hits a membrane."""

    pose: Pose  # its face is none if the step hits nothing; its compartment is the volume that the step is in
    rest: Vec  # the part of the step that lies beyond the hit
    remaining: float  # the same, as a fraction of the step


@inlined
def _first_wall(state: State, point: Vec, step: Vec) -> tuple[float, int]:
    """Return the fraction of a step at which it first meets a wall of the box, and that wall's axis.

    Without membranes, periodic boundaries are ignored here and the position is wrapped at the end.
    """
    box, first, first_axis = state.box, math.inf, 0
    if in_box(state, point + step):
        return first, first_axis
    for axis in range(3):
        if step[axis] != 0.0 and (state.setup.meshed or box.boundary[axis] != PERIODIC):
            time = max(((box.upper if step[axis] > 0.0 else box.lower)[axis] - point[axis]) / step[axis], 0.0)
            if time < first:
                first, first_axis = time, axis
    return first, first_axis


@inlined
def _trace(state: State, start: Pose, step: Vec, diffusion: Mat, stops: bool) -> tuple[TraceResult, Vec, float]:
    """Trace a step, and also return what is left of it, as a vector and as a fraction.

    With `stops`, the trace ends on the first face that it hits.
    """
    remaining = 1.0
    box, point, image, impulse, outcome, idle = state.box, start.position, start.image, zero(), ARRIVED, 0
    for _ in range(MAX_SEGMENTS):
        time, axis = _first_wall(state, point, step)
        segment = min(time, 1.0)
        hit = cast_ray(state, point, step * segment) if state.setup.meshed else Hit(1.0, state.faces.none)
        point, step = point + step * (segment * hit.time), step * (1.0 - segment * hit.time)
        remaining *= 1.0 - segment * hit.time
        if stops and hit.face:
            face = exposed_face(state, hit.face, side_of(hit.face, -step), point, start.compartment)
            pose = Pose(point, image, start.orientation, face, start.compartment)
            return TraceResult(pose, REFLECTED, impulse), step, remaining
        idle = idle + 1 if segment * hit.time == 0.0 else 0
        if idle > MAX_IDLE_SEGMENTS:
            break
        if not hit.face and time >= 1.0:
            if not (state.setup.meshed or in_box(state, point)):
                point, image = wrapped(state, point), image + images_of(state, point)
            pose = Pose(clamped(point, box.lower, box.upper), image, start.orientation, start.face, start.compartment)
            return TraceResult(pose, outcome, impulse), zero(), 0.0
        if not hit.face and box.boundary[axis] == OPEN:
            return TraceResult(start, ABSORBED, impulse), zero(), 0.0
        if not hit.face and box.boundary[axis] == PERIODIC:
            sign = 1 if step[axis] > 0.0 else -1
            across = point - along(axis, sign * box.period[axis])
            if locate(state, across) == start.compartment:  # otherwise the compartment ends here: reflect
                point, image = across, image + int_along(axis, sign)
                continue
        reflected = reflection(step, hit.face.normal if hit.face else along(axis, 1.0), diffusion)
        step, impulse, outcome = step + diffusion @ reflected, impulse + reflected, REFLECTED
    return TraceResult(start, FAILED, zero()), zero(), 0.0


@routine
def trace_volume_step(state: State, start: Pose, step: Vec, diffusion: Mat) -> TraceResult:
    """Move a pose through its compartment by a step, with reflections.

    `diffusion` is the lab-frame tensor. Its overall scale does not affect the path.
    """
    return _trace(state, start, step, diffusion, False)[0]


@routine
def trace_to_membrane(state: State, start: Pose, step: Vec, diffusion: Mat) -> Contact:
    """Follow the path of `trace_volume_step` up to the first membrane that it hits."""
    traced, rest, remaining = _trace(state, start, step, diffusion, True)
    return Contact(traced.pose, rest, remaining)


@kernel
def trace_step(state: State, start: Pose, step: Vec) -> TraceResult:
    """Move a pose through its volume or along its membrane, with mirror reflections."""
    if start.face:
        return trace_surface_step(
            state, start, unit(project_on_plane(step, start.face.normal)) * norm(step), identity(), True
        )
    return trace_volume_step(state, start, step, identity())
