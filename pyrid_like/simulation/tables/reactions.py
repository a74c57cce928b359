"""Writing reaction rules and baths to the engine's tables."""

import math
from collections import defaultdict

import numpy as np

from pyrid_like.engine.driver import StateStorage
from pyrid_like.engine.state.parameters import UNCHANGED, UNTYPED
from pyrid_like.geometry.compartments.compartment_set import CompartmentSet
from pyrid_like.model.reactions.propagation import propagate
from pyrid_like.model.reactions.rules import BondChange, Fate, Reactant, Rule, Side
from pyrid_like.model.spec import Bath, Declarations
from pyrid_like.model.zones import diffusion_factors
from pyrid_like.simulation.tables.builder import NONE, Numbering, Row, Span, TableBuilder, bead_of
from pyrid_like.simulation.tables.geometry import add_mesh_domain, add_region_filter, bounds_of
from pyrid_like.simulation.tables.patches import Patches, exchange_of, place_of
from pyrid_like.simulation.tables.paths import add_conditions
from pyrid_like.simulation.tables.potentials import TypePairs
from pyrid_like.simulation.tables.time_courses import add_variation, write_rule_variations

_NEW_BONDS = {BondChange.MAKE: 1, BondChange.BREAK: -1}


def _reactant_row(reactant: Reactant, numbering: Numbering) -> Row:
    types, species, topologies = numbering.types, numbering.species, numbering.topologies
    after = {Fate.KEEP: bead_of(reactant), Fate.RETYPE: reactant.product}.get(reactant.fate)
    return {
        "type": types[bead_of(reactant)],
        "species": species[reactant.name] if reactant.whole else NONE,
        "topology": topologies[reactant.topology] if reactant.topology else UNTYPED,
        "free": reactant.free,
        "side": reactant.side,
        "fate": reactant.fate,
        "new_type": types[after] if after else NONE,
        "new_species": species.get(reactant.product or "", NONE),
        "new_side": reactant.product_side,
        "new_topology": UNCHANGED
        if reactant.product_topology is None
        else topologies.get(reactant.product_topology, UNTYPED),
    }


def _source_domain(builder: TableBuilder, patches: Patches, rule: Rule) -> int:
    layout = patches.layout
    if rule.on is not None:
        if (key := ("domain", *place_of(rule))) not in builder.shared:
            faces = patches.faces[place_of(rule)]
            builder.shared[key] = add_mesh_domain(builder, faces, np.full(len(faces), -1), layout.areas[faces])
        return builder.shared[key]
    if rule.inside is None and rule.within is None:
        return NONE
    lower, upper = bounds_of(layout, layout.bounds(), rule.inside, rule.within)
    return builder.add("sampling_domains", lower=lower, upper=upper, measure=np.prod(upper - lower))


def _add_rule(builder: TableBuilder, patches: Patches, numbering: Numbering, rule: Rule) -> None:
    emissions = [
        {
            "species": numbering.species[each.molecule],
            "count": each.count,
            "side": each.side,
            "via": numbering.types.get(each.via or (each.molecule if rule.balanced else ""), NONE),
        }
        for each in rule.emitted
    ]
    index = builder.add(
        "rules",
        reactants=builder.extend("reactants", (_reactant_row(reactant, numbering) for reactant in rule.reactants)),
        emissions=builder.extend("emissions", emissions),
        conditions=add_conditions(builder, numbering, rule),
        new_bonds=_NEW_BONDS.get(rule.bond, 0),
        growth=sum(each.count for each in rule.emitted) - sum(each.fate is Fate.VANISH for each in rule.reactants),
        region_filter=add_region_filter(builder, patches.layout, rule.inside, patches.mask(builder, rule), rule.within),
        domain=NONE if rule.reactants else _source_domain(builder, patches, rule),
        boundary_side=rule.reactants[0].side if rule.is_boundary else Side.ANY,
        **{name: getattr(rule, name) for name in ("layout", "bond", "loops", "beyond", "balanced", "is_clamp")},
    )
    if not rule.reactants:
        builder.add("sources", rule=index)


