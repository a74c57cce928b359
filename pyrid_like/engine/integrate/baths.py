"""Influx through open walls from a bath at fixed concentration c.

In one step, Poisson(c·A·√(D·dt/π)) molecules cross a wall of area A. Each gets a uniform crossing point and a full
displacement conditioned on crossing, and is traced along a uniform fraction of that displacement. This is exact at the
edges of the box and next to membranes too. The dependence on orientation and compartment is handled by thinning:
candidates are drawn at the highest rate, and some are rejected.
"""

import math

from pyrid_like.engine.box import is_permitted, random_point
from pyrid_like.engine.jit import kernel, routine
from pyrid_like.engine.linalg import (
    Quat,
    Triple,
    Vec,
    along,
    combine,
    dot,
    project_on_plane,
    rotate,
    rotated_tensor,
    shortest_arc,
    unit,
    zero,
)
from pyrid_like.engine.mesh.ray_cast import locate
from pyrid_like.engine.mesh.surface_step import Walker, trace_surface_diffusion, upright
from pyrid_like.engine.mesh.tracing import ABSORBED, FAILED, TraceResult
from pyrid_like.engine.mesh.volume_step import trace_volume_step
from pyrid_like.engine.mesh.zones import scale_in
from pyrid_like.engine.particles.molecules import has_room_for
from pyrid_like.engine.particles.transaction import MAX_TRIES, NEW_ID, begin, commit, create, has_overlap, undo
from pyrid_like.engine.rng import exponential, gaussians, random_orientation, uniform
from pyrid_like.engine.state import State
from pyrid_like.engine.state.parameters import Bath
from pyrid_like.engine.state.particles import Pose
from pyrid_like.engine.time_courses import step_factor


@kernel
def _sample_entry_pose(state: State, bath: Bath) -> tuple[Pose, Vec]:
    """Return a uniformly distributed pose on the bath's wall, and the unit vector that points into the box."""
    point, element = random_point(state, bath.domain)
    orientation = random_orientation(state)
    if element:
        face = element.face
        pose = Pose(point, Triple(0, 0, 0), upright(orientation, face, point), face, face.compartment)
        return pose, unit(face.gradients[element.edge])
    compartment = locate(state, point) if state.setup.meshed else 0
    inward = along(bath.wall // 2, 1.0 - 2.0 * (bath.wall % 2))
    return Pose(point, Triple(0, 0, 0), orientation, state.faces.none, compartment), inward


@kernel
def _frame(pose: Pose) -> Quat:
    q = pose.orientation
    return shortest_arc(rotate(q, along(2, 1.0)), pose.face.normal) * q if pose.face else q


@kernel
def _sample_entry(state: State, bath: Bath) -> TraceResult:
    """Draw and trace one candidate. The outcome is ABSORBED if thinning rejects it."""
    (pose, inward), species = _sample_entry_pose(state, bath), bath.species
    frame = _frame(pose)
    diffusion = rotated_tensor(frame, (species.surface_diffusion if pose.face else species.diffusion).translation)
    mobility, scale = dot(inward, diffusion @ inward), scale_in(species, pose.face, pose.compartment)
    if not is_permitted(bath.region_filter, pose) or uniform(state) ** 2 * bath.fastest >= mobility * scale**2:
        return TraceResult(pose, ABSORBED, zero())
    noise = species.surface_noise if pose.face else species.noise
    free = rotate(frame, noise.translation @ gaussians(state) + combine(noise.coupling, gaussians(state)))
    depth = math.sqrt(4.0 * mobility * state.setup.dt * exponential(state))
    fraction = uniform(state)
    step = (free + (diffusion @ inward) * ((depth - dot(free, inward)) / mobility)) * (fraction * scale)
    if pose.face:
        walker = Walker(species, -state.counters.rng_counter, fraction)  # no molecule has a negative id
        return trace_surface_diffusion(state, pose, project_on_plane(step, pose.face.normal), diffusion, True, walker)
    return trace_volume_step(state, pose, step, diffusion)


@kernel
def _admit(state: State, bath: Bath) -> None:
    """Try to insert one molecule. A candidate that lands high on a diverging potential is drawn again."""
    traced = _sample_entry(state, bath)
    if traced.outcome == ABSORBED:
        return
    for _ in range(MAX_TRIES):
        if traced.outcome != FAILED and traced.outcome != ABSORBED:
            begin(state, False)
            create(state, bath.species, traced.pose, NEW_ID)
            if not has_overlap(state, 0):
                commit(state, state.counters.now)
                return
            undo(state, 0)
        traced = _sample_entry(state, bath)
    state.counters.refused_entries += 1


@routine
def admit_from_baths(state: State) -> None:
    """Insert the molecules that enter from all baths during this step."""
    for bath in state.baths:
        expected = bath.concentration * bath.domain.measure * math.sqrt(bath.fastest * state.setup.dt / math.pi)
        expected = expected * step_factor(bath.variation) - exponential(state)
        while expected > 0.0 and has_room_for(state, 1):
            _admit(state, bath)
            expected -= exponential(state)
