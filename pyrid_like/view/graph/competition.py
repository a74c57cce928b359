"""Reactions that compete for the same reactants, and their branching ratios."""

import math
from collections import defaultdict
from dataclasses import replace

from pyrid_like.model.reactions.conditions import condition_key, exclude_each_other
from pyrid_like.model.reactions.directions import is_encounter
from pyrid_like.model.reactions.reachability import reachable_types
from pyrid_like.model.reactions.rules import BondChange, Reactant, Rule, Side
from pyrid_like.model.spec import Declarations

_MAX_SOURCE_LENGTH = 20  # a label does not repeat reactants with longer names, which the equation beside it shows


def competition(declared: Declarations, rules: list[Rule]) -> dict[str, str]:
    """Return a label for each rule that competes with another, by rule name.

    The label gives the branching ratio if the rates determine it, and otherwise the number of competing paths.
    """
    # Rules with equal conditions are compared as one, so that many paths from one species take linear time.
    groups: dict[str, dict[tuple, list[Rule]]] = defaultdict(lambda: defaultdict(list))
    parts = _rigid_body_beads(declared)
    for rule in rules:
        if rule.reactants:
            reactants = tuple(each if each.name in parts else replace(each, whole=True) for each in rule.reactants)
            path = replace(rule, reactants=reactants)
            groups[_reactants_text(rule)][_conditions(path)].append(path)
    found = {}
    for source, group in groups.items():
        for alike in group.values():
            rivals = [other for other in group.values() if other is alike or _can_compete(alike[0], other[0])]
            if (count := sum(map(len, rivals))) > 1:
                total = _total_rate(alike) if len(rivals) == 1 else None
                for rule in alike:
                    text = f"1 of {count} paths" if total is None else f"{100 * rule.rate / total:.3g}% of events"
                    found[rule.name] = f"{text} from {source}" if len(source) <= _MAX_SOURCE_LENGTH else text
    return found


def _rigid_body_beads(declared: Declarations) -> set[str]:
    """Return the bead types that can be part of a rigid molecule. Any other type is always a whole molecule."""
    beads = {bead for each in declared.molecules.values() if not each._simple for bead in each._bead_types}
    if not beads:
        return beads
    return beads.union(*(later for bead, later in reachable_types(declared).items() if bead in beads))


def _reactants_text(rule: Rule) -> str:
    return (" + " if is_encounter(rule) else "—").join(sorted(reactant.name for reactant in rule.reactants))


def _can_compete(first: Rule, second: Rule) -> bool:
    """Return whether two rules can apply to the same molecules, judging by sides, topologies, places and paths."""
    for name in {reactant.name for reactant in first.reactants}:
        if exclude_each_other(*([c for c in rule.conditions if c.path.start == name] for rule in (first, second))):
            return False
    for ours, theirs in ((first.inside, second.inside), (first.on, second.on)):
        if ours and theirs and set(ours).isdisjoint(theirs):
            return False
    is_apart = (first.inside and second.on) or (first.on and second.inside)
    if len(first.reactants) == 1 and is_apart and not (first.is_boundary or second.is_boundary):
        return False
    if first.is_boundary != second.is_boundary and (second if first.is_boundary else first).on:
        return False  # one takes molecules from a volume, and the other those on a membrane
    return any(all(map(_can_match, first.reactants, order)) for order in (second.reactants, second.reactants[::-1]))


def _can_match(first: Reactant, second: Reactant) -> bool:
    sides = {first.side, second.side} - {Side.ANY}
    topologies = {first.topology, second.topology} - {None}
    return first.name == second.name and len(sides) < 2 and len(topologies) < 2


def _total_rate(paths: list[Rule]) -> float | None:
    """Return Σk of paths with equal conditions, or None if k / Σk is not their branching ratio."""
    total = sum(path.rate for path in paths)
    conditional = any(
        path.balanced or path.rate_function or path.course or path.bond is BondChange.MAKE for path in paths
    )
    return total if 0 < total < math.inf and not conditional else None


def _conditions(rule: Rule) -> tuple:
    reactants = sorted((e.name, e.side, e.topology or "", e.via or "", e.free, e.whole) for e in rule.reactants)
    place = rule.inside, rule.on, rule.region, rule.within, condition_key(rule)
    return tuple(reactants), rule.radius * is_encounter(rule), rule.beyond, place
