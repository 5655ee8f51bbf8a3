"""A series as `to_netcdf` writes it. Read by our own means, which are safe under threads."""

import numpy as np
import xarray as xr

from hydrobridge.arrays import Array
from hydrobridge.conventions.coordinates import find_coordinates
from hydrobridge.conventions.records import model_calendar
from hydrobridge.netcdf.blocks import read_cells
from hydrobridge.netcdf.header import Header, Variable
from hydrobridge.netcdf.times import decode_times
from hydrobridge.series.model import DIMS
from hydrobridge.series.provenance import ATTRIBUTE
from hydrobridge.series.units import Unit, parse_unit


def is_saved_series(header: Header) -> bool:
    """Others' files also have a dimension `location`, but then as scattered nodes of a grid."""
    data = _data_variables(header)
    if not data or "location" not in header or "time" not in header:
        return False
    return (
        ATTRIBUTE in header.attrs
        or any("timing" in variable.attrs for variable in data)
        or "coverage" in header
        or ("step" in header and header["step"].dims == ("time",))
        or not (find_coordinates(header) or any("cf_role" in each.attrs for each in header))
    )


def read_saved_series(header: Header) -> xr.Dataset:
    coords = {
        variable.name: (variable.dims[:1], _coordinate(variable))
        for variable in header
        if len(variable.dims) == 1 + (variable.dtype.kind == "S") and variable.dims[0] in DIMS
    }
    calendar = {"calendar": name} if (name := model_calendar(header["time"])) else {}
    data = {}
    for variable in _data_variables(header):
        others = [dim for dim in variable.dims if dim not in ("time", "location")]
        values = read_cells(variable, "time", ["location"], other_dims=others)
        data[variable.name] = (("time", *others, "location"), values, {**variable.attrs} | calendar)
    return xr.Dataset(data, coords, header.attrs)


def _data_variables(header: Header) -> list[Variable]:
    return [each for each in header if each.is_numeric and {"time", "location"} <= set(each.dims)]


def _coordinate(variable: Variable) -> Array:
    if variable.name == "time":
        return decode_times(variable.values(), variable)
    if variable.name == "location" or not variable.is_numeric:
        return np.array(variable.strings())
    values, unit = variable.values(), parse_unit(variable.text("units"))
    if variable.dims != ("time",) or unit is None or not unit.same_kind(Unit(time=1)):
        return values
    # xarray stores an unknown duration as the lowest integer.
    return np.where(values >= 0, np.rint(values * unit.scale), np.nan).astype("timedelta64[s]")
