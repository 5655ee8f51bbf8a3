"""PI time series XML, as series by location id."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hydrobridge.files.opening import InputFile
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.offers import Demand, Offer
from hydrobridge.formats.contract.source import Source
from hydrobridge.formats.fews.pi_reader import PiReader, PiSeries
from hydrobridge.formats.fews.xml import number_in
from hydrobridge.series.model import Series, series_variable
from hydrobridge.series.producers import FEWS

# "instantaneous" is also what FEWS calls a parameter whose type nobody set, so it says nothing.
_STATISTICS = {"accumulative": "sum", "mean": "mean"}


class PiSource(Source):
    """A variable is a parameter, followed by its qualifiers. Files are in order of priority."""

    has_ids = True
    dialect = "FEWS PI time series"

    def __init__(self, files: Sequence[InputFile], context: Context) -> None:
        super().__init__(files, context)
        self._contents = [(file.path, PiReader(file.path, context.notes).read()) for file in files]

    @classmethod
    def recognises(cls, file: InputFile) -> bool:
        return bool(re.search(r"<(\w+:)?TimeSeries[\s>]", file.opening_text))

    def offers(self) -> list[Offer]:
        return list(
            dict.fromkeys(
                Offer(path, each.name, each.units)
                for path, series in self._contents
                for each in series
            )
        )

    def read(self, wanted: Mapping[str, Demand]) -> list[Series]:
        pieces = []
        for path, series in self._contents:
            alike: dict[tuple[object, ...], list[PiSeries]] = defaultdict(list)
            for each in series:
                if each.name in wanted:
                    kind = each.header.findtext("type")
                    alike[
                        each.name,
                        each.units,
                        kind,
                        each.member is None,
                        str(each.step),
                        each.times.tobytes(),
                    ].append(each)
            pieces += [
                _variable(path, group).to_dataset(name=group[0].name) for group in alike.values()
            ]
        return pieces


def _variable(path: Path, group: list[PiSeries]) -> xr.DataArray:
    first = group[0]
    headers = {each.location: each.header for each in group}
    columns = {name: at for at, name in enumerate(headers)}
    members = sorted({each.member or 0 for each in group})
    values = np.full((len(first.times), len(members), len(columns)), np.nan)
    for each in group:
        values[:, members.index(each.member or 0), columns[each.location]] = each.values
    places: dict[str, Any] = {
        "location": list(headers),
        "label": [h.findtext("stationName", "") for h in headers.values()],
    }
    for name in ("lon", "lat", "z"):
        places[name] = [
            number_in(path, header, name) if header.findtext(name) else np.nan
            for header in headers.values()
        ]
    attrs = {"source": str(path), "units": first.units, "producer": FEWS}
    if statistic := _STATISTICS.get(first.header.findtext("type", "").strip()):
        attrs |= {"timing": "interval", "statistic": statistic}
    is_ensemble = first.member is not None
    return series_variable(
        values if is_ensemble else values[:, 0],
        first.times,
        places,
        attrs,
        steps=np.full(1, first.step) if first.step and len(first.times) == 1 else None,
        realizations=np.array(members) if is_ensemble else None,
    )
