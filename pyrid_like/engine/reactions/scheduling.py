"""Finding the reaction events that fall within the current time step.

Each bead and bond stores its next reaction time. A pair within a rule's radius draws an exponential waiting time (the
Doi model), keyed by the versions of the two beads. Whatever an event changes draws again from the time of that event,
so equilibria do not depend on rate·dt. Rules with an infinite rate are tested once per step, and whenever one of
their conditions may have changed.
"""

import math

from pyrid_like.codes import BondChange
from pyrid_like.engine.box import separation
from pyrid_like.engine.forces.pair import same_compartment
from pyrid_like.engine.jit import (
    alive,
    between,
    float_of,
    handle_of,
    inlined,
    kernel,
    no_vectorize,
    prefetch,
    routine,
    stack_floats,
    stack_integers,
)
from pyrid_like.engine.linalg import dot
from pyrid_like.engine.neighbors.bins import add_to_bin, bin_in, bins_around
from pyrid_like.engine.neighbors.entries import packed_difference, packed_dist2, packed_norm2
from pyrid_like.engine.neighbors.query import neighbors_of
from pyrid_like.engine.particles.bond_graph import next_bond, partner
from pyrid_like.engine.reactions.conditions import has_valence
from pyrid_like.engine.reactions.event_queue import push
from pyrid_like.engine.reactions.release import clamp_flux
from pyrid_like.engine.reactions.siblings import are_siblings
from pyrid_like.engine.reactions.varying import schedule_all_varying, schedule_varying
from pyrid_like.engine.rng import ENCOUNTER, exponential, hash_combine, keyed_uniform
from pyrid_like.engine.simd import BATCH, PREFETCH_THRESHOLD, compact_negative
from pyrid_like.engine.state import State
from pyrid_like.engine.state.neighbors import BinEntry
from pyrid_like.engine.state.parameters import Rule
from pyrid_like.engine.state.particles import GONE, Bead, Bond
from pyrid_like.engine.thread_pool import defer, parallel_for_with_deferrals
from pyrid_like.engine.time_courses import next_event_time

FIRST_ORDER, INSTANT, BIMOLECULAR, SOURCE = range(4)
BLOCK = 64  # beads that one vectorized test rules out together


@kernel
def _tie(state: State, version: int) -> int:
    return int(keyed_uniform(state, ENCOUNTER, state.counters.step, version) * 2.0**52)


@kernel
def schedule_bead(state: State, bead: Bead) -> None:
    """Queue a bead's next unimolecular reaction if it falls within this step."""
    if bead.next_reaction_time < state.counters.end:
        push(
            state,
            bead.next_reaction_time,
            bead.version,
            FIRST_ORDER,
            state.rules.none,
            bead,
            state.beads.none,
            state.bonds.none,
        )


@kernel
def schedule_bond(state: State, bond: Bond) -> None:
    """Queue a bond's next reaction if it falls within this step."""
    if bond.next_reaction_time < state.counters.end:
        push(
            state,
            bond.next_reaction_time,
            bond.version,
            FIRST_ORDER,
            state.rules.none,
            state.beads.none,
            state.beads.none,
            bond,
        )


@kernel
def _schedule_instant_bead(state: State, bead: Bead, time: float) -> None:
    if bead.type.instant:
        push(
            state, time, _tie(state, bead.version), INSTANT, state.rules.none, bead, state.beads.none, state.bonds.none
        )


@kernel
def _schedule_instant_bond(state: State, bond: Bond, time: float, all_instants: bool) -> None:
    type_pair = bond.first.type.type_pairs[bond.second.type.index]
    if type_pair.bond_instant:
        length = separation(state, bond.first, bond.second)
        for choice in type_pair.bond_choices:
            is_due = choice.rule.rate == math.inf and (all_instants or len(choice.rule.conditions) > 0)
            if is_due and dot(length, length) >= choice.rule.beyond**2:
                none = state.beads.none
                push(state, time, _tie(state, bond.version), INSTANT, state.rules.none, none, none, bond)
                return


