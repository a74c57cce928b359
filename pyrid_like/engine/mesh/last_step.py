"""The record of each molecule's latest Brownian step, from which reacting membranes and open walls work."""

from pyrid_like.engine.jit import inlined, kernel, resize, routine
from pyrid_like.engine.linalg import (
    Mat,
    Quat,
    Vec,
    along,
    dot,
    identity,
    multiply,
    project_on_plane,
    rotate,
    rotated_tensor,
    shortest_arc,
)
from pyrid_like.engine.mesh.zones import scale_in
from pyrid_like.engine.state import State
from pyrid_like.engine.state.parameters import Species
from pyrid_like.engine.state.particles import Molecule, Pose


@routine
def record_starts(state: State) -> None:
    """Record where each molecule starts this step. This stage comes before the motion."""
    resize(state.last_steps, len(state.molecules))
    for molecule in state.molecules:
        last = state.last_steps[molecule.index]
        last.id, last.position, last.image, last.is_reflected = molecule.id, molecule.position, molecule.image, False
        if state.setup.oriented:
            last.orientation = molecule.orientation


@inlined
def start_of(state: State, molecule: Molecule) -> Pose:
    """Return the pose from which a molecule started this step. On a surface, it has the present face."""
    last = state.last_steps[molecule.index]
    orientation = last.orientation if state.setup.oriented else molecule.orientation
    return Pose(last.position, last.image, orientation, molecule.face, molecule.compartment)


@inlined
def period_shift(state: State, molecule: Molecule) -> Vec:
    """Return the vector that undoes the wrapping of a molecule at periodic walls in this step."""
    now, before = molecule.image, state.last_steps[molecule.index].image
    return multiply(Vec(now.x - before.x, now.y - before.y, now.z - before.z), state.box.period)


@kernel
def reflection_tensor(species: Species, orientation: Quat) -> Mat:
    """Return the tensor with which the integrators reflect a step in a volume."""
    return rotated_tensor(orientation, species.diffusion.translation) if species.oriented else identity()


@kernel
def diffusivity_along(species: Species, pose: Pose, direction: Vec) -> float:
    """Return the diffusion coefficient along a unit vector, for a species with this pose."""
    orientation = pose.orientation
    if pose.face:
        direction = project_on_plane(direction, pose.face.normal)
    if species.oriented:
        tensor = (species.surface_diffusion if pose.face else species.diffusion).translation
        if pose.face:  # it moves in the plane of its face, although its axis follows the interpolated normal
            orientation = shortest_arc(rotate(orientation, along(2, 1.0)), pose.face.normal) * orientation
        own = dot(direction, rotated_tensor(orientation, tensor) @ direction)
    else:
        own = species.diffusivity * dot(direction, direction)
    return own * scale_in(species, pose.face, pose.compartment) ** 2
