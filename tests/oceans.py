"""Small grids of the sea: three columns and two rows of a tenth of a degree, at two times."""

import numpy as np

from builders import points_file, write_netcdf

LON, LAT = np.array([3.0, 3.1, 3.2]), np.array([52.0, 52.1])
EAST, NORTH = "eastward_sea_water_velocity", "northward_sea_water_velocity"
LEVEL = "sea_surface_height_above_geoid"


def field(standard_name, values, dims="time lat lon", units="m s-1", **attrs):
    """`values` is spread over the grid; on a depth axis it has one entry for each level."""
    values = np.asarray(values, float)
    if "depth" in dims and values.ndim == 1:
        values = values[:, None, None]
    sizes = {"time": 2, "lat": 2, "lon": 3, "number": 2}
    shape = [sizes.get(dim) or values.shape[-3] for dim in dims.split()]
    attrs |= {"standard_name": standard_name, "units": units}
    return dims, np.broadcast_to(values, shape).copy(), attrs


def level(values=0.7, **attrs):
    return field(LEVEL, values, **{"units": "m"} | attrs)


def bed(metres):
    return field("sea_floor_depth_below_geoid", metres, "lat lon", "m")


def layers(depths, east, **attrs):
    dims = "time depth lat lon"
    return {
        "depth": ("depth", np.array(depths, float), {"units": "m", "positive": "down"} | attrs),
        "uo": field(EAST, east, dims),
        "vo": field(NORTH, np.asarray(east) * 0, dims),
    }


def ocean(path="ocean.nc", **variables):
    """With point `a` in the first cell, in points.csv."""
    points_file(columns="id,lon,lat", a=(3.02, 52.02))
    axes = {
        "time": ("time", [0.0, 1.0], {"units": "hours since 2026-03-01"}),
        "lat": ("lat", LAT, {"units": "degrees_north"}),
        "lon": ("lon", LON, {"units": "degrees_east"}),
    }
    return write_netcdf(path, axes | variables)


def turned(degrees):
    """Longitudes and latitudes on (y, x) around the first cell, whose y has that bearing."""
    x, y = np.meshgrid(np.arange(3) * 1e-3, np.arange(2) * 1e-3)
    sin, cos = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
    # At this latitude a degree north is 1.6206 times as long as a degree east, on WGS 84.
    lon, lat = 3.02 + (x * cos + y * sin) * 1.6206, 52.02 + y * cos - x * sin
    return {
        "lon": ("y x", lon, {"units": "degrees_east"}),
        "lat": ("y x", lat, {"units": "degrees_north"}),
    }


def on_rows(value, standard_name="", units="m s-1", **attrs):
    attrs |= {"standard_name": standard_name, "units": units}
    return "time y x", np.full((2, 2, 3), float(value)), attrs
