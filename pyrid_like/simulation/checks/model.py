"""Check the model against the molecules that are present, at the start of each run."""

import math
import warnings
from collections.abc import Iterator

import numpy as np

from pyrid_like.errors import AccuracyWarning
from pyrid_like.model.diagnostics.binding import leaking_types, strained_bindings
from pyrid_like.model.diagnostics.inactive_potentials import inactive_baths, inactive_potentials
from pyrid_like.model.diagnostics.inactive_reactions import inactive_reactions
from pyrid_like.model.diagnostics.inactive_zones import inactive_zones
from pyrid_like.model.diagnostics.locations import Location, LocationMap
from pyrid_like.model.diagnostics.periodic_images import self_interacting_bodies
from pyrid_like.model.diagnostics.reachability import UNTYPED, Inventory, Reachability
from pyrid_like.simulation.system import System

MAX_LISTED = 8


class ModelCheck:
    """Warns once about each declaration that can never act, or whose effect is probably unintended."""

    def __init__(self, system: System) -> None:
        self.system = system
        self._places = LocationMap(system.layout)
        self._settings: tuple | None = None  # the settings of the latest analysis
        self._reach: Reachability | None = None
        self._warned: set[str] = set()

    def warn(self, reactions: bool, has_calls: bool, stacklevel: int) -> None:
        """Issue one warning that lists the new findings. The analysis is repeated only if its result may differ."""
        system = self.system
        rates, period = system.state.rules.rate, self._period()
        is_on = (rates > 0).tobytes(), np.isinf(rates).tobytes(), [bool(each.rate) for each in system.structural]
        settings = reactions, has_calls, system.engine.has_barostat, is_on, float(f"{period:.2g}")
        if settings == self._settings and self._is_covered():
            return
        self._settings = settings
        self._reach = reach = Reachability(system.declared, self._places, system.rules, self._inventory(), has_calls)
        found = {_subject(message): message for message in self._messages(reach, reactions, period)}
        if new := [message for subject, message in found.items() if subject not in self._warned]:
            more = [f"And {len(new) - MAX_LISTED:,} more."] if len(new) > MAX_LISTED else []
            self._warned.update(found)
            warnings.warn("\n".join(new[:MAX_LISTED] + more), AccuracyWarning, stacklevel=stacklevel + 1)

    def _messages(self, reach: Reachability, reactions: bool, period: float) -> Iterator[str]:
        system = self.system
        has_fixed_box = not system.engine.has_barostat and np.array_equal(system.bounds, system.layout.bounds())
        if reactions:
            fired = {system.rules[row].name for row in np.flatnonzero(system.state.rules.fired)}
            yield from inactive_reactions(reach, fired, has_fixed_box)
            yield from strained_bindings(reach)
            yield from leaking_types(reach)
        yield from inactive_potentials(reach, has_fixed_box)
        yield from inactive_zones(reach)
        yield from inactive_baths(system.declared, system.layout)
        yield from self_interacting_bodies(reach, period)

    def _period(self) -> float:
        lower, upper = self.system.bounds
        return float((upper - lower)[self.system.declared.box.periodic].min(initial=math.inf))

    def _is_covered(self) -> bool:
        """Return whether the latest analysis already accounts for everything that is present in the simulation."""
        reach, declared = self._reach, self.system.declared
        if reach is None:
            return False
        if not self.system.bond_terms and reach.appearing.issuperset(declared.molecules):
            return True  # adding molecules can only remove findings
        now = self._inventory()
        is_located = all(location in reach.locations(name) for name, location in now.located)
        is_typed = not declared.topologies or now.typed <= reach.inventory.typed
        return is_located and is_typed and now.bonded <= reach.bonded

    def _inventory(self) -> Inventory:
        """Return what the simulation holds, together with what it held at earlier analyses."""
        now = take_inventory(self.system)
        if self._reach is None:
            return now
        old = self._reach.inventory
        return Inventory(now.located | old.located, now.typed | old.typed, now.bonded | old.bonded, now.single)


def _subject(message: str) -> str:
    """Return the part of a message that names the declaration and the problem, without the figures that follow."""
    return message.rpartition(": ")[0] or message


def take_inventory(system: System) -> Inventory:
    """Return the kinds of molecules and beads that a simulation holds, with their locations and topology types."""
    state, catalog = system.state, system.catalog
    molecules, beads = state.molecules.live(), state.beads.live()
    beads = beads[state.beads.type[beads] < len(catalog.bead_types)]  # not the hidden ones at the centers of bodies
    species, types, owners = state.molecules.species[molecules], state.beads.type[beads], state.beads.molecule[beads]
    places = [Location(name, on_surface) for name in catalog.compartments for on_surface in (False, True)]
    place = 2 * state.molecules.compartment + (state.molecules.face >= 0)
    topology_type = np.append(state.topologies.type, -1)[state.molecules.topology[owners]] + 1
    return Inventory(
        located=_pairs(catalog.species, species, places, place[molecules])
        | _pairs(catalog.bead_types, types, places, place[owners]),
        typed=_pairs(catalog.bead_types, types, [UNTYPED, *catalog.topology_types], topology_type),
        bonded=frozenset(
            catalog.bead_types[i] for i in np.flatnonzero(np.bincount(types[state.beads.degree[beads] > 0]))
        ),
        single=frozenset(catalog.species[i] for i in np.flatnonzero(np.bincount(species) == 1)),
    )


def _pairs(names: tuple[str, ...], first: np.ndarray, values: list, second: np.ndarray) -> frozenset:
    """Return the distinct pairs (names[i], values[j]) for two columns of indices."""
    codes = np.flatnonzero(np.bincount(first.astype(np.int64) * len(values) + second))
    return frozenset((names[code // len(values)], values[code % len(values)]) for code in codes.tolist())
