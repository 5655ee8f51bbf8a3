"""What FEWS needs of a NetCDF file in order to import it."""

from collections.abc import Iterator

import numpy as np

from hydrobridge.conventions.coordinates import coordinates_of, find_coordinates
from hydrobridge.conventions.records import is_measurement, member_dims_of, time_of
from hydrobridge.errors import Refusal
from hydrobridge.netcdf.header import Header, Variable
from hydrobridge.netcdf.times import REAL_CALENDARS, calendar_of, read_times

_WRITE_AGAIN = "Write the file again with {}."


def import_faults(header: Header) -> Iterator[Refusal]:
    if "CF-" not in header.text("Conventions"):
        yield _fault(
            header,
            "it does not declare CF conventions",
            "the global attribute Conventions = 'CF-1.6'",
        )
    data = {
        variable: time
        for variable in header
        if is_measurement(variable)
        and len(variable.dims) > 1
        and (time := time_of(header, variable))
        and variable.name != time.text("bounds")
    }
    if not data:
        yield _fault(
            header,
            "no variable varies in time and place",
            "data on (time, y, x) or (time, stations)",
        )
    for time in dict.fromkeys(data.values()):
        yield from _time_faults(header, time)
    ids = [variable for variable in header if variable.text("cf_role") == "timeseries_id"]
    if ids or "station_id" in header:
        yield from _station_faults(header, ids)
    for variable, time in data.items():
        yield from _data_faults(header, variable, time, ids[0].dims[:1] if ids else None)


def _time_faults(header: Header, time: Variable) -> Iterator[Refusal]:
    try:
        times = read_times(time)
    except Refusal as refusal:
        yield refusal
        return
    if calendar_of(time) not in REAL_CALENDARS:
        yield _fault(header, f"it has a {calendar_of(time)} calendar", "the standard calendar")
    if time.dtype == np.float32 and len(np.unique(np.diff(times))) > 1:
        yield _fault(header, "its times are in single precision, and uneven", "time as double")


def _station_faults(header: Header, ids: list[Variable]) -> Iterator[Refusal]:
    if len(ids) != 1:
        yield _fault(
            header,
            f"{len(ids)} variables have cf_role timeseries_id",
            "that role on station_id alone",
        )
    elif len(set(names := ids[0].strings())) != len(names) or "" in names:
        yield _fault(header, "station ids are empty or repeated", "each station once")


def _data_faults(
    header: Header, variable: Variable, time: Variable, station_dims: tuple[str, ...] | None
) -> Iterator[Refusal]:
    name = variable.name
    if "units" not in variable.attrs:
        yield _fault(header, f"'{name}' has no units", "a units attribute on it")
    place_dims = station_dims
    if place_dims is None:
        coordinates = coordinates_of(variable, find_coordinates(header))
        if coordinates is None:
            yield _fault(header, f"'{name}' has no x and y", "coordinate variables for its grid")
            return
        place_dims = coordinates.dims
        for dim, axis in zip(place_dims, "YX", strict=False):
            if len(place_dims) == 2 and not (dim in header and header[dim].text("axis") == axis):
                yield _fault(
                    header,
                    f"dimension '{dim}' is not marked as an axis",
                    f"a variable '{dim}' with axis = '{axis}'",
                )
    expected = (*time.dims, *member_dims_of(header, variable), *place_dims)
    # CF's station layout may also have the stations first.
    if variable.dims != expected and not (station_dims and set(variable.dims) == set(expected)):
        yield _fault(
            header, f"'{name}' is on ({', '.join(variable.dims)})", f"it on ({', '.join(expected)})"
        )


def _fault(header: Header, cause: str, needed: str) -> Refusal:
    return Refusal(header.path, cause, _WRITE_AGAIN.format(needed))
