# Generated from the schema. Do not edit. To update it, run:
#     python -m pyrid_like.engine.jit.stubs pyrid_like.engine.state:State

import numpy as np

from pyrid_like.engine.jit.storage import ArrayField, ScalarField, SingletonStorage, Storage, TableStorage

class _Box(SingletonStorage):
    lower: ArrayField[np.float64]
    upper: ArrayField[np.float64]
    period: ArrayField[np.float64]
    per_period: ArrayField[np.float64]
    boundary: ArrayField[np.int32]
    cuts: ArrayField[np.int32]

class _Shapes(TableStorage):
    kind: ArrayField[np.int32]
    center: ArrayField[np.float64]
    axis: ArrayField[np.float64]
    radius: ArrayField[np.float64]
    half_length: ArrayField[np.float64]
    sign: ArrayField[np.float64]
    terms: ArrayField[np.int32]

class _Faces(TableStorage):
    corner: ArrayField[np.float64]
    normal: ArrayField[np.float64]
    gradients: ArrayField[np.float64]
    margins: ArrayField[np.float64]
    neighbors: ArrayField[np.int32]
    edges: ArrayField[np.int32]
    corners: ArrayField[np.float64]
    corner_normals: ArrayField[np.float64]
    compartment: ArrayField[np.int32]
    shell: ArrayField[np.int32]
    zone: ArrayField[np.int32]
    patch: ArrayField[np.int32]

class _Cuts(TableStorage):
    face: ArrayField[np.int32]
    edge: ArrayField[np.int32]

class _Walls(TableStorage):
    cuts: ArrayField[np.int32]

class _Compartments(TableStorage):
    number: ArrayField[np.int32]
    lower: ArrayField[np.float64]
    upper: ArrayField[np.float64]
    winding: ArrayField[np.int32]

class _VoxelFaces(TableStorage):
    face: ArrayField[np.int32]

class _Voxels(TableStorage):
    faces: ArrayField[np.int32]
    room: ArrayField[np.uint8]
    compartment: ArrayField[np.int32]

class _VoxelGrid(SingletonStorage):
    lower: ArrayField[np.float64]
    size: ScalarField[float]
    per_size: ScalarField[float]
    counts: ArrayField[np.int32]
    tolerance: ScalarField[float]
    reference: ArrayField[np.float64]

class _MaskEntries(TableStorage):
    allowed: ArrayField[np.bool]

class _RegionFilters(TableStorage):
    compartments: ArrayField[np.int32]
    faces: ArrayField[np.int32]
    patches: ArrayField[np.int32]
    shape: ArrayField[np.int32]

class _SamplingElements(TableStorage):
    face: ArrayField[np.int32]
    edge: ArrayField[np.int32]
    total: ArrayField[np.float64]

class _SamplingDomains(TableStorage):
    lower: ArrayField[np.float64]
    upper: ArrayField[np.float64]
    elements: ArrayField[np.int32]
    measure: ArrayField[np.float64]

class _Setup(SingletonStorage):
    key: ScalarField[int]
    dt: ScalarField[float]
    origin_step: ScalarField[int]
    origin_time: ScalarField[float]
    kT: ScalarField[float]
    force_scale: ScalarField[float]
    torque_scale: ScalarField[float]
    energy_scale: ScalarField[float]
    longest_drift: ScalarField[float]
    max_molecules: ScalarField[int]
    oriented: ScalarField[bool]
    points: ScalarField[bool]
    meshed: ScalarField[bool]
    zoned: ScalarField[bool]
    steep: ScalarField[bool]
    instant: ScalarField[bool]
    labeled: ScalarField[bool]
    angles: ScalarField[bool]
    torsions: ScalarField[bool]

