"""Hot loops work through a batch of rows in several short passes, with scratch space on the stack.

A processor overlaps many rounds of a short loop but few of a long one, and a pass of arithmetic alone becomes vector
instructions. No pass stores to a place that depends on its own result, which would hold up the next round's loads.
"""

from pyrid_like.engine.jit import f32, inlined, lowest_bit, signs_of, wrapped_sum
from pyrid_like.engine.vectors import Fixed, Quat, Vec

BATCH = 512  # a multiple of 64
COLUMN = BATCH + 16  # from one component to the next. A power of two would put them all in one set of the cache.
VECTORS, QUATERNIONS = 3 * COLUMN, 4 * COLUMN
CACHED = 30_000  # beyond this many sites, it pays to fetch those of the next batch ahead


@inlined
def stash(vectors: list[float], place: int, vector: Vec) -> None:
    vectors[place], vectors[COLUMN + place], vectors[2 * COLUMN + place] = vector.x, vector.y, vector.z


@inlined
def fetch(vectors: list[float], place: int) -> Vec:
    return Vec(vectors[place], vectors[COLUMN + place], vectors[2 * COLUMN + place])


@inlined
def fetch_floats(vectors: list[f32], place: int) -> Vec:
    """Likewise from single precision."""
    return Vec(vectors[place], vectors[COLUMN + place], vectors[2 * COLUMN + place])


@inlined
def stash_fixed(vectors: list[int], place: int, vector: Fixed) -> None:
    vectors[place], vectors[COLUMN + place], vectors[2 * COLUMN + place] = vector.x, vector.y, vector.z


@inlined
def fetch_fixed(vectors: list[int], place: int) -> Fixed:
    return Fixed(vectors[place], vectors[COLUMN + place], vectors[2 * COLUMN + place])


@inlined
def stash_turn(turns: list[float], place: int, q: Quat) -> None:
    stash(turns, place, Vec(q.x, q.y, q.z))
    turns[VECTORS + place] = q.w


@inlined
def fetch_turn(turns: list[float], place: int) -> Quat:
    return Quat(turns[VECTORS + place], turns[place], turns[COLUMN + place], turns[2 * COLUMN + place])


@inlined
def pick(numbers: list[f32], length: int, places: list[int]) -> int:
    """List the places of the negative numbers, and give how many there are."""
    count = 0
    for first in range(0, length, 64):
        signs = signs_of(numbers, first) & (-1 if length - first >= 64 else ~(-1 << (length - first)))
        while signs:
            places[count], count, signs = first + lowest_bit(signs), count + 1, signs & wrapped_sum(signs, -1)
    return count
