"""Finding the events that fall within this step.

A bead or bond has a clock. A pair within the radius of a rule draws an exponential time (Doi), keyed on the stamps of
the two beads. Whatever an event changes draws afresh from the time of that event, so equilibria do not depend on
rate·dt. Infinite rates are tested once a step.
"""

import math

from pyrid_like.engine.batches import BATCH, CACHED, pick
from pyrid_like.engine.dice import ENCOUNTER, exponential, keyed_uniform, mixed
from pyrid_like.engine.forces.pairs import can_meet
from pyrid_like.engine.graph import next_bond, partner
from pyrid_like.engine.heap import push
from pyrid_like.engine.jit import (
    alive,
    between,
    handle_of,
    inlined,
    kernel,
    prefetch,
    routine,
    scalar,
    stack_floats,
    stack_integers,
)
from pyrid_like.engine.neighbors.search import neighbors_of
from pyrid_like.engine.neighbors.sites import difference, square
from pyrid_like.engine.reactions.conditions import has_valence
from pyrid_like.engine.space import separation
from pyrid_like.engine.state import State
from pyrid_like.engine.state.chemistry import MAKE, Rule
from pyrid_like.engine.state.matter import Bead, Bond
from pyrid_like.engine.team import defer, share_deferring
from pyrid_like.engine.vectors import dot

CLOCKED, INSTANT, MEETING, SOURCE = range(4)
CLOCKS = 64  # that are ruled out together


@kernel
def _tie(state: State, stamp: int) -> int:
    return int(keyed_uniform(state, ENCOUNTER, state.clock.step, stamp) * 2.0**52)


@kernel
def schedule_bead(state: State, bead: Bead) -> None:
    if bead.clock < state.clock.end:
        push(state, bead.clock, bead.stamp, CLOCKED, state.rules.none, bead, state.beads.none, state.bonds.none)


@kernel
def schedule_bond(state: State, bond: Bond) -> None:
    if bond.clock < state.clock.end:
        push(state, bond.clock, bond.stamp, CLOCKED, state.rules.none, state.beads.none, state.beads.none, bond)


@kernel
def _test_bead(state: State, bead: Bead, time: float) -> None:
    if bead.type.instant:
        push(state, time, _tie(state, bead.stamp), INSTANT, state.rules.none, bead, state.beads.none, state.bonds.none)


@kernel
def _test_bond(state: State, bond: Bond, time: float) -> None:
    couple = bond.first.type.couples[bond.second.type.index]
    if couple.bond_instant:
        length = separation(state, bond.first, bond.second)
        for choice in couple.bond_choices:
            if choice.rule.rate == math.inf and dot(length, length) >= choice.rule.beyond**2:
                none = state.beads.none
                push(state, time, _tie(state, bond.stamp), INSTANT, state.rules.none, none, none, bond)
                return


@inlined
def _is_saturated(rule: Rule, first: Bead, second: Bead) -> bool:
    """A quick test that spares most pairs of a gel their draw. Whatever frees a bead makes it draw again."""
    one, other = rule.educts[0], rule.educts[1]
    straight = first.type == one.type and has_valence(one, first, 1) and has_valence(other, second, 1)
    return not straight and not (
        second.type == one.type and has_valence(one, second, 1) and has_valence(other, first, 1)
    )


@inlined
def _meeting_time(state: State, rule: Rule, first: Bead, second: Bead, start: float, salt: int) -> tuple[float, int]:
    """And the number that breaks a tie. `first` has the lower stamp."""
    stream = mixed(mixed(mixed(first.stamp, second.stamp), rule.index), salt)
    chance = keyed_uniform(state, ENCOUNTER, state.clock.step, stream)
    if chance > rule.rate * (state.clock.end - start):  # −ln(1 − x) ≥ x, so this needs no logarithm
        return math.inf, 0
    return start - math.log1p(-chance) / rule.rate, int(chance * 2.0**52)


@kernel
def schedule_meeting(state: State, rule: Rule, first: Bead, second: Bead, start: float, salt: int) -> None:
    time, tie = _meeting_time(state, rule, first, second, start, salt)
    if time < state.clock.end:
        push(state, time, tie, MEETING, rule, first, second, state.bonds.none)


