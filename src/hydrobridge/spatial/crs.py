"""Coordinate reference systems. None stands for local or unknown coordinates in metres."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import CRSError, ProjError

from hydrobridge.arrays import Floats
from hydrobridge.errors import Refusal

WGS84 = CRS.from_epsg(4326)
METRES_PER_DEGREE = 111_195.0
# Flumes and schematic models are drawn this close to the origin.
_LOCAL_MODEL_METRES = 50_000
_GEOD = Geod(ellps="WGS84")


def try_crs(definition: str | Mapping[str, Any]) -> CRS | None:
    """The horizontal CRS that an EPSG code, PROJ string, WKT or set of CF attributes defines."""
    try:
        crs = CRS(definition) if isinstance(definition, str) else CRS.from_cf(dict(definition))
    except (CRSError, LookupError, TypeError, ValueError):
        return None
    crs = crs.sub_crs_list[0] if crs.is_compound else crs
    return crs if crs.is_geographic or crs.is_projected else None


def parse_crs(text: str, option: str) -> CRS:
    crs = try_crs(text)
    if crs is None:
        raise Refusal(
            option,
            f"'{text}' is not a known map projection or system of longitude and latitude",
            "Give an EPSG code such as EPSG:28992, a PROJ string or WKT.",
        )
    return crs


def name_of(crs: CRS) -> str:
    """A CRS that was built from parameters has no name but that of its projection."""
    if crs.name in ("undefined", "unknown") and crs.coordinate_operation:
        return crs.coordinate_operation.method_name
    return crs.name


def in_degrees(crs: CRS | None) -> bool:
    return crs is not None and crs.is_geographic


def could_be_degrees(x: Floats, y: Floats) -> bool:
    return not (np.any(np.abs(x) > 720) or np.any(np.abs(y) > 90.001))


def metres_per_unit(crs: CRS | None) -> float:
    """The length of one unit of y."""
    if crs is None:
        return 1.0
    return METRES_PER_DEGREE if crs.is_geographic else crs.axis_info[0].unit_conversion_factor


def transform(x: Floats, y: Floats, source: CRS, target: CRS) -> tuple[Floats, Floats]:
    """Coordinates in `target`, always east first; infinite where there are none."""
    if source == target:
        return x, y
    # Flat lists for single points, which pyproj otherwise takes for scalars.
    flat = [each.ravel().tolist() if each.size == 1 else each.ravel() for each in (x, y)]
    new_x, new_y = _transformer(source, target).transform(flat[0], flat[1])
    return np.reshape(new_x, x.shape), np.reshape(new_y, y.shape)


@lru_cache(maxsize=16)
def _transformer(source: CRS, target: CRS) -> Transformer:
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError as error:
        raise Refusal(
            source.name,
            f"there is no transformation to {target.name}",
            "Give the right systems with --crs and --at-crs.",
        ) from error


def distance_between(lon: Floats, lat: Floats, other_lon: Floats, other_lat: Floats) -> Floats:
    """Metres over the ellipsoid."""
    return _inverse(lon, lat, other_lon, other_lat)[1]


def bearing_between(lon: Floats, lat: Floats, other_lon: Floats, other_lat: Floats) -> Floats:
    """Degrees clockwise from north, on setting out for the other position."""
    return _inverse(lon, lat, other_lon, other_lat)[0]


def _inverse(*ends: Floats) -> tuple[Floats, Floats]:
    lon, lat, other_lon, other_lat = (end.tolist() for end in np.broadcast_arrays(*ends))
    bearing, _, distance = _GEOD.inv(lon, lat, other_lon, other_lat)
    return np.asarray(bearing), np.asarray(distance)


def bearing_of_y_axis(crs: CRS | None, x: Floats, y: Floats) -> Floats:
    """The meridian convergence: where the y axis points, in degrees clockwise from true north."""
    if crs is None or (crs.is_geographic and not crs.is_derived):
        return np.zeros(x.shape)
    ten_metres = 10 / metres_per_unit(crs)
    return bearing_between(*transform(x, y, crs, WGS84), *transform(x, y + ten_metres, crs, WGS84))


def is_plausible(crs: CRS, x: Floats, y: Floats) -> bool:
    """Whether coordinates can be in a CRS: their middle must lie near its area of use."""
    if crs.is_geographic:
        return could_be_degrees(x, y)
    if crs.area_of_use is None:
        return True
    middle = [np.array([(np.nanmin(each) + np.nanmax(each)) / 2]) for each in (x, y)]
    (lon,), (lat,) = transform(middle[0], middle[1], crs, WGS84)
    west, south, east, north = crs.area_of_use.bounds
    width = east - west + (360 if east < west else 0)
    # Zones are often stretched to take in a whole country or sea, so the margin is wide.
    lon_margin, lat_margin = 1.5 * width, max(0.5 * (north - south), 1.0)
    if np.hypot(*middle) < _LOCAL_MODEL_METRES:
        lon_margin = lat_margin = 0.0
    if not (np.isfinite(lon) and south - lat_margin <= lat <= north + lat_margin):
        return False
    return bool(abs(wrap(lon - west - width / 2)) <= width / 2 + lon_margin)


def wrap(degrees: Any) -> Any:
    """The same longitude or angle in [-180, 180)."""
    return (degrees + 180) % 360 - 180


def equal_area_y(crs: CRS | None, y: Floats) -> Floats:
    """The y with which (x, y) is a plane of true areas, for longitude and latitude. Else y."""
    if crs is None or not crs.is_geographic or crs.ellipsoid is None:
        return y
    sin = np.sin(np.radians(np.clip(y, -90, 90)))
    e = np.sqrt(1 - (crs.ellipsoid.semi_minor_metre / crs.ellipsoid.semi_major_metre) ** 2)
    if e == 0 or crs.is_derived:
        return np.degrees(sin)
    return np.asarray(
        np.degrees((1 - e**2) / 2 * (sin / (1 - (e * sin) ** 2) + np.arctanh(e * sin) / e))
    )
