"""Find fences and local diffusion coefficients that can never act.

One for a molecule that is merely absent is not reported, since that may be placed later.
"""

from collections import defaultdict
from collections.abc import Iterator

from pyrid_like.geometry.compartments.compartment_set import OUTSIDE
from pyrid_like.model.diagnostics.locations import Location, describe
from pyrid_like.model.diagnostics.reachability import Reachability
from pyrid_like.model.spec import LocalDiffusion


def inactive_zones(reach: Reachability) -> Iterator[str]:
    """Yield a message for each molecule that is never in any of the places of its fences, or of its coefficients."""
    declared, layout = reach.declared, reach.places.layout
    for what, entries in (("fence", declared.fences), ("local diffusion", declared.local_diffusion)):
        wanted = defaultdict(set)
        for entry in entries.values():
            inside = entry.inside if isinstance(entry, LocalDiffusion) else None
            wanted[entry.molecule].add(Location(entry.on or inside or OUTSIDE, bool(entry.on)))
            if entry.on and entry.region and not len(layout.faces_in(entry.on, entry.region)):
                yield (
                    f'The {what} of "{entry.molecule}" in region="{entry.region}" can never act: that region has no '
                    "face in the box. Check its faces, and the size and center of the box."
                )
        for name, places in wanted.items():
            if (found := reach.locations(name)) and found.isdisjoint(places):
                yield (
                    f'The {what} of "{name}" can never act: it holds {describe(frozenset(places))}, but "{name}" is '
                    f"only {describe(found)}. Place it there, or change on= or inside=."
                )
