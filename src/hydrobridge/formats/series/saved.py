"""A series as `to_netcdf` writes it. Read by our own means, which are safe under threads."""

from typing import Any

import numpy as np
import xarray as xr

from hydrobridge.arrays import Array
from hydrobridge.conventions.coordinates import find_coordinates
from hydrobridge.conventions.declarations import model_calendar
from hydrobridge.files.encodings import names_in
from hydrobridge.formats.series.dataset import PACKING
from hydrobridge.netcdf.blocks import read_cells
from hydrobridge.netcdf.header import Header, Variable
from hydrobridge.netcdf.times import decode_times
from hydrobridge.notes import Notes
from hydrobridge.series.model import DIMS
from hydrobridge.series.provenance import ATTRIBUTE
from hydrobridge.series.units import Unit, parse_unit


def is_saved_series(header: Header) -> bool:
    """Others' files also have a dimension `location`, but then as scattered nodes of a grid."""
    if "location" not in header or "time" not in header or not (data := _data_variables(header)):
        return False
    return (
        any(variable.attrs.keys() & {"timing", ATTRIBUTE} for variable in data)
        or "coverage" in header
        or ("step" in header and header["step"].dims == ("time",))
        or not (find_coordinates(header) or any("cf_role" in each.attrs for each in header))
    )


def read_saved_series(header: Header, notes: Notes) -> xr.Dataset:
    calendar = {"calendar": name} if (name := model_calendar(header["time"])) else {}
    data, coords = {}, {}
    for variable in _data_variables(header):
        attrs = {key: value for key, value in variable.attrs.items() if key not in PACKING}
        data[variable.name] = xr.Variable(*_values(variable), attrs | calendar)
    for variable in header:
        dims = variable.dims[: len(variable.dims) - (variable.dtype.kind == "S")]
        if variable.name not in data and len(dims) < 2 and set(dims) <= set(DIMS):
            coords[variable.name] = (dims, _coordinate(variable, notes).reshape([-1] * len(dims)))
    return xr.Dataset(data, coords)


def _data_variables(header: Header) -> list[Variable]:
    """A selection of one time or one location lacks that axis."""
    return [
        each
        for each in header
        if each.is_numeric and ({"time", "location"} <= set(each.dims) or "timing" in each.attrs)
    ]


def _values(variable: Variable) -> tuple[tuple[str, ...], Any]:
    if "time" not in variable.dims:
        return variable.dims, variable.values()
    others = [dim for dim in variable.dims if dim != "time"]
    return ("time", *others), read_cells(variable, "time", other_dims=others)[..., 0]


def _coordinate(variable: Variable, notes: Notes) -> Array:
    if variable.name == "time":
        return decode_times(np.atleast_1d(variable.values()), variable)
    if variable.name == "location" or not variable.is_numeric:
        return np.array(names_in(variable, notes))
    values, unit = variable.values(), parse_unit(variable.text("units"))
    if unit is None or not unit.same_kind(Unit(time=1)):
        return values
    # xarray stores an unknown duration as the lowest integer.
    return np.where(values >= 0, np.rint(values * unit.scale), np.nan).astype("timedelta64[s]")
