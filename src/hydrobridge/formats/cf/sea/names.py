"""Which variables of a grid are the sea's level, current, bed and land mask."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from hydrobridge.conventions.records import Field
from hydrobridge.keys.variables import WindPart
from hydrobridge.netcdf.decoding import numbers_in
from hydrobridge.netcdf.header import Variable
from hydrobridge.series.vectors import WIND_PAIRS

# The part of the water column that a variable says it stands for.
Extent: TypeAlias = Literal["mean", "surface", "bed", ""]

_LEVEL = re.compile(
    r"(sea|water)_surface_(height|elevation)"
    r"(_above_(geoid|(reference|geopotential)_datum|(mean_)?sea_level))?"
)
# MATROOS, ROMS and Delft3D 4 may give no standard name.
_LEVEL_NAMES = {"sep": "", "zeta": "free.surface", "S1": "water.level"}
_VELOCITY = (
    r"(barotropic_|surface_|depth_averaged_)?({})_velocity"
    r"(_at_sea_floor|_assuming_no_tide|_due_to_tides)?"
)
_STANDARD_NAMES: dict[WindPart, str] = {
    "east": _VELOCITY.format("eastward_sea_water"),
    "north": _VELOCITY.format("northward_sea_water"),
    "x": _VELOCITY.format("sea_water_x|x_sea_water"),
    "y": _VELOCITY.format("sea_water_y|y_sea_water"),
    "speed": "sea_water_speed",
    "to_direction": "sea_water_(velocity_)?to_direction|direction_of_sea_water_velocity",
    "from_direction": "sea_water_(velocity_)?from_direction",
}
_NAMES: dict[str, WindPart] = {
    **dict.fromkeys(("velu", "ubar"), "x"),
    **dict.fromkeys(("velv", "vbar"), "y"),
    "ubar_eastward": "east",
    "vbar_northward": "north",
}
_LONG_NAMES: dict[str, WindPart] = {
    "u-momentum component": "x",
    "v-momentum component": "y",
    "vertically averaged x-velocity": "x",
    "vertically averaged y-velocity": "y",
}
_EXTENTS: dict[Extent, str] = {
    "mean": r"barotropic|(depth|vertical(ly)?).(averaged?|integrated|mean)|depth: mean|^[uv]bar",
    "bed": r"at_sea_floor|\bbottom\b",
    "surface": r"(^| )surface[ _]",
}
_SHARE = re.compile(
    r"^[uv]_?tide|tid(e|al).(induced|only|current|velocity|elevation)|de-?tided|(no|to)_tide|surge"
    r"|residual|anomal|geostrophic|ekman|stokes.drift|baroclinic|\b(max|min)(imum)?\b",
    re.IGNORECASE,
)
_BED_DEPTH = re.compile(r"sea_floor_depth(_below_(geoid|(mean_)?sea_level|sea_surface))?")
_WATER_MASKS = ("mask_rho", "tmask", "wetdry_mask_rho", "wet_nodes", "wet_cells")


@dataclass(frozen=True)
class Current:
    parts: tuple[WindPart, WindPart]
    first: Field
    second: Field

    @property
    def names(self) -> tuple[str, str]:
        return self.first.variable.name, self.second.variable.name

    @property
    def is_staggered(self) -> bool:
        return self.first.variable.dims != self.second.variable.dims


def levels_in(fields: Iterable[Field]) -> list[Field]:
    """Those with the best claim to be the whole water level."""
    found = [field for field in fields if _is_level(field.variable) and not field.obstacle]
    best = min((wholeness(field.variable) for field in found), default=0)
    return [field for field in found if wholeness(field.variable) == best]


def currents_in(fields: Sequence[Field]) -> list[Current]:
    parts = {field: part for field in fields if (part := part_of(field.variable))}
    currents = []
    for pair in WIND_PAIRS:
        firsts, seconds = ([field for field in parts if parts[field] == part] for part in pair)
        for first in firsts:
            alike = [each for each in seconds if _sort(each.variable) == _sort(first.variable)]
            if alike:
                second = min(alike, key=lambda each: _unlikeness(first.variable, each.variable))
                currents.append(Current(pair, first, second))
    return currents


def _sort(variable: Variable) -> tuple[object, ...]:
    return len(variable.dims), extent_of(variable), wholeness(variable)


def _unlikeness(one: Variable, other: Variable) -> int:
    differing = sum(a != b for a, b in zip(one.name, other.name, strict=False))
    return differing + abs(len(one.name) - len(other.name))


def part_of(variable: Variable) -> WindPart | None:
    standard_name = variable.text("standard_name")
    for part, pattern in _STANDARD_NAMES.items():
        if re.fullmatch(pattern, standard_name):
            return part
    if "wind" in _words(variable):
        return None
    return _NAMES.get(variable.name.lower()) or _LONG_NAMES.get(variable.text("long_name").lower())


def extent_of(variable: Variable) -> Extent:
    words = f"{_words(variable)} {variable.text('cell_methods')}"
    return next((extent for extent, said in _EXTENTS.items() if re.search(said, words)), "")


def wholeness(variable: Variable) -> int:
    """0 for a total, 2 for a share such as the tide or the surge, and else 1."""
    words = _words(variable)
    is_total = re.search(r"total|tides? (and|\+) surge|surge (and|\+) tide", words)
    return 0 if is_total else 2 if _SHARE.search(words) else 1


def is_tide(variable: Variable) -> bool:
    said = r"^[uv]_?tide|\btidal_sea_surface|due_to_tides|tide.induced"
    return bool(re.search(said, _words(variable)))


def bed_sign(variable: Variable) -> int:
    """What turns it into a depth. Zero if it is no bed."""
    is_named = variable.name == "DPS0" or (variable.name == "h" and "bathym" in _words(variable))
    if is_named or _BED_DEPTH.fullmatch(variable.text("standard_name")):
        return -1 if variable.text("positive") == "up" else 1
    return 0


def water_value(variable: Variable) -> int | None:
    """What a mask holds over water. None if it is no mask."""
    meanings = variable.text("flag_meanings").lower().split() or [
        variable.text(f"option_{value}").lower() for value in (0, 1)
    ]
    values = list(numbers_in(variable.attrs, "flag_values")) or [0, 1]
    standard_name = variable.text("standard_name")
    is_water = [each in ("water", "sea", "ocean", "wet") for each in meanings]
    if len(values) == len(meanings) == 2 and sum(is_water) == 1 and {"land", "dry"} & {*meanings}:
        return int(values[is_water.index(True)])
    if standard_name == "land_binary_mask":
        return 0
    if standard_name == "sea_binary_mask":
        return 1
    if re.search(r"1 ?[=:] ?(sea|water|ocean)", _words(variable)) and is_mask(variable):
        return 1
    return 1 if variable.name in _WATER_MASKS else None


def is_mask(variable: Variable) -> bool:
    """By its name alone, which does not tell whether 1 is land or water."""
    return bool(re.fullmatch(r"((land|sea|water|ocean)_?){0,2}mask|lsm", variable.name, re.I))


def _is_level(variable: Variable) -> bool:
    if _LEVEL.fullmatch(variable.text("standard_name")):
        return True
    said = _LEVEL_NAMES.get("sep" if variable.name == "SEP" else variable.name)
    return said is not None and bool(re.search(said, _words(variable)))


def _words(variable: Variable) -> str:
    return f"{variable.name} {variable.text('standard_name')} {variable.text('long_name')}".lower()
