"""The wind in a grid, whether stored as components or as speed and direction."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import dask.array as da
import numpy as np

from hydrobridge.arrays import Floats
from hydrobridge.conventions.records import Field
from hydrobridge.conventions.stored_field import is_pressure_level
from hydrobridge.errors import Refusal
from hydrobridge.keys.variables import WindPart
from hydrobridge.netcdf.header import Header, Variable
from hydrobridge.series.vectors import (
    WIND_PAIRS,
    true_components,
    wind_scale,
)

_HEIGHT = r"([_.]?10m?)?"
# For each part: the start of its standard name, and its usual variable names.
_PARTS: dict[WindPart, tuple[str, str]] = {
    "east": ("eastward_wind", rf"eastward_wind{_HEIGHT}"),
    "north": ("northward_wind", rf"northward_wind{_HEIGHT}"),
    "x": ("x_wind", rf"(x_wind|wind[_.]?[ux]|u_?wi?nd){_HEIGHT}|u10m?|10u"),
    "y": ("y_wind", rf"(y_wind|wind[_.]?[vy]|v_?wi?nd){_HEIGHT}|v10m?|10v"),
    "speed": ("wind_speed", rf"(wind[_.]?speed|wspd){_HEIGHT}|si10"),
    "from_direction": ("wind_from_direction", rf"(wind[_.]?(from_)?dir(ection)?|wdir){_HEIGHT}"),
    "to_direction": ("wind_to_direction", rf"wind_to_direction{_HEIGHT}"),
}


@dataclass(frozen=True)
class Wind:
    parts: tuple[WindPart, WindPart]
    first: Variable
    second: Variable

    @property
    def is_along_axes(self) -> bool:
        return self.parts == ("x", "y")

    def true_components(
        self,
        read: Callable[[Variable], da.Array],
        units_of: Callable[[Variable], str],
        bearing_of_y: Callable[[], Floats],
    ) -> tuple[da.Array, da.Array]:
        """East and north in m/s, for each cell: angles must not meet a weight."""
        first, second = (
            read(each) * wind_scale(part, units_of(each), each.name, each.path)
            for part, each in zip(self.parts, (self.first, self.second), strict=True)
        )
        return true_components(self.parts, first, second, bearing_of_y)

    def part_of(self, name: str) -> WindPart | None:
        return dict(zip((self.first.name, self.second.name), self.parts, strict=True)).get(name)


def find_wind(
    header: Header, fields: Sequence[Field], named: Mapping[WindPart, str]
) -> Wind | None:
    """The wind that the job names, or else the one that the variables hold beyond doubt."""
    variables = [field.variable for field in fields]
    if named and set(named) not in map(set, WIND_PAIRS):
        pairs = "; ".join(" and ".join(pair) for pair in WIND_PAIRS)
        raise Refusal(
            "--wind", f"{' and '.join(named)} do not make a wind", f"Give one of: {pairs}."
        )
    if named:
        return _pair_in(variables, lambda variable, part: variable.name == named.get(part))
    heights = {field.variable.name: _height(header, field) for field in fields}
    preferred = (
        [each for each in variables if heights[each.name] == 10],
        [each for each in variables if heights[each.name] is None],
        # A weather station's wind, which is all that some hydrological grids have.
        [each for each in variables if heights[each.name] == 2],
    )
    found = (
        _pair_in(each, lambda variable, part: _part_of(variable) == part) for each in preferred
    )
    return next(filter(None, found), None)


def _pair_in(
    variables: Sequence[Variable], plays: Callable[[Variable, WindPart], bool]
) -> Wind | None:
    for parts in WIND_PAIRS:
        first, second = ([each for each in variables if plays(each, part)] for part in parts)
        if len(first) == len(second) == 1 and first[0].dims == second[0].dims:
            return Wind(parts, first[0], second[0])
    return None


def is_along_grid(variable: Variable) -> bool:
    """Whether GRIB says so of a component. On longitudes and latitudes that makes no difference."""
    return (
        variable.text("GRIB_uvRelativeToGrid") == "1"
        and not variable.text("GRIB_gridType").startswith(("regular_", "reduced_"))
        and _part_of(variable) in ("east", "north", "x", "y")
    )


def as_it_lies(variable: Variable) -> Variable:
    """cfgrib calls a component eastward or northward also where it lies along the grid."""
    if not is_along_grid(variable):
        return variable
    name = "x_wind" if _part_of(variable) in ("east", "x") else "y_wind"
    return replace(variable, attrs={**variable.attrs, "standard_name": name})


def _height(header: Header, field: Field) -> float | None:
    """Metres above the ground, if anything says so. Infinite for levels in the upper air."""
    variable = field.variable
    # The name first: xarray lists a scalar level among the coordinates of every variable.
    in_name = re.search(r"(?<!\d)(2|[1-9]\d+)(m?$|[uv]$)", variable.name)
    if match := in_name or re.search(
        r"(\d+) ?(m\b|met[er]|hpa)", variable.text("long_name").lower()
    ):
        return float(match[1])
    if variable.text("GRIB_typeOfLevel") not in ("", "surface", "heightAboveGround"):
        return np.inf
    for name, label in field.chosen.items():
        if "height" in name.lower() and re.fullmatch(r"[\d.]+", label):
            return float(label)
    for name in (*variable.dims, *variable.text("coordinates").split()):
        level = header.variables.get(name)
        said = f"{name} {level.text('standard_name') if level else ''}".lower()
        if re.search("pressure|plev|isobaric|hybrid", said) or (level and is_pressure_level(level)):
            return np.inf
        if level and "height" in said and level.is_numeric and level.dims in ((), (name,)):
            return float(level.values().max())
    return None


def _part_of(variable: Variable) -> WindPart | None:
    standard_name = re.sub(r"_at_10m.*", "", variable.text("standard_name"))
    by_standard = (part for part, (known, _) in _PARTS.items() if standard_name == known)
    by_name = (
        part for part, (_, names) in _PARTS.items() if re.fullmatch(names, variable.name, re.I)
    )
    return next(by_standard, None) or next(by_name, None)
