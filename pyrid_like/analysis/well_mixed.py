"""A model's volumes and membranes as well-mixed places, and the steps by which a rule changes the counts in them."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from pyrid_like.analysis.ode import ElementaryStep
from pyrid_like.errors import ModelError
from pyrid_like.geometry.compartments.adjacency import outer_volumes
from pyrid_like.geometry.compartments.compartment_set import CompartmentSet
from pyrid_like.model.reactions.rules import Rule, Side


class Place(NamedTuple):
    """The volume of a compartment, or its membrane. `kind` is "inside" or "on"."""

    kind: str
    name: str

    def __str__(self) -> str:
        return f"{self.kind} {self.name}" if self.name else "outside"


Pool = tuple[str, Place]  # a species in one place; its count is one variable of the equations


class Places:
    """The places of a model. With `only`, that one volume stands alone."""

    def __init__(self, layout: CompartmentSet, only: str | None = None) -> None:
        self._layout = layout
        layout.volume_indices(only, "rate_equations")
        volumes = {Place("inside", name): layout.volume(name) for name in (layout.names if only is None else [only])}
        membranes = {Place("on", name): layout.area(name) for name in layout.names[1:] if only is None}
        self.sizes = {place: size for place, size in (volumes | membranes).items() if size > 0}
        self._outer = cache(lambda name: outer_volumes(layout, name))

    def touches_open_wall(self, place: Place) -> bool:
        layout, box = self._layout, self._layout.box
        touches = np.abs(layout.bounds(place.name) - [box.lower, box.upper]) <= layout.seam_tolerance
        return bool(touches[:, np.array(box.boundary) == "open"].any())

    def steps(self, rule: Rule, constant: float) -> Iterator[ElementaryStep]:
        """Yield the rule's step in each place where it may happen. `constant` is as from `event_constants`."""
        for size, sides in self._sites(rule):
            reactants = [(each.name, sides[each.side]) for each in rule.reactants]
            products = [
                ((each.product, sides[each.side if each.product_side is Side.ANY else each.product_side]), 1)
                for each in rule.reactants
                if each.product
            ]
            products += [((each.molecule, sides[each.side]), each.count) for each in rule.emitted]
            if size and all(place in self.sizes for _, place in [*reactants, *(pool for pool, _ in products)]):
                per_count = constant * size / math.prod(self.sizes[place] for _, place in reactants)
                yield ElementaryStep(per_count, reactants, products)

    def steps_by_membrane(self, rule: Rule) -> Iterator[tuple[str, ElementaryStep]]:
        """Yield the steps of a boundary reaction with a constant of 1, each with the name of its membrane."""
        for membrane in self._named("on", rule.on):
            yield from ((membrane.name, step) for step in self.steps(replace(rule, on=(membrane.name,)), 1.0))

    def outer_side_is_ambiguous(self, rule: Rule, membrane: str) -> bool:
        """Return whether a rule involves a side of a membrane on which there are several volumes."""
        is_sheet = self._layout.is_sheet[self._layout.index(membrane)]
        involved = Side.OUT in sides_of(rule) or (is_sheet and Side.IN in sides_of(rule))
        return bool(involved) and len(self._outer(membrane)) > 1

    def measure(self, source: Rule) -> float:
        """Return the volume or area of a source's whole place, including any part that is not among these places."""
        if source.on is None:
            return self._layout.volume(source.inside)
        return sum(self._layout.area(name, source.region) for name in source.on)

    def untagged_meetings(self, rule: Rule) -> Iterator[tuple[Pool, Pool]]:
        """Yield the pairs of pools, one or both on a membrane, in which a rule without tags would find reactants."""
        if not _is_untagged_pair(rule):
            return
        first, second = (each.name for each in rule.reactants)
        for membrane in self._named("on", rule.on):
            beside = [name for name in (membrane.name, *self._outer(membrane.name)) if _allows(rule.inside, name)]
            for other in [*(Place("inside", name) for name in beside), *[membrane] * (rule.inside is None)]:
                yield (first, membrane), (second, other)
                yield (first, other), (second, membrane)

    def _sites(self, rule: Rule) -> Iterator[tuple[float, Mapping[Side, Place]]]:
        """Yield the volume or area of each site of a rule, and the place that each tag stands for there."""
        tagged = any(each.side is not Side.ANY for each in rule.reactants)
        if rule.on is None and not tagged:
            for volume in self._named("inside", rule.inside):
                yield self.sizes[volume], {Side.ANY: volume}
        if _is_untagged_pair(rule) or (not rule.reactants and rule.on is None):
            return
        for membrane in self._named("on", rule.on):
            area = self._layout.area(membrane.name, rule.region) if rule.region else self.sizes[membrane]
            for outer, share in self._outer(membrane.name).items():
                inner = outer if self._layout.is_sheet[self._layout.index(membrane.name)] else membrane.name
                sides = {Side.IN: Place("inside", inner), Side.OUT: Place("inside", outer)}
                volumes = [sides[each.side].name for each in rule.reactants if each.side in sides]
                if rule.inside is None or (volumes and all(name in rule.inside for name in volumes)):
                    yield share * area, sides | {Side.SURFACE: membrane, Side.ANY: membrane}

    def _named(self, kind: str, names: tuple[str, ...] | None) -> list[Place]:
        return [place for place in self.sizes if place.kind == kind and _allows(names, place.name)]


def sides_of(rule: Rule) -> set[Side]:
    """Return the tags of a rule's reactants and products."""
    sides = {side for reactant in rule.reactants for side in (reactant.side, reactant.product_side)}
    return (sides | {each.side for each in rule.emitted}) - {Side.ANY}


def unsupported_error(name: str, reason: str) -> ModelError:
    return ModelError(
        f'rate_equations cannot describe the reaction "{name}", because {reason}. '
        "The equations follow whole molecules in well-mixed places; give them a model without this reaction."
    )


def _allows(names: tuple[str, ...] | None, name: str) -> bool:
    return names is None or name in names


def _is_untagged_pair(rule: Rule) -> bool:
    return len(rule.reactants) == 2 and all(each.side is Side.ANY for each in rule.reactants)


def reachable_pools(steps: list[ElementaryStep], present: Iterable[Pool]) -> list:
    """Return the pools that are present and those that the steps can fill, in the order found."""
    users = defaultdict(list)
    for step in steps:
        for pool in step.reactants:
            users[pool].append(step)
    found: dict = dict.fromkeys(
        [*present, *(pool for step in steps if not step.reactants for pool, _ in step.products)]
    )
    pools = list(found)
    for pool in pools:  # the list grows as it is read
        for step in users[pool]:
            if all(each in found for each in step.reactants):
                for product, _ in step.products:
                    if product not in found:
                        found[product] = None
                        pools.append(product)
    return pools
