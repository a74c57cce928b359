"""Writing a complete model to the engine's state."""

import numpy as np

from pyrid_like.engine.driver import StateStorage
from pyrid_like.engine.state.thermo import TERMS
from pyrid_like.geometry.box import Box
from pyrid_like.model import force_field
from pyrid_like.model.model import Model, compartment_set_of, declarations_of
from pyrid_like.model.reactions.reachability import reachable_types
from pyrid_like.model.reactions.rules import Rule
from pyrid_like.model.reactions.to_rules import structural
from pyrid_like.model.spec import Declarations, Molecule
from pyrid_like.model.zones import diffusion_factors
from pyrid_like.simulation.tables.builder import NONE, Numbering, Row, TableBuilder
from pyrid_like.simulation.tables.diffusion import full_tensor, translation_at, write_diffusion
from pyrid_like.simulation.tables.geometry import write_space
from pyrid_like.simulation.tables.patches import Patches, add_boundaries
from pyrid_like.simulation.tables.potentials import (
    TypePairs,
    add_angles_and_torsions,
    add_pairs_and_bonds,
    potential_row,
)
from pyrid_like.simulation.tables.reactions import add_baths, add_rules, bath_followers, write_rates
from pyrid_like.simulation.tables.zones import add_zones

ANY_VALENCE = 2**40
MAX_SPAN = 8192  # in units of the shortest range; the neighbor list's rounding is then 5% of that range
FORCE_UNITS, ENERGY_UNITS = 2.0**32, 2.0**28  # fixed-point units per kT/(the model's length scale), and per kT


def write_model(state: StateStorage, model: Model, rules: list[Rule], numbering: Numbering) -> None:
    """Write all parameters that do not depend on the time step."""
    declared, layout, builder = declarations_of(model), compartment_set_of(model), TableBuilder()
    types, type_pairs = _type_rows(builder, declared, numbering), TypePairs()
    for molecule in declared.molecules.values():
        _add_species(builder, declared, numbering, molecule)
    add_pairs_and_bonds(builder, declared, numbering, type_pairs)
    add_angles_and_torsions(builder, declared, numbering)
    patches = Patches(layout, rules)
    add_rules(builder, patches, numbering, rules, types, type_pairs)
    boundaries = add_boundaries(builder, patches, numbering, rules)
    add_baths(builder, declared, layout, numbering)
    zone_of_faces = add_zones(builder, declared, layout, numbering)
    builder.extend("types", types)
    watched = {reaction.topology for reaction in structural(declared)}
    builder.extend("watched", ({"is_watched": name in watched} for name in declared.topologies))
    write_space(state, layout)
    builder.write(state)
    state.faces.zone, state.setup.zoned = zone_of_faces, len(state.zones) > 0
    state.faces.patch = patches.of_faces
    state.patches.fill(len(boundaries), boundary=boundaries)
    followers = bath_followers(declared, rules)
    state.species.follows_bath = [name in followers for name in declared.molecules]
    _write_type_pairs(state, type_pairs, numbering.type_count)
    write_rates(state, rules)
    _write_setup(state, declared, rules)


def _type_rows(builder: TableBuilder, declared: Declarations, numbering: Numbering) -> list[Row]:
    fields, walls = force_field.external_terms(declared), force_field.wall_stiffness(declared)
    count, rows = numbering.type_count, []
    for index, name in enumerate([*numbering.types, ""]):
        bead = declared.beads.get(name)
        rows.append(
            {
                "radius": bead.radius if bead else 0.0,
                "valence": ANY_VALENCE if bead is None or bead.valence is None else min(bead.valence, ANY_VALENCE),
                "species": numbering.species.get(name, NONE) if bead else NONE,
                "wall_stiffness": walls.get(name, 0.0),
                "external_potentials": builder.extend(
                    "external_potentials", [potential_row(builder, each) for each in fields.get(name, ())]
                ),
                "type_pairs": (index * count, (index + 1) * count),
            }
        )
    return rows


def extent(declared: Declarations, molecule: Molecule) -> float:
    """Return the radius of the sphere about a molecule's origin that encloses all its beads, in nm."""
    return float(max(np.linalg.norm(offset) + declared.beads[bead].radius for bead, offset in molecule.beads))


def _add_species(builder: TableBuilder, declared: Declarations, numbering: Numbering, molecule: Molecule) -> None:
    pushed = max((declared.beads[bead].radius for bead in force_field.wall_stiffness(declared)), default=0.0)
    parts = [{"type": numbering.types[bead], "offset": offset} for bead, offset in molecule.beads]
    if not molecule._simple and molecule.name in numbering.types:
        parts.append({"type": numbering.types[molecule.name]})
    builder.add(
        "species",
        parts=builder.extend("parts", parts),
        simple=molecule._simple,
        oriented=molecule._oriented,
        height=molecule.height,
        wall_reach=max(np.linalg.norm(offset) for _, offset in molecule.beads) + abs(molecule.height) + pushed,
        size=2 * extent(declared, molecule),
    )


