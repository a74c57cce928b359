"""The steps of molecules for which orientation cannot matter."""

from pyrid_like.engine.batches import BATCH, fetch_floats, pick
from pyrid_like.engine.dice import TRANSLATION
from pyrid_like.engine.jit import (
    Rows,
    between,
    f32,
    float_of,
    inlined,
    routine,
    scalar,
    stack_doubles,
    stack_floats,
    stack_integers,
)
from pyrid_like.engine.membranes.tracing import barycentric, first_hit
from pyrid_like.engine.membranes.voxels import clearance_in, is_void_between
from pyrid_like.engine.membranes.walking import walk
from pyrid_like.engine.motion.flight import fly
from pyrid_like.engine.motion.scouting import look_ahead, look_around
from pyrid_like.engine.motion.steps import NOISE, arrive, blows_up, draw, is_resolved, is_unobstructed
from pyrid_like.engine.space import in_box, pose_of
from pyrid_like.engine.state import State
from pyrid_like.engine.state.matter import GONE, Molecule
from pyrid_like.engine.vectors import Fixed, Vec, flattened, identity


@inlined
def _free_step(force: Fixed, mobility: float, spread: float, kick: Vec) -> tuple[Vec, Vec]:
    """The drift, and the whole step."""
    drift = force * mobility
    return drift, drift + kick * spread


@inlined
def _step_of(molecule: Molecule, kick: Vec) -> tuple[Vec, Vec]:
    drift, step = _free_step(molecule.force, molecule.species.mobility, molecule.species.spread, kick)
    return drift, flattened(step, molecule.face.normal) if molecule.face else step


@inlined
def _glide(state: State, molecules: Rows[Molecule], kicks: list[f32], voxels: list[int], due: list[f32]) -> None:
    """Take the steps through volumes that plainly meet nothing, as most do. `due` is negative for those that remain."""
    mobilities, spreads, clearances = stack_doubles(BATCH), stack_doubles(BATCH), stack_doubles(BATCH)
    for place in range(len(molecules)):
        species = state.species[scalar(molecules[place].species.index)]
        mobilities[place], spreads[place] = species.mobility, species.spread
        clearances[place] = -1.0 if species.oriented else clearance_in(state, voxels[place])
    for place in range(len(molecules)):
        molecule, clearance = molecules[place], clearances[place]
        drift, step = _free_step(molecule.force, mobilities[place], spreads[place], fetch_floats(kicks, place))
        is_point = (molecule.id != GONE) & (clearance >= 0.0)
        is_plain = is_point & (not molecule.face) & is_resolved(state, drift)
        is_plain &= is_unobstructed(state, molecule.position, step, clearance)
        molecule.position += step * is_plain
        due[place] = float_of(is_plain - is_point)


@inlined
def _slide(state: State, molecule: Molecule, kick: Vec) -> bool:
    """Take a step on a surface if it stays on its face. No branch here depends on chance."""
    (drift, step), start = _step_of(molecule, kick), molecule.position
    weights = barycentric(molecule.face, start + step)
    is_plain = (weights.x > 0.0) & (weights.y > 0.0) & (weights.z > 0.0) & is_resolved(state, drift)
    molecule.position = start + step * is_plain
    return is_plain


@inlined
def _skirt(state: State, molecule: Molecule, kick: Vec) -> bool:
    """Take a step near a membrane if it passes through empty voxels alone."""
    (drift, step), start = _step_of(molecule, kick), molecule.position
    is_plain = in_box(state, start + step) and is_void_between(state, start, start + step) & is_resolved(state, drift)
    molecule.position += step * is_plain
    return is_plain


@inlined
def _trace(state: State, molecule: Molecule, kick: Vec) -> None:
    (drift, step), start = _step_of(molecule, kick), molecule.position
    if blows_up(state, molecule, drift):
        return
    if molecule.face:
        arrive(state, molecule, walk(state, pose_of(molecule), step, identity(), False))
    elif state.setup.meshed and in_box(state, start + step) and not first_hit(state, start, step).face:
        molecule.position += step  # most that are near a membrane still miss it
    else:
        arrive(state, molecule, fly(state, pose_of(molecule), step, identity()))


@routine
def move_points(state: State, start: int, stop: int) -> None:
    kicks, due, places, voxels = stack_floats(NOISE), stack_floats(BATCH), stack_integers(BATCH), stack_integers(BATCH)
    for first in range(start, stop, BATCH):
        molecules = between(state.molecules, first, min(first + BATCH, stop))
        if state.setup.meshed:
            look_around(state, molecules, voxels)
        for place in range(len(molecules)):
            places[place] = molecules[place].id
        draw(state, TRANSLATION, places, len(molecules), kicks)
        _glide(state, molecules, kicks, voxels, due)
        for other in range(pick(due, len(molecules), places) if state.setup.meshed else 0):
            molecule, kick = molecules[places[other]], fetch_floats(kicks, places[other])
            is_done = _slide(state, molecule, kick) if molecule.face else _skirt(state, molecule, kick)
            due[places[other]] = float_of(is_done - 1)
        count = pick(due, len(molecules), places)
        if state.setup.meshed:
            look_ahead(state, molecules, places, count, kicks, voxels)
        for other in range(count):
            _trace(state, molecules[places[other]], fetch_floats(kicks, places[other]))
