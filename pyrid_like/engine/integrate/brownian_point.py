"""Brownian dynamics of molecules whose orientation does not matter.

Fast paths finish the steps that cannot hit anything, and only the rest are traced. The voxels and faces that a batch
will need are prefetched, so that their cache misses overlap.
"""

from pyrid_like.engine.box import clamped, images_of, in_box, pose_of, wrapped
from pyrid_like.engine.integrate.common import (
    NOISE,
    apply_step,
    draw_noise,
    is_resolved,
    is_unobstructed,
    note_reflection,
    report_if_unstable,
)
from pyrid_like.engine.jit import (
    Rows,
    between,
    f32,
    float_of,
    inlined,
    no_vectorize,
    prefetch,
    routine,
    stack_doubles,
    stack_floats,
    stack_integers,
)
from pyrid_like.engine.linalg import Fixed, Vec, identity, project_on_plane
from pyrid_like.engine.mesh.ray_cast import barycentric, cast_ray
from pyrid_like.engine.mesh.surface_step import Walker, trace_surface_diffusion
from pyrid_like.engine.mesh.tracing import REFLECTED, reflection
from pyrid_like.engine.mesh.volume_step import trace_volume_step
from pyrid_like.engine.mesh.voxel_traversal import clearance_in, is_empty_between, voxel_of
from pyrid_like.engine.mesh.zones import scale_in
from pyrid_like.engine.rng import TRANSLATION
from pyrid_like.engine.simd import BATCH, PREFETCH_THRESHOLD, compact_negative, load_vec32
from pyrid_like.engine.state import State
from pyrid_like.engine.state.geometry import Voxel
from pyrid_like.engine.state.particles import GONE, Molecule, Pose


@inlined
def _prefetch_voxels(state: State, molecules: Rows[Molecule], voxels: list[int]) -> None:
    """Find each molecule's voxel, and prefetch that voxel or the molecule's face while the noise is drawn."""
    for i in range(len(molecules)):
        molecule = molecules[i]
        if molecule.face:
            voxels[i] = 0
            prefetch(molecule.face, "corner")
            prefetch(molecule.face, "normal")
            prefetch(molecule.face, "gradients")
        else:
            voxels[i] = voxel_of(state, molecule.position).index
            prefetch(state.voxels[voxels[i]], "room")


@inlined
def _prefetch_faces(voxel: Voxel) -> None:
    for entry in voxel.faces:
        prefetch(entry.face, "normal")
        prefetch(entry.face, "corner")


@inlined
def _prefetch_for_ray_casts(
    state: State, molecules: Rows[Molecule], indices: list[int], count: int, noise: list[f32], voxels: list[int]
) -> None:
    """Prefetch the data needed to trace these molecules, one level of indirection per pass."""
    ends = stack_integers(BATCH)
    for j in range(count):
        i = indices[j]
        molecule, ends[j] = molecules[i], 0
        if molecule.face:
            prefetch(molecule, "image")
            prefetch(molecule, "orientation")
            prefetch(molecule, "compartment")
        else:
            end = molecule.position + load_vec32(noise, i) * molecule.species.spread
            ends[j] = voxel_of(state, end).index
            prefetch(state.voxels[voxels[i]], "faces")
            prefetch(state.voxels[ends[j]], "faces")
    for j in range(count):
        prefetch(state.voxels[voxels[indices[j]]].faces[0], "face")
        prefetch(state.voxels[ends[j]].faces[0], "face")
    for j in range(count if len(state.faces) > PREFETCH_THRESHOLD else 0):
        _prefetch_faces(state.voxels[voxels[indices[j]]])
        _prefetch_faces(state.voxels[ends[j]])


@inlined
def _free_step(force: Fixed, mobility: float, spread: float, noise: Vec) -> tuple[Vec, Vec]:
    """Return the drift and the total displacement."""
    drift = force * mobility
    return drift, drift + noise * spread


@inlined
def _step_of(molecule: Molecule, noise: Vec) -> tuple[Vec, Vec]:
    species = molecule.species
    scale = scale_in(species, molecule.face, molecule.compartment)
    drift, step = _free_step(molecule.force, species.mobility * (scale * scale), species.spread * scale, noise)
    return drift, project_on_plane(step, molecule.face.normal) if molecule.face else step


