"""Small input files, and plain readers for the output. Nothing here uses hydrobridge."""

import json
import re
from contextlib import contextmanager
from pathlib import Path

import geopandas
import netCDF4
import numpy as np
import pytest
import shapely

from hydrobridge import Refusal

T0 = np.datetime64("2026-03-01T00:00:00")
HOUR = np.timedelta64(3600, "s")
FEWS_TIME = "minutes since 1970-01-01 00:00:00.0 +0000"
# A corner in the middle of the Dutch grid, where the projection distorts least.
X0, Y0 = 155_000.0, 463_000.0


@contextmanager
def refused(*phrases):
    with pytest.raises(Refusal) as caught:
        yield
    for phrase in phrases:
        assert phrase in str(caught.value)


def at_hours(*hours):
    return [T0 + round(3600 * hour) * np.timedelta64(1, "s") for hour in hours]


def write_netcdf(path, variables, attrs=None, file_format="NETCDF4", unlimited=(), **storage):
    """`variables` maps a name to (dims, values) or (dims, values, attrs); dims is 'a b c'."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with netCDF4.Dataset(path, "w", format=file_format) as dataset:
        dataset.setncatts(attrs or {})
        for name, (dims, given, *rest) in variables.items():
            values, own = np.asarray(given), dict(*rest)
            if values.dtype == np.int64 and file_format != "NETCDF4":
                values = values.astype(np.int32)
            for dim, size in zip(dims.split(), values.shape, strict=True):
                if dim not in dataset.dimensions:
                    dataset.createDimension(dim, None if dim in unlimited else size)
            kind = str if values.dtype.kind == "U" else values.dtype
            variable = dataset.createVariable(
                name,
                kind,
                dims.split(),
                fill_value=own.pop("_FillValue", None),
                **(storage if values.ndim > 1 else {}),
            )
            variable.set_auto_maskandscale(False)
            variable.setncatts(own)
            variable[...] = values.astype(object) if kind is str else values
    return Path(path)


def fews_time(hours):
    minutes = (T0 - np.datetime64("1970-01-01")) / np.timedelta64(1, "m") + 60 * np.asarray(hours)
    return ("time", minutes, {"units": FEWS_TIME, "axis": "T"})


def fews_grid(
    path="grid.nc", *, hours=None, x=None, y=None, epsg=28992, members=None, extra=None, **fields
):
    """Each field is (values, units[, attrs]). Values on time alone fill the grid.

    The default grid is 4 by 3 cells of a kilometre, with its corner at (X0, Y0).
    """
    x = X0 + 500 + 1000 * np.arange(4) if x is None else x
    y = Y0 + 500 + 1000 * np.arange(3) if y is None else y
    hours = np.arange(len(next(iter(fields.values()))[0])) if hours is None else hours
    variables = {
        "time": fews_time(hours),
        "y": (
            "y",
            np.asarray(y, float),
            {"axis": "Y", "units": "degrees_north" if epsg == 4326 else "m"},
        ),
        "x": (
            "x",
            np.asarray(x, float),
            {"axis": "X", "units": "degrees_east" if epsg == 4326 else "m"},
        ),
    }
    if epsg:
        variables["crs"] = ("", np.int32(0), {"epsg_code": f"EPSG:{epsg}"})
    if members is not None:
        variables["realization"] = ("realization", np.int32(members))
    for name, (given, units, *attrs) in fields.items():
        values = np.asarray(given, "f4")
        if values.ndim < 3:
            values = values[..., None, None] + np.zeros((len(y), len(x)), "f4")
        dims = "time y x" if values.ndim == 3 else "time realization y x"
        own = {"_FillValue": np.float32(-999)} | ({"units": units} if units else {}) | dict(*attrs)
        variables[name] = (dims, np.nan_to_num(values, nan=-999), own)
    return write_netcdf(path, variables | (extra or {}), {"Conventions": "CF-1.6"})


def fews_stations(path, ids, hours=None, **fields):
    hours = np.arange(len(next(iter(fields.values()))[0])) if hours is None else hours
    characters = np.array([name.encode() for name in ids], "S64").view("S1").reshape(-1, 64)
    variables = {
        "time": fews_time(hours),
        "station_id": ("stations char_leng_id", characters, {"cf_role": "timeseries_id"}),
    }
    for name, (values, units) in fields.items():
        stored = np.nan_to_num(np.asarray(values, "f4"), nan=-999)
        variables[name] = (
            "time stations",
            stored,
            {"units": units, "_FillValue": np.float32(-999)},
        )
    return write_netcdf(path, variables, file_format="NETCDF3_CLASSIC")


def km_box(west, south, east, north):
    """A rectangle, in kilometres from the default grid's corner."""
    return shapely.box(X0 + 1000 * west, Y0 + 1000 * south, X0 + 1000 * east, Y0 + 1000 * north)


