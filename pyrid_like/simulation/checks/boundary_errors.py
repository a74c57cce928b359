"""Estimating the errors of reactions with bare membranes.

One such reaction and its reverse are exact at any time step on a wide, flat membrane. The coefficients here were fitted
to runs of the cases in `tests/simulation/checks/test_boundary_errors.py`, which have exact solutions.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Container
from functools import cached_property

import numpy as np
from scipy.special import erfcx

from pyrid_like.codes import FREE_EDGE
from pyrid_like.engine.mesh.robin import LARGEST_CONSTANT, SERIES_UP_TO
from pyrid_like.engine.mesh.sides import gap_ahead
from pyrid_like.model.reactions.directions import is_encounter
from pyrid_like.model.reactions.rules import Fate, Rule, Side
from pyrid_like.model.zones import diffusion_factors
from pyrid_like.simulation.system import System
from pyrid_like.simulation.tables.builder import bead_of
from pyrid_like.simulation.tables.patches import Patches, exchange_of, place_of

SHAPE = "its membrane is curved, or its region narrow, on the scale of a step"
GAP = "another membrane or a wall is only a few steps away"
CROSSING = "a molecule can cross or change at that membrane, and react with it again within a step"
RECAPTURE = "it misses the molecules that a clamp, source or desorption releases there within a step"
LIFETIME = "its reactant lives for only a few steps"

SMOOTH = math.cos(math.pi / 4)  # a face at a larger angle to its neighbor is a wall beside it, which mirrors it
FAST = 0.43  # the strength κ·√(dt/D) from which hits alone cannot deliver a constant
SHAPE_ERROR = 0.4  # for a perfect sink, per diffusion length √(D·dt) over the length scale of its place
GAP_ERROR = 0.15  # for a clamp, at a gap of one diffusion length; it falls with the square of the gap
FACING = 0.62  # a membrane that reacts too does as much harm as a wall at this fraction of its distance
SAMPLED_FACES = 15  # from which the gap is measured

Location = tuple[str | None, Side]  # a species in a volume, and its side of the membrane


class BoundaryErrors:
    """Estimates for the boundary reactions of one system. Call `survey` before, and after its rates have changed."""

    def __init__(self, system: System, diffusivity: dict[str, float]) -> None:
        self._diffusivity = diffusivity
        self._system, self._factors = system, diffusion_factors(system.declared)
        self._shapes: dict[tuple, tuple[float, float]] = {}
        self._gaps: dict[tuple, float] = {}
        self._overlaps: dict[tuple, list[tuple]] = {}
        self._rules: dict[Location, dict[tuple, list[Rule]]] = {}  # by what they take or make, and by place
        self._released: set[tuple | None] = set()
        self._clamps: set[str] = set()
        self._turnover: dict[str, float] = {}

    def survey(self) -> None:
        """Index the system's present rules."""
        self._rules = defaultdict(lambda: defaultdict(list))
        active = [rule for rule in self._system.rules if rule.rate]
        for rule in (rule for rule in active if rule.is_boundary):
            for location in {_before(rule), _after(rule)} - {None}:
                self._rules[location][place_of(rule)].append(rule)  # type: ignore[index]
        self._released = (
            {exchange_of(rule) for rule in active if not rule.is_boundary} - {None} if self._rules else set()
        )
        self._clamps = {rule.reaction_name for rule in self._system.rules if rule.is_clamp}
        self._turnover = _turnover_in_volumes(self._system, self._diffusivity) if self._rules else {}

    def of(self, rule: Rule, dt: float) -> dict[str, float]:
        """Return the relative errors of a boundary reaction by cause."""
        if not (rule.rate and len(self._faces(place_of(rule)))):
            return {}
        own, length = self._strength(rule, dt), self._length(rule.reactants[0].name, dt)
        curvature, rim = self._shape_of(place_of(rule))
        opacity, excess = self._opacity(rule, own, dt)
        limited = min(own / FAST, _saturated(own, length * (curvature + rim)))  # the share of diffusion in its rate
        decay = self._turnover.get(rule.reactants[0].name, 0.0) * dt
        errors = {
            SHAPE: SHAPE_ERROR * length * (opacity * curvature + rim) * limited,
            GAP: GAP_ERROR * excess * (length / self._gap_of(rule)) ** 2 if excess else 0.0,
            CROSSING: self._crossing_error(rule, own, length * (curvature + rim) + math.sqrt(decay), dt),
            RECAPTURE: self._recapture_error(rule, own, dt),
            LIFETIME: self._lifetime_error(rule, own, decay),
        }
        return {cause: min(float(error), 1.0) for cause, error in errors.items()}

    def _length(self, name: str, dt: float, pick: Callable[[list[float]], float] = max) -> float:
        diffusion = self._system.declared.molecules[name].diffusion.trace() / 3
        return max(math.sqrt(diffusion * pick(self._factors.get(name, [1.0])) * dt), 1e-100)

    def _strength(self, rule: Rule, dt: float) -> float:
        return min(rule.rate, LARGEST_CONSTANT) * dt / self._length(rule.reactants[0].name, dt)

    def _total(self, rule: Rule, location: Location | None, counts: Callable[[Rule], bool], dt: float) -> float:
        """Sum the strengths of a location's rules that count, in the two strongest places that overlap a rule's."""
        by_place = self._rules.get(location, {}) if location else {}
        sums = [
            sum(self._strength(each, dt) for each in by_place[place] if counts(each))
            for place in self._overlapping(place_of(rule), by_place)
        ]
        return sum(sorted(sums)[-2:])

    def _back(self, rule: Rule, dt: float) -> float:
        """Return the strength of the crossings or conversions that undo a rule."""
        ends = _after(rule), _before(rule)
        return self._total(rule, ends[0], lambda each: (_before(each), _after(each)) == ends, dt)

    def _opacity(self, rule: Rule, own: float, dt: float) -> tuple[float, float]:
        """Return how far a rule differs from a transparent membrane, and how much it relies on near misses, 0 to 1."""
        back, name = self._back(rule, dt), rule.reactants[0].name
        if back:  # a local coefficient may make either side the stronger
            ratio = self._length(name, dt) / self._length(name, dt, min)
            own, back = max(own, back) * ratio, min(own, back)
        excess = max(2 * math.sqrt(math.pi) * own * erfcx(own + back) - 1, 0.0)
        return max((own - back) / (own + back), 1 / (1 + 4 * back)), excess * (excess > 1e-6)

    def _crossing_error(self, rule: Rule, own: float, steepness: float, dt: float) -> float:
        """Estimate what is lost because one hit makes one event. `steepness` is a step over the scale of gradients."""
        before, after = _before(rule), _after(rule)
        if after and not self._back(rule, dt):
            return 0.6 * self._total(rule, after, lambda each: _before(each) == after, dt)
        arriving = self._total(rule, before, lambda each: _after(each) == before and _before(each) != after, dt)
        if not arriving:
            return 0.0
        return 0.4 * _saturated(arriving, 0.35) * _saturated(own, 0.45) + 0.5 * steepness

    def _recapture_error(self, rule: Rule, own: float, dt: float) -> float:
        """Estimate the share of a rule's events that released molecules would have had in their first step."""
        before = _before(rule)

        def is_reversed(each: Rule) -> bool:
            return each.name != rule.name and _before(each) == before and exchange_of(each) in self._released

        others = self._total(rule, before, is_reversed, dt)
        if not others or self._back(rule, dt):
            return 0.0
        by_place, faces, areas = self._rules[before], self._faces(place_of(rule)), self._system.layout.areas
        places = [each for each in self._overlapping(place_of(rule), by_place) if any(map(is_reversed, by_place[each]))]
        is_shared = np.isin(faces, np.concatenate([self._faces(each) for each in places]))
        return (1 - _escaping(own + others) / _escaping(own)) * areas[faces[is_shared]].sum() / areas[faces].sum()

    def _lifetime_error(self, rule: Rule, own: float, decay: float) -> float:
        """Estimate the error from running the membranes' reactions before the others. `decay` is their rate·dt."""
        if rule.reaction_name in self._clamps:
            return 0.5 * decay
        is_released = exchange_of(rule) in self._released
        return _saturated(own, 1.2) * (0.5 * math.sqrt(decay) if is_released else 0.14 * decay)

    @cached_property
    def _patches(self) -> Patches:
        return Patches(self._system.layout, [rule for rule in self._system.rules if rule.is_boundary])

    @cached_property
    def _places_of_patches(self) -> list[list[tuple]]:
        places: list[list[tuple]] = [[] for _ in range(self._patches.count)]
        for place, patches in self._patches.in_place.items():
            for patch in patches.tolist():
                places[patch].append(place)
        return places

    def _overlapping(self, place: tuple, among: Container[tuple]) -> list[tuple]:
        if place not in self._overlaps:
            found = (other for patch in self._patches.in_place[place] for other in self._places_of_patches[patch])
            self._overlaps[place] = list(dict.fromkeys(found))
        return [other for other in self._overlaps[place] if other in among]

    def _faces(self, place: tuple) -> np.ndarray:
        return np.arange(len(self._system.layout.areas)) if place[0] is None else self._patches.faces[place]

    def _shape_of(self, place: tuple) -> tuple[float, float]:
        """Return two inverse lengths of a place: its mean curvature, and its rim over its area."""
        if place not in self._shapes:
            layout, faces = self._system.layout, self._faces(place)
            neighbors, lengths = layout.neighbors[faces], edge_lengths(layout.corners[faces])
            cosines = np.einsum("fi,fei->fe", layout.normals[faces], layout.normals[np.maximum(neighbors, 0)])
            is_inner, area = np.isin(neighbors, faces), float(layout.areas[faces].sum()) or 1.0
            is_rim = (neighbors == FREE_EDGE) | ((neighbors >= 0) & ~is_inner & (cosines > SMOOTH))
            bending = (lengths * np.arccos(np.clip(cosines, -1, 1)))[is_inner].sum() / 4  # each edge occurs twice
            self._shapes[place] = float(bending) / area, float(lengths[is_rim].sum()) / area
        return self._shapes[place]

    def _gap_of(self, rule: Rule) -> float:
        """Return the median distance from a rule's side of its faces to the next membrane or reflective wall."""
        if (key := (place_of(rule), 1.0 if rule.reactants[0].side is Side.OUT else -1.0)) not in self._gaps:
            layout, faces = self._system.layout, self._faces(key[0])
            box, areas = layout.box, np.cumsum(layout.areas[faces])
            faces = faces[np.searchsorted(areas, (np.arange(SAMPLED_FACES) + 0.5) / SAMPLED_FACES * areas[-1:])]
            centers, normals = layout.corners[faces].mean(axis=1), key[1] * layout.normals[faces]
            room = np.where(normals > 0, box.upper - centers, centers - box.lower) / np.maximum(abs(normals), 1e-100)
            limit = 2 * float(np.linalg.norm(box.size))
            ahead = np.array([gap_ahead(self._system.state, int(face), key[1], limit) for face in faces])
            walls = room.min(axis=1, initial=np.inf, where=np.array(box.boundary) == "reflective")
            self._gaps[key] = max(
                float(np.median(np.minimum(np.where(ahead < limit, ahead * FACING, np.inf), walls))), 1e-100
            )
        return self._gaps[key]


