"""Split a reaction into one rule for each direction, with every option applied except the rate."""

from dataclasses import fields, replace
from operator import attrgetter

from pyrid_like.errors import ModelError
from pyrid_like.model.reactions.conditions import with_conditions
from pyrid_like.model.reactions.parser import Equation, Term, parse
from pyrid_like.model.reactions.reactant_mapping import Pairing, pair
from pyrid_like.model.reactions.reaction import Reaction, error_context
from pyrid_like.model.reactions.rules import SUFFIXES, BondChange, Fate, Layout, Reactant, Rule, Side
from pyrid_like.model.spec import Declarations

VOLUME_SIDES = (Side.IN, Side.OUT)

_RATE_FIELDS = ("rate", "macroscopic_rate", "max_rate", "total_rate", "courses")
_options_of = attrgetter(*(field.name for field in fields(Reaction) if field.name not in _RATE_FIELDS))
_CACHE_SIZE = 1 << 15
_cache: dict[tuple, tuple[list[Rule], str | None]] = {}


def directions(declared: Declarations, reaction: Reaction) -> list[Rule]:
    """Return the forward rule, followed for `<->` by the backward rule. Their rates are not set."""
    return list(_interpret(declared, reaction)[0])


def ambiguity(declared: Declarations, reaction: Reaction) -> str | None:
    """Return a warning message if the equation has a second plausible interpretation, or else None."""
    return _interpret(declared, reaction)[1]


def _interpret(declared: Declarations, reaction: Reaction) -> tuple[list[Rule], str | None]:
    """Return a reaction's rules and its ambiguity warning, using a cache.

    The result depends on the model only through whether each name is a bead, a molecule or a topology type.
    """
    equation = parse(reaction.equation)
    names = [name for site in equation.sites for name in (site.name, site.topology) if name]
    kinds = [(name in declared.beads, name in declared.molecules, name in declared.topologies) for name in names]
    key = (_options_of(reaction), *kinds)
    if (found := _cache.get(key)) is None:
        equation = _with_via(equation, reaction.via)
        forward = pair(declared, equation, reaction.keep, reaction.on is not None, equation.reversible)
        if len(_cache) >= _CACHE_SIZE:
            _cache.clear()
        rules = with_conditions(reaction, _rules(declared, reaction, forward, equation.reversible))
        found = _cache[key] = rules, forward.ambiguity
    return found


def _rules(declared: Declarations, reaction: Reaction, forward: Pairing, reversible: bool) -> list[Rule]:
    rule = _with_options(forward.rule(declared), reaction)
    if not reversible:
        return [rule]
    reverse = forward.reverse()
    try:
        pairing = pair(declared, reverse, reaction.keep, reaction.on is not None, reversible)
        backward = _with_options(pairing.rule(declared), reaction)
    except ModelError as error:
        raise ModelError(f'its backward direction, "{reverse}", cannot work: {error}') from None
    return [replace(each, name=each.name + suffix) for each, suffix in zip((rule, backward), SUFFIXES, strict=True)]


def all_directions(declared: Declarations) -> list[Rule]:
    """Return the rules, without rates, of every reaction that has an equation, in declaration order."""
    found = []
    for reaction in declared.reactions.values():
        if isinstance(reaction, Reaction):
            with error_context(reaction.name):
                found += directions(declared, reaction)
    return found


def is_encounter(rule: Rule) -> bool:
    """Return whether the rule is bimolecular: it has two reactants that are not already bonded to each other."""
    return len(rule.reactants) == 2 and rule.bond in (BondChange.NONE, BondChange.MAKE)


def molecularity(rule: Rule) -> int:
    """Return the order of the rate law: 0, 1 or 2. A bonded pair counts as one reactant."""
    return 2 if is_encounter(rule) else min(len(rule.reactants), 1)


