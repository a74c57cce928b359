"""Diffusion that depends on the place: the zone of a molecule, and crossing the border between two zones."""

import math

from pyrid_like.engine.jit import inlined, kernel
from pyrid_like.engine.mesh.robin import events_per_hit, strength_of
from pyrid_like.engine.state import State
from pyrid_like.engine.state.geometry import Face
from pyrid_like.engine.state.parameters import Species


@inlined
def scale_in(species: Species, face: Face, compartment: int) -> float:
    """Return the factor on a species' random displacement on a face or, without one, in a compartment."""
    return species.zones[face.zone if face else compartment].scale if len(species.zones) else 1.0


@inlined
def is_fenced_off(species: Species, first: Face, second: Face) -> bool:
    """Return whether a fence of this species separates two faces. None separates a face from a volume."""
    if len(species.zones) == 0 or not (first and second):
        return False
    return species.zones[first.zone].enclosure != species.zones[second.zone].enclosure


@kernel
def crossing_probability(
    state: State, species: Species, face: Face, other: Face, extent: float, length: float
) -> float:
    """Return the probability that a step which meets the border between two zones crosses it.

    `extent` is the length of the whole step along the normal of the border, and `length` is √(D·dt) along it. A border
    without a fence has infinite permeabilities. Where one direction would need a probability above 1, both are lowered
    by the same factor, which keeps the equilibrium exact.
    """
    here, there, dt = species.zones[face.zone], species.zones[other.zone], state.setup.dt
    forward, backward = math.inf, math.inf
    for border in here.borders:
        if border.zone == other.zone:
            forward, backward = border.forward, border.backward
    if forward == 0.0 or there.scale == 0.0 or length == 0.0:
        return 0.0
    own, reverse = strength_of(forward, dt, length), strength_of(backward, dt, length * there.scale / here.scale)
    return min(events_per_hit(own, own + reverse, extent / (2.0 * length)), own / max(own, reverse))
