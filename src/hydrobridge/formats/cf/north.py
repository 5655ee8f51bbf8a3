"""Where the y axis of a grid points, in degrees clockwise from true north."""

import re

import numpy as np

from hydrobridge.arrays import Floats, Indices
from hydrobridge.conventions.coordinates import Coordinates
from hydrobridge.conventions.layout import Layout
from hydrobridge.formats.cf.placing import PlacedGrid
from hydrobridge.netcdf.blocks import computed, read_cells
from hydrobridge.netcdf.header import Variable
from hydrobridge.spatial.crs import bearing_between, bearing_of_y_axis, in_degrees, wrap

_ALONG_X = re.compile(r"n?[xi]\d?|xi_.*|west_east|col(umn)?s?|r?lon(gitude)?", re.IGNORECASE)


def bearings_of_y(coordinates: Coordinates, grid: PlacedGrid, cells: Indices) -> Floats | None:
    """By the model's own angles, its CRS, or its longitudes and latitudes. None without any."""
    layout = grid.layout
    if (stated := _stated(coordinates, cells)) is not None:
        return stated
    if layout.crs and not follows_rows(layout):
        return bearing_of_y_axis(layout.crs, *grid.cells.centres(cells))
    geographic = layout if layout.crs else coordinates.geographic_layout()
    if geographic is None or geographic.x.ndim != 2:
        return None
    lon, lat = geographic.x, geographic.y
    rows, columns = np.unravel_index(cells, lon.shape)
    along_y = _towards_next_row(lon, lat, rows, columns)
    along_x = _towards_next_row(lon.T, lat.T, columns, rows)
    if _ALONG_X.fullmatch(coordinates.dims[0]):
        along_x, along_y = along_y, along_x
    # Rows may be stored from north to south, yet y lies to the left of x.
    along_y = np.where(wrap(along_x - along_y) < 0, along_y + 180, along_y)
    bearings: Floats = wrap(np.where(np.isnan(along_y), along_x - 90, along_y))
    return bearings


def follows_rows(layout: Layout) -> bool:
    """Whether it has only longitudes and latitudes, whose rows may run in any direction."""
    is_rotated = layout.crs is not None and layout.crs.is_derived
    is_curved = not layout.is_rectangular and layout.x.ndim == 2
    return is_curved and in_degrees(layout.crs) and not is_rotated


def _towards_next_row(lon: Floats, lat: Floats, rows: Indices, columns: Indices) -> Floats:
    """The mean of what the neighbours on either side give."""
    here, headings = (lon[rows, columns], lat[rows, columns]), np.zeros(len(rows), complex)
    for step in (1, -1):
        others = np.clip(rows + step, 0, len(lon) - 1)
        bearings = bearing_between(*here, lon[others, columns], lat[others, columns])
        headings += step * np.nan_to_num(np.exp(1j * np.radians(bearings))) * (others != rows)
    return np.where(headings == 0, np.nan, np.angle(headings, deg=True))


def _stated(coordinates: Coordinates, cells: Indices) -> Floats | None:
    """WRF and ROMS give the angle from east to their x axis, anticlockwise."""
    on_grid = {
        each.name: each for each in coordinates.header if set(coordinates.dims) <= set(each.dims)
    }
    if "COSALPHA" in on_grid and "SINALPHA" in on_grid:
        sin, cos = (
            first_values(on_grid[name], coordinates, cells) for name in ("SINALPHA", "COSALPHA")
        )
        # Some versions leave both at zero.
        is_filled = (np.hypot(sin, cos) > 0.5).all()
        return -np.degrees(np.arctan2(sin, cos)) if is_filled else None
    angle = on_grid.get("angle")
    if angle and "xi" in angle.text("long_name").lower():
        values = first_values(angle, coordinates, cells)
        return -values if "deg" in angle.text("units").lower() else -np.degrees(values)
    return None


def first_values(variable: Variable, coordinates: Coordinates, cells: Indices) -> Floats:
    """In these cells, at the start of any other dimension."""
    at = {dim: 0 for dim in variable.dims if dim not in coordinates.dims}
    return computed(read_cells(variable, None, coordinates.dims, cells, at=at))[0].astype(float)
