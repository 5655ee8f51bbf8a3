"""Subbasin values painted on a grid, laid out as FEWS exports its grids."""

import math
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from hydrobridge.arrays import Floats, batches
from hydrobridge.conventions.datums import datum_of_crs
from hydrobridge.conventions.layout import Layout
from hydrobridge.errors import Refusal
from hydrobridge.files.staging import Staging
from hydrobridge.formats.fews.extend_netcdf import write_extended
from hydrobridge.formats.fews.extend_places import same_grid
from hydrobridge.formats.fews.keys import FewsGridKeys
from hydrobridge.formats.fews.like import overlap_with_like
from hydrobridge.formats.fews.writing import (
    LATITUDE,
    LONGITUDE,
    FewsNetcdfTarget,
    add_axis,
    add_coordinate,
    define_data,
    define_time_and_members,
    filled,
)
from hydrobridge.locations.model import positions_of
from hydrobridge.netcdf.decoding import DEFAULT_FLOAT_FILL
from hydrobridge.netcdf.library import writing
from hydrobridge.series.blocks import ahead
from hydrobridge.series.model import Series, location_ids, variables_of
from hydrobridge.spatial.cells import Pairs
from hydrobridge.spatial.crs import WGS84, transform
from hydrobridge.spatial.weights import Weights

_PAINTED_BYTES = 4 * 2**20


class GridTarget(FewsNetcdfTarget[FewsGridKeys]):
    """Each cell is the area-weighted mean of the polygons that overlap it."""

    def write(self, series: Sequence[Series], staging: Staging) -> None:
        if self.context.keys.extend:
            write_extended(series, staging, self.context.notes, self._write, same_grid)
        else:
            self._write(series[0], staging.path(staging.file_name))

    def _write(self, subbasins: Series, path: Path) -> None:
        overlap = overlap_with_like(self.context)
        layout, areas = overlap.layout, overlap.areas
        painter = _Painter(self._on_series(areas, subbasins, layout), layout.shape)
        with writing(path, "w") as dataset:
            define_time_and_members(dataset, subbasins)
            define_data(dataset, subbasins, *_define_grid(dataset, layout))
        for span, block in self.context.blocks(subbasins):
            with writing(path, "a") as dataset:
                dataset.set_auto_mask(False)
                for name, variable in variables_of(block).items():
                    painter.write(variable.values, dataset[name], span.start)

    def _on_series(self, areas: Pairs, series: Series, layout: Layout) -> Pairs:
        """The areas, with locations counted as in the series."""
        found = positions_of(self.context.locations.ids, location_ids(series))
        areas = areas.renumbered(np.array([-1 if at is None else at for at in found]))
        if not (areas.locations >= 0).any():
            raise Refusal(
                layout.path,
                "no polygon that has values lies on this grid",
                "Check --at and --id-field.",
            )
        return areas[areas.locations >= 0]


class _Painter:
    def __init__(self, areas: Pairs, shape: tuple[int, ...]) -> None:
        self._shape = shape
        self._painted, rows = np.unique(areas.cells, return_inverse=True)
        # The same mechanism as extraction, with the roles of cells and locations swapped.
        self._weights = Weights.of(
            replace(areas, locations=rows, cells=areas.locations), len(self._painted)
        )

    def write(self, values: Floats, variable: Any, first_time: int) -> None:
        """Paint (time, [realization], location) into a file's variable, a few grids at once."""
        grid_bytes = 4 * math.prod(self._shape)
        parts = [
            (times, *member)
            for times in batches(np.full(len(values), grid_bytes), _PAINTED_BYTES)
            for member in np.ndindex(values.shape[1:-1])
        ]
        for (times, *member), grids in zip(
            parts, ahead(lambda part: self._paint(values[part]), parts), strict=True
        ):
            variable[first_time + times.start : first_time + times.stop, *member] = grids

    def _paint(self, rows: Floats) -> Floats:
        grids = np.full((len(rows), math.prod(self._shape)), DEFAULT_FLOAT_FILL, dtype=np.float32)
        for grid, row in zip(grids, rows[:, self._weights.cells].astype(float), strict=True):
            # The fill value is larger than any real one, and fmin prefers it to NaN.
            grid[self._painted] = np.fmin(self._weights.apply(row), DEFAULT_FLOAT_FILL)
        return grids.reshape(len(rows), *self._shape)


