"""The rules by which a species reacts with a bare membrane: which act at a point, and how strongly."""

import math

from pyrid_like.codes import Fate, Side
from pyrid_like.engine.box import is_permitted, is_within
from pyrid_like.engine.jit import inlined, kernel, routine
from pyrid_like.engine.linalg import Vec, dot
from pyrid_like.engine.mesh.last_step import diffusivity_along, reflection_tensor
from pyrid_like.engine.mesh.robin import events_per_hit, strength_of
from pyrid_like.engine.mesh.sides import lifted, side_of
from pyrid_like.engine.mesh.tracing import reflection
from pyrid_like.engine.mesh.volume_step import Contact
from pyrid_like.engine.mesh.zones import scale_in
from pyrid_like.engine.rng import uniform
from pyrid_like.engine.state import State
from pyrid_like.engine.state.parameters import Rule, Species
from pyrid_like.engine.state.particles import Pose
from pyrid_like.engine.time_courses import step_factor

ROUNDING = 1e-6  # by which a transparent membrane's events per hit may exceed 1


@inlined
def side_before(contact: Contact) -> int:
    """Return the side of the membrane from which a step arrives."""
    return side_of(contact.pose.face, contact.rest * -1.0)


@inlined
def side_after(rule: Rule) -> int:
    """Return the side on which a boundary reaction leaves its reactant, if that survives."""
    return rule.boundary_side if rule.reactants[0].new_side == Side.ANY else rule.reactants[0].new_side


@kernel
def reflected_at(state: State, species: Species, contact: Contact) -> tuple[Pose, Vec]:
    """Return the start and the rest of a step that is reflected at a contact."""
    pose, diffusion = contact.pose, reflection_tensor(species, contact.pose.orientation)
    start = Pose(pose.position, pose.image, pose.orientation, state.faces.none, pose.compartment)
    return start, contact.rest + diffusion @ reflection(contact.rest, pose.face.normal, diffusion)


@kernel
def acts_at(state: State, rule: Rule, pose: Pose, side: int) -> bool:
    """Return whether a boundary reaction acts at a pose on a face, from this side."""
    region = rule.region_filter
    return rule.boundary_side == side and is_permitted(region, pose) and is_within(state, region, pose.position)


@inlined
def rule_strength(state: State, rule: Rule, length: float) -> float:
    """Return the strength of a boundary reaction in this step, for the diffusion length `length`."""
    return strength_of(rule.rate, state.setup.dt, length) * step_factor(rule.variation)


@kernel
def diffusion_length(state: State, species: Species, pose: Pose, normal: Vec) -> float:
    """Return √(D·dt) along a normal, in the volume of the pose's compartment."""
    in_volume = Pose(pose.position, pose.image, pose.orientation, state.faces.none, pose.compartment)
    return math.sqrt(diffusivity_along(species, in_volume, normal) * state.setup.dt)


@kernel
def step_ratio(state: State, rule: Rule, pose: Pose) -> float:
    """Return the length of the product's step over that of the reactant, for a product that stays in a volume."""
    old, new, none = rule.reactants[0].species, rule.reactants[0].new_species, state.faces.none
    is_across = len(new.zones) and side_after(rule) != rule.boundary_side
    compartment = lifted(state, pose, side_after(rule)).compartment if is_across else pose.compartment
    scale = scale_in(new, none, compartment) / scale_in(old, none, pose.compartment)
    return scale * math.sqrt(new.diffusivity / old.diffusivity)


@inlined
def _reverses(other: Rule, rule: Rule) -> bool:
    is_mutual = other.reactants[0].new_species == rule.reactants[0].species
    return is_mutual and side_after(other) == rule.boundary_side and other.boundary_side == side_after(rule)


@inlined
def _stays_in_a_volume(rule: Rule) -> bool:
    return rule.reactants[0].fate != Fate.VANISH and rule.reactants[0].new_side != Side.SURFACE


@kernel
def _reverse_strength(state: State, rule: Rule, pose: Pose, length: float) -> float:
    """Return the strength of the boundary reactions that undo this one."""
    total = 0.0
    if _stays_in_a_volume(rule):
        for choice in rule.reactants[0].new_species.boundary_choices:
            if _reverses(choice.rule, rule) and acts_at(state, choice.rule, pose, side_after(rule)):
                total += rule_strength(state, choice.rule, length * step_ratio(state, rule, pose))
    return total


@kernel
def strength_at(state: State, species: Species, pose: Pose, side: int, length: float) -> tuple[float, float]:
    """Return the summed strength of a species' boundary reactions at a pose, and that of their reverses."""
    own, reverse = 0.0, 0.0
    for choice in species.boundary_choices:
        if acts_at(state, choice.rule, pose, side):
            own += rule_strength(state, choice.rule, length)
            reverse += _reverse_strength(state, choice.rule, pose, length)
    return own, reverse


@routine
def expected_events(state: State, species: Species, contact: Contact) -> float:
    """Return the expected number of boundary reactions for a step that hits a membrane."""
    normal = contact.pose.face.normal
    length = diffusion_length(state, species, contact.pose, normal)
    own, reverse = strength_at(state, species, contact.pose, side_before(contact), length)
    if own == 0.0 or length == 0.0:
        return 0.0
    return events_per_hit(own, own + reverse, abs(dot(contact.rest, normal)) / (2.0 * length * contact.remaining))


@kernel
def choose_rule(state: State, species: Species, contact: Contact) -> Rule:
    """Choose among the boundary reactions that act at a contact, in proportion to their constants."""
    picked, total = state.rules.none, 0.0
    for choice in species.boundary_choices:
        if acts_at(state, choice.rule, contact.pose, side_before(contact)):
            strength = rule_strength(state, choice.rule, 1.0)
            total += strength
            picked = choice.rule if uniform(state) * total < strength else picked
    return picked


@kernel
def _most_events(state: State, species: Species, side: int) -> float:
    """Return an upper bound on `expected_events` from one side, anywhere."""
    most = 0.0
    for choice in species.boundary_choices:
        rule = choice.rule
        if rule.boundary_side == side:
            own, reverse = rule_strength(state, rule, math.sqrt(species.slowest * state.setup.dt)), 0.0
            if rule.other_direction and _stays_in_a_volume(rule):  # that acts in the same places
                other = rule.other_direction
                reverse = rule_strength(state, other, math.sqrt(other.reactants[0].species.fastest * state.setup.dt))
            most += events_per_hit(own, own + reverse, 0.0)
    return most


@kernel
def mark_fast_species(state: State) -> None:
    """Set `reacts_unseen` for this step."""
    for species in state.species:
        most = max(_most_events(state, species, Side.IN), _most_events(state, species, Side.OUT))
        species.reacts_unseen = most > 1.0 + ROUNDING
