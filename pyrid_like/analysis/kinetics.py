"""The mass-action rate equations of a model, with each volume and membrane well mixed."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pyrid_like import units
from pyrid_like.analysis.constraints import Clamp, Constraints
from pyrid_like.analysis.mixing import RuleSteps, require_no_effect_of_fences, warn_of_poor_mixing
from pyrid_like.analysis.ode import ElementaryStep
from pyrid_like.analysis.varying_constants import break_times, constant_factors
from pyrid_like.analysis.well_mixed import Place, Places, Pool, reachable_pools, sides_of, unsupported_error
from pyrid_like.errors import ModelError
from pyrid_like.model.imported.amounts import as_groups, group_matrix, initial_amounts
from pyrid_like.model.model import Model, compartment_set_of, declarations_of
from pyrid_like.model.reactions.directions import directions
from pyrid_like.model.reactions.rate_theory.rate_constants import event_constants
from pyrid_like.model.reactions.reachability import reachable_types
from pyrid_like.model.reactions.reaction import Reaction
from pyrid_like.model.reactions.rules import BondChange, Rule
from pyrid_like.model.spec import Declarations
from pyrid_like.networks.network import Network
from pyrid_like.results import Frame

if TYPE_CHECKING:
    import xarray as xr


def rate_equations(
    model: Model,
    initial: Mapping[Any, Any] | Frame | Network,
    times: Any,
    *,
    inside: str | None = None,
    by_place: bool = False,
    groups: Mapping[str, Mapping[str, float]] | None = None,
) -> "xr.DataArray":
    """Solve a model's mass-action rate equations for the number of molecules of each species.

    Each volume and each membrane is taken to be well mixed. The rate constants are those of `model.rates`, which hold
    in dilute solution and are corrected for diffusion. Time courses are followed. If `initial` is a frame, they go on
    from its time, which is 0 in `times`.

    A reaction with a bare membrane has the flux κ·A·c. From time 0 on, a clamp holds its whole volume at its
    concentration, and a transparent membrane keeps the concentrations on its two sides equal.

    Args:
        model: The model, such as `results.model`.
        initial: The amounts at time 0: a frame such as `sim.state`, a network that was added to the model, or a
            dictionary of counts or of concentrations with a unit, such as "10 uM". Its keys are species, or
            `(species, "inside", compartment)` and `(species, "on", compartment)` if the model has compartments.
            Species that are not listed start at 0.
        times: The times at which to report the counts, in ns or with a unit.
        inside: Solve for this one volume alone, which may be `pl.OUTSIDE`. The keys of `initial` can then be species.
            Reactions that are limited to other compartments are left out, and those at membranes are refused.
        by_place: Whether to keep the places apart, along a dimension `place` with labels such as "inside cell",
            "on cell" and "outside".
        groups: Weighted sums to return in place of the species, as for `pl.observe.Groups`.

    Returns:
        A DataArray of counts with the dimensions `time` (ns) and `species`, laid out like `results["counts"]`. With
        `groups`, it is laid out like `results["groups"]`.

    Raises:
        ModelError: If molecules can reach an open wall, two clamps on one volume differ, or the counts diverge; or if
            a reaction has `within=`, a surface reactant in a `region=`, two fenced reactants or an infinite rate
            constant (except for a transparent membrane), is a Python function, meets a molecule on a membrane without
            tags, or involves conditions, bonds, topologies or beads within rigid molecules.

    Warns:
        AccuracyWarning: If a reactant of a bimolecular reaction has an external potential or a local diffusion
            coefficient, or if diffusion limits a reaction with a bare membrane.

    Example:
        >>> model = pl.Model(pl.Box(20))
        >>> model.add_molecule("A", radius=1)
        >>> model.add_reaction("A -> 0", rate=0.1)
        >>> counts = pl.analysis.rate_equations(model, {"A": 1000}, times=[0, 10])
        >>> counts.sel(species="A").values.round().tolist()
        [1000.0, 368.0]
    """
    import xarray as xr

    if not isinstance(model, Model):
        raise ModelError(f"rate_equations: expected a pl.Model, such as results.model, got {units.shown(model)}.")
    declared, places = declarations_of(model), _places(model, inside)
    output_times = np.atleast_1d(units.array(times, "ns", "rate_equations: times", nonnegative=True))
    if output_times.ndim != 1 or not output_times.size:
        raise ModelError(f"rate_equations: expected a list of times, got {units.shown(times)}.")
    if units.flag(by_place, "rate_equations: by_place") and groups is not None:
        raise ModelError("rate_equations: give by_place= or groups=, not both.")
    named = () if groups is None else as_groups(groups, "rate_equations")
    weights, offsets = group_matrix(declared, named, "rate_equations")
    start, start_time = (
        _initial_counts(model, initial, places, inside),
        initial.time if isinstance(initial, Frame) else 0.0,
    )
    counts = _solve(declared, places, start, start_time, output_times, inside)
    coords: dict[str, Any] = {"time": ("time", output_times, {"units": "ns"})}
    if named:
        coords["group"] = [name for name, _ in named]
        return xr.DataArray(counts.sum(axis=1) @ weights.T + offsets, coords, tuple(coords), "groups")
    if by_place:
        coords["place"] = [str(place) for place in places.sizes]
    coords["species"] = list(declared.molecules)
    return xr.DataArray(counts if by_place else counts.sum(axis=1), coords, tuple(coords), "counts")


def _places(model: Model, inside: Any) -> Places:
    if not isinstance(inside, str | None):
        raise ModelError(
            f"rate_equations: name one compartment with inside=, or pl.OUTSIDE, got {units.shown(inside)}."
        )
    places = Places(compartment_set_of(model), inside)
    if not places.sizes:
        raise ModelError(f'rate_equations: "{inside}" has no volume within the box.')
    if len(places.sizes) == 1:
        _require_closed(places, set(places.sizes))
    return places


def _require_closed(places: Places, occupied: set[Place]) -> None:
    if any(map(places.touches_open_wall, occupied)):
        raise ModelError(
            "rate_equations: what leaves or enters through an open wall depends on where the molecules are, so "
            "well-mixed equations cannot describe it. Use a periodic or reflective box."
        )


def _initial_counts(model: Model, initial: Any, places: Places, inside: str | None) -> dict[Pool, float]:
    """Return the count in each pool that is not empty. Of a frame or a network, only these places are taken."""
    declared, layout = declarations_of(model), compartment_set_of(model)
    found: dict[Pool, float] = {}
    if isinstance(initial, Frame):
        rows = zip(initial.species.tolist(), initial.on_surface.tolist(), initial.compartment.tolist(), strict=True)
        for (name, on, compartment), number in Counter(rows).items():
            declared.molecule(name, "rate_equations")
            found[name, Place("on" if on else "inside", layout.names[layout.index(compartment)])] = number
    elif isinstance(initial, Network):
        for each in initial_amounts(declared, layout, initial, "rate_equations"):
            shares = {Place("inside", name): layout.volume(name) / each.size for name in each.inside or ()}
            for place, share in (shares or {Place("on", each.on or ""): 1.0}).items():
                found |= {(name, place): share * count for name, count in each.counts}
    elif isinstance(initial, Mapping):
        for key, amount in initial.items():
            name, place = pool = _pool(declared, key, places, inside)
            unit = "1/nm^2" if place.kind == "on" else "1/nm^3"
            unit, scale = (unit, places.sizes[place]) if units.is_quantity(amount) else ("", 1.0)
            count = scale * units.number(amount, unit, f'rate_equations: initial "{name}"', nonnegative=True)
            found[pool] = found.get(pool, 0.0) + count
    else:
        raise ModelError(f'rate_equations: expected initial={{"A": 1000}}, got {units.shown(initial)}.')
    return {pool: count for pool, count in found.items() if count and pool[1] in places.sizes}


def _pool(declared: Declarations, key: Any, places: Places, inside: str | None) -> Pool:
    """Return the species and the place that a key of `initial` stands for."""
    if not isinstance(key, tuple):
        name = declared.molecule(key, "rate_equations").name
        if inside is None and declared.compartments:
            raise ModelError(
                f'rate_equations: molecules do not mix across membranes, so say where "{name}" is, as in '
                f'("{name}", "inside", "cell"). Or name one compartment with inside=, or pl.OUTSIDE.'
            )
        return name, Place("inside", inside or "")
    if key[1:] not in places.sizes:
        known = ", ".join(repr(tuple(place)) for place in places.sizes)
        raise ModelError(f"rate_equations: expected a species followed by one of {known}, got {units.shown(key)}.")
    return declared.molecule(key[0], "rate_equations").name, Place(*key[1:])


def _solve(
    declared: Declarations,
    places: Places,
    start: dict[Pool, float],
    start_time: float,
    times: np.ndarray,
    inside: str | None,
) -> np.ndarray:
    """Return the counts, (times, places, species)."""
    rules, steps, constraints = _equations(declared, places, start_time, inside)
    breaks = break_times(filter(None, (rule.course for rule in rules)), start_time, times.max()).tolist()
    pools = dict.fromkeys(reachable_pools([step for _, step in steps] + constraints.links(), start), 0.0) | start
    steps = [(rule, step) for rule, step in steps if all(pool in pools for pool in step.reactants)]
    for rule in rules:
        if rule.rate and any(first in pools and second in pools for first, second in places.untagged_meetings(rule)):
            raise unsupported_error(rule.reaction_name, "a reactant is on a membrane, and the equation has no tags")
    require_no_effect_of_fences(declared, places, steps)
    fed = {Place(*key[1:]) for key in declared.baths}
    _require_closed(places, {place for _, place in pools} | (fed & places.sizes.keys()))
    rows, columns = ({key: index for index, key in enumerate(keys)} for keys in (places.sizes, declared.molecules))
    counts = np.zeros((len(times), len(rows), len(columns)))
    for (name, place), column in constraints.solve([step for _, step in steps], pools, times, breaks).items():
        counts[:, rows[place], columns[name]] = column
    warn_of_poor_mixing(declared, places, steps)
    return counts


def _equations(
    declared: Declarations, places: Places, start_time: float, inside: str | None
) -> tuple[list[Rule], RuleSteps, Constraints]:
    """Return all rules, the steps of those with a finite constant, and the constraints that the others impose."""
    rules, steps, constraints = [], [], Constraints(places)
    for reaction in declared.reactions.values():
        own = _rules(declared, reaction, inside)
        rules += own
        for rule, factor in zip(own, constant_factors(declared, reaction, start_time) if own else (), strict=True):
            if rule.is_boundary and rule.rate:
                _require_one_volume_on_each_side(places, rule)
            if rule.is_clamp:
                constraints.add_clamp(rule, Clamp(reaction.name, rule.rate, rule.course, factor))
            elif math.isinf(rule.rate):
                if not reaction.clamp:
                    constraints.add_infinite(rule)
            else:
                steps += [(rule, step._replace(factor=factor)) for step in _steps(places, reaction, rule)]
    return rules, steps, constraints


def _steps(places: Places, reaction: Reaction, rule: Rule) -> list[ElementaryStep]:
    """Return the steps of one direction of a reaction. A total rate is spread evenly over its place."""
    constant = rule.rate
    if reaction.total_rate is not None and not rule.reactants:
        constant /= places.measure(rule) or math.inf
    return list(places.steps(rule, constant)) if constant else []


def _rules(declared: Declarations, reaction: Any, inside: str | None) -> list[Rule]:
    """Return each direction of a reaction with its constant as `rate`, or none if it is in other compartments."""
    if not isinstance(reaction, Reaction):
        raise unsupported_error(reaction.name, "Python functions carry it out")
    if inside is not None and reaction.inside is not None and inside not in reaction.inside:
        return []
    rules = directions(declared, reaction)
    for rule in rules:
        if (rule.on is not None or sides_of(rule)) and (inside is not None or not declared.compartments):
            raise unsupported_error(reaction.name, "it happens at a membrane, and the equations cover only one volume")
        if reason := _unsupported_reason(declared, rule):
            raise unsupported_error(reaction.name, reason)
    constants = event_constants(declared, reaction)
    rules = [replace(rule, rate=constants[i], course=reaction._course(i)) for i, rule in enumerate(rules)]
    if not all(math.isfinite(rule.rate) or rule.is_boundary for rule in rules):
        raise unsupported_error(reaction.name, "its rate is infinite")
    return rules


def _require_one_volume_on_each_side(places: Places, rule: Rule) -> None:
    for membrane, _ in places.steps_by_membrane(rule):
        if places.outer_side_is_ambiguous(rule, membrane):
            raise unsupported_error(rule.reaction_name, f'"{membrane}" touches or crosses another membrane')


def _unsupported_reason(declared: Declarations, rule: Rule) -> str | None:
    """Return the reason why well-mixed counts do not determine the rate of this rule, or None if they do."""
    if rule.region is not None and rule.reactants and not rule.is_boundary:
        return "region= limits it to a part of a membrane"
    if rule.within is not None:
        return "within= limits it to a part of the volume"
    if rule.conditions:
        return "given= or unless= makes it depend on other beads"
    if rule.bond is not BondChange.NONE or any(reactant.topology for reactant in rule.reactants):
        return "it involves bonds or topologies"
    in_rigid = {bead for each in declared.molecules.values() if not each._simple for bead in each._bead_types}
    later = reachable_types(declared)
    in_rigid |= {product for bead in in_rigid for product in later.get(bead, ())}
    for reactant in rule.reactants:
        if reactant.name not in declared.molecules or (reactant.name in in_rigid and not reactant.whole):
            return f'it acts on the bead "{reactant.name}" within rigid molecules'
    return None
