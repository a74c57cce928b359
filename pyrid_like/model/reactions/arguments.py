"""Validate and normalize the arguments of `add_reaction`, `add_topology_reaction` and `set_rate`."""

import inspect
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pyrid_like import units
from pyrid_like.errors import ModelError, did_you_mean
from pyrid_like.geometry.shapes import as_shape
from pyrid_like.model.reactions.directions import directions, is_encounter, molecularity, stoichiometric_factor
from pyrid_like.model.reactions.lookup import find
from pyrid_like.model.reactions.parser import parse
from pyrid_like.model.reactions.paths import path_texts
from pyrid_like.model.reactions.rate_theory.radius_choice import with_default_radius
from pyrid_like.model.reactions.rate_theory.rate_constants import check_convertible, event_constants, microscopic_rates
from pyrid_like.model.reactions.reaction import Reaction, StructuralReaction, error_context
from pyrid_like.model.reactions.rules import SUFFIXES, Rule, Side
from pyrid_like.model.reactions.time_courses import as_total, kept_rate, split_courses
from pyrid_like.model.reactions.validation.options import validate
from pyrid_like.model.spec import Declarations
from pyrid_like.model.time_course import TimeCourse, split_peak

OPTIONS = (
    *("name", "macroscopic_rate", "total_rate", "max_rate", "radius", "weights", "keep", "via"),
    *("inside", "on", "region", "within", "loops", "beyond", "spacing", "detailed_balance", "given", "unless"),
)


def declare(declared: Declarations, equation: str, rate: Any = None, **options: Any) -> Reaction:
    """Validate a reaction against the model and return it, without storing it. Options that are None are ignored."""
    given = {option: value for option, value in options.items() if value is not None}
    with error_context(given.get("name", equation)):
        for option in options:
            if option not in OPTIONS:
                raise ModelError(f"there is no option {option}=. {did_you_mean(option, OPTIONS)}")
        reaction = _without_rates(declared, equation, given)
        rules = directions(declared, reaction)
        reaction = _with_rates(reaction, rules, rate, *map(given.get, ("macroscopic_rate", "max_rate", "total_rate")))
        validate(declared, reaction, rules)
        if reaction.macroscopic_rate is not None:
            check_convertible(declared, reaction, rules)
        return reaction


def declare_clamp(
    declared: Declarations, molecule: Any, concentration: Any, on: Any, region: Any, name: Any
) -> Reaction:
    """Validate the arguments of `add_clamp` and return its reaction: a perfect sink with a source."""
    tagged = _as_name(molecule, "add_clamp: molecule").strip()
    if tagged.endswith("@surface"):
        raise ModelError("add_clamp: only a volume's concentration can be clamped. For a membrane, see add_bath(on=).")
    if not tagged.endswith(("@in", "@out")):
        raise ModelError(
            f'add_clamp: tag the molecule with the side of the membrane, as in "{tagged.split("@")[0]}@in".'
        )
    declared.molecule(tagged.rpartition("@")[0].strip(), "add_clamp")
    if on is None and region is None:
        raise ModelError("add_clamp: name the membrane with on=, or a part of one with region=.")
    given = {option: value for option, value in (("on", on), ("region", region), ("name", name)) if value is not None}
    with error_context(given.get("name", f"clamp {tagged}")):
        reaction = replace(_without_rates(declared, f"{tagged} <-> 0", given | {"detailed_balance": False}), clamp=True)
        if name is None:
            reaction = replace(reaction, name="clamp " + reaction.name.replace(" <-> 0", "", 1))
        rules = directions(declared, reaction)
        validate(declared, reaction, rules)
        return _with_concentration(reaction, concentration)


def _with_concentration(clamp: Reaction, concentration: Any) -> Reaction:
    peak, course = split_peak(concentration)
    peak = units.number(peak, "1/nm^3", "concentration", nonnegative=True)
    return replace(clamp, rate=(math.inf, peak), courses=(None, course) if course else None)


