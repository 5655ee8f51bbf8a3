"""Adding to a station or grid file: the new values are written alone, and then the two joined."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import xarray as xr

from hydrobridge.arrays import Array, Floats, Indices, Times
from hydrobridge.errors import Refusal
from hydrobridge.files.full_disk import naming_full_disk
from hydrobridge.files.opening import InputFile
from hydrobridge.files.staging import Staging
from hydrobridge.formats.fews.joining import Written, question_datum, require_alike
from hydrobridge.formats.fews.writing import PRODUCER, define_time_and_members, filled
from hydrobridge.netcdf.decoding import DEFAULT_FLOAT_FILL
from hydrobridge.netcdf.header import Header, Variable, read_header
from hydrobridge.netcdf.library import filling, writing
from hydrobridge.netcdf.times import read_times
from hydrobridge.netcdf.windows import read_rows
from hydrobridge.notes import Notes
from hydrobridge.series.extension import (
    NO_STAMPS,
    Extension,
    RowReader,
    Stamps,
    has_values,
    is_extended,
    joined_times,
    not_extendable,
    reading_earlier,
    spans_of,
)
from hydrobridge.series.identity import (
    MEMBER_NAME,
    Identity,
    identity_of,
    name_with_ensemble,
    names_by_number,
    with_member_names,
)
from hydrobridge.series.model import Series, as_series, variables_of
from hydrobridge.series.timeaxis import SECOND
from hydrobridge.series.vertical_datums import DATUM, datum_named

# One time, or times with gaps, would not show how long a variable's intervals are.
_INTERVAL = "interval_seconds"


@dataclass(frozen=True)
class Places:
    """The stations or the grid of the joined file."""

    define: Callable[[Any], None]
    sizes: Mapping[str, int]
    # For a dimension that grows: where the positions of the old and of the new file go.
    moves: Mapping[str, tuple[Indices, Indices]]


def union(old: Sequence[Any], new: Sequence[Any]) -> tuple[list[Any], tuple[Indices, Indices]]:
    """The old items and then the other new ones, and where those of each side stand."""
    at = {item: position for position, item in enumerate(dict.fromkeys([*old, *new]))}
    return list(at), (np.array([at[i] for i in old], int), np.array([at[i] for i in new], int))


def write_extended(
    series: Sequence[Series],
    staging: Staging,
    notes: Notes,
    write: Callable[[Series, Path], None],
    join_places: Callable[[Header, Header], Places],
) -> None:
    variables = {name: variable for each in series for name, variable in variables_of(each).items()}
    earlier, path = staging.folder / staging.file_name, staging.path(staging.file_name)
    if not is_extended(earlier, notes):
        _write_new(write, variables, path)
        return
    with reading_earlier(earlier):
        old = InputFile(earlier).header
        old_times = read_times(old["time"])
    if old.text("source") != PRODUCER:
        raise not_extendable(earlier, "hydrobridge did not write it, so parts of it could be lost")
    variables = _named_as_in(old, variables, notes)
    with TemporaryDirectory(dir=staging.workspace) as folder, naming_full_disk(staging.folder):
        stamps = _write_new(write, variables, Path(folder, "new.nc"))
        new = read_header(Path(folder, "new.nc"))
        _Join(old, old_times, new, stamps, join_places(old, new)).write(path, notes)


def _named_as_in(
    old: Header, variables: Mapping[str, xr.DataArray], notes: Notes
) -> dict[str, xr.DataArray]:
    """A name depends on the order of its qualifiers, and on which ensembles came together."""
    identities = {
        each.name: Identity.of(each.name, each.attrs, has_members="realization" in each.dims)
        for each in old
        if "time" in each.dims
    }
    named = {}
    for name, variable in variables.items():
        new = identity_of(name, variable)
        same = [
            other
            for other, each in identities.items()
            if (each.kind, each.ensemble) == (new.kind, new.ensemble)
        ]
        if same and name not in same and same[0] not in variables:
            notes.info(f"'{name}' continues '{same[0]}' of {old.path}")
            named[same[0]] = variable.assign_attrs(new.attrs(same[0]))
            continue
        there = identities.get(name, new).ensemble
        if there and new.ensemble and there != new.ensemble:
            raise Refusal(
                old.path,
                f"it cannot be extended, because '{name}' is of the ensemble '{there}' there, and "
                f"the new values are of '{new.ensemble}'",
                f"Keep both with --var {variable.attrs.get('source_name', name)}="
                f"{name_with_ensemble(name, new.ensemble)}, or choose another --out.",
            )
        named[name] = variable
    return named


def _write_new(
    write: Callable[[Series, Path], None], variables: Mapping[str, xr.DataArray], path: Path
) -> dict[str, Stamps]:
    stamps = {name: Stamps.of(variable) for name, variable in variables.items()}
    write(as_series(variables), path)
    with writing(path, "a") as dataset:
        for name, own in stamps.items():
            if own.are_intervals and own.step is not None:
                dataset[name].setncattr(_INTERVAL, own.step / SECOND)
    return stamps


class _Join:
    def __init__(
        self,
        old: Header,
        old_times: Times,
        new: Header,
        stamps: Mapping[str, Stamps],
        places: Places,
    ) -> None:
        self._old, self._new, self._stamps, self._places = old, new, stamps, places
        self._old_times, self._new_times = old_times, read_times(new["time"])
        self._members, moves = union(_members(old), _members(new))
        self._sizes = {"realization": len(self._members), **places.sizes}
        self._moves = {"realization": moves, **places.moves}
        axes = {"realization", MEMBER_NAME, *new.variables} - stamps.keys()
        self._old_names = [name for name in old.variables if name not in axes]
        self._require_fit()

    def _require_fit(self) -> None:
        path, place = self._old.path, tuple(self._places.sizes)
        for name in self._old_names:
            old = self._old[name]
            if (
                old.dims not in (("time", *place), ("time", "realization", *place))
                or old.dtype != np.float32
                or old.attrs.keys() & {"scale_factor", "add_offset"}
            ):
                raise not_extendable(path, f"its '{name}' is not a series that could be kept")
            if name in self._new:
                require_alike(path, name, _written(old), _written(self._new[name]))

    def write(self, path: Path, notes: Notes) -> None:
        names = dict.fromkeys([*self._old_names, *self._stamps])
        extensions = {name: self._extension(name) for name in names}
        for name, extension in extensions.items():
            extension.check(self._old.path, name, notes)
            if name in self._old and name in self._new:
                old, new = _written(self._old[name]), _written(self._new[name])
                question_datum(self._old.path, name, old, new, notes)
        times = joined_times(self._old_times, self._new_times, list(extensions.values()))
        axes: dict[str, Array] = {"time": times}
        if self._members:
            axes["realization"] = np.array(self._members)
        members = [*_member_names(self._old), *_member_names(self._new)]
        named = with_member_names(xr.Dataset(coords=axes), names_by_number(members, self._old.path))
        with writing(path, "w") as dataset:
            dataset.setncatts(
                {k: v for k, v in self._old.attrs.items() if k != "coordinate_system"}
            )
            define_time_and_members(dataset, named)
            self._places.define(dataset)
            dataset.set_fill_off()
            for name in names:
                dataset.createVariable(
                    name, "f4", self._dims(name), fill_value=DEFAULT_FLOAT_FILL
                ).setncatts(self._attrs(name))
        for name, extension in extensions.items():
            for span, values in extension.blocks_at(times):
                with filling(path, name) as table:
                    table[span] = filled(values)

    def _dims(self, name: str) -> tuple[str, ...]:
        return (self._new if name in self._new else self._old)[name].dims

    def _attrs(self, name: str) -> dict[str, Any]:
        old, new = (dict(h[name].attrs) if name in h else {} for h in (self._old, self._new))
        if new and self._stamps[name].step is None and len(self._stamps[name].times) > 1:
            old.pop(_INTERVAL, None)
        return {key: value for key, value in (old | new).items() if key != "_FillValue"}

    def _extension(self, name: str) -> Extension:
        old, old_rows = self._old_stamps(name)
        new = self._stamps.get(name, NO_STAMPS)
        return Extension(
            old,
            new,
            self._reader(0, name, old_rows),
            self._reader(1, name, np.searchsorted(self._new_times, new.times)),
            tuple(self._sizes[dim] for dim in self._dims(name)[1:]),
        )

    def _old_stamps(self, name: str) -> tuple[Stamps, Indices]:
        """A variable's own records in the old file, whose times may be those of several."""
        if name not in self._old:
            return NO_STAMPS, np.arange(0)
        variable, rows = self._old[name], np.arange(len(self._old_times))
        if len(self._old_names) > 1 and name in self._new:
            spans = spans_of(len(rows), variable.shape[1:])
            rows = rows[np.concatenate([has_values(read_rows(variable, rows[s])) for s in spans])]
        seconds = variable.attrs.get(_INTERVAL)
        step = None if seconds is None else int(seconds) * SECOND
        are_intervals = "cell_methods" in variable.attrs
        return Stamps.stored(self._old_times[rows], step, are_intervals=are_intervals), rows

    def _reader(self, side: int, name: str, own_rows: Indices) -> RowReader:
        """Reads the old (0) or the new (1) file, on the members and places of both."""

        def read(rows: Indices) -> Floats:
            variable = (self._old, self._new)[side][name]
            values = read_rows(variable, own_rows[rows])
            for axis, dim in enumerate(variable.dims):
                if dim in self._moves:
                    shape = (*values.shape[:axis], self._sizes[dim], *values.shape[axis + 1 :])
                    wider = np.full(shape, np.nan, values.dtype)
                    wider.swapaxes(0, axis)[self._moves[dim][side]] = values.swapaxes(0, axis)
                    values = wider
            return values

        return read


def _members(header: Header) -> list[int]:
    return header["realization"].stored().tolist() if "realization" in header else []


def _member_names(header: Header) -> list[tuple[int, str]]:
    names = header[MEMBER_NAME].strings() if MEMBER_NAME in header else []
    return list(zip(_members(header), names, strict=False))


def _written(variable: Variable) -> Written:
    method = variable.text("cell_methods").removeprefix("time: ")
    has_members, datum = "realization" in variable.dims, datum_named(variable.text(DATUM))
    return Written(variable.text("units"), method or "instant", has_members, datum)
