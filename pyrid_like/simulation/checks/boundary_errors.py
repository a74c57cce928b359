"""Estimating the errors of reactions with bare membranes. They are exact on a wide, flat membrane at any time step."""

import math

import numpy as np

from pyrid_like.codes import FREE_EDGE
from pyrid_like.geometry.compartments.compartment_set import CompartmentSet
from pyrid_like.model.reactions.rules import Rule, Side
from pyrid_like.model.spec import Declarations
from pyrid_like.model.zones import diffusion_factors
from pyrid_like.simulation.tables.geometry import faces_on

SHAPE = "its membrane is curved, or its region narrow, on the scale of a step"
CROSSING = "its reactant both crosses that membrane and reacts with it"

SMOOTH = math.cos(math.pi / 4)  # a face at a larger angle to its neighbor is a wall beside it, which mirrors it
FAST = 0.43  # the strength κ·√(dt/D) from which hits alone cannot deliver a constant
SHAPE_ERROR = 0.2  # for a perfect sink, per diffusion length √(D·dt) over the length scale of its place


class BoundaryErrors:
    """Estimates for the boundary reactions of one model."""

    def __init__(self, declared: Declarations, layout: CompartmentSet) -> None:
        self._declared, self._layout, self._factors = declared, layout, diffusion_factors(declared)
        self._fineness: dict[tuple, float] = {}

    def of(self, rule: Rule, others: list[Rule], dt: float) -> dict[str, float]:
        """Return the relative errors of a boundary reaction by cause. `others` are all boundary reactions."""
        name = rule.reactants[0].name
        diffusion = self._declared.molecules[name].diffusion.trace() / 3 * max(self._factors.get(name, [1.0]))
        length = math.sqrt(diffusion * dt)
        rivals = [each for each in others if each.reactants[0].name == name and self._overlap(rule, each)]
        strengths = {
            crosses: sum(each.rate * dt / length for each in rivals if _crosses(each) == crosses)
            for crosses in (False, True)
        }
        fineness, own = self._fineness_of(rule), rule.rate * dt / length
        back = [each.rate for each in rivals if _crosses(each) and each.reactants[0].side is not rule.reactants[0].side]
        is_plain_crossing = _crosses(rule) and back == [rule.rate] and name not in self._factors  # hits alone do that
        limited = min(own / FAST, rule.rate / (diffusion * fineness), 1.0) if fineness and rule.rate else 0.0
        errors = {SHAPE: 0.0 if is_plain_crossing else min(SHAPE_ERROR * length * fineness * limited, 1.0)}
        if all(strengths.values()):  # what reacts just after crossing, within one hit, is left out
            errors[CROSSING] = min(strengths[not _crosses(rule)] / 2, 1.0)
        return errors

    def _faces(self, rule: Rule) -> np.ndarray:
        layout = self._layout
        return np.arange(len(layout.areas)) if rule.on is None else faces_on(layout, rule.on, rule.region)

    def _overlap(self, rule: Rule, other: Rule) -> bool:
        is_same = (rule.on, rule.region) == (other.on, other.region)
        return is_same or bool(np.isin(self._faces(rule), self._faces(other)).any())

    def _fineness_of(self, rule: Rule) -> float:
        """Return the inverse length scale of a rule's place: its mean curvature, plus its rim over its area."""
        if (key := (rule.on, rule.region)) not in self._fineness:
            layout, faces = self._layout, self._faces(rule)
            neighbors, corners = layout.neighbors[faces], layout.corners[faces]
            lengths = np.linalg.norm(np.roll(corners, 1, axis=1) - np.roll(corners, 2, axis=1), axis=2)
            cosines = np.einsum("fi,fei->fe", layout.normals[faces], layout.normals[np.maximum(neighbors, 0)])
            is_inner = np.isin(neighbors, faces)
            is_rim = (neighbors == FREE_EDGE) | ((neighbors >= 0) & ~is_inner & (cosines > SMOOTH))
            bending = (lengths * np.arccos(np.clip(cosines, -1, 1)))[is_inner].sum() / 4  # each edge occurs twice
            self._fineness[key] = float((bending + lengths[is_rim].sum()) / (layout.areas[faces].sum() or 1.0))
        return self._fineness[key]


def _crosses(rule: Rule) -> bool:
    return rule.reactants[0].product_side in (Side.IN, Side.OUT)
