"""Where a CF file keeps the times at which a variable's values are valid."""

import re
from dataclasses import dataclass

import numpy as np

from hydrobridge.arrays import Floats, Times
from hydrobridge.conventions.records import time_of
from hydrobridge.errors import Refusal
from hydrobridge.netcdf.header import Header, HeldVariable, Variable
from hydrobridge.netcdf.pinned import PinnedFile
from hydrobridge.netcdf.times import decode_times, is_time
from hydrobridge.series.units import Unit, parse_unit

_EPOCH = np.datetime64("1970-01-01", "s")


@dataclass(frozen=True)
class Clock:
    """`valid` is a scalar, an axis, or a table of forecast runs and their steps."""

    valid: Variable
    # When each run began, and how long after that each value is valid.
    reference: Variable | None = None
    period: Variable | None = None

    @property
    def dims(self) -> tuple[str, ...]:
        return self.valid.dims

    def spread(self, coordinate: Variable) -> Floats:
        """The values of `reference` or `period`, for each element of `valid`."""
        return _spread(coordinate, self.valid.sizes)


def clock_of(header: Header, variable: Variable, place_dims: tuple[str, ...]) -> Clock | None:
    free = {dim: size for dim, size in variable.sizes.items() if dim not in place_dims}
    # One time is also often kept along a dimension that the variable lacks.
    near = [
        each if set(each.dims) <= set(free) else each.without(each.dims[0])
        for each in header
        if each.is_numeric
        and each is not variable
        and (set(each.dims) <= set(free) or each.shape == (1,))
    ]
    reference = next(filter(is_reference, near), None)
    period = next(filter(_is_period, near), None)
    valid = [each for each in near if is_time(each) and not is_reference(each)]
    table = next((each for each in valid if len(each.dims) == 2), None)
    axis = time_of(header, variable)
    if table and (axis is None or axis.dims[0] in table.dims):
        runs = next((each for each in valid if each.dims == table.dims[:1]), None)
        return Clock(table, reference or runs, period)
    if (written := _written_times(header, free)) and not (axis and axis.name in axis.dims):
        return Clock(written)
    has_steps = axis and period and period.dims not in ((), axis.dims)
    if axis and has_steps and is_time(axis) and axis.text("standard_name") != "time":
        reference, axis = reference if reference and reference.dims else axis, None
    if axis:
        return Clock(axis, reference, period)
    if reference and period and (reference.dims or period.dims):
        return Clock(_sum_of(reference, period), reference, period)
    if scalar := _scalar_time(variable, valid):
        return Clock(scalar, reference, period)
    if reference and reference.name != "analysis_time":
        return Clock(_sum_of(reference, period) if period else reference, reference, period)
    return None


def is_reference(variable: Variable) -> bool:
    names = {variable.name.lower(), variable.text("standard_name")}
    return is_time(variable) and bool(names & {"analysis_time", "forecast_reference_time"})


def _is_period(variable: Variable) -> bool:
    names = {variable.name, variable.text("standard_name")}
    unit = parse_unit(variable.text("units")) if names & {"step", "forecast_period"} else None
    return unit is not None and unit.same_kind(Unit(time=1)) and len(variable.dims) < 2


def _scalar_time(variable: Variable, times: list[Variable]) -> Variable | None:
    """Not just any date, such as that on which the file was made."""
    listed = variable.text("coordinates").split()
    marks = [
        (
            each.text("standard_name") == "time" or each.text("axis") == "T",
            each.name.lower() in ("valid_time", "time", "end_time", "t"),
            each.name in listed,
        )
        for each in times
    ]
    if not any(map(any, marks)):
        return None
    return times[marks.index(max(marks))]


def _sum_of(reference: Variable, period: Variable) -> Variable:
    unit, sizes = parse_unit(period.text("units")), reference.sizes | period.sizes
    assert unit is not None
    seconds = np.rint(_spread(period, sizes) * unit.scale).astype("timedelta64[s]")
    times = decode_times(_spread(reference, sizes), reference) + seconds
    return held_times(reference.file, "valid_time", tuple(sizes), times)


def _spread(coordinate: Variable, sizes: dict[str, int]) -> Floats:
    own = [dim for dim in sizes if dim in coordinate.dims]
    values = coordinate.values().transpose([coordinate.dims.index(dim) for dim in own])
    shape = [size if dim in own else 1 for dim, size in sizes.items()]
    return np.broadcast_to(values.reshape(shape), tuple(sizes.values()))


def _written_times(header: Header, dims: dict[str, int]) -> Variable | None:
    """WRF writes its times out as text."""
    text = header.variables.get("Times")
    if text is None or text.is_numeric or not text.dims or text.dims[0] not in dims:
        return None
    try:
        times = np.array([re.sub("[_ ]", "T", each) for each in text.strings()], "datetime64[s]")
    except ValueError:
        times = np.array(["NaT"], "datetime64[s]")
    if np.isnat(times).any():
        raise Refusal(
            header.path,
            "'Times' does not hold a date and time for each step",
            "Let the run finish, or write them as 2026-03-01_06:00:00.",
        )
    return held_times(text.file, text.name, text.dims[:1], times)


def held_times(file: PinnedFile, name: str, dims: tuple[str, ...], times: Times) -> Variable:
    attrs = {"units": f"seconds since {_EPOCH}", "standard_name": "time"}
    seconds = np.asarray(times - _EPOCH).astype(np.float64)
    return HeldVariable.of(file, name, dims, seconds, attrs)


def bounds_of(header: Header, variable: Variable, time: Variable) -> Times | None:
    """Where each record begins and ends, on (*time.shape, 2), if the file says so."""
    names = (time.text("bounds"), f"{time.name}_bnds", f"{time.name}_bounds")
    found = next((header[name] for name in names if name in header), None)
    if found and found.shape in ((*time.shape, 2), (1, *time.shape, 2)):
        clock = found if " since " in found.text("units") else time
        bounds = np.sort(decode_times(found.values(), clock)).reshape(*time.shape, 2)
    elif start := _start_of_interval(header, variable, time):
        ends = (decode_times(each.values().reshape(time.shape), each) for each in (start, time))
        bounds = np.stack(list(ends), axis=-1)
    else:
        return None
    return None if (bounds[..., 0] >= bounds[..., 1]).all() else bounds


def _start_of_interval(header: Header, variable: Variable, time: Variable) -> Variable | None:
    """As in radar composites. Beside an instant, such a variable is the start of a model run."""
    start = header.variables.get("start_time")
    if start is None or not is_time(start) or start.shape not in (time.shape, (1, *time.shape)):
        return None
    said = " ".join(each.text("long_name") for each in (start, time, variable)).lower()
    is_amount = "accumul" in said or variable.text("standard_name").endswith("_amount")
    return start if is_amount else None
