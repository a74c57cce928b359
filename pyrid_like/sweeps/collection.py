"""`Sweep`: the results of all runs."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyrid_like.errors import SimulationError, counted
from pyrid_like.results import Results
from pyrid_like.results.display import html_table, text_table
from pyrid_like.results.streams import Events
from pyrid_like.sweeps.grid import Grid, Run, text
from pyrid_like.sweeps.jobs import Outcome
from pyrid_like.sweeps.stacking import chain_events, stack, widen

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Failure:
    """A run that did not finish. `experiment(seed=seed, output=None, **parameters)` repeats it."""

    parameters: dict[str, Any]
    replicate: int
    seed: int
    error: str
    traceback: str = field(repr=False)


class Sweep(Mapping[str, Any]):
    """The observables of all runs by name, each over the parameters, `replicate`, and its own dimensions.

    Where a run has failed, or has no sample at a time at which another has one, the value is NaN.
    """

    def __init__(self, grid: Grid, seed: int, directory: Path | None, runs: list[Run], outcomes: list[Outcome]) -> None:
        self._grid, self._seed, self._directory = grid, seed, directory
        self._runs, self._outcomes = runs, outcomes
        self._finished = {index: each.results for index, each in enumerate(outcomes) if each.results is not None}
        self._names = list(dict.fromkeys(name for results in self._finished.values() for name in results))

    def __getitem__(self, name: str) -> Any:
        having = {index: results for index, results in self._finished.items() if name in results}
        parts = {index: results[name] for index, results in (having or self._finished).items()}
        stream = next(iter(having.values()))._observables[name]
        if isinstance(stream, Events):
            return chain_events(self._grid, parts)
        return stack(self._grid, widen(parts, stream.dims[0]) if stream.grows else parts)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __bool__(self) -> bool:
        return True  # also with nothing but trajectories

    __eq__ = object.__eq__  # a Mapping would compare arrays, which have no one truth value
    __hash__ = object.__hash__

    def _ipython_key_completions_(self) -> list[str]:
        return list(self)

    def results(self, /, **values: Any) -> Results:
        """The results of one run, as in `runs.results(rate=0.01, replicate=3)`."""
        index = self._grid.index(values)
        if index not in self._finished:
            raise SimulationError(f"the run with {self._runs[index].title} failed: {self._outcomes[index].error}")
        return self._finished[index]

    def apply(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
        """`function(results, ...)` of every finished run, over the parameters and `replicate`.

        It returns a number, an array or an xarray object, as in `runs.apply(pl.analysis.msd, "A")`.
        """
        parts = {}
        for index, results in self._finished.items():
            try:
                parts[index] = function(results, *arguments, **options)
            except Exception as error:
                error.add_note(f"This was in the run with {self._runs[index].title}.")
                raise
        return stack(self._grid, parts)

    @property
    def failures(self) -> list[Failure]:
        """The runs that did not finish, each with `parameters`, `replicate`, `seed`, `error` and `traceback`."""
        return [
            Failure(dict(run.parameters), run.replicate, run.seed, outcome.error, outcome.traceback)
            for run, outcome in zip(self._runs, self._outcomes, strict=True)
            if outcome.error
        ]

    @property
    def seed(self) -> int:
        """The seed that those of the runs are derived from."""
        return self._seed

    @property
    def seeds(self) -> "xr.DataArray":
        """The seed that each run was given."""
        return stack(self._grid, {index: run.seed for index, run in enumerate(self._runs)}).rename("seed")

    @property
    def directory(self) -> Path | None:
        """Where the result files are, or None if the results are in memory."""
        return self._directory

    def _title(self) -> str:
        place = f'"{self._directory}"' if self._directory else "memory"
        return f"Sweep of {counted(len(self._runs), 'run')} in {place}"

    def _rows(self) -> list[tuple[str, str]]:
        rows = [
            (name, ", ".join(map(text, values[:8])) + (f", … ({len(values):,})" if len(values) > 8 else ""))
            for name, values in self._grid.parameters.items()
        ]
        rows += [("replicates", str(self._grid.replicates)), ("seed", str(self._seed))]
        rows += [("observables", ", ".join(self._names) or "none")]
        failed = len(self._runs) - len(self._finished)
        return [*rows, ("failed", f"{counted(failed, 'run')}; see .failures")] if failed else rows

    def __repr__(self) -> str:
        return text_table(self._title(), self._rows())

    def _repr_html_(self) -> str:
        return html_table(self._title(), self._rows())
