"""CF time variables as UTC, to the second.

The units are parsed here because xarray and cftime both misread zone offsets that real files
have, such as `01:00` without a sign and `+1:00`.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import cftime
import numpy as np

from hydrobridge.arrays import Floats, Times
from hydrobridge.errors import Refusal
from hydrobridge.netcdf.header import Header, HeldVariable, Variable

# Those who write "julian" mean Julian day numbers, or nothing at all: their dates are as written.
REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")
# To which stamps in single precision are rounded: the longest of these that fits them all.
_ROUND_SECONDS = (86400, 21600, 10800, 3600, 1800, 900, 600, 300, 60)

_SECONDS_PER = {
    **dict.fromkeys(("ms", "msec", "millisecond"), 1e-3),
    "microsecond": 1e-6,
    "nanosecond": 1e-9,
    **dict.fromkeys(("s", "sec", "second"), 1),
    **dict.fromkeys(("min", "minute"), 60),
    **dict.fromkeys(("h", "hr", "hour"), 3600),
    **dict.fromkeys(("d", "day"), 86400),
}
_UNITS = re.compile(
    r"""(?P<unit>[a-z]+) \s+ since \s+
        (?P<year>\d{1,4}) - (?P<month>\d\d?) - (?P<day>\d\d?)
        (?: (?:t|\s+) (?P<hour>\d\d?)
            (?: :(?P<minute>\d\d?) (?: :(?P<second>\d\d?(?:\.\d*)?) )? )? )?
        \s* (?: z | utc | gmt )?
        (?: (?: \s*(?P<sign>[+-]) | \s+ ) (?P<zone_hours>\d\d?) (?: :?(?P<zone_minutes>\d\d) )? )?
    """,
    re.VERBOSE | re.IGNORECASE,
)
_CDO_ABSOLUTE_UNITS = "day as %Y%m%d.%f"
_EXPECTED_UNITS = "Give it units like 'seconds since 2026-01-01 00:00:00 +00:00'."


@dataclass(frozen=True)
class _Clock:
    seconds_per_unit: float
    epoch: cftime.datetime
    # The epoch's fraction of a second, less its zone offset.
    seconds_to_utc: float


def is_time(variable: Variable) -> bool:
    units = variable.text("units")
    return " since " in units.lower() or units == _CDO_ABSOLUTE_UNITS


def time_variable(header: Header, dim: str) -> Variable | None:
    """The variable that holds the times along a dimension, whatever its name."""
    found = [
        variable
        for variable in header
        if variable.dims == (dim,)
        and variable.text("standard_name") != "forecast_reference_time"
        and (is_time(variable) or variable.text("axis") == "T" or variable.name == "time")
    ]
    axis = min(
        found, key=lambda variable: (variable.name != dim, not is_time(variable)), default=None
    )
    is_fvcom = "Itime2" in header or ("nele" in header.sizes and "Times" in header)
    if axis is None or not is_fvcom or axis.dtype.itemsize == 8 or not is_time(axis):
        return axis
    held = HeldVariable.lazily(axis, axis.dims, partial(_exact_seconds, header, axis))
    return replace(held, dtype=np.dtype(float), attrs={"units": "seconds since 1970-01-01"})


def _exact_seconds(header: Header, axis: Variable) -> Floats:
    """FVCOM's days in single precision are minutes off, so it also writes its times exactly."""
    days, rest, text = (header.variables.get(name) for name in ("Itime", "Itime2", "Times"))
    times = decode_times(axis.values(), axis).astype("datetime64[ms]")
    if days and rest and days.dims == rest.dims == axis.dims and is_time(days):
        times = decode_times(days.values(), days) + rest.stored().astype("timedelta64[ms]")
    elif text and text.dims[:1] == axis.dims:
        with suppress(ValueError):
            written = np.array([each.replace("/", "-") for each in text.strings()], times.dtype)
            times = times if np.isnat(written).any() else written
    return np.asarray(np.rint(times.astype(np.int64) / 1000))


def calendar_of(variable: Variable) -> str:
    return variable.text("calendar").lower() or "standard"


def read_times(variable: Variable) -> Times:
    """The times of a time axis, which must be there and must rise."""
    times = decode_times(variable.values(), variable)
    if not times.size:
        raise Refusal(variable.path, "the file holds no time steps", "Export it again with data.")
    if (stalled := np.flatnonzero(np.diff(times) <= np.timedelta64(0))).size:
        at = stalled[0]
        raise Refusal(
            variable.path,
            f"times must rise by at least a second, but '{variable.name}' goes from {times[at]} "
            f"to {times[at + 1]} at step {at + 2}",
            "Write the file again with each time once, in order.",
        )
    return times


