"""How the molecules of one frame are spread: around each other, along an axis, and around a point."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from pyrid_like import units
from pyrid_like.errors import ModelError, did_you_mean
from pyrid_like.geometry.box import Box
from pyrid_like.model.names import quoted
from pyrid_like.results.frame import Frame

Point = tuple[float, ...]

_PAIRS_AT_ONCE = 500_000  # about 12 MB
_POINTS_AT_ONCE = 4096
_MOST_BINS = 100_000


def pair_correlation(frame: Frame, a: Sequence[str], b: Sequence[str], edges: np.ndarray) -> np.ndarray:
    """g(r) between the names `a` and `b`, for each bin between the ascending `edges` (nm). Without pairs it is zero.

    A species stands for its centers, and any other bead type for its beads. Pairs within one molecule are left out.
    g is the share of all pairs that falls in a bin, over the share that would if the points were spread evenly through
    the box. So an ideal gas gives 1, whatever its walls and however few its molecules.

    The reference is always the whole box. Molecules that are kept in a compartment or on a membrane give a g that
    includes this confinement: at short range it is too high by the box's volume over the compartment's.
    """
    found, expected = pair_counts(frame, a, b, edges)
    return np.divide(found, expected, out=np.zeros(len(found)), where=expected > 0)


def pair_counts(frame: Frame, a: Sequence[str], b: Sequence[str], edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ordered pairs in each bin, and how many an ideal gas of the same molecules would have there on average."""
    box, edges = frame.box, np.asarray(edges, dtype=float)
    _check_reach(box, edges[-1])
    (first, first_owners), (second, second_owners) = _points(frame, a), _points(frame, b)
    same_molecule = np.bincount(first_owners, minlength=len(frame)) @ np.bincount(second_owners, minlength=len(frame))
    pairs = len(first) * len(second) - int(same_molecule)
    shares = _ideal_shares(box, tuple(edges.tolist()))
    found = np.zeros(len(shares))
    if pairs:
        at_once = int(np.clip(_PAIRS_AT_ONCE / (1 + len(second) * shares.sum()), 1, _POINTS_AT_ONCE))
        for i, j, distances in _close_pairs(box, first, second, edges[-1], at_once):
            found += np.histogram(distances[first_owners[i] != second_owners[j]], edges)[0]
    return found, pairs * shares


def _check_reach(box: Box, r_max: float) -> None:
    """Refuse a distance at which a molecule would meet two images of another."""
    limit = box.size[box.periodic].min(initial=np.inf) / 2
    if r_max > limit * (1 + 1e-12):
        raise ModelError(
            f"an RDF up to r_max = {r_max:g} nm reaches beyond half the shortest periodic edge of the box, "
            f"which is {limit:g} nm. Use a smaller r_max, or a larger box."
        )


def density_along(frame: Frame, axis: int, bins: int) -> np.ndarray:
    """(species, bins) centers per nm³, in slices of equal thickness from the lower wall of the frame's box.

    The volume is that of the whole slice, whatever compartments it cuts.
    """
    box = frame.box
    fractions = (frame.positions[:, axis] - box.lower[axis]) / box.size[axis]
    slices = np.clip(np.floor(fractions * bins).astype(np.int64), 0, bins - 1)
    return binned(frame, slices, bins) * (bins / box.volume)


def shell_counts(frame: Frame, center: Point | None, r_max: float, bins: int) -> tuple[np.ndarray, np.ndarray]:
    """The centers (species, bins) in equally thick shells around a point, and the volume of each shell in nm³.

    The point is by default the middle of the box. Distances are to its nearest periodic image. A shell's volume is that
    of the part which the box has room for, whatever compartments it cuts.
    """
    box = frame.box
    point = box.center if center is None else np.array(center)
    offsets = frame.positions - point
    offsets -= box._whole_periods(offsets)
    shells = np.minimum(np.linalg.norm(offsets, axis=1) / r_max * bins, bins).astype(np.int64)
    return binned(frame, shells, bins + 1)[:, :bins], _shell_volumes(box, tuple(point.tolist()), r_max, bins)


