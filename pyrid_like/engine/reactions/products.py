"""Placing the products of a reaction. Each is traced from its reactant's position, so none crosses a membrane."""

from pyrid_like.codes import Layout, Side
from pyrid_like.engine.box import is_permitted, pose_of, with_orientation
from pyrid_like.engine.jit import kernel, resize, routine
from pyrid_like.engine.linalg import Vec, zero
from pyrid_like.engine.mesh.sides import lifted
from pyrid_like.engine.mesh.tracing import ABSORBED, ARRIVED, FAILED, TraceResult
from pyrid_like.engine.mesh.volume_step import trace_step
from pyrid_like.engine.mesh.zones import is_fenced_off
from pyrid_like.engine.particles.transaction import MAX_TRIES, NEW_ID, create, has_overlap, subtract_bias, undo
from pyrid_like.engine.reactions.conditions import line_of_sight, weight_of
from pyrid_like.engine.reactions.dissociation import (
    Product,
    copy_as_trial,
    random_product,
    sample_product_pose,
    stays_on_surface,
)
from pyrid_like.engine.state import State
from pyrid_like.engine.state.parameters import Emission, Rule
from pyrid_like.engine.state.particles import Bead, Pose

DONE, REJECTED, NO_ROOM = range(3)


@kernel
def trace_product(state: State, origin: Pose, side: int, displacement: Vec) -> TraceResult:
    """Trace a product from `origin`: along the membrane, off it to this side, or through the volume."""
    if not origin.face or stays_on_surface(origin, side):
        return trace_step(state, origin, displacement)
    start = lifted(state, origin, side)
    if side == Side.OUT and start.compartment == origin.compartment:  # the membrane touches itself here
        return TraceResult(origin, FAILED, zero())
    return trace_step(state, start, displacement)


@routine
def _place_product(state: State, rule: Rule, emission: Emission, body: Product, origin: Pose, displacement: Vec) -> int:
    """Trace and create one product, and return the outcome code.

    A product that leaves through an open wall is lost. Under detailed balance, meeting any wall rejects the event.
    """
    traced = trace_product(state, with_orientation(origin, body.orientation), emission.side, displacement)
    if rule.balanced and traced.outcome != ARRIVED:
        return REJECTED
    if rule.layout != Layout.FUSION and is_fenced_off(emission.species, origin.face, traced.pose.face):
        return REJECTED
    if traced.outcome == FAILED:
        return NO_ROOM
    if traced.outcome != ABSORBED:
        create(state, emission.species, traced.pose, NEW_ID)
    return DONE


@kernel
def _could_be_reversed(state: State, rule: Rule, first: Pose, second: Pose) -> bool:
    """Return whether two products lie in the rule's region, which the reverse reaction requires."""
    region = rule.region_filter
    if first.face and second.face:
        return is_permitted(region, first) or is_permitted(region, second)
    return is_permitted(region, first) and is_permitted(region, second)


@routine
def fuse(state: State, rule: Rule, origin: Pose, displacement: Vec) -> int:
    """Create the product of a fusion at `displacement` from `origin`, and return the outcome code."""
    emission = rule.emissions[0]
    outcome = _place_product(state, rule, emission, random_product(state, emission, origin), origin, displacement)
    if outcome == DONE and rule.balanced:
        product = pose_of(state.changes[len(state.changes) - 1].molecule)
        return DONE if is_permitted(rule.region_filter, product) else REJECTED
    return outcome


@routine
def split(state: State, rule: Rule, origin: Pose) -> int:
    """Create the two products of a fission at x − w₁·d and x + w₂·d, and return the outcome code."""
    first, second = rule.emissions[0], rule.emissions[len(rule.emissions) - 1]
    if origin.face and not stays_on_surface(origin, first.side) and not stays_on_surface(origin, second.side):
        return emit(state, rule, origin, zero(), state.beads.none, False)
    resize(state.trial_beads, 0)
    arrangement = sample_product_pose(state, rule, origin, Product(origin.orientation, zero(), False), first, second)
    if not arrangement.found:
        return NO_ROOM
    subtract_bias(state, arrangement.energy)
    weight = weight_of(rule, arrangement.first.on_surface, arrangement.second.on_surface)
    outcome = _place_product(state, rule, first, arrangement.first, origin, arrangement.separation * -weight)
    if outcome == DONE:
        outcome = _place_product(
            state, rule, second, arrangement.second, origin, arrangement.separation * (1.0 - weight)
        )
    if outcome == DONE and rule.balanced and state.setup.meshed:
        one, other = state.changes[len(state.changes) - 2].molecule, state.changes[len(state.changes) - 1].molecule
        reversible = _could_be_reversed(state, rule, pose_of(one), pose_of(other)) and line_of_sight(
            state, one, other, False
        )
        return DONE if reversible else REJECTED
    return outcome


@kernel
def _emit_one(
    state: State, rule: Rule, emission: Emission, origin: Pose, host: Product, bead: Bead, whole: bool
) -> int:
    for _ in range(MAX_TRIES):
        resize(state.trial_beads, 0)
        if bead and rule.balanced:
            copy_as_trial(state, bead, whole, zero())
        arrangement, before = (
            sample_product_pose(state, rule, origin, host, state.emissions.none, emission),
            len(state.changes),
        )
        if not arrangement.found:
            break
        subtract_bias(state, arrangement.energy)
        outcome = _place_product(state, rule, emission, arrangement.second, origin, arrangement.separation)
        if rule.balanced or (outcome == DONE and not has_overlap(state, before)):
            return outcome
        undo(state, before)
    return NO_ROOM


@routine
def emit(state: State, rule: Rule, origin: Pose, contact: Vec, bead: Bead, whole: bool) -> int:
    """Create each product within the rule's radius of the point at offset `contact` from `origin`.

    `bead` is the reactant that remains there, if any, and `whole` says whether its whole molecule counts in the pair
    energy. Returns the outcome code.
    """
    host = Product(origin.orientation, contact, bool(origin.face))
    for emission in rule.emissions:
        for _ in range(emission.count):
            outcome = _emit_one(state, rule, emission, origin, host, bead, whole)
            if outcome != DONE:
                return outcome
    return DONE
