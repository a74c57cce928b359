"""The .npz export for the Blender extension. Each frame has its own arrays, so that it can be read separately."""

import zipfile
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pyrid_like.geometry.mesh.sheet import Sheet
from pyrid_like.model.model import Model, declarations_of
from pyrid_like.model.spec import Declarations
from pyrid_like.results.exports.colors import membrane_colors, rgb
from pyrid_like.results.exports.membrane_features import captions, fence_lines
from pyrid_like.results.exports.precision import float_type, max_coordinate
from pyrid_like.results.trajectory import Trajectory

VERSION = 1
_TOLERANCE = 1e-3  # nm; positions are float64 if float32 could round them by more

Members = Iterator[tuple[str, ArrayLike]]


def write(path: Path, trajectory: Trajectory, model: Model) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        for name, array in chain(
            _overview(trajectory), _membranes(declarations_of(model)), _fences(model), _frames(trajectory)
        ):
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def _overview(trajectory: Trajectory) -> Members:
    catalog = trajectory._catalog
    yield "format", "pyrid_like"
    yield "version", VERSION
    yield "type_names", np.array(catalog.bead_types, dtype=str)
    yield "type_radii", np.array(catalog.bead_radii, dtype=np.float32)
    yield "type_colors", rgb(catalog.bead_colors)
    yield "steps", trajectory.steps
    yield "times", trajectory.times
    yield "box_sizes", trajectory._per_frame("box_size")
    yield "box_center", catalog.box_center
    yield "periodic", [kind == "periodic" for kind in catalog.boundary]


def _membranes(declared: Declarations) -> Members:
    membranes, acts = declared.compartments, captions(declared)
    colors = membrane_colors(membranes)
    yield "membrane_names", np.array(list(membranes), dtype=str)
    yield "membrane_colors", rgb(each.membrane for each in colors.values())
    yield "membrane_is_sheet", np.array([isinstance(mesh, Sheet) for mesh in membranes.values()], dtype=bool)
    yield "membrane_captions", np.array([acts.get((name, None), "") for name in membranes], dtype=str)
    for i, (name, mesh) in enumerate(membranes.items()):
        yield f"membranes/{i}/vertices", mesh.vertices
        yield f"membranes/{i}/faces", mesh.faces.astype(np.int32)
        yield f"membranes/{i}/region_names", np.array(list(mesh.regions), dtype=str)
        yield f"membranes/{i}/region_colors", rgb(colors[name].regions.values())
        yield f"membranes/{i}/region_captions", np.array([acts.get((name, each), "") for each in mesh.regions], str)
        for k, faces in enumerate(mesh.regions.values()):
            yield f"membranes/{i}/regions/{k}", faces.astype(np.int32)


def _fences(model: Model) -> Members:
    lines = fence_lines(model)
    yield "fence_names", np.array([line.name for line in lines], dtype=str)
    yield "fence_colors", rgb(line.color for line in lines)
    yield "fence_radii", np.array([line.radius for line in lines], dtype=np.float32)
    for i, line in enumerate(lines):
        yield f"fences/{i}", line.segments


def _frames(trajectory: Trajectory) -> Members:
    dtype = float_type(max_coordinate(trajectory), _TOLERANCE)
    for i, frame in enumerate(trajectory):
        data = frame._data
        yield f"frames/{i}/positions", data.bead_positions.astype(dtype)
        yield f"frames/{i}/types", data.bead_types
        yield f"frames/{i}/molecules", data.bead_molecule
        yield f"frames/{i}/bonds", data.bonds.astype(np.int32)
