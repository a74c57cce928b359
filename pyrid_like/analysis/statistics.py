"""Error bars for samples that are correlated in time."""

import warnings
from typing import Any

import numpy as np

from pyrid_like import units
from pyrid_like.errors import AccuracyWarning, ModelError, did_you_mean

FEWEST_INDEPENDENT = 20  # with fewer, the correlation time, and so the error, is itself too uncertain
_BLOCKS = 64  # fewer would find slower modes, and make every error noisier


def mean_and_error(series: Any, dim: str = "time") -> tuple[Any, Any]:
    """The mean of evenly spaced samples, and its standard error, which allows for their correlation.

    A DataArray is averaged over `dim`, and gives two DataArrays with its other dimensions and its units. A plain array
    is averaged over its first axis. The squared error is g·σ²/n, where g = 1 + 2Σρ(lag) is the number of samples that
    are worth one independent one. The sum over the autocorrelation ρ stops where it turns to noise, by Geyer's initial
    monotone sequence. The same is done with the means of about 64 blocks, which bring out a weak, slow mode beneath a
    fast one, and the larger error is taken; without such a mode, that makes it up to a quarter too large.
    A series that is too short for its correlation, or that drifts, gives an `AccuracyWarning`.
    The dimension "replicate" of a sweep is known to be independent, so there g is 1.
    """
    import xarray as xr

    if not isinstance(series, xr.DataArray):
        if not isinstance(dim, str) or dim not in ("time", "replicate"):
            raise ModelError(
                f"mean_and_error: a plain array has no dimension {units.shown(dim)}, and is averaged over its first "
                "axis. Transpose it, or give a DataArray."
            )
        return _mean_and_error(series, independent=dim == "replicate")
    if dim not in series.dims:
        hint = did_you_mean(dim, map(str, series.dims)) if series.dims else "It is a single number."
        raise ModelError(f"mean_and_error: the series has no dimension {units.shown(dim)}. {hint}")
    mean, error = _mean_and_error(series.transpose(dim, ...).values, independent=dim == "replicate")
    labels = series.drop_vars([name for name, each in series.coords.items() if dim in each.dims]).isel({dim: 0})
    return labels.copy(data=mean), labels.copy(data=error)


def _mean_and_error(series: Any, independent: bool) -> tuple[Any, Any]:
    try:
        values = np.asarray(series, dtype=float)
    except (TypeError, ValueError):
        raise ModelError(f"mean_and_error: expected a series of numbers, got {units.shown(series)}.") from None
    if not values.ndim or len(values) < 2:
        raise ModelError(f"mean_and_error: it takes two samples or more, got {units.shown(series)}.")
    if independent:
        return values.mean(axis=0), values.std(axis=0, ddof=1) / np.sqrt(len(values))
    error, doubtful = standard_error(values)
    if doubtful:
        warnings.warn(
            f"mean_and_error: these {len(values):,} samples hold fewer than {FEWEST_INDEPENDENT} independent values "
            "of their slowest change, so the error may be too small. "
            "Run longer, and leave out the approach to equilibrium.",
            AccuracyWarning,
            stacklevel=3,
        )
    return values.mean(axis=0), error[()]


def standard_error(values: np.ndarray) -> tuple[np.ndarray, bool]:
    """The error of the mean over the first axis, and whether any series is clearly correlated and too short for it.

    The correlation of a weak, slow mode drowns in the noise of a fast one, so that its sum stops early. Means of blocks
    have lost the fast mode and kept the slow one. The error is the larger of those from the samples and the blocks.
    """
    error, doubtful = _by_autocorrelation(values, clearly=3)
    if (length := len(values) // _BLOCKS) > 1:
        count = len(values) // length
        blocks = (values[: count * length] - values[0]).reshape(count, length, *values.shape[1:]).mean(axis=1)
        coarse, too_slow = _by_autocorrelation(blocks, clearly=4.5)
        error, doubtful = np.maximum(error, coarse * np.sqrt(count * length / len(values))), doubtful or too_slow
    return np.asarray(error), doubtful


def _by_autocorrelation(values: np.ndarray, clearly: float) -> tuple[np.ndarray, bool]:
    """Geyer's initial monotone sequence. A series is correlated if ρ(1) is `clearly` times what chance would give."""
    from scipy import fft

    n = len(values)
    padded = fft.next_fast_len(2 * n, real=True)
    shifted = values - values[0]  # so that a constant series has no variance at all
    spectrum = fft.rfft(shifted - shifted.mean(axis=0), padded, axis=0)
    covariance = fft.irfft(np.abs(spectrum) ** 2, padded, axis=0)[:n] / n
    rho = covariance / np.where(covariance[0] > 0, covariance[0], 1)
    pairs = np.maximum(np.minimum.accumulate(rho[: n - 1 : 2] + rho[1::2], axis=0), 0)
    inefficiency = np.maximum(2 * pairs.sum(axis=0) - 1, 1)
    # Measuring from the sample's own mean lowers each covariance that was summed by the squared error.
    lags_summed = np.where(inefficiency > 1, np.maximum(4 * (pairs > 0).sum(axis=0) - 1, 1), 1)
    error = np.sqrt(covariance[0] * inefficiency / np.maximum(n - lags_summed, n / 2))
    doubtful = (n < FEWEST_INDEPENDENT * inefficiency) & (rho[1] > clearly / np.sqrt(n))
    return error, bool(doubtful.any())
