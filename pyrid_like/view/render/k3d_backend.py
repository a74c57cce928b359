"""The k3d backend: converts frame geometry to k3d objects and embeds them in an HTML page."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from pyrid_like.errors import Error
from pyrid_like.results.exports.membrane_features import FenceLine
from pyrid_like.view.html_page import TEMPLATES
from pyrid_like.view.render import primitives
from pyrid_like.view.render.primitives import FrameGeometry, Spheres, Surface

_TARGET = '<div id="canvasTarget"></div>'  # the element of k3d's page after which the controls are inserted
_FIELD_OF_VIEW = 25.0  # degrees
_MAX_TUBES = 2000  # above this number, segments are drawn as flat ribbons instead of tubes

Layer = tuple[dict[str, str], Any]  # a legend entry, and a k3d object whose visibility it toggles


class _MissingExtra(Error, ImportError):
    """An optional dependency is not installed."""


def import_k3d() -> Any:
    """Import and return k3d, or raise an ImportError that says how to install it."""
    try:
        import k3d
    except ImportError as error:
        raise _MissingExtra(
            'pl.view.scene needs k3d. Install it with: pip install "pyrid_like[scene]". '
            "pl.view.snapshot draws a still without it."
        ) from error
    return k3d


def document(
    geometries: list[FrameGeometry], surfaces: list[Surface], fences: list[FenceLine], controls: dict[str, Any]
) -> str:
    """Return k3d's self-contained HTML page, with the controls of scene.html added.

    Names from the model are passed only to those controls, as JSON, so they are never parsed as markup.
    """
    k3d = import_k3d()
    with _without_widget_comms():
        layers = [*_beads(k3d, geometries), *_bonds(k3d, geometries), *(_membrane(k3d, each) for each in surfaces)]
        layers += [*(_fence(k3d, each) for each in fences), _box(k3d, geometries)]
        page = _standalone_html(k3d, [drawn for _, drawn in layers], geometries)
    data = json.dumps(controls | {"legend": _legend(layers), "camera": _camera(geometries)}).replace("<", "\\u003c")
    scene, toolbar = ((TEMPLATES / name).read_text("utf-8") for name in ("scene.html", "toolbar.html"))
    overlay = scene.replace("TOOLBAR", toolbar).replace("CONTROLS", data)
    return page.replace(_TARGET, _TARGET + overlay, 1)


@contextmanager
def _without_widget_comms() -> Iterator[None]:
    """Disable widget communication, or in a notebook each k3d object would send its arrays a second time."""
    import comm

    create, comm.create_comm = comm.create_comm, comm.DummyComm
    try:
        yield
    finally:
        comm.create_comm = create


def _time_series(values: list[np.ndarray]) -> Any:
    """Return one array for each frame as a k3d time series keyed by frame index, or a lone array as it is."""
    arrays = [each.astype(np.float32) for each in values]
    return arrays[0] if len(arrays) == 1 else {str(index): each for index, each in enumerate(arrays)}


def _color_as_int(color: str) -> int:
    return int(color[1:], 16)


def _sphere_groups(geometries: list[FrameGeometry]) -> dict[tuple[int, int], Spheres]:
    return dict(sorted({key: spheres for each in geometries for key, spheres in each.spheres.items()}.items()))


def _beads(k3d: Any, geometries: list[FrameGeometry]) -> Iterator[Layer]:
    for key, spheres in _sphere_groups(geometries).items():
        centers = [each.spheres[key].centers if key in each.spheres else np.empty((0, 3)) for each in geometries]
        points = k3d.points(
            _time_series(centers), color=_color_as_int(spheres.color), point_size=2 * spheres.radius, shader="3d"
        )
        yield {"text": spheres.name, "color": spheres.color, "style": "sphere"}, points


def _bonds(k3d: Any, geometries: list[FrameGeometry]) -> Iterator[Layer]:
    if any(len(each.cylinders) for each in geometries):
        radius = primitives.bond_radius(list(_sphere_groups(geometries).values()))
        lines = _tubes(k3d, [each.cylinders for each in geometries], primitives.BOND_COLOR, radius)
        yield {"text": "bonds", "color": primitives.BOND_COLOR, "style": "solid"}, lines


def _fence(k3d: Any, fence: FenceLine) -> Layer:
    entry = {"text": fence.name, "color": fence.color, "style": "thick"}
    return entry, _tubes(k3d, [fence.segments], fence.color, fence.radius)


def _tubes(k3d: Any, segments: list[np.ndarray], color: str, radius: float) -> Any:
    shader, width = ("mesh", radius) if max(map(len, segments)) <= _MAX_TUBES else ("thick", 2 * radius)
    return _lines(k3d, segments, color, radial_segments=6, shader=shader, width=width)


def _box(k3d: Any, geometries: list[FrameGeometry]) -> Layer:
    changes = any(each.box != geometries[0].box for each in geometries)
    edges = [primitives.box_edges(each.box) for each in (geometries if changes else geometries[:1])]
    size = " × ".join(f"{side:.4g}" for side in geometries[0].box.size)
    entry = {"text": "box" if changes else f"box, {size} nm", "color": primitives.BOX_COLOR, "style": "solid"}
    return entry, _lines(k3d, edges, primitives.BOX_COLOR, shader="simple")


def _lines(k3d: Any, segments: list[np.ndarray], color: str, **options: Any) -> Any:
    """Return a k3d lines object for the segments of each frame, each of shape (m, 2, 3).

    k3d needs the same number of segments in every frame. A frame with fewer is padded with copies of its first segment.
    A frame with none is padded with a segment of another frame and made transparent.
    """
    longest = max(segments, key=len)
    padded = [
        np.vstack([each, np.repeat((each if len(each) else longest)[:1], len(longest) - len(each), axis=0)])
        for each in segments
    ]
    indices = np.arange(2 * len(longest), dtype=np.uint32).reshape(-1, 2)
    vertices = _time_series([each.reshape(-1, 3) for each in padded])
    lines = k3d.lines(vertices, indices, indices_type="segment", color=_color_as_int(color), **options)
    if not all(map(len, segments)):
        lines.opacity = {str(index): float(len(each) > 0) for index, each in enumerate(segments)}
    return lines


def _membrane(k3d: Any, surface: Surface) -> Layer:
    rows = np.concatenate([surface.corners, surface.normals], axis=2).reshape(-1, 6).astype(np.float32)
    shared, faces = np.unique(rows, axis=0, return_inverse=True)
    mesh = k3d.mesh(
        shared[:, :3].copy(),
        faces.reshape(-1, 3).astype(np.uint32),
        normals=shared[:, 3:].copy(),
        color=_color_as_int(surface.color),
        opacity=1 - np.exp(-1.5 * surface.density),
        side="double",
        flat_shading=False,
    )
    return {"text": surface.name, "color": surface.color, "style": "surface"}, mesh


def _legend(layers: list[Layer]) -> list[dict[str, Any]]:
    """Return the distinct legend entries, each with the ids of its k3d objects."""
    entries: dict[tuple[str, ...], dict[str, Any]] = {}
    for entry, drawn in layers:
        entries.setdefault(tuple(entry.values()), {**entry, "ids": []})["ids"].append(drawn.id)
    return list(entries.values())


def _camera(geometries: list[FrameGeometry]) -> list[float]:
    """Return the position, target and up vector (nine numbers) of a camera that sees the whole box."""
    box = max((each.box for each in geometries), key=lambda each: each.volume)
    distance = 0.56 * np.linalg.norm(box.size) / np.sin(np.radians(_FIELD_OF_VIEW) / 2)
    toward = primitives.view_axes(primitives.AZIMUTH, primitives.ELEVATION)[2]
    return np.r_[box.center + distance * toward, box.center, 0, 0, 1].tolist()


def _standalone_html(k3d: Any, objects: list[Any], geometries: list[FrameGeometry]) -> str:
    from ipywidgets import Widget

    box = geometries[0].box
    plot = k3d.plot(
        grid=(*box.lower, *box.upper),
        grid_visible=False,
        grid_auto_fit=False,
        camera=_camera(geometries),
        camera_auto_fit=False,
        camera_fov=_FIELD_OF_VIEW,
        camera_mode="orbit",
        camera_pan_speed=1.0,
        camera_up_axis="z",
        lighting=1.9,
        menu_visibility=False,
        time_interpolation=False,
    )
    for drawn in objects:
        plot += drawn
    # k3d sets its camera 10 ms after it runs this code, and would undo the camera that `addControls` sets.
    page = plot.get_snapshot(compression_level=4, additional_js_code="setTimeout(addControls, 20, K3DInstance);")
    for widget in (*objects, plot):
        widget.layout.close()
        Widget.close(widget)  # otherwise the widget registry keeps the arrays in memory
    return page