def binned(frame: Frame, places: np.ndarray, bins: int) -> np.ndarray:
    """(species, bins) counts, from the bin that each molecule is in."""
    kinds = len(frame._catalog.species)
    counts = np.bincount(frame._data.species.astype(np.int64) * bins + places, minlength=kinds * bins)
    return counts.reshape(kinds, bins)


def ratio(counts: np.ndarray, room: np.ndarray) -> np.ndarray:
    """Counts over the room for them, and NaN where there is none."""
    return np.divide(counts, room, out=np.full(counts.shape, np.nan), where=room > 0)


def bin_middles(low: float, high: float, bins: int) -> np.ndarray:
    """The middles of equal bins between two values."""
    return low + (np.arange(bins) + 0.5) * (high - low) / bins


def bin_count(bins: Any, what: str, minimum: int = 1) -> int:
    """A number of bins that makes sense."""
    count = units.integer(bins, f"{what}: bins", minimum=minimum)
    if count > _MOST_BINS:
        raise ModelError(f"{what}: expected at most {_MOST_BINS:,} bins, got {count:,}.")
    return count


def axis_name(axis: Any, what: str, allowed: str = "xyz") -> str:
    """One of the `allowed` letters, from itself or from 0, 1 or 2."""
    if isinstance(axis, str) and axis in tuple(allowed):
        return str(axis)
    if isinstance(axis, int | np.integer) and not isinstance(axis, bool) and 0 <= axis < 3:
        return "xyz"[axis]
    raise ModelError(f'{what}: expected the axis {quoted(allowed[:-1])} or "{allowed[-1]}", got {units.shown(axis)}.')


def profile_arguments(axis: Any, center: Any, r_max: Any, what: str) -> tuple[str, Point | None, Any]:
    """A profile's axis as a letter, and its center and r_max in nm, which only "r" has."""
    name = axis_name(axis, what, "xyzr")
    if name != "r":
        if center is not None or r_max is not None:
            raise ModelError(
                f'{what}: center= and r_max= are for the axis "r", and a profile along {name} has neither.'
            )
        return name, None, None
    if r_max is None:
        raise ModelError(f'{what}: the axis "r" needs r_max=, the radius of the outermost shell.')
    point = None if center is None else tuple(units.array(center, "nm", f"{what}: center", shape=(3,)).tolist())
    return name, point, units.number(r_max, "nm", f"{what}: r_max", positive=True)


