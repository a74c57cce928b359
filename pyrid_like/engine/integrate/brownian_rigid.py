"""Brownian dynamics of rigid bodies, using the 6×6 diffusion tensor of each species in its body frame."""

import math

from pyrid_like.engine.box import pose_of
from pyrid_like.engine.integrate.common import (
    NOISE,
    apply_step,
    draw_noise,
    is_resolved,
    is_unobstructed,
    note_reflection,
    report_if_unstable,
)
from pyrid_like.engine.integrate.rotation import rotate_in_substeps
from pyrid_like.engine.jit import (
    between,
    bits_of,
    f32,
    float_of,
    inlined,
    no_vectorize,
    routine,
    stack_doubles,
    stack_floats,
    stack_integers,
    value,
)
from pyrid_like.engine.linalg import (
    SMALL_ROTATION,
    Fixed,
    Mat,
    Quat,
    Vec,
    along,
    combine,
    dot,
    normalized,
    project_on_plane,
    quat_from_rotvec,
    quat_from_small_rotvec,
    rotate,
    rotated_tensor,
    shortest_arc,
    unrotate,
)
from pyrid_like.engine.mesh.surface_step import Walker, force_of_tilt, trace_surface_diffusion
from pyrid_like.engine.mesh.tracing import REFLECTED
from pyrid_like.engine.mesh.volume_step import trace_volume_step
from pyrid_like.engine.mesh.voxel_traversal import clearance_at
from pyrid_like.engine.mesh.zones import scale_in
from pyrid_like.engine.particles.molecules import bead_offset, update_bead_offsets
from pyrid_like.engine.rng import ROTATION, TRANSLATION
from pyrid_like.engine.simd import (
    BATCH,
    QUATERNIONS,
    VECTORS,
    compact_negative,
    load_fixed,
    load_quat,
    load_vec,
    load_vec32,
    store_fixed,
    store_quat,
    store_vec,
)
from pyrid_like.engine.state import State
from pyrid_like.engine.state.parameters import Species, Tensor
from pyrid_like.engine.state.particles import GONE, Molecule


@value
class SpatialVector:
    """A six-component vector: a translation and a rotation, a force and a torque, or the noise for them."""

    linear: Vec
    angular: Vec


@inlined
def _response(tensor: Tensor, cause: SpatialVector) -> SpatialVector:
    shift = tensor.translation @ cause.linear + combine(tensor.coupling, cause.angular)
    return SpatialVector(shift, tensor.coupling @ cause.linear + tensor.rotation @ cause.angular)


@inlined
def _divergence(coupling: Mat) -> Vec:
    """Return the drift ∇·D of a tensor that rotates with the body. It is zero only if the coupling is symmetric."""
    return Vec(coupling.y.z - coupling.z.y, coupling.z.x - coupling.x.z, coupling.x.y - coupling.y.x)


@inlined
def _step(
    state: State, diffusion: Tensor, noise: Tensor, wrench: SpatialVector, normals: SpatialVector
) -> tuple[Vec, SpatialVector]:
    """Return the translational drift caused by the force and torque, and the total step, both in the body frame."""
    mobility = state.setup.dt / state.setup.kT
    drift = _response(diffusion, SpatialVector(wrench.linear * mobility, wrench.angular * mobility))
    diffusive = _response(noise, normals)
    shift = drift.linear + diffusive.linear + _divergence(diffusion.coupling) * state.setup.dt
    return drift.linear, SpatialVector(shift, drift.angular + diffusive.angular)


@inlined
def _step_in_zone(
    state: State, molecule: Molecule, diffusion: Tensor, noise: Tensor, wrench: SpatialVector, normals: SpatialVector
) -> tuple[Vec, SpatialVector]:
    """Do as `_step` with the tensor S·D·S, where S scales translations as the molecule's zone does."""
    scale = scale_in(molecule.species, molecule.face, molecule.compartment)
    drift, step = _step(state, diffusion, noise, SpatialVector(wrench.linear * scale, wrench.angular), normals)
    return drift * scale, SpatialVector(step.linear * scale, step.angular)


