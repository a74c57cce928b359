"""The simulation box."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pyrid_like import units
from pyrid_like.errors import ModelError, did_you_mean

BOUNDARIES = ("periodic", "reflective", "open")


class Box:
    """An axis-aligned box, in nm.

    `size` and `boundary` are one value, or one for each axis. A molecule whose center reaches a "periodic" wall enters
    at the opposite one; a "reflective" wall turns it back; through an "open" wall it leaves for good.
    """

    def __init__(self, size: Any, boundary: str | Sequence[str] = "periodic", center: Any = (0, 0, 0)) -> None:
        self._size = units.frozen(per_axis(size, "Box size", positive=True))
        self._center = units.frozen(units.array(center, "nm", "Box center", shape=(3,)))
        self._boundary = _boundaries(boundary)
        if self._size.max() > 1e100 or self._size.min() < 1e-100 or (self.lower == self.upper).any():
            raise ModelError(f"{self!r} is beyond the range or the precision of floating-point numbers.")

    @classmethod
    def around(cls, mesh: Any, margin: Any = 0, boundary: str | Sequence[str] = "reflective") -> "Box":
        """The smallest box that holds a mesh (or a list or dict of meshes), with `margin` nm to spare on every side."""
        meshes = (
            list(mesh.values()) if isinstance(mesh, Mapping) else mesh if isinstance(mesh, list | tuple) else [mesh]
        )
        if not meshes or not all(len(getattr(each, "vertices", ())) for each in meshes):
            raise ModelError(f"Box.around: expected a mesh, or a list or dict of meshes, got {units.shown(mesh)}.")
        vertices = np.concatenate([each.vertices for each in meshes])
        lower, upper = vertices.min(axis=0), vertices.max(axis=0)
        size = upper - lower + 2 * per_axis(margin, "Box.around margin")
        if (size <= 0).any():
            axis = "xyz"[size.argmin()]
            raise ModelError(f"Box.around: the box would have no thickness along {axis}. Give a larger margin.")
        return cls(size, boundary, (lower + upper) / 2)

    @property
    def size(self) -> np.ndarray:
        """The edge lengths, shape (3,)."""
        return self._size

    @property
    def center(self) -> np.ndarray:
        """The center, shape (3,)."""
        return self._center

    @property
    def lower(self) -> np.ndarray:
        """The corner with the least coordinates."""
        return self._center - self._size / 2

    @property
    def upper(self) -> np.ndarray:
        """The corner with the greatest coordinates."""
        return self._center + self._size / 2

    @property
    def boundary(self) -> tuple[str, ...]:
        """The kind of the two walls across each axis."""
        return self._boundary

    @property
    def periodic(self) -> np.ndarray:
        """Whether each axis is periodic, shape (3,)."""
        return np.array([kind == "periodic" for kind in self._boundary])

    @property
    def volume(self) -> float:
        """The volume, in nm³."""
        return float(self._size.prod())

    def _whole_periods(self, vectors: np.ndarray) -> np.ndarray:
        """What to take from these vectors to get their nearest periodic images."""
        return np.round(vectors / self._size) * self._size * self.periodic

    def _key(self) -> tuple:
        return (*self._size.tolist(), *self._boundary, *self._center.tolist())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Box) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple:
        return Box, (self._size, self._boundary, self._center)

    def __repr__(self) -> str:
        size = f"{self._size[0]:g}" if np.ptp(self._size) == 0 else vector_text(self._size)
        boundary = self._boundary[0] if len(set(self._boundary)) == 1 else self._boundary
        center = f", center={vector_text(self._center)}" if self._center.any() else ""
        return f"Box({size}, boundary={boundary!r}{center})"


def per_axis(lengths: Any, what: str, *, positive: bool = False) -> np.ndarray:
    """Three lengths in nm, from one or three."""
    result = units.array(lengths, "nm", what, positive=positive)
    if result.shape not in ((), (3,)):
        raise ModelError(f"{what}: expected one length or three, got {units.shown(lengths)}.")
    return np.full(3, result)


def vector_text(vector: Any) -> str:
    """A vector as a short tuple."""
    return "(" + ", ".join(f"{component:g}" for component in vector) + ")"


def _boundaries(boundary: Any) -> tuple[str, ...]:
    kinds = [boundary] * 3 if isinstance(boundary, str) else boundary
    kinds = kinds.tolist() if isinstance(kinds, np.ndarray) else kinds
    if not isinstance(kinds, list | tuple) or len(kinds) != 3:
        raise ModelError(f"Box boundary: expected one kind or three, got {units.shown(boundary)}.")
    for kind in kinds:
        if not isinstance(kind, str) or kind not in BOUNDARIES:
            raise ModelError(f"Box boundary: there is no kind {units.shown(kind)}. {did_you_mean(kind, BOUNDARIES)}")
    return tuple(str(kind) for kind in kinds)
