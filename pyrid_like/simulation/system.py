"""`System`: a model together with the engine that runs it."""

import math
import warnings
from typing import Any

import numpy as np

from pyrid_like import units
from pyrid_like.engine.driver import Engine
from pyrid_like.engine.forces.accumulate import LARGEST
from pyrid_like.engine.reactions.next_reaction import REBASE_STEPS, rebase_times, redraw_all_times
from pyrid_like.engine.state.control import FORCE_TOO_LARGE, NO_FAULT
from pyrid_like.engine.state.thermo import TERMS
from pyrid_like.errors import AccuracyWarning, ModelError, SimulationError
from pyrid_like.model.diagnostics.expired_courses import expired_courses
from pyrid_like.model.force_field import bond_terms
from pyrid_like.model.model import Model, compartment_set_of, declarations_of
from pyrid_like.model.reactions.arguments import with_rate
from pyrid_like.model.reactions.lookup import find
from pyrid_like.model.reactions.rate_theory.radius_choice import Confinement
from pyrid_like.model.reactions.step_rates import Converted, StepRates
from pyrid_like.model.reactions.to_rules import structural
from pyrid_like.model.validation import check
from pyrid_like.results.catalog import Catalog
from pyrid_like.simulation.engine_errors import raise_fault
from pyrid_like.simulation.tables.builder import Numbering
from pyrid_like.simulation.tables.model import write_model, write_ranges, write_time_step
from pyrid_like.simulation.tables.reactions import has_absorbing_walls, write_rates
from pyrid_like.simulation.tables.voxels import write_voxels

TERM_NAMES = ("pair", "external", "wall", "bond", "angle", "torsion")


