"""How molecules move and turn: averages over all molecules and all pairs of frames that are a lag apart."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from pyrid_like import units
from pyrid_like.analysis.sources import Names, species_indices, trajectory_of
from pyrid_like.analysis.tracks import Tracks, tracks
from pyrid_like.errors import ModelError
from pyrid_like.results import Frame, Results, Trajectory

if TYPE_CHECKING:
    import xarray as xr


def msd(results: Results | Trajectory, species: Names) -> "xr.DataArray":
    """The mean squared displacement ⟨(x(t + lag) − x(t))²⟩ in nm², over `lag` (ns) and `axis`.

    It is 2·D·lag on each axis for free diffusion; `.sum("axis")` gives the total. Molecules are followed through
    periodic walls, and count for as long as they are of `species` in every frame. The coordinate `samples` is the
    number of displacements behind each value. The stretching of the box by a barostat does not count as motion.
    """
    import xarray as xr

    trajectory = trajectory_of(results, "msd")
    chosen = species_indices(trajectory, species, "msd")
    center, sizes = np.array(trajectory._catalog.box_center), trajectory._per_frame("box_size")

    def in_box_lengths(frame: Frame) -> np.ndarray:
        return (frame.positions - center) / frame._data.box_size + frame._data.images

    def squared_displacements(batch: Tracks) -> np.ndarray:
        size = sizes[batch.frames]
        x = np.zeros_like(batch.vectors)
        x[:, 1:] = np.cumsum(np.diff(batch.vectors, axis=1) * (size[:, 1:] + size[:, :-1]) / 2, axis=1)
        present = batch.present[..., np.newaxis]
        x = (x - x.mean(axis=1, keepdims=True)) * present
        return np.maximum(_correlate(x**2, present) - _correlate(x, x), 0) * 2

    values, coords = _average(trajectory, tracks(trajectory, chosen, in_box_lengths), squared_displacements, "msd")
    values[0] = 0  # exactly, where the transforms leave rounding errors
    return xr.DataArray(values, coords | {"axis": list("xyz")}, ("lag", "axis"), "msd", {"units": "nm^2"})


def orientation_correlation(
    results: Results | Trajectory, species: Names, axis: Any = (0, 0, 1), order: int = 2
) -> "xr.DataArray":
    """⟨Pₗ(u(t)·u(t + lag))⟩ over `lag` (ns), where u is `axis` of the body frame, seen in the lab frame.

    Pₗ is the Legendre polynomial of this `order`, 1 or 2. A sphere gives exp(−l(l + 1)·D_r·lag). Molecules count as in
    `msd`.
    """
    import xarray as xr
    from scipy.spatial.transform import Rotation

    what = "orientation_correlation"
    trajectory = trajectory_of(results, what)
    chosen = species_indices(trajectory, species, what)
    _require_oriented(trajectory, chosen)
    direction = units.array(axis, "", f"{what}: axis", shape=(3,))
    if not direction.any():
        raise ModelError(f"{what}: the axis (0, 0, 0) has no direction. Give one in the body frame, such as (0, 0, 1).")
    if units.integer(order, f"{what}: order") not in (1, 2):
        raise ModelError(f"{what}: expected order 1 or 2, got {order}.")
    direction /= np.abs(direction).max()
    direction /= np.linalg.norm(direction)

    def in_lab(frame: Frame) -> np.ndarray:
        if not len(frame):
            return np.empty((0, 3))
        return Rotation.from_quat(frame.orientations, scalar_first=True).apply(direction)

    def cosine_powers(batch: Tracks) -> np.ndarray:
        u = batch.vectors * batch.present[..., np.newaxis]
        if order == 2:  # (u·v)² is the dot product of the two outer products
            u = np.einsum("mti,mtj->mtij", u, u).reshape(*u.shape[:2], 9)
        return _correlate(u, u).sum(axis=1, keepdims=True)

    means, coords = _average(trajectory, tracks(trajectory, chosen, in_lab), cosine_powers, what)
    values = means[:, 0] if order == 1 else 1.5 * means[:, 0] - 0.5
    return xr.DataArray(values, coords, ("lag",), what, {"long_name": f"P{order:g}"})


def _require_oriented(trajectory: Trajectory, species: list[int]) -> None:
    molecules = trajectory._model.molecules
    for name in (trajectory._catalog.species[index] for index in species):
        if not molecules[name]._oriented and molecules[name].rotational_diffusion.any():
            raise ModelError(
                f'orientation_correlation: "{name}" is a plain sphere, so the run did not follow its rotation. '
                "Give it rotational_diffusion= in add_molecule, and run again."
            )


def _correlate(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """(lags, k): the sum over tracks and t of ½(a(t)·b(t + lag) + b(t)·a(t + lag)), from arrays (tracks, t, k)."""
    from scipy import fft

    length = a.shape[1]
    padded = fft.next_fast_len(2 * length, real=True)
    first = fft.rfft(a, padded, axis=1)
    second = first if b is a else fft.rfft(b, padded, axis=1)
    return fft.irfft((first.conj() * second).real.sum(axis=0), padded, axis=0)[:length]


def _average(
    trajectory: Trajectory, batches: Iterable[Tracks], summed: Callable[[Tracks], np.ndarray], what: str
) -> tuple[np.ndarray, dict[str, Any]]:
    """The mean for each lag that some track spans, of what `summed` adds up within a batch; and its coordinates."""
    lags = _lags(trajectory.times, what)
    totals, samples = np.zeros((len(lags), 1)), np.zeros(len(lags), dtype=np.int64)
    for batch in batches:
        sums = summed(batch)
        totals = totals + np.pad(sums, ((0, len(lags) - len(sums)), (0, 0)))
        samples[: len(sums)] += np.cumsum(batch.present.sum(axis=0)[::-1])[::-1]
    if not samples[1]:
        raise ModelError(f"{what}: no molecule of this species is in two frames in a row. Record frames more often.")
    seen = samples > 0
    coords = {"lag": ("lag", lags[seen], {"units": "ns"}), "samples": ("lag", samples[seen])}
    return totals[seen] / samples[seen, np.newaxis], coords


def _lags(times: np.ndarray, what: str) -> np.ndarray:
    if len(times) < 2:
        raise ModelError(f"{what}: it takes two frames or more, and the trajectory has one.")
    gaps = np.abs(np.diff(times))
    if (uneven := np.flatnonzero(~np.isclose(gaps, gaps[0], rtol=1e-6, atol=0))).size:
        first = uneven[0]
        raise ModelError(
            f"{what}: the frames must be evenly spaced, but from frame {first} on they are {gaps[first]:g} ns apart "
            f"instead of {gaps[0]:g}. Give an even part, such as results.trajectory[{first}:]."
        )
    return np.array([float(f"{lag:.12g}") for lag in gaps.mean() * np.arange(len(times))])  # so that .sel finds 0.3
