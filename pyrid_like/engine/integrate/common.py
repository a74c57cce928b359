"""Parts shared by the point and rigid-body integrators: noise, the stability check, and applying a traced step."""

from pyrid_like.engine.box import in_box
from pyrid_like.engine.jit import atomic_add, bits_of, f32, float_of, inlined
from pyrid_like.engine.linalg import Vec, dot, norm
from pyrid_like.engine.mesh.tracing import ABSORBED, FAILED, TraceResult
from pyrid_like.engine.rng import gaussian_pair, philox
from pyrid_like.engine.simd import COLUMN
from pyrid_like.engine.state import State
from pyrid_like.engine.state.control import DRIFT_TOO_LONG
from pyrid_like.engine.state.particles import Molecule
from pyrid_like.engine.status import report_fault
from pyrid_like.engine.thread_pool import defer

NOISE = 4 * COLUMN


@inlined
def draw_noise(state: State, purpose: int, ids: list[int], count: int, noise: list[f32]) -> None:
    """Fill `noise` with three standard normal numbers per molecule, keyed by step and id, in two vectorized loops."""
    key, step = state.setup.key ^ purpose, state.counters.step
    for i in range(count):
        a, b, c, d = philox(key, step, ids[i])
        noise[i], noise[COLUMN + i] = float_of(a), float_of(b)
        noise[2 * COLUMN + i], noise[3 * COLUMN + i] = float_of(c), float_of(d)
    for i in range(count):
        noise[i], noise[COLUMN + i] = gaussian_pair(bits_of(noise[i]), bits_of(noise[COLUMN + i]))
        third = gaussian_pair(bits_of(noise[2 * COLUMN + i]), bits_of(noise[3 * COLUMN + i]))
        noise[2 * COLUMN + i] = third[0]


@inlined
def is_resolved(state: State, drift: Vec) -> bool:
    """Return whether a drift is short enough for the integration to be stable."""
    return dot(drift, drift) < state.setup.longest_drift**2


@inlined
def report_if_unstable(state: State, molecule: Molecule, drift: Vec) -> bool:
    """Report a fault if a molecule's drift is too long, and return whether it is."""
    if is_resolved(state, drift):
        return False
    report_fault(state, DRIFT_TOO_LONG, molecule.id, molecule.species.index, norm(drift))
    return True


@inlined
def is_unobstructed(state: State, start: Vec, step: Vec, clearance: float) -> bool:
    """Return whether a step ends inside the box and is shorter than the clearance from all membranes."""
    return in_box(state, start + step) & (clearance * clearance > dot(step, step))


@inlined
def note_reflection(state: State, molecule: Molecule, step: Vec) -> None:
    """Keep a step that was reflected in a volume, if membranes may react with its molecule."""
    if len(state.last_steps):
        last = state.last_steps[molecule.index]
        last.is_reflected, last.displacement = True, step


@inlined
def apply_step(state: State, molecule: Molecule, traced: TraceResult) -> None:
    """Move a molecule to the end of a traced step.

    A molecule that left the box is deferred for removal. One whose step could not be traced stays where it is.
    """
    if traced.outcome == ABSORBED:
        defer(state, molecule.index)
    elif traced.outcome == FAILED:
        atomic_add(state.counters, "refused_steps", 1)
    else:
        molecule.position, molecule.image, molecule.face = traced.pose.position, traced.pose.image, traced.pose.face