class _Species(TableStorage):
    parts: ArrayField[np.int32]
    simple: ArrayField[np.bool]
    oriented: ArrayField[np.bool]
    height: ArrayField[np.float64]
    mobility: ArrayField[np.float64]
    spread: ArrayField[np.float64]
    diffusion: ArrayField[np.float64]
    noise: ArrayField[np.float64]
    surface_diffusion: ArrayField[np.float64]
    surface_noise: ArrayField[np.float64]
    rotation_substeps: ArrayField[np.int64]
    substep_noise: ArrayField[np.float64]
    wall_reach: ArrayField[np.float64]
    size: ArrayField[np.float64]
    diffusivity: ArrayField[np.float64]
    fastest: ArrayField[np.float64]
    slowest: ArrayField[np.float64]
    zones: ArrayField[np.int32]
    boundaries: ArrayField[np.int32]
    patches: ArrayField[np.int32]
    excess: ArrayField[np.float64]
    follows_bath: ArrayField[np.bool]

class _Boundaries(TableStorage):
    choices: ArrayField[np.int32]
    lower: ArrayField[np.float64]
    upper: ArrayField[np.float64]
    excess: ArrayField[np.float64]

class _Patches(TableStorage):
    boundary: ArrayField[np.int32]

class _Zones(TableStorage):
    scale: ArrayField[np.float64]
    enclosure: ArrayField[np.int32]
    borders: ArrayField[np.int32]

class _Borders(TableStorage):
    zone: ArrayField[np.int32]
    forward: ArrayField[np.float64]
    backward: ArrayField[np.float64]

class _Parts(TableStorage):
    type: ArrayField[np.int32]
    offset: ArrayField[np.float64]

class _Types(TableStorage):
    radius: ArrayField[np.float64]
    valence: ArrayField[np.int64]
    species: ArrayField[np.int32]
    wall_stiffness: ArrayField[np.float64]
    external_potentials: ArrayField[np.int32]
    choices: ArrayField[np.int32]
    rate: ArrayField[np.float64]
    is_local: ArrayField[np.bool]
    instant: ArrayField[np.bool]
    varies: ArrayField[np.bool]
    meets: ArrayField[np.bool]
    type_pairs: ArrayField[np.int32]
    level: ArrayField[np.int32]
    search_ranges: ArrayField[np.int32]
    rms_step: ArrayField[np.float64]
    half_skin: ArrayField[np.float32]
    bin_grid: ArrayField[np.int32]
    step_probes: ArrayField[np.int32]
    event_probes: ArrayField[np.int32]

class _SearchRanges(TableStorage):
    radius: ArrayField[np.float64]
    square: ArrayField[np.float32]
    reach: ArrayField[np.int64]

class _TypePairs(TableStorage):
    terms: ArrayField[np.int32]
    cutoff: ArrayField[np.float64]
    core: ArrayField[np.float64]
    steep: ArrayField[np.bool]
    choices: ArrayField[np.int32]
    reach: ArrayField[np.float64]
    direct: ArrayField[np.bool]
    searches: ArrayField[np.bool]
    listed: ArrayField[np.float32]
    bond_terms: ArrayField[np.int32]
    bond_limit: ArrayField[np.float64]
    excludes: ArrayField[np.bool]
    bond_choices: ArrayField[np.int32]
    bond_rate: ArrayField[np.float64]
    bond_instant: ArrayField[np.bool]
    orphan: ArrayField[np.int32]

class _Terms(TableStorage):
    kind: ArrayField[np.int32]
    strength: ArrayField[np.float64]
    length: ArrayField[np.float64]
    a: ArrayField[np.float64]
    b: ArrayField[np.float64]
    c: ArrayField[np.float64]
    offset: ArrayField[np.float64]
    cutoff: ArrayField[np.float64]
    knots: ArrayField[np.int32]

class _Numbers(TableStorage):
    value: ArrayField[np.float64]

class _AngleTypes(TableStorage):
    key: ArrayField[np.int64]
    terms: ArrayField[np.int32]

class _ExternalPotentials(TableStorage):
    kind: ArrayField[np.int32]
    shape: ArrayField[np.int32]
    strength: ArrayField[np.float64]
    width: ArrayField[np.float64]
    vector: ArrayField[np.float64]
    spacing: ArrayField[np.float64]
    counts: ArrayField[np.int32]
    knots: ArrayField[np.int32]

