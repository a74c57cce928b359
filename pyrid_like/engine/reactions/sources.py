"""Executing one event of a rule without reactants."""

from pyrid_like.engine.box import (
    in_box,
    is_permitted,
    is_within,
    random_point,
    with_orientation,
)
from pyrid_like.engine.jit import kernel, routine
from pyrid_like.engine.linalg import Quat, Triple, zero
from pyrid_like.engine.mesh.ray_cast import locate
from pyrid_like.engine.mesh.tracing import ARRIVED
from pyrid_like.engine.particles.molecules import has_room_for
from pyrid_like.engine.particles.transaction import (
    MAX_TRIES,
    NEW_ID,
    begin,
    create,
    has_overlap,
    undo,
)
from pyrid_like.engine.reactions.execute import commit_event
from pyrid_like.engine.reactions.products import DONE, emit, trace_product
from pyrid_like.engine.reactions.release import release
from pyrid_like.engine.rng import random_orientation
from pyrid_like.engine.state import State
from pyrid_like.engine.state.control import SOURCE_HAS_NO_PLACE
from pyrid_like.engine.state.parameters import Rule
from pyrid_like.engine.state.particles import GONE, Pose
from pyrid_like.engine.status import report_fault

MAX_SOURCE_DRAWS = 5_000_000  # positions that are tried for one event of a source with a total rate


@kernel
def _random_source_pose(state: State, rule: Rule) -> Pose:
    point, element = random_point(state, rule.domain)
    face = element.face if element else state.faces.none
    compartment = face.compartment if face else locate(state, point) if state.setup.meshed else 0
    return Pose(point, Triple(0, 0, 0), Quat(1.0, 0.0, 0.0, 0.0), face, compartment)


@kernel
def _draw_source_pose(state: State, rule: Rule) -> tuple[Pose, bool]:
    """Return a pose in a source's domain, and whether it lies in its region. A total rate draws until one does."""
    draws, region = 0, rule.region_filter
    while True:
        origin, draws = _random_source_pose(state, rule), draws + 1
        is_placed = in_box(state, origin.position) | bool(origin.face) and is_permitted(region, origin)
        is_placed = is_placed and is_within(state, region, origin.position)
        if is_placed or not rule.is_total:
            return origin, is_placed
        if draws == MAX_SOURCE_DRAWS:
            report_fault(state, SOURCE_HAS_NO_PLACE, rule.index, GONE, 0.0)
            return origin, False


@kernel
def _create_released(state: State, rule: Rule, origin: Pose) -> bool:
    """Create the molecule of a source that a boundary reaction may reverse, and return whether it gets away."""
    species, side = rule.emissions[0].species, rule.emissions[0].side
    start = with_orientation(origin, random_orientation(state)) if species.oriented else origin
    traced = trace_product(state, start, side, zero())
    return traced.outcome == ARRIVED and release(state, rule, create(state, species, traced.pose, NEW_ID), origin, side)


@routine
def fire_source(state: State, rule: Rule, time: float) -> bool:
    """Execute a rule without reactants, and return whether it took place.

    The position is drawn from a domain that encloses the rule's region. Unless the rate is a total, the event is
    discarded if it lies outside the region (thinning).
    """
    for attempt in range(MAX_TRIES):
        origin, is_placed = _draw_source_pose(state, rule)
        if is_placed:
            begin(state, False)
            if not has_room_for(state, rule.growth):
                return False
            if rule.is_release:
                is_done = _create_released(state, rule, origin)
                if not is_done and attempt == 0:
                    undo(state, 0)
                    return False
                is_done = is_done and not has_overlap(state, 0)
            else:
                is_done = emit(state, rule, origin, zero(), state.beads.none, False) == DONE
            if is_done:
                commit_event(state, rule, time, origin.position, GONE, GONE)
                return True
            undo(state, 0)
        elif attempt == 0:
            return False
    rule.refused += 1
    return False
