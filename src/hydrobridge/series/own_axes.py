"""Variables on different times, members or locations in one series, with nothing lost.

A dataset has one axis of each kind, so a variable is missing wherever only others have records.
That must not pass for a gap in it. Its attribute `own_axes` names the coordinates that tell them
apart: its position along each axis, or -1, and its own step.
"""

from collections.abc import Mapping
from functools import partial

import dask.array as da
import numpy as np
import xarray as xr

from hydrobridge.arrays import Floats, Mask
from hydrobridge.errors import Refusal
from hydrobridge.series.model import Series, as_series
from hydrobridge.series.timeaxis import steps_of

_ATTRIBUTE = "own_axes"
_AXES = ("time", "realization", "location")


def standalone(variables: Mapping[str, xr.DataArray]) -> Series:
    series = as_series(variables)
    for name, variable in variables.items():
        own = {
            f"{name}_{dim}": (
                dim,
                variable.indexes[dim].get_indexer(series.indexes[dim]).astype("i4"),
            )
            for dim in _AXES
            if dim in variable.dims and not variable.indexes[dim].equals(series.indexes[dim])
        }
        steps = variable["step"].reset_coords(drop=True).reindex(time=series["time"]).values
        if not np.array_equal(steps, steps_of(series), equal_nan=True):
            own[f"{name}_step"] = ("time", steps)
        if own:
            series = series.assign_coords(own)
            series[name].attrs[_ATTRIBUTE] = " ".join(own)
    return series


def on_own_axes(variable: xr.DataArray, subject: str) -> xr.DataArray:
    """A lazy variable of a series, as it was before it was joined to the others."""
    # A name may have spaces, so each coordinate is looked for instead.
    listed = f" {variable.attrs.get(_ATTRIBUTE, '')} "
    for name, coordinate in variable.coords.items():
        if f" {name} " not in listed:
            continue
        if coordinate.dtype.kind == "m":
            variable = variable.assign_coords(step=variable[name].variable)
        elif coordinate.ndim == 1:
            variable = _where_present(variable, variable[name], subject)
    return variable


def _where_present(variable: xr.DataArray, positions: xr.DataArray, subject: str) -> xr.DataArray:
    (dim,), numbers = positions.dims, np.nan_to_num(positions.values, nan=-1)
    present, absent = np.flatnonzero(numbers >= 0), np.flatnonzero(numbers < 0)
    refusal = Refusal(
        subject,
        f"'{variable.name}' has values at a {dim} at which it had no record when it was imported",
        f"If you filled those in, delete its attribute {_ATTRIBUTE}.",
    )
    if absent.size:
        is_absent = da.from_array(numbers < 0, chunks=(variable.chunksizes[dim],))
        along = is_absent.reshape([-1 if each == dim else 1 for each in variable.dims])
        meta = np.empty((0,) * variable.ndim, variable.dtype)
        checked = da.map_blocks(partial(_empty_where, refusal), variable.data, along, meta=meta)
        variable = variable.copy(data=checked)
    order = present if dim == "time" else present[np.argsort(numbers[present], kind="stable")]
    return variable.isel({dim: order})


def _empty_where(refusal: Refusal, block: Floats, is_absent: Mask) -> Floats:
    if (is_absent & ~np.isnan(block)).any():
        raise refusal
    return block
