"""The reaction event loop, which runs the events of one time step in order of time."""

import math

from pyrid_like.engine.jit import Rows, alive, ask_python, kernel, resize, routine
from pyrid_like.engine.reactions.conditions import applies
from pyrid_like.engine.reactions.event_queue import pop
from pyrid_like.engine.reactions.execute import fire
from pyrid_like.engine.reactions.next_reaction import (
    REBASE_STEPS,
    bead_rate,
    bond_rate,
    draw_next_bead_time,
    draw_next_bond_time,
    rebase_times,
    retry_time,
)
from pyrid_like.engine.reactions.paths import is_enabled
from pyrid_like.engine.reactions.scheduling import (
    BIMOLECULAR,
    FIRST_ORDER,
    INSTANT,
    schedule_bead,
    schedule_bimolecular,
    schedule_bond,
    schedule_source,
    schedule_step,
    schedule_touched,
)
from pyrid_like.engine.reactions.sources import fire_source
from pyrid_like.engine.reactions.varying import VARYING, draw_again
from pyrid_like.engine.rng import uniform
from pyrid_like.engine.state import State
from pyrid_like.engine.state.control import NO_FAULT, TOO_MANY_EVENTS
from pyrid_like.engine.state.parameters import Choice, Rule
from pyrid_like.engine.state.particles import GONE, Bead, Bond
from pyrid_like.engine.status import report_fault
from pyrid_like.engine.time_courses import step_factor

MAX_EVENTS = 1000  # events allowed in one step, per bead present at its start
BASE_EVENT_LIMIT = 20_000_000
EVENTS_BETWEEN_POLLS = 1 << 16
ASK_WHETHER_TO_STOP = -1  # an argument of `ask_python`; all other values are indices of rules


@kernel
def _passes_rate_callback(state: State, rule: Rule, first: Bead, second: Bead) -> bool:
    """Accept an event with the probability that the rule's Python callback gives, if it has one (thinning)."""
    if not rule.asks:
        return True
    resize(state.requests, 1)
    state.requests[0].first, state.requests[0].second = first, second
    ask_python(state, rule.index)
    return uniform(state) < state.answer.value


@kernel
def _has_twin_reactants(rule: Rule) -> bool:
    one, other = rule.reactants[0], rule.reactants[1]
    alike = one.type == other.type and one.species == other.species and one.topology == other.topology
    return alike and one.side == other.side and one.free == other.free


@routine
def _attempt(state: State, rule: Rule, first: Bead, second: Bead, bonded: bool, time: float) -> bool:
    """Attempt a rule on these beads, and return whether it fired.

    Two beads that could each be either reactant are assigned at random. For detailed balance, each assignment then has
    half the rate, even if a valence rules out the other assignment.
    """
    straight = applies(state, rule, first, second, bonded)
    if second:
        swapped = applies(state, rule, second, first, bonded)
        is_random = (straight and swapped) or (rule.balanced and _has_twin_reactants(rule))
        if uniform(state) < 0.5 if is_random else swapped:
            first, second, straight = second, first, swapped
    if not (straight and _passes_rate_callback(state, rule, first, second) and fire(state, rule, first, second, time)):
        return False
    schedule_touched(state, time)
    return True


@kernel
def _has_stored_time(rule: Rule) -> bool:
    """Return whether a rule has a part in the reaction times that beads and bonds store."""
    return 0.0 < rule.rate < math.inf and not rule.variation


@kernel
def _choose_rule(state: State, choices: Rows[Choice], total: float, first: Bead, second: Bead) -> Rule:
    """Choose one of the enabled rules with a finite rate, with a probability proportional to that rate."""
    target, picked = uniform(state) * total, state.rules.none
    for choice in choices:
        if _has_stored_time(choice.rule) and target >= 0.0 and is_enabled(state, choice.rule, first, second):
            target, picked = target - choice.rule.rate, choice.rule
    return picked


@routine
def _choose_local_rule(state: State, bead: Bead) -> Rule:
    """Do as `_choose_rule` among the rules of a bead's patch. The rate that they leave over gives none."""
    target, face = uniform(state) * bead_rate(state, bead), bead.molecule.face
    for choice in bead.type.choices:
        rule, patches = choice.rule, choice.rule.region_filter.patches
        is_here = len(patches) == 0 or (bool(face) and patches[face.patch].allowed)
        if is_here and _has_stored_time(rule) and is_enabled(state, rule, bead, state.beads.none):
            target -= rule.rate
            if target < 0.0:
                return rule
    return state.rules.none


@kernel
def _lowest_rate(choices: Rows[Choice]) -> float:
    """Return the lowest positive rate. A failed attempt may wait for the next step only if that delays no slow rule."""
    least = math.inf
    for choice in choices:
        least = choice.rule.rate if _has_stored_time(choice.rule) and choice.rule.rate < least else least
    return least


@kernel
def _fire_unimolecular(state: State, bead: Bead, time: float) -> None:
    version, bead_type = bead.version, bead.type
    if bead_type.is_local:
        rule = _choose_local_rule(state, bead)
    else:
        rule = _choose_rule(state, bead_type.choices, bead_rate(state, bead), bead, state.beads.none)
    fired = bool(rule) and _attempt(state, rule, bead, state.beads.none, False, time)
    if bead.version == version:  # the attempt failed, or left the bead unchanged
        draw_next_bead_time(state, bead, time if fired else retry_time(state, _lowest_rate(bead_type.choices), time))
        schedule_bead(state, bead)