@inlined
def _step_in_bulk(state: State, molecules: Rows[Molecule], noise: list[f32], voxels: list[int], due: list[f32]) -> None:
    """Take the steps in a volume that cannot hit anything, which most are.

    `due[i]` is set to a negative number for each molecule that still has to move, which an immobile one does not.
    """
    mobilities, spreads, clearances = stack_doubles(BATCH), stack_doubles(BATCH), stack_doubles(BATCH)
    for i in range(len(molecules)):
        species = state.species[no_vectorize(molecules[i].species.index)]
        mobilities[i], spreads[i] = species.mobility, species.spread
        is_skipped = species.oriented | (species.spread == 0.0)
        clearances[i] = -1.0 if is_skipped else clearance_in(state, voxels[i])
    for i in range(len(molecules) if state.setup.zoned else 0):
        molecule = molecules[i]
        scale = scale_in(molecule.species, molecule.face, molecule.compartment) if molecule.id != GONE else 1.0
        mobilities[i], spreads[i] = mobilities[i] * (scale * scale), spreads[i] * scale
    for i in range(len(molecules)):
        molecule, clearance = molecules[i], clearances[i]
        drift, step = _free_step(molecule.force, mobilities[i], spreads[i], load_vec32(noise, i))
        is_point = (molecule.id != GONE) & (clearance >= 0.0)
        is_free = is_point & (not molecule.face) & is_resolved(state, drift)
        is_free &= is_unobstructed(state, molecule.position, step, clearance)
        molecule.position += step * is_free
        due[i] = float_of(is_free - is_point)


@inlined
def _step_within_face(state: State, molecule: Molecule, noise: Vec) -> bool:
    """Take a surface step if it stays on its face, and return whether it did. No branch depends on the noise."""
    (drift, step), start = _step_of(molecule, noise), molecule.position
    weights = barycentric(molecule.face, start + step)
    is_free = (weights.x > 0.0) & (weights.y > 0.0) & (weights.z > 0.0) & is_resolved(state, drift)
    molecule.position = start + step * is_free
    return is_free


@inlined
def _step_through_empty_voxels(state: State, molecule: Molecule, noise: Vec) -> bool:
    """Take a step near a membrane if it passes only through empty voxels, and return whether it did."""
    (drift, step), start = _step_of(molecule, noise), molecule.position
    is_free = in_box(state, start + step) and is_empty_between(state, start, start + step) & is_resolved(state, drift)
    molecule.position += step * is_free
    return is_free


@inlined
def _trace_in_volume(state: State, molecule: Molecule, step: Vec) -> None:
    end, box = molecule.position + step, state.box
    if not state.setup.meshed and min(box.period.x, box.period.y, box.period.z) > 0.0:  # nothing reflects
        molecule.position = clamped(wrapped(state, end), box.lower, box.upper)
        molecule.image += images_of(state, end)
        return
    start, rest = pose_of(molecule), step
    is_cast = state.setup.meshed and in_box(state, end)
    if is_cast:
        hit = cast_ray(state, start.position, step)
        if not hit.face:  # most steps near a membrane still miss it
            molecule.position = end
            return
        start = Pose(start.position + step * hit.time, start.image, start.orientation, start.face, start.compartment)
        rest = step * (1.0 - hit.time)
        rest += reflection(rest, hit.face.normal, identity())
    traced = trace_volume_step(state, start, rest, identity())
    if is_cast or traced.outcome == REFLECTED:
        note_reflection(state, molecule, step)
    apply_step(state, molecule, traced)


@inlined
def _trace(state: State, molecule: Molecule, noise: Vec) -> None:
    drift, step = _step_of(molecule, noise)
    if report_if_unstable(state, molecule, drift):
        return
    if molecule.face:
        walker = Walker(molecule.species, molecule.id, 1.0)
        apply_step(state, molecule, trace_surface_diffusion(state, pose_of(molecule), step, identity(), False, walker))
    else:
        _trace_in_volume(state, molecule, step)


@routine
def move_points(state: State, start: int, stop: int) -> None:
    """Move the non-oriented molecules in rows `start` to `stop` by one Brownian step."""
    noise, due, indices, voxels = stack_floats(NOISE), stack_floats(BATCH), stack_integers(BATCH), stack_integers(BATCH)
    for first in range(start, stop, BATCH):
        molecules = between(state.molecules, first, min(first + BATCH, stop))
        if state.setup.meshed:
            _prefetch_voxels(state, molecules, voxels)
        for i in range(len(molecules)):
            indices[i] = molecules[i].id
        draw_noise(state, TRANSLATION, indices, len(molecules), noise)
        _step_in_bulk(state, molecules, noise, voxels, due)
        for j in range(compact_negative(due, len(molecules), indices) if state.setup.meshed else 0):
            molecule, own_noise = molecules[indices[j]], load_vec32(noise, indices[j])
            is_done = (
                _step_within_face(state, molecule, own_noise)
                if molecule.face
                else _step_through_empty_voxels(state, molecule, own_noise)
            )
            due[indices[j]] = float_of(is_done - 1)
        count = compact_negative(due, len(molecules), indices)
        if state.setup.meshed:
            _prefetch_for_ray_casts(state, molecules, indices, count, noise, voxels)
        for j in range(count):
            _trace(state, molecules[indices[j]], load_vec32(noise, indices[j]))
