"""How far above the ground a grid's wind blows."""

import re

import numpy as np

from hydrobridge.conventions.records import Field
from hydrobridge.conventions.stored_field import StoredField, is_pressure_level
from hydrobridge.netcdf.header import Header, Variable
from hydrobridge.series.units import Unit, parse_unit

_ALOFT = re.compile(
    r"pressure|plev|isobaric|hybrid|sigma|model.?level|bottom_top|tropopause|max(imum)?.?wind"
    r"|boundary.?layer|\d ?(hpa|mb)\b|_[mp]l$",
    re.IGNORECASE,
)
_VERTICAL = re.compile(r"(height|alt(itude)?|lev(el)?|[mp]?lev|lv_|z$|k$|eta$)", re.IGNORECASE)


def at_ten_metres(header: Header, field: Field) -> Field:
    """Of several heights on one axis, that one. Any other field stays as it is."""
    for dim in field.surplus:
        if isinstance(field, StoredField) and dim in header and _is_vertical(header[dim]):
            found = np.flatnonzero(np.isclose(_metres(header[dim]), 10))
            if found.size:
                return field.held_at(dim, int(found[0]))
    return field


def height_of(header: Header, field: Field) -> float | None:
    """In metres, if anything says so. Infinite for levels in the upper air."""
    variable = field.variable
    axes = [dim for dim in variable.dims if dim in field.chosen or variable.sizes[dim] == 1]
    on_axes = [_along(header, dim, field) for dim in (*axes, *field.surplus)]
    texts = [variable.name, *map(variable.text, ("long_name", "level", "description"))]
    in_name = re.search(r"(?<!\d)(2|[1-9]\d+)(m?$|[uv]$|m_?above)", variable.name.lower())
    in_text = re.search(r"(?<!\d)(\d{1,9})[ _-]?(m\b(?!\W*s)|met[er])", " ".join(texts[1:]).lower())
    if (height := next((each for each in on_axes if each is not None), None)) is not None:
        return height
    if any(map(_ALOFT.search, texts)) and not (in_name or in_text):
        return np.inf
    # The name before scalars: xarray lists a scalar level among the coordinates of every variable.
    if match := in_name or in_text:
        return float(match[1])
    if variable.text("GRIB_typeOfLevel") not in ("", "surface", "heightAboveGround"):
        return np.inf
    if "GRIB_level" in variable.attrs and variable.text("GRIB_typeOfLevel") != "surface":
        return float(variable.text("GRIB_level"))
    scalars = (
        _along(header, name, field)
        for name in (*field.chosen, *variable.text("coordinates").split())
        if name not in header or header[name].shape in ((), (1,))
    )
    return max((each for each in scalars if each is not None), default=None)


def _along(header: Header, name: str, field: Field) -> float | None:
    """What one dimension or coordinate says of the height."""
    level, label = header.variables.get(name), field.chosen.get(name)
    if level is None:
        if label and "height" in name.lower() and name not in header.sizes:
            return float(label)
        return np.inf if _ALOFT.search(name) or (label and _VERTICAL.match(name)) else None
    if not _is_vertical(level):
        return None
    metres = _metres(level)
    if label and len(metres) > 1:
        metres = metres[np.abs(level.values() - float(label)).argmin()]
    highest = float(np.max(metres))
    # Producers put what they hold for the surface at zero.
    return highest if highest > 0 else None


def _is_vertical(level: Variable) -> bool:
    said = f"{level.name} {level.text('standard_name')}"
    is_marked = level.text("axis") == "Z" or "positive" in level.attrs or is_pressure_level(level)
    is_named = _ALOFT.search(said) or any(map(_VERTICAL.match, said.split()))
    return level.is_numeric and len(level.dims) < 2 and bool(is_marked or is_named)


def _metres(level: Variable) -> np.ndarray:
    values, units = np.atleast_1d(level.values()).astype(float), level.text("units")
    said = f"{level.name} {level.text('standard_name')}"
    unit = parse_unit(units or ("m" if "height" in said.lower() else ""))
    is_length = unit is not None and unit.same_kind(Unit(length=1)) and not _ALOFT.search(said)
    return values * unit.scale if unit and is_length else np.full(len(values), np.inf)
