"""Tables for the model's parameters: species, bead types, potentials, reaction rules, baths and the barostat.

Units are nm, ns and kJ/mol. `simulation.tables` fills these tables from a model.
"""

from __future__ import annotations

from pyrid_like.engine.jit import Row, Rows, Singleton, f32, i32, value
from pyrid_like.engine.linalg import Fixed, Mat, Triple, Vec
from pyrid_like.engine.state.geometry import RegionFilter, SamplingDomain, Shape
from pyrid_like.engine.state.paths import Condition
from pyrid_like.engine.state.time_courses import Variation
from pyrid_like.engine.state.zones import Zone

UNTYPED, UNCHANGED = -1, -2  # special values of a topology type
RANDOMIZED = -1  # in place of a number of substeps: the orientation is forgotten within one time step


@value
class Tensor:
    """A symmetric 6×6 matrix in the body frame: [[translation, couplingᵀ], [coupling, rotation]]."""

    translation: Mat
    coupling: Mat
    rotation: Mat


class SpeciesBead(Row):
    """One bead in the definition of a species, with its offset in the body frame."""

    type: BeadType
    offset: Vec


class Species(Row):
    """A type of rigid molecule: its beads and its diffusion tensor."""

    parts: Rows[SpeciesBead]
    simple: bool  # the molecule consists of a single bead
    oriented: bool  # its orientation matters, and is integrated
    height: float  # on a surface, the shift of its beads along the normal
    mobility: float  # D·dt/kT per fixed-point unit of force; used if it is not oriented
    spread: float  # √(2·D·dt); used if it is not oriented
    diffusion: Tensor
    noise: Tensor  # √(2·diffusion·dt)
    surface_diffusion: Tensor  # `diffusion` restricted to translation along x and y and rotation about z
    surface_noise: Tensor
    rotation_substeps: int  # 0 if one Euler step resolves its rotation; see `integrate.rotation`
    substep_noise: Mat  # the rotational noise of one substep
    wall_reach: float  # no wall farther than this from its center can touch it, whatever types its beads take
    size: float  # the longest useful Monte Carlo step
    diffusivity: float  # the mean of its principal diffusion coefficients
    fastest: float  # its largest diffusion coefficient, along any axis and in any zone
    slowest: float  # the smallest one
    zones: Rows[Zone]  # indexed by the number of the zone; empty if it diffuses alike everywhere
    boundaries: Rows[Boundary]  # the distinct sets of its reactions with bare membranes; empty if it has none
    patches: Rows[Patch]  # indexed by `Face.patch`, if it has such reactions
    excess: float  # the largest `Boundary.excess`. If it is positive, a step can react without hitting a membrane.
    follows_bath: bool  # reactions make it from a species that has a bath; see `integrate.open_walls`


class Boundary(Row):
    """The reactions with a bare membrane that one species has on some set of faces."""

    choices: Rows[Choice]
    lower: Vec  # the bounds of those faces
    upper: Vec
    excess: float  # an upper bound on the expected events of one hit in this step, less 1


class Patch(Row):
    """The entry of one species for one patch of faces."""

    boundary: Boundary


class BeadType(Row):
    """A type of bead.

    The model's own types come first. They are followed by one hidden type for the center of each rigid species that
    reacts as a whole, and by a last type that stands for "no bead".
    """

    radius: float
    valence: int  # the maximum number of bonds
    species: Species  # the one-bead molecule of this type
    wall_stiffness: float
    external_potentials: Rows[ExternalPotential]
    choices: Rows[Choice]  # the unimolecular rules for this type
    rate: float  # the sum of their finite, constant rates
    is_local: bool  # `rate` sums only the rules of one patch, that on which the sum is largest
    instant: bool  # one of those rules has an infinite rate
    varies: bool  # one of those rules has a rate that varies in time
    meets: bool  # the type takes part in a bimolecular rule
    type_pairs: Rows[TypePair]  # indexed by the other bead's type
    level: i32  # in the cell list; −1 for a type that interacts with no other
    search_ranges: Rows[SearchRange]  # indexed by level
    rms_step: float  # the root-mean-square displacement along one axis in one time step
    half_skin: f32  # how far a bead may move before its neighbors are searched again
    bin_grid: BinGrid  # where the direct search bins it
    step_probes: Rows[Probe]  # the grids that it searches at the start of each step
    event_probes: Rows[Probe]  # the grids that it searches after an event has changed it: those of all its partners


