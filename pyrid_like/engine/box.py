"""Geometry of the box: the minimum image convention, signed distances to shapes, and uniform sampling of points."""

import math

from pyrid_like.codes import MAX_SHAPE_DEPTH
from pyrid_like.engine.jit import (
    Rows,
    inlined,
    kernel,
    nearest_integer,
    rint,
    routine,
    stack_doubles,
    stack_integers,
    value,
)
from pyrid_like.engine.linalg import (
    Quat,
    Triple,
    Vec,
    along,
    combine,
    dot,
    multiply,
    norm,
    project_on_plane,
    unit,
    zero,
)
from pyrid_like.engine.rng import uniform
from pyrid_like.engine.state import State
from pyrid_like.engine.state.geometry import (
    CAPSULE,
    COMBINATION,
    CUBOID,
    HALF_SPACE,
    INTERSECT,
    PERIODIC,
    SPHERE,
    RegionFilter,
    SamplingDomain,
    SamplingElement,
    Shape,
)
from pyrid_like.engine.state.particles import Bead, Molecule, Pose

SHAPE_STACK = MAX_SHAPE_DEPTH + 1  # the operands that can wait while a combination is evaluated


@value
class Distance:
    """The signed distance from a surface (negative inside), and the unit vector along which it increases."""

    length: float
    gradient: Vec


@inlined
def minimum_image(state: State, difference: Vec) -> Vec:
    """Return the shortest periodic image of a difference between two positions."""
    periods = multiply(difference, state.box.per_period)
    return difference - multiply(Vec(rint(periods.x), rint(periods.y), rint(periods.z)), state.box.period)


@inlined
def position_of(state: State, bead: Bead) -> Vec:
    """Return a bead's position. It is not wrapped, so it may lie beyond a wall of the box."""
    return bead.molecule.position + bead.offset if state.setup.oriented else bead.molecule.position


@inlined
def separation(state: State, first: Bead, second: Bead) -> Vec:
    """Return the minimum-image vector from the first bead to the second."""
    return minimum_image(state, position_of(state, second) - position_of(state, first))


@inlined
def in_box(state: State, point: Vec) -> bool:
    """Return whether lower ≤ point < upper along every axis."""
    lower, upper = state.box.lower, state.box.upper
    above = (point.x >= lower.x) & (point.y >= lower.y) & (point.z >= lower.z)
    return above & (point.x < upper.x) & (point.y < upper.y) & (point.z < upper.z)


@kernel
def images_of(state: State, point: Vec) -> Triple:
    """Return the number of periods by which a point lies outside the box, along each axis."""
    periods = multiply(point - (state.box.lower + state.box.upper) * 0.5, state.box.per_period)
    return Triple(nearest_integer(periods.x), nearest_integer(periods.y), nearest_integer(periods.z))


@kernel
def wrapped(state: State, point: Vec) -> Vec:
    """Return the periodic image of a point that lies in the box."""
    images = images_of(state, point)
    return point - multiply(Vec(images.x, images.y, images.z), state.box.period)


@kernel
def clamped(point: Vec, lower: Vec, upper: Vec) -> Vec:
    """Return the point with each coordinate limited to the range from `lower` to `upper`."""
    x, y = min(max(point.x, lower.x), upper.x), min(max(point.y, lower.y), upper.y)
    return Vec(x, y, min(max(point.z, lower.z), upper.z))


@inlined
def pose_of(molecule: Molecule) -> Pose:
    """Return a molecule's current pose."""
    return Pose(molecule.position, molecule.image, molecule.orientation, molecule.face, molecule.compartment)


@kernel
def with_orientation(pose: Pose, orientation: Quat) -> Pose:
    """Return a copy of a pose with another orientation."""
    return Pose(pose.position, pose.image, orientation, pose.face, pose.compartment)


@kernel
def _corner(first: Distance, second: Distance) -> Distance:
    """Return the signed distance to the intersection of two regions whose surfaces meet at right angles."""
    if first.length > 0.0 and second.length > 0.0:
        outside = first.gradient * first.length + second.gradient * second.length
        return Distance(norm(outside), unit(outside))
    return first if first.length > second.length else second


@kernel
def _slab(offset: Vec, axis: Vec, half_width: float) -> Distance:
    height = dot(offset, axis)
    return Distance(abs(height) - half_width, axis * math.copysign(1.0, height))