@inlined
def _is_saturated(rule: Rule, first: Bead, second: Bead) -> bool:
    """Return whether the beads lack the free valence to bind.

    This quick test saves most pairs in a gel their draw. A bead that loses a bond draws again.
    """
    one, other = rule.reactants[0], rule.reactants[1]
    straight = first.type == one.type and has_valence(one, first, 1) and has_valence(other, second, 1)
    return not straight and not (
        second.type == one.type and has_valence(one, second, 1) and has_valence(other, first, 1)
    )


@inlined
def _pair_reaction_time(
    state: State, rule: Rule, first: Bead, second: Bead, start: float, salt: int, exact: bool
) -> tuple[float, int]:
    """Return a pair's next reaction time, which may be inf if it is after this step, and a key that breaks ties.

    `first` must have the lower version. Unless `exact`, a varying rate may give a time that is too early.
    """
    stream = hash_combine(hash_combine(hash_combine(first.version, second.version), rule.index), salt)
    draw = keyed_uniform(state, ENCOUNTER, state.counters.step, stream)
    if rule.variation:
        if draw > rule.rate * rule.variation.mean * state.setup.dt:
            return math.inf, 0
        time = next_event_time(state, rule.variation, rule.rate, start, -math.log1p(-draw)) if exact else start
        return time, int(draw * 2.0**52)
    if draw > rule.rate * (state.counters.end - start):  # −ln(1 − x) ≥ x, so this test needs no logarithm
        return math.inf, 0
    return start - math.log1p(-draw) / rule.rate, int(draw * 2.0**52)


@kernel
def schedule_bimolecular(state: State, rule: Rule, first: Bead, second: Bead, start: float, salt: int) -> None:
    """Draw a pair's reaction time after `start`, and queue the event if it falls within this step.

    A different `salt` gives an independent draw.
    """
    time, tie = _pair_reaction_time(state, rule, first, second, start, salt, True)
    if time < state.counters.end:
        push(state, time, tie, BIMOLECULAR, rule, first, second, state.bonds.none)


@inlined
def _draw_pair(state: State, first: Bead, second: Bead, start: float, all_instants: bool, scheduling: bool) -> bool:
    """Draw the reaction times of two beads for all their rules.

    If `scheduling`, queue the events. Otherwise return whether there would be any. An infinite rate counts only with
    `all_instants`, or if its rule has conditions.
    """
    first, second = (first, second) if first.version < second.version else (second, first)
    displacement, fires = separation(state, first, second), False
    for choice in first.type.type_pairs[second.type.index].choices:
        rule = choice.rule
        if dot(displacement, displacement) > rule.radius**2 or (
            rule.bond == BondChange.MAKE and _is_saturated(rule, first, second)
        ):
            continue
        if not same_compartment(state, first.molecule, second.molecule) or (
            rule.rate == math.inf and not all_instants and len(rule.conditions) == 0
        ):
            continue
        if are_siblings(rule, first, second, start):
            continue
        if scheduling:
            schedule_bimolecular(state, rule, first, second, start, 0)
        else:
            fires |= _pair_reaction_time(state, rule, first, second, start, 0, False)[0] < state.counters.end
    return fires


@routine
def _schedule_pair(state: State, first: Bead, second: Bead, start: float, all_instants: bool) -> None:
    _draw_pair(state, first, second, start, all_instants, True)


@inlined
def _prefetch_bead(bead: Bead) -> None:
    if bead:
        prefetch(bead, "version")
        prefetch(bead, "type")
        prefetch(bead.molecule, "position")