@kernel
def _fire_bond_reaction(state: State, bond: Bond, time: float) -> None:
    version, type_pair = bond.version, bond.first.type.type_pairs[bond.second.type.index]
    rule = _choose_rule(state, type_pair.bond_choices, bond_rate(state, bond), bond.first, bond.second)
    fired = _attempt(state, rule, bond.first, bond.second, True, time)
    if bond.version == version:
        draw_next_bond_time(
            state, bond, time if fired else retry_time(state, _lowest_rate(type_pair.bond_choices), time)
        )
        schedule_bond(state, bond)


@kernel
def _try_instants(state: State, choices: Rows[Choice], first: Bead, second: Bead, time: float) -> None:
    """Attempt one of the applicable rules with an infinite rate, chosen uniformly."""
    picked, seen = state.rules.none, 0
    for choice in choices:
        rule, bonded = choice.rule, bool(second)
        if rule.rate == math.inf and (
            applies(state, rule, first, second, bonded) or (bonded and applies(state, rule, second, first, True))
        ):
            seen += 1
            picked = rule if uniform(state) * seen < 1.0 else picked
    if picked:
        _attempt(state, picked, first, second, bool(second), time)


@kernel
def _retries_in_this_step(state: State, rule: Rule, time: float) -> bool:
    return retry_time(state, rule.rate * step_factor(rule.variation), time) < state.counters.end


@routine
def _fire_varying(state: State, rule: Rule, bead: Bead, bond: Bond, time: float) -> None:
    version = bond.version if bond else bead.version
    fired = _attempt(
        state, rule, bond.first if bond else bead, bond.second if bond else state.beads.none, bool(bond), time
    )
    if version == (bond.version if bond else bead.version) and (fired or _retries_in_this_step(state, rule, time)):
        draw_again(state, rule, bead, bond, time)


@kernel
def _fire_bimolecular(state: State, rule: Rule, first: Bead, second: Bead, time: float) -> None:
    versions = first.version, second.version
    fired = _attempt(state, rule, first, second, False, time)
    if versions == (first.version, second.version) and (fired or _retries_in_this_step(state, rule, time)):
        state.counters.rng_counter += 1
        schedule_bimolecular(state, rule, first, second, time, state.counters.rng_counter)


@kernel
def _run_earliest(state: State) -> None:
    event = state.events[0]
    time, kind, rule, first, second, bond = event.time, event.kind, event.rule, event.first, event.second, event.bond
    version = bond.version if bond else first.version if first else 0
    is_current = version == event.first_version and (not second or second.version == event.second_version)
    pop(state)
    if not is_current:
        return
    if kind == BIMOLECULAR:
        _fire_bimolecular(state, rule, first, second, time)
    elif kind == FIRST_ORDER and bond:
        _fire_bond_reaction(state, bond, time)
    elif kind == FIRST_ORDER:
        _fire_unimolecular(state, first, time)
    elif kind == VARYING:
        _fire_varying(state, rule, first, bond, time)
    elif kind == INSTANT and bond:
        _try_instants(
            state, bond.first.type.type_pairs[bond.second.type.index].bond_choices, bond.first, bond.second, time
        )
    elif kind == INSTANT:
        _try_instants(state, first.type.choices, first, state.beads.none, time)
    else:
        if fire_source(state, rule, time):
            schedule_touched(state, time)
        schedule_source(state, rule, rule.drawn_time)


@routine
def _run_events(state: State) -> None:
    for count in range(1, BASE_EVENT_LIMIT + MAX_EVENTS * len(state.beads)):
        if len(state.events) == 0 or state.fault.kind != NO_FAULT:
            break
        _run_earliest(state)
        if count % EVENTS_BETWEEN_POLLS == 0:
            ask_python(state, ASK_WHETHER_TO_STOP)  # the callback stops the step by raising an exception
    if len(state.events):
        report_fault(state, TOO_MANY_EVENTS, GONE, GONE, 0.0)
        resize(state.events, 0)


@routine
def react(state: State) -> None:
    """Schedule and run all reaction events of this time step, and advance the reaction time."""
    counters = state.counters
    counters.end = counters.now + state.setup.dt
    schedule_step(state)
    if len(state.events):
        _run_events(state)
    counters.now = counters.end
    if counters.now > REBASE_STEPS * state.setup.dt:
        rebase_times(state)


@routine
def watch_topologies(state: State) -> None:
    """Stop the run after this step if Python must evaluate a topology's rates or carry out a structural reaction."""
    for topology in state.topologies:
        if (topology.changed or topology.next_reaction_time < state.counters.now) and alive(topology):
            if topology.type < 0 or not state.watched[topology.type].is_watched:
                topology.next_reaction_time = math.inf
            else:
                state.counters.halt = True
                if topology.changed:  # the new rates cover this whole step; otherwise it might never react
                    topology.next_reaction_time = state.counters.now - state.setup.dt
