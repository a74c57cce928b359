"""Reading of the .npz export, one frame at a time. Lengths are in nm; docs/file-format.md lists the arrays."""

import io
import zipfile
import zlib
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from .problems import UserError

VERSION = 1
REMEDY = 'Write one with results.export("run.npz").'


class Frame(NamedTuple):
    positions: ndarray  # (beads, 3)
    types: ndarray  # (beads,)
    molecules: ndarray  # (beads,)
    bonds: ndarray  # (bonds, 2) rows of positions


class Region(NamedTuple):
    name: str
    color: ndarray
    caption: str  # how it acts on molecules
    faces: ndarray


class Membrane(NamedTuple):
    name: str
    color: ndarray
    caption: str
    vertices: ndarray
    faces: ndarray
    regions: list[Region]
    is_sheet: bool


class Fence(NamedTuple):
    name: str
    color: ndarray
    radius: float
    segments: ndarray  # (m, 2, 3)


class Archive:
    """An exported trajectory. Shapes and indices are validated on reading, because invalid ones crash Blender."""

    def __init__(self, path: Path) -> None:
        self._name = path.name
        try:
            self._zip = zipfile.ZipFile(_ReopeningFile(path))
        except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile) as error:
            raise UserError(f'"{path.name}" is not a whole .npz file. {REMEDY}') from error
        if "format.npy" not in self._zip.namelist() or self._read("format", "U") != "pyrid_like":
            raise UserError(f'"{path.name}" is not a pyrid_like trajectory. {REMEDY}')
        if (version := self._read("version", "i")) > VERSION:
            raise UserError(f'"{path.name}" has format {version}, and this extension reads {VERSION}. Update it.')
        self.type_names: list[str] = self._read("type_names", "U", None).tolist()
        self.type_radii = self._read("type_radii", "f", len(self.type_names))
        self.type_colors = self._read("type_colors", "f", len(self.type_names), 3)
        self.times = self._read("times", "f", None)
        self.box_sizes = self._read("box_sizes", "f", len(self.times), 3)
        self.box_center = self._read("box_center", "f", 3)
        self.periodic = self._read("periodic", "b", 3)
        if not len(self.times):
            raise UserError(f'"{path.name}" has no frames. {REMEDY}')
        checksums = np.array([member.CRC for member in self._zip.infolist()], "<u4")
        self.fingerprint = f"{zlib.crc32(checksums.tobytes()):08x}"  # depends only on the content, so copies match

    def frame(self, index: int) -> Frame:
        positions = self._read(f"frames/{index}/positions", "f", None, 3)
        return Frame(
            positions,
            self._read(f"frames/{index}/types", "i", len(positions), below=len(self.type_names)),
            self._read(f"frames/{index}/molecules", "i", len(positions)),
            self._read(f"frames/{index}/bonds", "i", None, 2, below=len(positions)),
        )

    def membranes(self) -> list[Membrane]:
        found, labels = [], self._labels("membrane")
        is_sheet = np.zeros(len(labels), bool)
        if self._has("membrane_is_sheet"):
            is_sheet = self._read("membrane_is_sheet", "b", len(labels))
        for i, label in enumerate(labels):
            vertices = self._read(f"membranes/{i}/vertices", "f", None, 3)
            faces = self._read(f"membranes/{i}/faces", "i", None, 3, below=len(vertices))
            if (faces == np.roll(faces, 1, axis=1)).any():
                raise self._damaged(f"membranes/{i}/faces", "a face uses a vertex twice")
            regions = [
                Region(*own, self._read(f"membranes/{i}/regions/{k}", "i", None, below=len(faces)))
                for k, own in enumerate(self._labels(f"membranes/{i}/region"))
            ]
            found.append(Membrane(*label, vertices, faces, regions, bool(is_sheet[i])))
        return found

    @cached_property
    def fences(self) -> list[Fence]:
        if not self._has("fence_names"):
            return []
        labels = self._labels("fence")
        radii = self._read("fence_radii", "f", len(labels))
        return [
            Fence(name, color, float(radii[i]), self._read(f"fences/{i}", "f", None, 2, 3))
            for i, (name, color, _) in enumerate(labels)
        ]

    def _labels(self, prefix: str) -> list[tuple[str, ndarray, str]]:
        """Return the name, the color and the caption of each item."""
        names = self._read(f"{prefix}_names", "U", None).tolist()
        captions = [""] * len(names)
        if self._has(f"{prefix}_captions"):
            captions = self._read(f"{prefix}_captions", "U", len(names)).tolist()
        return list(zip(names, self._read(f"{prefix}_colors", "f", len(names), 3), captions, strict=True))

    def _has(self, key: str) -> bool:
        """Return whether the file has an array. Those of release 1.0 have no sheets, captions or fences."""
        return f"{key}.npy" in self._zip.NameToInfo

    def _read(self, key: str, kind: str, *shape: int | None, below: int | None = None) -> ndarray:
        """Read an array and check its dtype kind and its shape, in which None matches any length.

        If `below` is given, all values must be indices from 0 to `below` − 1.
        """
        try:
            with self._zip.open(f"{key}.npy") as member:
                array = np.lib.format.read_array(member, allow_pickle=False)
        except Exception as error:  # the parsers of zipfile and numpy raise many exception types
            raise self._damaged(key, f"{error!s:.100}") from error
        fits = array.ndim == len(shape) and all(n in (None, got) for n, got in zip(shape, array.shape, strict=True))
        if array.dtype.kind != kind or not fits:
            raise self._damaged(key, f"it is {array.dtype} of shape {array.shape}")
        if kind == "f" and not np.isfinite(array).all():
            raise self._damaged(key, "a number is not finite")
        if below is not None and ((array < 0) | (array >= below)).any():
            raise self._damaged(key, "an index is out of range")
        return array

    def _damaged(self, key: str, why: str) -> UserError:
        return UserError(f'"{self._name}" is damaged at {key} ({why}). Export it again.')


def open_archive(path: Path) -> Archive:
    """Return the archive at `path`. Its table of contents is cached until the file changes."""
    try:
        if not path.is_file():
            raise UserError(f'There is no file "{path}".')
        status = path.stat()
    except OSError as error:
        raise UserError(f'Cannot read "{path}": {error.strerror}.') from error
    return _cached_archive(path, (status.st_ino, status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=32)
def _cached_archive(path: Path, stamp: tuple[int, ...]) -> Archive:
    return Archive(path)


class _ReopeningFile(io.RawIOBase):
    """A file object that is open only during each read. On Windows, a new export cannot replace an open file."""

    def __init__(self, path: Path) -> None:
        self._path, self._position = path, 0

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_CUR:
            offset += self._position
        elif whence == io.SEEK_END:
            offset += self._path.stat().st_size
        self._position = offset
        return offset

    def readinto(self, buffer: Any) -> int:
        with self._path.open("rb") as file:
            file.seek(self._position)
            count = file.readinto(buffer)
        self._position += count
        return count
