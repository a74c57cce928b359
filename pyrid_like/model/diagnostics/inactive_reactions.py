"""Find reactions that can never happen.

A reaction whose reactants are merely absent is not reported, since they may be placed later.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cached_property

import numpy as np

from pyrid_like.geometry.shapes import Disk
from pyrid_like.model import force_field
from pyrid_like.model.arguments import quoted
from pyrid_like.model.diagnostics.inactive_conditions import ConditionCheck
from pyrid_like.model.diagnostics.locations import describe
from pyrid_like.model.diagnostics.reachability import Reachability, why_missing
from pyrid_like.model.intersection import may_intersect
from pyrid_like.model.potentials.bonded import FENE
from pyrid_like.model.reactions.directions import VOLUME_SIDES, is_encounter
from pyrid_like.model.reactions.propagation import reactant_names
from pyrid_like.model.reactions.rules import BondChange, Fate, Reactant, Rule, Side
from pyrid_like.model.reactions.to_rules import structural

_TILT_ALLOWANCE = 0.1  # of a bead's distance from its anchor, for the angle between a body's axis and a face's normal
_WITHIN_ONE_BODY = "beads of one rigid molecule do not react with each other"


def inactive_reactions(reach: Reachability, fired: Collection[str], has_fixed_box: bool) -> Iterator[str]:
    """Yield a message for each reaction that can never happen, except those that have `fired` or have a rate of 0."""
    check = _RuleCheck(reach, has_fixed_box)
    causes = defaultdict(list)
    for rule in reach.rules:
        if rule.rate > 0 and rule.name not in fired:
            if cause := check.cause(rule):
                causes[rule.reaction_name].append((rule.name, cause))
            elif message := _intramolecular(reach, rule):
                yield message
        yield from dict.fromkeys(check.conditions.without_effect(rule))
    for reaction, ((direction, cause), *others) in causes.items():
        yield f'Reaction "{reaction if others else direction}" can never happen: {cause}'
    for each in structural(reach.declared):
        if each.rate and each.topology not in reach.possible:
            yield f'Reaction "{each.name}" can never happen: {why_missing(reach.declared, each.topology)}'


class _RuleCheck:
    """Finds why a rule can never fire. Each check returns the cause and the remedy, or None if the rule passes."""

    def __init__(self, reach: Reachability, has_fixed_box: bool) -> None:
        self.reach, self.declared, self.layout = reach, reach.declared, reach.places.layout
        self.has_fixed_box, self.conditions = has_fixed_box, ConditionCheck(reach)
        self.bonds = force_field.bond_terms(self.declared)
        self._places: dict[tuple, str | None] = {}
        self._instant = defaultdict(list)
        for rule in reach.rules:
            if math.isinf(rule.rate) and _always_consumes(reach, rule):
                self._instant[rule.reactants[0].name].append(rule)

    def cause(self, rule: Rule) -> str | None:
        """Return the first cause for which the rule can never fire, if there is one."""
        checks = self._missing, self._bond, self._place, self._height, self._preempted, self._location, self._partner
        return next(filter(None, (check(rule) for check in (*checks, self.conditions.cause))), None)

    def _missing(self, rule: Rule) -> str | None:
        missing = next((name for name in reactant_names(rule) if name not in self.reach.possible), None)
        return missing and why_missing(self.declared, missing)

    def _bond(self, rule: Rule) -> str | None:
        if rule.bond not in (BondChange.BREAK, BondChange.HOLD):
            return None
        pair = force_field.canonical([reactant.name for reactant in rule.reactants])
        if pair not in self.bonds:
            return (
                f"no bond {'--'.join(pair)} can exist, since it has no potential. Name the types that the beads have "
                f"while bonded, or add add_bond_potential({quoted(pair)}, ...)."
            )
        if unbondable := [name for name in pair if self.declared.beads[name].valence == 0]:
            return f'"{unbondable[0]}" has a valence of 0, so it holds no bond. Raise its valence.'
        limit = min((each.max_length for each in self.bonds[pair] if isinstance(each, FENE)), default=math.inf)
        if rule.beyond >= limit:
            return f"its FENE bond is always shorter than {limit:g} nm, and beyond={rule.beyond:g}. Lower beyond=."
        return None

    def _place(self, rule: Rule) -> str | None:
        if (rule.inside, rule.on, rule.within) == (None, None, None):
            return None
        key = rule.inside, rule.on, rule.region, rule.within, rule.radius * (len(rule.reactants) == 2)
        if key not in self._places:
            self._places[key] = self._empty_place(rule)
        return self._places[key]

    def _empty_place(self, rule: Rule) -> str | None:
        layout = self.layout
        if rule.inside is not None and not layout.volume(rule.inside):
            return f"inside={quoted(rule.inside)} has no volume in the box. Check the mesh's scale and position."
        faces = np.concatenate([np.zeros(0, int), *(layout.faces_in(name, rule.region) for name in rule.on or ())])
        if rule.on is not None and not len(faces):
            place = f"on={quoted(rule.on)}" if rule.region is None else f'region="{rule.region}"'
            return f"{place} has no face in the box. Check its faces, and the size and center of the box."
        if isinstance(rule.within, Disk):
            return f"within={rule.within!r} has no inside. Use a short Cylinder."
        is_bonded = rule.bond in (BondChange.BREAK, BondChange.HOLD)  # then the middle of the bond counts
        if rule.within is None or is_bonded or not self.has_fixed_box or self._meets_shape(rule, faces):
            return None
        place = "the box" if rule.inside is None else f"inside={quoted(rule.inside)}"
        place = place if rule.on is None else "its membrane" if rule.region is None else f'region="{rule.region}"'
        return f"within={rule.within!r} does not overlap {place}. Check the shape's center and size, which are in nm."

    def _meets_shape(self, rule: Rule, faces: np.ndarray) -> bool:
        margin = self._max_bead_offset + rule.radius * (len(rule.reactants) == 2)
        box, bounds = self.declared.box, self.layout.bounds(rule.inside if rule.on is None else rule.on)
        wraps = box.periodic & ((bounds[0] - margin < box.lower) | (bounds[1] + margin > box.upper))
        if margin and wraps.any():  # the reaction may count as happening beyond a periodic wall
            return may_intersect([rule.within], np.where(wraps, [box.lower, box.upper], bounds), margin)
        if rule.on is None:
            return may_intersect([rule.within], bounds, margin)
        corners = self.layout.corners[faces]
        centers = corners.mean(axis=1)
        radii = np.linalg.norm(corners - centers[:, None], axis=2).max(axis=1)
        return bool((rule.within.distance(centers) <= radii + margin).any())

    @cached_property
    def _max_bead_offset(self) -> float:
        molecules = self.declared.molecules.values()
        return max(float(np.linalg.norm(each._positions, axis=1).max()) + abs(each.height) for each in molecules)

    def _height(self, rule: Rule) -> str | None:
        free = next((reactant for reactant in rule.reactants if reactant.side in VOLUME_SIDES), None)
        if free is None or not is_encounter(rule) or not self._max_bead_offset:
            return None
        anchored = next(reactant for reactant in rule.reactants if reactant is not free)
        own, partner = self.reach.offsets(anchored), self.reach.offsets(free)
        if not own or not partner or structural(self.declared):
            return None
        sign, partner_offset = 1 if free.side is Side.IN else -1, max(math.hypot(*offset) for offset, _ in partner)
        gap = min(sign * (z + height) - _TILT_ALLOWANCE * math.hypot(x, y, z + height) for (x, y, z), height in own)
        if gap - partner_offset <= rule.radius:
            return None
        return (
            f'"{anchored.via or anchored.name}" sits farther from the @{free.side.name.lower()} side of the membrane '
            f"than the radius of {rule.radius:g} nm. Check the tag and the molecule's height, or use a larger radius."
        )

    def _preempted(self, rule: Rule) -> str | None:
        if math.isinf(rule.rate) or len(rule.reactants) != 1:
            return None
        for other in self._instant.get(rule.reactants[0].name, ()):
            if (
                rule.reactants[0].whole
                or not other.reactants[0].whole
                or len(self.reach.hosts[other.reactants[0].name]) < 2
            ):
                return f'"{other.name}" takes every "{rule.reactants[0].name}" at once. Give that a finite rate.'
        return None

    def _location(self, rule: Rule) -> str | None:
        places = self.reach.places
        if not places.meeting(rule, [places.everywhere] * len(rule.reactants)).origins:
            return "no place meets its tags, inside= and on= together. Check which side of the membrane is meant."
        found = [self.reach.locations(reactant.name) for reactant in rule.reactants]
        if not all(found) or places.meeting(rule, found).origins:
            return None
        facts = dict.fromkeys(
            f'"{e.name}" is only {describe(own)}' for e, own in zip(rule.reactants, found, strict=True)
        )
        usable = places.meeting(rule, [places.everywhere] * len(found)).reactants
        for reactant, own, needed in zip(rule.reactants, found, usable, strict=True):
            if own.isdisjoint(needed):
                cause = f'it needs "{reactant.name}" {describe(needed)}, but it is only {describe(own)}'
                return f"{cause}. {_remedy(reactant)}"
        return f"{' and '.join(facts)}, where it cannot bring them together. Check where they are placed, and the tags."

    def _partner(self, rule: Rule) -> str | None:
        names = [reactant.via or reactant.name for reactant in rule.reactants]
        if is_encounter(rule) and (host := self.reach.only_molecule(names)):
            return (
                f'its beads are only in a single "{host}", and {_WITHIN_ONE_BODY}. Place a second molecule, or write '
                "a change within one as a reaction of one bead."
            )
        return None


def _remedy(reactant: Reactant) -> str:
    if reactant.side is Side.SURFACE:
        return (
            f'Place it with on=. For a molecule in a volume to react at a membrane, tag its side: "{reactant.name}@in".'
        )
    return "Place it there, or change the reaction's tags, inside= or on=."


def _always_consumes(reach: Reachability, rule: Rule) -> bool:
    """Return whether the rule has one reactant, and consumes it unconditionally with no chance of rejection."""
    if len(rule.reactants) != 1 or rule.emitted or (rule.inside, rule.on, rule.within) != (None, None, None):
        return False
    if rule.conditions:
        return False
    (reactant,) = rule.reactants
    if reactant.fate is Fate.KEEP or reactant.side is not Side.ANY or reactant.topology or reactant.free:
        return False
    return reactant.fate is not Fate.RETYPE or reach.declared.beads[reactant.product or ""].valence is None


def _intramolecular(reach: Reachability, rule: Rule) -> str | None:
    """Return a message if a reaction seems meant for two beads of one molecule, which has both within its radius."""
    names = [reactant.name for reactant in rule.reactants]
    if len(set(names)) != 2 or rule.bond is not BondChange.NONE or any(n in reach.declared.molecules for n in names):
        return None
    first, second = (reach.hosts[name] for name in names)
    if len(first) != 1 or first.keys() != second.keys() or not reach.appearing.issuperset(names):
        return None
    (host,) = first
    positions = reach.declared.molecules[host]._positions
    if set(first[host]) & set(second[host]):  # they are two states of the same beads
        return None
    if np.linalg.norm(positions[first[host], None] - positions[second[host]], axis=2).min() > rule.radius:
        return None
    return (
        f'Reaction "{rule.reaction_name}" can never happen within one "{host}", although that holds both beads within '
        f"the radius: {_WITHIN_ONE_BODY}. It happens only between two molecules. Write a change within one as a "
        "reaction of one bead, with given= for the other."
    )
