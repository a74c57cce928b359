"""Checks of the reactions that need the complete model, and so run when a simulation is set up."""

import math
import warnings

from pyrid_like.errors import AccuracyWarning, ModelError
from pyrid_like.model.force_field import bond_terms, canonical, external_terms, pair_terms, wall_stiffness
from pyrid_like.model.memoize import memoize
from pyrid_like.model.reactions.directions import ambiguity, directions
from pyrid_like.model.reactions.rate_theory.pair_energy import Successors, partners
from pyrid_like.model.reactions.rate_theory.rate_constants import spacing_matters
from pyrid_like.model.reactions.reachability import reachable_types
from pyrid_like.model.reactions.reactant_mapping import is_rigid
from pyrid_like.model.reactions.reaction import MissingFunction, Reaction, error_context
from pyrid_like.model.reactions.rules import BondChange, Fate, Reactant, Rule, Side
from pyrid_like.model.reactions.to_rules import rules_of
from pyrid_like.model.reactions.validation.bonds import Bonds, check_bond_potential
from pyrid_like.model.reactions.validation.instant_cycles import find_instant_cycles
from pyrid_like.model.reactions.validation.options import unbalanced, validate
from pyrid_like.model.spec import Declarations

_MAX_REPULSION = 20.0  # kT; a balanced pair that repels more strongly everywhere within its radius is an error


def check_reactions(declared: Declarations) -> None:
    """Raise a `ModelError` for the first reaction that cannot run as declared."""
    rules = []
    for reaction in declared.reactions.values():
        with error_context(reaction.name):
            for value in vars(reaction).values():
                if isinstance(value, MissingFunction):
                    raise ModelError(value.remedy)
            if isinstance(reaction, Reaction):
                _check_one_reaction(declared, reaction)
        if isinstance(reaction, Reaction):
            rules += rules_of(declared, reaction)
    bonds = Bonds.of(declared, rules)
    _check_changed_bonds(bonds)
    _check_cutoff_bonds_can_break(declared, rules)
    _check_cycles(declared, rules)
    successors = reachable_types(declared)
    for rule in rules:
        if rule.balanced:
            with error_context(rule.reaction_name):
                _check_reversible(declared, rule, bonds, successors)


def _check_one_reaction(declared: Declarations, reaction: Reaction) -> None:
    rules = directions(declared, reaction)
    validate(declared, reaction, rules)  # again, since its beads or molecules may have been replaced
    if not declared.compartments and any(reactant.side is not Side.ANY for reactant in rules[0].reactants):
        raise ModelError("its tags refer to a membrane, but the model has none. Add one with add_compartment.")
    for rule in rules:
        if rule.is_boundary:
            _check_reaches_membrane(declared, rule.reactants[0].name)
        if rule.bond in (BondChange.MAKE, BondChange.HOLD):
            binds_reversibly = len(rules) == 2 and rule.bond is BondChange.MAKE and not reaction.beyond
            check_bond_potential(declared, rule, must_confine=binds_reversibly)
    if message := ambiguity(declared, reaction):
        warnings.warn(f'reaction "{reaction.name}": {message}', AccuracyWarning, stacklevel=2)
    if reaction.macroscopic_rate is not None and spacing_matters(declared, reaction, rules):
        warnings.warn(
            f'reaction "{reaction.name}" is limited by diffusion on the surface, so its rate constant depends on the '
            "density. It was converted for partners ten radii apart; give their typical distance as spacing=.",
            AccuracyWarning,
            stacklevel=2,
        )


def _check_reaches_membrane(declared: Declarations, name: str) -> None:
    """Raise a `ModelError` unless a molecule's center can diffuse onto a membrane."""
    molecule, repelled = declared.molecules[name], wall_stiffness(declared)
    if not molecule.diffusion.any():
        raise ModelError(f'"{name}" does not diffuse, so it never meets a membrane. Give it a diffusion coefficient.')
    if any(repelled.get(bead) for bead in molecule._bead_types):
        raise ModelError(
            f'"{name}" has a wall potential, which keeps its center away from membranes, so it cannot react with a '
            "bare one. Remove the wall potential, or let it react with a molecule on the membrane."
        )


