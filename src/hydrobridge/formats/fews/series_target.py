"""Series by station id, laid out as FEWS exports its stations."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hydrobridge.files.staging import Staging
from hydrobridge.formats.contract.keys import ExtendKeys
from hydrobridge.formats.fews.extend_netcdf import write_extended
from hydrobridge.formats.fews.extend_places import joined_stations
from hydrobridge.formats.fews.writing import (
    FewsNetcdfTarget,
    define_data,
    define_stations,
    define_time_and_members,
    filled,
)
from hydrobridge.netcdf.library import filling, writing
from hydrobridge.series.model import Series, variables_of


class SeriesTarget(FewsNetcdfTarget[ExtendKeys]):
    def write(self, series: Sequence[Series], staging: Staging) -> None:
        if self.context.keys.extend:
            write_extended(series, staging, self.context.notes, self._write, joined_stations)
        else:
            self._write(series[0], staging.path(staging.file_name))

    def _write(self, stations: Series, path: Path) -> None:
        with writing(path, "w") as dataset:
            define_time_and_members(dataset, stations)
            define_stations(dataset, stations)
            define_data(dataset, stations, ["stations"], {"coordinates": "lat lon"})
        for span, block in self.context.blocks(stations):
            for name, variable in variables_of(block).items():
                values = filled(variable.values).astype(np.float32, copy=False)
                with filling(path, name) as table:
                    table[span] = values
