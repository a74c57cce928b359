"""Fetching the faces and voxels that a batch of steps will need, so that their cache misses overlap."""

from pyrid_like.engine.batches import BATCH, CACHED, fetch_floats
from pyrid_like.engine.jit import Rows, f32, inlined, prefetch, stack_integers
from pyrid_like.engine.membranes.voxels import voxel_of
from pyrid_like.engine.state import State
from pyrid_like.engine.state.matter import Molecule
from pyrid_like.engine.state.space import Voxel


@inlined
def look_around(state: State, molecules: Rows[Molecule], voxels: list[int]) -> None:
    """Find each molecule's voxel, and have it fetched while the noise is drawn."""
    for place in range(len(molecules)):
        molecule = molecules[place]
        if molecule.face:
            voxels[place] = 0
            prefetch(molecule.face, "corner")
            prefetch(molecule.face, "normal")
            prefetch(molecule.face, "gradients")
        else:
            voxels[place] = voxel_of(state, molecule.position).index
            prefetch(state.voxels[voxels[place]], "room")


@inlined
def _expect_faces(voxel: Voxel) -> None:
    for entry in voxel.entries:
        prefetch(entry.face, "normal")
        prefetch(entry.face, "corner")


@inlined
def look_ahead(
    state: State, molecules: Rows[Molecule], places: list[int], count: int, kicks: list[f32], voxels: list[int]
) -> None:
    """Have what tracing will need fetched for all these molecules at once, one level of references at a time."""
    ends = stack_integers(BATCH)
    for other in range(count):
        place = places[other]
        molecule, ends[other] = molecules[place], 0
        if molecule.face:
            prefetch(molecule, "image")
            prefetch(molecule, "orientation")
            prefetch(molecule, "compartment")
        else:
            end = molecule.position + fetch_floats(kicks, place) * molecule.species.spread
            ends[other] = voxel_of(state, end).index
            prefetch(state.voxels[voxels[place]], "entries")
            prefetch(state.voxels[ends[other]], "entries")
    for other in range(count):
        prefetch(state.voxels[voxels[places[other]]].entries[0], "face")
        prefetch(state.voxels[ends[other]].entries[0], "face")
    for other in range(count if len(state.faces) > CACHED else 0):
        _expect_faces(state.voxels[voxels[places[other]]])
        _expect_faces(state.voxels[ends[other]])
