"""The sites by which beads are listed.

While every bead is within its budget of its site's anchor, two beads in range have anchors within the range plus both
budgets. The lists are only a filter: what passes is measured again in double precision, so they never change a result.
"""

import numpy as np

from pyrid_like.engine.jit import (
    append,
    f32,
    inlined,
    kernel,
    nearest_low_bits,
    product,
    wrapped_float,
    wrapped_sum,
)
from pyrid_like.engine.space import position_of
from pyrid_like.engine.state import State
from pyrid_like.engine.state.matter import Bead
from pyrid_like.engine.state.scratch import Cell, Level, Scale
from pyrid_like.engine.vectors import Triple, Vec, norm, times

LOW = 0xFFFFFFFF
BITS = 21
FIELD = (1 << BITS) - 1
GRAIN = 1 << (32 - BITS)  # one step of a field, as a 32-bit fraction


@inlined
def point_at(state: State, position: Vec) -> int:
    """Three 21-bit fractions of the grid's span in one word, so that one subtraction gives the nearest image."""
    units = times(position - state.grid.origin, state.grid.per_length)
    x, y, z = nearest_low_bits(units.x) & FIELD, nearest_low_bits(units.y) & FIELD, nearest_low_bits(units.z)
    return x << 1 | y << (BITS + 1) | z << (2 * BITS + 1)


@inlined
def fractions(point: int) -> Triple:
    """As 32-bit fractions. What is left of the lower fields is less than a grain."""
    return Triple(point << (31 - BITS) & LOW, point >> (2 * BITS - 31) & LOW, point >> 32 & LOW)


@inlined
def difference(first: int, second: int) -> int:
    return wrapped_sum(first, product(second, -1))


@inlined
def square(step: int, scale: Scale) -> f32:
    """The squared length of a difference."""
    parts = fractions(step)
    x, y, z = wrapped_float(parts.x) * scale.x, wrapped_float(parts.y) * scale.y, wrapped_float(parts.z) * scale.z
    return x * x + y * y + z * z


@inlined
def gap(first: int, second: int, scale: Scale) -> f32:
    return square(difference(first, second), scale)


@inlined
def padded(state: State, distance: float) -> f32:
    """The square of a distance, with room for the rounding in three gaps."""
    return np.float32((distance * 1.0001 + state.grid.rounding) ** 2)


@kernel
def rounding_of(scale: Scale) -> float:
    """A gap is off by at most two grains along each axis, and a barostat may enlarge them a little."""
    return 7.0 * GRAIN * norm(Vec(scale.x, scale.y, scale.z))


@inlined
def cell_of(level: Level, point: int) -> Cell:
    parts, counts, folds = fractions(point), level.counts, level.folds
    x, y = (parts.x * folds.x & LOW) * counts.x >> 32, (parts.y * folds.y & LOW) * counts.y >> 32
    z = (parts.z * folds.z & LOW) * counts.z >> 32
    return level.cells[(z * counts.y + y) * counts.x + x]


@kernel
def unlist(state: State, bead: Bead) -> None:
    if bead.site:
        bead.site.bead, bead.site.type = state.beads.none, state.types[len(state.types) - 1]
        bead.site.budget, bead.site = np.inf, state.sites.none


@kernel
def relist(state: State, bead: Bead) -> None:
    """Give a bead a new site where it is now. Its pairs are sought when the lists are next needed."""
    unlist(state, bead)
    if bead.type.level >= 0:
        site = bead.site = append(state.sites)
        site.bead, site.type, site.budget = bead, bead.type, bead.type.budget * bead.type.budget
        site.point = site.anchor = point_at(state, position_of(state, bead))
        cell = cell_of(state.levels[bead.type.level], site.anchor)
        site.next, cell.added = cell.added, site
