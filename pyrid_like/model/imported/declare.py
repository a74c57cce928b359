"""`Model.add_network`: declaring a network's molecules and reactions, and keeping its initial amounts."""

import math
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields
from typing import Any

import numpy as np

from pyrid_like import units
from pyrid_like.errors import AccuracyWarning, ModelError
from pyrid_like.geometry.compartments.compartment_set import CompartmentSet
from pyrid_like.model.arguments import store
from pyrid_like.model.imported.arguments import Place, for_each_species, places_of, warn_of_sizes, with_parameters
from pyrid_like.model.imported.equations import Step, steps_of, with_inverses
from pyrid_like.model.imported.transport import NOTABLE_DELAY, diffusion_delay
from pyrid_like.model.molecules import MoleculeRequest, as_tensor, declare_molecule
from pyrid_like.model.reactions.arguments import declare
from pyrid_like.model.reactions.directions import directions, stoichiometric_factor
from pyrid_like.model.reactions.parser import parse
from pyrid_like.model.reactions.reaction import Reaction
from pyrid_like.model.spec import AddedNetwork, Declarations, InitialAmounts
from pyrid_like.networks.description import Refusals, listed
from pyrid_like.networks.network import Network

# Below this k/D, a surface rate constant changes by under 1% when the spacing changes by a factor of e.
_SLOW_ON_SURFACE = 0.06


def declare_network(
    declared: Declarations,
    layout: CompartmentSet,
    network: Any,
    diffusion: Any,
    places: Any,
    scale: Any,
    parameters: Any,
    replace: Any,
) -> None:
    """Add a network to these declarations, given the arguments of `Model.add_network`."""
    if not isinstance(network, Network):
        raise ModelError(f"add_network: expected a network from pl.read_network, got {units.shown(network)}.")
    scale = units.number(scale, "", "add_network: scale", positive=True)
    replace = units.flag(replace, "add_network: replace")
    network = with_parameters(network, parameters)
    located = places_of(network, places, layout)
    if replace:
        _remove_earlier(declared, network)
    _declare_species(declared, for_each_species(network, diffusion, "diffusion"), replace)
    amounts = _amounts(network, located, scale)
    reactions = _reactions(declared, layout, network, located, scale, amounts)
    fixed = tuple((each.name, scale * each.amount) for each in network.species.values() if each.fixed)
    added = AddedNetwork(network._digest, amounts, fixed, tuple(reaction.name for reaction in reactions))
    _require_compatible(declared, added)
    for reaction in reactions:
        store(declared.reactions, reaction.name, reaction, f'add_network: reaction "{reaction.name}"', replace)
    declared.networks[added.name] = added
    warn_of_sizes(network, located, scale)


def _remove_earlier(declared: Declarations, network: Network) -> None:
    """Remove the networks that share a species with this one, with their reactions. Their molecule types stay."""
    for earlier in list(declared.networks.values()):
        if not earlier.species.isdisjoint(network.species):
            del declared.networks[earlier.name]
            for name in earlier.reactions:
                del declared.reactions[name]


def _require_compatible(declared: Declarations, added: AddedNetwork) -> None:
    for earlier in declared.networks.values():
        if earlier != added and (shared := sorted(earlier.species & added.species)):
            raise ModelError(
                f'add_network: "{shared[0]}" already belongs to another network, or to this one with other options. '
                "Pass replace=True to replace that network."
            )
    for name, _ in added.fixed:
        if name in declared.molecules:
            raise ModelError(
                f'add_network: the file holds "{name}" at a fixed amount, so it cannot be a molecule of the model too.'
            )


def _declare_species(declared: Declarations, coefficients: Mapping[str, Any], replace: bool) -> None:
    """Declare each species as a point. A molecule that is already declared keeps its size and color."""
    if lacking := [
        f'"{name}"' for name, each in coefficients.items() if each is None and name not in declared.molecules
    ]:
        raise ModelError(f'add_network: diffusion= gives no value for {listed(lacking)}. Give one such as "10 um^2/s".')
    nothing = dict.fromkeys(field.name for field in fields(MoleculeRequest))
    for name, given in coefficients.items():
        if given is None:
            continue
        tensor = as_tensor(given, "nm^2/ns", f'add_network: diffusion of "{name}"')
        request: dict[str, Any] = nothing | {"diffusion": tensor, "method": "rpy", "height": 0.0, "replace": replace}
        if (known := declared.molecules.get(name)) is not None:
            if np.array_equal(known.diffusion, tensor):
                continue
            if not replace or not known._simple:
                remedy = "Leave it out of diffusion=" + (", or pass replace=True." if known._simple else ".")
                raise ModelError(
                    f'add_network: "{name}" is already declared with another diffusion coefficient. {remedy}'
                )
            request |= {"color": known.color, "height": known.height, "valence": declared.beads[name].valence}
        declare_molecule(declared, name, MoleculeRequest(**request))