class _Reactants(TableStorage):
    type: ArrayField[np.int32]
    species: ArrayField[np.int32]
    topology: ArrayField[np.int32]
    free: ArrayField[np.bool]
    side: ArrayField[np.int32]
    fate: ArrayField[np.int32]
    new_type: ArrayField[np.int32]
    new_species: ArrayField[np.int32]
    new_side: ArrayField[np.int32]
    new_topology: ArrayField[np.int32]

class _Emissions(TableStorage):
    species: ArrayField[np.int32]
    count: ArrayField[np.int64]
    side: ArrayField[np.int32]
    via: ArrayField[np.int32]

class _Segments(TableStorage):
    start: ArrayField[np.float64]
    end: ArrayField[np.float64]
    value: ArrayField[np.float64]
    slope: ArrayField[np.float64]
    area_before: ArrayField[np.float64]
    area_after: ArrayField[np.float64]

class _Courses(TableStorage):
    segments: ArrayField[np.int32]
    period: ArrayField[np.float64]
    mean: ArrayField[np.float64]

class _Divisors(TableStorage):
    value: ArrayField[np.float64]

class _Variations(TableStorage):
    course: ArrayField[np.int32]
    first_input: ArrayField[np.int32]
    second_input: ArrayField[np.int32]
    divisors: ArrayField[np.int32]
    points: ArrayField[np.int64]
    gain: ArrayField[np.float64]
    mean: ArrayField[np.float64]
    seed: ArrayField[np.int64]
    of_rule: ArrayField[np.bool]
    of_beads: ArrayField[np.bool]
    of_bonds: ArrayField[np.bool]

class _PathSteps(TableStorage):
    first_type: ArrayField[np.int32]
    end_type: ArrayField[np.int32]
    across_bond: ArrayField[np.bool]

class _Paths(TableStorage):
    steps: ArrayField[np.int32]
    from_molecule: ArrayField[np.bool]
    is_condition: ArrayField[np.bool]

class _Conditions(TableStorage):
    path: ArrayField[np.int32]
    role: ArrayField[np.int32]
    must_exist: ArrayField[np.bool]

class _Patterns(TableStorage):
    paths: ArrayField[np.int32]
    species: ArrayField[np.int32]

class _Rules(TableStorage):
    reactants: ArrayField[np.int32]
    emissions: ArrayField[np.int32]
    layout: ArrayField[np.int32]
    bond: ArrayField[np.int32]
    new_bonds: ArrayField[np.int64]
    growth: ArrayField[np.int64]
    rate: ArrayField[np.float64]
    variation: ArrayField[np.int32]
    is_total: ArrayField[np.bool]
    boundary_side: ArrayField[np.int32]
    other_direction: ArrayField[np.int32]
    is_release: ArrayField[np.bool]
    is_clamp: ArrayField[np.bool]
    drawn_time: ArrayField[np.float64]
    radius: ArrayField[np.float64]
    weight: ArrayField[np.float64]
    conditions: ArrayField[np.int32]
    region_filter: ArrayField[np.int32]
    domain: ArrayField[np.int32]
    loops: ArrayField[np.int64]
    beyond: ArrayField[np.float64]
    balanced: ArrayField[np.bool]
    lowest_energy: ArrayField[np.float64]
    marks_siblings: ArrayField[np.bool]
    sibling_delay: ArrayField[np.float64]
    asks: ArrayField[np.bool]
    fired: ArrayField[np.int64]
    refused: ArrayField[np.int64]
    ambiguous: ArrayField[np.int64]

class _Choices(TableStorage):
    rule: ArrayField[np.int32]

class _Sources(TableStorage):
    rule: ArrayField[np.int32]

class _Baths(TableStorage):
    species: ArrayField[np.int32]
    concentration: ArrayField[np.float64]
    variation: ArrayField[np.int32]
    region_filter: ArrayField[np.int32]
    domain: ArrayField[np.int32]
    wall: ArrayField[np.int32]
    fastest: ArrayField[np.float64]