def declare_structural(
    declared: Declarations, topology: str, rate: Any, action: Any, name: str, every: Any = None
) -> StructuralReaction:
    """Validate the arguments of `add_topology_reaction` and return the reaction, without storing it."""
    with error_context(name):
        if not isinstance(topology, str) or topology not in declared.topologies:
            hint = did_you_mean(topology, declared.topologies)
            raise ModelError(f"there is no topology type {units.shown(topology)}. {hint}")
        _check_function(action, "action", "topology", "rng")
        every = None if every is None else units.moment(every, "every", positive=True)
        steps, time = (every, None) if isinstance(every, int) else (None, every)
        if every is not None and not callable(rate):
            raise ModelError("every= has no effect here; it is for a rate that is a function.")
        return StructuralReaction(_reaction_name(name), topology, _structural_rate(rate), action, steps, time)


def with_rate(
    declared: Declarations,
    name: str,
    rate: Any,
    macroscopic_rate: Any = None,
    present: Sequence[Rule] = (),
    total_rate: Any = None,
) -> Reaction | StructuralReaction:
    """Return a copy of the named reaction with a new microscopic rate, or a new measured constant.

    The names `name:forward` and `name:backward` change one direction of `<->`, and the other keeps its value.

    Args:
        present: The reaction's rules as they run now; by default those for a vanishing step. A microscopic rate
            belongs to a radius, so a pair whose radius was chosen keeps the present one.
    """
    reaction, direction = find(declared, name)
    with error_context(reaction.name):
        if isinstance(reaction, StructuralReaction):
            if macroscopic_rate is not None or total_rate is not None:
                raise ModelError("it is carried out by Python functions, so it takes only a rate.")
            return replace(reaction, rate=_structural_rate(rate))
        if reaction.clamp:
            if direction is not None or macroscopic_rate is not None or total_rate is not None:
                raise ModelError(f'a clamp has only a concentration. Use set_rate("{reaction.name}", concentration).')
            return _with_concentration(reaction, rate)
        rules = directions(declared, reaction)
        if macroscopic_rate is None and reaction.radius is None and any(map(is_encounter, rules)):
            sized = (present or with_default_radius(declared, reaction, rules))[0]
            weights = reaction.weights if sized.weights == rules[0].weights else sized.weights
            reaction = replace(reaction, radius=sized.radius, weights=weights)
        _require_one_rate(rate, macroscopic_rate, total_rate)
        if direction is not None:
            given = rate, macroscopic_rate, total_rate
            rate, macroscopic_rate, total_rate = _for_both_directions(declared, reaction, present, direction, *given)
        max_rate = reaction.max_rate if callable(rate) else None
        reaction = _with_rates(reaction, rules, rate, macroscopic_rate, max_rate, total_rate)
        if macroscopic_rate is not None:
            check_convertible(declared, reaction, rules)
        return reaction


def _for_both_directions(
    declared: Declarations,
    reaction: Reaction,
    present: Sequence[Rule],
    direction: int,
    rate: Any,
    macroscopic: Any,
    total: Any,
) -> tuple[Any, Any, Any]:
    """Turn the `rate`, `macroscopic_rate` or `total_rate` of one direction into a pair that keeps the other."""
    rules, other = directions(declared, reaction), 1 - direction
    if total is not None:
        as_total([rules[direction]])
    if macroscopic is None:
        peak = present[other].rate if present else microscopic_rates(declared, reaction, rules)[other]
    else:
        peak = stoichiometric_factor(rules) * event_constants(declared, reaction)[other]
    both = [kept_rate(reaction, rules, other, peak, macroscopic is not None)]
    both.insert(direction, next(each for each in (rate, macroscopic, total) if each is not None))
    if total is not None or (reaction.total_rate is not None and not rules[other].reactants):
        if macroscopic is not None and is_encounter(rules[direction]):
            raise ModelError("beside total_rate=, a pair takes a microscopic rate=.")
        return None, None, both
    return (both, None, None) if macroscopic is None else (None, both, None)


