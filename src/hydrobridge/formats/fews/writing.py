"""What FEWS's NetCDF targets share: they mirror the layout of its own exports."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from hydrobridge.arrays import Array, Floats
from hydrobridge.errors import Refusal
from hydrobridge.files.opening import InputFile
from hydrobridge.formats.contract.keys import ExtendKeys
from hydrobridge.formats.contract.offers import Demand, Offer
from hydrobridge.formats.contract.target import Target
from hydrobridge.formats.fews.rules import import_faults
from hydrobridge.keys.variables import VariableRule
from hydrobridge.netcdf.decoding import DEFAULT_FLOAT_FILL
from hydrobridge.series.identity import MEMBER_NAME, identity_of, member_names
from hydrobridge.series.model import (
    Series,
    as_series,
    group_by_axes,
    is_interval,
    location_ids,
    variables_of,
)
from hydrobridge.series.timeaxis import EPOCH, times_of
from hydrobridge.series.vertical_datums import DATUM

_RESERVED = {"time", "realization", "stations", "station_id", "station_names", "crs", "row", "col"}
_RESERVED |= {"node", "x", "y", "z", "lat", "lon", MEMBER_NAME}
PRODUCER = "hydrobridge"
LONGITUDE = {"standard_name": "longitude", "units": "degrees_east"}
LATITUDE = {"standard_name": "latitude", "units": "degrees_north"}


K = TypeVar("K", bound=ExtendKeys)


class FewsTarget(Target[K]):
    """One file with all variables, whose names and values pass unchanged."""

    writes_folder = False

    def demand(self, offer: Offer, name: str | None, rule: VariableRule) -> Demand:
        name = name or offer.name
        if offer.quantity == "wave_spectrum":
            raise Refusal(offer.path, "a FEWS series cannot hold spectra", "Use --to protide.")
        if name in _RESERVED or not re.fullmatch(r"\w([^/\x00-\x1f\x7f]{0,200}(?<! ))", name):
            raise Refusal(
                offer.path,
                f"'{name}' cannot name a variable in a file for FEWS",
                f"Rename it with --var {offer.name}=NAME.",
            )
        return Demand(name, rule)

    def arrange(self, variables: Mapping[str, xr.DataArray]) -> list[Series]:
        self.warn_of_doubts(variables)
        # Extending needs to know which times are a variable's own.
        return group_by_axes(variables) if self.context.keys.extend else [as_series(variables)]

    def warn_of_doubts(self, variables: Mapping[str, xr.DataArray]) -> None:
        for name, variable in variables.items():
            if calendar := variable.attrs.get("calendar"):
                self.context.notes.warn(
                    f"'{name}' has a {calendar} calendar, whose dates are written as real ones"
                )
            if not variable.attrs.get("units"):
                self.context.notes.warn(f"'{name}' has no unit; give one with --units")


class FewsNetcdfTarget(FewsTarget[K]):
    @classmethod
    def faults(cls, file: InputFile) -> Iterator[Refusal]:
        return import_faults(file.header)


def define_time_and_members(dataset: Any, series: Series) -> None:
    dataset.setncatts({"Conventions": "CF-1.6", "title": "Data", "source": PRODUCER})
    minutes = (times_of(series) - EPOCH) / np.timedelta64(1, "m")
    time = {"standard_name": "time", "long_name": "time", "axis": "T"}
    add_axis(
        dataset, "time", minutes, time | {"units": "minutes since 1970-01-01 00:00:00.0 +0000"}
    )
    if "realization" in series.dims:
        member = {"standard_name": "realization", "long_name": "ensemble member", "units": "1"}
        add_axis(dataset, "realization", series["realization"].values.astype(np.int32), member)
        if names := member_names(series):
            texts = [names.get(number, "") for number in series["realization"].values.tolist()]
            dims = ("realization", "char_leng_member")
            _add_texts(dataset, MEMBER_NAME, dims, 64, texts).long_name = "ensemble member name"


def define_stations(dataset: Any, series: Series) -> None:
    ids = location_ids(series)
    dataset.featureType = "timeSeries"
    dataset.createDimension("stations", len(ids))
    unknown = np.full(len(ids), np.nan)
    lon, lat, x, y, z = (
        series[name].values if name in series.coords else unknown
        for name in ("lon", "lat", "x", "y", "z")
    )
    x_attrs, y_attrs = (
        {"standard_name": f"projection_{axis}_coordinate", "units": "m"} for axis in "xy"
    )
    if "x" not in series.coords:
        x, y, x_attrs, y_attrs = lon, lat, LONGITUDE, LATITUDE
        dataset.coordinate_system = "WGS 1984"
    for name, values, attrs in (
        ("lat", lat, LATITUDE | {"axis": "Y"}),
        ("lon", lon, LONGITUDE | {"axis": "X"}),
        ("y", y, y_attrs | {"axis": "Y"}),
        ("x", x, x_attrs | {"axis": "X"}),
        ("z", z, {"long_name": "height above mean sea level", "units": "m"}),
    ):
        add_coordinate(dataset, name, ["stations"], attrs)[:] = filled(values)
    labels = series["label"].values.tolist() if "label" in series.coords else ids
    names = [
        label if isinstance(label, str) and label else name
        for label, name in zip(labels, ids, strict=True)
    ]
    _add_texts(dataset, "station_id", ("stations", "char_leng_id"), 64, ids).setncatts(
        {"long_name": "station identification code", "cf_role": "timeseries_id"}
    )
    dims = ("stations", "char_leng_name")
    _add_texts(dataset, "station_names", dims, 255, names).long_name = "station name"


def _add_texts(
    dataset: Any, name: str, dims: tuple[str, str], usual_length: int, texts: list[str]
) -> Any:
    encoded = [text.encode("utf-8") for text in texts]
    length = max(usual_length, *map(len, encoded))
    dataset.createDimension(dims[1], length)
    variable = dataset.createVariable(name, "S1", dims)
    variable[:] = np.array(encoded, dtype=f"S{length}").view("S1").reshape(len(texts), length)
    return variable


def add_axis(dataset: Any, name: str, values: Array, attrs: Mapping[str, str]) -> None:
    dataset.createDimension(name, len(values))
    variable = dataset.createVariable(name, values.dtype, (name,))
    variable.setncatts(attrs)
    variable[:] = values


def add_coordinate(dataset: Any, name: str, dims: Sequence[str], attrs: Mapping[str, str]) -> Any:
    variable = dataset.createVariable(name, "f8", dims, fill_value=DEFAULT_FLOAT_FILL)
    variable.setncatts({"long_name": attrs.get("standard_name", name)} | dict(attrs))
    return variable


def define_data(
    dataset: Any, series: Series, place_dims: Sequence[str], attrs: Mapping[str, str]
) -> None:
    # Every value gets written, so filling the file first would only double the work.
    dataset.set_fill_off()
    for name, source in variables_of(series).items():
        dims = (*source.dims[:-1], *place_dims)
        variable = dataset.createVariable(name, "f4", dims, fill_value=DEFAULT_FLOAT_FILL)
        kept = {
            key: source.attrs[key]
            for key in ("standard_name", "long_name", "units", DATUM)
            if key in source.attrs
        }
        kept |= identity_of(name, source).attrs(name)
        if is_interval(source):
            kept["cell_methods"] = f"time: {source.attrs['statistic']}"
        variable.setncatts({"long_name": name, "units": ""} | kept | dict(attrs))


def filled(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, DEFAULT_FLOAT_FILL)
