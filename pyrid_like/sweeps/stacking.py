"""Joining what each run gives into one xarray object."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pyrid_like import units
from pyrid_like.errors import ModelError
from pyrid_like.sweeps.grid import Grid

_RUN = "__run__"
_JOINING: dict[str, Any] = {"data_vars": "all", "compat": "equals", "join": "outer"}  # xarray's defaults are changing


def stack(grid: Grid, parts: Mapping[int, Any]) -> Any:
    """Numbers, DataArrays or Datasets, by the index of their run, over the grid. Whatever a run lacks is NaN."""
    import xarray as xr

    labeled = [_with_round_times(_labeled(part)) for part in parts.values()]
    try:
        joined = xr.concat(labeled, _RUN, coords="different", combine_attrs="drop_conflicts", **_JOINING)
    except (ValueError, TypeError) as error:
        raise ModelError(f"the runs' data cannot be joined ({error}). Look at each with .results(...).") from error
    order = np.arange(np.prod(grid.shape))
    joined = joined.assign_coords({_RUN: list(parts)}).reindex({_RUN: order})
    coords = _coords(grid, joined)
    labels = {dim: (dim, *each) for dim, each in coords.items()}
    places = xr.DataArray(order.reshape(grid.shape), labels, list(coords))
    return joined.isel({_RUN: places}).drop_vars(_RUN).transpose(*coords, ...)


def chain_events(grid: Grid, tables: Mapping[int, Any]) -> Any:
    """Tables of events one after another, with each event's parameters and replicate as coordinates."""
    import xarray as xr

    joined = xr.concat(list(tables.values()), "event", coords="minimal", **_JOINING)
    runs = np.repeat(list(tables), [table.sizes["event"] for table in tables.values()])
    axes = zip(_coords(grid, joined).items(), np.unravel_index(runs, grid.shape), strict=True)
    return joined.assign_coords({name: ("event", labels[places], attrs) for (name, (labels, attrs)), places in axes})


def widen(parts: Mapping[int, Any], dim: str) -> dict[int, Any]:
    """Histograms that grow along `dim`, all as wide as the widest. What a run never saw counts zero, and not NaN."""
    widest = max((part[dim] for part in parts.values()), key=len)
    return {index: part.reindex({dim: widest}, fill_value=0) for index, part in parts.items()}


def _coords(grid: Grid, data: Any) -> dict[str, tuple[np.ndarray, dict[str, str]]]:
    """The grid's labels, under names that the data does not use already."""
    taken = {*data.dims, *data.coords, *getattr(data, "data_vars", ())}
    return {f"{name}_parameter" if name in taken else name: labels for name, labels in grid.coords().items()}


def _labeled(part: Any) -> Any:
    import xarray as xr

    if isinstance(part, xr.DataArray | xr.Dataset):
        return part
    if isinstance(part, int | float | np.number | np.bool_ | np.ndarray):
        return xr.DataArray(part)
    raise ModelError(f"expected a number, an array or an xarray object for each run, got {units.shown(part)}.")


def _with_round_times(part: Any) -> Any:
    """Runs with different time steps reach the same time with different rounding errors."""
    if "time" not in part.indexes or part["time"].dtype.kind != "f":
        return part
    return part.assign_coords(time=("time", [float(f"{t:.13g}") for t in part["time"].values], part["time"].attrs))
