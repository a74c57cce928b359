"""Display of each run's frame for the current timeline position. Only that frame is in memory or the .blend file."""

from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING

import bpy
import numpy as np
from bpy.types import Object, Scene
from numpy import ndarray

from . import rods
from .archive import Archive, Frame, open_archive
from .problems import UserError

if TYPE_CHECKING:
    from .properties import Run

NO_FRAME = -1


@bpy.app.handlers.persistent
def follow_timeline(scene: Scene, *_: object) -> None:
    for run in scene.pyrid_like.runs:
        if run.frame != timeline_frame(run):
            show(run)


def timeline_frame(run: "Run") -> int:
    """Return the trajectory index for the current timeline position, clamped to the first and last frame."""
    return max(0, min(run.id_data.frame_current * run.frame_step, run.frame_count - 1))


def fit_timeline(scene: Scene) -> None:
    """Make the timeline as long as the longest run."""
    scene.frame_start = 0
    scene.frame_end = max(-(-(run.frame_count - 1) // run.frame_step) for run in scene.pyrid_like.runs)


def locate(run: "Run") -> Path:
    """Return the path of the run's file or, if it is missing, of a file with the same name beside the .blend file."""
    path = Path(bpy.path.abspath(run.path))
    beside = Path(bpy.data.filepath).parent / PureWindowsPath(path).name  # splits at both kinds of slash
    return beside if bpy.data.filepath and not _exists(path) and _exists(beside) else path


def current_archive(run: "Run") -> Archive:
    """Return the run's archive. Raise UserError if the file has changed since it was loaded."""
    path = locate(run)
    archive = open_archive(path)
    if archive.fingerprint != run.fingerprint:
        raise UserError(f'"{path.name}" has changed since it was loaded. Press Reload.')
    return archive


def show(run: "Run") -> None:
    """Draw the current frame. If it cannot be read, remove the beads, so that an old frame is not mistaken for it."""
    if not run.fingerprint:  # the run is still being loaded
        return
    index = timeline_frame(run)
    try:
        archive = current_archive(run)
        _draw(run, archive, index)
    except UserError as problem:
        if run.problem != str(problem):
            print(f"pyrid_like: {problem}")
        run.frame, run.problem = NO_FRAME, str(problem)
        for points in (run.beads, run.bonds.object):
            _set_points(points, np.empty((0, 3)))
    else:
        run.frame, run.time, run.problem = index, archive.times[index], ""


def _draw(run: "Run", archive: Archive, index: int) -> None:
    if any(part and part.data.is_editmode for part in run.point_objects):
        raise UserError("The run cannot play in Edit Mode. Leave it, and change the frame.")
    frame, box_size = archive.frame(index), archive.box_sizes[index]
    origin = np.array(run.origin, float)
    frame, box_center = frame._replace(positions=frame.positions - origin), archive.box_center - origin
    visible = np.array([each.visible for each in run.types], bool)[frame.types]
    _draw_beads(run, frame, visible)
    pairs = frame.bonds[visible[frame.bonds].all(axis=1)]
    _draw_rods(run.bonds.object, rods.bonds(frame.positions, pairs, box_size, archive.periodic), run.bonds.drawn_radius)
    _draw_rods(run.box.object, rods.box_edges(box_center, box_size), run.box.drawn_radius)
    for look, fence in zip(run.fences, archive.fences, strict=False):  # an older .blend file lists none until Reload
        starts, ends = fence.segments[:, 0], fence.segments[:, 1]
        _draw_rods(look.object, (starts - origin, ends - starts), look.drawn_radius)


def _draw_beads(run: "Run", frame: Frame, visible: ndarray) -> None:
    types = frame.types[visible]
    radii = np.array([each.drawn_radius for each in run.types], float)[types]
    _set_points(run.beads, frame.positions[visible], type=types, radius=radii, molecule=frame.molecules[visible])


def _draw_rods(points: Object | None, segments: rods.Segments, radius: float) -> None:
    starts, vectors = segments
    sizes = np.full(vectors.shape, radius)
    sizes[:, 2] = np.linalg.norm(vectors, axis=1)
    _set_points(points, starts + vectors / 2, axis=vectors, size=sizes)


def _set_points(points: Object | None, positions: ndarray, **attributes: ndarray) -> None:
    """Replace the vertices of an object, unless the user has deleted it or is editing it."""
    if points is None or points.data.is_editmode:
        return
    mesh = points.data
    mesh.clear_geometry()
    mesh.vertices.add(len(positions))
    for name, values in {"position": positions, **attributes}.items() if len(positions) else ():
        kind = "FLOAT_VECTOR" if values.ndim == 2 else "INT" if values.dtype.kind == "i" else "FLOAT"
        attribute = mesh.attributes.get(name) or mesh.attributes.new(name, kind, "POINT")
        flat = values.astype(np.int32 if kind == "INT" else np.float32).ravel()
        attribute.data.foreach_set("vector" if values.ndim == 2 else "value", flat)
    mesh.update()


def _exists(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False
