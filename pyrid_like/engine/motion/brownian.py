"""One step of overdamped motion: Δ = D·F·dt/kT + √(2·D·dt)·ξ, with the 6×6 tensor D in the body frame."""

from pyrid_like.engine.batches import BATCH, fetch_floats, pick
from pyrid_like.engine.dice import ROTATION, TRANSLATION, gaussian_pair, philox
from pyrid_like.engine.faults import report
from pyrid_like.engine.heap import pop, push
from pyrid_like.engine.jit import (
    Rows,
    atomic_add,
    between,
    bits_of,
    f32,
    float_of,
    handle_of,
    inlined,
    routine,
    scalar,
    stack_doubles,
    stack_floats,
    stack_integers,
)
from pyrid_like.engine.journal import begin, commit, remove
from pyrid_like.engine.membranes.tracing import barycentric, first_hit
from pyrid_like.engine.membranes.walking import BOUNCED, LEFT, STUCK, Trip, force_of_tilt, walk
from pyrid_like.engine.molecules import swing_arms
from pyrid_like.engine.motion.flight import fly
from pyrid_like.engine.motion.scouting import clearance_in, look_ahead, look_around
from pyrid_like.engine.space import in_box, pose_of
from pyrid_like.engine.state import State
from pyrid_like.engine.state.chemistry import Tensor
from pyrid_like.engine.state.matter import GONE, Molecule
from pyrid_like.engine.state.scratch import DRIFT_TOO_LONG
from pyrid_like.engine.team import defer, share_deferring
from pyrid_like.engine.vectors import (
    Fixed,
    Mat,
    Quat,
    Vec,
    along,
    combine,
    dot,
    flattened,
    identity,
    norm,
    normalized,
    rotate,
    rotated_tensor,
    shortest_arc,
    turn_by,
    unrotate,
)

NOISE = 4 * BATCH


@inlined
def _draw(state: State, purpose: int, start: int, stop: int, noise: list[f32]) -> None:
    """Three Gaussian numbers for each molecule, in two short loops that use vector instructions."""
    key, step = state.setup.key ^ purpose, state.clock.step
    for molecule in between(state.molecules, start, stop):
        a, b, c, d = philox(key, step, molecule.id)
        place = molecule.index - start
        noise[place], noise[BATCH + place] = float_of(a), float_of(b)
        noise[2 * BATCH + place], noise[3 * BATCH + place] = float_of(c), float_of(d)
    for place in range(stop - start):
        noise[place], noise[BATCH + place] = gaussian_pair(bits_of(noise[place]), bits_of(noise[BATCH + place]))
        third = gaussian_pair(bits_of(noise[2 * BATCH + place]), bits_of(noise[3 * BATCH + place]))
        noise[2 * BATCH + place] = third[0]


@inlined
def _response(tensor: Tensor, force: Vec, torque: Vec) -> tuple[Vec, Vec]:
    shift = tensor.translation @ force + combine(tensor.coupling, torque)
    return shift, tensor.coupling @ force + tensor.rotation @ torque


@inlined
def _divergence(coupling: Mat) -> Vec:
    """The drift ∇·D of a tensor that turns with the body. It is zero only where the coupling is symmetric."""
    return Vec(coupling.y.z - coupling.z.y, coupling.z.x - coupling.x.z, coupling.x.y - coupling.y.x)


@inlined
def _is_resolved(state: State, drift: Vec) -> bool:
    return dot(drift, drift) < state.setup.longest_drift**2


@inlined
def _blows_up(state: State, molecule: Molecule, drift: Vec) -> bool:
    if _is_resolved(state, drift):
        return False
    report(state, DRIFT_TOO_LONG, molecule.id, molecule.species.index, norm(drift))
    return True


@inlined
def _is_unobstructed(state: State, start: Vec, step: Vec, clearance: float) -> bool:
    return in_box(state, start + step) & (clearance * clearance > dot(step, step))


