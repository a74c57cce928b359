"""Matching reactants to a rule: whether given beads meet its conditions on type, bonds, side, region and paths."""

from pyrid_like.codes import BondChange, Fate, Layout, Side
from pyrid_like.engine.box import is_permitted, is_within, minimum_image, pose_of, position_of, separation
from pyrid_like.engine.jit import inlined, kernel, routine
from pyrid_like.engine.linalg import Vec, dot, identity, norm
from pyrid_like.engine.mesh.sides import lifted, side_of
from pyrid_like.engine.mesh.tracing import ARRIVED
from pyrid_like.engine.mesh.volume_step import trace_step, trace_volume_step
from pyrid_like.engine.particles.bond_graph import bond_between, has_bonds
from pyrid_like.engine.particles.topologies import are_closer, type_of
from pyrid_like.engine.reactions.paths import meets_conditions
from pyrid_like.engine.state import State
from pyrid_like.engine.state.parameters import UNCHANGED, UNTYPED, Reactant, Rule
from pyrid_like.engine.state.particles import Bead, Molecule, Pose

OPPOSING = -0.5  # faces whose normals have a cosine below this are on opposite sheets of a fold
MAX_HOPS = 8
NEVER = -1  # the value of `Rule.loops` that forbids closing rings


@kernel
def center_separation(state: State, first: Bead, second: Bead) -> Vec:
    """Return the vector from the first bead's molecule to the second's, in the images where the beads are closest."""
    return separation(state, first, second) + first.offset - second.offset


@kernel
def has_valence(reactant: Reactant, bead: Bead, more: int) -> bool:
    """Return whether a reactant, as the type that it becomes, can hold `more` additional bonds."""
    return reactant.fate == Fate.VANISH or not reactant.new_type or bead.degree + more <= reactant.new_type.valence


@inlined
def matches(rule: Rule, reactant: Reactant, bead: Bead) -> bool:
    """Return whether a bead has the type, species, topology and bonds that a reactant needs."""
    molecule = bead.molecule
    if bead.type != reactant.type or (reactant.species and molecule.species != reactant.species):
        return False
    if reactant.topology != UNTYPED and type_of(molecule) != reactant.topology:
        return False
    return not (reactant.free and has_bonds(molecule)) and has_valence(reactant, bead, rule.new_bonds)


@kernel
def _is_reactant(state: State, rule: Rule, reactant: Reactant, bead: Bead, other: Bead) -> bool:
    molecule = bead.molecule
    if not matches(rule, reactant, bead):
        return False
    if reactant.side == Side.ANY:
        return True
    if molecule.face or reactant.side == Side.SURFACE:
        return bool(molecule.face) and reactant.side == Side.SURFACE
    if not (other and other.molecule.face):
        return False
    if reactant.side == Side.OUT and molecule.compartment == other.molecule.compartment:  # the membrane touches itself
        return False
    return side_of(other.molecule.face, center_separation(state, other, bead)) == reactant.side


@kernel
def _is_in_region(state: State, rule: Rule, first: Bead, second: Bead) -> bool:
    """Return whether the reactants lie in the rule's region.

    Every reactant in a volume must be in an allowed compartment. If the rule names faces, at least one reactant must be
    on an allowed face.
    """
    region, one, other = rule.region_filter, pose_of(first.molecule), pose_of((second if second else first).molecule)
    in_volume, other_in_volume = not one.face, not other.face
    permitted, other_permitted = is_permitted(region, one), is_permitted(region, other)
    if len(region.compartments) and not (in_volume or other_in_volume):
        return False
    if (in_volume and not permitted) or (other_in_volume and not other_permitted):
        return False
    if len(region.patches) and (in_volume or not permitted) and (other_in_volume or not other_permitted):
        return False
    return not region.shape or is_within(state, region, reaction_position(state, rule, first, second))


@kernel
def weight_of(rule: Rule, first_on_surface: bool, second_on_surface: bool) -> float:
    """Return the weight w for which a fusion or fission takes place at x₁ + w·(x₂ − x₁).

    A surface molecule stays where it is when it fuses with a volume molecule or releases one.
    """
    return rule.weight if first_on_surface == second_on_surface else 0.0 if first_on_surface else 1.0


