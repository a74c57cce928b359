"""One step of overdamped motion: Δ = D·F·dt/kT + √(2·D·dt)·ξ, with the 6×6 tensor D in the body frame."""

from pyrid_like.engine.heap import pop, push
from pyrid_like.engine.jit import handle_of, routine
from pyrid_like.engine.journal import begin, commit, remove
from pyrid_like.engine.motion.bodies import move_bodies
from pyrid_like.engine.motion.points import move_points
from pyrid_like.engine.state import State
from pyrid_like.engine.team import share_deferring


@routine
def _move(state: State, start: int, stop: int) -> None:
    if state.setup.points:
        move_points(state, start, stop)
    if state.setup.oriented:
        move_bodies(state, start, stop)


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
