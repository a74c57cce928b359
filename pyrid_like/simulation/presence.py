"""Which molecules, beads and topology types a run can come to hold, and where."""

import numpy as np

from pyrid_like.model.reactions.rules import BondChange, Rule
from pyrid_like.model.reactions.whereabouts import require_tagged_sides
from pyrid_like.simulation.system import System


def what_can_appear(system: System, reactions: bool) -> set[str]:
    """The names of what is there, or can come from baths and reactions. In doubt, a name is included."""
    numbering = system.numbering
    structural = system.structural if reactions else []
    names = _present(system) | {bath.molecule for bath in system.declared.baths.values()}
    count = -1
    while count < len(names):
        count = len(names)
        names |= {bead for name in names & set(numbering.species) for bead, _ in system.declared.molecules[name].beads}
        if any(each.rate and each.topology in names for each in structural):  # an action may make anything
            return {*numbering.species, *numbering.types, *numbering.topologies}
        for rule in system.rules:
            if reactions and rule.rate > 0 and names.issuperset(educt_names(rule)):
                names.update(name for each in rule.educts for name in (each.product, each.product_topology) if name)
                names.update(each.molecule for each in rule.emitted)
            if rule.bond is BondChange.BREAK and names.issuperset(each.name for each in rule.educts):
                names.update(each.product for each in rule.educts if each.product)  # as orphans, at any rate
    return names


def educt_names(rule: Rule) -> tuple[str, ...]:
    """All that must be there for a rule to fire."""
    return tuple(name for educt in rule.educts for name in (educt.name, educt.via, educt.topology) if name)


def check_sides(system: System) -> None:
    """Refuse a `<->` without tags that could only meet one educt on a membrane and one in a volume."""
    molecules = system.state.molecules
    live = molecules.live()
    kinds = np.unique(2 * molecules.species[live] + (molecules.face[live] >= 0)).tolist()
    require_tagged_sides(system.declared, [(system.catalog.species[kind // 2], bool(kind % 2)) for kind in kinds])


def _present(system: System) -> set[str]:
    state, numbering, names = system.state, system.numbering, set[str]()
    for numbers, column in (
        (numbering.species, state.molecules.species[state.molecules.live()]),
        (numbering.types, state.beads.type[state.beads.live()]),
        (numbering.topologies, state.topologies.type[state.topologies.live()]),
    ):
        counts = np.bincount(column[column >= 0], minlength=len(numbers))
        names.update(name for name, number in numbers.items() if counts[number])
    return names
