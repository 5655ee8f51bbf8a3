"""PI time series, in XML or JSON, as series by location id."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from hydrobridge.arrays import batches
from hydrobridge.files.opening import InputFile
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.offers import Demand, Offer
from hydrobridge.formats.contract.source import Source
from hydrobridge.formats.fews.keys import PiKeys
from hydrobridge.formats.fews.pi_json import is_pi_json
from hydrobridge.formats.fews.pi_names import variables_by_name
from hydrobridge.formats.fews.pi_reader import PiReader, PiSeries, datum_in
from hydrobridge.formats.fews.xml import number_in
from hydrobridge.formats.fews.zones import parse_zone
from hydrobridge.netcdf.blocks import BLOCK_BYTES
from hydrobridge.series.identity import (
    ENSEMBLE,
    FIRST_NAMED_MEMBER,
    MAIN,
    member_names,
    names_by_number,
    with_member_names,
)
from hydrobridge.series.model import Statistic, series_variable
from hydrobridge.series.pieces import Declaration, Piece
from hydrobridge.series.producers import FEWS, habit_named
from hydrobridge.series.vertical_datums import DATUM

# "instantaneous" is also what FEWS calls a parameter whose type nobody set, so it says nothing.
_STATISTICS: dict[str, Statistic] = {"accumulative": "sum", "mean": "mean"}


class PiSource(Source[PiKeys]):
    """A variable is a parameter, followed by its qualifiers. Files are in order of priority."""

    has_ids = True
    dialect = "FEWS PI time series"

    def __init__(self, files: Sequence[InputFile], context: Context[PiKeys]) -> None:
        super().__init__(files, context)
        zone = parse_zone(text) if (text := context.keys.pi_time_zone) else None
        readers = [PiReader(file, context.notes, zone) for file in files]
        self._series = [each for reader in readers for each in reader.read()]
        self._variables = variables_by_name(self._series, context.notes)
        if all(reader.names_its_zone for reader in readers):
            context.without_effect("pi_time_zone", because=f"{files[0].path} names its own zone")

    @classmethod
    def recognises(cls, file: InputFile) -> bool:
        return bool(re.search(r"<(\w+:)?TimeSeries[\s>]", file.opening_text)) or is_pi_json(file)

    def offers(self) -> list[Offer]:
        return list(
            dict.fromkeys(
                Offer(each.path, name, each.units, by_default=variable.by_default)
                for name, variable in self._variables.items()
                for each in variable.series
            )
        )

    def read(self, wanted: Mapping[str, Demand]) -> list[Piece]:
        priority = {each: at for at, each in enumerate(self._series)}
        pieces = [
            (priority[group[0]], piece)
            for name, variable in self._variables.items()
            if name in wanted
            for group, piece in _pieces(name, variable.series)
        ]
        for _, piece in pieces:
            for number, name in member_names(piece.values).items():
                if number >= FIRST_NAMED_MEMBER:
                    self.context.notes.info(f"ensemble member '{name}' is realization {number}")
        return [piece for _, piece in sorted(pieces, key=lambda item: item[0])]


def _pieces(name: str, series: list[PiSeries]) -> list[tuple[list[PiSeries], Piece]]:
    alike: dict[tuple[object, ...], list[PiSeries]] = defaultdict(list)
    for each in series:
        meaning = each.units, each.header.findtext("type"), str(each.step), each.times.tobytes()
        origin = each.path, each.identity.ensemble, datum_in(each.header)
        alike[*origin, each.member is None, *meaning].append(each)
    rivals, pieces = _files_with_rivals(series), []
    for group in alike.values():
        first = group[0]
        attrs = first.identity.attrs(name)
        if first.path in rivals:
            attrs.setdefault(ENSEMBLE, MAIN if first.member is None else "")
        pieces.append((group, Piece(name, _values(group), _declaration(first, attrs))))
    return pieces


def _files_with_rivals(series: list[PiSeries]) -> set[Path]:
    """Those in which a series without members runs beside an ensemble, and is not its history."""
    sides: dict[object, tuple[list[PiSeries], list[PiSeries]]] = defaultdict(lambda: ([], []))
    for each in series:
        sides[each.path, each.location][each.member is None].append(each)
    return {
        one.path
        for both in sides.values()
        for one, other in product(*both)
        if len(np.intersect1d(one.times_with_values, other.times_with_values)) > 1
    }


def _declaration(series: PiSeries, attrs: Mapping[str, str]) -> Declaration:
    statistic = _STATISTICS.get(series.header.findtext("type", "").strip())
    times, step = series.times, series.step
    is_lone, datum = statistic and step and len(times) == 1, datum_in(series.header)
    return Declaration(
        str(series.path),
        series.units,
        timing="interval_end" if statistic else None,
        timing_is_in="its type",
        statistic=statistic,
        habit=habit_named(FEWS),
        bounds=np.column_stack([times - step, times]) if step and is_lone else None,
        attrs={**attrs, DATUM: datum} if datum else attrs,
    )


def _values(group: list[PiSeries]) -> xr.DataArray:
    first = group[0]
    headers = {each.location: each.header for each in group}
    columns = {name: at for at, name in enumerate(headers)}
    # Those with a number in its order, and then those with a name in the order of the file.
    members = sorted(
        dict.fromkeys(each.member or 0 for each in group),
        key=lambda number: min(number, FIRST_NAMED_MEMBER),
    )
    slots = [(members.index(each.member or 0), columns[each.location]) for each in group]

    def block(span: slice) -> da.Array:
        table = np.full((span.stop - span.start, len(members), len(columns)), np.nan)
        for each, slot in zip(group, slots, strict=True):
            table[:, *slot] = each.values[span]
        return da.from_array(table, chunks=-1, name=False)

    # In blocks, so that no later step makes a copy of the whole.
    spans = batches(np.full(len(first.times), 8 * len(members) * len(columns)), BLOCK_BYTES)
    values = da.concatenate(list(map(block, spans)))
    places: dict[str, Any] = {
        "location": list(headers),
        "label": [h.findtext("stationName", "") for h in headers.values()],
    }
    for name in ("lon", "lat", "z"):
        places[name] = [
            number_in(first.path, header, name) if header.findtext(name) else np.nan
            for header in headers.values()
        ]
    is_ensemble = first.member is not None
    variable = series_variable(
        values if is_ensemble else values[:, 0],
        first.times,
        places,
        {},
        steps=np.full(1, first.step) if first.step and len(first.times) == 1 else None,
        realizations=np.array(members) if is_ensemble else None,
    )
    names = names_by_number(((each.member or 0, each.member_name) for each in group), first.path)
    return with_member_names(variable, names)
