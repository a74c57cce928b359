"""A `Trajectory`: frames that are read when they are asked for."""

import operator
from collections.abc import Iterator, Sequence
from functools import cache, cached_property, partial
from typing import Any, overload

import numpy as np

from pyrid_like.errors import ModelError, counted
from pyrid_like.model.model import Model
from pyrid_like.results.catalog import Catalog, FrameData
from pyrid_like.results.frame import Frame
from pyrid_like.results.omissions import Omissions
from pyrid_like.results.reading import damaged
from pyrid_like.results.recording import Recording, rebuilt_model
from pyrid_like.results.streams import RAGGED, Frames

__all__ = ["Trajectory"]

_BATCH_ROWS = 100_000  # molecules, beads and bonds that are read at once when iterating: a few megabytes
_BATCH_FRAMES = 1000


class _NoSuchFrame(ModelError, IndexError):
    """A frame is asked for that the trajectory does not have."""


class _Reader:
    """Finds frames in the columns. A trajectory and its slices share one."""

    def __init__(self, recording: Recording, stream: Frames) -> None:
        self.recording = recording
        self.stream = stream
        self.model = cache(partial(rebuilt_model, recording.source.model))

    def __reduce__(self) -> tuple[Any, ...]:
        return _Reader, (self.recording, self.stream)

    @cached_property
    def omissions(self) -> Omissions:
        if self.stream.species is None:
            return Omissions()
        declared = self.model()._declared
        if not set(self.stream.species) <= declared.molecules.keys():
            raise damaged(self.recording.source.path, f'"{self.stream.name}" lists species that its model lacks')
        return Omissions.of(declared, self.stream.species)

    @cached_property
    def index(self) -> dict[str, np.ndarray]:
        return self.recording.read_whole(self.stream, "step", "time", "box_size", "ends")

    @cached_property
    def offsets(self) -> np.ndarray:
        """(frames + 1, 3): where each frame's molecules, beads and bonds start."""
        offsets = np.vstack([np.zeros((1, len(RAGGED)), np.int64), self.index["ends"]])
        totals = [self.recording.length(self.stream, name) for name in ("ids", "bead_types", "bonds")]
        if (offsets[1:] < offsets[:-1]).any() or (offsets[-1] != totals).any():
            raise damaged(self.recording.source.path, f'the offsets of "{self.stream.name}" do not fit its frames')
        return offsets

    def frames(self, numbers: range) -> Iterator[Frame]:
        """These frames, which are in order and close together, from one read."""
        tables = {name: RAGGED.index(each.table) for name, each in self.stream.columns.items() if each.table in RAGGED}
        first, last = self.offsets[min(numbers)], self.offsets[max(numbers) + 1]
        rows = self.recording.read(self.stream, {name: range(first[k], last[k]) for name, k in tables.items()})
        for i in numbers:
            start, stop = self.offsets[i] - first, self.offsets[i + 1] - first
            parts = {name: rows[name][start[k] : stop[k]] for name, k in tables.items()}
            if len(numbers) > 1:  # a frame that is kept must not keep the whole batch alive
                parts = {name: part.copy() for name, part in parts.items()}
            index = self.index
            data = FrameData(int(index["step"][i]), float(index["time"][i]), index["box_size"][i].copy(), **parts)
            if self.recording.source.path and not _is_sound(data, self.recording.catalog):
                raise damaged(self.recording.source.path, f"frame {i} refers to things that it does not have")
            yield Frame(self.recording.catalog, data, self.model, self.omissions)

    def batches(self, numbers: range) -> Iterator[range]:
        """Split frame numbers into runs that span a few megabytes, or one frame."""
        rows = self.offsets.sum(axis=1)
        while numbers:
            size = 1
            while size < min(len(numbers), _BATCH_FRAMES):
                low, high = sorted((numbers[0], numbers[size]))
                if rows[high + 1] - rows[low] > _BATCH_ROWS:
                    break
                size += 1
            yield numbers[:size]
            numbers = numbers[size:]


class Trajectory(Sequence[Frame]):
    """A sequence of frames, each read when it is asked for. A slice is a trajectory too, and reads nothing."""

    def __init__(self, reader: _Reader, numbers: range) -> None:
        self._reader = reader
        self._numbers = numbers

    @property
    def steps(self) -> np.ndarray:
        """The step of each frame."""
        return self._per_frame("step")

    @property
    def times(self) -> np.ndarray:
        """The time of each frame, in ns."""
        return self._per_frame("time")

    def _per_frame(self, column: str) -> np.ndarray:
        return self._reader.index[column][np.array(self._numbers, dtype=np.int64)]

    @property
    def _catalog(self) -> Catalog:
        return self._reader.recording.catalog

    @property
    def _model(self) -> Model:
        return self._reader.model()

    @property
    def _omissions(self) -> Omissions:
        return self._reader.omissions

    def __len__(self) -> int:
        return len(self._numbers)

    @overload
    def __getitem__(self, index: int) -> Frame: ...
    @overload
    def __getitem__(self, index: slice) -> "Trajectory": ...
    def __getitem__(self, index: int | slice) -> "Frame | Trajectory":
        try:
            if isinstance(index, slice):
                return Trajectory(self._reader, self._numbers[index])
            number = self._numbers[operator.index(index)]
        except IndexError:
            raise _NoSuchFrame(
                f"there is no frame {index}: the trajectory has {counted(len(self), 'frame')}."
            ) from None
        except (TypeError, ValueError):
            raise ModelError(f"got {index!r:.80}, expected the number of a frame or a slice of them.") from None
        return next(self._reader.frames(range(number, number + 1)))

    def __iter__(self) -> Iterator[Frame]:
        for batch in self._reader.batches(self._numbers):
            yield from self._reader.frames(batch)

    def __reversed__(self) -> Iterator[Frame]:
        return iter(self[::-1])

    def __repr__(self) -> str:
        span = f", {self.times[0]:g} to {self.times[-1]:g} ns" if self else ""
        return f"<Trajectory: {counted(len(self), 'frame')}{span}>"


def open_trajectory(recording: Recording, stream: Frames) -> Trajectory:
    """All frames of a stream."""
    return Trajectory(_Reader(recording, stream), range(recording.length(stream)))


def default_trajectory(recording: Recording) -> Frames:
    """The only trajectory, or else the one with the default name."""
    found = {name: each for name, each in recording.streams.items() if isinstance(each, Frames)}
    if not found:
        raise ModelError(
            "no trajectory was recorded. Call sim.record(pl.observe.Trajectory(), every=...) before the run."
        )
    if len(found) > 1 and Frames.name not in found:
        listed = ", ".join(f'"{name}"' for name in found)
        raise ModelError(
            f"there are several trajectories: {listed}. Pick one with results.trajectories[name], or name= in export."
        )
    return found.get(Frames.name) or next(iter(found.values()))


def _is_sound(data: FrameData, catalog: Catalog) -> bool:
    """Whether every index in a frame points at something."""
    limits = [
        (data.species, 0, len(catalog.species)),
        (data.compartment, 0, len(catalog.compartments)),
        (data.topology_type, -1, len(catalog.topology_types)),
        (data.bead_types, 0, len(catalog.bead_types)),
        (data.bonds, 0, len(data.bead_types)),
        (data.bead_molecule, 0, data.ids[-1] + 1 if len(data.ids) else 0),
    ]
    return all(not values.size or (values.min() >= low and values.max() < high) for values, low, high in limits)
