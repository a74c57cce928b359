"""Forces between beads that are near each other."""

from pyrid_like.engine.batches import BATCH, CACHED, pick
from pyrid_like.engine.forces.central import Links, ends, link, push_apart
from pyrid_like.engine.forces.sums import share_forces
from pyrid_like.engine.graph import bond_between
from pyrid_like.engine.jit import (
    Rows,
    between,
    handle_of,
    inlined,
    prefetch,
    routine,
    scalar,
    stack_floats,
    stack_integers,
)
from pyrid_like.engine.neighbors.sites import difference, square
from pyrid_like.engine.state import State
from pyrid_like.engine.state.chemistry import Couple
from pyrid_like.engine.state.matter import Bead, Molecule
from pyrid_like.engine.state.scratch import PAIRS, Pair


@inlined
def can_meet(state: State, first: Molecule, second: Molecule) -> bool:
    """Molecules in different volumes do not; one on a surface meets both sides."""
    return not state.setup.meshed or first.compartment == second.compartment or bool(first.face) or bool(second.face)


@inlined
def feel_each_other(state: State, first: Bead, second: Bead, couple: Couple) -> bool:
    if couple.excludes and bond_between(first, second):
        return False
    return can_meet(state, first.molecule, second.molecule)


@inlined
def _expect_beads(pairs: Rows[Pair], places: list[int], count: int) -> None:
    for place in range(count):
        prefetch(pairs[places[place]].first, "bead")
        prefetch(pairs[places[place]].second, "bead")
        prefetch(pairs[places[place]], "couple")
    for place in range(count):
        prefetch(pairs[places[place]].first.bead, "molecule")
        prefetch(pairs[places[place]].second.bead, "molecule")


@inlined
def _expect_molecules(state: State, links: Links, count: int) -> None:
    for place in range(count):
        first, second = ends(state, links, place)
        prefetch(first.molecule, "position")
        prefetch(second.molecule, "position")
        prefetch(first.molecule, "force")
        prefetch(second.molecule, "force")


@routine
def _pair_forces(state: State, start: int, stop: int) -> None:
    """Pick the pairs in range by their sites, and pay for exact distances and forces on those alone."""
    close, excess, is_large = stack_integers(BATCH), stack_floats(BATCH), len(state.sites) > CACHED
    links = Links(stack_integers(BATCH), stack_integers(BATCH), stack_integers(BATCH))
    for batch in range(start, stop, BATCH):
        pairs, count = between(state.pairs, batch, min(batch + BATCH, stop)), 0
        if is_large:
            for pair in between(state.pairs, batch + BATCH, min(batch + 2 * BATCH, stop)):
                prefetch(pair.first, "point")
                prefetch(pair.second, "point")
        for place in range(len(pairs)):
            close[place] = scalar(difference(pairs[place].first.point, pairs[place].second.point))
        for place in range(len(pairs)):
            excess[place] = square(close[place], state.grid.scale) - pairs[place].reach
        picked = pick(excess, len(pairs), close)
        if is_large:
            _expect_beads(pairs, close, picked)
        for place in range(picked):
            pair = pairs[close[place]]
            first, second = pair.first.bead, pair.second.bead
            if first and second and feel_each_other(state, first, second, pair.couple):
                link(links, count, first, second, pair.couple)
                count += 1
        if is_large:
            _expect_molecules(state, links, count)
        push_apart(state, PAIRS, links, count)


@routine
def add_pair_forces(state: State) -> None:
    """Stage."""
    share_forces(state, handle_of(_pair_forces), len(state.pairs))
