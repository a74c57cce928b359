"""Writing fences and local diffusion coefficients to the engine's tables."""

import itertools
from collections import defaultdict

import numpy as np

from pyrid_like.codes import FREE_EDGE
from pyrid_like.geometry.compartments.compartment_set import CompartmentSet
from pyrid_like.model.spec import Declarations, Fence, LocalDiffusion
from pyrid_like.model.zones import diffusion_factor
from pyrid_like.simulation.tables.builder import Numbering, Row, TableBuilder
from pyrid_like.simulation.tables.patches import partition


def add_zones(
    builder: TableBuilder, declared: Declarations, layout: CompartmentSet, numbering: Numbering
) -> np.ndarray:
    """Add the zones of each species that has fences or local coefficients, and return the zone of each face."""
    entries: list[Fence | LocalDiffusion] = [*declared.fences.values(), *declared.local_diffusion.values()]
    faces = {(each.on, each.region): layout.faces_in(each.on, each.region) for each in entries if each.on}
    zone_of = len(layout.names) + partition(len(layout.areas), list(faces.values()))
    zones_in = {place: np.unique(zone_of[own]) for place, own in faces.items()}
    count, pairs = int(zone_of.max(initial=len(layout.names) - 1)) + 1, _adjacent(layout, zone_of) if faces else []
    scales = {each.molecule: np.ones(count) for each in entries}
    for each in sorted(declared.local_diffusion.values(), key=lambda each: each.region is not None):
        zones = layout.index(each.inside or "") if each.on is None else zones_in[each.on, each.region]
        scales[each.molecule][zones] = np.sqrt(diffusion_factor(declared, each))
    enclosing = {name: [list[Fence]() for _ in range(count)] for name in scales}
    for fence in declared.fences.values():
        for zone in zones_in[fence.on, fence.region]:
            enclosing[fence.molecule][zone].append(fence)
    for name, own in scales.items():
        rows = _zone_rows(builder, own, enclosing[name], pairs)
        builder.rows["species"][numbering.species[name]]["zones"] = builder.extend("zones", rows)
    return zone_of


def _adjacent(layout: CompartmentSet, zone_of: np.ndarray) -> list[tuple[int, int]]:
    """Return the ordered pairs of zones that share an edge, or that may meet across a periodic wall."""
    face, edge = np.nonzero(layout.neighbors >= 0)
    pairs = np.column_stack([zone_of[face], zone_of[layout.neighbors[face, edge]]])
    is_cut = ((layout.neighbors < 0) & (layout.neighbors != FREE_EDGE)).any(axis=1) & layout.box.periodic.any()
    across = itertools.permutations(np.unique(zone_of[is_cut]).tolist(), 2)
    return sorted({*map(tuple, pairs[pairs[:, 0] != pairs[:, 1]].tolist()), *across})


def _zone_rows(
    builder: TableBuilder, scales: np.ndarray, enclosing: list[list[Fence]], pairs: list[tuple[int, int]]
) -> list[Row]:
    borders, enclosures = defaultdict(list), dict[tuple, int]()
    for here, there in pairs:
        if enclosing[here] != enclosing[there]:
            forward, backward = _permeabilities(enclosing[here], enclosing[there])
            borders[here].append({"zone": there, "forward": forward, "backward": backward})
    return [
        {
            "scale": scale,
            "enclosure": enclosures.setdefault(tuple(fences), len(enclosures)),
            "borders": builder.extend("borders", borders[zone]),
        }
        for zone, (scale, fences) in enumerate(zip(scales, enclosing, strict=True))
    ]


def _permeabilities(here: list[Fence], there: list[Fence]) -> tuple[float, float]:
    """Return the forward and backward permeabilities of a border. Several fences on it act in series."""
    steps = [(each.outward, each.inward) for each in reversed(here) if each not in there]
    steps += [(each.inward, each.outward) for each in there if each not in here]
    forward, backward = steps[0]
    for onward, back in steps[1:]:
        leaving = backward + onward or 1.0  # the space between two fences is in a steady state
        forward, backward = forward * onward / leaving, backward * back / leaving
    return forward, backward
