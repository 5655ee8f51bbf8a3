"""Finding a grid's coordinates and CRS in a NetCDF file."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from pyproj import CRS

from hydrobridge.arrays import Array, Floats
from hydrobridge.conventions.datums import DEFAULT_EARTH_RADIUS, crs_of_datum
from hydrobridge.conventions.georeference import (
    declared_crs,
    is_grid_mapping,
    metres_per_axis_unit,
    require_fitting_crs,
    says_latitude,
    says_longitude,
    with_origin_in_metres,
)
from hydrobridge.conventions.layout import Layout
from hydrobridge.errors import Refusal
from hydrobridge.netcdf.decoding import numbers_in
from hydrobridge.netcdf.header import Header, HeldVariable, Variable
from hydrobridge.netcdf.times import time_variable
from hydrobridge.netcdf.windows import read_window
from hydrobridge.notes import Notes
from hydrobridge.spatial.crs import (
    WGS84,
    could_be_degrees,
    distance_between,
    is_plausible,
    metres_per_unit,
    transform,
)

# For a projection that names no earth: those of GRIB, HARMONIE, WRF and others. None is WGS 84.
_EARTH_RADII = (DEFAULT_EARTH_RADIUS, None, 6371000.0, 6370000.0, 6371200.0, 6367470.0, 6378137.0)
# Datum shifts differ between programs by up to this many metres.
_SAME_PLACE_METRES = 300.0
# Coordinates that are repeated for each time are compared at this many of them.
_COMPARED_TIMES = 8


@dataclass(frozen=True)
class Coordinates:
    """The variables that place a grid's cells."""

    header: Header
    x: Variable
    y: Variable
    # Longitudes and latitudes of each cell, given beside projected x and y.
    lon: Variable | None = None
    lat: Variable | None = None

    @property
    def is_rectangular(self) -> bool:
        return self.x.dims != self.y.dims or not self.x.dims

    @property
    def names(self) -> set[str]:
        return {each.name for each in (self.x, self.y, self.lon, self.lat) if each}

    @property
    def dims(self) -> tuple[str, ...]:
        return (*self.y.dims, *self.x.dims) if self.is_rectangular else self.x.dims

    def layout(self, given_crs: CRS | None, notes: Notes) -> Layout:
        """The grid in its own x and y, with the CRS that the job gives or the file shows."""
        layout = Layout(
            self.header.path,
            np.atleast_1d(self.x.values().astype(float)),
            np.atleast_1d(self.y.values().astype(float)),
            None,
            self.is_rectangular,
            self._bounds(self.x, "GRIB_iDirectionIncrementInDegrees"),
            self._bounds(self.y, "GRIB_jDirectionIncrementInDegrees"),
        )
        # A job's projected CRS is meant for another of its sources than one in true degrees.
        is_in_degrees = says_longitude(self.x) and could_be_degrees(layout.x, layout.y)
        if given_crs is None or (given_crs.is_projected and is_in_degrees):
            return self._georeferenced(layout, notes)
        require_fitting_crs(given_crs, layout.x, layout.y, self.header.path)
        return self._in(given_crs, layout)

    def geographic_layout(self) -> Layout | None:
        """The grid by its longitudes and latitudes, for when x and y cannot be placed."""
        if self.lon is None or self.lat is None:
            return None
        lon, lat = self._on_grid(self.lon), self._on_grid(self.lat)
        if np.isnan(lon + lat).all() or not could_be_degrees(lon, lat):
            return None
        return Layout(self.header.path, lon, lat, WGS84, is_rectangular=False)

    def _georeferenced(self, layout: Layout, notes: Notes) -> Layout:
        candidates = [self._in(crs, layout) for crs in self._declared()]
        if not candidates:
            return layout
        path, name = self.header.path, candidates[0].crs.name if candidates[0].crs else ""
        if geographic := self.geographic_layout():
            misfits = [_misfit(candidate, geographic) for candidate in candidates]
            if min(misfits) <= _SAME_PLACE_METRES:
                return candidates[int(np.argmin(misfits))]
            notes.assume(
                path,
                f"its CRS ({name}) disagrees with its longitudes and latitudes, and is ignored",
                "Give the CRS of its x and y with --crs.",
            )
            return layout
        if len(candidates) > 1:
            notes.assume(
                path,
                "its projection names no shape of the earth, so FEWS's sphere of "
                f"{DEFAULT_EARTH_RADIUS:.0f} m is assumed",
                "Give the whole CRS with --crs.",
            )
        first = candidates[0]
        if first.crs is None or is_plausible(first.crs, first.x, first.y):
            return first
        notes.assume(
            path,
            f"its coordinates cannot be in {name}, and are treated as local",
            "Give their CRS with --crs.",
        )
        return layout

    def _declared(self) -> list[CRS]:
        """The CRS that the file declares: several if it leaves the shape of the earth open."""
        geographic_axes = says_longitude(self.x) and self.x.name.lower() != "rlon"
        for mapping in self._grid_mappings():
            declared = declared_crs(mapping)
            if declared is None:
                continue
            # Longitudes and latitudes that stand alone are real ones, whatever the mapping says.
            rotated = declared.crs.is_derived and declared.crs.is_geographic
            if geographic_axes and (
                declared.crs.is_projected or (rotated and not self.is_rectangular)
            ):
                continue
            if declared.names_earth:
                return [declared.crs]
            return [
                found.crs for radius in _EARTH_RADII if (found := declared_crs(mapping, radius))
            ]
        names = (
            self.x.text("long_name").partition("according to")[2],
            self.header.text("coordinate_system"),
        )
        named = [crs for name in names if (crs := crs_of_datum(name))]
        return named[:1] or ([WGS84] if geographic_axes and says_latitude(self.y) else [])

    def _grid_mappings(self) -> list[Variable]:
        referred = {variable.text("grid_mapping") for variable in self.header}
        mappings = [
            with_origin_in_metres(each, self.x) for each in self.header if is_grid_mapping(each)
        ]
        return sorted(mappings, key=lambda mapping: mapping.name not in referred)

    def _in(self, crs: CRS, layout: Layout) -> Layout:
        axis_metres = metres_per_axis_unit(self.x)
        # FEWS labels feet as "m", so only a unit other than the metre is believed.
        scale = axis_metres / metres_per_unit(crs) if crs.is_projected and axis_metres != 1 else 1.0
        return replace(
            layout,
            crs=crs,
            x=layout.x * scale,
            y=layout.y * scale,
            x_bounds=None if layout.x_bounds is None else layout.x_bounds * scale,
            y_bounds=None if layout.y_bounds is None else layout.y_bounds * scale,
        )

    def _bounds(self, centres: Variable, increment: str) -> Floats | None:
        bounds = self.header.variables.get(centres.text("bounds"))
        if bounds and bounds.dims[:-1] == centres.dims:
            return np.atleast_2d(bounds.values().astype(float))
        # A single row or column that was cut from GRIB still says how wide it is.
        widths = {
            float(width) for each in self.header for width in numbers_in(each.attrs, increment)
        }
        if centres.shape in ((), (1,)) and self.is_rectangular and len(widths) == 1:
            width = widths.pop()
            if 0 < width < 180:
                return centres.values().reshape(1, 1) + np.array([-width, width]) / 2
        return None

    def _on_grid(self, variable: Variable) -> Floats:
        values = variable.values().astype(float)
        return np.atleast_1d(values.transpose([variable.dims.index(dim) for dim in self.dims]))


