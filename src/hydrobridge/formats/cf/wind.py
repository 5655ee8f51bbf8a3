"""The wind in a grid, whether stored as components or as speed and direction."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import dask.array as da

from hydrobridge.arrays import Floats
from hydrobridge.conventions.records import Field, Records
from hydrobridge.formats.cf.wind_height import at_ten_metres, height_of
from hydrobridge.keys.variables import WindPart
from hydrobridge.netcdf.header import Header, Variable
from hydrobridge.series.vectors import (
    WIND_PAIRS,
    as_wind_pair,
    true_components,
    wind_scale,
)

_HEIGHT = r"([_.]?\d+m?)?"
# As wgrib2, THREDDS and NCL name GRIB's components; and those at other heights than 10 m.
_NCEP = r"{0}_?grd(_.*|\d+m)?|{0}-component_of_wind_.*|{0}[1-9]\d0m?|[1-9]\d0{0}"
# For each part: the start of its standard name, and its usual variable names.
_PARTS: dict[WindPart, tuple[str, str]] = {
    "east": ("eastward_wind", rf"eastward_wind{_HEIGHT}"),
    "north": ("northward_wind", rf"northward_wind{_HEIGHT}"),
    "x": ("x_wind", rf"(x_wind|wind[_.]?[ux]|u_?wi?nd){_HEIGHT}|u_?10m?|10u|{_NCEP.format('u')}"),
    "y": ("y_wind", rf"(y_wind|wind[_.]?[vy]|v_?wi?nd){_HEIGHT}|v_?10m?|10v|{_NCEP.format('v')}"),
    "speed": ("wind_speed", rf"(wind[_.]?speed|wspd){_HEIGHT}|si10"),
    "from_direction": ("wind_from_direction", rf"(wind[_.]?(from_)?dir(ection)?|wdir){_HEIGHT}"),
    "to_direction": ("wind_to_direction", rf"wind_to_direction{_HEIGHT}"),
}


@dataclass(frozen=True, eq=False)
class Component:
    """A variable that is one part of a wind."""

    field: Field
    part: WindPart
    # In metres, if anything says so.
    height: float | None
    # Whether only its name says that it lies along the grid's axes.
    is_guessed: bool = False

    @property
    def name(self) -> str:
        return self.field.variable.name

    @property
    def is_aloft(self) -> bool:
        return self.height is not None and self.height > 10

    @cached_property
    def records(self) -> Records:
        return self.field.records()


@dataclass(frozen=True)
class Wind:
    first: Component
    second: Component

    def true_components(
        self,
        read: Callable[[Records], da.Array],
        units_of: Callable[[Variable], str],
        bearing_of_y: Callable[[], Floats],
    ) -> tuple[da.Array, da.Array]:
        """East and north in m/s, for each cell: angles must not meet a weight."""
        first, second = (
            read(each.records)
            * wind_scale(
                each.part, units_of(each.field.variable), each.name, each.field.variable.path
            )
            for each in (self.first, self.second)
        )
        return true_components((self.first.part, self.second.part), first, second, bearing_of_y)


def components_in(
    header: Header, fields: Sequence[Field], named: Mapping[WindPart, str]
) -> list[Component]:
    """Those that the job names count as the wind at 10 m."""
    if named:
        as_wind_pair(named)
    given, found = {name: part for part, name in named.items()}, []
    for stored in fields:
        variable = stored.variable
        if part := given.get(variable.name):
            found.append(Component(at_ten_metres(header, stored), part, 10))
        elif part := _part_of(variable):
            field = at_ten_metres(header, stored)
            # WRF gives each variable a stagger.
            is_said = "_wind" in variable.text("standard_name") or "stagger" in variable.attrs
            found.append(Component(field, part, height_of(header, field), not is_said))
    return found


def find_wind(components: Sequence[Component], named: Mapping[WindPart, str]) -> Wind | None:
    """The wind that the job names, or else the one that the variables hold beyond doubt."""
    if named:
        return _pair_in([each for each in components if each.name in named.values()])
    # At 2 m it is a weather station's wind, which is all that some hydrological grids have.
    found = (
        _pair_in([each for each in components if each.height == height]) for height in (10, None, 2)
    )
    return next(filter(None, found), None)


def wind_with(component: Component, components: Sequence[Component]) -> Wind | None:
    """The pair along the grid's axes to which it belongs, at whatever height."""
    twin_name = component.name.translate(str.maketrans("uvxyUVXY", "vuyxVUYX"))
    others = [
        each
        for each in components
        if {each.part, component.part} == {"x", "y"} and each.height == component.height
    ]
    return _pair_in([component, *([each for each in others if each.name == twin_name] or others)])


def _pair_in(components: Sequence[Component]) -> Wind | None:
    for parts in WIND_PAIRS:
        first, second = ([each for each in components if each.part == part] for part in parts)
        if len(first) == len(second) == 1 and (
            first[0].field.variable.dims == second[0].field.variable.dims
        ):
            return Wind(first[0], second[0])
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


def _part_of(variable: Variable) -> WindPart | None:
    standard_name = re.sub(r"_at_10m.*", "", variable.text("standard_name"))
    by_standard = (part for part, (known, _) in _PARTS.items() if standard_name == known)
    by_name = (
        part for part, (_, names) in _PARTS.items() if re.fullmatch(names, variable.name, re.I)
    )
    by_wrf: dict[str, WindPart] = {"U at 10 M": "x", "V at 10 M": "y"}
    part = next(by_standard, None) or next(by_name, by_wrf.get(variable.text("description")))
    if variable.text("GRIB_uvRelativeToGrid") == "0" and part in ("x", "y"):
        return "east" if part == "x" else "north"
    return part
