"""The time loop, and the Python object that drives it.

A time step is a list of stages, each a routine that takes the state: motion first, then reactions, then the forces for
the next step. `Engine` lists only the stages that a model needs, so the others are never compiled. It also starts the
worker threads, and sorts the particles in memory between blocks of steps.
"""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from pyrid_like.engine import thread_pool
from pyrid_like.engine.forces.accumulate import clear_forces
from pyrid_like.engine.forces.bonded import add_bonded_forces
from pyrid_like.engine.forces.external import add_external_forces
from pyrid_like.engine.forces.pair import add_pair_forces
from pyrid_like.engine.forces.walls import add_wall_forces
from pyrid_like.engine.integrate.barostat import rescale_box
from pyrid_like.engine.integrate.baths import admit_from_baths
from pyrid_like.engine.integrate.brownian import move_molecules
from pyrid_like.engine.integrate.open_walls import absorb_unseen
from pyrid_like.engine.jit import Storage, between, cycles, invoke, routine
from pyrid_like.engine.mesh.last_step import record_starts
from pyrid_like.engine.neighbors import planning
from pyrid_like.engine.neighbors.bins import bin_beads
from pyrid_like.engine.neighbors.cell_list import rebuild_cell_list
from pyrid_like.engine.neighbors.verlet_list import check_displacements, update_neighbor_list
from pyrid_like.engine.reactions.boundary import react_with_membranes
from pyrid_like.engine.reactions.event_loop import ASK_WHETHER_TO_STOP, react, watch_topologies
from pyrid_like.engine.sampling import take_samples
from pyrid_like.engine.state import State
from pyrid_like.engine.state.control import NO_FAULT, UNKNOWN_POTENTIAL
from pyrid_like.engine.time_courses import update_variations

if TYPE_CHECKING:  # the generated stub declares the tables and columns, for mypy and editors
    from pyrid_like.engine.state.storage import StateStorage
else:
    StateStorage = Storage


@routine
def run_stages(state: State, first: int) -> None:
    """Run the stages from index `first` on, once each, and add up the processor cycles that each one takes."""
    then = cycles()
    for stage in between(state.stages, first, len(state.stages)):
        invoke(stage.handle, (state,))
        now = cycles()
        stage.cycles, then = stage.cycles + now - then, now


@routine
def run_steps(state: State, steps: int) -> None:
    """Run up to `steps` time steps.

    The loop ends early, after a complete step, if a stage sets `counters.halt` or the number of molecules has doubled.
    """
    max_molecules = 2 * state.counters.molecules + 100  # beyond this, steps take longer than the caller expects
    for _ in range(steps):
        run_stages(state, 0)
        state.counters.step += 1
        if state.counters.halt or state.counters.molecules > max_molecules:
            return


Stages = list[tuple[str, Any]]

PARTICLE_TABLES = ("molecules", "beads", "bonds", "topologies")
STEPS_BETWEEN_SORTS = (100, 600)  # minimum and maximum
SORTED_FROM = 3000  # molecules; a smaller system fits in the processor's cache in any order
THREADED_FROM = 15_000  # beads needed to use threads, unless the user set the number of threads
THREADED_WORK = 200_000  # beads × steps that a block needs as well, to pay for starting the threads
STEPS_BETWEEN_PLANS = 50
FAST_RATE = 10.0  # above this rate·dt, one step may have arbitrarily many more events than molecules
CHANGED_BY_STEPS = (*PARTICLE_TABLES, "counters", "rules", "box", "grid", "log", "logging")


class _Interrupted(Exception):
    """Raised by a callback to leave the compiled loop in the middle of a step."""


