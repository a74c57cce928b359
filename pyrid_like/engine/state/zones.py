"""Tables for species whose diffusion depends on the place: fences, and diffusion coefficients by zone.

A zone is the volume of a compartment, or a set of faces that no such declaration divides. The volumes come first.
"""

from __future__ import annotations

from pyrid_like.engine.jit import Row, Rows, i32


class Border(Row):
    """The fences between two adjacent zones of a membrane, for one species. Permeabilities are in nm/ns."""

    zone: i32  # the number of the zone beyond the border
    forward: float
    backward: float


class Zone(Row):
    """The properties of one species in one zone."""

    scale: float  # the factor on its random displacement: √(D in the zone / D of the species)
    enclosure: i32  # equal for two zones unless a fence of the species separates them
    borders: Rows[Border]
