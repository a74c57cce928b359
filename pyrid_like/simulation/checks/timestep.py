"""The warning that the time step is too long, and the report of the errors that it causes."""

import copy
import functools
import math
import warnings
from collections.abc import Callable

from pyrid_like.errors import AccuracyWarning, ModelError
from pyrid_like.model.reactions.directions import molecularity, stoichiometric_factor
from pyrid_like.model.reactions.propagation import reactant_names
from pyrid_like.model.reactions.rate_theory.rate_constants import event_constants
from pyrid_like.model.reactions.rules import Rule, Side
from pyrid_like.simulation.checks import motion_limits, reaction_errors
from pyrid_like.simulation.checks.border_errors import borders
from pyrid_like.simulation.checks.boundary_errors import RECAPTURE
from pyrid_like.simulation.checks.model import ModelCheck
from pyrid_like.simulation.checks.motion_limits import TimestepLimit
from pyrid_like.simulation.checks.presence import what_can_appear
from pyrid_like.simulation.checks.reaction_errors import GOOD_ERROR, MAX_ERROR, Estimate, ReactionErrors
from pyrid_like.simulation.checks.report import AccuracyReport, AccuracyRow
from pyrid_like.simulation.system import System
from pyrid_like.simulation.tables.model import bead_diffusivities
from pyrid_like.units.display import format_time

MAX_NAMED = 3


