"""Small grids as weather services write them. Nothing here uses hydrobridge."""

from pathlib import Path

import numpy as np

from builders import T0, points_file, write_netcdf

HOURS = "hours since 2026-03-01 00:00:00"
LON, LAT = np.array([10.0, 10.5, 11, 11.5]), np.array([60.0, 59.5, 59])
# Each cell holds ten times its row plus its column.
CELLS = 10 * np.arange(3)[:, None] + np.arange(4.0)
AXES = {
    "latitude": ("latitude", LAT, {"units": "degrees_north"}),
    "longitude": ("longitude", LON, {"units": "degrees_east"}),
}


def on_cells(dims, values, **attrs):
    """The values, added to each cell's own number."""
    grid = np.asarray(values, float)[..., None, None] + CELLS
    return f"{dims} latitude longitude", grid, {"units": "degC"} | attrs


def hours(dims, values, **attrs):
    return dims, np.asarray(values, float), {"units": HOURS} | attrs


def download(path="grid.nc", **variables):
    return write_netcdf(path, AXES | variables)


def in_cell_12():
    return points_file(columns="id,lon,lat", a=(11, 59.5))


def hours_of(series):
    return ((series["time"].values - T0) / np.timedelta64(1, "h")).tolist()


REGULAR = {
    "Ni": 4,
    "Nj": 3,
    "longitudeOfFirstGridPointInDegrees": 10,
    "longitudeOfLastGridPointInDegrees": 11.5,
    "latitudeOfFirstGridPointInDegrees": 60,
    "latitudeOfLastGridPointInDegrees": 59,
    "iDirectionIncrementInDegrees": 0.5,
    "jDirectionIncrementInDegrees": 0.5,
}


def grib_message(value=0.0, *, sample="regular_ll_sfc_grib2", grid=REGULAR, cells=CELLS, **keys):
    """By default t2m of 1 March 2026. Keys are set in the order in which they are given."""
    import eccodes

    handle = eccodes.codes_grib_new_from_samples(sample)
    own = {} if {"shortName", "paramId"} & set(keys) else {"shortName": "2t"}
    for key, setting in (grid | {"dataDate": 20260301, "dataTime": 0} | own | keys).items():
        eccodes.codes_set(handle, key, setting)
    eccodes.codes_set(handle, "bitsPerValue", 24)
    values = (value + cells).ravel()
    if np.isnan(values).any():
        eccodes.codes_set(handle, "bitmapPresent", 1)
    eccodes.codes_set_values(handle, np.nan_to_num(values, nan=9999))
    message = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return message


def grib_file(path, *messages):
    Path(path).write_bytes(b"".join(messages))
    return Path(path)