class _Watched(TableStorage):
    is_watched: ArrayField[np.bool]

class _Counters(SingletonStorage):
    step: ScalarField[int]
    now: ScalarField[float]
    end: ScalarField[float]
    rng_counter: ScalarField[int]
    last_version: ScalarField[int]
    next_id: ScalarField[int]
    molecules: ScalarField[int]
    marks: ScalarField[int]
    halt: ScalarField[bool]
    refused_steps: ScalarField[int]
    refused_entries: ScalarField[int]

class _Molecules(TableStorage):
    next_free: ArrayField[np.int32]
    id: ArrayField[np.int64]
    species: ArrayField[np.int32]
    position: ArrayField[np.float64]
    image: ArrayField[np.int32]
    orientation: ArrayField[np.float64]
    face: ArrayField[np.int32]
    compartment: ArrayField[np.int32]
    force: ArrayField[np.int64]
    torque: ArrayField[np.int64]
    first_bead: ArrayField[np.int32]
    topology: ArrayField[np.int32]
    mark: ArrayField[np.int64]

class _Beads(TableStorage):
    next_free: ArrayField[np.int32]
    type: ArrayField[np.int32]
    molecule: ArrayField[np.int32]
    part: ArrayField[np.int32]
    offset: ArrayField[np.float64]
    next: ArrayField[np.int32]
    first_bond: ArrayField[np.int32]
    degree: ArrayField[np.int32]
    entry: ArrayField[np.int32]
    version: ArrayField[np.int64]
    next_reaction_time: ArrayField[np.float64]
    sibling_id: ArrayField[np.int64]
    birth_time: ArrayField[np.float64]
    born_balanced: ArrayField[np.bool]

class _Bonds(TableStorage):
    next_free: ArrayField[np.int32]
    first: ArrayField[np.int32]
    second: ArrayField[np.int32]
    next_of_first: ArrayField[np.int32]
    next_of_second: ArrayField[np.int32]
    version: ArrayField[np.int64]
    next_reaction_time: ArrayField[np.float64]

class _Topologies(TableStorage):
    next_free: ArrayField[np.int32]
    type: ArrayField[np.int32]
    size: ArrayField[np.int32]
    root: ArrayField[np.int32]
    changed: ArrayField[np.bool]
    next_reaction_time: ArrayField[np.float64]

class _NeighborEntries(TableStorage):
    bead: ArrayField[np.int32]
    type: ArrayField[np.int32]
    packed_position: ArrayField[np.int64]
    ref_position: ArrayField[np.int64]
    half_skin2: ArrayField[np.float32]
    next: ArrayField[np.int32]

class _Grid(SingletonStorage):
    origin: ArrayField[np.float64]
    span: ArrayField[np.float64]
    per_length: ArrayField[np.float64]
    scale: ArrayField[np.float32]
    sorted_scale: ArrayField[np.float32]
    rounding: ScalarField[float]
    max_shrink: ScalarField[float]
    sorted: ScalarField[int]
    searched: ScalarField[int]
    expected: ScalarField[int]
    stale: ScalarField[bool]
    skin_factor: ScalarField[float]
    tuning: ScalarField[bool]
    traversal_cost: ScalarField[float]
    finding_cost: ScalarField[float]
    fixed_cost: ScalarField[float]
    elasticity: ScalarField[float]
    sorts: ScalarField[int]

class _Cells(TableStorage):
    start: ArrayField[np.int32]
    added: ArrayField[np.int32]

class _Levels(TableStorage):
    cells: ArrayField[np.int32]
    counts: ArrayField[np.int32]
    folds: ArrayField[np.int32]
    population: ArrayField[np.int64]

class _SortItems(TableStorage):
    bead: ArrayField[np.int32]
    cell: ArrayField[np.int32]
    packed_position: ArrayField[np.int64]