def add_rules(
    builder: TableBuilder,
    patches: Patches,
    numbering: Numbering,
    rules: list[Rule],
    types: list[Row],
    type_pairs: TypePairs,
) -> None:
    """Add the rules, and list them under their bead types and type pairs. `write_rates` writes their rates."""
    choices: defaultdict[tuple[str, tuple[int, ...]], list[int]] = defaultdict(list)
    for index, rule in enumerate(rules):
        _add_rule(builder, patches, numbering, rule)
        found = tuple(numbering.types[bead_of(reactant)] for reactant in rule.reactants)
        field = "bond_choices" if rule.bond in (BondChange.BREAK, BondChange.HOLD) else "choices"
        for key in {found, found[::-1]} if found and not rule.is_boundary else ():
            choices[field, key].append(index)
    for (field, key), indices in sorted(choices.items()):
        row = types[key[0]] if len(key) == 1 else type_pairs.setdefault((key[0], key[1]), {})
        row[field] = builder.extend("choices", ({"rule": index} for index in indices))
        if len(key) == 2 and field == "choices":
            types[key[0]]["meets"] = True
    _name_orphans(numbering, rules, type_pairs)
    _link_reverses(builder, rules)


def _link_reverses(builder: TableBuilder, rules: list[Rule]) -> None:
    """Link the two directions of each reaction, and mark the rules that a boundary reaction may reverse."""
    taken_up = {exchange_of(rule) for rule in rules if rule.is_boundary} - {None}
    for index, rule in enumerate(rules):
        row = builder.rows["rules"][index]
        row["is_release"] = not rule.is_boundary and exchange_of(rule) in taken_up
        if rule.name != rule.reaction_name:
            row["other_direction"] = index + (1 if rule.name.endswith(":forward") else -1)


def _name_orphans(numbering: Numbering, rules: list[Rule], type_pairs: TypePairs) -> None:
    """Record the type that a bead takes when its bonded partner disappears, from the bond's first unbinding rule."""
    for rule in reversed([rule for rule in rules if rule.bond is BondChange.BREAK]):
        for own, other in (rule.reactants[::-1], rule.reactants):
            key = numbering.types[own.name], numbering.types[other.name]
            type_pairs[key]["orphan"] = numbering.types[own.product or ""] if own.fate is Fate.RETYPE else NONE


def write_rates(state: StateStorage, rules: list[Rule], rows: list[int] | None = None) -> None:
    """Write what can change of the rules in these rows (by default all), and the totals of their types and pairs."""
    rows = list(range(len(rules))) if rows is None else rows
    for column in ("rate", "radius", "lowest_energy", "marks_siblings", "sibling_delay", "is_total"):
        getattr(state.rules, column)[rows] = [getattr(rules[row], column) for row in rows]
    state.rules.weight[rows] = [rules[row].weights[0] for row in rows]
    state.rules.asks[rows] = [rules[row].rate_function is not None for row in rows]
    if any(rules[row].course or rules[row].coupling or state.rules.variation[row] != NONE for row in rows):
        write_rule_variations(state, rules)
    type_pairs, count = state.type_pairs, len(state.types)
    written = set[int]()
    for row in rows:
        found = state.reactants.type[slice(*state.rules.reactants[row])].tolist()
        if len(found) == 1:
            if found[0] not in written:
                _write_type_rate(state, found[0])
            written.add(found[0])
        elif found:
            both = [found[0] * count + found[1], found[1] * count + found[0]]
            if rules[row].bond in (BondChange.BREAK, BondChange.HOLD):
                totals = _total_rate(state, type_pairs.bond_choices[both[0]])
                type_pairs.bond_rate[both], type_pairs.bond_instant[both] = totals
            else:
                type_pairs.reach[both] = state.rules.radius[
                    state.choices.rule[slice(*type_pairs.choices[both[0]])]
                ].max()
    reactants = state.rules.reactants
    is_tested = (reactants[:, 1] - reactants[:, 0] == 1) | (state.rules.bond >= BondChange.BREAK)
    state.setup.instant = np.isinf(state.rules.rate[is_tested & (state.rules.boundary_side == Side.ANY)]).any()


