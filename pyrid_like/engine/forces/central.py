"""Forces along the line between two beads, which pair and bond potentials share, for a batch at a time."""

from pyrid_like.engine.batches import BATCH, VECTORS, fetch, fetch_fixed, stash
from pyrid_like.engine.faults import report
from pyrid_like.engine.forces.potentials import slope_of
from pyrid_like.engine.forces.sums import add_torque, fix_forces, tally_energy, tally_virial
from pyrid_like.engine.jit import inlined, scalar, stack_doubles, stack_integers, value
from pyrid_like.engine.space import nearest_image, position_of
from pyrid_like.engine.state import State
from pyrid_like.engine.state.chemistry import Couple
from pyrid_like.engine.state.matter import Bead
from pyrid_like.engine.state.scratch import BONDS, NO_BOND_POTENTIAL
from pyrid_like.engine.team import end_turn, take_turn
from pyrid_like.engine.vectors import norm


@value
class Links:
    """Scratch space for a batch of pairs of beads, by index."""

    firsts: list[int]
    seconds: list[int]
    couples: list[int]


@inlined
def link(links: Links, place: int, first: Bead, second: Bead, couple: Couple) -> None:
    links.firsts[place], links.seconds[place], links.couples[place] = first.index, second.index, couple.index


@inlined
def ends(state: State, links: Links, place: int) -> tuple[Bead, Bead]:
    return state.beads[scalar(links.firsts[place])], state.beads[links.seconds[place]]


@inlined
def _exert_on_both(state: State, links: Links, count: int, forces: list[float]) -> None:
    """These on the second beads, and their opposites on the first."""
    fixed_forces = stack_integers(VECTORS)
    fix_forces(state, links.firsts, links.seconds, forces, count, fixed_forces)
    take_turn(state)
    for place in range(count):
        (first, second), on_second = ends(state, links, place), fetch_fixed(fixed_forces, place)
        first.molecule.force += -on_second
        second.molecule.force += on_second
    for place in range(count if state.setup.oriented else 0):
        (first, second), force = ends(state, links, place), fetch(forces, place)
        add_torque(state, first, -force)
        add_torque(state, second, force)
    end_turn(state)


@inlined
def push_apart(state: State, kind: int, links: Links, count: int) -> None:
    """Apply the potentials of one kind, PAIRS or BONDS. Every number rounds alike whichever bead comes first."""
    ways, forces, lengths = stack_doubles(VECTORS), stack_doubles(VECTORS), stack_doubles(BATCH)
    strengths, energies = stack_doubles(BATCH), stack_doubles(BATCH)
    for place in range(count):
        first, second = ends(state, links, place)
        stash(ways, place, position_of(state, second) - position_of(state, first))
    for place in range(count):
        stash(ways, place, nearest_image(state, fetch(ways, place)))
        r = lengths[place] = norm(fetch(ways, place))
        strengths[place] = 1.0 / r if r > 0.0 else 1.0  # at r = 0, an infinite force is then a fault
    for place in range(count):
        couple = state.couples[links.couples[place]]
        if kind == BONDS and len(couple.bond_terms) == 0:
            report(state, NO_BOND_POTENTIAL, links.firsts[place], links.seconds[place], 0.0)
        slope = slope_of(state, couple.bond_terms if kind == BONDS else couple.terms, lengths[place])
        strengths[place], energies[place] = strengths[place] * slope.force, slope.energy
    for place in range(count):
        stash(forces, place, fetch(ways, place) * strengths[place])
    _exert_on_both(state, links, count, forces)
    if state.tally.on:
        for place in range(count):
            (first, second), way = ends(state, links, place), fetch(ways, place)
            tally_energy(state, kind, first, 0.5 * energies[place])
            tally_energy(state, kind, second, 0.5 * energies[place])
            tally_virial(state, way + (first.arm - second.arm), fetch(forces, place))