class System:
    """A private copy of a model, its engine, and the maps between the model's names and the engine's indices.

    Only `set_rate` changes the model. A *slot* is a row of one of the engine's tables. Slots are reused and reordered,
    whereas a molecule's id is permanent.

    `converts_for_step` is false for a run that release 1.0 began, which converted rate constants for a vanishing step.
    It keeps those rates until `dt` or a measured constant is changed.
    """

    def __init__(self, model: Model, dt: float, seed: int, converts_for_step: bool = True) -> None:
        check(model)
        self.model = model.copy()
        self.declared, self.layout = declarations_of(self.model), compartment_set_of(self.model)
        self.converts_for_step = converts_for_step
        self.step_rates = StepRates(self.declared, Confinement(self.declared.box, self.layout))
        self.converted = self.step_rates.convert_all(self.declared, dt if converts_for_step else None)
        self.rules = [rule for each in self.converted.values() for rule in each.rules]
        self.structural = structural(self.declared)
        self._rows_by_reaction: dict[str, list[int]] = {}
        for row, rule in enumerate(self.rules):
            self._rows_by_reaction.setdefault(rule.reaction_name, []).append(row)
        self.numbering = Numbering.of(self.declared, self.rules)
        self.bond_terms = bond_terms(self.declared)
        self.catalog = _catalog(self.model)
        self.engine = Engine()
        self.engine.has_absorbing_walls = has_absorbing_walls(self.declared, self.rules)
        self.state = self.engine.state
        self.seed, self.draws = seed, 0  # `draws` counts the generators that `generator` has returned
        self.structural_counts = np.zeros(len(self.structural), np.int64)
        self.structural_log: list[tuple[int, int, np.ndarray]] = []  # uncollected events: reaction, id, position
        self.first_patterns: dict[Any, int] = {}  # for each set of patterns that has been counted, its first row
        write_model(self.state, self.model, self.rules, self.numbering)
        self.state.setup.key = np.random.SeedSequence(seed).generate_state(1, np.uint64).view(np.int64)[0]
        self._write_time_step(dt)

    @property
    def step(self) -> int:
        """The number of steps taken."""
        return self.state.counters.step

    @property
    def dt(self) -> float:
        """The time step, in ns."""
        return self.state.setup.dt

    @property
    def origin(self) -> tuple[int, float]:
        """The step and the time at which `dt` was last set."""
        return self.state.setup.origin_step, self.state.setup.origin_time

    @origin.setter
    def origin(self, origin: tuple[int, float]) -> None:
        self.state.setup.origin_step, self.state.setup.origin_time = origin

    @property
    def time(self) -> float:
        """The simulated time, in ns."""
        return self.time_at(self.step)

    def time_at(self, step: Any) -> Any:
        """Return the time in ns at a step, or at an array of steps, since the last change of `dt`."""
        return self.origin[1] + (step - self.origin[0]) * self.dt

    @property
    def bounds(self) -> np.ndarray:
        """The lower and upper corners of the current box, in nm, with shape (2, 3)."""
        return np.array([self.state.box.lower, self.state.box.upper])

    @property
    def volume(self) -> float:
        """The volume of the current box, in nm³."""
        return float(np.prod(self.state.box.upper - self.state.box.lower))

    def set_dt(self, dt: float) -> None:
        """Set the time step, in ns. Measured constants are converted again, and chosen radii chosen again."""
        if dt != self.dt:
            converted = self.step_rates.convert_all(self.declared, dt)
            self._require_room(converted)
            self.origin, self.converts_for_step = (self.step, self.time), True
            self._write_time_step(dt)
            self.rebase_if_due()
            if self._install(converted):
                redraw_all_times(self.state)

    def _write_time_step(self, dt: float) -> None:
        write_time_step(self.state, self.declared, self.numbering, dt)
        write_voxels(self.state, self.layout)
        self.engine.plan_grid()
        self.engine.invalidate()  # the cap on angle forces at very short bonds depends on dt

    def _require_room(self, converted: dict[str, Converted]) -> None:
        """Refuse a radius that was chosen for the model's box, if a barostat has since left no room for it."""
        sizes = self.state.box.upper - self.state.box.lower
        half = float(sizes.min(initial=math.inf, where=self.declared.box.periodic)) / 2
        for name, each in converted.items():
            radius = each.rules[0].radius
            if radius > max(half, self.converted[name].rules[0].radius):
                raise ModelError(
                    f'reaction "{name}": it would need a radius of {radius:.3g} nm, which is over half the periodic '
                    f"box that the barostat has left ({half:.3g} nm). Use a shorter dt."
                )

    def _install(self, converted: dict[str, Converted]) -> bool:
        """Put in the new rules of some reactions, and return whether any differs from the old."""
        self._require_room(converted)
        self.converted = self.converted | converted
        changed = {
            row: rule
            for name, each in converted.items()
            for row, rule in zip(self._rows_by_reaction[name], each.rules, strict=True)
            if rule != self.rules[row]
        }
        is_resized = any(rule.radius != self.rules[row].radius for row, rule in changed.items())
        self.rules = list(self.rules)  # a new list tells the checks before a run that there is something new
        for row, rule in changed.items():
            self.rules[row] = rule
        write_rates(self.state, self.rules, list(changed))
        if is_resized:
            write_ranges(self.state, self.declared.box)
            self.engine.plan_grid()
        return bool(changed)

    def rebase_if_due(self) -> None:
        """Shift the origin of reaction times to the present, if they no longer resolve a time step."""
        if self.state.counters.now > REBASE_STEPS * self.dt:
            rebase_times(self.state)

    def set_rate(self, name: str, rate: Any, macroscopic_rate: Any = None, total_rate: Any = None) -> None:
        """Change the rate of one reaction. Only the reactions that compete with it are converted again."""
        old, _ = find(self.declared, name)
        present = self.converted[old.name].rules if old.name in self.converted else []
        reaction = with_rate(self.declared, name, rate, macroscopic_rate, present, total_rate)
        for given in (rate, macroscopic_rate, total_rate):
            for message in expired_courses(name, given, self.time):
                warnings.warn(message, AccuracyWarning, stacklevel=3)
        draft = self.model.copy()
        declared = declarations_of(draft)
        declared.reactions[reaction.name] = reaction
        if present and (callable(reaction.rate) or reaction.rate == math.inf):
            check(draft)  # such rates are allowed only with some options, and may close a cycle
        if macroscopic_rate is not None and not self.converts_for_step:
            self._install(self.step_rates.convert_all(declared, self.dt))
            self.converts_for_step = True
        elif present:
            self._install(self.step_rates.convert(declared, reaction.name, self.dt if self.converts_for_step else None))
        self.model, self.declared = draft, declared
        self.structural = [draft.reactions[each.name] for each in self.structural]
        redraw_all_times(self.state)
        self.state.topologies.changed = True

    def generator(self) -> np.random.Generator:
        """Return a new NumPy random number generator, derived from the seed and a counter that checkpoints store."""
        self.draws += 1
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(self.draws,)))

    def refresh(self, tally: bool = False) -> None:
        """Update the forces, and with `tally` the energy and virial sums. Raise SimulationError on an engine fault."""
        self.engine.refresh(tally)
        raise_fault(self)

    def _update_thermo_sums(self) -> float:
        """Update the fixed-point sums of energy and virial, and return the kJ/mol per fixed-point unit."""
        self.engine.refresh(tally=True)
        if self.state.fault.kind == FORCE_TOO_LARGE:  # this fault prevents a step, but the sums are still valid
            self.state.fault.kind = NO_FAULT
        raise_fault(self)
        if not self.state.thermo_sums.magnitude < 32 * LARGEST:
            raise SimulationError(
                f"At step {self.step:,} the energy or the virial is beyond 10¹⁰ kT, too large to sum. "
                "Remove overlaps with sim.relax(...), or check the units of the potentials."
            )
        return 1 / self.state.setup.energy_scale

    def energies(self) -> np.ndarray:
        """Return the energy in kJ/mol by (term, species). An interaction is split equally among its beads."""
        unit = self._update_thermo_sums()
        return (self.state.energy_bins.energy * unit + self.state.energy_bins.overflow).reshape(TERMS, -1)

    def virial(self) -> np.ndarray:
        """Return the virial tensor Σ x ⊗ F over the molecules' centers, in kJ/mol."""
        unit, sums = self._update_thermo_sums(), self.state.thermo_sums
        return np.array([sums.virial_x, sums.virial_y, sums.virial_z]) * unit + sums.virial_overflow

    def pressure_tensor(self) -> np.ndarray:
        """Return the pressure tensor (N kT I + virial) / V, in kJ/mol/nm³."""
        return (self.state.counters.molecules * self.declared.kT * np.eye(3) + self.virial()) / self.volume

    def slots_of(self, ids: Any, what: str) -> np.ndarray:
        """Return the slots of the molecules with these ids, in the same order. `what` names the caller in errors."""
        try:
            wanted = np.ravel(list(ids) if isinstance(ids, set | frozenset) else ids)
        except ValueError:
            wanted = np.array([None])
        if wanted.size and wanted.dtype.kind not in "iu":
            raise ModelError(f"{what}: expected the ids of molecules, as place returns them, got {units.shown(ids)}.")
        live = self.state.molecules.live()
        live = live[np.argsort(self.state.molecules.id[live])]
        known = np.append(self.state.molecules.id[live], -2)
        rows = np.searchsorted(known[:-1], wanted)
        if len(missing := wanted[(known[rows] != wanted) | (wanted < 0)]):
            raise ModelError(
                f"{what}: there is no molecule with id {missing[0]}. It may have reacted or remaining; "
                "sim.state.ids lists the ids of the current molecules."
            )
        return live[rows]

    def beads_of(self, slots: np.ndarray, indices: np.ndarray | int) -> np.ndarray:
        """Return one bead slot for each molecule in `slots`: that of the bead with the given index in the molecule."""
        beads, remaining = self.state.molecules.first_bead[slots], np.broadcast_to(indices, len(slots))
        for _ in range(remaining.max(initial=0)):
            beads, remaining = np.where(remaining > 0, self.state.beads.next[beads], beads), remaining - 1
        return beads

    def request(self, first: Any, second: Any = -1) -> Any:
        """Write bead slots to the request table, and return the state to pass to a routine of `engine.particles.edits`.

        The forces are marked as out of date.
        """
        self.engine.invalidate()
        self.state.requests.fill(len(first), first=first, second=second)
        return self.state

    def nearest_image(self, differences: np.ndarray) -> np.ndarray:
        """Apply the minimum image convention to difference vectors, in nm, with shape (..., 3)."""
        return differences - np.rint(differences * self.state.box.per_period) * self.state.box.period


def _catalog(model: Model) -> Catalog:
    """Return the names, colors and radii that are needed to interpret the indices in a model's frames."""
    molecules, beads = model.molecules.values(), model.beads.values()
    return Catalog(
        species=tuple(model.molecules),
        species_colors=tuple(molecule.color for molecule in molecules),
        bead_types=tuple(model.beads),
        bead_radii=tuple(bead.radius for bead in beads),
        bead_colors=tuple(bead.color for bead in beads),
        compartments=compartment_set_of(model).names,
        topology_types=tuple(model.topologies),
        box_center=tuple(model.box.center),
        boundary=model.box.boundary,
    )
