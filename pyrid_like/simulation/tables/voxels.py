"""Building the voxel grid: the faces that touch each voxel, and each voxel's distance from the nearest face."""

from collections.abc import Iterator

import numpy as np

from pyrid_like.engine.driver import StateStorage
from pyrid_like.engine.state.geometry import CLEARANCE_UNIT, UNKNOWN
from pyrid_like.geometry.compartments.compartment_set import CompartmentSet

MAX_VOXELS = 4_000_000
VOXELS_PER_FACE = 200
MIN_VOXELS = 30_000
SIZE_PER_STEP = 0.5
BATCH = 1_000_000  # pairs of a face and a voxel that are tested at a time


def write_voxels(state: StateStorage, layout: CompartmentSet) -> None:
    """Write the voxel grid for the present steps, unless that would not change it.

    A long step would cross many small voxels, so voxels grow with the median step, up to about the size of a face.
    """
    from scipy import ndimage

    corners, normals, tolerance = layout.corners, layout.normals, state.voxel_grid.tolerance
    if not len(corners):
        return
    steps = state.types.rms_step[state.types.rms_step > 0]
    least = min(SIZE_PER_STEP * np.median(steps), np.sqrt(2 * layout.areas.mean())) if len(steps) else 0.0
    low, high = corners.min(axis=1) - 4 * tolerance, corners.max(axis=1) + 4 * tolerance
    lower, size, counts = _grid(low.min(axis=0), high.max(axis=0), len(corners), float(least))
    if size == state.voxel_grid.size:
        return
    first, last = (((ends - lower) / size).astype(np.int64) for ends in (low, high))
    # A voxel touches a face only if it reaches both sides of its plane, and the inner side of each of its edges.
    edges = np.cross(normals[:, None], np.roll(corners, -1, axis=1) - corners)
    edges /= np.maximum(np.linalg.norm(edges, axis=2, keepdims=True), 1e-300)
    voxels, faces = [], []
    for face, coordinates in _boxes(first, last):
        for axis, corner in ((normals, 0), *((edges[:, k], k) for k in range(3))):
            direction = axis[face]
            height = np.einsum("ij,ij->i", lower + (coordinates + 0.5) * size - corners[face, corner], direction)
            gap = np.abs(height) if axis is normals else -height
            touching = gap <= 0.5 * size * np.abs(direction).sum(axis=1) + 4 * tolerance
            face, coordinates = face[touching], coordinates[touching]
        voxels.append(np.ravel_multi_index(tuple(coordinates.T), counts))
        faces.append(face)
    voxel, face = np.concatenate(voxels), np.concatenate(faces)
    listed = np.bincount(voxel, minlength=np.prod(counts))
    ends = np.cumsum(listed)
    state.voxel_faces.fill(len(face), face=face[np.argsort(voxel, kind="stable")])
    # The gap between two voxels is the distance between their centers, less one voxel along each axis.
    beside = ndimage.maximum_filter(listed.reshape(counts) > 0, size=3)
    clearance = np.minimum(ndimage.distance_transform_edt(~beside).ravel() // CLEARANCE_UNIT, 254)
    state.voxels.fill(
        len(ends), faces=np.column_stack([ends - listed, ends]), room=clearance + (listed == 0), compartment=UNKNOWN
    )
    grid = state.voxel_grid
    grid.lower, grid.size, grid.per_size, grid.counts = lower, size, 1 / size, counts


def _grid(
    low: np.ndarray, high: np.ndarray, faces: int, least_size: float
) -> tuple[np.ndarray, float, tuple[int, ...]]:
    """Return the grid's lower corner, voxel size and voxel counts.

    A margin of empty voxels gives the space around the membranes a clearance too.
    """
    wanted = min(max(VOXELS_PER_FACE * faces, MIN_VOXELS), MAX_VOXELS)
    margin, size = 3, float((high - low).max()) / 1000
    while np.prod(counts := np.floor((high - low) / size) + 1 + 2 * margin) > wanted or size < least_size:
        size *= 1.05
    return (low + high - counts * size) / 2, size, tuple(counts.astype(int))


def _boxes(first: np.ndarray, last: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield batches of (face indices, voxel coordinates) that pair each face with each voxel of its bounding box."""
    shapes = last - first + 1
    ends = np.cumsum(shapes.prod(axis=1))
    for start in range(0, ends[-1], BATCH):
        index = np.arange(start, min(start + BATCH, ends[-1]))
        face = np.searchsorted(ends, index, side="right")
        rest, z = np.divmod(ends[face] - 1 - index, shapes[face, 2])
        yield face, first[face] + np.column_stack([*np.divmod(rest, shapes[face, 1]), z])