class BinGrid(Row):
    """A folded grid of the direct search, for one populous bead type or for all the others together."""

    first: int  # the index of its first bin
    counts: Triple
    folds: Triple


class Probe(Row):
    """A bin grid in which a bead type has reaction partners, and the longest reaction radius among them."""

    grid: BinGrid
    radius: float


class SearchRange(Row):
    """The distance within which one bead type searches for neighbors in one level of the cell list."""

    radius: float
    square: f32  # radius²
    reach: Fixed  # the radius along each axis, as a 32-bit fraction of the folded level's span


class TypePair(Row):
    """The potentials and reaction rules of an ordered pair of bead types."""

    terms: Rows[PotentialTerm]  # the non-bonded potential
    cutoff: float
    core: float  # the distance within which the beads repel each other
    steep: bool  # the pair potential diverges
    choices: Rows[Choice]  # the bimolecular rules
    reach: float  # the largest reaction radius of those rules
    direct: bool  # reacting pairs are found by the direct search, not through the neighbor list
    searches: bool  # in the direct search, the first type looks for the second at the start of a step
    listed: f32  # the squared distance within which a pair is listed as neighbors; negative for never
    bond_terms: Rows[PotentialTerm]
    bond_limit: float  # the energy above which a bond with a diverging potential is too strained to be made
    excludes: bool  # a bond between the two beads switches their pair potential off
    bond_choices: Rows[Choice]  # the rules that act on a bond between these types
    bond_rate: float  # the sum of their finite, constant rates
    bond_instant: bool  # one of those rules has an infinite rate
    orphan: BeadType  # the type that the first bead takes when its bonded partner disappears; none to keep its type


class PotentialTerm(Row):
    """A potential that depends on one distance or angle.

    The meaning of `strength`, `length`, `a`, `b` and `c` depends on `kind`. `pyrid_like.codes.TermKind` lists it for
    each kind, and `forces.potentials` has the formulas.
    """

    kind: i32  # a `TermKind`
    strength: float
    length: float
    a: float
    b: float
    c: float
    offset: float  # added to the energy, for the kinds that can be shifted
    cutoff: float  # the term is zero from here on
    knots: Rows[Number]  # spline coefficients, four for each interval


class Number(Row):
    """One coefficient of a tabulated potential."""

    value: float


class AngleType(Row):
    """The potential on a bonded path of three bead types (an angle) or four (a torsion). Rows are sorted by `key`."""

    key: int  # the four type indices as digits in base len(state.types); an angle ends in the "no bead" type
    terms: Rows[PotentialTerm]


class ExternalPotential(Row):
    """A potential that depends on one bead's position.

    `pyrid_like.codes.ExternalKind` lists the columns of each kind.
    """

    kind: i32  # an `ExternalKind`
    shape: Shape
    strength: float
    width: float
    vector: Vec  # the force, or the origin of a table
    spacing: Vec
    counts: Triple
    knots: Rows[Number]


class Reactant(Row):
    """One reactant of a rule: what a bead must be to match, and what becomes of it."""

    type: BeadType
    species: Species  # the species that the bead must be part of; none for any
    topology: i32  # the required topology type; UNTYPED for any
    free: bool  # the molecule must have no bonds
    side: i32  # a `Side`
    fate: i32  # a `Fate`
    new_type: BeadType
    new_species: Species
    new_side: i32
    new_topology: i32