@routine
def _filter_encounters(state: State, start: int, stop: int) -> None:
    """Defer the listed pairs that have an event in this step. Pairs are filtered by their packed positions first."""
    close, excess = stack_integers(BATCH), stack_floats(BATCH)
    for batch in range(start, stop, BATCH):
        encounters = between(state.encounters, batch, min(batch + BATCH, stop))
        if len(state.neighbor_entries) > PREFETCH_THRESHOLD:
            for encounter in between(state.encounters, batch + BATCH, min(batch + 2 * BATCH, stop)):
                prefetch(encounter.first, "packed_position")
                prefetch(encounter.second, "packed_position")
        for i in range(len(encounters)):
            close[i] = no_vectorize(
                packed_difference(encounters[i].first.packed_position, encounters[i].second.packed_position)
            )
        for i in range(len(encounters)):
            excess[i] = packed_norm2(close[i], state.grid.scale) - encounters[i].reach
        count = compact_negative(excess, len(encounters), close)
        for i in range(count):
            _prefetch_bead(encounters[close[i]].first.bead)
            _prefetch_bead(encounters[close[i]].second.bead)
        for i in range(count):
            encounter = encounters[close[i]]
            first, second = encounter.first.bead, encounter.second.bead
            if first and second and _draw_pair(state, first, second, state.counters.now, True, False):
                defer(state, encounter.index)


@inlined
def _is_drawn_by(bead: Bead, entry: BinEntry, at_step_start: bool) -> bool:
    """Return whether a bead draws for its pair with a binned one. Of the two beads of a pair, exactly one does."""
    other = entry.bead
    if entry.version != other.version or other.molecule == bead.molecule:
        return False
    type_pair, is_later = bead.type.type_pairs[other.type.index], other.version < bead.version
    if at_step_start:
        return type_pair.searches and (is_later or other.type != bead.type)
    return type_pair.direct and is_later


@inlined
def _draw_binned_pairs(
    state: State, own: BinEntry, start: float, at_step_start: bool, all_instants: bool, scheduling: bool
) -> bool:
    """Search the bins around a bead, and do as `_draw_pair` for each partner found."""
    bead, point, fires = own.bead, own.packed_position, False
    for probe in bead.type.step_probes if at_step_start else bead.type.event_probes:
        block = bins_around(state, probe, point)
        extent, i, j, k = block.extent, 0, 0, 0
        for _ in range(extent.x * extent.y * extent.z):  # three nested loops would mispredict three times
            entry = bin_in(state, probe.grid, block, i, j, k).head
            while entry:
                is_near = packed_dist2(point, entry.packed_position, state.grid.scale) <= block.dist2
                if is_near and _is_drawn_by(bead, entry, at_step_start):
                    fires |= _draw_pair(state, bead, entry.bead, start, all_instants, scheduling)
                entry = entry.next
            ends_row = i + 1 == extent.x
            ends_layer = ends_row & (j + 1 == extent.y)
            i, j, k = (i + 1) * (not ends_row), (j + ends_row) * (not ends_layer), k + ends_layer
    return fires


@routine
def _search_bins(state: State, start: int, stop: int) -> None:
    """Defer the beads in these rows that find a partner with an event in this step."""
    marks, searchers = stack_floats(BATCH), stack_integers(BATCH)
    for first in range(start, stop, BATCH):
        beads = between(state.beads, first, min(first + BATCH, stop))
        for i in range(len(beads)):
            searches = len(state.types[no_vectorize(beads[i].type.index)].step_probes) > 0
            marks[i] = float_of(-(searches & (beads[i].version != GONE)))
        for i in range(compact_negative(marks, len(beads), searchers)):
            if _draw_binned_pairs(
                state, state.bin_entries[first + searchers[i]], state.counters.now, True, True, False
            ):
                defer(state, first + searchers[i])


@routine
def _schedule_binned_pairs(state: State, own: BinEntry, start: float, at_step_start: bool, all_instants: bool) -> None:
    _draw_binned_pairs(state, own, start, at_step_start, all_instants, True)


@kernel
def _schedule_first_order(state: State) -> None:
    """Queue the bead and bond reactions that are due in this step. Few are, so beads are tested 64 at a time."""
    for start in range(0, len(state.beads), BLOCK):
        batch, due_count = between(state.beads, start, min(start + BLOCK, len(state.beads))), 0
        for bead in batch:
            due_count += bead.next_reaction_time < state.counters.end
        if due_count:
            for bead in batch:
                schedule_bead(state, bead)
    for bond in state.bonds:
        schedule_bond(state, bond)


