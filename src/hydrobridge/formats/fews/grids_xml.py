"""Grid definitions from FEWS's grids.xml."""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from pyproj import CRS

from hydrobridge.arrays import Floats
from hydrobridge.conventions.datums import DEFAULT_EARTH_RADIUS, crs_of_datum
from hydrobridge.conventions.layout import Layout
from hydrobridge.errors import Refusal, listing, suggestion
from hydrobridge.files.opening import MEBIBYTE
from hydrobridge.formats.fews.xml import number_in, read_xml
from hydrobridge.spatial.crs import transform, try_crs

_MOST_BYTES = 64 * MEBIBYTE
_MOST_CELLS_ON_AXIS = 1_000_000
_USE_EXPORT = "Give a NetCDF export of this grid as --like instead."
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
    "firstStandardParallelLatitude": "lat_1",
    "secondStandardParallelLatitude": "lat_2",
    "falseEasting": "x_0",
    "falseNorthing": "y_0",
    "equatorRadius": "a",
    "poleRadius": "b",
}


def read_grid_definition(
    path: Path, location_id: str | None, fallback_crs: CRS | None
) -> list[Layout]:
    """The grid, once for each reading of its CRS."""
    grids = _grids(path)
    if location_id is None and len(grids) != 1:
        raise Refusal(
            path, f"it defines the grids {listing(grids, most=40)}", "Choose one with --like-id."
        )
    location_id = location_id or next(iter(grids))
    if location_id not in grids:
        raise Refusal(path, f"there is no grid '{location_id}'", suggestion(location_id, grids))
    grid = grids[location_id]
    read = _regular if grid.tag == "regular" else _irregular
    if grid.tag != "regular" and grid.find("cellCentre") is None:
        raise Refusal(
            path, f"the cells of grid '{location_id}' are not listed in this file", _USE_EXPORT
        )
    systems = _systems(path, grid) or [fallback_crs]
    if systems[0] is None:
        raise Refusal(
            path,
            f"the projection of grid '{location_id}' is not a known one",
            "Give it with --crs.",
        )
    return [read(path, grid, crs) for crs in systems if crs]


def grid_ids(path: Path) -> list[str]:
    return list(_grids(path))


def _grids(path: Path) -> dict[str, Element]:
    root = read_xml(path, "grids", _MOST_BYTES)
    return {grid.get("locationId", ""): grid for grid in root if grid.get("locationId")}


def _systems(path: Path, grid: Element) -> list[CRS | None]:
    if crs := crs_of_datum(grid.findtext("geoDatum", "")):
        return [crs]
    for element in grid:
        if element.tag in ("rotatedNorthPole", "rotatedSouthPole"):
            lat, lon = (number_in(path, element, tag) for tag in ("latitude", "longitude"))
            lat = lat if element.tag == "rotatedNorthPole" else -lat
            # Real configurations give the longitude of either pole under the same tag.
            return [_rotated(lat, lon + turn) for turn in (0, 180)]
        if element.tag in _PROJECTIONS and all(child.tag in _PARAMETERS for child in element):
            values = {
                _PARAMETERS[child.tag]: number_in(path, element, child.tag) for child in element
            }
            values.setdefault("a", DEFAULT_EARTH_RADIUS)
            values.setdefault("b", values["a"])
            terms = " ".join(f"+{name}={value}" for name, value in values.items())
            return [try_crs(f"+proj={_PROJECTIONS[element.tag]} {terms} +type=crs")]
    return []


def _rotated(pole_lat: float, pole_lon: float) -> CRS | None:
    return try_crs(
        {
            "grid_mapping_name": "rotated_latitude_longitude",
            "grid_north_pole_latitude": pole_lat,
            "grid_north_pole_longitude": pole_lon,
        }
    )


def _regular(path: Path, grid: Element, crs: CRS) -> Layout:
    rows, columns = _count(path, grid, "rows"), _count(path, grid, "columns")
    if (first := grid.find("firstCellCenter")) is not None:
        widths = _sizes(path, grid, "xCellSize", "columnWidth", columns)
        heights = _sizes(path, grid, "yCellSize", "rowHeight", rows)
        west = number_in(path, first, "x") - widths[0] / 2
        north = number_in(path, first, "y") + heights[0] / 2
    else:
        x, y = _corners(path, grid, crs)
        west, north = x.min(), y.max()
        widths, heights = np.full(columns, np.ptp(x) / columns), np.full(rows, np.ptp(y) / rows)
    # The first cell is the upper left one.
    x_edges, y_edges = west + np.append(0, widths.cumsum()), north - np.append(0, heights.cumsum())
    x_bounds, y_bounds = (np.column_stack([edges[:-1], edges[1:]]) for edges in (x_edges, y_edges))
    return Layout(path, x_bounds.mean(axis=1), y_bounds.mean(axis=1), crs, True, x_bounds, y_bounds)


def _corners(path: Path, grid: Element, crs: CRS) -> tuple[Floats, Floats]:
    corners = [corner for corner in grid.iterfind("gridCorners/*") if corner.tag != "geoDatum"]
    if len(corners) != 2:
        raise Refusal(
            path, "the grid has neither <firstCellCenter> nor two <gridCorners>", _USE_EXPORT
        )
    x, y = _positions(path, corners)
    if (datum := grid.findtext("gridCorners/geoDatum")) is None:
        return x, y
    if (own_crs := crs_of_datum(datum)) is None:
        raise Refusal(path, f"the geoDatum '{datum}' is not a known one", _USE_EXPORT)
    return transform(x, y, own_crs, crs)


def _irregular(path: Path, grid: Element, crs: CRS) -> Layout:
    x, y = _positions(path, grid.findall("cellCentre"))
    if grid.find("rows") is not None:
        shape = _count(path, grid, "rows"), _count(path, grid, "columns")
        if shape[0] * shape[1] != len(x):
            raise Refusal(
                path,
                f"{len(x)} cell centres do not fill {shape[0]} by {shape[1]} cells",
                _USE_EXPORT,
            )
        if min(shape) > 1:
            x, y = x.reshape(shape), y.reshape(shape)
    return Layout(path, x, y, crs, is_rectangular=False)


def _positions(path: Path, elements: list[Element]) -> tuple[Floats, Floats]:
    x, y = np.array([[number_in(path, each, axis) for each in elements] for axis in "xy"])
    return x, y


def _count(path: Path, grid: Element, tag: str) -> int:
    count = number_in(path, grid, tag)
    if not (count.is_integer() and 1 <= count <= _MOST_CELLS_ON_AXIS):
        raise Refusal(
            path, f"<{tag}> is {count:g}", f"Write a whole number up to {_MOST_CELLS_ON_AXIS}."
        )
    return int(count)


def _sizes(path: Path, grid: Element, equal_tag: str, list_tag: str, count: int) -> Floats:
    listed = [number_in(path, element, ".") for element in grid.iterfind(list_tag)]
    sizes = np.array(listed or [number_in(path, grid, equal_tag)] * count)
    if len(sizes) != count or (sizes <= 0).any():
        raise Refusal(
            path,
            f"the grid needs {count} positive sizes in <{equal_tag}> or <{list_tag}>",
            "Correct it.",
        )
    return sizes
