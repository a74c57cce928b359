"""Writing the box, the membranes, shapes and regions to the engine's tables."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pyrid_like.codes import FREE_EDGE
from pyrid_like.engine.box import set_periods
from pyrid_like.engine.driver import StateStorage
from pyrid_like.engine.state import geometry
from pyrid_like.geometry import shapes
from pyrid_like.geometry.compartments.compartment_set import CompartmentSet
from pyrid_like.simulation.tables.builder import NONE, Row, Span, TableBuilder, appended

BOUNDARIES = {"periodic": geometry.PERIODIC, "reflective": geometry.REFLECTIVE, "open": geometry.OPEN}
TOLERANCE = 1e-10  # the thickness of a face, relative to the largest coordinate


def write_space(state: StateStorage, layout: CompartmentSet) -> None:
    """Write the box and the membranes. Their voxels depend on the time step, and are left to `write_voxels`."""
    box = layout.box
    state.box.lower, state.box.upper = box.lower, box.upper
    state.box.boundary = [BOUNDARIES[kind] for kind in box.boundary]
    state.box.cuts = np.where(box.periodic & ~layout.cuts_join, geometry.REFLECTIVE, state.box.boundary)
    set_periods(state)
    state.setup.meshed = len(layout.names) > 1
    if state.setup.meshed:
        _write_membranes(state, layout)


def _write_membranes(state: StateStorage, layout: CompartmentSet) -> None:
    tolerance = TOLERANCE * float(np.abs(layout.bounds()).max())
    state.voxel_grid.tolerance, state.voxel_grid.reference = tolerance, layout.reference
    smallest_first = [index for index in np.argsort(layout.rank) if index and not layout.is_sheet[index]]
    state.compartments.set_rows(
        [
            {"number": index, "winding": layout.reference_winding[index]}
            | dict(zip(("lower", "upper"), layout.bounds(layout.names[index]), strict=True))
            for index in smallest_first
        ]
    )
    if len(layout.corners):
        _write_faces(state, layout, tolerance)
    else:  # the box lies wholly inside or outside every mesh
        state.voxels.fill(1, room=255, compartment=geometry.UNKNOWN)
        state.voxel_grid.counts, state.voxel_grid.size = 1, layout.box.size.max()


def _write_faces(state: StateStorage, layout: CompartmentSet, tolerance: float) -> None:
    corners, normals = layout.corners, layout.normals
    inward = np.cross(normals[:, None], corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]])
    gradients = inward / (2 * np.maximum(layout.areas, 1e-150)[:, None, None])
    state.faces.fill(
        len(corners),
        corner=corners[:, 0],
        normal=normals,
        gradients=gradients,
        margins=tolerance * np.linalg.norm(gradients, axis=2),
        neighbors=layout.neighbors,
        edges=layout.neighbor_edges,
        corners=corners,
        corner_normals=layout.corner_normals,
        compartment=layout.compartment,
        shell=layout.shell,
    )
    face, edge = np.nonzero((layout.neighbors < 0) & (layout.neighbors != FREE_EDGE))
    wall = -1 - layout.neighbors[face, edge]
    order = np.argsort(wall, kind="stable")
    state.cuts.fill(len(face), face=face[order], edge=edge[order])
    state.walls.fill(6, cuts=np.searchsorted(wall[order], np.arange(6)[:, None] + (0, 1)))


def add_shape(builder: TableBuilder, shape: Any) -> int:
    """Add a shape and return its index, or return NONE if `shape` is None."""
    if shape is None:
        return NONE
    return builder.extend("shapes", shape_rows(shape))[0]


def shape_rows(shape: shapes.Shape) -> list[Row]:
    """Return the consecutive rows of the engine's table that describe a shape. The first stands for the whole."""
    if not isinstance(shape, shapes.Combination):
        return [_simple_shape_row(shape)]
    terms = list(_postfix(shape))
    farthest = max((row["center"] for row in terms if "center" in row), key=lambda center: math.hypot(*center))
    return [{"kind": geometry.COMBINATION, "terms": len(terms), "center": farthest}, *terms]  # it bounds the rounding


def _postfix(shape: shapes.Shape) -> Iterator[Row]:
    if not isinstance(shape, shapes.Combination):
        yield _simple_shape_row(shape)
        return
    yield from _postfix(shape.parts[0])
    for part in shape.parts[1:]:
        yield from _postfix(part)
        yield {"kind": geometry.INTERSECT if isinstance(shape, shapes.Intersection) else geometry.UNITE}


def _simple_shape_row(shape: shapes.Shape) -> Row:
    row: Row
    plain: Any
    sign, plain = (-1, shape.shape) if isinstance(shape, shapes.Complement) else (1, shape)
    match plain:
        case shapes.Sphere():
            row = {"kind": geometry.SPHERE, "radius": plain.radius}
        case shapes.Cuboid():
            row = {"kind": geometry.CUBOID, "axis": np.divide(plain.size, 2)}
        case shapes.Cylinder() | shapes.Capsule():
            kind = geometry.CYLINDER if isinstance(plain, shapes.Cylinder) else geometry.CAPSULE
            row = {"kind": kind, "radius": plain.radius, "axis": plain.axis, "half_length": plain.length / 2}
        case shapes.Disk():
            row = {"kind": geometry.CYLINDER, "radius": plain.radius, "axis": plain.normal}
        case _:
            return {"kind": geometry.HALF_SPACE, "axis": plain.normal, "center": plain.point, "sign": sign}
    return row | {"center": plain.center, "sign": sign}


def faces_on(layout: CompartmentSet, on: str | Iterable[str], region: str | None) -> np.ndarray:
    """Return the indices of the faces of one or more membranes.

    With `region`, return only the faces of that region, on the membranes that have it.
    """
    names = [layout.names[index] for index in layout.indices(on)]
    having = [name for name in names if name and (region is None or region in layout._meshes[name].regions)]
    return np.concatenate([np.zeros(0, np.int64), *(layout.faces_in(name, region) for name in having or names)])


def add_region_filter(
    builder: TableBuilder, layout: CompartmentSet, inside: Any, patches: Span = (0, 0), within: Any = None
) -> int:
    """Add a `RegionFilter` for these compartments, this mask of patches and this shape, and return its index."""
    row: Row = {"shape": add_shape(builder, within), "patches": patches}
    if inside is not None:
        mask = np.isin(np.arange(len(layout.names)), layout.indices(inside))
        row["compartments"] = appended(builder.mask, mask.tobytes())
    return builder.add("region_filters", **row)


def bounds_of(layout: CompartmentSet, box_bounds: np.ndarray, inside: Any, within: Any) -> np.ndarray:
    """Return the bounding box, of shape (2, 3), of the part of `box_bounds` in these compartments and this shape.

    It has zero size if they do not overlap.
    """
    parts = [
        box_bounds,
        *([] if inside is None else [layout.bounds(inside)]),
        *([] if within is None else [within.bounds]),
    ]
    lower = np.max([part[0] for part in parts], axis=0)
    return np.array([lower, np.maximum(np.min([part[1] for part in parts], axis=0), lower)])


def add_mesh_domain(builder: TableBuilder, faces: np.ndarray, edges: np.ndarray, measures: np.ndarray) -> int:
    """Add a sampling domain made of faces (where the edge is −1) or of edges, and return its index."""
    rows = zip(faces, edges, np.cumsum(measures), strict=True)
    elements = builder.extend(
        "sampling_elements", ({"face": face, "edge": edge, "total": total} for face, edge, total in rows)
    )
    return builder.add("sampling_domains", elements=elements, measure=measures.sum())