@routine
def _schedule_instants(state: State) -> None:
    of_beads = False
    for bead_type in state.types:
        of_beads |= bead_type.instant
    for bead in between(state.beads, 0, len(state.beads) if of_beads else 0):
        if alive(bead):
            _schedule_instant_bead(state, bead, state.counters.now)
    for bond in state.bonds:
        if alive(bond):
            _schedule_instant_bond(state, bond, state.counters.now, True)


@kernel
def schedule_source(state: State, rule: Rule, start: float) -> None:
    """Draw the next event of a rule without reactants after `start`, and queue it if it falls within this step.

    A clamp's molecules are due at the start of the step. They replace those that it removed then, and so must have the
    same time to react.
    """
    size = state.box.upper - state.box.lower
    rate = rule.rate * (1.0 if rule.is_total else rule.domain.measure if rule.domain else size.x * size.y * size.z)
    if rule.is_clamp:
        rate *= clamp_flux(state, rule.emissions[0].species)
    hazard = exponential(state)
    time = next_event_time(state, rule.variation, rate, start, hazard) if rule.variation else start + hazard / rate
    if time < state.counters.end:
        rule.drawn_time, time = time, state.counters.now if rule.is_clamp else time
        push(state, time, rule.index, SOURCE, rule, state.beads.none, state.beads.none, state.bonds.none)


@routine
def schedule_step(state: State) -> None:
    """Queue all events of this step, as they stand before any has fired."""
    _schedule_first_order(state)
    if len(state.variations):
        schedule_all_varying(state)
    if state.setup.instant:
        _schedule_instants(state)
    for source in state.sources:
        schedule_source(state, source.rule, state.counters.now)
    parallel_for_with_deferrals(state, handle_of(_filter_encounters), len(state.encounters))
    for deferred in state.deferred:
        encounter = state.encounters[deferred.row]
        _schedule_pair(state, encounter.first.bead, encounter.second.bead, state.counters.now, True)
    if len(state.probes):
        parallel_for_with_deferrals(state, handle_of(_search_bins), len(state.beads))
        for deferred in state.deferred:
            _schedule_binned_pairs(state, state.bin_entries[deferred.row], state.counters.now, True, True)


@inlined
def _schedule_changed_bead(state: State, bead: Bead, time: float, all_instants: bool) -> None:
    """Queue the events of a bead with a new version. Of two such beads, the higher version draws for the pair."""
    schedule_bead(state, bead)
    _schedule_instant_bead(state, bead, time)
    if bead.type.varies:
        schedule_varying(state, bead, state.bonds.none, time)
    bond = bead.first_bond
    while bond:
        if partner(bond, bead).version < bead.version:
            schedule_bond(state, bond)
            if len(state.variations):
                schedule_varying(state, state.beads.none, bond, time)
            if len(state.conditions):
                _schedule_instant_bond(state, bond, time, all_instants)
        bond = next_bond(bond, bead)
    for hit in neighbors_of(state, bead) if bead.type.meets else between(state.search_hits, 0, 0):
        other = hit.entry.bead
        if other.version < bead.version and other.molecule != bead.molecule:
            _schedule_pair(state, other, bead, time, all_instants)
    if len(bead.type.event_probes):
        _schedule_binned_pairs(state, add_to_bin(state, bead), time, False, all_instants)


@routine
def _schedule_dependents(state: State, time: float) -> None:
    """Queue the events of the dependents. Their new versions have canceled any queued event with an infinite rate."""
    for dependent in state.dependents:
        _schedule_changed_bead(state, dependent.bead, time, True)


@routine
def schedule_touched(state: State, time: float) -> None:
    """Queue new events for the beads that the last event changed, and for those whose conditions depend on it."""
    for touched in state.touched:
        _schedule_changed_bead(state, touched.bead, time, False)
    if len(state.dependents):
        _schedule_dependents(state, time)
