"""What an element of grids.xml says of its CRS, with the defaults of FEWS's schema."""

import math
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from pyproj import CRS

from hydrobridge.conventions.datums import DEFAULT_EARTH_RADIUS, crs_of_datum
from hydrobridge.files.opening import MEBIBYTE, read_text
from hydrobridge.formats.fews.map_layers import find_map_layer
from hydrobridge.formats.fews.xml import number_in
from hydrobridge.spatial.crs import WGS84, try_crs, wrap

_PROJECTIONS = {
    "polarStereographic": "stere",
    "lambertConformalConic": "lcc",
    "lambertAzimuthalEqualArea": "laea",
    "azimuthalEquidistant": "aeqd",
    "albersEqualArea": "aea",
    "mercator": "merc",
    "transverseMercator": "tmerc",
}
_PARAMETERS = {
    "originLatitude": "lat_0",
    "originLongitude": "lon_0",
    "scaleAtOrigin": "k_0",
    "scaleFactorAtOrigin": "k_0",
    "trueScalingLatitude": "lat_ts",
    "standardParallelLatitude": "lat_ts",
    "firstStandardParallelLatitude": "lat_1",
    "secondStandardParallelLatitude": "lat_2",
    "standardParallel1": "lat_1",
    "standardParallel2": "lat_2",
    "falseEasting": "x_0",
    "falseNorthing": "y_0",
    "earthRadius": "a",
    "equatorRadius": "a",
    "poleRadius": "b",
}
_STEREOGRAPHIC_EARTH = {"a": 6378137.0, "b": 6356752.314}


@dataclass(frozen=True)
class Projection:
    # Each CRS that it can mean, the likeliest first.
    readings: tuple[CRS, ...] = ()
    # Why there is none, or what had to be assumed.
    doubt: str = ""
    # Whether real configurations use each of the readings, so that their order says nothing.
    is_ambiguous: bool = False
    # From the file's numbers to the unit of the CRS.
    scale: float = 1.0
    # For a grid that is turned: the CRS in which it is not a rectangle.
    unturned: CRS | None = None


def projection_in(path: Path, parent: Element) -> Projection:
    for element in parent:
        match element.tag:
            case "geoDatum":
                return named_projection(element.text or "")
            case "projectionFile":
                name = (element.text or "").strip()
                return projection_in_file(find_map_layer(path, name, ".prj"), name)
            case "rotatedNorthPole" | "rotatedSouthPole":
                return _rotated_pole(path, element)
            case "rotatedCartesian":
                return _rotated_cartesian(path, element)
            case "geostationarySatelliteView":
                return Projection(doubt="FEWS's schema gives no unit for a satellite's view")
            case tag if tag in _PROJECTIONS:
                return _from_parameters(path, element)
    return Projection(doubt="it names none of the projections of FEWS's schema")


def named_projection(datum: str) -> Projection:
    datum = " ".join(datum.split())
    if datum.casefold() == "wgs 1984 radians":
        return Projection((WGS84,), scale=math.degrees(1))
    if crs := crs_of_datum(datum):
        return Projection((crs,))
    if "$" in datum:
        return Projection(doubt=f"its geoDatum '{datum}' is a property that only FEWS fills in")
    return Projection(doubt=f"there is no known definition of the geoDatum '{datum}'")


def projection_in_file(found: Path | None, name: str) -> Projection:
    if found is None:
        return Projection(doubt=f"'{name}' is neither beside this file nor in MapLayerFiles")
    crs = try_crs(read_text(found, MEBIBYTE).strip())
    return Projection((crs,)) if crs else Projection(doubt=f"{found} does not define a CRS")


def proj_text(rotated: CRS) -> str:
    """A rotated pole, as short as a user can give it back."""
    attrs = rotated.to_cf()
    lat, lon = attrs["grid_north_pole_latitude"], wrap(attrs["grid_north_pole_longitude"] + 180)
    pole = f"+o_lat_p={lat:.10g} +o_lon_p=0 +lon_0={lon:.10g}"
    return f"+proj=ob_tran +o_proj=longlat {pole} +datum=WGS84"


def _rotated_pole(path: Path, element: Element) -> Projection:
    lat, lon = (number_in(path, element, tag) for tag in ("latitude", "longitude"))
    is_north = element.tag == "rotatedNorthPole"
    # Real configurations give the longitude of either pole as that of the north pole.
    readings = (
        try_crs(
            {
                "grid_mapping_name": "rotated_latitude_longitude",
                "grid_north_pole_latitude": lat if is_north else -lat,
                "grid_north_pole_longitude": lon + turn,
            }
        )
        for turn in ((0, 180) if is_north else (180, 0))
    )
    return Projection(tuple(filter(None, readings)), is_ambiguous=is_north)


def _rotated_cartesian(path: Path, element: Element) -> Projection:
    base = named_projection(element.findtext("geoDatum", ""))
    if not any(number_in(path, element, tag) for tag in ("x", "y", "counterClockwiseAngle")):
        return base
    return Projection(
        doubt="FEWS's schema does not say from where the x and y of a rotatedCartesian count",
        unturned=next(iter(base.readings), None),
    )


def _from_parameters(path: Path, element: Element) -> Projection:
    if unknown := [child.tag for child in element if child.tag not in _PARAMETERS]:
        return Projection(doubt=f"FEWS's schema has no <{unknown[0]}> in <{element.tag}>")
    values = {
        _PARAMETERS[child.tag]: number_in(path, element, child.tag)
        for child in element
        # An empty element has its default.
        if (child.text or "").strip() or not child.tag.endswith("Radius")
    }
    doubt = ""
    if element.tag == "transverseMercator" and "a" not in values:
        doubt = (
            "FEWS's schema names no earth for a transverseMercator, so its sphere of "
            f"{DEFAULT_EARTH_RADIUS:.0f} m is taken"
        )
    if element.tag == "polarStereographic":
        values = _STEREOGRAPHIC_EARTH | values
        origin, true_at = values.get("lat_0", 0), values.get("lat_ts")
        if true_at is not None and abs(origin) != 90 and abs(true_at) not in (abs(origin), 90):
            return Projection(doubt="a trueScalingLatitude is only defined around a pole")
        if true_at is not None:
            # PROJ would take the hemisphere from this sign, and not from the origin.
            values["lat_ts"] = math.copysign(true_at, origin)
    values.setdefault("b", values.setdefault("a", DEFAULT_EARTH_RADIUS))
    terms = " ".join(f"+{name}={value}" for name, value in values.items())
    crs = try_crs(f"+proj={_PROJECTIONS[element.tag]} {terms} +type=crs")
    if crs is None:
        return Projection(doubt=f"the numbers in <{element.tag}> do not make a projection")
    return Projection((crs,), doubt)