class Emission(Row):
    """New molecules of one species that a rule creates."""

    species: Species
    count: int
    side: i32  # a `Side`
    via: BeadType  # the type of the bead to which the separation is measured; none for the center


class Rule(Row):
    """One direction of a reaction, with its microscopic rate and its event counters."""

    reactants: Rows[Reactant]
    emissions: Rows[Emission]
    layout: i32  # a `Layout`
    bond: i32  # a `BondChange`
    new_bonds: int  # the number of bonds that each reactant gains: 1, 0 or −1
    growth: int  # the change in the number of molecules
    rate: float
    variation: Variation  # the factor on `rate`; none if that is constant
    is_total: bool  # the rate of a source is that of its whole region
    boundary_side: i32  # for a reaction with a bare membrane, the `Side` of its reactant; `rate` is then in nm/ns
    other_direction: Rule  # of a reaction written with `<->`
    is_release: bool  # it moves one molecule off a membrane, and a reaction with a bare membrane may reverse that
    is_clamp: bool  # it is the source of a clamp, and `rate` is the concentration
    drawn_time: float  # of the queued event of a source
    radius: float
    weight: float  # the first of the two weights that position the products of fusion and fission
    conditions: Rows[Condition]
    region_filter: RegionFilter
    domain: SamplingDomain  # where a source creates molecules, or none for the box
    loops: int  # the least number of bonds between two beads that may close a ring: 0 for any, −1 for never
    beyond: float  # a bond must be at least this long to react
    balanced: bool  # the rule obeys detailed balance
    lowest_energy: float  # the lower bound on the products' pair energy, for rejection sampling
    marks_siblings: bool  # the two molecules that an event leaves are marked as siblings; see `reactions.siblings`
    sibling_delay: float  # the time for which siblings cannot react with each other by this rule
    asks: bool  # a Python callback gives the fraction of `rate` that applies to each pair
    fired: int
    refused: int  # events that were refused for lack of room
    ambiguous: int  # attempts that would have joined topologies of two different types


class Choice(Row):
    """One entry in the list of rules of a bead type or a pair of types."""

    rule: Rule


class Source(Row):
    """A rule without reactants (a zeroth-order reaction)."""

    rule: Rule


class Bath(Row):
    """A fixed concentration of one species beyond one open wall."""

    species: Species
    concentration: float
    variation: Variation  # the factor on `concentration`; none if that is constant
    region_filter: RegionFilter
    domain: SamplingDomain
    wall: i32  # 2·axis + side
    fastest: float  # the largest principal diffusion coefficient


class Setup(Singleton):
    """Global constants, and flags for the features that the model uses."""

    key: int  # the Philox key, from the seed
    dt: float
    origin_step: int  # the step and the simulated time at which `dt` was set
    origin_time: float
    kT: float
    force_scale: float  # fixed-point units per kJ/mol/nm
    torque_scale: float  # fixed-point units per kJ/mol of torque
    energy_scale: float  # fixed-point units per kJ/mol of energy
    longest_drift: float  # a longer drift in one step means that the integration is unstable
    max_molecules: int
    oriented: bool  # some species is oriented or has several beads
    points: bool  # some species is not oriented
    meshed: bool  # the model has membranes
    zoned: bool  # some species has fences, or a diffusion coefficient that depends on the place
    steep: bool  # some potential diverges
    instant: bool  # some unimolecular or bond rule has an infinite rate
    labeled: bool  # topologies are tracked
    angles: bool
    torsions: bool


class TopologyType(Row):
    """A named type of topology."""

    is_watched: bool  # it has structural reactions, which run in Python


class Barostat(Singleton):
    """The settings of the barostat."""

    pressure: float
    rate: float  # compressibility divided by relaxation time
    stochastic: bool
    axes: Vec  # 1 for each axis that is scaled, otherwise 0
    shortest: Vec  # the smallest allowed box size: twice the longest range, on periodic axes
