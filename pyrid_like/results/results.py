"""`Results`: what a simulation recorded."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from pyrid_like.errors import ModelError, counted, did_you_mean
from pyrid_like.model.model import Model
from pyrid_like.results import exports
from pyrid_like.results.display import html_table, text_table
from pyrid_like.results.files import PathLike
from pyrid_like.results.labeling import event_table, series_array
from pyrid_like.results.recording import Recording, rebuilt_model
from pyrid_like.results.streams import Events, Frames, Series, Stream
from pyrid_like.results.trajectory import Trajectory, default_trajectory, open_trajectory

__all__ = ["Results"]


class _NotRecorded(ModelError, KeyError):
    """An observable is asked for that was not recorded."""

    __str__ = Exception.__str__  # a KeyError would quote the message


class Results(Mapping[str, Any]):
    """The observables of a run by name, each an `xarray.DataArray` over `time` in ns, or a Dataset of events.

    It holds what had been recorded when it was made. Results in a file are read as they are needed, and are pickled
    by path.
    """

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._observables = {name: each for name, each in recording.streams.items() if not isinstance(each, Frames)}

    def __getitem__(self, name: str) -> Any:
        if name not in self:
            raise _NotRecorded(self._explain_missing(name))
        stream = self._observables[name]
        if isinstance(stream, Series):
            return series_array(self._recording, stream)
        return event_table(self._recording, stream)

    def _explain_missing(self, name: object) -> str:
        if isinstance(name, str) and name in self.trajectories:
            return f'"{name}" is a trajectory. Use results.trajectory, or results.trajectories["{name}"].'
        hint = did_you_mean(name, self) if self._observables else "Call sim.record(...) before sim.run(...)."
        return f'no observable "{name}" was recorded. {hint}'

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._observables

    def __iter__(self) -> Iterator[str]:
        return iter(self._observables)

    def __len__(self) -> int:
        return len(self._observables)

    def __bool__(self) -> bool:
        return True  # also with nothing but a trajectory

    __eq__ = object.__eq__  # a Mapping would compare arrays, which have no one truth value
    __hash__ = object.__hash__

    def __reduce__(self) -> tuple[Any, ...]:
        return Results, (self._recording,)

    def _ipython_key_completions_(self) -> list[str]:
        return list(self)

    @cached_property
    def trajectories(self) -> Mapping[str, Trajectory]:
        """Every trajectory, by the `name=` that it was recorded under."""
        streams = self._recording.streams
        return {
            name: open_trajectory(self._recording, each) for name, each in streams.items() if isinstance(each, Frames)
        }

    @property
    def trajectory(self) -> Trajectory:
        """The frames, as a lazy sequence. Of several trajectories, it is the one with the default name."""
        return self.trajectories[default_trajectory(self._recording).name]

    @cached_property
    def model(self) -> Model:
        """The model that the simulation started with, read-only. Python functions in it are known by name only."""
        return rebuilt_model(self._recording.source.model)._read_only(
            "results.model is the record of what ran, so it is read-only. Change results.model.copy() instead."
        )

    @property
    def seed(self) -> int:
        """The seed, which gives the same run again."""
        return self._recording.seed

    @property
    def path(self) -> Path | None:
        """The file that holds the results, or None if they are in memory."""
        return self._recording.source.path

    def export(self, path: PathLike, *, name: str | None = None, frames: slice | None = None) -> Path:
        """Write a file for another program, in place of any that is there, and return its path.

        The suffix picks the format: ".gsd", ".xyz" (with a VMD script beside it) and ".npz" (for Blender) hold the
        trajectory; ".csv" holds all series in one table. `name` picks one trajectory or, for CSV, any one thing that
        was recorded. `frames` picks part of a trajectory, such as `slice(0, None, 10)`.
        """
        return exports.export(self._recording, path, name, frames)

    def _title(self) -> str:
        return f'Results in "{self.path}"' if self.path else "Results in memory"

    def _rows(self) -> list[tuple[str, str]]:
        recorded = [(name, _summary(self._recording, each)) for name, each in self._recording.streams.items()]
        return [*(recorded or [("recorded", "nothing")]), ("seed", str(self.seed))]

    def __repr__(self) -> str:
        return text_table(self._title(), self._rows())

    def _repr_html_(self) -> str:
        return html_table(self._title(), self._rows())


def _summary(recording: Recording, stream: Stream) -> str:
    """One line on a stream, for which nothing is read."""
    length = recording.length(stream)
    if isinstance(stream, Frames):
        only = "" if stream.species is None else f" of {', '.join(stream.species)}"
        return counted(length, "frame") + only + (" with forces" if stream.forces else "")
    if isinstance(stream, Events):
        return f"{counted(length, 'event')} with {', '.join(stream.fields)}"
    axes = [dim if stream.grows else f"{dim} ({len(stream.coords[dim])})" for dim in stream.dims]
    return " × ".join([counted(length, "sample"), *axes]) + (f", in {stream.units}" if stream.units else "")
