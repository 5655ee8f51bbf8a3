"""Series by station id, laid out as FEWS exports its stations."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hydrobridge.files.staging import Staging
from hydrobridge.formats.contract.keys import ExtendKeys
from hydrobridge.formats.fews.writing import (
    LATITUDE,
    LONGITUDE,
    FewsNetcdfTarget,
    add_coordinate,
    define_data,
    define_time_and_members,
    filled,
)
from hydrobridge.netcdf.library import writing
from hydrobridge.series.model import Series, location_ids, variables_of


class SeriesTarget(FewsNetcdfTarget[ExtendKeys]):
    def write(self, series: Sequence[Series], staging: Staging) -> None:
        (stations,) = series
        path = staging.path(staging.file_name)
        with writing(path, "w") as dataset:
            define_time_and_members(dataset, stations)
            _define_stations(dataset, stations)
            define_data(dataset, stations, ["stations"], {"coordinates": "lat lon"})
        for span, block in self.context.blocks(stations):
            with writing(path, "a") as dataset:
                for name, variable in variables_of(block).items():
                    dataset[name][span] = filled(variable.values)


def _define_stations(dataset: Any, series: Series) -> None:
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
    _add_texts(dataset, "station_id", "char_leng_id", 64, ids).setncatts(
        {"long_name": "station identification code", "cf_role": "timeseries_id"}
    )
    _add_texts(dataset, "station_names", "char_leng_name", 255, names).long_name = "station name"


def _add_texts(dataset: Any, name: str, dim: str, usual_length: int, texts: list[str]) -> Any:
    encoded = [text.encode("utf-8") for text in texts]
    length = max(usual_length, *map(len, encoded))
    dataset.createDimension(dim, length)
    variable = dataset.createVariable(name, "S1", ("stations", dim))
    variable[:] = np.array(encoded, dtype=f"S{length}").view("S1").reshape(len(texts), length)
    return variable