def _points(frame: Frame, names: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The positions that the names stand for, and the row of the molecule that each belongs to."""
    catalog, data = frame._catalog, frame._data
    frame._omissions.require(names, "rdf")
    species, bead_types = [], []
    for name in names:
        if name in catalog.species:
            species.append(catalog.species.index(name))
        elif name in catalog.bead_types:
            bead_types.append(catalog.bead_types.index(name))
        else:
            hint = did_you_mean(name, dict.fromkeys(catalog.species + catalog.bead_types))
            raise ModelError(f'there is no molecule or bead "{name}". {hint}')
    centers = np.flatnonzero(np.isin(data.species, species))
    beads = np.flatnonzero(np.isin(data.bead_types, bead_types))
    owners = data.owners()[beads]
    return np.vstack([data.positions[centers], data.bead_positions[beads]]), np.concatenate([centers, owners])


def _close_pairs(
    box: Box, first: np.ndarray, second: np.ndarray, reach: float, at_once: int
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Rows of `first`, rows of `second` and distances of the pairs within reach, for a few of `first` at a time."""
    from scipy.spatial import KDTree

    def tree(points: np.ndarray) -> KDTree:
        shifted = points - box.lower
        wrapped = shifted % box.size % box.size  # the first remainder of a tiny negative number rounds up to the size
        return KDTree(np.where(box.periodic, wrapped, shifted), boxsize=np.where(box.periodic, box.size, 0))

    others, by_place = tree(second), tree(first).indices
    for start in range(0, len(first), at_once):
        rows = by_place[start : start + at_once]
        close = tree(first[rows]).sparse_distance_matrix(others, reach, output_type="ndarray")
        yield rows[close["i"]], close["j"], close["v"]


@lru_cache(maxsize=16)
def _ideal_shares(box: Box, edges: tuple[float, ...]) -> np.ndarray:
    """The probability that two points, each anywhere in the box, are at a distance in each bin.

    Along an axis of length L, their separation x ≥ 0 has the density (2/L)(1 − x/L) between walls, and 2/L if the axis
    is periodic. The product of the three is integrated over a ball.
    """
    within = 8 / box.volume * _eighth_ball(np.array(edges), box.size, np.where(box.periodic, 0, 1 / box.size))
    return units.frozen(np.maximum(np.diff(within), 0))


@lru_cache(maxsize=16)
def _shell_volumes(box: Box, center: Point, r_max: float, bins: int) -> np.ndarray:
    """Of equally thick shells, within the box. Along a periodic axis, that reaches half an edge to either side."""
    edges = np.linspace(0, r_max, bins + 1)
    reach = np.where(box.periodic, box.size / 2, [center - box.lower, box.upper - center])  # negative from outside
    if r_max <= reach.min():
        return units.frozen(4 / 3 * np.pi * np.diff(edges**3))
    corners = [np.array(corner) for corner in product(*reach.T) if all(corner)]
    volumes = sum(np.sign(each).prod() * np.diff(_eighth_ball(edges, np.abs(each), np.zeros(3))) for each in corners)
    nearest, farthest = np.linalg.norm(np.minimum(reach.min(axis=0), 0)), np.linalg.norm(reach.max(axis=0))
    return units.frozen(np.maximum(volumes, 0) * ((edges[1:] > nearest) & (edges[:-1] < farthest)))


def _eighth_ball(radii: np.ndarray, size: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """∫(1 − a·x)(1 − b·y)(1 − c·z) over the part of the cuboid from 0 to `size` that is within each radius of 0.

    It is in closed form over y and z, and over x = r sin θ by Gauss's rule, in pieces between the angles at which the
    ball's section passes a wall or a corner. That is good to about seven digits.
    """
    r = np.clip(radii, 1e-100, np.linalg.norm(size))[:, np.newaxis]
    last = np.arcsin(np.minimum(size[0] / r, 1))
    kinks = np.arccos(np.minimum(np.array([np.inf, size[1], size[2], np.hypot(*size[1:]), 0]) / r, 1))
    limits = np.sort(np.minimum(kinks, last), axis=1)[..., np.newaxis]
    nodes, weights = np.polynomial.legendre.leggauss(32)
    half_widths = np.diff(limits, axis=1) / 2
    angles = limits[:, :-1] + half_widths * (nodes + 1)
    x, section = r[..., np.newaxis] * np.sin(angles), r[..., np.newaxis] * np.cos(angles)
    integrand = (1 - slopes[0] * x) * _quarter_disk(section, size[1:], slopes[1:]) * section
    return (integrand * half_widths * weights).sum(axis=(1, 2))


def _quarter_disk(radius: np.ndarray, size: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """∫(1 − a·y)(1 − b·z) dy dz over the part of the rectangle from 0 to `size` that is within `radius` of 0."""
    (width, height), (a, b) = size, slopes

    def under_arc(y: np.ndarray) -> np.ndarray:
        z = np.sqrt(np.maximum(radius**2 - y**2, 0))
        area = (y * z + radius**2 * np.arctan2(y, z)) / 2
        return area + a * z**3 / 3 - b / 2 * (radius**2 * (y - a * y**2 / 2) - y**3 / 3 + a * y**4 / 4)

    flat = np.minimum(np.sqrt(np.maximum(radius**2 - height**2, 0)), width)  # up to this y, the wall bounds z
    under_wall = (flat - a * flat**2 / 2) * (height - b * height**2 / 2)
    return under_wall + under_arc(np.minimum(radius, width)) - under_arc(flat)