def _write_type_pairs(state: StateStorage, type_pairs: TypePairs, count: int) -> None:
    state.type_pairs.fill(count * count, bond_limit=np.inf)
    for (first, second), row in type_pairs.items():
        for name, content in row.items():
            getattr(state.type_pairs, name)[first * count + second] = content


def _length_scale(state: StateStorage, declared: Declarations) -> float:
    """Return the longest interaction range or bond length, or else the size of a molecule, or a tenth of the box."""
    bonds = [each for found in force_field.bond_terms(declared).values() for each in found]
    lengths = [each._rest_length or np.sqrt(declared.kT / (each._stiffness or np.inf)) for each in bonds]
    longest = max([state.type_pairs.cutoff.max(), *lengths])
    return float(longest or state.species.size.max(initial=0.0) or declared.box.size.min() / 10)


def _write_setup(state: StateStorage, declared: Declarations, rules: list[Rule]) -> None:
    setup, length, box = state.setup, _length_scale(state, declared), declared.box
    setup.kT, setup.energy_scale = declared.kT, ENERGY_UNITS / declared.kT
    setup.force_scale, setup.torque_scale = FORCE_UNITS * length / declared.kT, FORCE_UNITS / declared.kT
    setup.oriented = state.species.oriented.any() or not state.species.simple.all()
    setup.points = not state.species.oriented.all()
    setup.steep = state.type_pairs.steep.any() or np.isfinite(state.type_pairs.bond_limit).any()
    setup.labeled = bool(declared.topologies) or any(rule.loops < 0 for rule in rules)
    setup.angles = bool(declared.potentials["angle"])
    setup.torsions = bool(declared.potentials["torsion"])
    state.species.size = np.maximum(state.species.size, length)
    state.energy_bins.fill(TERMS * len(state.species))
    write_ranges(state, box)
    state.grid.max_shrink = 1.0


def write_ranges(state: StateStorage, box: Box) -> None:
    """Write what follows from the longest cutoff or reaction radius. `box` is the box before any rescaling."""
    ranges = np.maximum(state.type_pairs.cutoff, state.type_pairs.reach)
    offsets, heights = np.linalg.norm(state.parts.offset, axis=1), np.abs(state.species.height)
    span = _grid_span(box, ranges, offsets.max(initial=0) + heights.max(initial=0))
    state.grid.span = span * ((state.box.upper - state.box.lower) / (box.upper - box.lower))
    state.barostat.shortest = 2 * ranges.max() * box.periodic


def _grid_span(box: Box, ranges: np.ndarray, longest_offset: float) -> np.ndarray:
    """Return the period of the packed positions in the neighbor list, along each axis.

    Packed coordinates have 21 bits. To resolve the interaction ranges in a very large box, the period is the box's size
    divided by a whole number.
    """
    longest = ranges.max()
    span = np.where(box.periodic, box.size, 2 * (box.size + 2 * longest_offset + longest))  # no image is in range
    widest = max(MAX_SPAN * ranges[ranges > 0].min(initial=np.inf), 16 * longest)
    return span / np.clip(np.ceil(span / widest), 1, 2**26)


def bead_diffusivities(declared: Declarations, numbering: Numbering) -> np.ndarray:
    """Return the largest diffusion coefficient that a bead of each type can have, in nm²/ns.

    It includes the motion due to the rotation of the bead's molecule.
    """
    fastest, factors = np.zeros(numbering.type_count), diffusion_factors(declared)
    for molecule in declared.molecules.values():
        own = [(molecule.name, np.zeros(3))] * (molecule.name in numbering.types)
        for bead, offset in molecule.beads + own:
            found = np.trace(translation_at(full_tensor(molecule), offset)) / 3 * max(factors.get(molecule.name, [1.0]))
            fastest[numbering.types[bead]] = max(fastest[numbering.types[bead]], found)
    starting = fastest.copy()
    for bead, successors in reachable_types(declared).items():
        rows = [numbering.types[later] for later in successors if later not in declared.molecules]
        fastest[rows] = np.maximum(fastest[rows], starting[numbering.types[bead]])
    return fastest


def write_time_step(state: StateStorage, declared: Declarations, numbering: Numbering, dt: float) -> None:
    """Write the time step and all parameters that depend on it."""
    state.setup.dt = dt
    write_diffusion(state, declared, dt)
    state.types.rms_step = np.sqrt(2 * bead_diffusivities(declared, numbering) * dt)
    # A drift longer than a quarter of the box, or than many interaction ranges, means an unstable integration.
    ranged = 10 * state.setup.force_scale * declared.kT / FORCE_UNITS if len(state.terms) else np.inf
    state.setup.longest_drift = max(min(ranged, declared.box.size.max() / 4), 30 * state.types.rms_step.max(), 1e-100)