@inlined
def _load(state: State, force: Fixed, torque: Fixed) -> SpatialVector:
    return SpatialVector(force * (1.0 / state.setup.force_scale), torque * (1.0 / state.setup.torque_scale))


@inlined
def _load_noise(normals: list[f32], angular_normals: list[f32], i: int) -> SpatialVector:
    return SpatialVector(load_vec32(normals, i), load_vec32(angular_normals, i))


@inlined
def _in_body_frame(q: Quat, vector: SpatialVector) -> SpatialVector:
    return SpatialVector(unrotate(q, vector.linear), unrotate(q, vector.angular))


@inlined
def _apply_rotation(molecule: Molecule, orientation: Quat, rotation: Vec) -> None:
    molecule.orientation = normalized(orientation * quat_from_rotvec(rotation))
    update_bead_offsets(molecule)


@routine
def _trace(state: State, molecule: Molecule, normals: SpatialVector) -> None:
    species, q, wrench = molecule.species, molecule.orientation, _load(state, molecule.force, molecule.torque)
    drift, step = _step_in_zone(state, molecule, species.diffusion, species.noise, _in_body_frame(q, wrench), normals)
    if not report_if_unstable(state, molecule, drift):
        displacement, diffusion = rotate(q, step.linear), rotated_tensor(q, species.diffusion.translation)
        traced = trace_volume_step(state, pose_of(molecule), displacement, diffusion)
        apply_step(state, molecule, traced)
        rotation = step.angular
        if traced.outcome == REFLECTED:  # the wall's impulse rotates a body with translation–rotation coupling
            rotation += species.diffusion.coupling @ unrotate(q, traced.impulse)
            note_reflection(state, molecule, displacement)
        _apply_rotation(molecule, q, rotation)


@routine
def _trace_on_surface(state: State, molecule: Molecule, normals: SpatialVector) -> None:
    """Move a body on a surface.

    Its z axis follows the interpolated normal, and its center moves in its face's plane.
    """
    species, face, q = molecule.species, molecule.face, molecule.orientation
    flat, wrench = (
        shortest_arc(rotate(q, along(2, 1.0)), face.normal) * q,
        _load(state, molecule.force, molecule.torque),
    )
    force, diffusion = wrench.linear + force_of_tilt(face, molecule.position, wrench.angular), species.surface_diffusion
    wrench = SpatialVector(unrotate(flat, force), unrotate(q, wrench.angular))
    drift, step = _step_in_zone(state, molecule, diffusion, species.surface_noise, wrench, normals)
    if report_if_unstable(state, molecule, drift):
        update_bead_offsets(molecule)  # `_step_in_bulk` computed them without the species' height
    else:
        displacement = project_on_plane(rotate(flat, step.linear), face.normal)
        tensor, walker = rotated_tensor(flat, diffusion.translation), Walker(species, molecule.id, 1.0)
        traced = trace_surface_diffusion(state, pose_of(molecule), displacement, tensor, True, walker)
        apply_step(state, molecule, traced)
        _apply_rotation(
            molecule, traced.pose.orientation, step.angular + diffusion.coupling @ unrotate(flat, traced.impulse)
        )


@inlined
def _update_all_offsets(
    state: State, species: Species, slots: list[int], count: int, orientations: list[float]
) -> None:
    beads, offsets = stack_integers(BATCH), stack_doubles(VECTORS)
    for i in range(count):
        beads[i] = no_vectorize(state.molecules[slots[i]].first_bead.index)
    for part in species.parts:
        for i in range(count):
            store_vec(offsets, i, bead_offset(species, part, load_quat(orientations, i), False))
        for i in range(count):
            bead = state.beads[no_vectorize(beads[i])]
            bead.offset, beads[i] = load_vec(offsets, i), bead.next.index