def _without_rates(declared: Declarations, equation: str, given: dict[str, Any]) -> Reaction:
    """Parse the equation and all options except the rates into a `Reaction`."""
    parsed = parse(equation)
    balanced = units.flag(given.get("detailed_balance", parsed.reversible), "detailed_balance")
    if balanced and not parsed.reversible:
        raise ModelError('detailed balance needs both directions in one equation, written with "<->".')
    readers = {
        "radius": lambda value: units.number(value, "nm", "radius", nonnegative=True),
        "beyond": lambda value: units.number(value, "nm", "beyond", positive=True),
        "spacing": lambda value: units.number(value, "nm", "spacing", positive=True),
        "keep": lambda value: _as_name(value, "keep"),
        "region": lambda value: _as_name(value, "region"),
        "inside": lambda value: _as_names(value, "inside"),
        "on": lambda value: _as_names(value, "on"),
        "weights": _weights,
        "via": _via,
        "within": lambda value: as_shape(value, "within"),
        "loops": _loops,
        "given": lambda value: path_texts(value, "given") or None,
        "unless": lambda value: path_texts(value, "unless") or None,
    }
    values: dict[str, Any] = {option: read(given[option]) for option, read in readers.items() if option in given}
    name = _reaction_name(given["name"]) if "name" in given else _default_name(str(parsed), values)
    if "region" in values and "on" not in values:
        values["on"] = _membranes_with(declared, values["region"])
    return Reaction(name, str(parsed), detailed_balance=balanced, **values)


def _default_name(equation: str, values: dict[str, Any]) -> str:
    parts = [equation]
    if "via" in values:
        parts.append("via " + ", ".join(bead or "center" for bead in values["via"]))
    for option in ("inside", "on"):
        if option in values:
            parts.append(f"{option} " + ", ".join(name or "OUTSIDE" for name in values[option]))
    parts += [f"{option} {values[option]}" for option in ("region", "within") if option in values]
    parts += [f"{option} {', '.join(values[option])}" for option in ("given", "unless") if values.get(option)]
    return " ".join(parts)


def _reaction_name(value: Any) -> str:
    name = _as_name(value, "name")
    if not name.strip() or name.endswith(SUFFIXES):
        raise ModelError('name: must not be empty, nor end in ":forward" or ":backward", which name directions.')
    return name


def _as_name(value: Any, what: str) -> str:
    if not isinstance(value, str):
        raise ModelError(f"{what}: expected a name, got {units.shown(value)}.")
    return str(value)


def _as_names(value: Any, what: str) -> tuple[str, ...]:
    several = isinstance(value, list | tuple | set | frozenset) and value
    return tuple(sorted({_as_name(name, what) for name in (value if several else [value])}))


def _weights(value: Any) -> tuple[float, float]:
    first, second = (float(weight) for weight in units.array(value, "", "weights", shape=(2,), nonnegative=True))
    if not 0 < first + second < math.inf:
        raise ModelError(f"weights: their sum must be positive and finite, got {units.shown(value)}.")
    return first / (first + second), second / (first + second)


def _via(value: Any) -> tuple[str | None, ...]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ModelError(f"via: expected a bead for each of the two molecules, got {units.shown(value)}.")
    return tuple(None if bead is None else _as_name(bead, "via") for bead in value)


def _loops(value: Any) -> bool | int | None:
    """Normalize `loops=`. True becomes None, the default, which allows every ring."""
    if isinstance(value, bool | np.bool_):
        return None if value else False
    return units.integer(value, "loops", minimum=1)


def _membranes_with(declared: Declarations, region: str) -> tuple[str, ...]:
    """Return the sorted names of the compartments whose mesh has this region."""
    names = tuple(sorted(name for name, mesh in declared.compartments.items() if region in mesh.regions))
    if not names:
        known = [each for mesh in declared.compartments.values() for each in mesh.regions]
        raise ModelError(f'no compartment has a region "{region}". {did_you_mean(region, known)}')
    return names


def _require_one_rate(rate: Any, macroscopic: Any, total: Any) -> None:
    if sum(each is not None for each in (rate, macroscopic, total)) != 1:
        raise ModelError(
            "give either rate= (microscopic, per ns) or macroscopic_rate= (a measured rate constant). "
            "A source may take total_rate= instead."
        )


