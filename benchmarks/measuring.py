"""How every engine is timed and observed. This runs in the workers, ours and the peers', so it needs only numpy."""

import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from benchmarks import systems

SAMPLES = 5
ANSWER = "answer.json"  # in the worker's folder, since the peers print what they like


class Snapshot(NamedTuple):
    ids: np.ndarray
    species: np.ndarray
    positions: np.ndarray
    energy: float | None = None


class Run(Protocol):
    """A placed system in some engine."""

    size: int  # molecules
    warm_up: int  # steps before the cost settles
    stride: int  # a sample is a multiple of this many steps, so that it averages over what happens now and then

    def advance(self, steps: int) -> float:
        """Take steps, and return the seconds that they took."""

    def snapshot(self) -> Snapshot: ...


def costs(runs: Sequence[Run], seconds: float, samples: int = SAMPLES) -> list[list[float]]:
    """Samples of each run's ns per molecule and step. The runs take turns, so that they meet the same noise."""
    lengths = [_steps_for(run, seconds) for run in runs]
    rounds = [
        [1e9 * run.advance(steps) / steps / run.size for run, steps in zip(runs, lengths, strict=True)]
        for _ in range(samples)
    ]
    return np.transpose(rounds).tolist()


def _steps_for(run: Run, seconds: float) -> int:
    """Warm a run up, and find how many steps last about this long."""
    steps = run.warm_up
    while (taken := run.advance(steps)) < seconds / 2:
        steps *= 2
    return run.stride * max(1, round(seconds / taken * steps / run.stride))


def observed(system: systems.System, run: Run, steps: int) -> dict[str, tuple[float, float]]:
    """What happens in this many steps, as {name: (value, standard error)}. Engines that agree simulate one thing."""

    def mean(values: np.ndarray) -> tuple[float, float]:
        if system.chains:  # only whole chains are independent
            values = values.reshape(system.size // system.chains.beads, -1).mean(axis=1)
        return float(values.mean()), float(values.std() / np.sqrt(values.size))

    def nearest(vectors: np.ndarray) -> np.ndarray:
        return vectors - system.edges * np.round(vectors / system.edges)

    before = run.snapshot()
    run.advance(steps)
    after = run.snapshot()
    if system.reactions:  # the errors are those of one run, by theory
        expected = systems.mass_action(system, steps * system.dt)
        return {name: (int(np.sum(after.species == name)), error) for name, (_, error) in expected.items()}
    _, old, new = np.intersect1d(before.ids, after.ids, return_indices=True)
    moved = np.sum(nearest(after.positions[new] - before.positions[old]) ** 2, axis=1)
    found = {f"MSD of {s.name}": mean(moved[before.species[old] == s.name]) for s in system.species if s.number}
    if system.repulsion:  # about one contact for each molecule, whose energy scatters by about twice its mean
        found["energy per molecule"] = after.energy / run.size, 2 * after.energy / run.size**1.5
    if system.binding:
        for name in "AC":
            lost = int(np.sum(before.species == name) - np.sum(before.species[old] == name))
            found[f"{name} that reacted"] = lost, lost**0.5
    if system.chains:
        bonds = nearest(np.diff(after.positions[new].reshape(-1, system.chains.beads, 3), axis=1))
        lengths = np.linalg.norm(bonds, axis=-1)
        cosines = np.sum(bonds[:, 1:] * bonds[:, :-1], axis=-1) / (lengths[:, 1:] * lengths[:, :-1])
        found |= {
            "squared bond stretch": mean((lengths - system.chains.bond_length) ** 2),
            "1 − cos θ": mean(1 - cosines),
        }
    if membrane := system.vesicle or system.capsule:
        end = np.array([0, 0, system.capsule.length / 2 if system.capsule else 0])
        distances = np.linalg.norm(after.positions - np.clip(after.positions, -end, end), axis=1)
        outside = int(np.sum(distances > membrane.radius * (1 + 1e-4)))
        found["escaped or lost"] = outside + system.size - len(after.ids), 0
    return found


def serve(*tasks: Callable[..., Any]) -> None:
    """Be a worker: do the task that the command line names, with its arguments in JSON, and leave the answer."""
    task = {task.__name__: task for task in tasks}[sys.argv[1]]
    Path(ANSWER).write_text(json.dumps(task(**json.loads(sys.argv[2]))))


def serve_peer(start: Callable[..., Run], knob: str, settings: dict[str, list[float]]) -> None:
    """Be a peer's worker. `settings` lists for each workload the values to try of `start`'s second argument."""

    def cost(workload: str, seconds: float, warm_up: int = 0) -> dict[str, Any]:
        runs = [start(getattr(systems, workload)(), setting) for setting in settings[workload]]
        if warm_up:
            for run in runs:
                run.advance(warm_up)
        best = int(np.argmin(np.min(costs(runs, seconds / 2, samples=2), axis=1)))
        return {"samples": costs([runs[best]], seconds)[0], "setting": f"{knob} {settings[workload][best]:g}"}

    def probe(workload: str, options: dict[str, Any], steps: int) -> dict[str, tuple[float, float]]:
        system = getattr(systems, workload)(**options)
        return observed(system, start(system), steps)

    serve(cost, probe)
