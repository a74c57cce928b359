"""GSD files in HOOMD-blue's schema, with a particle for each bead."""

from pathlib import Path

import numpy as np

from pyrid_like.errors import FileError
from pyrid_like.results.catalog import Catalog, FrameData
from pyrid_like.results.trajectory import Trajectory
from pyrid_like.version import VERSION


def write(path: Path, trajectory: Trajectory) -> None:
    """Every frame gets every chunk, even an empty one: readers take a missing one from the first frame."""
    try:
        import gsd.fl
    except ImportError:
        raise FileError('exporting to .gsd needs the gsd package: pip install "pyrid_like[gsd]".') from None

    bond_types: dict[str, int] = {}  # numbered as they first appear
    with gsd.fl.open(path, "w", application=f"pyrid_like {VERSION}", schema="hoomd", schema_version=[1, 4]) as file:
        for frame in trajectory:
            catalog, data = frame._catalog, frame._data
            chunks = _configuration(data) | _particles(catalog, data) | _bonds(catalog, data, bond_types)
            for name, chunk in chunks.items():
                file.write_chunk(name, np.ascontiguousarray(chunk))
            file.end_frame()


def _configuration(data: FrameData) -> dict[str, np.ndarray]:
    return {
        "configuration/step": np.array([data.step], np.uint64),
        "configuration/dimensions": np.array([3], np.uint8),
        "configuration/box": np.array([*data.box_size, 0, 0, 0], np.float32),
        "log/time": np.array([data.time]),
    }


def _particles(catalog: Catalog, data: FrameData) -> dict[str, np.ndarray]:
    """The schema centers the box on the origin, so a bead that juts through a periodic wall is wrapped."""
    owners = data.owners()
    periodic = np.array(catalog.boundary) == "periodic"
    centered = data.bead_positions - catalog.box_center
    crossings = np.floor(centered / data.box_size + 0.5) * periodic
    positions = (centered - crossings * data.box_size).astype(np.float32)
    half = data.box_size.astype(np.float32) / 2
    positions = np.where(periodic, np.clip(positions, -half, np.nextafter(half, np.float32(0))), positions)
    return {
        "particles/N": np.array([len(positions)], np.uint32),
        "particles/types": _texts(catalog.bead_types),
        "particles/typeid": data.bead_types.astype(np.uint32),
        "particles/diameter": 2 * np.array(catalog.bead_radii, np.float32)[data.bead_types],
        "particles/position": positions,
        "particles/image": (data.images[owners] + crossings).astype(np.int32),
        "particles/orientation": data.orientations[owners].astype(np.float32),
        "log/particles/molecule": data.bead_molecule,
    }


def _bonds(catalog: Catalog, data: FrameData, known: dict[str, int]) -> dict[str, np.ndarray]:
    pairs, which = np.unique(np.sort(data.bead_types[data.bonds], axis=1), axis=0, return_inverse=True)
    names = [f"{catalog.bead_types[a]}-{catalog.bead_types[b]}" for a, b in pairs]
    numbers = np.array([known.setdefault(name, len(known)) for name in names], np.uint32)
    return {
        "bonds/N": np.array([len(data.bonds)], np.uint32),
        "bonds/types": _texts(tuple(known)),
        "bonds/typeid": numbers[which.ravel()],
        "bonds/group": data.bonds.astype(np.uint32),
    }


def _texts(names: tuple[str, ...]) -> np.ndarray:
    """A row of UTF-8 bytes for each name, ending in at least one zero."""
    encoded = [name.encode() for name in names]
    width = max(map(len, encoded), default=1) + 1  # gsd reads one column as a vector, and then fails
    return np.array(encoded, dtype=f"S{width}").view(np.int8).reshape(len(names), width)
