"""What the steps of points and of rigid bodies share."""

from pyrid_like.engine.batches import COLUMN
from pyrid_like.engine.dice import gaussian_pair, philox
from pyrid_like.engine.faults import report
from pyrid_like.engine.jit import atomic_add, bits_of, f32, float_of, inlined
from pyrid_like.engine.membranes.walking import LEFT, STUCK, Trip
from pyrid_like.engine.space import in_box
from pyrid_like.engine.state import State
from pyrid_like.engine.state.matter import Molecule
from pyrid_like.engine.state.scratch import DRIFT_TOO_LONG
from pyrid_like.engine.team import defer
from pyrid_like.engine.vectors import Vec, dot, norm

NOISE = 4 * COLUMN


@inlined
def draw(state: State, purpose: int, ids: list[int], count: int, noise: list[f32]) -> None:
    """Three Gaussian numbers for each molecule, in two short loops that use vector instructions."""
    key, step = state.setup.key ^ purpose, state.clock.step
    for place in range(count):
        a, b, c, d = philox(key, step, ids[place])
        noise[place], noise[COLUMN + place] = float_of(a), float_of(b)
        noise[2 * COLUMN + place], noise[3 * COLUMN + place] = float_of(c), float_of(d)
    for place in range(count):
        noise[place], noise[COLUMN + place] = gaussian_pair(bits_of(noise[place]), bits_of(noise[COLUMN + place]))
        third = gaussian_pair(bits_of(noise[2 * COLUMN + place]), bits_of(noise[3 * COLUMN + place]))
        noise[2 * COLUMN + place] = third[0]


@inlined
def is_resolved(state: State, drift: Vec) -> bool:
    return dot(drift, drift) < state.setup.longest_drift**2


@inlined
def blows_up(state: State, molecule: Molecule, drift: Vec) -> bool:
    if is_resolved(state, drift):
        return False
    report(state, DRIFT_TOO_LONG, molecule.id, molecule.species.index, norm(drift))
    return True


@inlined
def is_unobstructed(state: State, start: Vec, step: Vec, clearance: float) -> bool:
    return in_box(state, start + step) & (clearance * clearance > dot(step, step))


@inlined
def arrive(state: State, molecule: Molecule, trip: Trip) -> None:
    """One that has left the box is deferred."""
    if trip.outcome == LEFT:
        defer(state, molecule.index)
    elif trip.outcome == STUCK:
        atomic_add(state.clock, "refused_steps", 1)
    else:
        molecule.position, molecule.image, molecule.face = trip.pose.position, trip.pose.image, trip.pose.face