class Engine:
    """A simulation state and the stages that act on it.

    Code that changes the state between steps must call `invalidate`.
    """

    def __init__(self) -> None:
        self.state = StateStorage(State)
        self.threads, self.insists_on_threads = 1, False
        self.has_barostat = self.has_absorbing_walls = self.needs_thermo_sums = False
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self._forces_are_current = self._tally_is_current = False
        self._sorted_at: int | None = None
        self._skin: float | None = None
        self._max_levels = 8
        self._search: str | None = None
        self._binned_at: tuple[int, int] | None = None  # the step and the population for which the bins were planned
        self._has_direct_pairs = self._has_listed_reactions = self._has_pair_forces = self._has_bonded_forces = False
        self.answer_pair_rate: Callable[[int], None] | None = None
        self._should_stop: Callable[[], bool] | None = None
        self.state.answer_with = self._answer

    @property
    def skin(self) -> float | None:
        """The skin in nm: twice the distance that the fastest bead type may move unlisted.

        None tunes it automatically.
        """
        return self._skin

    @skin.setter
    def skin(self, skin: float | None) -> None:
        self._skin = skin
        self.plan_grid()

    @property
    def max_levels(self) -> int:
        """The maximum number of levels in the cell list."""
        return self._max_levels

    @max_levels.setter
    def max_levels(self, count: int) -> None:
        self._max_levels = count
        self.plan_grid()

    @property
    def search(self) -> str | None:
        """How reacting pairs without forces are found: "direct", "list", or None to choose by the length of a step."""
        return self._search

    @search.setter
    def search(self, search: str | None) -> None:
        self._search = search
        self.plan_grid()

    def plan_grid(self) -> None:
        """Choose how each pair of bead types is found. Call this after the ranges or `rms_step` have changed."""
        state = self.state
        planning.choose_searches(state, self._search)
        planning.plan_levels(state, self._skin, self._max_levels)
        self._has_direct_pairs = bool(state.type_pairs.direct.any())
        self._has_listed_reactions = bool((state.type_pairs.reach * ~state.type_pairs.direct).any())
        self._has_pair_forces = bool(state.type_pairs.cutoff.any())
        self._has_bonded_forces = bool(state.type_pairs.bond_terms.any())
        state.probes.fill(0)
        state.types.step_probes = state.types.event_probes = 0
        state.type_pairs.searches = False
        self._binned_at = None
        self.clear_neighbor_list()

    def _plan_bins_if_due(self) -> None:
        """Fit the direct search to the populations, after some steps or when molecules have been added."""
        step, count = self.state.counters.step, self.state.counters.molecules
        then = self._binned_at
        if self._has_direct_pairs and (then is None or step >= then[0] + STEPS_BETWEEN_PLANS or count > 1.25 * then[1]):
            planning.plan_bins(self.state)
            self._binned_at = step, count

    def clear_neighbor_list(self) -> None:
        """Discard the neighbor list. Call this after moving or renumbering beads without updating their entries."""
        for table in (self.state.neighbor_entries, self.state.pairs, self.state.encounters):
            table.fill(0)
        self.state.beads.entry = -1
        self.state.grid.stale = True

    def invalidate(self) -> None:
        """Mark the forces, the energies and the virial as out of date."""
        self._forces_are_current = self._tally_is_current = False

    def refresh(self, tally: bool = False) -> None:
        """Recompute the forces if they are out of date. With `tally`, do the same for the energies and the virial."""
        tally = tally or self.has_barostat
        if not self._forces_are_current or (tally and not self._tally_is_current):
            with self._running(self._force_stages(), tally, 1):
                run_stages(self.state, 0)

    def advance(self, steps: int, reactions: bool, should_stop: Callable[[], bool] = lambda: False) -> None:
        """Take up to `steps` time steps.

        Fewer are taken after a fault, if the population grows fast, or if a topology reaction needs Python. A step with
        very many reaction events polls `should_stop`. If that returns True, all steps of this call are undone.
        """
        self._sort_if_due()
        self._plan_bins_if_due()
        self.refresh()
        if self.state.fault.kind != NO_FAULT:
            return
        stages = self._motion_stages(reactions) + self._reaction_stages() * reactions + self._force_stages()
        stages += _needed(("sampling", take_samples, len(self.state.samplers)))
        snapshot = self.state.snapshot(CHANGED_BY_STEPS) if reactions and self._has_fast_reactions() else {}
        self._should_stop = should_stop if snapshot else None
        try:
            with self._running(stages, self.needs_thermo_sums or self.has_barostat, steps):
                run_steps(self.state, steps)
        except _Interrupted:
            self.state.restore(snapshot)
            self.state.events.fill(0)
            self.clear_neighbor_list()
        finally:
            self._should_stop = None

    def _has_fast_reactions(self) -> bool:
        """Return whether a single step could take so long that it must be interruptible."""
        state = self.state
        events, sources = (
            np.where(state.rules.boundary_side, 0.0, state.rules.rate * state.setup.dt),
            state.sources.rule,
        )
        events[state.rules.is_clamp] *= 2 * np.sqrt(state.species.fastest.max(initial=0.0) / (np.pi * state.setup.dt))
        measures = np.append(state.sampling_domains.measure, np.prod(state.box.upper - state.box.lower))
        sizes = np.where(state.rules.is_total[sources], 1.0, measures[state.rules.domain[sources]])
        events[sources] *= sizes / (state.counters.molecules + 1000)
        return bool(((events > FAST_RATE) & (events < np.inf)).any())

    def _answer(self, question: int) -> None:
        if question != ASK_WHETHER_TO_STOP:
            assert self.answer_pair_rate is not None
            self.answer_pair_rate(question)
        elif self._should_stop is not None and self._should_stop():
            raise _Interrupted

    def _motion_stages(self, reactions: bool) -> Stages:
        state = self.state
        membranes_react = reactions and state.rules.boundary_side.any()
        state.last_steps.fill(0)
        return _needed(
            ("time courses", update_variations, len(state.variations)),
            ("motion", record_starts, membranes_react or self.has_absorbing_walls),
            ("motion", move_molecules, True),
            ("motion", absorb_unseen, self.has_absorbing_walls),
            ("barostat", rescale_box, self.has_barostat),
            ("neighbors", check_displacements, len(state.levels)),
            ("membranes", react_with_membranes, membranes_react),
            ("baths", admit_from_baths, len(state.baths)),
        )

    def _reaction_stages(self) -> Stages:
        state, watching = self.state, self.state.watched.is_watched.any()
        return _needed(
            ("neighbors", update_neighbor_list, self._has_listed_reactions),
            ("neighbors", bin_beads, self._has_direct_pairs),
            ("reactions", react, len(state.rules) or watching),
            ("reactions", watch_topologies, watching),
        )

    def _force_stages(self) -> Stages:
        state, has_pairs = self.state, self._has_pair_forces
        forces = _needed(
            ("pair forces", add_pair_forces, has_pairs),
            ("bonded forces", add_bonded_forces, self._has_bonded_forces),
            ("external forces", add_external_forces, len(state.external_potentials)),
            ("wall forces", add_wall_forces, state.types.wall_stiffness.any()),
        )
        return (
            _needed(("neighbors", update_neighbor_list, has_pairs), ("clearing forces", clear_forces, forces)) + forces
        )

    @contextmanager
    def _running(self, stages: Stages, tally: bool, steps: int) -> Iterator[None]:
        state = self.state
        state.stages.fill(len(stages), handle=[stage.entry.handle for _, stage in stages])
        state.thermo_sums.on, state.counters.halt = tally, False
        self.invalidate()
        started = time.perf_counter()
        with self._workers(steps):
            yield
        self._require_known_potentials()
        self._forces_are_current = state.fault.kind == NO_FAULT
        self._tally_is_current = self._forces_are_current and tally
        elapsed, cycles = time.perf_counter() - started, state.stages.cycles.tolist()
        for (name, _), spent in zip(stages, cycles, strict=True):
            self.seconds[name if any(cycles) else "all stages"] += elapsed * (spent + 1) / (sum(cycles) + len(cycles))

    def _require_known_potentials(self) -> None:
        """Raise if a kernel met a potential without a formula. That is an error in the package, not in the model."""
        fault = self.state.fault
        if fault.kind == UNKNOWN_POTENTIAL:
            fault.kind, module = NO_FAULT, "external" if fault.second else "potentials"
            raise NotImplementedError(
                f"The engine has no formula for potentials of kind {fault.first}. "
                f"Add a branch to _evaluate in engine/forces/{module}.py."
            )

    @contextmanager
    def _workers(self, steps: int) -> Iterator[None]:
        beads = len(self.state.beads)
        is_worthwhile = beads >= THREADED_FROM and beads * steps >= THREADED_WORK
        count = (
            self.threads - 1 if is_worthwhile or (self.insists_on_threads and beads > thread_pool.MIN_CHUNK // 8) else 0
        )
        failures: list[BaseException] = []
        workers = [threading.Thread(target=self._run_worker, args=(failures,), daemon=True) for _ in range(count)]
        self.state.thread_pool.present = count > 0
        try:
            for worker in workers:
                worker.start()
            yield
        finally:
            self.state.thread_pool.present = self.state.thread_pool.sharing = False
            for worker in filter(threading.Thread.is_alive, workers):
                worker.join()
        if failures:
            raise failures[0]

    def _run_worker(self, failures: list[BaseException]) -> None:
        try:
            thread_pool.run_worker(self.state)
        except BaseException as error:
            failures.append(error)
            self.state.counters.halt, self.state.thread_pool.present = True, False

    def _sort_if_due(self) -> None:
        """Periodically sort the molecules by position, and close the holes in the tables.

        A large system runs several times slower if neighbors in space are not neighbors in memory.
        """
        state, count = self.state, self.state.counters.molecules
        is_due = self._sorted_at is None or state.counters.step >= self._sorted_at + self._mixing_steps()
        has_locality = len(state.levels) or state.setup.meshed
        if (is_due and has_locality and count >= SORTED_FROM) or len(state.molecules) > 2 * count + 64:
            started, live = time.perf_counter(), state.molecules.live()
            cells = max(round((count / 4) ** (1 / 3)), 1)
            fractions = (state.molecules.position[live] - state.box.lower) / (state.box.upper - state.box.lower)
            self._reorder(live[np.argsort((fractions * cells).astype(np.int32) @ (1, cells, cells * cells))])
            self._sorted_at = state.counters.step
            self.seconds["sorting"] += time.perf_counter() - started

    def _mixing_steps(self) -> float:
        """Estimate the number of steps in which the fastest beads diffuse past their neighbors."""
        state = self.state
        spacing = (np.prod(state.box.upper - state.box.lower) / max(state.counters.molecules, 1)) ** (1 / 3)
        return float(
            np.clip((2 * spacing / max(state.types.rms_step.max(), 1e-9 * spacing)) ** 2, *STEPS_BETWEEN_SORTS)
        )

    def sort_by_id(self) -> None:
        """Close all holes in the particle tables, and sort the molecules by id."""
        live = self.state.molecules.live()
        self._reorder(live[np.argsort(self.state.molecules.id[live])])
        self._sorted_at = None

    def _reorder(self, molecules: np.ndarray) -> None:
        state = self.state
        self.clear_neighbor_list()
        state.reorder("molecules", molecules, PARTICLE_TABLES)
        beads = state.beads.live()
        order = state.beads.molecule[beads].astype(np.int64) * len(state.parts) + state.beads.part[beads]
        state.reorder("beads", beads[np.argsort(order)], PARTICLE_TABLES)
        bonds = state.bonds.live()
        order = state.bonds.first[bonds].astype(np.int64) * len(state.beads) + state.bonds.second[bonds]
        state.reorder("bonds", bonds[np.argsort(order)], PARTICLE_TABLES)
        state.reorder("topologies", state.topologies.live(), PARTICLE_TABLES)
        rebuild_cell_list(state)


def _needed(*stages: tuple[str, Any, Any]) -> Stages:
    return [(name, stage) for name, stage, needed in stages if needed]
