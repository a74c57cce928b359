"""Tables for the box, the membrane meshes, and the regions that reactions and potentials refer to (lengths in nm)."""

from __future__ import annotations

from pyrid_like.engine.jit import Row, Rows, Singleton, i32, u8
from pyrid_like.engine.linalg import Mat, Triple, Vec

PERIODIC, REFLECTIVE, OPEN = range(3)
SPHERE, CUBOID, CYLINDER, CAPSULE, HALF_SPACE, COMBINATION, INTERSECT, UNITE = range(8)
UNKNOWN = -1
CLEARANCE_UNIT = 0.25  # in voxel edge lengths


class Box(Singleton):
    """The simulation box and its boundary conditions."""

    lower: Vec
    upper: Vec
    period: Vec  # the box's size on a periodic axis, otherwise 0
    per_period: Vec  # 1/period on a periodic axis, otherwise 0
    boundary: Triple  # PERIODIC, REFLECTIVE or OPEN for each axis
    cuts: Triple  # the boundary condition where a wall cuts a membrane; periodic cuts that do not match reflect


class Shape(Row):
    """An analytic shape, which `box.distance_to` evaluates.

    A COMBINATION is followed by its expression in postfix order: simple shapes, and the operators INTERSECT and UNITE.
    """

    kind: i32
    center: Vec
    axis: Vec  # a unit vector; for a cuboid, half its size
    radius: float
    half_length: float
    sign: float  # 1 for the shape itself, −1 for its complement
    terms: i32  # the number of rows in the expression of a COMBINATION


class Face(Row):
    """A triangle of a membrane. Edge k lies opposite corner k."""

    corner: Vec  # the first corner
    normal: Vec  # the outward unit normal
    gradients: Mat  # of the three barycentric coordinates
    margins: Vec  # the change of each barycentric coordinate over a distance of `VoxelGrid.tolerance`
    neighbors: Triple  # the face across each edge, −1 − w where wall w = 2·axis + side cuts it, or `FREE_EDGE`
    edges: Triple  # the index of each edge within the neighboring face
    corners: Mat
    corner_normals: Mat
    compartment: i32
    shell: i32  # the connected piece of mesh that the face belongs to
    zone: i32  # see `state.zones`
    patch: i32  # equal for two faces unless the place of some rule holds only one of them


class Cut(Row):
    """An edge of a membrane that lies on a wall of the box."""

    face: Face
    edge: i32


class Wall(Row):
    """One of the six walls of the box, with the membrane edges that lie on it."""

    cuts: Rows[Cut]


class Compartment(Row):
    """A volume bounded by a mesh. Rows are sorted smallest first, and a point belongs to the first that contains it."""

    number: i32  # 0 stands for the space outside all compartments
    lower: Vec
    upper: Vec
    winding: i32  # the mesh's winding number at `VoxelGrid.reference`


class VoxelFace(Row):
    """One entry in a voxel's list of faces."""

    face: Face


class Voxel(Row):
    """One cell of the grid that accelerates queries on the meshes."""

    faces: Rows[VoxelFace]  # the faces that touch it
    room: u8  # 0 if it has faces, else 1 + its clearance in `CLEARANCE_UNIT`s; one byte, to stay in the cache
    compartment: i32  # of an empty voxel; UNKNOWN until it is first looked up


class VoxelGrid(Singleton):
    """A uniform grid over the membranes. Its outermost voxels extend to infinity."""

    lower: Vec
    size: float
    per_size: float
    counts: Triple
    tolerance: float  # the thickness of a face on either side, so that rounding cannot carry a molecule through it
    reference: Vec  # a point at which every compartment's winding number is known


class MaskEntry(Row):
    """Whether a `RegionFilter` allows one compartment, face or patch."""

    allowed: bool


class RegionFilter(Row):
    """The region in which a reaction or a bath acts. An empty mask, or no shape, means no restriction."""

    compartments: Rows[MaskEntry]
    faces: Rows[MaskEntry]  # for samplers
    patches: Rows[MaskEntry]  # for rules, of which there may be too many for a mask over all faces
    shape: Shape


class SamplingElement(Row):
    """A face, or one of its edges, on which random points are drawn."""

    face: Face
    edge: i32  # −1 for the whole face
    total: float  # the cumulative area or length, up to and including this element


class SamplingDomain(Row):
    """A region in which random points are drawn: on its elements if it has any, otherwise between its bounds."""

    lower: Vec
    upper: Vec
    elements: Rows[SamplingElement]
    measure: float  # its volume, area or length
