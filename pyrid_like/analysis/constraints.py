"""Clamps and transparent membranes in the rate equations.

Both act at once, so they are algebraic constraints. Pools that transparent membranes join share one variable, their
total count. A clamped pool has no variable, since its count is a known function of time.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pyrid_like.analysis.ode import ElementaryStep, integrate
from pyrid_like.analysis.varying_constants import Factor
from pyrid_like.analysis.well_mixed import Places, Pool, unsupported_error
from pyrid_like.errors import ModelError
from pyrid_like.model.reactions.rules import Rule, Side
from pyrid_like.model.time_course import TimeCourse


class Clamp(NamedTuple):
    """A concentration in 1/nm³. With a time course it is the peak, which `factor` multiplies."""

    name: str
    concentration: float
    course: TimeCourse | None
    factor: Factor | None


class Constraints:
    """The clamps of a model, and its boundary reactions with an infinite constant."""

    def __init__(self, places: Places) -> None:
        self._places = places
        self._clamps: list[tuple[Pool, Clamp]] = []
        # The name of each infinite reaction, by (membrane, region, (pool, side) before, (pool, side) after or None)
        self._passages: dict[tuple, str] = {}

    def add_clamp(self, source: Rule, clamp: Clamp) -> None:
        self._clamps += [(step.products[0][0], clamp) for step in self._places.steps(source, 1.0)]

    def add_infinite(self, rule: Rule) -> None:
        (reactant,) = rule.reactants
        side_after = reactant.side if reactant.product_side is Side.ANY else reactant.product_side
        for membrane, step in self._places.steps_by_membrane(rule):
            after = (step.products[0][0], side_after) if step.products else None
            self._passages[membrane, rule.region, (step.reactants[0], reactant.side), after] = rule.reaction_name

    def links(self) -> list[ElementaryStep]:
        """Return steps that show which pools the constraints can fill. Their constants have no meaning."""
        sources = [ElementaryStep(math.inf, [], [(pool, 1)]) for pool, clamp in self._clamps if clamp.concentration]
        return sources + [ElementaryStep(math.inf, [first], [(second, 1)]) for first, second in self._joined_pairs()]

    def solve(
        self, steps: Sequence[ElementaryStep], start: Mapping[Pool, float], times: np.ndarray, breaks: Sequence[float]
    ) -> dict[Pool, np.ndarray]:
        """Return the counts at these times in each pool of `start`, which must hold all that can be filled."""
        groups = self._groups(start)
        held, sizes = self._held(groups), {pool: self._places.sizes[pool[1]] for pool in start}
        totals, group_sizes = defaultdict[Pool, float](float), defaultdict[Pool, float](float)
        for pool in (pool for pool in start if groups[pool] not in held):
            totals[groups[pool]] += start[pool]
            group_sizes[groups[pool]] += sizes[pool]
        # A pool's count is its weight times the total of its group, or times the factor of its clamp.
        weights = {
            pool: size * held[groups[pool]].concentration if groups[pool] in held else size / group_sizes[groups[pool]]
            for pool, size in sizes.items()
        }
        reduced = [_reduced(step, groups, weights, held) for step in steps]
        reduced = [step for step in reduced if step.reactants or step.products]
        values = dict(zip(totals, integrate(reduced, totals, times, breaks).T, strict=True))
        for group, clamp in held.items():
            values[group] = np.array([clamp.factor(time) if clamp.factor else 1.0 for time in times])
        return {pool: weights[pool] * values[groups[pool]] for pool in start}

    def _joined_pairs(self) -> list[tuple[Pool, Pool]]:
        for (membrane, region, before, after), name in self._passages.items():
            if (membrane, region, after, before) not in self._passages:
                raise unsupported_error(name, "it is a perfect sink, whose flux depends on diffusion and on the shape")
        return [(before[0], after[0]) for _, _, before, after in self._passages]

    def _groups(self, pools: Mapping[Pool, float]) -> dict[Pool, Pool]:
        """Map each pool to the one that stands for all with the same concentration."""
        from scipy.cluster.hierarchy import DisjointSet

        pairs = self._joined_pairs()
        sets = DisjointSet([*pools, *(pool for pool, _ in self._clamps), *(first for first, _ in pairs)])
        for pair in pairs:
            sets.merge(*pair)
        return {pool: sets[pool] for pool in sets}

    def _held(self, groups: Mapping[Pool, Pool]) -> dict[Pool, Clamp]:
        held: dict[Pool, Clamp] = {}
        for pool, clamp in self._clamps:
            first = held.setdefault(groups[pool], clamp)
            if (first.concentration, first.course) != (clamp.concentration, clamp.course):
                raise ModelError(
                    f'rate_equations: "{first.name}" and "{clamp.name}" hold "{pool[0]}" at different concentrations '
                    f"{pool[1]}. Well-mixed equations cannot describe the gradient; give them a model with one clamp."
                )
        return held


def _reduced(
    step: ElementaryStep, groups: Mapping[Pool, Pool], weights: Mapping[Pool, float], held: Mapping[Pool, Clamp]
) -> ElementaryStep:
    """Return a step in terms of the groups that are not clamped."""
    reactants = [groups[pool] for pool in step.reactants]
    factors = list(filter(None, [step.factor, *(held[group].factor for group in reactants if group in held)]))
    return ElementaryStep(
        step.constant * math.prod(weights[pool] for pool in step.reactants),
        [group for group in reactants if group not in held],
        [(groups[pool], count) for pool, count in step.products if groups[pool] not in held],
        (lambda time: math.prod(factor(time) for factor in factors)) if factors else None,
    )
