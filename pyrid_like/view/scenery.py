"""What a 3D picture holds, whichever program draws it: balls, sticks, sheets and the box. Lengths are in nm."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from pyrid_like import units
from pyrid_like.errors import ModelError, did_you_mean
from pyrid_like.geometry.box import Box
from pyrid_like.geometry.shapes import as_shape
from pyrid_like.model.declarations import Declarations, Molecule
from pyrid_like.model.model import Model
from pyrid_like.results.catalog import Catalog
from pyrid_like.results.exports.colors import membrane_colors
from pyrid_like.results.frame import Frame

BOND_COLOR, BOX_COLOR = "#8a939e", "#aab2bd"
AZIMUTH, ELEVATION = -1.1, 0.3  # radians: the view that shows three faces of the box

# A small region stands out, and one that covers most of its membrane must not hide what is behind it.
_DENSITY_BY_SHARE = ((0.03, 0.15, 0.5, 1.0), (0.5, 0.22, 0.08, 0.13))


class Balls(NamedTuple):
    """Beads that look alike. Several sets may share a name and a color, and then make one entry in a legend."""

    name: str
    color: str
    radius: float
    centers: np.ndarray  # (n, 3)


class Sheet(NamedTuple):
    """Part of a membrane, within the box."""

    name: str
    color: str
    density: float  # its optical depth, face on
    corners: np.ndarray  # (n, 3, 3)
    normals: np.ndarray  # (n, 3, 3)


@dataclass(frozen=True)
class Tableau:
    """One moment. `balls` has the same keys for the same kinds of bead in every frame of a run."""

    balls: dict[tuple[int, int], Balls]
    sticks: np.ndarray  # (m, 2, 3)
    box: Box

    @classmethod
    def empty(cls, box: Box) -> "Tableau":
        return cls({}, np.empty((0, 2, 3)), box)

    @property
    def size(self) -> int:
        """The number of points that it takes to draw."""
        return sum(len(each.centers) for each in self.balls.values()) + 2 * len(self.sticks)

    @property
    def stick_radius(self) -> float:
        return stick_radius(list(self.balls.values()))


@dataclass(frozen=True)
class Style:
    """The checked options that `scene` and `snapshot` share."""

    species: Any = None
    within: Any = None
    color_by: str = "bead"
    bead_scale: float = 1.0

    @classmethod
    def of(cls, what: str, species: Any, within: Any, color_by: Any, bead_scale: Any) -> "Style":
        if not isinstance(color_by, str) or color_by not in ("bead", "species"):
            hint = did_you_mean(color_by, ("bead", "species"))
            raise ModelError(f"{what}: cannot color by {units.shown(color_by)}. {hint}")
        shape = None if within is None else as_shape(within, f"{what}: within")
        return cls(species, shape, color_by, units.number(bead_scale, "", f"{what}: bead_scale", positive=True))

    @property
    def notes(self) -> list[str]:
        """What a reader must be told, lest the picture mislead."""
        return [f"beads drawn at {self.bead_scale:g}× their size"] * (self.bead_scale != 1)


def tableau(frame: Frame, style: Style) -> Tableau:
    if style.species is not None:
        frame = frame.select(style.species)
    if style.within is not None and len(frame):
        frame = frame._subset(style.within.contains(frame.positions))
    catalog, data = frame._catalog, frame._data
    radii = style.bead_scale * drawn_radii(catalog.bead_radii, frame.box.size.min() / 100)
    owners = data.species[data.owners()] if style.color_by == "species" else np.full(len(data.bead_types), -1)
    kinds = (owners.astype(np.int64) + 1) * len(radii) + data.bead_types
    balls = {}
    for kind in np.unique(kinds).tolist():
        owner, bead = kind // len(radii) - 1, kind % len(radii)
        name, color = (
            _bead_entry(catalog, bead) if owner < 0 else (catalog.species[owner], catalog.species_colors[owner])
        )
        balls[owner, bead] = Balls(name, color, float(radii[bead]), data.bead_positions[kinds == kind])
    return Tableau(balls, sticks(data.bead_positions[data.bonds], frame.box), frame.box)


def _bead_entry(catalog: Catalog, bead: int) -> tuple[str, str]:
    """The beads of a structure, `name_0`, `name_1`, …, go by its name if they have its color."""
    name, color = catalog.bead_types[bead], catalog.bead_colors[bead]
    stem, _, index = name.rpartition("_")
    merged = index.isdigit() and (stem, color) in zip(catalog.species, catalog.species_colors, strict=True)
    return stem if merged else name, color


def balls_of(declared: Declarations, molecule: Molecule) -> list[Balls]:
    """The beads of a molecule, in its body frame."""
    types = np.array(molecule._bead_types)
    beads = [declared.beads[name] for name in dict.fromkeys(molecule._bead_types)]
    radii = drawn_radii([bead.radius for bead in beads], np.ptp(molecule._positions) / 20 or 1.0)
    return [
        Balls(bead.name, bead.color, float(radius), molecule._positions[types == bead.name])
        for bead, radius in zip(beads, radii, strict=True)
    ]


def drawn_radii(radii: Sequence[float], fallback: float) -> np.ndarray:
    """The true radii, except that patches, which have none, get a quarter of the smallest."""
    smallest = min((radius for radius in radii if radius > 0), default=4 * fallback)
    return np.array([radius or smallest / 4 for radius in radii])


def stick_radius(balls: list[Balls]) -> float:
    """Thin beside the typical bead, and no thicker than the smallest."""
    radii = [each.radius for each in balls] or [1.0]
    return min(0.35 * float(np.median(radii)), 0.8 * min(radii))


def sticks(ends: np.ndarray, box: Box) -> np.ndarray:
    """Bonds (m, 2, 3) as they are drawn: one that crosses a periodic wall becomes a half at each of its beads."""
    span = ends[:, 1] - ends[:, 0]
    shift = box._whole_periods(span)
    crosses = shift.any(axis=1)
    first, second, half = ends[crosses, 0], ends[crosses, 1], (span - shift)[crosses] / 2
    return np.concatenate([ends[~crosses], np.stack([first, first + half], 1), np.stack([second, second - half], 1)])


def box_edges(box: Box) -> np.ndarray:
    """(12, 2, 3)."""
    corners = np.array(list(product(*zip(box.lower, box.upper, strict=True))))
    return np.array([(a, b) for a, b in combinations(corners, 2) if np.count_nonzero(a != b) == 1])


def sheets(model: Model | None) -> list[Sheet]:
    """Each membrane and its regions. A face in several regions shows the smallest."""
    if model is None:
        return []
    layout, found = model._layout, []
    for name, colors in membrane_colors(model.compartments).items():
        parts = [(name, colors.membrane, layout.faces_in(name))]
        parts += [(region, color, layout.faces_in(name, region)) for region, color in colors.regions.items()]
        areas = np.array([layout.areas[faces].sum() for _, _, faces in parts])
        shown = np.full(len(layout.areas), -1)
        for index in np.argsort(-areas, kind="stable"):
            shown[parts[index][2]] = index
        for index, (label, tint, _) in enumerate(parts):
            if (faces := shown == index).any():
                density = np.interp(areas[index] / areas[0], *_DENSITY_BY_SHARE)
                found.append(Sheet(label, tint, float(density), layout.corners[faces], layout.corner_normals[faces]))
    return found


def view_axes(azimuth: float, elevation: float) -> np.ndarray:
    """Rows: right, up and toward a viewer at these angles in radians, from x toward y and from that plane toward z."""
    toward = np.array([np.cos(azimuth) * np.cos(elevation), np.sin(azimuth) * np.cos(elevation), np.sin(elevation)])
    right = np.array([-np.sin(azimuth), np.cos(azimuth), 0.0])
    return np.array([right, np.cross(toward, right), toward])