def _define_grid(dataset: Any, layout: Layout) -> tuple[tuple[str, ...], dict[str, str]]:
    """Write the coordinates. Gives the grid's dimensions, and the attributes for data on it."""
    crs, attrs = layout.crs, {}
    x_attrs, y_attrs = _axis_attrs(crs)
    if layout.is_rectangular:
        dims: tuple[str, ...] = ("y", "x")
        add_axis(dataset, "y", layout.y, y_attrs | {"axis": "Y"})
        add_axis(dataset, "x", layout.x, x_attrs | {"axis": "X"})
    else:
        dims = ("row", "col") if layout.x.ndim == 2 else ("node",)
        if layout.x.ndim == 2:
            for dim, size, axis in zip(dims, layout.shape, "YX", strict=True):
                add_axis(
                    dataset, dim, np.arange(size, dtype=np.int32), {"long_name": dim, "axis": axis}
                )
        else:
            dataset.createDimension("node", layout.x.size)
        add_coordinate(dataset, "y", dims, y_attrs)[:] = filled(layout.y)
        add_coordinate(dataset, "x", dims, x_attrs)[:] = filled(layout.x)
        attrs["coordinates"] = "y x"
    if crs is not None:
        dataset.createVariable("crs", "i4").setncatts(_crs_attrs(crs))
        attrs["grid_mapping"] = "crs"
        if layout.is_rectangular and (crs.is_projected or crs.is_derived):
            _add_longitudes_and_latitudes(dataset, layout, crs)
            attrs["coordinates"] = "lat lon"
    return dims, attrs


def _axis_attrs(crs: CRS | None) -> list[dict[str, str]]:
    if crs is not None and crs.is_geographic:
        rotated = [
            {"standard_name": f"grid_{name}", "units": "degrees"}
            for name in ("longitude", "latitude")
        ]
        both = rotated if crs.is_derived else [LONGITUDE, LATITUDE]
    else:
        unit = crs.axis_info[0].unit_name.replace("metre", "m") if crs else "m"
        both = [{"standard_name": f"projection_{axis}_coordinate", "units": unit} for axis in "xy"]
    system = f" according to {datum_of_crs(crs)}" if crs else ""
    return [
        attrs | {"long_name": f"{axis} coordinate{system}"}
        for axis, attrs in zip("xy", both, strict=True)
    ]


def _crs_attrs(crs: CRS) -> dict[str, Any]:
    code = crs.to_epsg()
    with warnings.catch_warnings(action="ignore"):  # that a PROJ string says less than WKT
        described = {"crs_wkt": crs.to_wkt(), "proj4_params": crs.to_proj4()}
        with suppress(KeyError):  # for a rotated pole that leaves a parameter to its default
            described = crs.to_cf() | described
    return (
        {"long_name": "coordinate reference system"}
        | described
        | {"epsg_code": f"EPSG:{code}" if code else "UNKNOWN"}
    )


def _add_longitudes_and_latitudes(dataset: Any, layout: Layout, crs: CRS) -> None:
    lat, lon = (
        add_coordinate(dataset, name, ("y", "x"), attrs)
        for name, attrs in (("lat", LATITUDE), ("lon", LONGITUDE))
    )
    parts = batches(np.full(len(layout.y), 32 * len(layout.x)), _PAINTED_BYTES)
    positions = ahead(
        lambda rows: transform(*np.meshgrid(layout.x, layout.y[rows]), crs, WGS84), parts
    )
    for rows, both in zip(parts, positions, strict=True):
        lon[rows], lat[rows] = map(filled, both)
