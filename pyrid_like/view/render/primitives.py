"""The geometry of a 3D picture, independent of the renderer: spheres, cylinders, surfaces and the box, in nm.

It also covers extraction of the frames and the model from the argument of `scene` or `snapshot`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from pyrid_like import units
from pyrid_like.errors import ModelError, did_you_mean
from pyrid_like.geometry.box import Box
from pyrid_like.geometry.shapes import as_shape
from pyrid_like.model.model import Model, compartment_set_of, declarations_of
from pyrid_like.model.spec import Declarations, Molecule
from pyrid_like.results.catalog import Catalog
from pyrid_like.results.exports.colors import membrane_colors
from pyrid_like.results.exports.membrane_features import FenceLine, captions, fence_lines
from pyrid_like.results.frame import Frame
from pyrid_like.results.results import Results
from pyrid_like.results.trajectory import Trajectory
from pyrid_like.simulation.simulation import Simulation
from pyrid_like.view.labels import declarations


def frames_and_model(subject: Any, model: Model | None, what: str) -> tuple[Sequence[Frame], Model | None]:
    """Return the frames to draw, and the model that holds the membranes (None if it is unknown).

    If `subject` is a model, there are no frames. `what` prefixes error messages.
    """
    if model is not None:
        declarations(model, f"{what}: model")
    if isinstance(subject, Model):
        return [], subject
    if isinstance(subject, Simulation):
        return [subject.state], subject.model if model is None else model
    if isinstance(subject, Frame):
        return [subject], subject._model if model is None else model
    if isinstance(subject, Results):
        subject = subject.trajectory
    if not isinstance(subject, Trajectory):
        raise ModelError(
            f"{what}: expected a model, a frame, a trajectory, results or a simulation, got {units.shown(subject)}."
        )
    if not len(subject):
        raise ModelError(f"{what}: the trajectory has no frames. Run the simulation first, or draw the simulation.")
    return subject, subject._model if model is None else model


def omission_notes(frames: Sequence[Frame], model: Model | None) -> list[str]:
    """Return notes for a picture that lacks membranes or species that were present in the run."""
    if not frames:
        return []
    first, notes = frames[0], []
    if model is None and len(first._catalog.compartments) > 1:
        notes.append("membranes not shown: pass model=")
    if first._omissions.names:
        notes.append("not all species were recorded")
    return notes


BOND_COLOR, BOX_COLOR = "#8a939e", "#aab2bd"
AZIMUTH, ELEVATION = -1.1, 0.3  # default view, in radians; it shows three faces of the box

# (fractions of the membrane's area, optical depths), interpolated linearly. A small region is denser so that it stands
# out, and a large one is more transparent so that it does not hide what is behind it.
_DENSITY_BY_AREA_FRACTION = ((0.03, 0.15, 0.5, 1.0), (0.5, 0.22, 0.08, 0.13))


class Spheres(NamedTuple):
    """Beads of one radius and color. Groups with the same name and color share one legend entry."""

    name: str
    color: str
    radius: float
    centers: np.ndarray  # (n, 3)


class Surface(NamedTuple):
    """A membrane or one of its regions, clipped to the box."""

    name: str
    color: str
    density: float  # optical depth at normal incidence
    corners: np.ndarray  # (n, 3, 3)
    normals: np.ndarray  # (n, 3, 3)


@dataclass(frozen=True)
class FrameGeometry:
    """The beads, bonds and box of one frame.

    `spheres` is keyed by (species index, bead type index), so a group has the same key in every frame of a run. The
    species index is -1 when beads are colored by their type.
    """

    spheres: dict[tuple[int, int], Spheres]
    cylinders: np.ndarray  # (m, 2, 3)
    box: Box

    @classmethod
    def empty(cls, box: Box) -> "FrameGeometry":
        return cls({}, np.empty((0, 2, 3)), box)

    @property
    def size(self) -> int:
        """The number of points to draw: one for each bead and two for each bond segment."""
        return sum(len(each.centers) for each in self.spheres.values()) + 2 * len(self.cylinders)

    @property
    def bond_radius(self) -> float:
        return bond_radius(list(self.spheres.values()))


@dataclass(frozen=True)
class Style:
    """The validated options that `scene` and `snapshot` share."""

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
        """Notes that the picture must show, because it would mislead without them."""
        return [f"beads drawn at {self.bead_scale:g}× their size"] * (self.bead_scale != 1)


def frame_geometry(frame: Frame, style: Style) -> FrameGeometry:
    """Return the geometry of the molecules of a frame that `style` selects."""
    if style.species is not None:
        frame = frame.select(style.species)
    if style.within is not None and len(frame):
        frame = frame._subset(style.within.contains(frame.positions))
    catalog, data = frame._catalog, frame._data
    radii = style.bead_scale * drawn_radii(catalog.bead_radii, frame.box.size.min() / 100)
    owners = data.species[data.owners()] if style.color_by == "species" else np.full(len(data.bead_types), -1)
    group_ids = (owners.astype(np.int64) + 1) * len(radii) + data.bead_types
    spheres = {}
    for group_id in np.unique(group_ids).tolist():
        owner, bead = group_id // len(radii) - 1, group_id % len(radii)
        name, color = (
            _bead_entry(catalog, bead) if owner < 0 else (catalog.species[owner], catalog.species_colors[owner])
        )
        spheres[owner, bead] = Spheres(name, color, float(radii[bead]), data.bead_positions[group_ids == group_id])
    return FrameGeometry(spheres, bond_segments(data.bead_positions[data.bonds], frame.box), frame.box)


def _bead_entry(catalog: Catalog, bead: int) -> tuple[str, str]:
    """Return the legend name and the color of a bead type.

    The beads of a coarse-grained structure (`name_0`, `name_1`, …) are listed as `name` if they have its color.
    """
    name, color = catalog.bead_types[bead], catalog.bead_colors[bead]
    stem, _, index = name.rpartition("_")
    merged = index.isdigit() and (stem, color) in zip(catalog.species, catalog.species_colors, strict=True)
    return stem if merged else name, color


def molecule_spheres(declared: Declarations, molecule: Molecule) -> list[Spheres]:
    """Return the beads of a molecule in its body frame, grouped by type."""
    types = np.array(molecule._bead_types)
    beads = [declared.beads[name] for name in dict.fromkeys(molecule._bead_types)]
    radii = drawn_radii([bead.radius for bead in beads], np.ptp(molecule._positions) / 20 or 1.0)
    return [
        Spheres(bead.name, bead.color, float(radius), molecule._positions[types == bead.name])
        for bead, radius in zip(beads, radii, strict=True)
    ]


def drawn_radii(radii: Sequence[float], fallback: float) -> np.ndarray:
    """Return the radii to draw. A patch (radius 0) gets a quarter of the smallest positive radius.

    If no radius is positive, patches get `fallback`.
    """
    smallest = min((radius for radius in radii if radius > 0), default=4 * fallback)
    return np.array([radius or smallest / 4 for radius in radii])


def bond_radius(spheres: list[Spheres]) -> float:
    """Return the drawn radius of bonds: thin compared with the median bead, and thinner than the smallest bead."""
    radii = [each.radius for each in spheres] or [1.0]
    return min(0.35 * float(np.median(radii)), 0.8 * min(radii))


def bond_segments(ends: np.ndarray, box: Box) -> np.ndarray:
    """Return the segments to draw for bonds whose ends have shape (m, 2, 3).

    A bond that crosses a periodic boundary is split into two halves, one at each bead.
    """
    span = ends[:, 1] - ends[:, 0]
    shift = box._whole_periods(span)
    crosses = shift.any(axis=1)
    first, second, half = ends[crosses, 0], ends[crosses, 1], (span - shift)[crosses] / 2
    return np.concatenate([ends[~crosses], np.stack([first, first + half], 1), np.stack([second, second - half], 1)])


def box_edges(box: Box) -> np.ndarray:
    """Return the end points of the edges of the box, shape (12, 2, 3)."""
    corners = np.array(list(product(*zip(box.lower, box.upper, strict=True))))
    return np.array([(a, b) for a, b in combinations(corners, 2) if np.count_nonzero(a != b) == 1])


def surfaces(model: Model | None) -> list[Surface]:
    """Return a surface for each membrane and region, whose name says how it acts on molecules.

    A face that is in several regions is assigned to the smallest. If that hides a whole membrane or region, the
    regions that cover it take over its caption.
    """
    if model is None:
        return []
    layout, acts, found = compartment_set_of(model), captions(declarations_of(model)), []
    for name, colors in membrane_colors(declarations_of(model).compartments).items():
        parts: list[tuple[str | None, str, np.ndarray]] = [(None, colors.membrane, layout.faces_in(name))]
        parts += [(region, color, layout.faces_in(name, region)) for region, color in colors.regions.items()]
        areas = np.array([layout.areas[faces].sum() for _, _, faces in parts])
        shown = np.full(len(layout.areas), -1)
        for index in np.argsort(-areas, kind="stable"):
            shown[parts[index][2]] = index
        hidden = [(key, own) for i, (key, _, own) in enumerate(parts) if (name, key) in acts and i not in shown]
        for index, (region, tint, _) in enumerate(parts):
            if (faces := shown == index).any():
                covered = [key for key, own in hidden if faces[own].any()]
                caption = "; ".join(filter(None, (acts.get((name, key)) for key in [region, *covered])))
                label = (name if region is None else region) + (f": {caption}" if caption else "")
                density = np.interp(areas[index] / areas[0], *_DENSITY_BY_AREA_FRACTION)
                found.append(Surface(label, tint, float(density), layout.corners[faces], layout.corner_normals[faces]))
    return found


def fences(model: Model | None) -> list[FenceLine]:
    return [] if model is None else fence_lines(model)


def view_axes(azimuth: float, elevation: float) -> np.ndarray:
    """Return the directions right, up and toward the viewer, as the rows of a (3, 3) array.

    `azimuth` is measured from x toward y, and `elevation` from the xy plane toward z. Both are in radians.
    """
    toward = np.array([np.cos(azimuth) * np.cos(elevation), np.sin(azimuth) * np.cos(elevation), np.sin(elevation)])
    right = np.array([-np.sin(azimuth), np.cos(azimuth), 0.0])
    return np.array([right, np.cross(toward, right), toward])
