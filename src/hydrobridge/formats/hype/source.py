"""HYPE results, forcing and observations, as series by subbasin id."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import dask.array as da
import numpy as np
import xarray as xr

from hydrobridge.arrays import Durations, Floats, Times
from hydrobridge.conventions.declarations import declaration_of
from hydrobridge.errors import Refusal
from hydrobridge.files.encodings import state_guess_in_text
from hydrobridge.files.opening import InputFile
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.offers import Demand, Offer
from hydrobridge.formats.contract.source import Source
from hydrobridge.formats.hype.inputs import FORCING, MISSING, input_named
from hydrobridge.formats.hype.keys import HypeKeys
from hydrobridge.formats.hype.maps import looks_like_map, read_map
from hydrobridge.formats.hype.members import MEMBERS_FILE, read_members
from hydrobridge.formats.hype.model import Model
from hydrobridge.formats.hype.stamps import member_suffix, regular_steps, stem_and_member, tags_of
from hydrobridge.formats.hype.text import looks_like_series, read_text_series
from hydrobridge.formats.hype.variables import statistic_of
from hydrobridge.locations.model import positions_of
from hydrobridge.netcdf.blocks import read_cells
from hydrobridge.netcdf.header import Header, Variable
from hydrobridge.netcdf.times import decode_times
from hydrobridge.series.identity import ENSEMBLE, MEMBER_NAME, member_names, with_member_names
from hydrobridge.series.model import location_ids, series_variable, source_of
from hydrobridge.series.pieces import Declaration, Piece
from hydrobridge.series.timeaxis import DAY, EPOCH, SECOND

_USE_TEXT = "Use HYPE's text output (timeoutput in info.txt), whose dates are right."
_ZONE = re.compile(r":\d\d(?:\.\d+)? ?([+-](?=[0:]*[1-9])[\d:]+)$")
_FILLED = 1e19
_POSITIONS = {"geo_x": "lon", "geo_y": "lat", "geo_z": "z"}


class HypeSource(Source[HypeKeys]):
    """Files numbered like timeCOUT_001.nc are members. Otherwise they are in order of priority."""

    has_ids = True
    dialect = "HYPE series (times shown are the ends of its steps)"

    def __init__(self, files: Sequence[InputFile], context: Context[HypeKeys]) -> None:
        super().__init__(files, context)
        self._contents = _named_apart([(file, read_hype_file(file, context)) for file in files])
        self._model = Model(context.keys.model) if context.keys.model else None

    @classmethod
    def recognises(cls, file: InputFile) -> bool:
        if not file.is_netcdf:
            return looks_like_series(file) or looks_like_map(file)
        return bool(data_variables(file.header)) and not any(
            "cf_role" in v.attrs for v in file.header
        )

    def offers(self) -> list[Offer]:
        return [
            Offer(
                file.path,
                name,
                variable.attrs.get("units", ""),
                "",
                variable.attrs.get("long_name", ""),
            )
            for file, variables in self._contents
            for name, variable in variables.items()
        ]

    def read(self, wanted: Mapping[str, Demand]) -> list[Piece]:
        self.context.notes.info("HYPE's stamps moved forward one step, from its start to its end")
        pieces = []
        for name in wanted:
            found = [
                _as_member(file.path, self._by_subid(held[name], name, file))
                for file, held in self._contents
                if name in held
            ]
            if {0, None} <= {number for number, _ in found}:
                raise Refusal(
                    source_of(next(each for number, each in found if number is None)),
                    "this deterministic run and one of the members would both be realization 0",
                    "Convert them in separate jobs, the members by a pattern like timeCOUT_*.txt.",
                )
            pieces += [
                Piece(name, each, replace(Declaration.in_attrs(each, ""), is_restamped=True))
                for each in _with_members(found)
            ]
        return pieces

    def _by_subid(self, variable: xr.DataArray, name: str, file: InputFile) -> xr.DataArray:
        """A model's forcing has a column for each id in ForcKey.txt, not for each subbasin."""
        if name not in FORCING or self._model is None:
            return variable
        member, subids = stem_and_member(file.path)[1], self._model.subids
        columns = self._model.forcing_ids(name, member_suffix(member))
        found = positions_of([str(column) for column in columns], location_ids(variable))
        if columns == subids or None in found:
            return variable
        self.context.notes.info(f"{file.path}: its columns are given to subbasins by ForcKey.txt")
        return variable.isel(location=found).assign_coords(location=[str(each) for each in subids])


_Contents: TypeAlias = list[tuple[InputFile, dict[str, xr.DataArray]]]