def find_coordinates(header: Header) -> list[Coordinates]:
    """Each set of coordinates in a file, the most telling first."""
    found = []
    usable, repeated = _possible_coordinates(header)
    geographic, projected = (
        _pairs(usable, *says) or _pairs(repeated, *says)
        for says in ((says_longitude, says_latitude), (_says_x, _says_y))
    )
    if any(x.dims for x, _ in [*projected, *geographic]):
        # Beside a grid, one position is that of its radar or satellite.
        geographic, projected = (
            [(x, y) for x, y in each if x.dims] for each in (geographic, projected)
        )
    for x, y in [*projected, *geographic]:
        plain = Coordinates(header, x, y)
        twin = next(
            (
                (lon, lat)
                for lon, lat in geographic
                if lon is not x and lon.dims == lat.dims and set(lon.dims) == set(plain.dims)
            ),
            None,
        )
        found.append(Coordinates(header, x, y, *twin) if twin else plain)
    # Where rows and columns are only counted, the real x and y have two dimensions.
    return sorted(found, key=lambda each: (_is_index(each.x), -len(each.dims)))


def coordinates_of(variable: Variable, found: list[Coordinates]) -> Coordinates | None:
    return next((each for each in found if set(each.dims) <= set(variable.dims)), None)


def _possible_coordinates(header: Header) -> tuple[list[Variable], list[Variable]]:
    """Those that are stored once, and those that are stored again for each time."""
    bounds = {variable.text("bounds") for variable in header}
    # WRF's Time may have no numbers at all.
    times = {dim for dim in header.sizes if dim == "Time" or time_variable(header, dim)}
    numeric = [each for each in header if each.is_numeric and each.name not in bounds]
    return (
        [each for each in numeric if len(each.dims) <= 2 and not times & set(each.dims)],
        [
            HeldVariable.lazily(each, each.dims[1:], partial(_unmoving, each))
            for each in numeric
            if len(each.dims) <= 3 and times & set(each.dims[:1]) and each.shape[0]
        ],
    )


