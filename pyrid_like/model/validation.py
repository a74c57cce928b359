"""Validate the complete model when a simulation is set up."""

import math

import numpy as np

from pyrid_like.errors import ModelError
from pyrid_like.geometry.compartments.compartment_set import CompartmentSet
from pyrid_like.model import force_field
from pyrid_like.model.arguments import quoted, require_short
from pyrid_like.model.baths import check_bath, require_contact
from pyrid_like.model.diagnostics.plausibility import warn_of_ineffective_declarations
from pyrid_like.model.model import Model
from pyrid_like.model.potentials.external import ConstantForce
from pyrid_like.model.reactions.directions import all_directions
from pyrid_like.model.reactions.rules import Fate
from pyrid_like.model.reactions.validation.network import check_reactions
from pyrid_like.model.spec import Declarations, Topology
from pyrid_like.model.topologies import bead_type
from pyrid_like.model.zones import check_zones


def check(model: Model) -> None:
    """Raise a `ModelError` for the first inconsistency, and warn about declarations that can have no effect."""
    declared = model._declared
    _check_potentials(declared)
    _check_templates(declared)
    _check_baths(declared, model._layout)
    check_zones(declared)
    check_reactions(declared)
    _check_periodic_forces(declared)
    warn_of_ineffective_declarations(declared)


def _check_potentials(declared: Declarations) -> None:
    for table in (
        force_field.external_terms,
        force_field.wall_stiffness,
        force_field.angle_terms,
        force_field.torsion_terms,
    ):
        table(declared)  # raises if later declarations have put two conflicting potentials on the same beads
    for pair, potentials in force_field.pair_terms(declared).items():
        for potential in potentials:
            require_short(declared.box, potential._cutoff, f"{potential!r} between {quoted(pair)} has a range")
    for pair, potentials in force_field.bond_terms(declared).items():
        for potential in potentials:
            length = potential._cutoff if math.isfinite(potential._cutoff) else potential._rest_length
            require_short(declared.box, length, f"the bond {potential!r} between {quoted(pair)} has a length")


def _check_templates(declared: Declarations) -> None:
    potentials = force_field.bond_terms(declared)
    for topology in declared.topologies.values():
        for bond in topology.bonds:
            pair = force_field.canonical([bead_type(declared, topology, end) for end in bond])
            if pair not in potentials:
                raise ModelError(
                    f'topology "{topology.name}": the bond between molecules {bond[0][0]} and {bond[1][0]} has no '
                    f"potential. Add one with add_bond_potential({quoted(pair)}, ...)."
                )
        _check_template_bond_lengths(declared, topology)


def _check_template_bond_lengths(declared: Declarations, topology: Topology) -> None:
    """Raise a `ModelError` for a bond longer than half the periodic box, which would act on the wrong image."""
    if topology.positions is None:
        return
    for ends in topology.bonds:
        first, second = (
            topology.positions[index] + declared.molecules[topology.molecules[index]]._positions[bead]
            for index, bead in ends
        )
        what = f'topology "{topology.name}": the bond between molecules {ends[0][0]} and {ends[1][0]} has a length'
        require_short(declared.box, math.dist(first, second), what)


def _check_baths(declared: Declarations, layout: CompartmentSet) -> None:
    for bath in declared.baths.values():
        check_bath(declared, bath)
        require_contact(layout, bath)


def _check_periodic_forces(declared: Declarations) -> None:
    """Raise a `ModelError` if a reaction with detailed balance changes a bead that is driven along a periodic axis.

    A constant force along a periodic axis has no potential energy that the Metropolis test could use.
    """
    driven = {
        bead
        for bead, potentials in force_field.external_terms(declared).items()
        if any(isinstance(each, ConstantForce) and np.any(each.vector * declared.box.periodic) for each in potentials)
    }
    for rule in all_directions(declared) if driven else ():
        changed = [reactant.name for reactant in rule.reactants if reactant.fate is not Fate.KEEP]
        for beads in force_field.meanings(declared, changed).values() if rule.balanced else ():
            if found := sorted(driven.intersection(beads)):
                raise ModelError(
                    f'reaction "{rule.name}" cannot obey detailed balance while a ConstantForce drives "{found[0]}" '
                    "around a periodic axis. Pass detailed_balance=False, or give that axis walls."
                )