def _check_changed_bonds(bonds: Bonds) -> None:
    """Raise a `ModelError` if a change of bead type can turn an existing bond into one that has no potential."""
    for (first, second), origin in bonds.origins.items():
        if origin is not None:
            name, before = origin
            with error_context(name):
                raise ModelError(
                    f"a bead keeps its other bonds when it changes type, so this may turn a bond {'--'.join(before)} "
                    f'into {first}--{second}, which has no potential. Add one with add_bond_potential("{first}", '
                    f'"{second}", ...).'
                )


def _check_cutoff_bonds_can_break(declared: Declarations, rules: list[Rule]) -> None:
    """Raise a `ModelError` if a bond potential has a cutoff, but no reaction with `beyond=` breaks the bond."""
    breakable = {canonical([reactant.name for reactant in rule.reactants]) for rule in rules if rule.beyond}
    for (first, second), potentials in bond_terms(declared).items():
        cutoff = max((each._cutoff for each in potentials), default=math.inf)
        if math.isfinite(cutoff) and (first, second) not in breakable:
            raise ModelError(
                f"the bond {first}--{second} has a potential with a cutoff, so its ends could drift apart and stay "
                f'bonded. Add add_reaction("{first}--{second} -> {first} + {second}", math.inf, beyond={cutoff:g}).'
            )


def _check_cycles(declared: Declarations, rules: list[Rule]) -> None:
    """Raise a `ModelError` if reactions with infinite rates could fire forever."""
    if cycle := find_instant_cycles(
        declared, [rule for rule in rules if math.isinf(rule.rate) and not rule.is_boundary]
    ):
        names = ", ".join(f'"{rule.name}"' for rule in cycle)
        if len(cycle) == 1:
            raise ModelError(f"reaction {names}: it uses nothing up, so at an infinite rate it would never end.")
        raise ModelError(f"reactions {names} form a cycle of infinite rates, which would never end. Make one finite.")


def _check_reversible(declared: Declarations, rule: Rule, bonds: Bonds, successors: Successors) -> None:
    """Raise a `ModelError` if a rule with detailed balance discards state that its reverse cannot restore."""
    if rule.lowest_energy > _MAX_REPULSION * declared.kT:
        raise ModelError(
            f"the two repel each other by more than {_MAX_REPULSION:g} kT everywhere within its radius of "
            f"{rule.radius:g} nm, so they never meet. Use a larger radius."
        )
    if not rule.reactants and _has_potentials(declared, rule.emitted[0].molecule):
        raise ModelError(unbalanced(f'"{rule.emitted[0].molecule}" has potentials, which a source ignores.'))
    for reactant in rule.reactants:
        if reactant.fate in (Fate.VANISH, Fate.REPLACE):
            beads = declared.molecules[reactant.name]._bead_types
            changing = [bead for bead in beads if successors[bead]] if is_rigid(declared, reactant.name) else []
            if changing:
                raise ModelError(
                    unbalanced(f'"{reactant.name}" may have a changed "{changing[0]}", which would be lost.')
                )
            if not reactant.free and any(bonds.max_bonds[bead] for bead in beads):
                raise ModelError(unbalanced(f'"{reactant.name}" may have bonds, which the reverse cannot restore.'))
        elif (
            reactant.free
            and reactant.product_topology
            and _may_have_other_bonds(declared, rule, reactant, bonds, successors)
        ):
            raise ModelError(
                unbalanced(
                    f'only a free "{reactant.name}" reacts, while the reverse may leave it with other bonds. Name a '
                    "topology type on both sides or on neither."
                )
            )


def _has_potentials(declared: Declarations, molecule: str) -> bool:
    interacting = _beads_with_potentials(declared)
    return any(bead in interacting for bead in declared.molecules[molecule]._bead_types)


@memoize
def _beads_with_potentials(declared: Declarations) -> dict[str, None]:
    return dict.fromkeys({*external_terms(declared), *wall_stiffness(declared)}.union(*pair_terms(declared)))


def _may_have_other_bonds(
    declared: Declarations, rule: Rule, reactant: Reactant, bonds: Bonds, successors: Successors
) -> bool:
    """Return whether the reactant's molecule can, after the reaction, hold a bond other than one this rule makes."""
    if bonds.max_bonds.get(reactant.product or "", 0) > (rule.bond is BondChange.MAKE):
        return True
    for partner in partners(declared, reactant, successors):
        types = partner.molecule._bead_types
        bondable = [any(bonds.max_bonds[name] for name in (bead, *successors[bead])) for bead in types]
        if any(sum(bondable) > (anchor is not None and bondable[anchor]) for anchor in partner.anchors):
            return True
    return False
