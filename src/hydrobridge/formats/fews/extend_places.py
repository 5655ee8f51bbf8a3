"""The stations or the grid of a file that is extended."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from pyproj import CRS

from hydrobridge.arrays import Array
from hydrobridge.formats.fews.extend_netcdf import Places, union
from hydrobridge.formats.fews.writing import define_stations
from hydrobridge.netcdf.header import Header, Variable
from hydrobridge.series.extension import not_extendable, reading_earlier
from hydrobridge.series.model import place_coords

_GRID_VARIABLES = ("row", "col", "y", "x", "crs", "lat", "lon")


def joined_stations(old: Header, new: Header) -> Places:
    if "stations" not in old.sizes:
        raise not_extendable(old.path, "it does not hold series by station")
    with reading_earlier(old.path):
        sides = _stations(old), _stations(new)
    ids, moves = union(*(side.pop("location").tolist() for side in sides))
    places: dict[str, Any] = {}
    for side, at in zip(sides, moves, strict=True):
        for name, values in side.items():
            is_label = name == "label"
            unknown = np.full(len(ids), "", object) if is_label else np.full(len(ids), np.nan)
            is_known = values != "" if is_label else ~np.isnan(values)
            places.setdefault(name, unknown)[at[is_known]] = values[is_known]
    stations = xr.Dataset(coords=place_coords({"location": ids} | places))
    return Places(
        partial(define_stations, series=stations), {"stations": len(ids)}, {"stations": moves}
    )


def _stations(header: Header) -> dict[str, Array]:
    ids, names = (np.array(header[name].strings()) for name in ("station_id", "station_names"))
    # Without a projection, x and y repeat the longitude and latitude.
    axes = ("lon", "lat", "z", *(() if "coordinate_system" in header.attrs else "xy"))
    positions = {name: header[name].values() for name in axes}
    return {"location": ids, "label": np.where(names == ids, "", names)} | positions


def same_grid(old: Header, new: Header) -> Places:
    if "stations" in old.sizes or "x" not in old or "y" not in old:
        raise not_extendable(old.path, "it does not hold a grid")
    if not all(_is_same_axis(old[name], new[name]) for name in "xy"):
        raise not_extendable(old.path, "it is on another grid than --like")
    if _crs(old) != _crs(new):
        raise not_extendable(old.path, "its grid has another CRS than that of --like")
    variables = [new[name] for name in _GRID_VARIABLES if name in new]
    sizes = {dim: new.sizes[dim] for dim in (*new["y"].dims, *new["x"].dims)}

    def define(dataset: Any) -> None:
        for dim, size in sizes.items():
            dataset.createDimension(dim, size)
        for variable in variables:
            attrs = dict(variable.attrs)
            fill = attrs.pop("_FillValue", None)
            copy = dataset.createVariable(
                variable.name,
                variable.dtype,
                variable.dims,
                fill_value=fill,
            )
            copy.setncatts(attrs)
            copy[...] = variable.stored()

    return Places(define, sizes, {})


def _is_same_axis(old: Variable, new: Variable) -> bool:
    return old.sizes == new.sizes and np.allclose(
        old.values(), new.values(), rtol=1e-9, atol=0, equal_nan=True
    )


def _crs(header: Header) -> CRS | None:
    text = header["crs"].text("crs_wkt") if "crs" in header else ""
    return CRS(text) if text else None