def _unmoving(coordinate: Variable) -> Array:
    rest = [slice(None)] * (len(coordinate.dims) - 1)
    rows = np.unique(np.linspace(0, coordinate.shape[0] - 1, _COMPARED_TIMES).astype(int))
    records = (read_window(coordinate, [slice(row, row + 1), *rest]) for row in rows.tolist())
    first = next(records)
    if not all(np.array_equal(first, other, equal_nan=True) for other in records):
        raise Refusal(
            coordinate.path,
            f"'{coordinate.name}' changes in time, as for a moving nest or a ship",
            "Give values on cells that stay in place.",
        )
    return first.reshape(coordinate.shape[1:])


def _pairs(
    usable: list[Variable], is_x: Callable[[Variable], bool], is_y: Callable[[Variable], bool]
) -> list[tuple[Variable, Variable]]:
    return [
        (x, y)
        for x in filter(is_x, usable)
        for y in filter(is_y, usable)
        if x is not y and (x.dims == y.dims or len(x.dims) == len(y.dims) == 1)
    ]


def _says_x(variable: Variable) -> bool:
    return _says(variable, "x", "grid_longitude", "rlon", says_longitude)


def _says_y(variable: Variable) -> bool:
    return _says(variable, "y", "grid_latitude", "rlat", says_latitude)


def _says(
    variable: Variable,
    axis: str,
    rotated: str,
    short: str,
    is_geographic: Callable[[Variable], bool],
) -> bool:
    return (
        variable.name.lower() in (axis, short)
        or variable.text("standard_name") in (f"projection_{axis}_coordinate", rotated)
        or (variable.text("axis").lower() == axis and not is_geographic(variable))
    )


def _is_index(variable: Variable) -> bool:
    return variable.name.lower() in ("col", "cols", "column", "columns", "i", "m", "n") or (
        len(variable.dims) == 1
        and not (variable.text("units").strip("1-") or variable.text("standard_name"))
        and not says_longitude(variable)
    )


def _misfit(projected: Layout, geographic: Layout) -> float:
    """The largest distance in metres between where a CRS and the file put a sample of cells."""
    assert projected.crs is not None
    known = np.flatnonzero(np.isfinite(geographic.x + geographic.y))
    sample = known[np.linspace(0, len(known) - 1, 25).astype(int)]
    if projected.is_rectangular:
        rows, columns = np.unravel_index(sample, projected.shape)
        x, y = projected.x[columns], projected.y[rows]
    else:
        x, y = projected.x.ravel()[sample], projected.y.ravel()[sample]
    lon, lat = transform(x, y, projected.crs, WGS84)
    distances = distance_between(
        lon, lat, geographic.x.ravel()[sample], geographic.y.ravel()[sample]
    )
    return float(np.nan_to_num(distances, nan=np.inf).max())