@inlined
def _arrive(state: State, molecule: Molecule, trip: Trip) -> None:
    if trip.outcome == LEFT:
        defer(state, molecule.index)
    elif trip.outcome == STUCK:
        atomic_add(state.clock, "refused_steps", 1)
    else:
        molecule.position, molecule.image, molecule.face = trip.pose.position, trip.pose.image, trip.pose.face


@inlined
def _point_step(force: Fixed, mobility: float, spread: float, kick: Vec) -> tuple[Vec, Vec]:
    """The drift and the whole step of a molecule for which orientation cannot matter."""
    drift = force * mobility
    return drift, drift + kick * spread


@inlined
def _step_of(molecule: Molecule, kick: Vec) -> tuple[Vec, Vec]:
    drift, step = _point_step(molecule.force, molecule.species.mobility, molecule.species.spread, kick)
    return drift, flattened(step, molecule.face.normal) if molecule.face else step


@inlined
def _glide(state: State, molecules: Rows[Molecule], kicks: list[f32], voxels: list[int], done: list[f32]) -> None:
    """Take the steps of the points in volumes that plainly meet nothing, as most do. `done` is −1 for the others."""
    mobilities, spreads, clearances = stack_doubles(BATCH), stack_doubles(BATCH), stack_doubles(BATCH)
    for place in range(len(molecules)):
        species = state.species[scalar(molecules[place].species.index)]
        mobilities[place], spreads[place] = species.mobility, species.spread
        clearances[place] = clearance_in(state, voxels[place]) if not species.oriented else 0.0
    for place in range(len(molecules)):
        molecule = molecules[place]
        drift, step = _point_step(molecule.force, mobilities[place], spreads[place], fetch_floats(kicks, place))
        is_plain = _is_unobstructed(state, molecule.position, step, clearances[place]) & (not molecule.face)
        is_plain &= _is_resolved(state, drift) & (molecule.id != GONE)
        molecule.position += step * is_plain
        done[place] = float_of((is_plain | (molecule.id == GONE)) - 1)


@inlined
def _slide(state: State, molecule: Molecule, kick: Vec) -> bool:
    """Take the step of a point on a surface if it stays on its face. No branch here depends on chance."""
    (drift, step), start = _step_of(molecule, kick), molecule.position
    weights = barycentric(molecule.face, start + step)
    is_plain = (weights.x > 0.0) & (weights.y > 0.0) & (weights.z > 0.0) & _is_resolved(state, drift)
    molecule.position = start + step * is_plain
    return is_plain


@inlined
def _move_point(state: State, molecule: Molecule, kick: Vec) -> None:
    drift, step = _step_of(molecule, kick)
    if _blows_up(state, molecule, drift):
        return
    if molecule.face:
        _arrive(state, molecule, walk(state, pose_of(molecule), step, identity(), False))
    elif (
        state.setup.meshed
        and in_box(state, molecule.position + step)
        and not first_hit(state, molecule.position, step).face
    ):
        molecule.position += step  # most that are near a membrane still miss it
    else:
        _arrive(state, molecule, fly(state, pose_of(molecule), step, identity()))


@inlined
def _body_step(
    state: State, molecule: Molecule, diffusion: Tensor, noise: Tensor, force: Vec, torque: Vec, kick: Vec, spin: Vec
) -> tuple[Vec, Vec]:
    """The shift and the turn in the body frame, from the force and torque there."""
    mobility = state.setup.dt / state.setup.kT
    drift, drift_turn = _response(diffusion, force * mobility, torque * mobility)
    shift, turn = _response(noise, kick, spin)
    if _blows_up(state, molecule, drift):
        return shift, turn
    return drift + shift + _divergence(diffusion.coupling) * state.setup.dt, drift_turn + turn


@inlined
def _finish_turn(molecule: Molecule, orientation: Quat, turn: Vec) -> None:
    molecule.orientation = normalized(orientation * turn_by(turn))
    swing_arms(molecule)