@kernel
def _plain_distance(shape: Shape, offset: Vec) -> Distance:
    axis = shape.axis
    if shape.kind == HALF_SPACE:
        return Distance(dot(offset, axis), axis)
    if shape.kind == CUBOID:
        sides = _corner(_slab(offset, along(0, 1.0), axis.x), _slab(offset, along(1, 1.0), axis.y))
        return _corner(sides, _slab(offset, along(2, 1.0), axis.z))
    if shape.kind == SPHERE or shape.kind == CAPSULE:
        offset -= axis * min(max(dot(offset, axis), -shape.half_length), shape.half_length)
        return Distance(norm(offset) - shape.radius, unit(offset))
    radial = project_on_plane(offset, axis)  # a disk is a cylinder of zero length
    return _corner(Distance(norm(radial) - shape.radius, unit(radial)), _slab(offset, axis, shape.half_length))


@kernel
def _deciding_part(state: State, shape: Shape, point: Vec) -> Shape:
    """Return the part of a combination that gives its distance: the largest for INTERSECT, the least for UNITE."""
    lengths, rows, size = stack_doubles(SHAPE_STACK), stack_integers(SHAPE_STACK), 0
    for row in range(shape.index + 1, shape.index + 1 + shape.terms):
        term = state.shapes[row]
        if term.kind < COMBINATION:
            lengths[size], rows[size] = _plain_distance(term, point - term.center).length * term.sign, row
            size += 1
            continue
        size -= 1
        excess = lengths[size] - lengths[size - 1]
        if excess > 0.0 if term.kind == INTERSECT else excess < 0.0:
            lengths[size - 1], rows[size - 1] = lengths[size], rows[size]
    return state.shapes[rows[0]]


@routine
def distance_to(state: State, shape: Shape, point: Vec) -> Distance:
    """Return the signed distance from a point to a shape.

    Shapes have no periodic images, so the point is wrapped into the box first.
    """
    point = wrapped(state, point)
    if shape.kind == COMBINATION:
        shape = _deciding_part(state, shape, point)
    plain = _plain_distance(shape, point - shape.center)
    return Distance(plain.length * shape.sign, plain.gradient * shape.sign)


@kernel
def is_within(state: State, region: RegionFilter, point: Vec) -> bool:
    """Return whether a point lies in the filter's shape. A filter without a shape accepts every point."""
    return not region.shape or distance_to(state, region.shape, point).length <= 0.0


@kernel
def is_permitted(region: RegionFilter, pose: Pose) -> bool:
    """Return whether the filter allows the pose's face or, for a pose in a volume, its compartment.

    An empty mask allows everything.
    """
    if pose.face:
        if len(region.patches):
            return region.patches[pose.face.patch].allowed
        return len(region.faces) == 0 or region.faces[pose.face.index].allowed
    return len(region.compartments) == 0 or region.compartments[pose.compartment].allowed


@kernel
def _random_element(state: State, elements: Rows[SamplingElement]) -> SamplingElement:
    low, high = 0, len(elements) - 1
    target = uniform(state) * elements[high].total
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if elements[middle].total < target else (low, middle)
    return elements[low]


@kernel
def random_point(state: State, domain: SamplingDomain) -> tuple[Vec, SamplingElement]:
    """Return a uniformly distributed point of a domain, and the element that it lies on.

    The point lies on the domain's faces or edges if it has any. Otherwise it lies between the domain's bounds, and the
    element is none. If `domain` is none, the whole box is sampled.
    """
    u, v = uniform(state), uniform(state)
    if not domain or len(domain.elements) == 0:
        lower, upper = (domain.lower, domain.upper) if domain else (state.box.lower, state.box.upper)
        return lower + multiply(upper - lower, Vec(u, v, uniform(state))), state.sampling_elements.none
    element, weights = _random_element(state, domain.elements), zero()
    if element.edge >= 0:
        weights = along((element.edge + 1) % 3, u) + along((element.edge + 2) % 3, 1.0 - u)
    else:
        weights = Vec(1.0 - math.sqrt(u), math.sqrt(u) * v, math.sqrt(u) * (1.0 - v))
    return combine(element.face.corners, weights), element


@routine
def set_periods(state: State) -> None:
    """Recompute the box's periods. Call this after its corners have changed."""
    box, period, per_period = state.box, zero(), zero()
    for axis in range(3):
        if box.boundary[axis] == PERIODIC:
            size = box.upper[axis] - box.lower[axis]
            period, per_period = period + along(axis, size), per_period + along(axis, 1.0 / size)
    box.period, box.per_period = period, per_period
