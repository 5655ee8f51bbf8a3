"""Small grids as weather services write them, around one subbasin."""

import numpy as np
import pytest
import shapely

import hydrobridge
from builders import HOUR, T0, read, read_times, vector_file, write_netcdf

HOURS, DAYS = "hours since 2026-03-01 00:00:00", "days since 2026-03-01 00:00:00"
ERA5_RAIN = {"units": "m", "long_name": "Total precipitation", "GRIB_stepType": "accum"}
ERA5_WARMTH = {"units": "K", "long_name": "2 metre temperature", "standard_name": "unknown"}


def weather_grid(times, units=HOURS, *, path="in.nc", time=None, bounds=None, file=None, **fields):
    """Each field is its values over time, and its attributes."""
    variables = {
        "time": (
            "time",
            times if isinstance(times, np.ndarray) else np.array(times, float),
            {"units": units} | (time or {}),
        ),
        "lat": ("lat", [59.0, 60], {"units": "degrees_north"}),
        "lon": ("lon", [10.0, 11], {"units": "degrees_east"}),
    }
    if bounds is not None:
        variables["time_bnds"] = ("time two", np.array(bounds, float))
    for name, (values, attrs) in fields.items():
        stored = np.asarray(values, "i2" if "scale_factor" in attrs else "f4")
        variables[name] = ("time lat lon", np.tile(stored[:, None, None], (1, 2, 2)), attrs)
    vector_file(shapes={1: shapely.box(10.2, 59.2, 10.8, 59.8)}, crs=4326)
    return write_netcdf(path, variables, file)


def to_hype(sources="in.nc", **keys):
    return hydrobridge.convert(sources, to="hype", at="basins.gpkg", out="model", **keys)


def forcing(name="Pobs"):
    """By the hour at which each step begins."""
    hours = [float((time - T0) / HOUR) for time in read_times(f"model/{name}.nc")]
    return pytest.approx(
        dict(zip(hours, read(f"model/{name}.nc")[:, 0].tolist(), strict=True)), abs=1e-3
    )
