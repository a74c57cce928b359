"""Metropolis Monte Carlo moves.

Each Metropolis move is a translation or a rotation. Its size is drawn log-uniformly from three decades, so no step size
needs tuning.
"""

from pyrid_like.engine.box import pose_of, with_orientation
from pyrid_like.engine.jit import alive, between, kernel, routine
from pyrid_like.engine.linalg import Mat, Vec, normalized, project_on_plane, quat_from_rotvec, rotate, zero
from pyrid_like.engine.mesh.tracing import ARRIVED, TraceResult
from pyrid_like.engine.mesh.volume_step import trace_step
from pyrid_like.engine.mesh.zones import is_fenced_off
from pyrid_like.engine.particles.transaction import begin, metropolis, move, undo
from pyrid_like.engine.rng import gaussians, uniform
from pyrid_like.engine.state import State
from pyrid_like.engine.state.particles import Molecule


@kernel
def _random_step(state: State, tensor: Mat) -> Vec:
    """Return a random vector, symmetric about zero, that vanishes along the axes on which the body cannot move."""
    trace = tensor.x.x + tensor.y.y + tensor.z.z
    return (tensor @ gaussians(state)) * (1000.0 ** -uniform(state) * 3.0 / trace if trace > 0.0 else 0.0)


@kernel
def _proposal(state: State, molecule: Molecule) -> TraceResult:
    species, pose = molecule.species, pose_of(molecule)
    tensor = species.surface_diffusion if pose.face else species.diffusion
    if species.oriented and uniform(state) < 0.5:
        orientation = normalized(pose.orientation * quat_from_rotvec(_random_step(state, tensor.rotation) * 3.0))
        return TraceResult(with_orientation(pose, orientation), ARRIVED, zero())
    if species.oriented:
        return trace_step(state, pose, rotate(pose.orientation, _random_step(state, tensor.translation)) * species.size)
    step = _random_step(state, species.diffusion.translation) * species.size
    return trace_step(state, pose, project_on_plane(step, pose.face.normal) if pose.face else step)


@routine
def try_moves(state: State, start: int, stop: int) -> int:
    """Attempt one Metropolis move for each molecule in rows `start` to `stop`, and return the number accepted.

    The molecules must be sorted by id.
    """
    accepted = 0
    for molecule in between(state.molecules, start, stop):
        if alive(molecule):
            traced = _proposal(state, molecule)
            # A move that hits a wall, a membrane or a fence is rejected.
            if traced.outcome == ARRIVED and not is_fenced_off(molecule.species, molecule.face, traced.pose.face):
                begin(state, True)
                move(state, molecule, traced.pose)
                if metropolis(state):
                    accepted += 1  # no commit is needed: time stands still, so the reaction times stay valid
                else:
                    undo(state, 0)
    return accepted
