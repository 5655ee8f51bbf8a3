"""FEWS station exports, and other CF time series, as series by station id."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from hydrobridge.conventions.choices import Choices
from hydrobridge.conventions.clocks import clock_of
from hydrobridge.conventions.georeference import says_latitude, says_longitude
from hydrobridge.conventions.records import is_measurement, time_of
from hydrobridge.conventions.stored_field import StoredField
from hydrobridge.errors import Refusal, counted
from hydrobridge.files.encodings import names_in
from hydrobridge.files.opening import InputFile
from hydrobridge.formats.cf.keys import SelectKeys
from hydrobridge.formats.cf.stacking.pattern import Fields, Placed
from hydrobridge.formats.cf.stacking.seams import with_seams
from hydrobridge.formats.cf.status_flags import are_rejected, status_flags_of
from hydrobridge.formats.contract.offers import Demand, Offer, offer_of
from hydrobridge.formats.contract.source import Source
from hydrobridge.netcdf.header import Header, Variable
from hydrobridge.notes import Notes
from hydrobridge.series.identity import MEMBER_NAME, Identity, with_member_names
from hydrobridge.series.model import series_variable
from hydrobridge.series.pieces import Piece
from hydrobridge.spatial.crs import could_be_degrees


class StationSource(Source[SelectKeys]):
    """Files are in order of priority."""

    has_ids = True
    dialect = "FEWS or CF station series"

    @classmethod
    def recognises(cls, file: InputFile) -> bool:
        return file.is_netcdf and _id_variable(file.header) is not None

    @cached_property
    def _stations(self) -> list["_StationFile"]:
        return [_StationFile(file.header, self.context.notes) for file in self.files]

    @cached_property
    def _fields(self) -> list[tuple["_StationFile", str, StoredField, tuple[str, ...]]]:
        fields = [
            (stations, *each)
            for stations in self._stations
            for each in stations.fields(self._choices)
        ]
        self._choices.conclude(self.files[0].path)
        return fields

    @cached_property
    def _choices(self) -> Choices:
        return Choices(self.context.keys.select, self.context.notes)

    @classmethod
    def placed_fields(cls, header: Header) -> Fields:
        fields = _StationFile(header, Notes()).fields(Choices({}, Notes()))
        if len({name for name, *_ in fields}) < len(fields):
            return []
        placing = [each.name for each in header if says_longitude(each) or says_latitude(each)]
        return [Placed(field.variable, dims, placing) for _, field, dims in fields]

    def offers(self) -> list[Offer]:
        return [
            replace(
                offer_of(stations.header, field.variable, name, by_default=not field.obstacle),
                obstacle=field.obstacle,
            )
            for stations, name, field, _ in self._fields
        ]

    def read(self, wanted: Mapping[str, Demand]) -> list[Piece]:
        selected = {name for _, name, field, _ in self._fields if not field.mismatch}
        return [
            with_seams(stations.read(name, field, dims), stations.header, partial(self._read, name))
            for stations, name, field, dims in self._fields
            if name in wanted and not (field.mismatch and name in selected)
        ]

    def _read(self, name: str, header: Header) -> Piece:
        stations = _StationFile(header, self.context.notes)
        return stations.read(
            *next(each for each in stations.fields(self._choices) if each[0] == name)
        )


def _id_variable(header: Header) -> Variable | None:
    return next(iter(_possible_ids(header)), None)


def _possible_ids(header: Header) -> list[Variable]:
    """Some writers give the role of the id to the names as well."""
    by_role = [variable for variable in header if variable.text("cf_role") == "timeseries_id"]
    if len(by_role) != 1 and "station_id" in header:
        return [header["station_id"]]
    return [each for each in by_role if "name" not in each.name.lower()] or by_role


class _StationFile:
    def __init__(self, header: Header, notes: Notes) -> None:
        ids, *rivals = _possible_ids(header)
        if rivals:
            notes.assume(
                header.path,
                f"'{rivals[0].name}' also has the cf_role timeseries_id, and '{ids.name}' is taken "
                "for the ids",
                "Leave that role on one variable.",
            )
        self.header, self._notes = header, notes
        self._ids = names_in(ids, notes)
        self._dims = ids.dims[: len(ids.dims) - (ids.dtype.kind == "S")]
        name, count = max(Counter(self._ids).items(), key=lambda item: item[1], default=("", 0))
        if count != 1 or "" in self._ids:
            fault = (
                f"the id '{name}' {count} times"
                if count > 1
                else "a station without an id, or none"
            )
            raise Refusal(header.path, f"it has {fault}", "Export each station once, with its id.")

    @property
    def variables(self) -> list[tuple[str, Variable, tuple[str, ...]]]:
        """Each variable with the name that it is offered under, and its station dimension."""
        found: list[tuple[str, Variable, tuple[str, ...]]] = []
        for variable in filter(is_measurement, self.header):
            time = time_of(self.header, variable)
            if time is None:
                if self._dims and set(self._dims) < set(variable.dims):  # maybe on runs and steps
                    found.append((variable.name, variable, self._dims))
            elif time is variable or variable.name == time.text("bounds"):
                continue
            elif variable.text("location_id") in self._ids and variable.dims == time.dims:
                # FEWS's archive gives each non-equidistant series a time axis of its own.
                found.append((variable.text("parameter_id") or variable.name, variable, ()))
            elif set(self._dims) <= set(variable.dims):
                found.append((variable.name, variable, self._dims))
        return found

    def fields(self, choices: Choices) -> list[tuple[str, StoredField, tuple[str, ...]]]:
        return [
            (name, StoredField(self.header, variable, dims, clock, choices), dims)
            for name, variable, dims in self.variables
            if (clock := clock_of(self.header, variable, dims)) and clock.dims
        ]

    def read(self, name: str, field: StoredField, dims: tuple[str, ...]) -> Piece:
        variable, records = field.variable, field.records()
        places, declared = self._places(), records.declared
        if dims != self._dims:
            own = [self._ids.index(variable.text("location_id"))]
            places = {key: np.asarray(values)[own] for key, values in places.items()}
            declared = replace(declared, long_name="")
        values = records.read(None)
        if flags := status_flags_of(self.header, variable):
            rejected = are_rejected(flags, field.read_beside(flags))
            values = self._without_rejected(variable, values, rejected)
        stored = series_variable(
            values, records.times, places, {}, realizations=records.realizations
        )
        identity = Identity.of(name, variable.attrs, has_members=records.realizations is not None)
        declared = replace(declared, attrs={**declared.attrs, **identity.attrs(name)})
        return Piece(name, self._with_member_names(stored), declared)

    def _without_rejected(
        self, variable: Variable, values: da.Array, rejected: da.Array
    ) -> da.Array:
        count = int((rejected & ~da.isnan(values)).sum().compute(scheduler="synchronous"))
        if not count:
            return values
        self._notes.warn(
            f"{variable.path}: {counted(count, 'value')} of '{variable.name}' flagged unreliable, "
            "taken as missing"
        )
        return da.where(rejected, np.nan, values)

    def _with_member_names(self, stored: xr.DataArray) -> xr.DataArray:
        names = (
            names_in(self.header[MEMBER_NAME], self._notes) if MEMBER_NAME in self.header else []
        )
        numbers = stored.indexes.get("realization", ())
        if len(names) != len(numbers):
            return stored
        return with_member_names(stored, dict(zip(numbers, names, strict=True)))

    def _places(self) -> dict[str, Any]:
        header = self.header
        on_stations = [v for v in header if v.dims == self._dims and v.is_numeric]
        places: dict[str, Any] = {"location": self._ids}
        lon, lat = (
            next(filter(says, on_stations), None) for says in (says_longitude, says_latitude)
        )
        if lon and lat and could_be_degrees(lon.values(), lat.values()):
            places |= {"lon": lon.values().ravel(), "lat": lat.values().ravel()}
        if any(variable.name == "z" for variable in on_stations):
            places["z"] = header["z"].values().ravel()
        if "station_names" in header and len(names := header["station_names"].strings()) == len(
            self._ids
        ):
            places["label"] = names
        return places
