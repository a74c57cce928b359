"""What a store holds, whether in memory or in a file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from pyrid_like.model.model import Model
from pyrid_like.model.storage import from_data
from pyrid_like.results.catalog import Catalog
from pyrid_like.results.streams import Stream


class Bundle(NamedTuple):
    """A JSON-able description with named arrays: the stored form of a model, or of the engine's state."""

    meta: dict[str, Any]
    arrays: dict[str, np.ndarray]


class Checkpoint(NamedTuple):
    """All that the engine needs to go on from a step. Of `meta`, the stores read only "finished"."""

    step: int
    meta: dict[str, Any]
    arrays: dict[str, np.ndarray]


class Source(Protocol):
    """Where the columns are."""

    @property
    def path(self) -> Path | None:
        """The file, if there is one."""

    def read(self, rows: Mapping[str, range]) -> dict[str, np.ndarray]:
        """Copies of these rows of these columns."""

    @property
    def model(self) -> Callable[[], Bundle]:
        """A function that gives the stored model. Frames keep it, so it must not keep the columns alive."""


def rebuilt_model(stored: Callable[[], Bundle]) -> Model:
    """A new `Model` from `Source.model`."""
    return from_data(*stored())


@dataclass(frozen=True, eq=False)
class Recording:
    """The recording as it stood at one moment. Rows that are appended later are not part of it."""

    catalog: Catalog
    seed: int
    streams: Mapping[str, Stream]
    lengths: Mapping[str, int]  # the rows of each column, by path
    source: Source

    def length(self, stream: Stream, column: str = "step") -> int:
        """The number of samples, events or frames; or of rows in another column."""
        return self.lengths[f"{stream.group}/{column}"]

    def read(self, stream: Stream, rows: Mapping[str, range]) -> dict[str, np.ndarray]:
        """Rows of a stream's columns, by the columns' short names."""
        found = self.source.read({f"{stream.group}/{name}": span for name, span in rows.items()})
        return {name: found[f"{stream.group}/{name}"] for name in rows}

    def read_whole(self, stream: Stream, *columns: str) -> dict[str, np.ndarray]:
        """All rows of these columns, or of every column."""
        return self.read(stream, {name: range(self.length(stream, name)) for name in columns or stream.columns})
