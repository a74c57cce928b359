"""Check that the options of one reaction are consistent with its equation and the model. Potentials are not used."""

from collections.abc import Mapping

from pyrid_like.errors import ModelError, did_you_mean
from pyrid_like.geometry.compartments.compartment_set import OUTSIDE
from pyrid_like.geometry.mesh.sheet import require_volumes
from pyrid_like.model.arguments import require_short
from pyrid_like.model.reactions.conditions import check_conditions
from pyrid_like.model.reactions.directions import (
    VOLUME_SIDES,
    can_use_radius,
    is_encounter,
    remaining,
)
from pyrid_like.model.reactions.reachability import reachable_types
from pyrid_like.model.reactions.reactant_mapping import is_rigid
from pyrid_like.model.reactions.reaction import Reaction
from pyrid_like.model.reactions.rules import BondChange, Fate, Layout, Reactant, Rule, Side
from pyrid_like.model.spec import Declarations

_UNBALANCED = "Declare it with detailed_balance=False to run the two directions as they are."


def validate(declared: Declarations, reaction: Reaction, rules: list[Rule]) -> None:
    """Raise a `ModelError` if the reaction is inconsistent. `rules` are its one or two directions."""
    _check_change(rules[0])
    _check_radius(declared, reaction, rules)
    _check_unused(reaction, rules)
    _check_location_names(declared, reaction)
    _check_via(declared, reaction, rules)
    check_conditions(declared, rules[0])
    for rule in rules:
        _check_location(rule)
        _check_bond(declared, rule)
    if reaction.detailed_balance:
        for rule, other in (rules, reversed(rules)):
            if reason := _why_not_reversible(rule, other) or _why_out_of_range(declared, rule, other):
                raise ModelError(unbalanced(reason))


def unbalanced(reason: str) -> str:
    """Return the error message for a `<->` whose two directions are not exact reverses."""
    return f"it cannot obey detailed balance, because {reason} {_UNBALANCED}"


def _check_change(rule: Rule) -> None:
    unchanged = all(
        reactant.fate is Fate.KEEP
        and reactant.product_side is Side.ANY
        and reactant.product_topology == reactant.topology
        for reactant in rule.reactants
    )
    if unchanged and not rule.emitted and rule.bond in (BondChange.NONE, BondChange.HOLD):
        raise ModelError("it changes nothing, since its two sides are the same.")


def _check_radius(declared: Declarations, reaction: Reaction, rules: list[Rule]) -> None:
    bimolecular = any(is_encounter(rule) for rule in rules)
    if reaction.radius is None:
        if any(rule.bond is BondChange.MAKE for rule in rules):
            raise ModelError("it needs radius=, the distance within which the two bind.")
        if bimolecular and reaction.macroscopic_rate is None:
            raise ModelError(
                "it needs radius=, the distance within which the two react. One is chosen only for a macroscopic_rate=."
            )
        return
    if not any(can_use_radius(rule) for rule in rules):
        hint = " To break a bond only when it is long, use beyond=." if rules[0].bond is BondChange.BREAK else ""
        raise ModelError(f"radius= has no effect, since nothing has to meet or be placed nearby. Leave it out.{hint}")
    if bimolecular and reaction.radius == 0:
        raise ModelError("radius: must be positive, or the two never meet.")
    require_short(declared.box, reaction.radius, "it has a radius")


def _check_unused(reaction: Reaction, rules: list[Rule]) -> None:
    """Raise a `ModelError` for an option that has no effect on this kind of reaction."""
    bonds = {rule.bond for rule in rules}
    uses = {
        "weights": (rules[0].layout is not Layout.IN_PLACE, 'fusion and fission without keep=, as in "A + B -> C"'),
        "loops": (BondChange.MAKE in bonds, 'reactions that make a bond, as in "a + b -> a--b"'),
        "beyond": (BondChange.BREAK in bonds, 'reactions that break a bond, as in "a--b -> a + b"'),
        "spacing": (
            any(
                is_encounter(rule) and all(reactant.side is Side.SURFACE for reactant in rule.reactants)
                for rule in rules
            ),
            "two reactants that are both tagged @surface",
        ),
        "max_rate": (callable(reaction.rate), "a rate that is a function"),
    }
    for option, (used, purpose) in uses.items():
        if getattr(reaction, option) is not None and not used:
            raise ModelError(f"{option}= has no effect here; it is for {purpose}.")
    if reaction.spacing is not None and reaction.spacing <= (reaction.radius or 0):
        raise ModelError("spacing: the typical distance between partners must be larger than the radius.")


def _check_location_names(declared: Declarations, reaction: Reaction) -> None:
    require_volumes(declared.compartments, reaction.inside, "inside")
    for option, names in (("inside", reaction.inside), ("on", reaction.on)):
        for name in names or ():
            if name not in declared.compartments and (option, name) != ("inside", OUTSIDE):
                raise ModelError(
                    f'{option}: there is no compartment "{name}". {did_you_mean(name, declared.compartments)}'
                )
    if reaction.region is not None:
        for name in reaction.on or ():
            regions = declared.compartments[name].regions
            if reaction.region not in regions:
                raise ModelError(
                    f'"{name}" has no region "{reaction.region}". {did_you_mean(reaction.region, regions)}'
                )


def _check_location(rule: Rule) -> None:
    if rule.inside is None:
        return
    on_surface = rule.reactants and all(reactant.side is Side.SURFACE for reactant in rule.reactants)
    if on_surface or rule.is_boundary or (rule.on is not None and len(rule.reactants) < 2):
        subject = "its backward direction" if rule.name.endswith(":backward") else "it"
        raise ModelError(
            f"{subject} happens on a membrane, which is inside no compartment. "
            "Leave out inside=, and choose the place with on= and the tags @in and @out."
        )