class TimeStepCheck:
    """Warns once for each time step about each reaction or potential that it is too long for."""

    def __init__(self, system: System) -> None:
        self.system = system
        fastest = bead_diffusivities(system.declared, system.numbering)
        diffusivity = {name: float(fastest[index]) for name, index in system.numbering.types.items()}
        self._errors = ReactionErrors(system, diffusivity)
        self._stiff = list(motion_limits.stiffness_limits(system, diffusivity))
        self._walls = list(motion_limits.wall_limits(system, diffusivity))
        self._borders = [(border, border.limit()) for border in borders(system)]
        self._steep = motion_limits.steep_potentials(system, diffusivity)
        self._bias_limits: tuple[float, list[TimestepLimit]] = 0.0, []  # with the dt up to which they are complete
        self._inaccurate: tuple[list[Rule] | None, list[Estimate]] = None, []  # with the rules that they hold for
        self._warned: set[tuple[str, float]] = set()
        self._model_check = ModelCheck(system)

    def warn(self, reactions: bool, has_calls: bool) -> None:
        """Give one warning that names the worst cases and a dt that would do. A pending call might place anything."""
        self._model_check.warn(reactions, has_calls, stacklevel=4)
        system, dt = self.system, self.system.dt
        limits, estimates = self._motion_limits(), self._inaccurate_reactions() * reactions
        if self._has_new_warnings(limits, estimates) and not has_calls:
            possible = what_can_appear(system, reactions)
            limits = [each for each in limits if possible.issuperset(each.needs)]
            estimates = [each for each in estimates if possible.issuperset(reactant_names(each.rule))]
        if self._has_new_warnings(limits, estimates):
            warnings.warn(self._message(limits, estimates), AccuracyWarning, stacklevel=4)
            self._warned.update((name, dt) for name in _names(limits, estimates, dt))

    def _motion_limits(self) -> list[TimestepLimit]:
        system = self.system
        if system.dt > self._bias_limits[0]:
            self._bias_limits = system.dt, [limit for each in self._steep for limit in each.limits(system.dt)]
        fixed = [*self._stiff, *self._walls, *(limit for _, limit in self._borders)]
        return [*fixed, *self._bias_limits[1], *motion_limits.barostat_limits(system)]

    def _inaccurate_reactions(self) -> list[Estimate]:
        """Return the worse direction of each reaction whose error is too large, the largest error first."""
        if self._inaccurate[0] is not self.system.rules:
            found: dict[str, Estimate] = {}
            for each in sorted(self._errors.current(), key=lambda each: (-each.error, -len(each.rule.reactants))):
                if each.error > MAX_ERROR:
                    found.setdefault(each.rule.reaction_name, each)
            self._inaccurate = self.system.rules, list(found.values())
        return self._inaccurate[1]

    def _has_new_warnings(self, limits: list[TimestepLimit], estimates: list[Estimate]) -> bool:
        return any((name, self.system.dt) not in self._warned for name in _names(limits, estimates, self.system.dt))

    def _message(self, limits: list[TimestepLimit], estimates: list[Estimate]) -> str:
        dt, curable, sentences = self.system.dt, [], list[str]()
        good = min((each.good / each.rate for each in limits if each.rate), default=math.inf)
        longest = min((each.limit / each.rate for each in limits if each.rate), default=math.inf)
        for estimate in estimates:
            own = self._step_for(estimate.rule, min(longest, dt), MAX_ERROR)
            if own:
                longest, good = own, self._step_for(estimate.rule, min(good, own), GOOD_ERROR) or min(good, own)
                curable.append(estimate)
            elif len(sentences) < MAX_NAMED:
                sentences.append(
                    f"No dt is short enough for {_description(estimate)}. {self._remedy(estimate)}".strip()
                )
        sources = [*map(_description, curable), *_exceeded(limits, dt)]
        if sources:
            more = f"; and {len(sources) - MAX_NAMED} more" if len(sources) > MAX_NAMED else ""
            good, longest = _rounded_down(good), _rounded_down(longest)
            text = f"dt = {format_time(dt)} is too long for {'; '.join(sources[:MAX_NAMED])}{more}."
            text += f" Use dt = {format_time(good)} or less."
            if longest > good:
                text += f" Up to dt = {format_time(longest)} is coarser but draws no warning."
            sentences = [text, *filter(None, map(self._remedy, curable[:MAX_NAMED])), *sentences]
        return " ".join(dict.fromkeys([*sentences, "sim.accuracy() has the details."]))

    def _step_for(self, rule: Rule, at_most: float, max_error: float) -> float:
        """Return the longest step up to `at_most` with an error within `max_error`, or 0 if there is none."""
        is_good = self._errors.error_at(rule, at_most) <= max_error
        return at_most if is_good else self._errors.longest_step(rule, at_most, max_error)

    def _remedy(self, estimate: Estimate) -> str:
        """Return what would help, other than a shorter step."""
        name = estimate.rule.reaction_name
        reaction = self.system.declared.reactions[name]
        if estimate.cause == reaction_errors.DENSITY:
            return f'Give "{name}" the typical distance between partners as spacing=.'
        if (
            estimate.cause == reaction_errors.STEP
            and reaction.macroscopic_rate is None
            and math.isfinite(estimate.rule.rate)
        ):
            return "Between molecules without a potential, a macroscopic_rate= holds at long steps too."
        if estimate.cause == reaction_errors.RIVALS:
            return f'Give "{name}" and its competitors larger radii, or the same sites and places.'
        if estimate.cause == RECAPTURE:
            return f'Give "{name}" a region= that leaves out the clamp or the other reaction.'
        if estimate.cause == reaction_errors.WALLS:
            return f'"{name}" needs a smaller radius, or a larger compartment.'
        if estimate.cause == reaction_errors.TURNOVER and not self._step_for(estimate.rule, self.system.dt, MAX_ERROR):
            return f'"{name}" is close to the diffusion limit: give it a microscopic rate= and the physical radius.'
        if estimate.cause == reaction_errors.SATURATION and reaction.radius is None:
            is_capped = estimate.rule.radius >= self.system.step_rates.confinement.max_radius
            return f'A larger box would let "{name}" have a larger radius.' if is_capped else ""
        if estimate.cause == reaction_errors.SATURATION:
            radius = self._errors.delivering_radius(estimate.rule)
            return (
                f'A radius of {radius:.3g} nm would deliver "{name}"; with no radius=, one is chosen.' if radius else ""
            )
        return ""

    def report(self) -> AccuracyReport:
        """Return a row for each direction of a reaction, and for each potential or border that limits the step."""
        dt, estimates = self.system.dt, self._errors.current(afresh=True)
        errors = copy.copy(self._errors)  # the longest steps are searched for on demand, perhaps after changes
        rows = [
            self._reaction_row(each, functools.cache(functools.partial(errors.limit_of, each, dt)))
            for each in estimates
        ]
        for limit in (each for each in self._stiff if each.rate):
            error = 1 / (1 - limit.rate * dt / 2) - 1 if limit.rate * dt < 2 else math.inf
            rows.append(_potential_row(limit.source.removeprefix("the stiffness of "), limit, error, "its stiffness"))
        for steep in self._steep:
            for limit in steep.limits(dt):
                name, error = limit.source.rpartition(", whose")[0], steep.bias.bias(limit.rate * dt)
                rows.append(_potential_row(name, limit, error, "its Boltzmann weight"))
        for border, limit in self._borders:
            rows.append(_potential_row(border.name, limit, border.error(dt), "its region is only a few steps wide"))
        return AccuracyReport(dt, rows)

    def _reaction_row(self, estimate: Estimate, limit: Callable[[], tuple[float, str]]) -> AccuracyRow:
        rule, declared = estimate.rule, self.system.declared
        own = self.system.converted[rule.reaction_name].rules
        scale, note = stoichiometric_factor(own), ""
        try:
            events = event_constants(declared, declared.reactions[rule.reaction_name])[rule.name != own[0].name]
            requested = scale * events
        except ModelError:
            requested = None
        if requested and scale == 2 and molecularity(rule) == 1:
            note = f'"{rule.reactants[0].name}" lives for 2/k = {format_time(float(f"{2 / requested:.3g}"))}'
        if rule.course:
            note = "; ".join(filter(None, ("at the peak of its time course", note)))
        return AccuracyRow(
            name=rule.name,
            requested=requested,
            delivered=None if requested is None else requested * estimate.ratio,
            radius=rule.radius or None,
            error=estimate.error,
            _limit=limit,
            note=note,
            _kind=_kind_of_constant(rule),
        )


