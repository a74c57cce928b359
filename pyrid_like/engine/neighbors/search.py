"""Finding the sites near one site. This one search builds the lists, patches them and answers local questions."""

from pyrid_like.engine.batches import BATCH, pick
from pyrid_like.engine.jit import (
    Rows,
    between,
    f32,
    inlined,
    kernel,
    resize,
    routine,
    scalar,
    stack_floats,
    stack_integers,
    value,
)
from pyrid_like.engine.neighbors.sites import LOW, fractions, gap
from pyrid_like.engine.state import State
from pyrid_like.engine.state.chemistry import Outlook
from pyrid_like.engine.state.matter import Bead, Site
from pyrid_like.engine.state.scratch import Cell, Found, Level

STRIDE = 16  # sites that are copied at once. Few rows of cells have more, so no branch depends on how many they have.


@value
class Query:
    """A search in one level, with scratch space for the sites that it comes across and their anchors."""

    site: Site
    outlook: Outlook
    limit: int
    others: list[int]
    anchors: list[int]


@inlined
def _cells_around(coordinate: int, reach: int, fold: int, count: int) -> tuple[int, int]:
    """The first cell along one axis, and how many."""
    center = coordinate * fold & LOW
    low, high = (center - reach) * count >> 32, (center + reach) * count >> 32
    if high - low + 1 >= count:
        return 0, count
    return low + count if low < 0 else low, high - low + 1


@inlined
def _consider(state: State, site: Site, other: Site, square: f32, kept: int) -> int:
    """Without a branch: the entry is always written, and is overwritten if it does not count."""
    state.found[kept].site = other
    return kept + (square <= site.type.couples[other.type.index].listed)


@inlined
def _sift(state: State, query: Query, count: int, kept: int) -> int:
    """By the longest range first, in vector instructions, and then by each couple's own."""
    squares, excess, places = stack_floats(BATCH), stack_floats(BATCH), stack_integers(BATCH)
    for place in range((count + STRIDE - 1) & -STRIDE):
        squares[place] = gap(query.site.anchor, query.anchors[place], state.grid.sorted_scale)
        excess[place] = squares[place] - query.outlook.square
    for near in range(pick(excess, count, places)):
        kept = _consider(state, query.site, state.sites[query.others[places[near]]], squares[places[near]], kept)
    return kept


@inlined
def _scan(state: State, query: Query, first: Cell, length: int, count: int, kept: int) -> tuple[int, int]:
    """Consecutive cells. `count` sites are waiting to be sifted, and `found` is filled up to `kept`."""
    start, stop = first.start, min(state.cells[first.index + length].start, query.limit)
    while True:
        label = scalar(start)  # apart from the address, or its lanes are counted one by one
        for lane in range(scalar(STRIDE)):  # a constant would be unrolled, not vectorized
            query.others[count + lane] = label + lane
            query.anchors[count + lane] = state.sites[start + lane].anchor if label + lane < stop else 0
        count, start = count + min(max(stop - start, 0), STRIDE), start + STRIDE
        if count > BATCH - STRIDE:
            count, kept = 0, _sift(state, query, count, kept)
        if start >= stop:
            break
    if query.limit > state.grid.sorted:
        for cell in between(state.cells, first.index, first.index + length):
            other = cell.added
            while other:
                if other.index < query.limit:
                    square = gap(query.site.anchor, other.anchor, state.grid.sorted_scale)
                    kept = _consider(state, query.site, other, square, kept)
                other = other.next
    return count, kept


@inlined
def _search_level(state: State, query: Query, level: Level, kept: int) -> int:
    anchor, reach, folds, counts = fractions(query.site.anchor), query.outlook.reach, level.folds, level.counts
    x, width = _cells_around(anchor.x, reach.x, folds.x, counts.x)
    low_y, depth = _cells_around(anchor.y, reach.y, folds.y, counts.y)
    low_z, height = _cells_around(anchor.z, reach.z, folds.z, counts.z)
    overhang, count = max(x + width - counts.x, 0), 0
    for z in range(low_z, low_z + height):
        layer = (z - counts.z if z >= counts.z else z) * counts.y
        if level.cells[layer * counts.x].start >= query.limit:
            continue
        for y in range(low_y, low_y + depth):
            row = (layer + (y - counts.y if y >= counts.y else y)) * counts.x
            count, kept = _scan(state, query, level.cells[row + x], width - overhang, count, kept)
            if overhang:
                count, kept = _scan(state, query, level.cells[row], overhang, count, kept)
    return _sift(state, query, count, kept)


@routine
def search(state: State, site: Site, limit: int, start: int) -> Rows[Found]:
    """The sites before `limit` that belong in a list with this one. `found` must have room for all from `start` on."""
    others, anchors, kept = stack_integers(BATCH), stack_integers(BATCH), start
    for level in state.levels:
        outlook = site.type.outlooks[level.index]
        if outlook.radius > 0.0 and level.cells[0].start < limit:
            kept = _search_level(state, Query(site, outlook, limit, others, anchors), level, kept)
    return between(state.found, start, kept)


@kernel
def neighbors_of(state: State, bead: Bead) -> Rows[Found]:
    """At least all that are in range of a bead, its own molecule's too, in no fixed order and until the next search."""
    resize(state.found, len(state.sites))
    return search(state, bead.site, len(state.sites), 0) if bead.site else between(state.found, 0, 0)
