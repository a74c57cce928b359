"""Estimating by how much each reaction's rate is off, at a simulation's time step or at another."""

import copy
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from pyrid_like.errors import ModelError
from pyrid_like.model.reactions.directions import is_encounter, molecularity
from pyrid_like.model.reactions.rate_theory.competition import Channel
from pyrid_like.model.reactions.rate_theory.smoluchowski import geometry_of
from pyrid_like.model.reactions.rules import Rule
from pyrid_like.model.reactions.step_rates import Converted, step_ratios
from pyrid_like.model.zones import diffusion_factors
from pyrid_like.simulation.checks.boundary_errors import BoundaryErrors
from pyrid_like.simulation.system import System
from pyrid_like.simulation.tables.builder import bead_of

MAX_ERROR, GOOD_ERROR, NOTABLE_ERROR = 0.05, 0.02, 0.01
MAX_BALANCED_EXPONENT = 50.0  # rate·dt, from which a rejected attempt waits for the next step
SEARCHED_DECADES = 12  # on either side of the present step, for the longest good one

SATURATION = "too few pairs are in range to deliver it"
STEP = "pairs meet, or react, between two steps"
WALLS = "walls cut its radius short"
TURNOVER = "a reactant turns over faster than pairs mix"
RIVALS = "other reactions take some of its pairs"
DENSITY = "it is limited by diffusion on the surface"
REGION = "its condition is tested only once a step"
LOCAL_DIFFUSION = "its constant was converted for a diffusion coefficient that set_diffusion changes"
RETRIES = "rejected attempts wait for the next step"


@dataclass(frozen=True)
class Estimate:
    """The error of one direction of a reaction.

    Attributes:
        ratio: The delivered rate constant over the requested one.
        errors: Relative errors by cause. Those of unknown sign are not in `ratio`.
    """

    rule: Rule
    ratio: float = 1.0
    errors: dict[str, float] = field(default_factory=dict)

    @property
    def error(self) -> float:
        return sum(self.errors.values())

    @property
    def cause(self) -> str:
        return max(self.errors, key=self.errors.__getitem__) if self.error > 1e-4 else ""