@inlined
def _draw_pair(state: State, first: Bead, second: Bead, start: float, fresh: bool, scheduling: bool) -> bool:
    """Whether any rule fires for two beads in this step. Only if `scheduling` does that make events.

    Infinite rates count only while the step is `fresh`.
    """
    first, second = (first, second) if first.stamp < second.stamp else (second, first)
    way, fires = separation(state, first, second), False
    for choice in first.type.couples[second.type.index].choices:
        rule = choice.rule
        if dot(way, way) > rule.radius**2 or (rule.bond == MAKE and _is_saturated(rule, first, second)):
            continue
        if not can_meet(state, first.molecule, second.molecule) or (rule.rate == math.inf and not fresh):
            continue
        if scheduling:
            schedule_meeting(state, rule, first, second, start, 0)
        else:
            fires |= _meeting_time(state, rule, first, second, start, 0)[0] < state.clock.end
    return fires


@routine
def _schedule_pair(state: State, first: Bead, second: Bead, start: float, fresh: bool) -> None:
    _draw_pair(state, first, second, start, fresh, True)


@inlined
def _expect(bead: Bead) -> None:
    if bead:
        prefetch(bead, "stamp")
        prefetch(bead, "type")
        prefetch(bead.molecule, "position")


@routine
def _sift_encounters(state: State, start: int, stop: int) -> None:
    """In passes, like the pair forces."""
    close, excess = stack_integers(BATCH), stack_floats(BATCH)
    for batch in range(start, stop, BATCH):
        encounters = between(state.encounters, batch, min(batch + BATCH, stop))
        if len(state.sites) > CACHED:
            for encounter in between(state.encounters, batch + BATCH, min(batch + 2 * BATCH, stop)):
                prefetch(encounter.first, "point")
                prefetch(encounter.second, "point")
        for place in range(len(encounters)):
            close[place] = scalar(difference(encounters[place].first.point, encounters[place].second.point))
        for place in range(len(encounters)):
            excess[place] = square(close[place], state.grid.scale) - encounters[place].reach
        count = pick(excess, len(encounters), close)
        for place in range(count):
            _expect(encounters[close[place]].first.bead)
            _expect(encounters[close[place]].second.bead)
        for place in range(count):
            encounter = encounters[close[place]]
            first, second = encounter.first.bead, encounter.second.bead
            if first and second and _draw_pair(state, first, second, state.clock.now, True, False):
                defer(state, encounter.index)


@kernel
def _schedule_clocks(state: State) -> None:
    """Few ring in a step, so whole batches are ruled out with vector instructions."""
    for start in range(0, len(state.beads), CLOCKS):
        batch, ringing = between(state.beads, start, min(start + CLOCKS, len(state.beads))), 0
        for bead in batch:
            ringing += bead.clock < state.clock.end
        if ringing:
            for bead in batch:
                schedule_bead(state, bead)
    for bond in state.bonds:
        schedule_bond(state, bond)


@routine
def _schedule_instants(state: State) -> None:
    of_beads = False
    for kind in state.types:
        of_beads |= kind.instant
    for bead in between(state.beads, 0, len(state.beads) if of_beads else 0):
        if alive(bead):
            _test_bead(state, bead, state.clock.now)
    for bond in state.bonds:
        if alive(bond):
            _test_bond(state, bond, state.clock.now)


@kernel
def schedule_source(state: State, rule: Rule, start: float) -> None:
    size = state.box.upper - state.box.lower
    time = start + exponential(state) / (rule.rate * (rule.domain.measure if rule.domain else size.x * size.y * size.z))
    if time < state.clock.end:
        push(state, time, rule.index, SOURCE, rule, state.beads.none, state.beads.none, state.bonds.none)


@routine
def schedule_step(state: State) -> None:
    _schedule_clocks(state)
    if state.setup.instant:
        _schedule_instants(state)
    for source in state.sources:
        schedule_source(state, source.rule, state.clock.now)
    share_deferring(state, handle_of(_sift_encounters), len(state.encounters))
    for lucky in state.deferred:
        encounter = state.encounters[lucky.row]
        _schedule_pair(state, encounter.first.bead, encounter.second.bead, state.clock.now, True)


@routine
def schedule_touched(state: State, time: float) -> None:
    """After an event. A pair of two touched beads is drawn by the later one alone."""
    for touched in state.touched:
        bead = touched.bead
        schedule_bead(state, bead)
        _test_bead(state, bead, time)
        bond = bead.first_bond
        while bond:
            if partner(bond, bead).stamp < bead.stamp:
                schedule_bond(state, bond)
            bond = next_bond(bond, bead)
        for found in neighbors_of(state, bead) if bead.type.meets else between(state.found, 0, 0):
            other = found.site.bead
            if other.stamp < bead.stamp and other.molecule != bead.molecule:
                _schedule_pair(state, other, bead, time, False)
