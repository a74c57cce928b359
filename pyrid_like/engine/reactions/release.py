"""Releasing a molecule from a membrane, as the exact reverse of a reaction with that bare membrane.

The molecule takes a step that is weighted as those which react there are, and goes a uniform fraction of it. A release
that would have reacted again within the same step does not happen. The density then stays flat up to the membrane, and
the equilibrium holds, at any time step.
"""

import math

from pyrid_like.codes import Side
from pyrid_like.engine.box import with_orientation
from pyrid_like.engine.jit import kernel, routine
from pyrid_like.engine.linalg import Vec, combine, dot, rotate, zero
from pyrid_like.engine.mesh.last_step import reflection_tensor
from pyrid_like.engine.mesh.robin import erfcx, escaping_fraction
from pyrid_like.engine.mesh.sides import lifted
from pyrid_like.engine.mesh.tracing import FAILED, MAX_SEGMENTS, TraceResult
from pyrid_like.engine.mesh.volume_step import Contact, trace_to_membrane, trace_volume_step
from pyrid_like.engine.mesh.zones import scale_in
from pyrid_like.engine.reactions.boundary_rules import diffusion_length, expected_events, reflected_at, strength_at
from pyrid_like.engine.rng import exponential, gaussians, random_orientation, uniform
from pyrid_like.engine.state import State
from pyrid_like.engine.state.parameters import Rule, Species
from pyrid_like.engine.state.particles import Pose


@kernel
def clamp_flux(state: State, species: Species) -> float:
    """Return the attempts of a clamp per area, time and concentration: twice the one-way flux through a plane."""
    return 2.0 * math.sqrt(species.fastest / (math.pi * state.setup.dt))


@kernel
def _random_depth(state: State, strength: float) -> float:
    """Draw the depth of a step from those that hit a membrane, weighted by their chance to react there."""
    while True:
        depth = math.sqrt(exponential(state))
        if uniform(state) * erfcx(strength) <= erfcx(depth + strength):
            return depth


@kernel
def _random_step(state: State, species: Species, start: Pose, normal: Vec, extent: float) -> Vec:
    """Draw a Brownian step, given its extent along a normal."""
    noise, scale = species.noise, scale_in(species, start.face, start.compartment)
    free = noise.translation @ gaussians(state) + combine(noise.coupling, gaussians(state))
    free = rotate(start.orientation, free) * scale if species.oriented else gaussians(state) * (species.spread * scale)
    response = reflection_tensor(species, start.orientation) @ normal
    return free + response * ((extent - dot(free, normal)) / dot(response, normal))


@kernel
def _reacts_again(state: State, species: Species, start: Pose, step: Vec, remaining: float) -> bool:
    """Draw whether the last part of a step reacts at a further hit, as it can where a membrane is concave."""
    for _ in range(MAX_SEGMENTS):
        contact = trace_to_membrane(state, start, step, reflection_tensor(species, start.orientation))
        remaining *= contact.remaining
        if not (contact.pose.face and remaining > 0.0):
            break
        if uniform(state) < expected_events(state, species, Contact(contact.pose, contact.rest, remaining)):
            return True
        start, step = reflected_at(state, species, contact)
    return False


@routine
def release(state: State, rule: Rule, species: Species, origin: Pose, side: int) -> TraceResult:
    """Move a molecule from a pose on a membrane into the volume on one side. The outcome is FAILED if it stays."""
    start = lifted(state, origin, side)
    if side == Side.OUT and start.compartment == origin.compartment:  # the membrane touches itself here
        return TraceResult(origin, FAILED, zero())
    if species.oriented:
        start = with_orientation(start, random_orientation(state))
    normal = origin.face.normal * (1.0 if side == Side.OUT else -1.0)
    length = diffusion_length(state, species, start, normal)
    strength = strength_at(state, species, origin, side, length)[0]
    share = length / math.sqrt(species.fastest * state.setup.dt) if rule.is_clamp else escaping_fraction(strength)
    if not (length > 0.0 and uniform(state) < share):
        return TraceResult(origin, FAILED, zero())
    step = _random_step(state, species, start, normal, 2.0 * length * _random_depth(state, strength))
    fraction = uniform(state)
    if _reacts_again(state, species, start, step * fraction, fraction):
        return TraceResult(origin, FAILED, zero())
    return trace_volume_step(state, start, step * fraction, reflection_tensor(species, start.orientation))