class _Pairs(TableStorage):
    first: ArrayField[np.int32]
    second: ArrayField[np.int32]
    reach: ArrayField[np.float32]
    type_pair: ArrayField[np.int32]

class _Encounters(TableStorage):
    first: ArrayField[np.int32]
    second: ArrayField[np.int32]
    reach: ArrayField[np.float32]

class _SearchHits(TableStorage):
    entry: ArrayField[np.int32]

class _SearchResults(TableStorage):
    near: ArrayField[np.int32]
    is_done: ArrayField[np.bool]

class _BinGrids(TableStorage):
    first: ArrayField[np.int64]
    counts: ArrayField[np.int32]
    folds: ArrayField[np.int32]

class _Probes(TableStorage):
    grid: ArrayField[np.int32]
    radius: ArrayField[np.float64]

class _Bins(TableStorage):
    head: ArrayField[np.int32]

class _BinEntries(TableStorage):
    bead: ArrayField[np.int32]
    version: ArrayField[np.int64]
    packed_position: ArrayField[np.int64]
    next: ArrayField[np.int32]
    bin: ArrayField[np.int32]

class _LastSteps(TableStorage):
    id: ArrayField[np.int64]
    position: ArrayField[np.float64]
    image: ArrayField[np.int32]
    orientation: ArrayField[np.float64]
    is_reflected: ArrayField[np.bool]
    displacement: ArrayField[np.float64]

class _Deferred(TableStorage):
    row: ArrayField[np.int32]

class _Events(TableStorage):
    time: ArrayField[np.float64]
    tie: ArrayField[np.int64]
    kind: ArrayField[np.int32]
    rule: ArrayField[np.int32]
    first: ArrayField[np.int32]
    second: ArrayField[np.int32]
    bond: ArrayField[np.int32]
    first_version: ArrayField[np.int64]
    second_version: ArrayField[np.int64]

class _Changes(TableStorage):
    kind: ArrayField[np.int32]
    molecule: ArrayField[np.int32]
    bead: ArrayField[np.int32]
    bond: ArrayField[np.int32]
    type: ArrayField[np.int32]
    id: ArrayField[np.int64]
    position: ArrayField[np.float64]
    image: ArrayField[np.int32]
    orientation: ArrayField[np.float64]
    face: ArrayField[np.int32]
    compartment: ArrayField[np.int32]

class _Transaction(SingletonStorage):
    tracks_energy: ScalarField[bool]
    energy: ScalarField[int]

class _Touched(TableStorage):
    bead: ArrayField[np.int32]

class _Dependents(TableStorage):
    bead: ArrayField[np.int32]

class _LooseEnds(TableStorage):
    molecule: ArrayField[np.int32]

class _Visits(TableStorage):
    molecule: ArrayField[np.int32]

class _TrialBeads(TableStorage):
    type: ArrayField[np.int32]
    position: ArrayField[np.float64]

class _Candidates(TableStorage):
    species: ArrayField[np.int32]
    position: ArrayField[np.float64]
    image: ArrayField[np.int32]
    orientation: ArrayField[np.float64]
    face: ArrayField[np.int32]
    compartment: ArrayField[np.int32]
    molecule: ArrayField[np.int32]

class _Requests(TableStorage):
    first: ArrayField[np.int32]
    second: ArrayField[np.int32]

class _ThermoSums(SingletonStorage):
    on: ScalarField[bool]
    virial_x: ArrayField[np.int64]
    virial_y: ArrayField[np.int64]
    virial_z: ArrayField[np.int64]
    virial_overflow: ArrayField[np.float64]
    magnitude: ScalarField[float]

class _EnergyBins(TableStorage):
    energy: ArrayField[np.int64]
    overflow: ArrayField[np.float64]

class _Barostat(SingletonStorage):
    pressure: ScalarField[float]
    rate: ScalarField[float]
    stochastic: ScalarField[bool]
    axes: ArrayField[np.float64]
    shortest: ArrayField[np.float64]