@kernel
def reaction_position(state: State, rule: Rule, first: Bead, second: Bead) -> Vec:
    """Return the position assigned to a reaction. Both directions of a reversible reaction give the same one."""
    if not second:
        return position_of(state, first)
    one, other = first.molecule, second.molecule
    if rule.layout == Layout.FUSION:
        return one.position + center_separation(state, first, second) * weight_of(
            rule, bool(one.face), bool(other.face)
        )
    first_goes, second_goes = rule.reactants[0].fate == Fate.VANISH, rule.reactants[1].fate == Fate.VANISH
    if first_goes != second_goes:
        return position_of(state, second if first_goes else first)
    return position_of(state, first) + separation(state, first, second) * 0.5


@kernel
def _is_reachable_on_surface(state: State, pose: Pose, goal: Vec) -> bool:
    """Return whether moving along the membrane toward `goal` reaches it. It does not on another sheet of a fold."""
    displacement = minimum_image(state, goal - pose.position)
    near = 0.01 * norm(displacement) + state.voxel_grid.tolerance
    for _ in range(MAX_HOPS):
        pose = trace_step(state, pose, displacement).pose
        displacement = minimum_image(state, goal - pose.position)
        if norm(displacement) <= near:
            return True
    return False


@routine
def line_of_sight(state: State, one: Molecule, other: Molecule, binding: bool) -> bool:
    """Return whether the membranes allow two molecules to react.

    Nothing reacts through a membrane or between the sheets of a fold. Molecules on two different membranes may only
    bind.
    """
    one, other = (other, one) if other.face and not one.face else (one, other)
    start, displacement = pose_of(one), minimum_image(state, other.position - one.position)
    if one.face and other.face:
        if one.face.shell == other.face.shell:
            return dot(one.face.normal, other.face.normal) > OPPOSING and _is_reachable_on_surface(
                state, start, other.position
            )
        if not binding:
            return False
        displacement *= max(
            1.0 - 1000.0 * state.voxel_grid.tolerance / norm(displacement), 0.0
        )  # stop short of the other membrane
    if one.face:
        start = lifted(state, start, side_of(one.face, displacement))
    if not other.face and start.compartment != other.compartment:
        return False
    return trace_volume_step(state, start, displacement, identity()).outcome == ARRIVED


@kernel
def _may_bind(state: State, rule: Rule, first: Bead, second: Bead) -> bool:
    one, other = first.molecule, second.molecule
    if bond_between(first, second):
        return False
    if rule.loops == NEVER and one.topology and one.topology == other.topology:
        return False
    if rule.loops > 1 and are_closer(state, one, other, rule.loops):
        return False
    named = rule.reactants[0].new_topology != UNCHANGED or rule.reactants[1].new_topology != UNCHANGED
    if not named and type_of(one) != type_of(other) and min(type_of(one), type_of(other)) != UNTYPED:
        rule.ambiguous += 1
        return False
    return True


@kernel
def _may_unbind(state: State, rule: Rule, first: Bead, second: Bead) -> bool:
    """Return whether a bond may react. Under detailed balance it may break only where binding could restore it."""
    length = norm(separation(state, first, second))
    if length < rule.beyond or (rule.balanced and rule.radius > 0.0 and length > rule.radius):
        return False
    return not (rule.balanced and state.setup.meshed) or line_of_sight(state, first.molecule, second.molecule, True)


@routine
def applies(state: State, rule: Rule, first: Bead, second: Bead, bonded: bool) -> bool:
    """Return whether a rule applies to these beads, in this order.

    `second` is none for a rule with one reactant. `bonded` is true for a rule that acts on an existing bond.
    """
    if not _is_reactant(state, rule, rule.reactants[0], first, second):
        return False
    if second and not _is_reactant(state, rule, rule.reactants[1], second, first):
        return False
    if not _is_in_region(state, rule, first, second):
        return False
    if len(rule.conditions) and not meets_conditions(state, rule, first, second):
        return False
    if bonded or not second:
        return not second or _may_unbind(state, rule, first, second)
    if state.setup.meshed and not line_of_sight(state, first.molecule, second.molecule, rule.bond == BondChange.MAKE):
        return False
    return rule.bond != BondChange.MAKE or _may_bind(state, rule, first, second)