def _amounts(network: Network, places: Mapping[str, Place], scale: float) -> tuple[InitialAmounts, ...]:
    counts: dict[Place, list[tuple[str, float]]] = {}
    for name, place in places.items():
        counts.setdefault(place, []).append((name, scale * network.species[name].amount))
    if not all(math.isfinite(scale * each.amount) for each in network.species.values()):
        raise ModelError(f"add_network: a scale of {scale:g} makes the amounts infinite.")
    return tuple(InitialAmounts(*place, tuple(own)) for place, own in counts.items())


def _reactions(
    declared: Declarations,
    layout: CompartmentSet,
    network: Network,
    places: Mapping[str, Place],
    scale: float,
    amounts: tuple[InitialAmounts, ...],
) -> list[Reaction]:
    """Return the reactions to declare, or raise one error for all that cannot be."""
    totals = {each.on: sum(count for _, count in each.counts) for each in amounts}
    refusals, reactions = Refusals(), []
    all_steps = steps_of(network.reactions, places, scale, layout, refusals)
    for steps in with_inverses(all_steps):
        place = steps[0].place
        spacing = math.sqrt(place.size / totals[place.on]) if place.on and totals.get(place.on, 0) >= 1 else None
        if len(steps) == 2:
            with suppress(ModelError):  # if detailed balance is impossible, the directions run apart
                reactions.append(_reaction(declared, steps, spacing))
                continue
        for step in steps:
            try:
                reactions.append(_reaction(declared, (step,), spacing))
            except ModelError as error:
                refusals.add(f"reaction {step.label}", str(error).partition('": ')[2].rstrip("."))
    refusals.raise_if_any(f"add_network: {network._source} cannot run in this model:")
    _warn_of_slow_transport(declared, places, all_steps)
    return reactions


def _warn_of_slow_transport(declared: Declarations, places: Mapping[str, Place], steps: list[Step]) -> None:
    """Warn if diffusion cannot bring molecules to a membrane as fast as the file's reactions take them."""
    delays = {}
    for step in (step for step in steps if step.is_boundary and step.constant):
        name = step.left[0].rpartition("@")[0]
        diffusion = float(declared.molecules[name].diffusion.trace()) / 3
        delay = diffusion_delay(step.constant, places[name].size, step.place.size, diffusion)
        if delay > NOTABLE_DELAY:
            delays[f'"{step.equation("->")}"'] = delay
    if delays:
        warnings.warn(
            f"add_network: diffusion to the membrane limits {listed(list(delays))}. A run will be up to roughly "
            f"{1 + max(delays.values()):.2g} times slower than the file, which takes each volume to be well mixed.",
            AccuracyWarning,
            stacklevel=5,
        )


def _reaction(declared: Declarations, steps: tuple[Step, ...], spacing: float | None) -> Reaction:
    """Return one checked reaction for a step, or for a step and its inverse."""
    first, reversible = steps[0], len(steps) == 2
    for name in (step.left[0].rpartition("@")[0] for step in steps if step.is_boundary):
        if not declared.molecules[name].diffusion.any():
            raise ModelError(f'reaction "{first.label}": "{name}" does not diffuse, so it never meets the membrane.')
    equation = first.equation("<->" if reversible else "->")
    options: dict[str, Any] = {}
    if first.place.on is not None:
        options["on"] = first.place.on
    elif declared.compartments:
        options["inside"] = first.place.inside
    if any(_depends_on_density(declared, step) for step in steps):
        options["spacing"] = spacing
    bare = Reaction(
        equation, str(parse(equation)), detailed_balance=reversible, on=options.get("on") and (options["on"],)
    )
    factor = stoichiometric_factor(directions(declared, bare))
    constants = tuple(factor * step.constant for step in steps)
    return declare(
        declared, equation, name=equation, macroscopic_rate=constants if reversible else constants[0], **options
    )


def _depends_on_density(declared: Declarations, step: Step) -> bool:
    """Return whether two molecules meet on a membrane, at a rate that diffusion limits enough for spacing to matter."""
    names = [name.removesuffix("@surface") for name in step.left if name.endswith("@surface")]
    diffusion = sum(float(declared.molecules[name].diffusion.trace()) / 3 for name in names)
    return len(names) == 2 and step.constant > _SLOW_ON_SURFACE * diffusion
