"""What a variable's name and unit say about it, where its file says nothing."""

import re

from hydrobridge.series.model import Statistic
from hydrobridge.series.units import Unit, parse_unit

_WATER_FLUX = re.compile(r"precip|rain|evap|runoff|snowfall|melt|^(p|tp|pet)(\b|_)|\bpobs\b")
_WATER_STORE = re.compile(r"snow(?!fall|.?melt)|swe\b|soil|moist|level|stage|stor|depth|height")
_LEVEL = re.compile(
    r"water.?level|water_?stand|wasserstand|surface_(height|elevation)"
    r"|(^| )(h|w|wstr|zeta|(mesh2d_)?s1)(obs)?($|[ ._])",
    re.IGNORECASE,
)
_PRECIPITATION = re.compile(r"precip|rain|prcp|snowfall|^(p|pr|tp|rr)(\b|_)")
_EXTREME = re.compile(
    r"(t|ta|tas|t2m|(air_?)?temp(erature)?)[_. ]?(min|max)(?![a-z]{4})|^(min|max)(imum)?[_. ]?t"
)
_DIRECTION = re.compile(r"dir|bearing|^dd\b")


def is_flux(names: str, units: str) -> bool:
    """Whether this is precipitation, evaporation or radiation, which pile up over an interval."""
    unit, names = parse_unit(units), names.lower()
    if unit is None:
        return False
    if unit.is_flux:
        return True
    if (unit.length, unit.energy) != (1, 0) or unit.time not in (0, -1):
        return False
    in_millimetres = re.match(r"mm|kg|millim", units.strip().lower())
    return bool(_WATER_FLUX.search(names) or (in_millimetres and not _WATER_STORE.search(names)))


def names_a_flux(names: str, units: str) -> bool:
    """Whether more than a unit of millimetres says so."""
    unit = parse_unit(units)
    return bool(_WATER_FLUX.search(names.lower()) or (unit and unit.is_flux))


def statistic_for(names: str, units: str) -> Statistic:
    """Amounts add up. Rates and states are averaged, which keeps their unit true."""
    unit = parse_unit(units)
    return "sum" if unit and is_flux(names, units) and not unit.is_rate else "mean"


def is_direction(names: str, units: str) -> bool:
    angular = re.fullmatch(r"°|deg(r|rees?)?([ _]?(true|n|t))?|rad(ians?)?", units.strip().lower())
    return bool(angular and _DIRECTION.search(names.lower()))


def is_level(names: str, units: str) -> bool:
    unit = parse_unit(units)
    return (unit is None or unit.same_kind(Unit(length=1))) and bool(_LEVEL.search(names))


def is_precipitation(names: str) -> bool:
    return bool(_PRECIPITATION.search(names.lower()))


def extreme_in(name: str) -> Statistic | None:
    """For a temperature named like tmin or TMAXobs."""
    if not _EXTREME.match(name.lower()):
        return None
    return "minimum" if "min" in name.lower() else "maximum"
