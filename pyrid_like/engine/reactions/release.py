"""Releasing a molecule from a membrane, as the exact reverse of a reaction with that bare membrane.

The molecule takes a step that is weighted as those which react there are, and goes a uniform fraction of it. A release
that would have reacted again within the same step does not happen. The density then stays flat up to the membrane, and
the equilibrium holds, at any time step.
"""

import math

from pyrid_like.codes import Fate, Side
from pyrid_like.engine.box import pose_of
from pyrid_like.engine.jit import kernel, routine
from pyrid_like.engine.linalg import Vec, combine, dot, rotate
from pyrid_like.engine.mesh.last_step import reflection_tensor
from pyrid_like.engine.mesh.robin import erfcx, escaping_fraction
from pyrid_like.engine.mesh.sides import exposed_face
from pyrid_like.engine.mesh.tracing import MAX_SEGMENTS, REFLECTED
from pyrid_like.engine.mesh.volume_step import Contact, trace_to_membrane, trace_volume_step
from pyrid_like.engine.mesh.zones import scale_in
from pyrid_like.engine.particles.transaction import carry
from pyrid_like.engine.reactions.boundary_rules import (
    acts_at,
    can_react,
    choices_on,
    diffusion_length,
    exchange_strength,
    expected_events,
    reflected_at,
    rule_strength,
)
from pyrid_like.engine.rng import exponential, gaussians, uniform
from pyrid_like.engine.state import State
from pyrid_like.engine.state.parameters import Rule, Species
from pyrid_like.engine.state.particles import Molecule, Pose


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
def _reacts_again(state: State, molecule: Molecule, start: Pose, step: Vec, remaining: float) -> bool:
    """Draw whether the last part of a step reacts at a further hit, as it can where a membrane is concave.

    A reversible crossing does not count, since in equilibrium as many molecules come back.
    """
    species = molecule.species
    for _ in range(MAX_SEGMENTS):
        contact = trace_to_membrane(state, start, step, reflection_tensor(species, start.orientation))
        remaining *= contact.remaining
        if not (contact.pose.face and remaining > 0.0):
            break
        if uniform(state) < expected_events(state, molecule, Contact(contact.pose, contact.rest, remaining))[1]:
            return True
        start, step = reflected_at(state, species, contact)
    return False


@kernel
def _undoes(other: Rule, rule: Rule) -> bool:
    """Return whether a boundary reaction of the molecule that a rule releases is the reverse of that rule."""
    reactant = other.reactants[0]
    if len(rule.reactants) == 0:
        return reactant.fate == Fate.VANISH
    return reactant.new_side == Side.SURFACE and reactant.new_species == rule.reactants[0].species


@kernel
def _recapture(state: State, rule: Rule, molecule: Molecule, pose: Pose, side: int, length: float) -> float:
    """Return the strength with which a released molecule is taken up again, or 0 if nothing there reverses the rule."""
    total, is_reversed = 0.0, False
    for choice in choices_on(molecule.species, pose.face):
        other = choice.rule
        is_own = other == rule.other_direction  # its topology type is only set once the event is over
        applies = acts_at(state, other, pose, side) if is_own else can_react(state, other, molecule, pose, side)
        if applies and exchange_strength(state, other, pose, length) == 0.0:
            total += rule_strength(state, other, length)
            is_reversed |= _undoes(other, rule) and rule_strength(state, other, length) > 0.0
    return total if is_reversed else 0.0


@routine
def release(state: State, rule: Rule, molecule: Molecule, origin: Pose, side: int) -> bool:
    """Move a molecule into the volume, after an event has lifted it off a membrane at `origin`.

    Returns False if the event must be undone. Where no reaction reverses the rule, the molecule stays at the membrane.
    """
    species, start = molecule.species, pose_of(molecule)
    normal = origin.face.normal * (1.0 if side == Side.OUT else -1.0)
    length = diffusion_length(state, species, start, normal)
    if length == 0.0:
        return not (rule.balanced or rule.is_clamp)
    contact = Pose(origin.position, origin.image, start.orientation, origin.face, start.compartment)
    strength = _recapture(state, rule, molecule, contact, side, length)
    if strength == 0.0:
        return True
    share = length / math.sqrt(species.fastest * state.setup.dt) if rule.is_clamp else escaping_fraction(strength)
    is_hidden = exposed_face(state, origin.face, side, origin.position, start.compartment) != origin.face
    if is_hidden or not uniform(state) < share:
        return False
    step = _random_step(state, species, start, normal, 2.0 * length * _random_depth(state, strength))
    fraction = uniform(state)
    if _reacts_again(state, molecule, start, step * fraction, fraction):
        return False
    traced = trace_volume_step(state, start, step * fraction, reflection_tensor(species, start.orientation))
    if traced.outcome <= REFLECTED:
        carry(state, molecule, traced.pose)
    return traced.outcome <= REFLECTED
