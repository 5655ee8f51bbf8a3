"""Anyone's dataset, brought to the form of a series, or refused by name."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrobridge.arrays import Array, Floats, Indices, Times
from hydrobridge.errors import Refusal, listing
from hydrobridge.locations.model import id_text, whole_number
from hydrobridge.netcdf.blocks import BLOCK_BYTES
from hydrobridge.netcdf.decoding import decode, decoded_type
from hydrobridge.series.identity import MEMBER_NAME
from hydrobridge.series.model import DIMS, variables_of
from hydrobridge.series.own_axes import on_own_axes
from hydrobridge.series.timeaxis import NO_TIME, steps_of

_PLACES = ("lon", "lat", "x", "y", "z", "label", "coverage", "bearing_of_y", "datum_offset")
# Attributes that say that values are as a file stores them.
PACKING = {"_FillValue", "missing_value", "scale_factor", "add_offset"}
_LAYOUT = "A series is on (time, [realization], location)"


def variables_in(dataset: xr.Dataset, subject: str) -> dict[str, xr.DataArray]:
    """Lazy floats on their own axes, with rising UTC times and ids as text."""
    if not dataset.data_vars:
        raise Refusal(subject, "it has no variables", "Give a dataset with values.")
    for dim in ("time", "location"):
        if dim not in dataset.coords or dataset[dim].dims not in ((), (dim,)):
            raise Refusal(
                subject,
                f"it has no coordinate '{dim}', only {listing(dataset.coords)}",
                f"{_LAYOUT}: rename its axes, and give them their values.",
            )
        dataset = dataset if dim in dataset.dims else _with_axis(dataset, dim)
        if not dataset.sizes[dim]:
            raise Refusal(subject, f"its axis '{dim}' is empty", "Select more of it.")
    # Targets read coordinates while they hold the lock that xarray would need to fetch them.
    lazy = {
        name: each.variable for name, each in dataset.coords.items() if name not in dataset.indexes
    }
    dataset = dataset.assign_coords({name: each.compute() for name, each in lazy.items()})
    dataset = dataset.assign_coords(time=_times(dataset, subject), location=_ids(dataset, subject))
    if not dataset.indexes["time"].is_monotonic_increasing:
        dataset = dataset.sortby("time")
    if "realization" in dataset.dims:
        dataset = dataset.assign_coords(realization=_members(dataset, subject))
    for dim in dataset.indexes.keys() & DIMS:
        if (repeated := dataset.indexes[dim][dataset.indexes[dim].duplicated()]).size:
            raise Refusal(subject, f"it has the {dim} '{repeated[0]}' twice", "Keep one of them.")
    return {
        name: _plain(on_own_axes(_lazy(variable, subject), subject), subject)
        for name, variable in variables_of(dataset).items()
    }


def _with_axis(selection: xr.Dataset, dim: str) -> xr.Dataset:
    """One time or location, which `sel` leaves without an axis, as it does its coordinates."""
    own = [
        name
        for name in (_PLACES if dim == "location" else ("step",))
        if name in selection.coords and not selection[name].dims
    ]
    return selection.reset_coords(own).expand_dims(dim).set_coords(own)


def _times(dataset: xr.Dataset, subject: str) -> Times:
    index = dataset.indexes["time"]
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        found = "missing ones" if index.hasnans else f"values like {index[0]!r}"
        raise Refusal(
            subject,
            f"its coordinate 'time' has {found}",
            "Give real dates, as pandas.to_datetime makes them.",
        )
    in_utc = index.tz_convert(None) if index.tz else index
    return in_utc.round("s").values.astype("datetime64[s]")


def _ids(dataset: xr.Dataset, subject: str) -> Array:
    index = dataset.indexes["location"]
    if (
        isinstance(index, pd.MultiIndex)
        or index.hasnans
        or "" in (ids := list(map(id_text, index)))
    ):
        raise Refusal(
            subject, "not every location has an id", "Give each a text or a whole number."
        )
    return np.array(ids)


def _members(dataset: xr.Dataset, subject: str) -> Indices:
    numbers = [whole_number(id_text(member)) for member in dataset["realization"].values]
    if not numbers or any(number is None or abs(number) >= 2**31 for number in numbers):
        raise Refusal(
            subject,
            f"its realizations are {listing(dataset['realization'].values)}",
            "Number them with whole numbers.",
        )
    return np.array(numbers)


def _lazy(variable: xr.DataArray, subject: str) -> xr.DataArray:
    name, dims = variable.name, set(variable.dims) - {"realization"}
    bands = {"frequency", "direction"} if name == "wave_spectrum" else set()
    if dims != {"time", "location", *bands} or not bands <= variable.coords.keys():
        raise Refusal(
            subject,
            f"'{name}' is on ({', '.join(map(str, variable.dims))})",
            f"{_LAYOUT}, and only wave_spectrum also on the coordinates frequency and direction. "
            "Select one value of any other axis, or drop the variable.",
        )
    if variable.dtype.kind not in "fiub":
        raise Refusal(
            subject,
            f"'{name}' holds {variable.dtype}, not numbers",
            "Convert it with astype(float), or drop it.",
        )
    steps_in_block = max(BLOCK_BYTES * variable.sizes["time"] // variable.nbytes, 1)
    along_time = (
        variable.chunksizes["time"]
        if variable.chunks
        else max(
            np.max(variable.encoding.get("preferred_chunks", {}).get("time", 0)), steps_in_block
        )
    )
    lazy = variable.chunk(dict.fromkeys(variable.dims, -1) | {"time": along_time})
    if variable.attrs.keys() & PACKING:
        unpacked = lazy.data.map_blocks(
            partial(_decoded, dict(variable.attrs)), dtype=decoded_type(lazy.dtype)
        )
        lazy = lazy.copy(data=unpacked)
    lazy = lazy if lazy.dtype.kind == "f" and lazy.dtype.itemsize > 2 else lazy.astype(float)
    return lazy.transpose(*DIMS, missing_dims="ignore")


def _decoded(attrs: Mapping[str, Any], stored: Array) -> Floats:
    return decode(stored.copy(), attrs)


def _plain(variable: xr.DataArray, subject: str) -> xr.DataArray:
    """Without the coordinates that a series does not know."""
    if not variable.size:
        raise Refusal(
            subject,
            f"'{variable.name}' has no record at any of the times or locations that are left",
            "Select more of the series, or drop that variable.",
        )
    if "step" in variable.coords and not variable["step"].dims:
        steps = np.full(variable.sizes["time"], variable["step"].values)
        variable = variable.assign_coords(step=("time", steps))
    known = dict.fromkeys(_PLACES, ("location",)) | {"step": ("time",)}
    known |= {dim: (dim,) for dim in DIMS} | {MEMBER_NAME: ("realization",)}
    variable = variable.drop_vars(
        [name for name, each in variable.coords.items() if known.get(str(name)) != each.dims]
    )
    for name in variable.coords.keys() & set(_PLACES) - {"label"}:
        if variable[name].dtype.kind not in "fiu":
            raise Refusal(
                subject,
                f"its coordinate '{name}' does not hold numbers",
                "Convert it with astype(float), or drop it.",
            )
    if "step" in variable.coords:
        if variable["step"].dtype.kind != "m" or (steps_of(variable) <= NO_TIME).any():
            raise Refusal(
                subject,
                "its coordinate 'step' does not hold positive durations",
                "Give it as pandas.to_timedelta does, or drop it.",
            )
        # A step that is unknown shows in the spacing of the stamps, if at all.
        variable = variable.drop_vars("step") if np.isnat(steps_of(variable)).any() else variable
    return variable
