"""Absorption at open walls, also of the molecules that touch one between the two ends of their step.

A Brownian path between the distances x₀ and x₁ from a wall has touched it with the probability exp(−x₀·x₁/(D·dt)).
Without this test, the wall would act as if it were 0.58·√(2·D·dt) farther out. A bath already supplies only the
molecules that end their step inside, so a species that has a bath there is not tested. Nor is one that reactions make
from it: if the wall lay at different places for the two, their sum would fall below the bath's concentration.
"""

import math

from pyrid_like.engine.box import is_permitted, pose_of
from pyrid_like.engine.jit import alive, between, handle_of, kernel, routine
from pyrid_like.engine.linalg import along, dot, project_on_plane
from pyrid_like.engine.mesh.last_step import diffusivity_along, start_of
from pyrid_like.engine.mesh.tracing import ABSORBED
from pyrid_like.engine.mesh.volume_step import trace_step
from pyrid_like.engine.particles.transaction import begin, commit, remove
from pyrid_like.engine.reactions.event_queue import pop, queue_deferred_molecules
from pyrid_like.engine.rng import OPEN_WALL, hash_combine, keyed_uniform
from pyrid_like.engine.state import State
from pyrid_like.engine.state.geometry import OPEN
from pyrid_like.engine.state.particles import Molecule
from pyrid_like.engine.thread_pool import defer, parallel_for_with_deferrals

NEGLIGIBLE = 20.0  # x₀·x₁/(D·dt) from which no random number is drawn
OVERSHOOT = 1.5  # of the distance to the wall, for the test that no membrane is in the way


@routine
def remove_deferred(state: State) -> None:
    """Remove the molecules that a parallel loop has deferred."""
    queue_deferred_molecules(state)
    while len(state.events):
        molecule = state.events[0].first.molecule
        pop(state)
        begin(state, False)
        remove(state, molecule)
        commit(state, state.counters.now)


@kernel
def _has_bath(state: State, molecule: Molecule, wall: int) -> bool:
    for bath in state.baths:
        if bath.species == molecule.species and bath.wall == wall and bath.concentration > 0.0:
            if len(bath.domain.elements):
                if molecule.face and bath.domain.elements[0].face.compartment == molecule.compartment:
                    return True
            elif not molecule.face and is_permitted(bath.region_filter, pose_of(molecule)):
                return True
    return False


@routine
def _touches(state: State, molecule: Molecule, wall: int, before: float, after: float) -> bool:
    """Draw whether a molecule touched a wall, given its distances from it at the two ends of the step."""
    outward = along(wall // 2, 2.0 * (wall % 2) - 1.0)
    variance = diffusivity_along(molecule.species, start_of(state, molecule), outward) * state.setup.dt
    draw = keyed_uniform(state, OPEN_WALL, state.counters.step, hash_combine(molecule.id, wall))
    if not before * after < -variance * math.log(draw) or _has_bath(state, molecule, wall):
        return False
    if not state.setup.meshed:
        return True
    way = project_on_plane(outward, molecule.face.normal) if molecule.face else outward
    distance = OVERSHOOT * after + state.voxel_grid.tolerance
    return trace_step(state, pose_of(molecule), way * (distance / dot(way, outward))).outcome == ABSORBED


@routine
def _find_touching(state: State, start: int, stop: int) -> None:
    box = state.box
    for molecule in between(state.molecules, start, stop):
        if not alive(molecule) or molecule.species.follows_bath:
            continue
        origin, limit = (
            state.last_steps[molecule.index].position,
            NEGLIGIBLE * molecule.species.fastest * state.setup.dt,
        )
        for wall in range(6):
            axis = wall // 2
            level = (box.upper if wall % 2 else box.lower)[axis]
            before, after = abs(origin[axis] - level), abs(molecule.position[axis] - level)
            if box.boundary[axis] == OPEN and before * after < limit and _touches(state, molecule, wall, before, after):
                defer(state, molecule.index)
                break


@routine
def absorb_unseen(state: State) -> None:
    """Remove the molecules that touched an open wall although their step ended inside the box."""
    parallel_for_with_deferrals(state, handle_of(_find_touching), len(state.molecules))
    if len(state.deferred):
        remove_deferred(state)
