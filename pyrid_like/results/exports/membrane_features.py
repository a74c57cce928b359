"""What figures and exports show of active membranes: the lines of fences, and a caption for each place that acts."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from pyrid_like.codes import FREE_EDGE
from pyrid_like.geometry.compartments.compartment_set import CompartmentSet
from pyrid_like.model.model import Model, compartment_set_of, declarations_of
from pyrid_like.model.reactions.directions import directions
from pyrid_like.model.reactions.reaction import Reaction
from pyrid_like.model.reactions.rules import Rule, Side
from pyrid_like.model.spec import Declarations
from pyrid_like.results.exports.colors import membrane_colors

_MAX_NAMES = 3  # of species after one verb
_RADIUS_BY_BOX, _RADIUS_BY_FENCE = 0.004, 0.04  # fractions of their longest sides; the smaller radius is used


class FenceLine(NamedTuple):
    """The border of a fenced region within the box, in the region's color."""

    name: str
    color: str
    radius: float  # of the drawn line, in nm
    segments: np.ndarray  # (m, 2, 3), in nm


def fence_lines(model: Model) -> list[FenceLine]:
    """Return one line for each fenced region, whatever the number of species that it holds."""
    declared, species, lines = declarations_of(model), defaultdict(list), []
    for fence in declared.fences.values():
        species[fence.on, fence.region].append(fence.molecule)
    colors = membrane_colors(declared.compartments)
    for (membrane, region), names in species.items():
        if len(segments := _border(compartment_set_of(model), membrane, region)):
            extent = np.ptp(segments, axis=(0, 1)).max()
            radius = float(min(_RADIUS_BY_BOX * model.box.size.max(), _RADIUS_BY_FENCE * extent))
            is_shared = sum(other == region for _, other in species) > 1
            name = f"fence around {region}{f' on {membrane}' if is_shared else ''}: {_listed(names)}"
            lines.append(FenceLine(name, colors[membrane].regions[region], radius, segments))
    return lines


def _border(layout: CompartmentSet, membrane: str, region: str) -> np.ndarray:
    """Return the edges, (m, 2, 3), at which a region meets the rest of its membrane, also across periodic walls."""
    from scipy.spatial import KDTree

    faces = layout.faces_in(membrane)
    is_inside = np.isin(np.arange(len(layout.areas)), layout.faces_in(membrane, region))
    owners, across = np.repeat(faces, 3), layout.neighbors[faces].ravel()
    ends = layout.corners[faces][:, [[1, 2], [2, 0], [0, 1]]].reshape(-1, 2, 3)
    walls = np.where((across < 0) & (across != FREE_EDGE), -1 - across, -1)
    for axis in np.flatnonzero(layout.cuts_join):
        lower, upper = np.flatnonzero(walls == 2 * axis), np.flatnonzero(walls == 2 * axis + 1)
        middles = np.delete(ends.mean(axis=1), axis, axis=1)
        for own, opposite in ((lower, upper), (upper, lower)) if len(lower) and len(upper) else ():
            across[own] = owners[opposite[KDTree(middles[opposite]).query(middles[own])[1]]]
    return ends[is_inside[owners] & (across >= 0) & ~is_inside[np.maximum(across, 0)]]


def captions(declared: Declarations) -> dict[tuple[str, str | None], str]:
    """Return text such as "adsorbs A, B; clamps C" by (membrane, region). The region is None for a whole membrane."""
    found: dict[tuple[str, str | None], dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for reaction in declared.reactions.values():
        if isinstance(reaction, Reaction) and ("@in" in reaction.equation or "@out" in reaction.equation):
            for rule in (rule for rule in directions(declared, reaction) if rule.is_boundary):
                verb = "clamps" if reaction.clamp else _verb(rule)
                for membrane in rule.on or declared.compartments:
                    found[membrane, rule.region][verb].append(rule.reactants[0].name)
    for local in declared.local_diffusion.values():
        if local.on is not None:
            found[local.on, local.region]["sets D of"].append(local.molecule)
    return {
        place: "; ".join(f"{verb} {_listed(names)}" for verb, names in verbs.items()) for place, verbs in found.items()
    }


def _verb(rule: Rule) -> str:
    (reactant,) = rule.reactants
    if reactant.product is None:
        return "absorbs"
    if reactant.product_side is Side.SURFACE:
        return "adsorbs"
    return "converts" if reactant.product_side in (Side.ANY, reactant.side) else "passes"


def _listed(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    return ", ".join(names[:_MAX_NAMES]) + (f" and {len(names) - _MAX_NAMES} more" if len(names) > _MAX_NAMES else "")
