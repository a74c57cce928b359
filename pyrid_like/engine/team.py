"""Sharing a loop among threads.

For a block of steps, Python's threads wait here in compiled code and claim chunks of whatever job is open. The main
thread claims chunks too, so a helper that has lost its core delays at most one chunk. Nothing outlives the block, so a
process may fork between runs.
"""

from pyrid_like.engine.jit import (
    atomic_add,
    atomic_read,
    atomic_write,
    inlined,
    invoke,
    kernel,
    resize,
    routine,
    yield_core,
)
from pyrid_like.engine.state import State

CHUNKS = 32
SMALLEST_CHUNK = 512
PATIENCE = 2_000_000  # spins: about a millisecond


@inlined
def _wait(spins: int) -> int:
    if spins > PATIENCE:  # on a busy machine, giving up the core costs far more than a chunk takes
        yield_core()
    return spins + 1


@kernel
def _work(state: State, is_main: bool) -> None:
    """The main thread works from the front and the others from the back, so rows tend to stay in one core's cache."""
    team, done = state.team, 0
    while atomic_read(team, "unclaimed") > 0 and atomic_add(team, "unclaimed", -1) > 0:
        chunk = done if is_main else atomic_add(team, "back", -1) - 1
        invoke(team.job, (state, chunk * team.chunk, min((chunk + 1) * team.chunk, team.length)))
        atomic_add(team, "finished", 1)
        done += 1


@routine
def help_out(state: State) -> None:
    while atomic_read(state.team, "present"):
        _work(state, False)
        yield_core()


@routine
def _share(state: State, job: int, length: int) -> None:
    team = state.team
    team.job, team.length, team.chunk = job, length, max(length // CHUNKS + 1, SMALLEST_CHUNK)
    chunks = (length + team.chunk - 1) // team.chunk
    team.sharing, team.finished, team.back, team.turn = True, 0, chunks, 0
    atomic_write(team, "unclaimed", chunks)
    _work(state, True)
    spins = 0
    while atomic_read(team, "finished") < chunks and atomic_read(team, "present"):  # a helper that fails clears it
        spins = _wait(spins)
    team.sharing = False


@kernel
def share(state: State, job: int, length: int) -> None:
    """Call the routine `job(state, start, stop)` on ranges that cover `length` rows."""
    if state.team.present and length > SMALLEST_CHUNK:
        _share(state, job, length)
    else:
        invoke(job, (state, 0, length))


@inlined
def take_turn(state: State) -> None:
    """Wait until no other thread is between this and `end_turn`. For a batch of sums, that beats atomic adds."""
    team, spins = state.team, 0
    while team.sharing and (atomic_read(team, "turn") or atomic_write(team, "turn", 1)):
        if not atomic_read(team, "present"):  # the one whose turn it was has failed
            return
        spins = _wait(spins)


@inlined
def end_turn(state: State) -> None:
    if state.team.sharing:
        atomic_write(state.team, "turn", 0)


@kernel
def share_deferring(state: State, job: int, length: int) -> None:
    """Likewise, for a job that may `defer` rows. They are then in `state.deferred`, in no fixed order."""
    resize(state.deferred, length)
    state.team.deferred = 0
    share(state, job, length)
    resize(state.deferred, state.team.deferred)


@kernel
def defer(state: State, row: int) -> None:
    state.deferred[atomic_add(state.team, "deferred", 1)].row = row
