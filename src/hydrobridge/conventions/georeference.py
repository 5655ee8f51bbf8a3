"""The CRS that a NetCDF file declares, in any of the ways in which files do that."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from pyproj import CRS

from hydrobridge.arrays import Floats
from hydrobridge.errors import Refusal
from hydrobridge.netcdf.decoding import numbers_in
from hydrobridge.netcdf.header import Variable
from hydrobridge.spatial.crs import could_be_degrees, try_crs

_CODES = ("epsg_code", "EPSG_code", "epsg")
_DEFINITIONS = (
    "crs_wkt",
    "spatial_ref",
    "wkt",
    "proj4_params",
    "proj4",
    "proj4_string",
    "proj4text",
)
_EARTH_SHAPES = (
    "earth_radius",
    "semi_major_axis",
    "reference_ellipsoid_name",
    "horizontal_datum_name",
)
_METRES_PER_AXIS_UNIT = {"km": 1e3, "kilometer": 1e3, "kilometre": 1e3, "100 km": 1e5}
_HALF_THE_EQUATOR_METRES = 2e7
_MISSPELLINGS = {"scale_factor_at_central_merdian": "scale_factor_at_central_meridian"}


@dataclass(frozen=True)
class DeclaredCrs:
    crs: CRS
    # False if only projection parameters were given. The wrong shape of the earth shifts
    # positions by up to kilometres.
    names_earth: bool = True


def is_grid_mapping(variable: Variable) -> bool:
    return any(name in variable.attrs for name in ("grid_mapping_name", *_CODES, *_DEFINITIONS))


def declared_crs(mapping: Variable, earth_radius: float | None = None) -> DeclaredCrs | None:
    """The CRS of a grid mapping variable; on a sphere of `earth_radius` if it names no earth."""
    for definition in _definitions(mapping):
        if crs := try_crs(definition):
            return DeclaredCrs(crs)
    attrs = {_MISSPELLINGS.get(name, name): value for name, value in mapping.attrs.items()}
    attrs = {name: value for name, value in attrs.items() if name not in _DEFINITIONS}
    names_earth = any(name in attrs for name in _EARTH_SHAPES)
    if earth_radius and not names_earth:
        attrs["earth_radius"] = earth_radius
    crs = try_crs(attrs)
    return None if crs is None else DeclaredCrs(crs, names_earth or crs.is_geographic)


def require_fitting_crs(crs: CRS | None, x: Floats, y: Floats, path: Path) -> None:
    if crs is not None and crs.is_geographic and not could_be_degrees(x, y):
        raise Refusal(
            path,
            f"its coordinates are not degrees, so they cannot be in {crs.name}",
            "Give the CRS of its x and y with --crs.",
        )


def metres_per_axis_unit(axis: Variable) -> float:
    return _METRES_PER_AXIS_UNIT.get(axis.text("units").lower().removesuffix("s"), 1.0)


def with_origin_in_metres(mapping: Variable, axis: Variable) -> Variable:
    """CF gives the false origin in the unit of the axes. One beyond the earth is in metres."""
    scale, names = metres_per_axis_unit(axis), ("false_easting", "false_northing")
    origin = {name: scale * value for name in names for value in numbers_in(mapping.attrs, name)}
    is_on_earth = all(abs(value) <= _HALF_THE_EQUATOR_METRES for value in origin.values())
    return replace(mapping, attrs={**mapping.attrs, **origin}) if is_on_earth else mapping


def _definitions(mapping: Variable) -> Iterator[str]:
    for name in _CODES:
        # D-Flow FM has written "EPGS", and uses code 0 for unknown.
        if code := re.fullmatch(r"(?:EP[SG]{2}:+)?\s*([1-9]\d+)(\.0)?", mapping.text(name), re.I):
            yield f"EPSG:{code[1]}"
    is_rotated = mapping.text("grid_mapping_name") == "rotated_latitude_longitude"
    # PROJ strings for rotated poles disagree on radians and degrees; the CF parameters do not.
    yield from (text for name in _DEFINITIONS if not is_rotated and (text := mapping.text(name)))


def says_longitude(variable: Variable) -> bool:
    return _says(variable, "longitude", r"degrees?_?e(ast)?", r"(nav_)?lon(gitude)?|xlong")


def says_latitude(variable: Variable) -> bool:
    return _says(variable, "latitude", r"degrees?_?n(orth)?", r"(nav_)?lat(itude)?|xlat")


def _says(variable: Variable, standard_name: str, units: str, name: str) -> bool:
    return bool(
        variable.text("standard_name") == standard_name
        or re.fullmatch(units, variable.text("units"), re.IGNORECASE)
        or re.fullmatch(name, variable.name, re.IGNORECASE)
    )