def decode_times(numbers: Floats, variable: Variable) -> Times:
    """Numbers in the units and calendar of `variable`. Model calendars keep their dates."""
    numbers = numbers.astype(np.float64)
    if np.isnan(numbers).any():
        raise Refusal(
            variable.path,
            f"'{variable.name}' has no value at {np.isnan(numbers).sum()} of {numbers.size} "
            "times, so the run that writes the file has not finished",
            "Let it finish, or run it again.",
        )
    try:
        if variable.text("units") == _CDO_ABSOLUTE_UNITS:
            return _absolute_days(numbers)
        clock = _clock(variable)
        seconds = np.rint(numbers * clock.seconds_per_unit + clock.seconds_to_utc)
        if np.abs(seconds).max(initial=0) > 1e12:
            raise ValueError("a value lies tens of thousands of years from the epoch")
        times = _after(clock.epoch, seconds)
        if variable.dtype.str[1:] != "f4" or not times.size:
            return times
        finest = float(np.spacing(np.float32(np.abs(numbers).max()))) * clock.seconds_per_unit
        return _rounded(times, finest / 2 + 0.5)
    except (ValueError, OverflowError) as error:
        raise Refusal(
            variable.path,
            f"'{variable.name}' in '{variable.text('units')}' on the {calendar_of(variable)} "
            f"calendar does not give real dates ({error})",
            "Convert the file to the standard calendar, with a valid epoch.",
        ) from error


def encode_times(times: Times, variable: Variable) -> Floats:
    """In the units of a variable with a real calendar."""
    clock = _clock(variable)
    seconds = (times - _after(clock.epoch, np.zeros(1))[0]) / np.timedelta64(1, "s")
    return np.asarray((seconds - clock.seconds_to_utc) / clock.seconds_per_unit)


def _parts(units: str) -> re.Match[str] | None:
    # The pattern would try every way to divide a long run of spaces.
    return _UNITS.fullmatch(" ".join(units.split()))


def _clock(variable: Variable) -> _Clock:
    units = variable.text("units")
    match = _parts(units)
    if not match:
        fault = "cannot be read" if is_time(variable) else "name no epoch"
        raise Refusal(
            variable.path, f"the units '{units}' of '{variable.name}' {fault}", _EXPECTED_UNITS
        )
    unit = match["unit"].lower()
    seconds_per_unit = _SECONDS_PER.get(unit) or _SECONDS_PER.get(unit.removesuffix("s"))
    if not seconds_per_unit:
        raise Refusal(
            variable.path, f"'{variable.name}' counts {unit} of no fixed length", _EXPECTED_UNITS
        )
    year, month, day, hour, minute = (
        int(match[name] or 0) for name in ("year", "month", "day", "hour", "minute")
    )
    return _Clock(
        seconds_per_unit,
        cftime.datetime(year, month, day, hour, minute, calendar=calendar_of(variable)),
        float(match["second"] or 0) - _zone_seconds(match),
    )


def _after(epoch: cftime.datetime, seconds: Floats) -> Times:
    if epoch.calendar in REAL_CALENDARS and epoch.calendar != "julian":
        real_epoch = epoch.change_calendar("proleptic_gregorian")
        return np.datetime64(real_epoch.isoformat(), "s") + seconds.astype("timedelta64[s]")
    dates = cftime.num2date(seconds.ravel(), f"seconds since {epoch}", epoch.calendar)
    labels = [date.isoformat() for date in dates]
    return np.array(labels, dtype="datetime64[s]").reshape(seconds.shape)


def _rounded(times: Times, slack: float) -> Times:
    """Single precision leaves stamps up to minutes off, and their steps uneven."""
    seconds = times.astype(np.int64)
    for unit in _ROUND_SECONDS:
        nearest = np.rint(seconds / unit).astype(np.int64) * unit
        if unit > 2 * slack and (np.abs(nearest - seconds) <= slack).all():
            return nearest.astype("datetime64[s]")
    return times


def utc_offset_of(variable: Variable) -> np.timedelta64:
    """How far the clock in which it counts is ahead of UTC."""
    match = _parts(variable.text("units"))
    return np.timedelta64(_zone_seconds(match) if match else 0, "s")


def _zone_seconds(match: re.Match[str]) -> int:
    seconds = int(match["zone_hours"] or 0) * 3600 + int(match["zone_minutes"] or 0) * 60
    return -seconds if match["sign"] == "-" else seconds


def _absolute_days(numbers: Floats) -> Times:
    days = numbers.astype(np.int64)
    labels = [f"{day // 10000:04}-{day // 100 % 100:02}-{day % 100:02}" for day in days.ravel()]
    midnights = np.array(labels, dtype="datetime64[s]").reshape(days.shape)
    return midnights + np.rint((numbers - days) * 86400).astype("timedelta64[s]")
