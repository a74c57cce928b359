"""The priority queue of one step's events, as a binary heap.

Events leave it in an order that does not depend on the order in which they were added.
"""

from pyrid_like.engine.jit import append, kernel, resize, routine, swap
from pyrid_like.engine.state import State
from pyrid_like.engine.state.events import Event
from pyrid_like.engine.state.parameters import Rule
from pyrid_like.engine.state.particles import Bead, Bond


@kernel
def _precedes(first: Event, second: Event) -> bool:
    return first.time < second.time or (first.time == second.time and first.tie < second.tie)


@routine
def push(state: State, time: float, tie: int, kind: int, rule: Rule, first: Bead, second: Bead, bond: Bond) -> None:
    """Add an event, with the current versions of its beads or bond. `tie` orders events with equal times."""
    event = append(state.events)
    event.time, event.tie, event.kind, event.rule = time, tie, kind, rule
    event.first, event.second, event.bond = first, second, bond
    event.first_version = bond.version if bond else first.version if first else 0
    event.second_version = second.version if second else 0
    while event.index > 0 and _precedes(event, state.events[(event.index - 1) // 2]):
        swap(event, state.events[(event.index - 1) // 2])
        event = state.events[(event.index - 1) // 2]


@routine
def pop(state: State) -> None:
    """Remove the earliest event, which is `state.events[0]`."""
    events, count = state.events, len(state.events) - 1
    parent = events[0]
    swap(parent, events[count])
    resize(events, count)
    while 2 * parent.index + 1 < count:
        child = events[2 * parent.index + 1]
        if child.index + 1 < count and _precedes(events[child.index + 1], child):
            child = events[child.index + 1]
        if not _precedes(child, parent):
            break
        swap(parent, child)
        parent = child


@kernel
def queue_deferred_molecules(state: State) -> None:
    """Put the molecules that a parallel loop has deferred in the empty queue, which sorts them by id."""
    for deferred in state.deferred:
        molecule = state.molecules[deferred.row]
        push(state, 0.0, molecule.id, 0, state.rules.none, molecule.first_bead, state.beads.none, state.bonds.none)
