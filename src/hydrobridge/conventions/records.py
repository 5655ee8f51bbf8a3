"""The times and members of a data variable in a CF file."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hydrobridge.arrays import Array, Times
from hydrobridge.conventions.declarations import declare
from hydrobridge.errors import Refusal
from hydrobridge.netcdf.header import Header, Variable
from hydrobridge.netcdf.times import (
    decode_times,
    read_times,
    time_variable,
)
from hydrobridge.series.pieces import Declaration

_MEMBER_DIMS = (
    "realization",
    "realisation",
    "ensemble",
    "ensemble_member",
    "member",
    "number",
    "ens",
)


@dataclass(frozen=True)
class Records:
    """A variable's stamps and members, and what its file says about it."""

    time_dim: str
    times: Times
    member_dims: tuple[str, ...]
    realizations: Array | None
    declared: Declaration


def time_of(header: Header, variable: Variable) -> Variable | None:
    """The time variable along which a variable varies."""
    found = [time for dim in variable.dims if (time := time_variable(header, dim))]
    return max(found, key=lambda time: time.shape, default=None)


def member_dims_of(header: Header, variable: Variable) -> tuple[str, ...]:
    return tuple(
        dim
        for dim in variable.dims
        if dim.lower() in _MEMBER_DIMS
        or (dim in header and header[dim].text("standard_name") == "realization")
    )[:1]


def is_measurement(variable: Variable) -> bool:
    """False for flags, comments and the extremes that FEWS's archive adds."""
    is_ancillary = any(name in variable.attrs for name in ("real_variable", "flag_values"))
    return variable.is_numeric and not is_ancillary


def surplus_dims(header: Header, variable: Variable, place_dims: tuple[str, ...]) -> list[str]:
    """Dimensions such as levels, along which a series cannot vary."""
    time = time_of(header, variable)
    known = (*(time.dims if time else ()), *member_dims_of(header, variable), *place_dims)
    return [dim for dim, size in variable.sizes.items() if dim not in known and size != 1]


def read_records(header: Header, variable: Variable, place_dims: tuple[str, ...]) -> Records:
    if surplus := surplus_dims(header, variable, place_dims):
        raise Refusal(
            header.path,
            f"'{variable.name}' also varies along '{surplus[0]}' ({variable.sizes[surplus[0]]} "
            "values), so it has no single value at a place",
            "Export the one level that you need.",
        )
    time = time_of(header, variable)
    assert time is not None, "only variables that vary in time are offered"
    times = read_times(time)
    declared = replace(declare(header, variable, time, _bounds(header, time)), **_origin_of(header))
    members = member_dims_of(header, variable)
    realizations = _realizations(header, members[0]) if members else None
    return Records(time.dims[0], times, members, realizations, declared)


def _origin_of(header: Header) -> dict[str, Any]:
    """The one forecast and the one member that a whole file belongs to, if it names them."""
    origin: dict[str, Any] = {}
    for each in header:
        names = {each.name.lower(), each.text("standard_name")}
        if names & {"analysis_time", "forecast_reference_time"} and each.shape in ((), (1,)):
            origin["forecast"] = f"{each.strings()} {each.text('units')}"
        elif names & set(_MEMBER_DIMS) and not each.shape and each.dtype.kind in "iu":
            origin["member"] = int(each.stored())
    return origin


def _bounds(header: Header, time: Variable) -> Times | None:
    names = (time.text("bounds"), f"{time.name}_bnds", f"{time.name}_bounds")
    found = next((header[name] for name in names if name in header), None)
    if found is None or found.shape != (*time.shape, 2):
        return None
    bounds = np.sort(
        decode_times(found.values(), found if " since " in found.text("units") else time)
    )
    return None if (bounds[:, 0] == bounds[:, 1]).all() else bounds


def _realizations(header: Header, dim: str) -> Array:
    if dim in header and header[dim].is_numeric and header[dim].dims == (dim,):
        numbers = header[dim].values()
        if np.isfinite(numbers).all() and len(np.unique(numbers.astype(int))) == len(numbers):
            return numbers.astype(np.int64)
    return np.arange(header.sizes[dim])