class _Fault(SingletonStorage):
    kind: ScalarField[int]
    first: ScalarField[int]
    second: ScalarField[int]
    amount: ScalarField[float]

class _Answer(SingletonStorage):
    value: ScalarField[float]

class _Stages(TableStorage):
    handle: ArrayField[np.int64]
    cycles: ArrayField[np.int64]

class _ThreadPool(SingletonStorage):
    present: ScalarField[int]
    sharing: ScalarField[bool]
    job: ScalarField[int]
    length: ScalarField[int]
    chunk: ScalarField[int]
    unclaimed: ScalarField[int]
    back: ScalarField[int]
    finished: ScalarField[int]
    deferred: ScalarField[int]
    is_locked: ScalarField[int]

class _Log(TableStorage):
    event: ArrayField[np.int64]
    rule: ArrayField[np.int32]
    step: ArrayField[np.int64]
    time: ArrayField[np.float64]
    position: ArrayField[np.float64]
    id: ArrayField[np.int64]

class _Logging(SingletonStorage):
    on: ScalarField[bool]
    events: ScalarField[int]

class _Samplers(TableStorage):
    kind: ArrayField[np.int32]
    region_filter: ArrayField[np.int32]
    first_pattern: ArrayField[np.int64]
    width: ArrayField[np.int64]
    next_word: ArrayField[np.int64]
    next_step: ArrayField[np.int64]
    stop_step: ArrayField[np.int64]
    stride: ArrayField[np.int64]

class _SampleWords(TableStorage):
    value: ArrayField[np.int64]
    real: ArrayField[np.float64]

class _BondBins(TableStorage):
    position: ArrayField[np.int32]

class StateStorage(Storage):
    box: _Box
    shapes: _Shapes
    faces: _Faces
    cuts: _Cuts
    walls: _Walls
    compartments: _Compartments
    voxel_faces: _VoxelFaces
    voxels: _Voxels
    voxel_grid: _VoxelGrid
    mask_entries: _MaskEntries
    region_filters: _RegionFilters
    sampling_elements: _SamplingElements
    sampling_domains: _SamplingDomains
    setup: _Setup
    species: _Species
    boundaries: _Boundaries
    patches: _Patches
    zones: _Zones
    borders: _Borders
    parts: _Parts
    types: _Types
    search_ranges: _SearchRanges
    type_pairs: _TypePairs
    terms: _Terms
    numbers: _Numbers
    angle_types: _AngleTypes
    external_potentials: _ExternalPotentials
    reactants: _Reactants
    emissions: _Emissions
    segments: _Segments
    courses: _Courses
    divisors: _Divisors
    variations: _Variations
    path_steps: _PathSteps
    paths: _Paths
    conditions: _Conditions
    patterns: _Patterns
    rules: _Rules
    choices: _Choices
    sources: _Sources
    baths: _Baths
    watched: _Watched
    counters: _Counters
    molecules: _Molecules
    beads: _Beads
    bonds: _Bonds
    topologies: _Topologies
    neighbor_entries: _NeighborEntries
    grid: _Grid
    cells: _Cells
    levels: _Levels
    sort_items: _SortItems
    pairs: _Pairs
    encounters: _Encounters
    search_hits: _SearchHits
    search_results: _SearchResults
    bin_grids: _BinGrids
    probes: _Probes
    bins: _Bins
    bin_entries: _BinEntries
    last_steps: _LastSteps
    deferred: _Deferred
    events: _Events
    changes: _Changes
    transaction: _Transaction
    touched: _Touched
    dependents: _Dependents
    loose_ends: _LooseEnds
    visits: _Visits
    trial_beads: _TrialBeads
    candidates: _Candidates
    requests: _Requests
    thermo_sums: _ThermoSums
    energy_bins: _EnergyBins
    barostat: _Barostat
    fault: _Fault
    answer: _Answer
    stages: _Stages
    thread_pool: _ThreadPool
    log: _Log
    logging: _Logging
    samplers: _Samplers
    sample_words: _SampleWords
    bond_bins: _BondBins