def _check_bond(declared: Declarations, rule: Rule) -> None:
    if rule.bond not in (BondChange.MAKE, BondChange.HOLD):
        return
    if {reactant.side for reactant in rule.reactants} == set(VOLUME_SIDES):
        raise ModelError("a bond cannot pass through a membrane.")
    for reactant in rule.reactants:
        if reactant.product_side is not Side.ANY:
            raise ModelError(
                f'"{reactant.name}" cannot change sides while it is bonded. Move it in a reaction of its own.'
            )
        if declared.beads[reactant.product or reactant.name].valence == 0:
            raise ModelError(f'"{reactant.product}" has a valence of 0, so it can hold no bond.')


def _check_via(declared: Declarations, reaction: Reaction, rules: list[Rule]) -> None:
    if reaction.via is None:
        return
    reachable = reachable_types(declared)
    for rule in rules:
        for reactant in rule.reactants:
            _check_bead_of(declared, reactant.name, reactant.via, reachable)
        for emission in rule.emitted:
            _check_bead_of(declared, emission.molecule, emission.via, {})
    pair = rules[0].reactants if is_encounter(rules[0]) else ()
    anchor_lost = len(rules) == 2 and any(
        reactant.via
        and reactant.fate is not Fate.VANISH
        and (reactant.fate is not Fate.KEEP or len(rules[1].reactants) < 2)
        for reactant in pair
    )
    if anchor_lost or (not pair and _ignores_via(reaction, rules[0])):
        raise ModelError(
            "via= names a bead of a molecule that stays in place and is changed, or that releases the other. Give "
            'None for that molecule, or write the reaction for the bead, as in "site + L <-> full".'
        )


def _ignores_via(reaction: Reaction, rule: Rule) -> bool:
    """Return whether `via` names a bead of a product that a unimolecular rule does not newly create."""
    names = [emission.molecule for emission in rule.emitted] + [reactant.product for reactant in rule.reactants]
    beads = [bead for bead in reaction.via or () if bead is not None and bead not in names]
    return len(beads) != sum(emission.count for emission in rule.emitted if emission.via)


def _check_bead_of(
    declared: Declarations, name: str, via: str | None, reachable: Mapping[str, tuple[str, ...]]
) -> None:
    if via is None:
        return
    if not is_rigid(declared, name):
        raise ModelError(f'via: "{name}" is a single bead, so give None or "{name}" for it, not "{via}".')
    own = [bead for bead, _ in declared.molecules[name].beads]
    possible = dict.fromkeys(own + [later for bead in own for later in reachable.get(bead, ())])
    if via not in possible:
        raise ModelError(
            f'via: "{name}" has no bead "{via}". {did_you_mean(via, possible)} The beads go in the order of the '
            "equation, and a reaction that makes the bead has to be declared first."
        )


def _why_not_reversible(rule: Rule, other: Rule) -> str | None:
    """Return the reason why `other` is not the exact reverse of `rule`, or None if it is."""
    vanishing = [reactant for reactant in rule.reactants if reactant.fate is Fate.VANISH]
    if len(vanishing) == 2 and rule.layout is not Layout.FUSION:
        return "a source does not place two molecules with the distribution in which they annihilate."
    if rule.beyond:
        return "binding and unbinding must be tried at the same distances, and beyond= makes them differ."
    for reactant in rule.reactants:
        final_side = reactant.product_side or reactant.side
        if reactant.product and not any(
            (each.name, each.side) == (reactant.product, final_side) for each in other.reactants
        ):
            return f'"{reactant.name}" reacts anywhere in one direction, but only on the membrane in the other. Tag it.'
    for reactant, emission in zip(vanishing, other.emitted, strict=False):
        if reactant.side is not emission.side:
            return (
                f'"{reactant.name}" is taken from anywhere but put back on the membrane. '
                "Tag it @surface, @in or @out if that is where it is."
            )
    return None


def _why_out_of_range(declared: Declarations, rule: Rule, other: Rule) -> str | None:
    """Return the reason why the rule can move a pair out of the range of its reverse, or None if it cannot."""
    if rule.is_boundary or other.is_boundary:
        return None
    for reactant in rule.reactants:
        if reactant.product_side is not Side.ANY and not _is_mirrored(declared, rule, reactant):
            return (
                f'"{reactant.name}" would not return to where it came from. A change of sides is reversible only '
                "between @in and @out, at the center of a molecule that has no height."
            )
        before, after = (declared.molecules.get(name or "") for name in (reactant.name, reactant.product))
        height_matters = declared.compartments and len(remaining(rule)) == 2 and reactant.side not in VOLUME_SIDES
        if height_matters and before and after and before.height != after.height:
            return f'"{before.name}" and "{after.name}" differ in height, which moves the pair in or out of range.'
    return None


def _is_mirrored(declared: Declarations, rule: Rule, mover: Reactant) -> bool:
    """Return whether `mover` goes to its mirror image across the membrane, at the same distance from its partner."""
    if {mover.side, mover.product_side} != set(VOLUME_SIDES) or len(remaining(rule)) < 2:
        return False
    transporter = next(reactant for reactant in rule.reactants if reactant.side is Side.SURFACE)
    in_rigid_molecule = any(
        transporter.name in each._bead_types for each in declared.molecules.values() if not each._simple
    )
    molecule = declared.molecules.get(transporter.name)
    return not (mover.via or transporter.via or in_rigid_molecule) and molecule is not None and molecule.height == 0
