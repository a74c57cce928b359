"""The random number generator: counter-based Philox4x32-10 (Salmon et al. 2011), and samplers built on it.

A random number depends only on the seed, a code for its purpose and two 64-bit counters. Parallel stages use the step
and an id as counters, so their random numbers do not depend on the threads. `uniform`, `gaussians` and the samplers
that call them advance one stored counter instead. Only code that runs in a fixed order, such as reaction events, may
call those.
"""

import math

import numpy as np

from pyrid_like.engine.jit import (
    bits_of,
    f32,
    float_of,
    inlined,
    int32_to_float,
    kernel,
    routine,
    wrapping_add,
    wrapping_mul,
)
from pyrid_like.engine.linalg import Quat, Vec, cross, normalized, perpendicular, unit
from pyrid_like.engine.state import State

TRANSLATION, ROTATION, ENCOUNTER, REACTION_TIME, SEQUENCE, MEMBRANE, FENCE, OPEN_WALL = range(8)
FIRST_SUBSTEP = 1024  # this purpose and those after it are for the substeps of a rotation
LOW = 0xFFFFFFFF
single = np.float32


@inlined
def philox(key: int, first: int, second: int) -> tuple[int, int, int, int]:
    """Return four random 32-bit integers for a key and two 64-bit counters."""
    a, b, c, d = first & LOW, first >> 32 & LOW, second & LOW, second >> 32 & LOW
    low_key, high_key = key & LOW, key >> 32 & LOW
    for _ in range(10):
        left, right = wrapping_mul(0xD2511F53, a), wrapping_mul(0xCD9E8D57, c)
        a, b, c, d = (right >> 32 & LOW) ^ b ^ low_key, right & LOW, (left >> 32 & LOW) ^ d ^ high_key, left & LOW
        low_key, high_key = (low_key + 0x9E3779B9) & LOW, (high_key + 0xBB67AE85) & LOW
    return a, b, c, d


@inlined
def hash_combine(first: int, second: int) -> int:
    """Combine two counters into one, using the finalizer of SplitMix64."""
    bits = wrapping_mul(first ^ (first >> 30 & 0x3FFFFFFFF), -0x40A7B892E31B1A47)
    bits = wrapping_mul(bits ^ (bits >> 27 & 0x1FFFFFFFFF), -0x6B2FB644ECCEEE15)
    return wrapping_add(bits ^ (bits >> 31 & 0x1FFFFFFFF), second)


@kernel
def keyed_uniform(state: State, purpose: int, first: int, second: int) -> float:
    """Return the uniform random number in the open interval (0, 1) for this purpose and these two counters."""
    high, low, _, _ = philox(state.setup.key ^ purpose, first, second)
    return ((high << 20 | low >> 12) + 0.5) * 2.0**-52


@inlined
def splitmix_uniform(seed: int, counter: int) -> float:
    """Return the uniform random number in (0, 1) at this position of the SplitMix64 stream with this seed.

    It takes a fraction of the time of `keyed_uniform`. The seed must itself be random.
    """
    bits = hash_combine(wrapping_add(seed, wrapping_mul(counter, -0x61C8864680B583EB)), 0)
    return ((bits >> 12 & 0xFFFFFFFFFFFFF) + 0.5) * 2.0**-52


@inlined
def _logarithm(number: f32) -> f32:
    """Return the natural logarithm in single precision.

    It uses only arithmetic, so that loops over it vectorize: ln m = 2·artanh((m − 1)/(m + 1)).
    """
    # The casts keep SIMD lanes at 32 bits.
    octave = bits_of(float_of(bits_of(number) - bits_of(single(math.sqrt(0.5))))) >> 23
    mantissa = float_of(bits_of(number) - (octave << 23))
    ratio = (mantissa - single(1)) / (mantissa + single(1))
    square = ratio * ratio
    series = single(2) + square * (single(2 / 3) + square * (single(2 / 5) + square * single(2 / 7)))
    return int32_to_float(octave) * single(math.log(2.0)) + ratio * series


@inlined
def gaussian_pair(first: int, second: int) -> tuple[f32, f32]:
    """Turn two random 32-bit integers into two standard normal numbers by the Box–Muller transform.

    The results have single precision, and reach at most 6.6 standard deviations.
    """
    fraction = (int32_to_float(first >> 1 & 0x7FFFFFFF) + single(0.5)) * single(2.0**-31)
    radius = np.sqrt(abs(single(2) * _logarithm(fraction)))
    angle = int32_to_float(second) * single(math.pi * 2.0**-32)  # −π/2 to π/2; an unused bit sets the cosine's sign
    s = angle * angle
    sine = single(1 / 120) - s * (single(1 / 5040) - s * (single(1 / 362880) - s * single(1 / 39916800)))
    sine = angle * (single(1) - s * (single(1 / 6) - s * sine))
    cosine = single(1 / 720) - s * (single(1 / 40320) - s * (single(1 / 3628800) - s * single(1 / 479001600)))
    cosine = single(1) - s * (single(1 / 2) - s * (single(1 / 24) - s * cosine))
    return (radius if first & 1 else -radius) * cosine, radius * sine


@routine
def uniform(state: State) -> float:
    """Return the next uniform random number in (0, 1) of the sequential stream."""
    state.counters.rng_counter += 1
    return keyed_uniform(state, SEQUENCE, state.counters.rng_counter, 0)


@kernel
def exponential(state: State) -> float:
    """Return an exponentially distributed random number with mean 1, from the sequential stream."""
    return -math.log(uniform(state))


@routine
def gaussians(state: State) -> Vec:
    """Return three standard normal random numbers from the sequential stream."""
    state.counters.rng_counter += 1
    a, b, c, d = philox(state.setup.key ^ SEQUENCE, state.counters.rng_counter, 0)
    x, y = gaussian_pair(a, b)
    return Vec(x, y, gaussian_pair(c, d)[0])


@kernel
def random_in_ball(state: State, radius: float) -> Vec:
    """Return a uniformly distributed point in a ball about the origin."""
    return unit(gaussians(state)) * (radius * uniform(state) ** (1 / 3))


@kernel
def random_in_disk(state: State, radius: float, normal: Vec) -> Vec:
    """Return a uniformly distributed point in a disk about the origin with this unit normal."""
    angle, distance = 2 * math.pi * uniform(state), radius * math.sqrt(uniform(state))
    first = perpendicular(normal)
    return first * (distance * math.cos(angle)) + cross(normal, first) * (distance * math.sin(angle))


@kernel
def random_orientation(state: State) -> Quat:
    """Return a uniformly distributed rotation."""
    vector = gaussians(state)
    return normalized(Quat(gaussians(state).x, vector.x, vector.y, vector.z))