def vector_file(path="basins.gpkg", shapes=None, crs=28992, field="SUBID", **columns):
    """`shapes` is a dict by id, or pairs. By default the two halves of the default grid."""
    shapes = shapes or {1: km_box(0, 0, 2, 3), 2: km_box(2, 0, 4, 3)}
    ids, geometry = zip(*(shapes.items() if isinstance(shapes, dict) else shapes), strict=True)
    Path(path).unlink(missing_ok=True)
    geopandas.GeoDataFrame({field: ids, **columns}, geometry=list(geometry), crs=crs).to_file(path)
    return Path(path)


def text_file(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text, encoding="utf-8")
    return Path(path)


def points_file(path="points.csv", columns="id,x,y", **points):
    rows = [
        ",".join([name, *(repr(float(v)) if v != "" else "" for v in values)])
        for name, values in points.items()
    ]
    return text_file(path, "\n".join([columns, *rows]))


def job_file(*jobs, path="jobs.yaml", **settings):
    return text_file(path, json.dumps({"jobs": jobs, **settings}, default=str))


def hype_model(folder="model", subids=(1, 2), areas=None, key=None, **info):
    areas = areas or [1e6] * len(subids)
    rows = [f"{subid}\t0\t{area}" for subid, area in zip(subids, areas, strict=True)]
    text_file(f"{folder}/GeoData.txt", "\n".join(["SUBID\tMAINDOWN\tAREA", *rows]))
    settings = {
        "bdate": "2026-03-01 00:00",
        "edate": "2026-03-01 01:00",
        "steplength": "1h",
        "readformat": 4,
    } | info
    text_file(
        f"{folder}/info.txt", "\n".join(f"{name}\t{value}" for name, value in settings.items())
    )
    if key:
        text_file(f"{folder}/ForcKey.txt", key)
    return Path(folder)


def hype_result(path, values, ids=(1, 2), name="COUT", units="m3/s", days=None, frequency="day"):
    days = np.arange(len(values), dtype=float) if days is None else days
    variables = {
        "id": ("id", np.int32(ids)),
        "time": ("time", days, {"units": "days since 2026-03-01 00:00:00"}),
        name: ("time id", np.float32(values), {"units": units, "_FillValue": np.float32(1e20)}),
    }
    return write_netcdf(path, variables, {"frequency": frequency}, unlimited=["time"])


def read(path, name=None):
    """A variable with NaN where it is missing; by default the one named like a HYPE file."""
    with netCDF4.Dataset(path) as dataset:
        values = dataset[name or re.sub(r"_\d{3}$", "", Path(path).stem)][:]
    if values.dtype.kind == "S":
        return netCDF4.chartostring(values.filled(b"")).tolist()
    return values.filled(np.nan) if values.dtype.kind == "f" else values.data


def read_times(path):
    with netCDF4.Dataset(path) as dataset:
        time = dataset["time"]
        dates = netCDF4.num2date(time[:], getattr(time, "units", "seconds since 1970-01-01"))
    return [np.datetime64(date.isoformat(), "s") for date in dates]


def snapshot(folder):
    return {
        path.relative_to(folder): path.read_bytes()
        for path in Path(folder).rglob("*")
        if path.is_file()
    }
