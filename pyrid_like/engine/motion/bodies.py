"""The steps of rigid bodies, by the 6×6 tensor of their species in the body frame."""

import math

from pyrid_like.engine.batches import (
    BATCH,
    QUATERNIONS,
    VECTORS,
    fetch,
    fetch_fixed,
    fetch_floats,
    fetch_turn,
    pick,
    stash,
    stash_fixed,
    stash_turn,
)
from pyrid_like.engine.dice import ROTATION, TRANSLATION
from pyrid_like.engine.jit import (
    between,
    bits_of,
    f32,
    float_of,
    inlined,
    routine,
    scalar,
    stack_doubles,
    stack_floats,
    stack_integers,
    value,
)
from pyrid_like.engine.membranes.voxels import clearance_at
from pyrid_like.engine.membranes.walking import BOUNCED, force_of_tilt, walk
from pyrid_like.engine.molecules import arm_of, swing_arms
from pyrid_like.engine.motion.flight import fly
from pyrid_like.engine.motion.steps import NOISE, arrive, blows_up, draw, is_resolved, is_unobstructed
from pyrid_like.engine.space import pose_of
from pyrid_like.engine.state import State
from pyrid_like.engine.state.chemistry import Species, Tensor
from pyrid_like.engine.state.matter import GONE, Molecule
from pyrid_like.engine.vectors import (
    SMALL_TURN,
    Fixed,
    Mat,
    Quat,
    Vec,
    along,
    combine,
    dot,
    flattened,
    normalized,
    rotate,
    rotated_tensor,
    shortest_arc,
    small_turn_by,
    turn_by,
    unrotate,
)


@value
class Screw:
    """A shift and a turn; or a force and a torque; or the random numbers for them."""

    linear: Vec
    angular: Vec


@inlined
def _response(tensor: Tensor, cause: Screw) -> Screw:
    shift = tensor.translation @ cause.linear + combine(tensor.coupling, cause.angular)
    return Screw(shift, tensor.coupling @ cause.linear + tensor.rotation @ cause.angular)


@inlined
def _divergence(coupling: Mat) -> Vec:
    """The drift ∇·D of a tensor that turns with the body. It is zero only where the coupling is symmetric."""
    return Vec(coupling.y.z - coupling.z.y, coupling.z.x - coupling.x.z, coupling.x.y - coupling.y.x)


@inlined
def _step(state: State, diffusion: Tensor, noise: Tensor, load: Screw, kicks: Screw) -> tuple[Vec, Screw]:
    """The drift that the force and torque cause, and the whole step. All are in the body frame."""
    mobility = state.setup.dt / state.setup.kT
    drift = _response(diffusion, Screw(load.linear * mobility, load.angular * mobility))
    jolt = _response(noise, kicks)
    shift = drift.linear + jolt.linear + _divergence(diffusion.coupling) * state.setup.dt
    return drift.linear, Screw(shift, drift.angular + jolt.angular)


@inlined
def _load(state: State, force: Fixed, torque: Fixed) -> Screw:
    return Screw(force * (1.0 / state.setup.force_scale), torque * (1.0 / state.setup.torque_scale))


@inlined
def _chance(kicks: list[f32], spins: list[f32], place: int) -> Screw:
    return Screw(fetch_floats(kicks, place), fetch_floats(spins, place))


@inlined
def _in_body_frame(q: Quat, screw: Screw) -> Screw:
    return Screw(unrotate(q, screw.linear), unrotate(q, screw.angular))


@inlined
def _finish_turn(molecule: Molecule, orientation: Quat, turn: Vec) -> None:
    molecule.orientation = normalized(orientation * turn_by(turn))
    swing_arms(molecule)


@routine
def _trace(state: State, molecule: Molecule, kicks: Screw) -> None:
    species, q, load = molecule.species, molecule.orientation, _load(state, molecule.force, molecule.torque)
    drift, step = _step(state, species.diffusion, species.noise, _in_body_frame(q, load), kicks)
    if not blows_up(state, molecule, drift):
        trip = fly(state, pose_of(molecule), rotate(q, step.linear), rotated_tensor(q, species.diffusion.translation))
        arrive(state, molecule, trip)
        turn = step.angular
        if trip.outcome == BOUNCED:  # the wall's push turns a body whose motions are coupled
            turn += species.diffusion.coupling @ unrotate(q, trip.push)
        _finish_turn(molecule, q, turn)


