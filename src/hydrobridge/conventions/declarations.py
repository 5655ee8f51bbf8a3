"""What a CF file says that a variable is."""

import re
from dataclasses import replace
from typing import get_args

from hydrobridge.arrays import Times
from hydrobridge.netcdf.header import Header, Variable
from hydrobridge.netcdf.times import REAL_CALENDARS, calendar_of
from hydrobridge.series.model import Statistic
from hydrobridge.series.pieces import Declaration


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
    )


def time_method(variable: Variable, time_dim: str = "time") -> str:
    found = re.search(rf"\b(?:time|{re.escape(time_dim)}):\s*(\w+)", variable.text("cell_methods"))
    return found[1] if found else ""


def declare(
    header: Header, variable: Variable, time: Variable, bounds: Times | None
) -> Declaration:
    """All that the file says of a variable whose stamps are in `time`."""
    method = time_method(variable, time.dims[0] if time.dims else time.name)
    statistic = next((each for each in get_args(Statistic) if each == method), None)
    bounds = None if method == "point" else bounds
    is_interval = statistic or bounds is not None
    return replace(
        declaration_of(variable, time),
        timing="interval_end" if is_interval else "instant" if method == "point" else None,
        statistic=statistic,
        bounds=bounds,
    )
