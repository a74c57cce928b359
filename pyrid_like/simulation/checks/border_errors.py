"""Estimating the error of the exchange across a fence, or across the border of a local diffusion coefficient.

A straight border is exact unless one direction would need a probability above 1. Both are then lowered, which adds a
resistance of about one step. That matters in proportion to a step over the width of the region.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import erfcx

from pyrid_like.engine.mesh.robin import LARGEST_CONSTANT
from pyrid_like.model.spec import Declarations, Fence, LocalDiffusion
from pyrid_like.simulation.checks.boundary_errors import edge_lengths
from pyrid_like.simulation.checks.motion_limits import TimestepLimit
from pyrid_like.simulation.checks.reaction_errors import GOOD_ERROR, MAX_ERROR
from pyrid_like.simulation.system import System

MEAN_DEPTH = 0.6  # of the steps that hit a border, in units of 2·√(D·dt)
SHAPE_ERROR = 0.025  # of a fast fence with equal permeabilities, per √(D·dt) over the width


class Border(NamedTuple):
    """The border of a region for one molecule. The pairs hold the value from the inside, then from the outside."""

    name: str
    molecule: str
    width: float  # the smaller of the two areas, over the length of the border
    diffusion: tuple[float, float]
    permeability: tuple[float, float]

    def error(self, dt: float) -> float:
        """Return the relative error of the rate at which molecules leave or enter the region."""
        lengths = [math.sqrt(each * dt) for each in self.diffusion]
        strengths = [constant * dt / length for constant, length in zip(self.permeability, lengths, strict=True)]
        total, (strongest, length) = sum(strengths), max(zip(strengths, lengths, strict=True))
        excess = max(2 * math.sqrt(math.pi) * strongest * float(erfcx(MEAN_DEPTH + total)) - 1, 0.0)
        return min((excess + SHAPE_ERROR * total / (total + 0.4)) * length / self.width, 1.0)

    def limit(self) -> TimestepLimit:
        """Return the steps at which the error reaches the good and the largest tolerated value."""
        source = f"{self.name}, whose exchange may be off by over {MAX_ERROR:.0%}"
        return TimestepLimit(source, (self.molecule,), 1.0, self._step_for(MAX_ERROR), self._step_for(GOOD_ERROR))

    def _step_for(self, error: float) -> float:
        good, bad = (self.width**2 / max(self.diffusion) * factor for factor in (1e-6, 1e12))
        for _ in range(16):
            middle = math.sqrt(good * bad)
            good, bad = (middle, bad) if self.error(middle) <= error else (good, middle)
        return good


def borders(system: System) -> Iterator[Border]:
    """Yield the borders of fences and local coefficients that molecules can cross."""
    declared, widths = system.declared, dict[tuple, float]()
    entries: list[Fence | LocalDiffusion] = [*declared.fences.values(), *declared.local_diffusion.values()]
    keys = [(each.molecule, each.on, each.region) for each in entries if each.on and each.region]
    for molecule, on, region in dict.fromkeys(keys):
        if (on, region) not in widths:
            widths[on, region] = _width(system, on, region)
        fence, diffusion = declared.fences.get((molecule, on, region)), _diffusion(declared, molecule, on, region)
        permeability = (fence.outward, fence.inward) if fence else (LARGEST_CONSTANT, LARGEST_CONSTANT)
        if 0 < widths[on, region] < math.inf and any(permeability) and all(diffusion):
            name = f'the border of "{region}" on "{on}" for "{molecule}"'
            yield Border(name, molecule, widths[on, region], diffusion, permeability)


def _diffusion(declared: Declarations, molecule: str, on: str, region: str) -> tuple[float, float]:
    inside, outside = (declared.local_diffusion.get((molecule, "on", on, each)) for each in (region, None))
    around = outside.diffusion if outside else float(declared.molecules[molecule].diffusion.diagonal()[:2].mean())
    return inside.diffusion if inside else around, around


def _width(system: System, on: str, region: str) -> float:
    layout = system.layout
    faces = layout.faces_in(on, region)
    neighbors, area = layout.neighbors[faces], float(layout.areas[faces].sum())
    length = float(edge_lengths(layout.corners[faces])[(neighbors >= 0) & ~np.isin(neighbors, faces)].sum())
    return min(area, layout.area(on) - area) / length if length else math.inf