def remaining(rule: Rule) -> list[int]:
    """Return the indices of the reactants that the rule does not remove."""
    return [index for index, reactant in enumerate(rule.reactants) if reactant.fate is not Fate.VANISH]


def needs_radius(rule: Rule) -> bool:
    """Return whether the rule needs a radius: to find a partner, to place a product or to test an unbinding."""
    balanced_break = rule.balanced and rule.bond is BondChange.BREAK
    return is_encounter(rule) or balanced_break or bool(rule.reactants and rule.emitted)


def can_use_radius(rule: Rule) -> bool:
    """Return whether the rule needs a radius, or is a source of several molecules that a radius can spread out."""
    return needs_radius(rule) or sum(emission.count for emission in rule.emitted) > 1


def match_criteria(reactant: Reactant) -> tuple:
    """Return what a reactant must match. If both reactants have the same criteria, each pair counts once."""
    return reactant.name, reactant.via, reactant.topology, reactant.side


def stoichiometric_factor(rules: list[Rule]) -> int:
    """Return the factor from a constant in events to the reported rate constant.

    With A + A on either side, the reported constants describe d[A]/dt, and each event of A + A -> C consumes two A.
    """
    for rule in rules:
        if is_encounter(rule):
            first, second = rule.reactants
            if (first.name, first.topology, first.side) == (second.name, second.topology, second.side):
                left = (
                    [reactant.product for reactant in rule.reactants].count(first.name)
                    if rule.bond is BondChange.NONE
                    else 0
                )
                return max(2 - left, 1)
    return 1


def _with_via(equation: Equation, via: tuple[str | None, str | None] | None) -> Equation:
    """Attach the two `via` beads to the two reactants if there are two, or else to the two products."""
    if via is None:
        return equation
    for side in ("left", "right"):
        terms = getattr(equation, side)
        if sum(len(term.sites) * term.count for term in terms) == 2 and not terms[0].bonded:
            sites = [term.sites[0] for term in terms for _ in range(term.count)]
            marked = tuple(
                Term((replace(site, via=None if bead == site.name else bead),))
                for site, bead in zip(sites, via, strict=True)
            )
            if side == "right" and not equation.left:
                break
            return replace(equation, left=marked) if side == "left" else replace(equation, right=marked)
    raise ModelError("via= is for two molecules that meet or that dissociate, and this equation has neither.")


def _with_options(rule: Rule, reaction: Reaction) -> Rule:
    rule = replace(rule, balanced=reaction.detailed_balance)
    loops = {None: 0, True: 0, False: -1}[reaction.loops] if isinstance(reaction.loops, bool | None) else reaction.loops
    return replace(
        rule,
        name=reaction.name,
        is_clamp=bool(reaction.clamp) and not rule.reactants,
        radius=(reaction.radius or 0.0) if can_use_radius(rule) else 0.0,
        weights=_weights(rule, reaction.weights),
        inside=reaction.inside,
        on=reaction.on,
        region=reaction.region,
        within=reaction.within,
        loops=loops if rule.bond is BondChange.MAKE else 0,
        beyond=(reaction.beyond or 0.0) if rule.bond is BondChange.BREAK else 0.0,
    )


def _weights(rule: Rule, given: tuple[float, float] | None) -> tuple[float, float]:
    """Return the weights of a fusion or fission.

    They are as given, except that a surface molecule does not move when it binds or releases a volume molecule.
    """
    if rule.layout is Layout.IN_PLACE:
        return (0.5, 0.5)
    sides = [each.side for each in (rule.reactants if rule.layout is Layout.FUSION else rule.emitted)]
    if Side.SURFACE not in sides or not any(side in VOLUME_SIDES for side in sides):
        return given or (0.5, 0.5)
    fixed = (0.0, 1.0) if sides[0] is Side.SURFACE else (1.0, 0.0)
    if given not in (None, fixed):
        raise ModelError("the molecule on the membrane stays where it is, so weights= has no effect. Leave it out.")
    return fixed