def _named_apart(contents: _Contents) -> _Contents:
    """Where a variable comes for several periods or class groups, its names say which."""
    kinds = defaultdict(set)
    for file, held in contents:
        for name in held:
            kinds[name].add(tags_of(file.path).kind)
    return [
        (
            file,
            {
                name + (tags_of(file.path).kind if len(kinds[name]) > 1 else ""): variable
                for name, variable in held.items()
            },
        )
        for file, held in contents
    ]


def _as_member(path: Path, variable: xr.DataArray) -> tuple[int | None, xr.DataArray]:
    """Under the number, name and ensemble that it came with, if a model job has kept those."""
    sequence = tags_of(path).member
    members = read_members(path.with_name(MEMBERS_FILE)) if sequence else None
    if not (sequence and members):
        return sequence, variable
    if sequence > len(members.realizations):
        raise Refusal(path, f"{MEMBERS_FILE} lists no such member", "Remove whichever is older.")
    variable = variable.assign_attrs({ENSEMBLE: members.ensemble} if members.ensemble else {})
    if any(members.names):
        variable = variable.assign_coords({MEMBER_NAME: members.names[sequence - 1]})
    return members.realizations[sequence - 1], variable


def _expanded(variable: xr.DataArray, number: int) -> xr.DataArray:
    names = {number: str(variable[MEMBER_NAME].item())} if MEMBER_NAME in variable.coords else {}
    bare = variable.drop_vars(MEMBER_NAME, errors="ignore")
    return with_member_names(bare.expand_dims(realization=[number], axis=1), names)


def _with_members(found: list[tuple[int | None, xr.DataArray]]) -> list[xr.DataArray]:
    numbers = [number for number, _ in found if number is not None]
    if not numbers:
        return [variable for _, variable in found]
    # HYPE's sequence 0 is the one without a number in its file names.
    members = [_expanded(variable, number or 0) for number, variable in found]
    first = members[0]
    is_one_ensemble = len({number or 0 for number, _ in found}) == len(found) and all(
        member.indexes["time"].equals(first.indexes["time"])
        and location_ids(member) == location_ids(first)
        for member in members
    )
    if not is_one_ensemble:
        return [
            variable if number is None else member
            for (number, variable), member in zip(found, members, strict=True)
        ]
    members.sort(key=lambda member: int(member["realization"][0]))
    bare = [member.drop_vars(MEMBER_NAME, errors="ignore") for member in members]
    whole = xr.concat(bare, "realization", coords="minimal", compat="override", join="exact")
    return [with_member_names(whole, member_names(*members))]


def data_variables(header: Header) -> list[Variable]:
    if "id" not in header or "time" not in header:
        return []
    dims = {*header["time"].dims, *header["id"].dims}
    return [
        v for v in header if len(v.dims) == len(dims) == 2 and set(v.dims) == dims and v.is_numeric
    ]


def read_hype_file(file: InputFile, context: Context[HypeKeys]) -> dict[str, xr.DataArray]:
    """A file's variables, in UTC and stamped at the end of their steps."""
    variables = _from_netcdf(file.header, context) if file.is_netcdf else _from_text(file, context)
    for variable in variables.values():
        name, count = Counter(location_ids(variable)).most_common(1)[0]
        if count > 1:
            raise Refusal(
                source_of(variable), f"id {name} has {count} columns", "Keep one of them."
            )
    return variables


def _from_netcdf(header: Header, context: Context[HypeKeys]) -> dict[str, xr.DataArray]:
    time, ids, path = header["time"], header["id"], header.path
    if not (time.shape[0] and ids.shape[0]):
        raise Refusal(path, "it holds no time steps or no ids", "Check that HYPE ran to its end.")
    if zone := _ZONE.search(time.text("units")):
        context.notes.warn(
            f"{path}: its time zone {zone[1]} is ignored, as HYPE ignores it; give "
            "--hype-utc-offset for the model's clock"
        )
        time = replace(time, attrs={**time.attrs, "units": time.text("units")[: zone.start(1)]})
    try:
        stamps = decode_times(time.values(), time)
    except Refusal as refusal:
        raise Refusal(path, f"its time axis is corrupt: {refusal.cause}", _USE_TEXT) from refusal
    starts, steps = regular_steps(stamps, header.text("frequency").lower(), path, _USE_TEXT)
    if _is_mean_of_steps(header, starts):
        raise Refusal(
            path,
            "its time axis is corrupt, as HYPE 5.24 writes it for means of several steps",
            _USE_TEXT,
        )
    if (starts != stamps).any():
        context.notes.info(f"{path}: inexact stamps rounded to the step")
    places: dict[str, Any] = {"location": ids.strings()}
    if all(
        name in header and "degree" in header[name].text("units") for name in ("geo_x", "geo_y")
    ):
        places |= {key: header[name].values() for name, key in _POSITIONS.items() if name in header}
    data = data_variables(header)
    return {
        variable.name: _variable(
            variable.name,
            read_cells(variable, time.dims[0], ids.dims[:1]),
            (starts, steps),
            places,
            {"units": variable.text("units")} | declaration_of(variable, time).described(),
            context,
        )
        for variable in data
    }