def _kind_of_constant(rule: Rule) -> str:
    """Return the key in `RATE_UNITS` for a rule's rate constant."""
    if rule.is_boundary or rule.is_clamp:
        return "boundary" if rule.is_boundary else "concentration"
    if rule.is_total or molecularity(rule) == 1:
        return "first order"
    is_planar = all(each.side is Side.SURFACE for each in rule.reactants) if rule.reactants else bool(rule.on)
    return f"{'surface' if is_planar else 'volume'} {'pair' if rule.reactants else 'source'}"


def _potential_row(name: str, limit: TimestepLimit, error: float, cause: str) -> AccuracyRow:
    return AccuracyRow(name, None, None, None, error, lambda: (limit.limit / limit.rate, cause))


def _exceeded(limits: list[TimestepLimit], dt: float) -> list[str]:
    """Return the sources of the limits that a step exceeds, the worst first."""
    found = sorted((each for each in limits if each.rate * dt > each.limit), key=lambda each: each.good / each.rate)
    return list(dict.fromkeys(each.source for each in found))


def _names(limits: list[TimestepLimit], estimates: list[Estimate], dt: float) -> list[str]:
    return _exceeded(limits, dt) + [f"{each.rule.name} at {each.rule.rate!r}" for each in estimates]


def _description(estimate: Estimate) -> str:
    rule = estimate.rule
    if estimate.cause in (reaction_errors.SATURATION, reaction_errors.STEP, reaction_errors.WALLS):
        effect = (
            f"delivers {_percent(estimate.ratio)} of its rate constant"
            + f" with a radius of {rule.radius:.3g} nm" * bool(rule.radius)
        )
    else:
        effect = f"may be off by {min(estimate.error, 1):.0%}"
    return f'"{rule.reaction_name}", which {effect}, because {estimate.cause}'


def _percent(ratio: float) -> str:
    return f"{ratio:.0%}" if ratio >= 0.01 else "under 1%"


def _rounded_down(dt: float) -> float:
    """Round a time step down to one significant digit."""
    unit = 10.0 ** math.floor(math.log10(dt * (1 + 1e-12)))
    return math.floor(dt / unit * (1 + 1e-12)) * unit
