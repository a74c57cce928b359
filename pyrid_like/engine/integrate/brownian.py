"""The Brownian dynamics step: Δ = D·F·dt/kT + √(2·D·dt)·ξ, with the 6×6 diffusion tensor D in the body frame."""

from pyrid_like.engine.integrate.brownian_point import move_points
from pyrid_like.engine.integrate.brownian_rigid import move_bodies
from pyrid_like.engine.integrate.open_walls import remove_deferred
from pyrid_like.engine.jit import handle_of, routine
from pyrid_like.engine.state import State
from pyrid_like.engine.thread_pool import parallel_for_with_deferrals


@routine
def _move(state: State, start: int, stop: int) -> None:
    if state.setup.points:
        move_points(state, start, stop)
    if state.setup.oriented:
        move_bodies(state, start, stop)


@routine
def move_molecules(state: State) -> None:
    """Move every molecule by one Brownian step, and remove those that leave through an open wall."""
    parallel_for_with_deferrals(state, handle_of(_move), len(state.molecules))
    if len(state.deferred):
        remove_deferred(state)
