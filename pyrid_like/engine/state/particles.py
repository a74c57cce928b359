"""Particle data: molecules, beads, bonds and topologies. A checkpoint saves these with the box and the counters."""

from __future__ import annotations

from pyrid_like.engine.jit import PooledRow, Row, Singleton, f32, i32, value
from pyrid_like.engine.linalg import Fixed, Quat, Triple, Vec
from pyrid_like.engine.state.geometry import Face
from pyrid_like.engine.state.parameters import BeadType, Species, SpeciesBead

GONE = -1  # the id of a removed molecule, and the version of a removed bead or bond


@value
class Pose:
    """The position and orientation of a molecule. `image` counts the periodic boundaries that it has crossed."""

    position: Vec
    image: Triple
    orientation: Quat
    face: Face  # none in a volume
    compartment: int  # on a surface, the compartment that the membrane bounds


class Molecule(PooledRow):
    """A rigid molecule: its pose, and the force and torque on it in fixed point."""

    id: int
    species: Species
    position: Vec
    image: Triple
    orientation: Quat
    face: Face
    compartment: i32
    force: Fixed
    torque: Fixed
    first_bead: Bead  # the head of a linked list that continues through `Bead.next`
    topology: Topology  # none if it is unbonded and untyped, or if topologies are not tracked
    mark: int  # the number of the last search of the bond graph that visited it


class LastStep(Row):
    """The latest Brownian step of the molecule in the same row. It is kept only if walls or membranes react."""

    id: int  # of the molecule
    position: Vec  # this and the next two columns are from the start of the step
    image: Triple
    orientation: Quat
    is_reflected: bool
    displacement: Vec  # as it was drawn; valid only if the step was reflected in a volume


class Bead(PooledRow):
    """An interaction site of a molecule. Potentials and reactions act on beads."""

    type: BeadType
    molecule: Molecule
    part: SpeciesBead
    offset: Vec  # from the molecule's position, in the lab frame
    next: Bead  # the next bead of the same molecule
    first_bond: Bond
    degree: i32  # the number of bonds
    entry: NeighborEntry
    version: int  # unique, and renewed on each change; it keys the bead's random numbers and invalidates old events
    next_reaction_time: float  # of its next unimolecular reaction
    sibling_id: int  # the other molecule that came out of the event that made this bead; GONE for none
    birth_time: float  # of that event
    born_balanced: bool  # that event obeyed detailed balance


class Bond(PooledRow):
    """A bond between two beads. It belongs to two linked lists, one for each bead."""

    first: Bead
    second: Bead
    next_of_first: Bond
    next_of_second: Bond
    version: int
    next_reaction_time: float


class Topology(PooledRow):
    """A connected component of the bond graph."""

    type: i32
    size: i32  # the number of molecules
    root: Molecule  # any member
    changed: bool  # it has changed since Python last evaluated its rates
    next_reaction_time: float  # of its next structural reaction, which Python carries out


class NeighborEntry(Row):
    """A bead's entry in the neighbor list.

    A bead gets a new entry when it moves more than half the skin, or is changed. The class is declared here, and not in
    `state.neighbors`, because it and `Bead` refer to each other.
    """

    bead: Bead  # none once the entry is obsolete
    type: BeadType
    packed_position: int  # the bead's current position; see `neighbors.entries.pack_position`
    ref_position: int  # its packed position when the entry was made
    half_skin2: f32  # the square of its type's `half_skin`
    next: NeighborEntry  # the next entry added to the same cell since the last rebuild


class Counters(Singleton):
    """The current step and time, and other running counts."""

    step: int
    now: float  # reaction time at the start of this step; it stands still while reactions are switched off
    end: float  # reaction time at the end of this step
    rng_counter: int  # the position in the sequential stream of the generator
    last_version: int
    next_id: int
    molecules: int
    marks: int  # the number of searches of the bond graph so far
    halt: bool  # return to Python after this step
    refused_steps: int  # displacements that could not be traced
    refused_entries: int  # molecules from a bath that found no room