@routine
def _trace_on_surface(state: State, molecule: Molecule, kicks: Screw) -> None:
    """Its z axis follows the interpolated normal, while its center moves in the plane of its face."""
    species, face, q = molecule.species, molecule.face, molecule.orientation
    flat, load = shortest_arc(rotate(q, along(2, 1.0)), face.normal) * q, _load(state, molecule.force, molecule.torque)
    force, diffusion = load.linear + force_of_tilt(face, molecule.position, load.angular), species.surface_diffusion
    load = Screw(unrotate(flat, force), unrotate(q, load.angular))
    drift, step = _step(state, diffusion, species.surface_noise, load, kicks)
    if blows_up(state, molecule, drift):
        swing_arms(molecule)  # `_glide` left out its height
    else:
        way = flattened(rotate(flat, step.linear), face.normal)
        trip = walk(state, pose_of(molecule), way, rotated_tensor(flat, diffusion.translation), True)
        arrive(state, molecule, trip)
        _finish_turn(molecule, trip.pose.orientation, step.angular + diffusion.coupling @ unrotate(flat, trip.push))


@inlined
def _swing_all_arms(state: State, species: Species, slots: list[int], count: int, orientations: list[float]) -> None:
    beads, arms = stack_integers(BATCH), stack_doubles(VECTORS)
    for place in range(count):
        beads[place] = scalar(state.molecules[slots[place]].first_bead.index)
    for part in species.parts:
        for place in range(count):
            stash(arms, place, arm_of(species, part, fetch_turn(orientations, place), False))
        for place in range(count):
            bead = state.beads[scalar(beads[place])]
            bead.arm, beads[place] = fetch(arms, place), bead.next.index


@inlined
def _glide(
    state: State, species: Species, slots: list[int], count: int, kicks: list[f32], spins: list[f32], due: list[f32]
) -> None:
    """Take the steps through volumes that plainly meet nothing, as most do. `due` is negative for those that remain."""
    positions, orientations, clearances = stack_doubles(VECTORS), stack_doubles(QUATERNIONS), stack_doubles(BATCH)
    forces, torques = stack_integers(VECTORS), stack_integers(VECTORS)
    diffusion, noise = species.diffusion, species.noise
    for place in range(count):
        molecule = state.molecules[scalar(slots[place])]
        stash(positions, place, molecule.position)
        stash_turn(orientations, place, molecule.orientation)
        stash_fixed(forces, place, molecule.force)
        stash_fixed(torques, place, molecule.torque)
        clearance = clearance_at(state, molecule.position) if state.setup.meshed else math.inf
        clearances[place] = 0.0 if molecule.face else clearance
    for place in range(count):
        start, q = fetch(positions, place), fetch_turn(orientations, place)
        load = _in_body_frame(q, _load(state, fetch_fixed(forces, place), fetch_fixed(torques, place)))
        drift, step = _step(state, diffusion, noise, load, _chance(kicks, spins, place))
        way, turn = rotate(q, step.linear), step.angular
        is_plain = is_unobstructed(state, start, way, clearances[place]) & is_resolved(state, drift)
        is_plain &= dot(turn, turn) < SMALL_TURN**2
        stash(positions, place, start + way if is_plain else start)
        stash_turn(orientations, place, normalized(q * small_turn_by(turn)) if is_plain else q)
        due[place] = float_of(is_plain - 1)
    for place in range(count):
        molecule = state.molecules[scalar(slots[place])]
        molecule.position, molecule.orientation = fetch(positions, place), fetch_turn(orientations, place)
    _swing_all_arms(state, species, slots, count, orientations)


@inlined
def _move_alike(state: State, species: Species, slots: list[int], count: int) -> None:
    ids, kicks, spins, due = stack_integers(BATCH), stack_floats(NOISE), stack_floats(NOISE), stack_floats(BATCH)
    for place in range(count):
        ids[place] = scalar(state.molecules[slots[place]].id)
    draw(state, TRANSLATION, ids, count, kicks)
    draw(state, ROTATION, ids, count, spins)
    _glide(state, species, slots, count, kicks, spins, due)
    for place in range(count):
        if bits_of(due[place]):
            molecule = state.molecules[slots[place]]
            if molecule.face:
                _trace_on_surface(state, molecule, _chance(kicks, spins, place))
            else:
                _trace(state, molecule, _chance(kicks, spins, place))


@routine
def move_bodies(state: State, start: int, stop: int) -> None:
    """A species at a time, so that one tensor serves a whole loop of vector instructions."""
    marks, slots = stack_floats(BATCH), stack_integers(BATCH)
    for first in range(start, stop, BATCH):
        molecules = between(state.molecules, first, min(first + BATCH, stop))
        for species in state.species:
            if species.oriented:
                for place in range(len(molecules)):
                    marks[place] = float_of(-((molecules[place].species == species) & (molecules[place].id != GONE)))
                count = pick(marks, len(molecules), slots)
                for place in range(count):
                    slots[place] += first
                _move_alike(state, species, slots, count)
