"""The probability of reacting at a partly absorbing (Robin) boundary, which holds for a step of any length.

With a = √(D·dt), a boundary with the constant κ has the *strength* y = κ·dt/a. A step that is reflected there, and
that covers the distance s along the normal, has the *depth* s/2a. A Brownian path between the same two points that
touches the boundary has reacted with the probability √π·y·erfcx(depth + y). As many steps touch the boundary unseen
as hit it, with the same ends, so a hit that reacts with twice that probability stands for both.
"""

import math

from pyrid_like.engine.jit import inlined, kernel

SQRT_PI = math.sqrt(math.pi)
LARGEST_CONSTANT = 1e30  # nm/ns; stands for an infinite one, so that two of them have a ratio
ASYMPTOTIC_FROM = 25.0
SERIES_UP_TO = 1e-3


@kernel
def erfcx(x: float) -> float:
    """Return the scaled complementary error function exp(x²)·erfc(x), for x ≥ 0."""
    if x < ASYMPTOTIC_FROM:
        return math.exp(x * x) * math.erfc(x)
    small = 0.5 / x / x
    return (1.0 - small * (1.0 - 3.0 * small * (1.0 - 5.0 * small))) / (SQRT_PI * x)


@inlined
def strength_of(constant: float, dt: float, length: float) -> float:
    """Return κ·dt/a for the constant κ and the diffusion length a."""
    return min(constant, LARGEST_CONSTANT) * dt / max(length, 1e-100)


@inlined
def events_per_hit(own: float, total: float, depth: float) -> float:
    """Return the expected number of events for one hit, which exceeds 1 at high strengths.

    `own` is the strength of the reactions that are counted. `total` adds that of their competitors and reverses.
    """
    return 2.0 * SQRT_PI * own * erfcx(depth + total)


@kernel
def escaping_fraction(strength: float) -> float:
    """Return the share of the molecules released during a step that have not reacted again by its end.

    It is also the flux into the boundary in one step from a uniform concentration c, divided by κ·c.
    """
    if strength < SERIES_UP_TO:
        return 1.0 - strength * (4.0 / (3.0 * SQRT_PI) - 0.5 * strength)
    return ((erfcx(strength) - 1.0) / strength + 2.0 / SQRT_PI) / strength
