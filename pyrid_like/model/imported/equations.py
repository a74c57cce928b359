"""From the reactions of a network, in counts, to equations with sides and with constants per concentration."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import NamedTuple

from pyrid_like.geometry.compartments.adjacency import outer_volumes
from pyrid_like.geometry.compartments.compartment_set import OUTSIDE, CompartmentSet
from pyrid_like.model.imported.arguments import Place
from pyrid_like.networks.description import Refusals
from pyrid_like.networks.mass_action import NetworkReaction

_SECOND = 1e9  # ns
_TAGS = ("@surface", "@in", "@out", "")  # in this order on both sides, so that a molecule tends to keep its side

OuterVolumes = Callable[[str], dict[str, float]]


class Step(NamedTuple):
    """One direction of an equation.

    Attributes:
        label: The file's name of the reaction.
        left, right: The species on each side, with their tags.
        constant: The events per ns and nm³ (or nm²), divided by the product of the reactants' concentrations.
        place: The membrane or the volumes where it happens.
    """

    label: str
    left: tuple[str, ...]
    right: tuple[str, ...]
    constant: float
    place: Place

    @property
    def is_boundary(self) -> bool:
        """Whether a molecule in a volume reacts with the bare membrane. `constant` is then in nm/ns."""
        return len(self.left) == 1 and self.left[0].endswith(("@in", "@out"))

    def equation(self, arrow: str) -> str:
        left, right = (
            " + ".join(f"{n} {name}" if n > 2 else " + ".join([name] * n) for name, n in Counter(side).items()) or "0"
            for side in (self.left, self.right)
        )
        return f"{left} {arrow} {right}"


class _NoPlace(Exception):
    """A reaction cannot happen among these places. The message completes "it ..."."""


def steps_of(
    reactions: tuple[NetworkReaction, ...],
    places: Mapping[str, Place],
    scale: float,
    layout: CompartmentSet,
    refusals: Refusals,
) -> list[Step]:
    """Return the steps that give `scale` times the network's counts. Reactions with the same equation are added up."""
    outer = cache(lambda membrane: outer_volumes(layout, membrane))
    steps: dict[tuple, Step] = {}
    for reaction in reactions:
        try:
            place = _place_of(reaction, places, layout, outer)
            tags = {name: _tag(places[name], place, outer) for name in reaction.reactants + reaction.products}
        except _NoPlace as error:
            refusals.add(f"reaction {reaction.label}", f"it {error}")
            continue
        left, right = (
            tuple(name + tags[name] for name in sorted(side, key=lambda name: (_TAGS.index(tags[name]), name)))
            for side in (reaction.reactants, reaction.products)
        )
        sizes = math.prod(places[name].size / scale for name in reaction.reactants)
        constant = reaction.constant / _SECOND * sizes / (place.size / scale)
        before = steps.get((left, right))
        steps[left, right] = Step(reaction.label, left, right, constant + (before.constant if before else 0.0), place)
    return list(steps.values())


def _place_of(
    reaction: NetworkReaction, places: Mapping[str, Place], layout: CompartmentSet, outer_volumes_of: OuterVolumes
) -> Place:
    """Return the membrane of a reactant, the one place of all that take part, or the membrane that a reactant meets."""
    reactants, products = ([places[name] for name in side] for side in (reaction.reactants, reaction.products))
    if membranes := [place for place in reactants or products if place.on is not None]:
        return membranes[0]
    if len(set(reactants)) > 1:
        raise _NoPlace(f"has reactants that cannot meet, {reactants[0]} and {reactants[1]}")
    first, *others = dict.fromkeys(reactants + products)
    if others and not reactants:
        raise _NoPlace(f"makes molecules both {first} and {others[0]}. Give each place a source of its own")
    if not others:
        return first
    if len(reactants) > 1 or len(products) > 1:
        raise _NoPlace(
            f"takes molecules {first} and leaves them {others[0]}. A bare membrane takes one molecule and gives one, "
            "so split the reaction, give the file a pore or a receptor, or map both to one place"
        )
    return others[0] if others[0].on is not None else _membrane_between(first, others[0], layout, outer_volumes_of)


def _membrane_between(first: Place, second: Place, layout: CompartmentSet, outer_volumes_of: OuterVolumes) -> Place:
    """Return the membrane that has exactly one of two volumes on each side."""
    for inner, outer in ((first.inside or (), second.inside or ()), (second.inside or (), first.inside or ())):
        if len(inner) == len(outer) == 1 and inner[0] != OUTSIDE and tuple(outer_volumes_of(inner[0])) == outer:
            return Place(None, inner[0], layout.area(inner[0]))
    raise _NoPlace(f"takes molecules {first} and leaves them {second}, which are not the two sides of one membrane")


def _tag(own: Place, reaction: Place, outer_volumes_of: OuterVolumes) -> str:
    """Return the tag of a species in a reaction that happens at this place."""
    if reaction.on is None:
        return ""
    if own == reaction:
        return "@surface"
    if own.inside == (reaction.on,):
        return "@in"
    if own.inside == tuple(outer_volumes_of(reaction.on)) and len(own.inside) == 1:
        return "@out"
    raise _NoPlace(f"happens {reaction}, but involves molecules {own}, which is not the volume on one of its sides")


def with_inverses(steps: list[Step]) -> Iterator[tuple[Step, ...]]:
    """Yield each step alone, or with its inverse if a molecule meets a partner or a bare membrane in one of them.

    The step in which it does is first.
    """
    remaining = {(step.left, step.right): step for step in steps}
    for step in steps:
        if remaining.pop((step.left, step.right), None) is None:
            continue
        inverse, orders = remaining.get((step.right, step.left)), sorted([len(step.left), len(step.right)])
        if inverse is None or not (orders in ([1, 2], [2, 2]) or step.is_boundary or inverse.is_boundary):
            yield (step,)
            continue
        del remaining[step.right, step.left]
        yield (step, inverse) if len(step.left) == 2 or step.is_boundary else (inverse, step)
