"""What a CF file says that a variable is."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, get_args

from hydrobridge.arrays import Times
from hydrobridge.keys.variables import Timing
from hydrobridge.netcdf.decoding import numbers_in
from hydrobridge.netcdf.header import Header, Variable
from hydrobridge.netcdf.times import REAL_CALENDARS, calendar_of, utc_offset_of
from hydrobridge.series.model import Statistic
from hydrobridge.series.names import is_level
from hydrobridge.series.pieces import IN_BOUNDS, Declaration
from hydrobridge.series.producers import Habit, habit_of
from hydrobridge.series.vertical_datums import DATUM, datum_in_text, datum_named

_STATISTICS: dict[str, Statistic] = {each: each for each in get_args(Statistic)}
_GRIB_STATISTICS: dict[str, Statistic] = {
    "accum": "sum",
    "avg": "mean",
    "min": "minimum",
    "max": "maximum",
}
# HydPy's attribute, by its first word.
_TIME_REFERENCES: dict[str, Timing] = {
    "left": "interval_start",
    "right": "interval_end",
    "current": "instant",
}
_DATUM_ATTRIBUTE = re.compile(
    r"(geospatial_(bounds_)?)?vertical_?(datum|crs|coordinate_(reference_)?system|reference)(_name)?"
    r"|geopotential_datum_name|(reference_)?datum_name|reference_(datum|level|plane)",
    re.IGNORECASE,
)


def model_calendar(time: Variable | None) -> str:
    """Empty if the dates are real ones."""
    return "" if time is None or calendar_of(time) in REAL_CALENDARS else calendar_of(time)


def declaration_of(variable: Variable, time: Variable | None) -> Declaration:
    """Its names, unit and calendar."""
    units, standard_name, long_name = map(variable.text, ("units", "standard_name", "long_name"))
    return Declaration(
        str(variable.path),
        units,
        standard_name,
        long_name,
        calendar=model_calendar(time),
        attrs=_datum_in(variable.attrs),
    )


def _datum_in(*holders: Mapping[str, Any]) -> dict[str, str]:
    texts = (
        str(value)
        for attrs in holders
        for key, value in attrs.items()
        if _DATUM_ATTRIBUTE.fullmatch(key)
    )
    names = (*map(datum_named, texts), datum_in_text(str(holders[0].get("long_name", ""))))
    return next(({DATUM: name} for name in names if name), {})


def datum_of(header: Header, variable: Variable) -> dict[str, str]:
    """As attributes for a series. What a whole file says only holds for its water levels."""
    if not is_level(f"{variable.name} {variable.text('standard_name')}", variable.text("units")):
        return _datum_in(variable.attrs)
    mapping = header.variables.get(variable.text("grid_mapping") or "crs")
    return _datum_in(variable.attrs, mapping.attrs if mapping else {}, header.attrs)


def time_method(variable: Variable, time_dim: str = "time") -> str:
    found = re.search(rf"\b(?:time|{re.escape(time_dim)}):\s*(\w+)", variable.text("cell_methods"))
    return found[1] if found else ""


def declare(
    header: Header, variable: Variable, time: Variable, bounds: Times | None
) -> Declaration:
    """All that the file says of a variable whose stamps are in `time`."""
    method = time_method(variable, time.dims[0] if time.dims else time.name)
    statistic = _STATISTICS.get(method) or _GRIB_STATISTICS.get(variable.text("GRIB_stepType"))
    bounds = None if method == "point" else bounds
    reference = (variable.text("timereference") or header.text("timereference")).lower()
    timings: dict[str, Timing | Literal["interval"] | None] = {
        IN_BOUNDS: None if bounds is None else "interval_end",
        "timereference": _TIME_REFERENCES.get(reference.partition(" ")[0]),
        "cell_methods": "instant"
        if method == "point"
        else "interval"
        if method in _STATISTICS
        else None,
        "GRIB_stepType": "interval" if statistic else None,
    }
    where = next((where for where, timing in timings.items() if timing), "")
    return replace(
        declaration_of(variable, time),
        timing=timings.get(where),
        timing_is_in=where,
        statistic=statistic,
        bounds=bounds,
        has_lost_bounds=bool(time.text("bounds")) and time.text("bounds") not in header,
        utc_offset=utc_offset_of(time),
        resolution=abs(float(next(iter(numbers_in(variable.attrs, "scale_factor")), 0)))
        * (variable.dtype.kind != "f"),
        habit=habit_in(header, variable, time),
        attrs=datum_of(header, variable),
    )


def habit_in(header: Header, variable: Variable, time: Variable | None) -> Habit:
    return habit_of(variable.name, variable.attrs, header.attrs, time.attrs if time else {})