def _with_rates(
    reaction: Reaction, rules: list[Rule], rate: Any, macroscopic: Any, max_rate: Any, total: Any
) -> Reaction:
    """Return the reaction with its rate arguments validated and converted to nm and ns."""
    _require_one_rate(rate, macroscopic, total)
    (rate, macroscopic, total), courses = zip(*map(split_courses, (rate, macroscopic, total)), strict=True)
    bound = None if max_rate is None else units.number(max_rate, "1/ns", "max_rate", positive=True)
    reaction = replace(reaction, rate=None, macroscopic_rate=None, total_rate=None, max_rate=bound)
    reaction = replace(reaction, courses=next(filter(None, courses), None))
    if total is not None:
        return replace(reaction, total_rate=_rate_values(total, as_total(rules), macroscopic=False))
    if macroscopic is not None:
        return replace(reaction, macroscopic_rate=_rate_values(macroscopic, rules, macroscopic=True))
    if not callable(rate):
        return replace(reaction, rate=_rate_values(rate, rules, macroscopic=False))
    if len(rules) == 2 or not is_encounter(rules[0]):
        raise ModelError(
            'the rate can be a function only for a "->" between two topologies. For one, use add_topology_reaction.'
        )
    if bound is None:
        raise ModelError("a rate that is a function needs max_rate=, the largest value that it can return.")
    _check_function(rate, "rate", "first", "second")
    return replace(reaction, rate=rate)


def _rate_values(value: Any, rules: list[Rule], macroscopic: bool) -> float | tuple[float, ...]:
    """Convert one rate for `->`, or a pair of rates for `<->`, to plain numbers."""
    what = "macroscopic_rate" if macroscopic else "total_rate" if any(rule.is_total for rule in rules) else "rate"
    several = isinstance(value, list | tuple) or len(getattr(value, "shape", ())) > 0
    if len(rules) == 1:
        if several:
            raise ModelError(f'{what}: "->" takes one rate. For two directions, write the equation with "<->".')
        infinite = rules[0].is_boundary or (bool(rules[0].reactants) and not macroscopic)
        return _rate_value(value, rules[0], what, macroscopic, infinite)
    if not several or len(value) != 2:
        raise ModelError(f'{what}: "<->" takes two rates, (forward, backward), got {units.shown(value)}.')
    return tuple(
        _rate_value(each, rule, f"{suffix[1:]} {what}", macroscopic, infinite=all(own.is_boundary for own in rules))
        for each, rule, suffix in zip(value, rules, SUFFIXES, strict=True)
    )


def _rate_value(value: Any, rule: Rule, what: str, macroscopic: bool, infinite: bool) -> float:
    unit = "1/ns"
    if not rule.reactants and not rule.is_total:
        unit = "1/nm^3/ns" if rule.on is None else "1/nm^2/ns"
    elif rule.is_boundary:
        unit = "nm/ns"
    elif macroscopic and molecularity(rule) == 2:
        unit = "nm^2/ns" if all(reactant.side is Side.SURFACE for reactant in rule.reactants) else "nm^3/ns"
    try:
        return units.number(value, unit, what, nonnegative=True, infinite=infinite)
    except ModelError as error:
        if "dimension" in str(error) and is_encounter(rule) and not macroscopic:
            raise ModelError(f"{error} A measured rate constant goes in macroscopic_rate=.") from None
        if "dimension" in str(error) and not rule.reactants and not rule.is_total:
            raise ModelError(f"{error} Events per time over the whole place go in total_rate=.") from None
        if "dimension" in str(error) and rule.is_boundary:
            raise ModelError(
                f'{error} A reaction with a bare membrane takes a length per time, such as "1 um/s". For a reaction '
                "throughout a volume, leave out the tag and use inside=."
            ) from None
        raise


def _structural_rate(rate: Any) -> Any:
    if isinstance(rate, TimeCourse):
        raise ModelError("a reaction in Python cannot follow a TimeCourse. Change its rate with sim.set_rate.")
    if not callable(rate):
        return units.number(rate, "1/ns", "rate", nonnegative=True, infinite=True)
    _check_function(rate, "rate", "topology")
    return rate


def _check_function(function: Any, what: str, *arguments: str) -> None:
    """Raise a `ModelError` unless `function` can be called with these positional arguments."""
    call = f"{what}({', '.join(arguments)})"
    if not callable(function):
        raise ModelError(f"{what}: expected a function {call}, got {units.shown(function)}.")
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # some built-in functions have none
        return
    try:
        signature.bind(*arguments)
    except TypeError:
        raise ModelError(f"{what}: it is called as {call}, but this function takes {signature}.") from None
