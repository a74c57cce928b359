"""Keeping the lists of pairs complete as beads move, come and go."""

from pyrid_like.engine.batches import BATCH, CACHED, VECTORS, fetch, pick, stash
from pyrid_like.engine.jit import (
    append,
    between,
    handle_of,
    inlined,
    kernel,
    prefetch,
    resize,
    routine,
    scalar,
    stack_doubles,
    stack_floats,
    stack_integers,
)
from pyrid_like.engine.neighbors.grid import needs_sorting, sort_sites
from pyrid_like.engine.neighbors.search import search
from pyrid_like.engine.neighbors.sites import gap, padded, point_at, relist
from pyrid_like.engine.space import position_of
from pyrid_like.engine.state import State
from pyrid_like.engine.state.matter import Site
from pyrid_like.engine.team import CHUNKS, SMALLEST_CHUNK, defer, share, share_deferring

SEARCH_COST, FINDING_COST, WALKING_COST = 40.0, 14.0, 1.6  # rough nanoseconds a search, a pair found, a pair and step
PATCH_PENALTY = 3.0  # an added site looks in every direction, and through chains


@routine
def _follow(state: State, start: int, stop: int) -> None:
    strays, spare, positions = stack_integers(BATCH), stack_floats(BATCH), stack_doubles(VECTORS)
    for batch in range(start, stop, BATCH):
        sites = between(state.sites, batch, min(batch + BATCH, stop))
        if len(state.sites) > CACHED:
            for site in between(state.sites, batch + BATCH, min(batch + 2 * BATCH, stop)):
                if site.bead:
                    prefetch(site.bead.molecule, "position")
                    if state.setup.oriented:
                        prefetch(site.bead, "arm")
        for place in range(len(sites)):  # a site that was left follows the first bead, which saves a branch
            stash(positions, place, position_of(state, state.beads[scalar(max(sites[place].bead.index, 0))]))
        for place in range(len(sites)):
            sites[place].point = point_at(state, fetch(positions, place))
        for place in range(len(sites)):
            spare[place] = sites[place].budget - gap(sites[place].point, sites[place].anchor, state.grid.sorted_scale)
        for place in range(pick(spare, len(sites), strays)):
            defer(state, batch + strays[place])


@routine
def track_beads(state: State) -> None:
    """Stage: note where the beads are now, and give new sites to those that have strayed."""
    share_deferring(state, handle_of(_follow), len(state.sites))
    state.grid.walking_cost += WALKING_COST * (len(state.pairs) + len(state.encounters) + 1)
    if needs_sorting(state, len(state.deferred)):
        sort_sites(state)
    else:
        for stray in state.deferred:
            relist(state, state.sites[stray.row].bead)


@inlined
def _list(state: State, site: Site, other: Site) -> None:
    couple = site.type.couples[other.type.index]
    if state.setup.oriented and site.bead.molecule == other.bead.molecule:
        return
    if couple.cutoff > 0.0:
        pair = append(state.pairs)
        pair.first, pair.second, pair.reach, pair.couple = site, other, padded(state, couple.cutoff), couple
    if couple.reach > 0.0:
        encounter = append(state.encounters)
        encounter.first, encounter.second, encounter.reach = site, other, padded(state, couple.reach)


@routine
def _search_ahead(state: State, start: int, stop: int) -> None:
    """Each chunk has twice the room that one search may need."""
    room = len(state.sites)
    first = at = 2 * room * (1 + start // state.team.chunk)
    for finding in between(state.findings, start, stop):
        site = state.sites[state.grid.searched + finding.index]
        finding.is_done = bool(site.bead) and at <= first + room
        if finding.is_done:
            finding.near = search(state, site, site.index, at)
            at += len(finding.near)


@kernel
def _share_searches(state: State) -> bool:
    """Whether threads have searched. Most of the room that they get is never touched, and so takes no memory."""
    new, room = len(state.sites) - state.grid.searched, 2 * len(state.sites) * (CHUNKS + 1)
    pays = state.team.present != 0 and new > SMALLEST_CHUNK and room < 2**30
    resize(state.found, 0)
    resize(state.found, room if pays else len(state.sites))
    if pays:
        resize(state.findings, new)
        share(state, handle_of(_search_ahead), new)
    return pays


@routine
def complete_lists(state: State) -> None:
    """Stage: list the pairs of each new site with the sites before it."""
    grid = state.grid
    if needs_sorting(state, 0):
        sort_sites(state)
    is_shared = _share_searches(state)
    for site in between(state.sites, grid.searched, len(state.sites)):
        if site.bead:
            finding = state.findings[site.index - grid.searched]
            near = finding.near if is_shared and finding.is_done else search(state, site, site.index, 0)
            for found in near:
                _list(state, site, found.site)
            grid.fixed_cost += SEARCH_COST * (1.0 if site.index < grid.sorted else PATCH_PENALTY)
            grid.finding_cost += FINDING_COST * len(near)
    grid.searched = len(state.sites)
    resize(state.found, 0)
