"""A GRIB grid as CF coordinates: two axes and a CRS, or else a position for each cell."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from hydrobridge.arrays import Floats
from hydrobridge.errors import Refusal
from hydrobridge.formats.cf.grib.library import key_of
from hydrobridge.netcdf.header import HeldVariable, Variable
from hydrobridge.netcdf.pinned import PinnedFile
from hydrobridge.spatial.crs import WGS84, transform, try_crs
from hydrobridge.spatial.grid import edges_between

_LONGITUDE, _LATITUDE = {"units": "degrees_east"}, {"units": "degrees_north"}
# For each projection, the keys with the width and the height of a cell.
_SPACINGS = {
    "lambert": ("DxInMetres", "DyInMetres"),
    "polar_stereographic": ("DxInMetres", "DyInMetres"),
    "mercator": ("DiInMetres", "DjInMetres"),
}


@dataclass(frozen=True)
class Geometry:
    # In the order in which a message has its values.
    sizes: dict[str, int]
    # For each variable, its dimensions, values and attributes.
    coordinates: dict[str, tuple[tuple[str, ...], Floats, dict[str, Any]]]

    def variables_in(self, file: PinnedFile) -> list[Variable]:
        return [HeldVariable.of(file, name, *parts) for name, parts in self.coordinates.items()]


def geometry_of(message: Any, file: PinnedFile) -> Geometry:
    kind = message["gridType"]
    if kind in ("regular_ll", "regular_gg"):
        lon, lat = _in_degrees(message)
        return _on_axes(message, {"longitude": (lon, _LONGITUDE), "latitude": (lat, _LATITUDE)})
    if kind == "rotated_ll" and not key_of(message, "angleOfRotationInDegrees"):
        return _rotated(message)
    if kind in _SPACINGS and (projected := _projected(message, *_SPACINGS[kind])):
        return projected
    is_placed = kind not in ("sh", "unstructured_grid")
    positions = [key_of(message, key) for key in ("longitudes", "latitudes") if is_placed]
    if not positions or positions[0] is None:
        raise Refusal(
            file.path,
            f"this GRIB file is on a grid of the type '{kind}', and holds no positions of cells",
            "Download it on a regular grid, or bring it onto one with cdo.",
        )
    return _on_positions(message, *map(np.atleast_1d, positions))


def _in_degrees(message: Any) -> tuple[Floats, Floats]:
    """From the two ends, since GRIB 1 rounds the increments."""
    west, east, north, south = (
        message[f"{axis}Of{end}GridPointInDegrees"]
        for axis in ("longitude", "latitude")
        for end in ("First", "Last")
    )
    columns, sense = message["Nx"], -1 if message["iScansNegatively"] else 1
    span = sense * (east - west)
    if span <= 0 and columns > 1:
        span = span % 360 or 360
    lat = np.linspace(north, south, message["Ny"])
    if message["gridType"] == "regular_gg":
        lat = np.sort(np.atleast_1d(message["distinctLatitudes"]))[:: 1 if north < south else -1]
    return west + sense * np.linspace(0, span, columns), lat


def _rotated(message: Any) -> Geometry:
    x, y = _in_degrees(message)
    mapping = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": -message["latitudeOfSouthernPoleInDegrees"],
        "grid_north_pole_longitude": message["longitudeOfSouthernPoleInDegrees"] % 360 - 180,
    }
    axes = {
        "rlon": (x - 360 * (x.min() >= 180), {"units": "degrees"}),
        "rlat": (y, {"units": "degrees"}),
    }
    return _on_axes(message, axes, mapping)


def _projected(message: Any, width: str, height: str) -> Geometry | None:
    definition = key_of(message, "projString", "")
    if "+lat_0=-90" in definition:
        # GRIB 1 gives the latitude of true scale without its sign.
        definition = re.sub(r"\+lat_ts=(?!-)", "+lat_ts=-", definition)
    if (crs := try_crs(definition)) is None:
        return None
    lon, lat = (
        np.array([message[f"{axis}OfFirstGridPointInDegrees"]])
        for axis in ("longitude", "latitude")
    )
    if message["gridType"] == "mercator":
        # So that no grid is cut by the date line.
        middle = lon[0] + np.degrees(message[width] * message["Nx"] / 2 / 6.4e6)
        crs = try_crs(re.sub(r"\+lon_0=\S+", f"+lon_0={middle % 360}", definition)) or crs
    first_x, first_y = transform(lon, lat, WGS84, crs)
    dx = message[width] * (-1 if message["iScansNegatively"] else 1)
    dy = message[height] * (1 if message["jScansPositively"] else -1)
    x, y = first_x + dx * np.arange(message["Nx"]), first_y + dy * np.arange(message["Ny"])
    axes = {"x": (x, {"units": "m"}), "y": (y, {"units": "m"})}
    return _on_axes(message, axes, {"crs_wkt": crs.to_wkt()})


def _on_axes(
    message: Any, axes: dict[str, tuple[Floats, Any]], mapping: dict[str, Any] | None = None
) -> Geometry:
    """`axes` has x first."""
    order = list(axes) if key_of(message, "jPointsAreConsecutive") else list(axes)[::-1]
    coordinates: dict[str, Any] = {name: ((name,), *axis) for name, axis in axes.items()}
    if mapping:
        coordinates["crs"] = ((), np.zeros(()), mapping)
    return Geometry({name: len(axes[name][0]) for name in order}, coordinates)


def _on_positions(message: Any, lon: Floats, lat: Floats) -> Geometry:
    columns, rows = (key_of(message, key, 0) for key in ("Nx", "Ny"))
    sizes = {"y": rows, "x": columns} if rows * columns == len(lon) else {"values": len(lon)}
    dims, shape = tuple(sizes), tuple(sizes.values())
    coordinates: dict[str, Any] = {
        "longitude": (dims, lon.reshape(shape), _LONGITUDE | {"bounds": "corner_lon"}),
        "latitude": (dims, lat.reshape(shape), _LATITUDE | {"bounds": "corner_lat"}),
    }
    if message["gridType"] in ("reduced_gg", "reduced_ll") and (corners := _corners(lon, lat)):
        for name, values in zip(("corner_lon", "corner_lat"), corners, strict=True):
            coordinates[name] = ((*dims, "corner"), values, {})
    return Geometry(sizes, coordinates)


def _corners(lon: Floats, lat: Floats) -> tuple[Floats, Floats] | None:
    """Of a reduced grid, in which each row has a spacing of its own."""
    parallels, firsts, rows, counts = np.unique(
        lat, return_index=True, return_inverse=True, return_counts=True
    )
    if len(parallels) < 2 or counts.min() < 2:
        return None
    half = np.abs((lon[firsts + 1] - lon[firsts] + 180) % 360 - 180)[rows] / 2
    edges = edges_between(parallels).clip(-90, 90)
    west, east, south, north = lon - half, lon + half, edges[rows], edges[rows + 1]
    return np.column_stack([west, east, east, west]), np.column_stack([south, south, north, north])
