"""Dividing the membranes into patches, on each of which the same rules act."""

from collections import defaultdict

import numpy as np

from pyrid_like.geometry.compartments.compartment_set import CompartmentSet
from pyrid_like.model.reactions.rules import Rule, Side
from pyrid_like.simulation.tables.builder import Numbering, Span, TableBuilder, appended
from pyrid_like.simulation.tables.geometry import faces_on


def partition(count: int, subsets: list[np.ndarray]) -> np.ndarray:
    """Number `count` items from 0, so that two share a number if no subset holds only one of them."""
    labels, used = np.zeros(count, np.int64), 1
    for subset in subsets:
        old, new = np.unique(labels[subset], return_inverse=True)
        labels[subset], used = used + new, used + len(old)
    return np.unique(labels, return_inverse=True)[1]


def place_of(rule: Rule) -> tuple:
    """Return a key that is equal for rules with the same `on=` and `region=`."""
    return rule.on, rule.region


class Patches:
    """The patches of a set of rules.

    Attributes:
        of_faces: The patch of each face.
        count: The number of patches, which is at least 1.
        faces: The faces of each place that names a membrane.
        in_place: The patches of each place.
    """

    def __init__(self, layout: CompartmentSet, rules: list[Rule]) -> None:
        self.layout, places = layout, dict.fromkeys(place_of(rule) for rule in rules if rule.on is not None)
        self.faces = {place: faces_on(layout, *place) for place in places}
        self.of_faces = partition(len(layout.areas), list(self.faces.values()))
        self.count = int(self.of_faces.max(initial=0)) + 1
        self.in_place = {place: np.unique(self.of_faces[faces]) for place, faces in self.faces.items()}
        self.in_place[None, None] = np.arange(self.count)
        self._masks: dict[tuple, Span] = {(None, None): (0, 0)}

    def mask(self, builder: TableBuilder, rule: Rule) -> Span:
        """Return the range of a rule's mask over the patches. Rules with the same place share one."""
        if (place := place_of(rule)) not in self._masks:
            mask = np.zeros(self.count, bool)
            mask[self.in_place[place]] = True
            self._masks[place] = appended(builder.mask, mask.tobytes())
        return self._masks[place]

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the lower and the upper corner of the bounding box of each patch, with shape (patches, 3)."""
        lower, upper = np.full((self.count, 3), np.inf), np.full((self.count, 3), -np.inf)
        np.minimum.at(lower, self.of_faces, self.layout.corners.min(axis=1) - self.layout.seam_tolerance)
        np.maximum.at(upper, self.of_faces, self.layout.corners.max(axis=1) + self.layout.seam_tolerance)
        return lower, upper


def add_boundaries(builder: TableBuilder, patches: Patches, numbering: Numbering, rules: list[Rule]) -> np.ndarray:
    """List the reactions with bare membranes by species and patch, and return the boundary of each such entry."""
    by_species, entries = defaultdict(list), [np.zeros(0, np.int64)]
    for index, rule in enumerate(rules):
        if rule.is_boundary:
            by_species[numbering.species[rule.reactants[0].name]].append(index)
    lower, upper = patches.bounds() if by_species else (np.zeros(0), np.zeros(0))
    for number, (species, indices) in enumerate(by_species.items()):
        subsets = [patches.in_place[place_of(rules[index])] for index in indices]
        groups = partition(patches.count, subsets)
        choices: list[list[dict]] = [[] for _ in range(groups.max() + 1)]
        for index, subset in zip(indices, subsets, strict=True):
            for group in np.unique(groups[subset]):
                choices[group].append({"rule": index})
        low, high = np.full((len(choices), 3), np.inf), np.full((len(choices), 3), -np.inf)
        np.minimum.at(low, groups, lower)
        np.maximum.at(high, groups, upper)
        rows = [
            {"choices": builder.extend("choices", own), "lower": low[group], "upper": high[group]}
            for group, own in enumerate(choices)
        ]
        span = builder.extend("boundaries", rows)
        own_patches = number * patches.count, (number + 1) * patches.count
        builder.rows["species"][species] |= {"boundaries": span, "patches": own_patches}
        entries.append(span[0] + groups)
    return np.concatenate(entries)


def exchange_of(rule: Rule) -> tuple[str | None, str, Side] | None:
    """Describe a rule that moves one molecule between a volume and a membrane, or that absorbs or emits one.

    The result is the molecule on the membrane if there is one, the molecule in the volume, and its side. It is equal
    for a release and for the boundary reaction that reverses it.
    """
    if not rule.reactants and len(rule.emitted) == 1 and rule.emitted[0].count == 1:
        return None, rule.emitted[0].molecule, rule.emitted[0].side
    if len(rule.reactants) != 1 or rule.emitted:
        return None
    (reactant,) = rule.reactants
    if not rule.is_boundary:
        return reactant.name, reactant.product or "", reactant.product_side
    if reactant.product and reactant.product_side is not Side.SURFACE:
        return None
    return reactant.product, reactant.name, reactant.side