def _is_mean_of_steps(header: Header, starts: Times) -> bool:
    """Their dates can look plausible. A day's mean is stamped at its last step, not at midnight."""
    frequency, is_in_days = header.text("frequency").lower(), "days" in header["time"].text("units")
    is_day_of_hours = frequency == "day" and not is_in_days and bool((starts[0] - EPOCH) % DAY)
    is_longer = frequency in ("week", "month", "year")
    return header.text("hype_version").startswith("5.24") and (is_longer or is_day_of_hours)


def _from_text(file: InputFile, context: Context[HypeKeys]) -> dict[str, xr.DataArray]:
    text, path = read_map(file) if looks_like_map(file) else read_text_series(file), file.path
    said = {key: value.strip() for key, value in re.findall(r"\b(\w+)=([^;]*)", text.comment)}
    if sentence := re.search(r"timeseries of (.{1,500}?) in ([^;]+)", text.comment, re.IGNORECASE):
        said = {"long_name": sentence[1], "unit": sentence[2].strip(' \t,"')} | said
    frequency = (
        text.frequency
        if text.frequency in ("month", "year")
        else said.get("timestep") or text.frequency
    )
    stamps = regular_steps(text.starts, frequency, path, "Give it one row for each step, in order.")
    if text.has_overflow:
        context.notes.warn(
            f"{path}: values that HYPE wrote as asterisks are missing; use signfigures in info.txt"
        )
    stem = stem_and_member(path)[0]
    known = input_named(stem)
    name = said.get("variable", "").upper() or (
        known.name if known else re.sub("^(time|map)", "", stem, flags=re.I).upper()
    )
    attrs = {"source": str(path), "units": said.get("unit"), "long_name": said.get("long_name")}
    attrs = {key: value for key, value in attrs.items() if value}
    values, ids = text.values(), np.array(text.ids)
    state_guess_in_text(path, [said.get("variable", ""), *text.variables], context.notes)
    columns: dict[str, Any] = {}
    for at, each in enumerate(text.variables):
        columns.setdefault(each, []).append(at)
    units = {
        each: {"units": "degC" if unit == "deg" else unit}
        for each, unit in zip(text.variables, text.units, strict=False)
    }
    return {
        name: _variable(
            name,
            values[:, own],
            stamps,
            {"location": ids[own]},
            attrs | units.get(name, {}),
            context,
        )
        for name, own in (columns or {name: slice(None)}).items()
    }


def _variable(
    name: str,
    values: da.Array,
    stamps: tuple[Times, Durations],
    places: Mapping[str, Any],
    attrs: Mapping[str, Any],
    context: Context[HypeKeys],
) -> xr.DataArray:
    starts, steps = stamps
    attrs = {**attrs, "timing": "interval"}
    if (known := input_named(name)) and known.units:
        # HYPE ignores the unit that an input file states.
        attrs |= {"units": known.units, "statistic": known.statistic or "mean"}
    elif re.search(r"per (time ?step|month|year)", attrs.get("units", "")):
        attrs["statistic"] = "sum"
    elif "water" in attrs.get("units", ""):
        attrs["statistic"] = "mean"
    elif " per " not in attrs.get("units", "") and (statistic := statistic_of(name)):
        attrs["statistic"] = statistic
    values = values.map_blocks(_with_gaps, meta=np.empty((0, 0), values.dtype))
    return series_variable(
        values, starts + steps - clock_offset(context), places, attrs, steps=steps
    )


def _with_gaps(values: Floats) -> Floats:
    """Results hold -9999 under a _FillValue of 1e20."""
    if values.size and MISSING < values.min() <= values.max() < _FILLED:
        return values
    return np.where((values == MISSING) | (abs(values) >= _FILLED), np.nan, values)


def clock_offset(context: Context[HypeKeys]) -> np.timedelta64:
    """How far HYPE's clock is ahead of UTC."""
    return round(context.keys.hype_utc_offset * 3600) * SECOND