def _turnover_in_volumes(system: System, diffusivity: dict[str, float]) -> dict[str, float]:
    """Estimate the rate at which each species is used up in a volume: alone, and by the partners that are present."""
    layout, molecules, turnover = system.layout, system.state.molecules, defaultdict[str, float](float)
    free = molecules.live()[molecules.face[molecules.live()] < 0]
    counts = np.zeros((len(system.numbering.species), len(layout.names)))
    np.add.at(counts, (molecules.species[free], molecules.compartment[free]), 1)
    used = np.flatnonzero(counts.any(axis=0))
    densities = counts[:, used] / [layout.volume(layout.names[index]) for index in used]
    density = dict(zip(system.numbering.species, densities.max(axis=1, initial=0.0).tolist(), strict=True))
    for rule in system.rules:
        if any(each.side is not Side.ANY for each in rule.reactants):
            continue
        if is_encounter(rule):
            limit = 4 * math.pi * rule.radius * sum(diffusivity[bead_of(each)] for each in rule.reactants)
            constant = 4 / 3 * math.pi * rule.radius**3 * min(rule.rate, 1e100)
            for own, other in (rule.reactants, rule.reactants[::-1]):
                turnover[own.name] += min(constant, limit) * density.get(other.name, 0.0) * (own.fate is not Fate.KEEP)
        elif len(rule.reactants) == 1 and math.isfinite(rule.rate) and rule.reactants[0].fate is not Fate.KEEP:
            turnover[rule.reactants[0].name] += rule.rate
    return turnover


def edge_lengths(corners: np.ndarray) -> np.ndarray:
    """Return the length of the edge opposite each corner of triangles with shape (n, 3, 3)."""
    return np.linalg.norm(np.roll(corners, 1, axis=1) - np.roll(corners, 2, axis=1), axis=2)


def _before(rule: Rule) -> Location:
    return rule.reactants[0].name, rule.reactants[0].side


def _after(rule: Rule) -> Location | None:
    (reactant,) = rule.reactants
    stays = reactant.product and reactant.product_side is not Side.SURFACE
    return (reactant.product, reactant.product_side or reactant.side) if stays else None


def _saturated(value: float, half: float) -> float:
    return value / (value + half)


def _escaping(strength: float) -> float:
    """Do as the engine's `escaping_fraction`."""
    if strength < SERIES_UP_TO:
        return 1 - strength * 4 / (3 * math.sqrt(math.pi))
    return ((erfcx(strength) - 1) / strength + 2 / math.sqrt(math.pi)) / strength
