"""The series type: an `xarray.Dataset`, dask-backed in blocks of time.

Dimensions: `(time, [realization], location)`, then `(frequency, direction)` for spectra.

Coordinates
    time       UTC. An interval is stamped at its end.
    step       On time: the length of the interval, or the usual spacing of the instants.
    realization  Whole numbers. Optional on it: member_name.
    location   Ids, as text. Optional on it: lon, lat, x, y, z, label and coverage.

Attributes of each variable
    units      Free text, as the source gave it.
    timing     "instant" or "interval".
    statistic  How values combine over time: "sum", "mean", "minimum" or "maximum".
    source     The file that the values came from, and source_name their name there.

docs/python.md lists those that only some variables have.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
import xarray as xr

from hydrobridge.arrays import Array, Durations, Times
from hydrobridge.series.identity import MEMBER_NAME, member_names, with_member_names

Series: TypeAlias = xr.Dataset
Statistic: TypeAlias = Literal["sum", "mean", "minimum", "maximum"]

DIMS = ("time", "realization", "location", "frequency", "direction")

# The attribute of a variable whose locations have different times, and are missing at each other's.
LONGEST_OWN_STEP = "longest_own_step"

# Vectors are carried as components towards true east and true north, in m/s.
QUANTITY_VARIABLES = {
    "water_level": ("water_level",),
    "current": ("current_east", "current_north"),
    "wind": ("wind_east", "wind_north"),
    "wave_spectrum": ("wave_spectrum",),
}
_QUANTITY_DESCRIPTIONS = {
    "water_level": ("m", "water_surface_height_above_reference_datum"),
    "current_east": ("m/s", "eastward_sea_water_velocity"),
    "current_north": ("m/s", "northward_sea_water_velocity"),
    "wind_east": ("m/s", "eastward_wind"),
    "wind_north": ("m/s", "northward_wind"),
    # Frequency in Hz; direction in degrees clockwise from north, from which the waves come.
    "wave_spectrum": ("m2 s/deg", "sea_surface_wave_directional_variance_spectral_density"),
}


def quantity_attrs(name: str) -> dict[str, str]:
    """The attributes of one of the `QUANTITY_VARIABLES`."""
    units, standard_name = _QUANTITY_DESCRIPTIONS[name]
    return {"units": units, "standard_name": standard_name, "timing": "instant"}


def quantity_of(name: str) -> str | None:
    return next((key for key, names in QUANTITY_VARIABLES.items() if name in names), None)


def series_variable(
    values: Any,
    times: Times,
    places: Mapping[str, Any],
    attrs: Mapping[str, Any],
    *,
    steps: Durations | None = None,
    realizations: Array | None = None,
) -> xr.DataArray:
    """A variable on (time, [realization], location). `places` holds the coordinates on location."""
    coords: dict[str, Any] = {"time": times.astype("datetime64[s]")}
    if realizations is not None:
        coords["realization"] = realizations
    dims = (*coords, "location")
    coords |= place_coords(places)
    if steps is not None:
        coords["step"] = ("time", steps.astype("timedelta64[s]"))
    # Without a name of its own, xarray would use that of the dask array.
    return xr.DataArray(values, coords, dims, attrs=dict(attrs)).rename(None)


def place_coords(places: Mapping[str, Any]) -> dict[str, Any]:
    return {name: ("location", np.asarray(values)) for name, values in places.items()}


def location_ids(series: Series | xr.DataArray) -> list[str]:
    return list(map(str, series["location"].values.tolist()))


def variables_of(series: Series) -> dict[str, xr.DataArray]:
    return {str(name): variable for name, variable in series.data_vars.items()}


def is_interval(variable: xr.DataArray) -> bool:
    return bool(variable.attrs["timing"] == "interval")


def source_of(variable: xr.DataArray) -> str:
    return str(variable.attrs["source"])


def group_by_axes(variables: Mapping[str, xr.DataArray]) -> list[Series]:
    """As few series as possible, without giving any variable a time or place that it lacks."""
    groups: list[dict[str, xr.DataArray]] = []
    for name, variable in variables.items():
        group = next(
            (g for g in groups if all(have_same_axes(variable, v) for v in g.values())), None
        )
        if group is None:
            groups.append(group := {})
        group[name] = variable
    return [as_series(group) for group in groups]


def as_series(variables: Mapping[str, xr.DataArray]) -> Series:
    """One series on all the times and locations of the variables, missing where one has none."""
    aligned = on_all_locations(list(variables.values()))
    steps = [variable["step"].reset_coords(drop=True) for variable in aligned]
    named = [
        variable.drop_vars(["step", MEMBER_NAME], errors="ignore").rename(name)
        for name, variable in zip(variables, aligned, strict=True)
    ]
    series = xr.merge(named, join="outer", compat="override", combine_attrs="override")
    step = steps[0]
    for other in steps[1:]:
        step = step.combine_first(other)
    series = with_member_names(series, member_names(*aligned))
    return series.assign_coords(step=step).drop_attrs(deep=False)


def on_all_locations(variables: Sequence[xr.DataArray]) -> list[xr.DataArray]:
    """The variables on the same locations, in the order in which those first appear."""
    first = _places(variables[0])
    if all(_places(variable).equals(first) for variable in variables[1:]):
        return list(variables)
    ids = list(dict.fromkeys(name for variable in variables for name in location_ids(variable)))
    known = _first_known(_places(variable) for variable in variables)
    places = {
        name: [values.get(each, _unknown(name)) for each in ids] for name, values in known.items()
    }
    return [
        variable.drop_vars(list(places), errors="ignore")
        .reindex(location=ids)
        .assign_coords(place_coords(places))
        for variable in variables
    ]


def _first_known(tables: Iterable[xr.Dataset]) -> dict[str, dict[str, Any]]:
    known: dict[str, dict[str, Any]] = {}
    for table in tables:
        for name, column in variables_of(table).items():
            values = dict(zip(location_ids(table), column.values.tolist(), strict=True))
            known[name] = values | known.get(name, {})
    return known


def _unknown(coordinate: str) -> object:
    return "" if coordinate == "label" else np.nan


def _places(variable: xr.DataArray) -> xr.Dataset:
    # Scalar coordinates, such as one member's number, come along with any other.
    return xr.Dataset(
        {
            name: each.variable
            for name, each in variable.coords.items()
            if each.dims == ("location",)
        }
    )


def have_same_axes(one: xr.DataArray, other: xr.DataArray) -> bool:
    shared = [dim for dim in one.dims if dim in other.dims]
    return all(one.indexes[dim].equals(other.indexes[dim]) for dim in shared)