@routine
def _move_body(state: State, molecule: Molecule, kick: Vec, spin: Vec, clearance: float) -> None:
    setup, species, q = state.setup, molecule.species, molecule.orientation
    force = unrotate(q, molecule.force * (1.0 / setup.force_scale))
    torque = unrotate(q, molecule.torque * (1.0 / setup.torque_scale))
    shift, turn = _body_step(state, molecule, species.diffusion, species.noise, force, torque, kick, spin)
    step = rotate(q, shift)
    if _is_unobstructed(state, molecule.position, step, clearance):
        molecule.position += step
    else:
        trip = fly(state, pose_of(molecule), step, rotated_tensor(q, species.diffusion.translation))
        _arrive(state, molecule, trip)
        if trip.outcome == BOUNCED:  # the wall's push turns a body whose motions are coupled
            turn += species.diffusion.coupling @ unrotate(q, trip.push)
    _finish_turn(molecule, q, turn)


@routine
def _move_body_on_surface(state: State, molecule: Molecule, kick: Vec, spin: Vec) -> None:
    """Its z axis follows the interpolated normal, while its center moves in the plane of its face."""
    setup, species, face, q = state.setup, molecule.species, molecule.face, molecule.orientation
    flat = shortest_arc(rotate(q, along(2, 1.0)), face.normal) * q
    torque = molecule.torque * (1.0 / setup.torque_scale)
    force = molecule.force * (1.0 / setup.force_scale) + force_of_tilt(face, molecule.position, torque)
    diffusion, noise = species.surface_diffusion, species.surface_noise
    shift, turn = _body_step(state, molecule, diffusion, noise, unrotate(flat, force), unrotate(q, torque), kick, spin)
    step = flattened(rotate(flat, shift), face.normal)
    trip = walk(state, pose_of(molecule), step, rotated_tensor(flat, diffusion.translation), True)
    _arrive(state, molecule, trip)
    _finish_turn(molecule, trip.pose.orientation, turn + diffusion.coupling @ unrotate(flat, trip.push))


@routine
def _move(state: State, start: int, stop: int) -> None:
    kicks, spins, others = stack_floats(NOISE), stack_floats(NOISE), stack_integers(BATCH)
    voxels, done = stack_integers(BATCH), stack_floats(BATCH)
    for first in range(start, stop, BATCH):
        last = min(first + BATCH, stop)
        if state.setup.meshed:
            look_around(state, first, last, voxels)
        _draw(state, TRANSLATION, first, last, kicks)
        if state.setup.oriented:
            _draw(state, ROTATION, first, last, spins)
        _glide(state, between(state.molecules, first, last), kicks, voxels, done)
        for molecule in between(state.molecules, first, last if state.setup.meshed else first):
            if molecule.face and molecule.id != GONE and not molecule.species.oriented:
                place = molecule.index - first
                done[place] = float_of(_slide(state, molecule, fetch_floats(kicks, place)) - 1)
        count = pick(done, last - first, others)
        if state.setup.meshed:
            look_ahead(state, first, others, count, kicks, voxels)
        for other in range(count):
            place = others[other]
            molecule = state.molecules[first + place]
            if not molecule.species.oriented:
                _move_point(state, molecule, fetch_floats(kicks, place))
            elif molecule.face:
                _move_body_on_surface(state, molecule, fetch_floats(kicks, place), fetch_floats(spins, place))
            else:
                _move_body(
                    state,
                    molecule,
                    fetch_floats(kicks, place),
                    fetch_floats(spins, place),
                    clearance_in(state, voxels[place]),
                )


@routine
def _see_off(state: State) -> None:
    """Remove those that crossed an open wall, in the order of their ids."""
    for leaver in state.deferred:
        molecule = state.molecules[leaver.row]
        push(state, 0.0, molecule.id, 0, state.rules.none, molecule.first_bead, state.beads.none, state.bonds.none)
    while len(state.events):
        molecule = state.events[0].first.molecule
        pop(state)
        begin(state, False)
        remove(state, molecule)
        commit(state, state.clock.now)


@routine
def move_molecules(state: State) -> None:
    """Stage."""
    share_deferring(state, handle_of(_move), len(state.molecules))
    if len(state.deferred):
        _see_off(state)
