"""The inner and outer sides of a membrane, and moving a pose off the membrane to one of them."""

from pyrid_like.codes import Side
from pyrid_like.engine.jit import kernel, routine
from pyrid_like.engine.linalg import Vec, combine, dot
from pyrid_like.engine.mesh.ray_cast import barycentric, cast_ray, locate
from pyrid_like.engine.mesh.voxel_traversal import faces_in, voxel_of
from pyrid_like.engine.state import State
from pyrid_like.engine.state.geometry import Face
from pyrid_like.engine.state.particles import Pose

LIFT = 4.0  # the distance from the membrane, in units of `VoxelGrid.tolerance`
INSET = 1e-5  # fractional shift toward the face's centroid; keeps a point on an edge clear of the next face
PARALLEL = 0.999  # the least cosine between two faces that lie on each other


@kernel
def side_of(face: Face, direction: Vec) -> int:
    """Return the side of a face, `Side.IN` or `Side.OUT`, toward which a vector points."""
    return Side.OUT if dot(face.normal, direction) > 0.0 else Side.IN


@routine
def lifted(state: State, pose: Pose, side: int) -> Pose:
    """Return a surface pose moved just off its membrane, into the volume on this side."""
    face, height = pose.face, LIFT * state.voxel_grid.tolerance * (1.0 if side == Side.OUT else -1.0)
    middle = combine(face.corners, Vec(1 / 3, 1 / 3, 1 / 3))
    point = pose.position + (middle - pose.position) * INSET + face.normal * height
    return Pose(point, pose.image, pose.orientation, state.faces.none, locate(state, point))


@kernel
def exposed_face(state: State, face: Face, side: int, point: Vec, compartment: int) -> Face:
    """Return the face that a molecule in this compartment meets at a point on one side of `face`.

    Where two membranes touch, that is the inner side of the compartment's own membrane, which hides the other.
    """
    if compartment == 0 or (face.compartment == compartment and side == Side.IN):
        return face
    for entry in faces_in(state, voxel_of(state, point)):
        own = entry.face
        is_close = abs(dot(own.normal, point - own.corner)) < LIFT * state.voxel_grid.tolerance
        if own.compartment == compartment and is_close and side_of(face, own.normal) != side:
            weights = barycentric(own, point) + own.margins
            if min(weights.x, weights.y, weights.z) >= 0.0 and abs(dot(own.normal, face.normal)) > PARALLEL:
                return own
    return face


@routine
def gap_ahead(state: State, index: int, sign: float, limit: float) -> float:
    """Return the distance from the middle of a face to the next membrane, along `sign` times its normal."""
    face = state.faces[index]
    start = combine(face.corners, Vec(1 / 3, 1 / 3, 1 / 3)) + face.normal * (sign * LIFT * state.voxel_grid.tolerance)
    return limit * cast_ray(state, start, face.normal * (sign * limit)).time
