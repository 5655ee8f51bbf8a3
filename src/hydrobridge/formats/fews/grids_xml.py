"""Grid definitions from FEWS's grids.xml."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from pyproj import CRS

from hydrobridge.arrays import Floats
from hydrobridge.conventions.layout import Layout
from hydrobridge.errors import Refusal, listing, suggestion
from hydrobridge.files.opening import MEBIBYTE
from hydrobridge.formats.fews.map_layers import (
    USE_EXPORT,
    centres_in_shapefile,
    centres_in_table,
    find_map_layer,
)
from hydrobridge.formats.fews.projections import (
    Projection,
    named_projection,
    projection_in,
    projection_in_file,
)
from hydrobridge.formats.fews.xml import number_in, read_xml
from hydrobridge.spatial.crs import transform

_MOST_BYTES = 64 * MEBIBYTE
_MOST_CELLS_ON_AXIS = 1_000_000
_CELL_FILES = {
    "csvFile": (".csv", centres_in_table),
    "esriShapeFile": (".shp", centres_in_shapefile),
}


def read_grid_definition(path: Path, location_id: str | None) -> "GridDefinition":
    grids = _grids(path)
    if not grids:
        raise Refusal(path, "it defines no grid with a locationId", USE_EXPORT)
    if location_id is None and len(grids) != 1:
        raise Refusal(
            path, f"it defines the grids {listing(grids, most=40)}", "Choose one with --like-id."
        )
    location_id = location_id or next(iter(grids))
    if location_id not in grids:
        raise Refusal(path, f"there is no grid '{location_id}'", suggestion(location_id, grids))
    return GridDefinition(path, location_id, grids[location_id])


def grid_ids(path: Path) -> list[str]:
    return list(_grids(path))


def _grids(path: Path) -> dict[str, Element]:
    root = read_xml(path, "grids", _MOST_BYTES)
    return {grid.get("locationId", ""): grid for grid in root if grid.get("locationId")}


@dataclass(frozen=True)
class GridDefinition:
    path: Path
    name: str
    _grid: Element

    @cached_property
    def projection(self) -> Projection:
        if self._is_listed_here:
            return projection_in(self.path, self._grid)
        element, file = self._cell_file
        if element.findtext("projectionFileAvailable", "").strip() in ("true", "1"):
            prj = file.with_suffix(".prj")
            return projection_in_file(prj if prj.is_file() else None, prj.name)
        if element.find("projectionFileAvailable") is not None:
            return Projection(doubt="it has the geoDatum of FEWS's map, which this file lacks")
        return named_projection(element.findtext("geoDatum", "WGS 1984"))

    def layout(self, crs: CRS) -> Layout:
        scale = self.projection.scale if crs.is_geographic else 1.0
        if self._grid.tag == "regular":
            return _regular(self.path, self._grid, crs, scale)
        x, y = (scale * each for each in self._centres())
        if self._grid.find("rows") is not None:
            rows, columns = (_count(self.path, self._grid, tag) for tag in ("rows", "columns"))
            # One row and one column is the old way to say that the cells are scattered.
            if rows * columns not in (1, len(x)):
                raise Refusal(
                    self.path,
                    f"{len(x)} cell centres do not fill {rows} by {columns} cells",
                    USE_EXPORT,
                )
            if min(rows, columns) > 1:
                x, y = x.reshape(rows, columns), y.reshape(rows, columns)
        return Layout(self.path, x, y, crs, is_rectangular=False)

    @property
    def _is_listed_here(self) -> bool:
        return self._grid.tag == "regular" or self._grid.find("cellCentre") is not None

    def _centres(self) -> tuple[Floats, Floats]:
        if self._is_listed_here:
            return _positions(self.path, self._grid.findall("cellCentre"))
        element, file = self._cell_file
        texts = [element.findtext(axis, "").strip() for axis in "xy"]
        columns = [text.strip("%") for text in texts if text]
        if (columns or element.tag == "csvFile") and [f"%{each}%" for each in columns] != texts:
            raise Refusal(
                self.path, f"the x and y of grid '{self.name}' are not two %COLUMNS%", USE_EXPORT
            )
        return _CELL_FILES[element.tag][1](file, columns)

    @cached_property
    def _cell_file(self) -> tuple[Element, Path]:
        element = next((each for each in self._grid if each.tag in _CELL_FILES), None)
        if element is None or not (name := element.findtext("file", "").strip()):
            is_mesh = self._grid.find("netcdfFile") is not None
            where = "those of a UGRID mesh" if is_mesh else "not listed in this file"
            raise Refusal(self.path, f"the cells of grid '{self.name}' are {where}", USE_EXPORT)
        if (file := find_map_layer(self.path, name, _CELL_FILES[element.tag][0])) is None:
            raise Refusal(
                self.path,
                f"the cells of grid '{self.name}' are in '{name}', which is neither beside this "
                "file nor in MapLayerFiles",
                "Put it there, or give a NetCDF export of this grid as --like.",
            )
        return element, file


def _regular(path: Path, grid: Element, crs: CRS, scale: float) -> Layout:
    rows, columns = _count(path, grid, "rows"), _count(path, grid, "columns")
    if (first := grid.find("firstCellCenter")) is not None:
        widths = scale * _sizes(path, grid, "xCellSize", "columnWidth", columns)
        heights = scale * _sizes(path, grid, "yCellSize", "rowHeight", rows)
        west = scale * number_in(path, first, "x") - widths[0] / 2
        north = scale * number_in(path, first, "y") + heights[0] / 2
    else:
        x, y = _corners(path, grid, crs, scale)
        west, north = x.min(), y.max()
        widths, heights = np.full(columns, np.ptp(x) / columns), np.full(rows, np.ptp(y) / rows)
    # The first cell is the upper left one.
    x_edges, y_edges = west + np.append(0, widths.cumsum()), north - np.append(0, heights.cumsum())
    x_bounds, y_bounds = (np.column_stack([edges[:-1], edges[1:]]) for edges in (x_edges, y_edges))
    return Layout(path, x_bounds.mean(axis=1), y_bounds.mean(axis=1), crs, True, x_bounds, y_bounds)


def _corners(path: Path, grid: Element, crs: CRS, scale: float) -> tuple[Floats, Floats]:
    corners = [corner for corner in grid.iterfind("gridCorners/*") if corner.tag != "geoDatum"]
    if len(corners) != 2:
        raise Refusal(
            path, "the grid has neither <firstCellCenter> nor two <gridCorners>", USE_EXPORT
        )
    x, y = _positions(path, sorted(corners, key=lambda corner: corner.tag.endswith("Right")))
    if (datum := grid.findtext("gridCorners/geoDatum")) in (None, grid.findtext("geoDatum")):
        x, y = scale * x, scale * y
    elif (own := named_projection(datum or "")).readings:
        x, y = transform(own.scale * x, own.scale * y, own.readings[0], crs)
    else:
        raise Refusal(path, f"the grid's corners cannot be placed, as {own.doubt}", USE_EXPORT)
    if crs.is_geographic and x[0] - x[1] > 180:
        # From left to right, the grid crosses the meridian at which longitudes start again.
        x[1] += 360
    return x, y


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