class ReactionErrors:
    """Estimates for one system. `diffusivity` is the largest diffusion coefficient of each bead type."""

    def __init__(self, system: System, diffusivity: dict[str, float]) -> None:
        self.system, self._diffusivity = system, diffusivity
        self._known: dict[str, tuple[Converted, float, list[Estimate]]] = {}  # with the step that they hold for
        self._turnover = Counter[str]()  # the total first-order rate of each species or bead type
        self._declared = system.declared  # as of the latest estimates
        self._counts: dict[str, int] = {}  # of molecules in the volume of each compartment
        self._boundary, self._factors = BoundaryErrors(system, diffusivity), diffusion_factors(system.declared)

    def current(self, afresh: bool = False) -> list[Estimate]:
        """Return an estimate for every rule. Unless `afresh`, only reactions that have changed are estimated again."""
        system = self.system
        outdated = [name for name, each in system.converted.items() if afresh or not self._is_known(name, each)]
        if outdated:
            self._survey()
        for name in outdated:
            if afresh or not self._is_known(name, system.converted[name]):
                component = {each: system.converted[each] for each in system.step_rates.components[name]}
                for each, estimates in self._estimate(component, system.dt).items():
                    self._known[each] = component[each], system.dt, estimates
        return [estimate for name in system.converted for estimate in self._known[name][2]]

    def _is_known(self, name: str, converted: Converted) -> bool:
        return name in self._known and self._known[name][0] is converted and self._known[name][1] == self.system.dt

    def _survey(self) -> None:
        system, molecules = self.system, self.system.state.molecules
        self._turnover, self._declared = Counter(), system.declared
        self._boundary = copy.copy(self._boundary)  # an earlier report keeps its own
        self._boundary.survey()
        for rule in system.rules:
            if len(rule.reactants) == 1 and math.isfinite(rule.rate) and not rule.is_boundary:
                self._turnover[rule.reactants[0].name] += rule.rate  # type: ignore[assignment]
        live = molecules.live()
        counts = np.bincount(molecules.compartment[live[molecules.face[live] < 0]], minlength=len(system.layout.names))
        self._counts = dict(zip(system.layout.names, counts.tolist(), strict=True))

    def estimate_at(self, rule: Rule, dt: float) -> Estimate:
        """Return the estimate that a rule would have at another time step."""
        name = rule.reaction_name
        component = self.system.step_rates.convert(self._declared, name, dt, tabulate=False)
        return next(each for each in self._estimate(component, dt)[name] if each.rule.name == rule.name)

    def error_at(self, rule: Rule, dt: float) -> float:
        """Return the error that a rule would have at another time step."""
        return self.estimate_at(rule, dt).error

    def limit_of(self, estimate: Estimate, dt: float) -> tuple[float, str]:
        """Return the longest good step for a rule, and the cause of its present error or else of that limit."""
        longest = self.longest_step(estimate.rule, dt)
        if estimate.error > NOTABLE_ERROR or not longest:
            return longest, estimate.cause
        return longest, self.estimate_at(estimate.rule, 1.1 * longest).cause if math.isfinite(longest) else ""

    def longest_step(self, rule: Rule, start: float, max_error: float = MAX_ERROR) -> float:
        """Return the step nearest to `start` at which a rule's error passes `max_error`: inf or 0 if it never does."""
        is_good = self.error_at(rule, start) <= max_error
        factor, near = 10.0 if is_good else 0.1, start
        for _ in range(SEARCHED_DECADES):
            if (self.error_at(rule, near * factor) <= max_error) != is_good:
                good, bad = sorted((near, near * factor))
                for _ in range(7):
                    middle = math.sqrt(good * bad)
                    good, bad = (middle, bad) if self.error_at(rule, middle) <= max_error else (good, middle)
                return good
            near *= factor
        return math.inf if is_good else 0.0

    def delivering_radius(self, rule: Rule) -> float | None:
        """Return the radius that would be chosen for a rule's reaction, if that delivers its constant."""
        declared, name = self._declared.copy(), rule.reaction_name
        declared.reactions[name] = replace(declared.reactions[name], radius=None)
        try:
            chosen = self.system.step_rates.convert(declared, name, self.system.dt, tabulate=False)[name]
        except ModelError:
            return None
        return chosen.rules[0].radius if (chosen.ratio or 0) > 1 - GOOD_ERROR else None

    def _estimate(self, component: dict[str, Converted], dt: float) -> dict[str, list[Estimate]]:
        rules = [rule for each in component.values() for rule in each.rules]
        needs_ratios = any(each.ratio is None and any(map(is_encounter, each.rules)) for each in component.values())
        ratios = iter(step_ratios(rules, self._diffusion, dt) if needs_ratios else [1.0] * len(rules))
        found = {}
        for name, converted in component.items():
            own = [next(ratios) for _ in converted.rules]
            if converted.channels:
                worst = max((self._of_channel(converted, each, dt) for each in converted.channels.values()), key=_error)
                found[name] = [replace(worst, rule=rule) for rule in converted.rules]
            else:
                found[name] = [self._of_rule(*pair, dt) for pair in zip(converted.rules, own, strict=True)]
        return found

    def _diffusion(self, rule: Rule) -> float:
        return sum(self._diffusivity[bead_of(reactant)] for reactant in rule.reactants)

    def _of_channel(self, converted: Converted, channel: Channel, dt: float) -> Estimate:
        """Estimate the error of a measured constant that was converted for this step."""
        rule, ratio = channel.rule, converted.ratio or 0.0
        if not channel.rate:
            return Estimate(rule)
        loss = self.system.step_rates.confinement.loss_per_radius(rule, geometry_of(rule), self._counts) * rule.radius
        errors = {SATURATION: abs(1 - ratio), WALLS: min(loss, 1.0)}
        # The conversion makes up for a depletion that a short-lived reactant has no time to cause.
        names = [
            each.name for own in converted.rules if own.balanced or own is converted.rules[0] for each in own.reactants
        ]
        rate, depletion = max(self._turnover[name] for name in names), 1 / channel.efficiency(dt) - 1
        lives = rate * dt + 3 * rule.radius * math.sqrt(rate / channel.diffusion)
        errors[TURNOVER] = depletion * ratio * lives / (lives + 3)
        if channel.partial_rivals:  # no one rate makes up for them everywhere, so this is the loss where it is largest
            contested = replace(channel, rivals=channel.rivals + channel.partial_rivals)
            errors[RIVALS] = 1 - contested.efficiency(dt) / channel.efficiency(dt)
        if any(reactant.name in self._factors for reactant in rule.reactants):
            errors[LOCAL_DIFFUSION] = max(
                abs(1 - self._with_local_diffusion(channel, pick).efficiency(dt) / channel.efficiency(dt))
                for pick in (min, max)
            )
        if channel.is_planar and self._declared.reactions[rule.reaction_name].radius is None and not channel.spacing:
            sparse = replace(channel, spacing=10 * (channel.spacing_at(dt) or 0.0))
            errors[DENSITY] = (1 - sparse.efficiency(dt) / channel.efficiency(dt)) / 2
        return Estimate(rule, ratio * max(1 - loss, 0.0), errors)

    def _with_local_diffusion(self, channel: Channel, pick: Callable[[list[float]], float]) -> Channel:
        """Return a channel as it is where its reactants have the least or the most of their local coefficients."""
        change = sum(
            self._declared.molecules[each.name].diffusion.trace() / 3 * (pick(self._factors[each.name]) - 1)
            for each in channel.rule.reactants
            if each.name in self._factors
        )
        return replace(channel, diffusion=max(channel.diffusion + change, 1e-6 * channel.diffusion))

    def _of_rule(self, rule: Rule, ratio: float, dt: float) -> Estimate:
        """Estimate the error of a rule whose rate does not depend on the step. First-order kinetics are exact."""
        if rule.is_boundary:
            return Estimate(rule, 1.0, self._boundary.of(rule, dt))
        errors = {STEP: abs(1 - ratio)}
        exponent = rule.rate * dt if math.isfinite(rule.rate) else 0.0
        if molecularity(rule) == 1 and (rule.within is not None or rule.region or rule.beyond):
            errors[REGION] = min(exponent / 5, self._share_that_crosses(rule, dt))
        if rule.balanced and molecularity(rule) == 1 and exponent >= MAX_BALANCED_EXPONENT:
            errors[RETRIES] = 1.0
        return Estimate(rule, ratio, errors)

    def _share_that_crosses(self, rule: Rule, dt: float) -> float:
        """Estimate the share of the molecules in a rule's region that enter or leave it in one step."""
        if rule.beyond:
            return 1.0
        widths = [float(self._declared.box.size.min())]
        if rule.within is not None:
            widths += np.diff(rule.within.bounds, axis=0).ravel().tolist()
        if rule.region:
            widths += [math.sqrt(self.system.layout.area(name, rule.region)) for name in rule.on or ()]
        return min(3 * math.sqrt(2 * self._diffusion(rule) * dt) / max(min(widths), 1e-300), 1.0)


def _error(estimate: Estimate) -> float:
    return estimate.error