@inlined
def _step_in_bulk(
    state: State,
    species: Species,
    slots: list[int],
    count: int,
    normals: list[f32],
    angular_normals: list[f32],
    due: list[f32],
) -> None:
    """Take the steps in a volume that cannot hit anything, which most are.

    `due[i]` is set to a negative number for each molecule that still has to move.
    """
    positions, orientations, clearances = stack_doubles(VECTORS), stack_doubles(QUATERNIONS), stack_doubles(BATCH)
    forces, torques = stack_integers(VECTORS), stack_integers(VECTORS)
    diffusion, noise = species.diffusion, species.noise
    for i in range(count):
        molecule = state.molecules[no_vectorize(slots[i])]
        store_vec(positions, i, molecule.position)
        store_quat(orientations, i, molecule.orientation)
        store_fixed(forces, i, molecule.force)
        store_fixed(torques, i, molecule.torque)
        clearance = clearance_at(state, molecule.position) if state.setup.meshed else math.inf
        clearances[i] = (
            0.0 if molecule.face or scale_in(species, molecule.face, molecule.compartment) != 1.0 else clearance
        )
    for i in range(count):
        start, q = load_vec(positions, i), load_quat(orientations, i)
        wrench = _in_body_frame(q, _load(state, load_fixed(forces, i), load_fixed(torques, i)))
        drift, step = _step(state, diffusion, noise, wrench, _load_noise(normals, angular_normals, i))
        displacement, rotation = rotate(q, step.linear), step.angular
        is_free = is_unobstructed(state, start, displacement, clearances[i]) & is_resolved(state, drift)
        is_free &= dot(rotation, rotation) < SMALL_ROTATION**2
        store_vec(positions, i, start + displacement if is_free else start)
        store_quat(orientations, i, normalized(q * quat_from_small_rotvec(rotation)) if is_free else q)
        due[i] = float_of(is_free - 1)
    for i in range(count):
        molecule = state.molecules[no_vectorize(slots[i])]
        molecule.position, molecule.orientation = load_vec(positions, i), load_quat(orientations, i)
    _update_all_offsets(state, species, slots, count, orientations)


@inlined
def _move_species(state: State, species: Species, slots: list[int], count: int) -> None:
    ids, normals, angular_normals, due = (
        stack_integers(BATCH),
        stack_floats(NOISE),
        stack_floats(NOISE),
        stack_floats(BATCH),
    )
    for i in range(count):
        ids[i] = no_vectorize(state.molecules[slots[i]].id)
    draw_noise(state, TRANSLATION, ids, count, normals)
    draw_noise(state, ROTATION, ids, count, angular_normals)
    _step_in_bulk(state, species, slots, count, normals, angular_normals, due)
    for i in range(count):
        if bits_of(due[i]):
            molecule = state.molecules[slots[i]]
            if molecule.face:
                _trace_on_surface(state, molecule, _load_noise(normals, angular_normals, i))
            else:
                _trace(state, molecule, _load_noise(normals, angular_normals, i))
    if species.rotation_substeps:
        rotate_in_substeps(state, species, slots, ids, count)


@routine
def move_bodies(state: State, start: int, stop: int) -> None:
    """Move the oriented molecules in rows `start` to `stop` by one Brownian step.

    They are processed one species at a time, so that one tensor serves a whole vectorized loop.
    """
    marks, slots = stack_floats(BATCH), stack_integers(BATCH)
    for first in range(start, stop, BATCH):
        molecules = between(state.molecules, first, min(first + BATCH, stop))
        for species in state.species:
            if species.oriented:
                for i in range(len(molecules)):
                    marks[i] = float_of(-((molecules[i].species == species) & (molecules[i].id != GONE)))
                count = compact_negative(marks, len(molecules), slots)
                for i in range(count):
                    slots[i] += first
                _move_species(state, species, slots, count)