def _write_type_rate(state: StateStorage, index: int) -> None:
    """Write the rate at which a bead type attempts first-order reactions.

    The reactions of separate places share their attempts if one is a release. The other types keep the sum of their
    rates, with which the reaction times in the checkpoints of release 1.0 were drawn.
    """
    types, rules = state.types, state.rules
    own = state.choices.rule[slice(*types.choices[index])]
    total, types.instant[index] = _total_rate(state, types.choices[index])
    types.varies[index] = (rules.variation[own] != NONE).any()
    everywhere, by_patch, missed = 0.0, np.zeros(1), np.zeros(1, bool)
    for row in own[(rules.variation[own] == NONE) & np.isfinite(rules.rate[own])]:
        if len(mask := state.mask_entries.allowed[slice(*state.region_filters.patches[rules.region_filter[row]])]):
            by_patch, missed = by_patch + rules.rate[row] * mask, missed | ~mask
        else:
            everywhere += rules.rate[row]
    types.is_local[index] = missed.all() and rules.is_release[own].any()
    types.rate[index] = everywhere + by_patch.max() if types.is_local[index] else total


def _total_rate(state: StateStorage, span: np.ndarray) -> tuple[float, bool]:
    """Return the sum of the finite, constant rates in a span of `choices`, and whether any rate is infinite."""
    rows = state.choices.rule[span[0] : span[1]]
    rates = state.rules.rate[rows[state.rules.variation[rows] == NONE]].tolist()
    return math.fsum(filter(math.isfinite, rates)), math.inf in rates


def _bath_domain(builder: TableBuilder, layout: CompartmentSet, bath: Bath, wall: int) -> int | None:
    """Add the domain through which a bath's molecules enter at one wall, and return its index, or None if it is empty.

    It is the part of the wall that the bath's compartment may reach or, for a surface bath, the membrane's edges on
    that wall.
    """
    if bath.on is not None:
        own = layout.faces_in(bath.on)
        row, edges = np.nonzero(layout.neighbors[own] == -1 - wall)
        ends = layout.corners[own[row], (edges + 1) % 3] - layout.corners[own[row], (edges + 2) % 3]
        return add_mesh_domain(builder, own[row], edges, np.linalg.norm(ends, axis=1)) if len(row) else None
    (axis, side), bounds = divmod(wall, 2), layout.bounds(bath.inside)
    position = layout.bounds()[side, axis]
    if abs(bounds[side, axis] - position) > layout.seam_tolerance:
        return None
    bounds[:, axis] = position
    area = np.prod(np.delete(bounds[1] - bounds[0], axis))
    return builder.add("sampling_domains", lower=bounds[0], upper=bounds[1], measure=area)


def add_baths(builder: TableBuilder, declared: Declarations, layout: CompartmentSet, numbering: Numbering) -> Span:
    """Add one row for each bath and each open wall that it reaches, and return the range of those rows."""
    rows, factors = [], diffusion_factors(declared)
    for bath in declared.baths.values():
        common = {
            "species": numbering.species[bath.molecule],
            "concentration": bath.concentration,
            "variation": add_variation(builder, bath.course),
            "region_filter": add_region_filter(builder, layout, bath.inside),
            "fastest": np.linalg.eigvalsh(declared.molecules[bath.molecule].diffusion).max()
            * max(factors.get(bath.molecule, [1.0])),
        }
        for wall in range(6):
            if declared.box.boundary[wall // 2] == "open":
                domain = _bath_domain(builder, layout, bath, wall)
                rows += [] if domain is None else [common | {"domain": domain, "wall": wall}]
    return builder.extend("baths", rows)


def bath_followers(declared: Declarations, rules: list[Rule]) -> set[str]:
    """Return the species that reactions make by using up a species that has a bath, directly or in several steps."""
    supplied, made = {bath.molecule for bath in declared.baths.values() if bath.concentration}, set[str]()

    def apply(rule: Rule) -> set[str]:
        used = [each for each in rule.reactants if each.fate is not Fate.KEEP or each.product_side is not Side.ANY]
        if not any(each.name in supplied or each.name in made for each in used):
            return set()
        new = {*(each.product for each in used if each.product), *(each.molecule for each in rule.emitted)} - made
        made.update(new)
        return new

    propagate(rules if supplied else [], apply)
    return made


def has_absorbing_walls(declared: Declarations, rules: list[Rule]) -> bool:
    """Return whether some molecule may meet an open wall that absorbs it at its true place."""
    fed = {bath.molecule for bath in declared.baths.values() if bath.concentration and not declared.compartments}
    mobile = {name for name, molecule in declared.molecules.items() if molecule.diffusion.any()}
    return "open" in declared.box.boundary and bool(mobile - fed - bath_followers(declared, rules))
