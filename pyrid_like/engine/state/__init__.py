"""The state of a simulation, declared as tables.

Each `Row` class is one table and each annotation is one numpy column. A `Singleton` is a group of fields that exists
once. A field annotated with a row class holds an index into that table. "None" in the engine's comments means a
negative index, such as `state.beads.none`, which is false in a condition.
"""

from pyrid_like.engine.jit import Table, schema
from pyrid_like.engine.state import control, geometry, neighbors, parameters, particles, sampling, thermo, threads
from pyrid_like.engine.state.events import Event, Logging, LogRow, TrialBead
from pyrid_like.engine.state.paths import Condition, Path, PathStep, Pattern
from pyrid_like.engine.state.requests import Answer, BeadRequest, Candidate
from pyrid_like.engine.state.time_courses import Course, Divisor, Segment, Variation
from pyrid_like.engine.state.transaction import Change, Dependent, LooseEnd, Touched, Transaction, Visit
from pyrid_like.engine.state.zones import Border, Zone


@schema
class State:
    """All tables of one simulation. Most kernels take it as their first argument."""

    box: geometry.Box
    shapes: Table[geometry.Shape]
    faces: Table[geometry.Face]
    cuts: Table[geometry.Cut]
    walls: Table[geometry.Wall]
    compartments: Table[geometry.Compartment]
    voxel_faces: Table[geometry.VoxelFace]
    voxels: Table[geometry.Voxel]
    voxel_grid: geometry.VoxelGrid
    mask_entries: Table[geometry.MaskEntry]
    region_filters: Table[geometry.RegionFilter]
    sampling_elements: Table[geometry.SamplingElement]
    sampling_domains: Table[geometry.SamplingDomain]

    setup: parameters.Setup
    species: Table[parameters.Species]
    boundaries: Table[parameters.Boundary]
    patches: Table[parameters.Patch]
    zones: Table[Zone]
    borders: Table[Border]
    parts: Table[parameters.SpeciesBead]
    types: Table[parameters.BeadType]
    search_ranges: Table[parameters.SearchRange]
    type_pairs: Table[parameters.TypePair]
    terms: Table[parameters.PotentialTerm]
    numbers: Table[parameters.Number]
    angle_types: Table[parameters.AngleType]
    external_potentials: Table[parameters.ExternalPotential]
    reactants: Table[parameters.Reactant]
    emissions: Table[parameters.Emission]
    segments: Table[Segment]
    courses: Table[Course]
    divisors: Table[Divisor]
    variations: Table[Variation]
    path_steps: Table[PathStep]
    paths: Table[Path]
    conditions: Table[Condition]
    patterns: Table[Pattern]
    rules: Table[parameters.Rule]
    choices: Table[parameters.Choice]
    sources: Table[parameters.Source]
    baths: Table[parameters.Bath]
    watched: Table[parameters.TopologyType]

    counters: particles.Counters
    molecules: Table[particles.Molecule]
    beads: Table[particles.Bead]
    bonds: Table[particles.Bond]
    topologies: Table[particles.Topology]
    neighbor_entries: Table[particles.NeighborEntry]

    grid: neighbors.CellGrid
    cells: Table[neighbors.Cell]
    levels: Table[neighbors.Level]
    sort_items: Table[neighbors.SortItem]
    pairs: Table[neighbors.Pair]
    encounters: Table[neighbors.Encounter]
    search_hits: Table[neighbors.SearchHit]
    search_results: Table[neighbors.SearchResult]
    bin_grids: Table[parameters.BinGrid]
    probes: Table[parameters.Probe]
    bins: Table[neighbors.Bin]
    bin_entries: Table[neighbors.BinEntry]
    last_steps: Table[particles.LastStep]
    deferred: Table[threads.Deferred]
    events: Table[Event]
    changes: Table[Change]
    transaction: Transaction
    touched: Table[Touched]
    dependents: Table[Dependent]
    loose_ends: Table[LooseEnd]
    visits: Table[Visit]
    trial_beads: Table[TrialBead]
    candidates: Table[Candidate]
    requests: Table[BeadRequest]
    thermo_sums: thermo.ThermoSums
    energy_bins: Table[thermo.EnergyBin]
    barostat: parameters.Barostat
    fault: control.Fault
    answer: Answer
    stages: Table[control.Stage]
    thread_pool: threads.ThreadPool
    log: Table[LogRow]
    logging: Logging
    samplers: Table[sampling.Sampler]
    sample_words: Table[sampling.SampleWord]
    bond_bins: Table[sampling.BondBin]
