"""One file, as the pattern for all that have its form."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hydrobridge.arrays import Times
from hydrobridge.conventions.clocks import Clock, clock_of, is_reference
from hydrobridge.conventions.declarations import habit_in
from hydrobridge.formats.cf.delft3d import is_map
from hydrobridge.netcdf.decoding import decode
from hydrobridge.netcdf.glance import Glance
from hydrobridge.netcdf.header import Header, HeldVariable, Variable
from hydrobridge.netcdf.outline.model import Part, Unfamiliar
from hydrobridge.netcdf.storage import Storage, storage_of
from hydrobridge.netcdf.times import calendar_of, decode_times, encode_times, is_time
from hydrobridge.series.producers import FEWS

_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_OF_STORED_NUMBERS = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")


class Placed(NamedTuple):
    """A variable with values in time, and those that say where its values are."""

    variable: Variable
    place_dims: tuple[str, ...]
    placing: Collection[str]


Fields: TypeAlias = Sequence[Placed]


@dataclass(frozen=True, eq=False)
class Stamps:
    """A small variable of times, which is read from every file."""

    variable: Variable
    storage: Storage
    # The variable whose units and calendar count.
    clock: Variable

    def bytes_in(self, file: Glance, part: Part) -> bytes:
        size, extent = (
            self.variable.dtype.itemsize * math.prod(self.variable.shape),
            self.variable.extent,
        )
        if extent and extent.stride:
            starts = range(
                part.address, part.address + extent.pieces * extent.stride, extent.stride
            )
            return b"".join([file.fetch(extent.size, start) for start in starts])
        data = b"".join([self._unpacked(place, piece) for place, piece in file.stored(part)])
        if not size <= len(data) < size + self._tile_bytes:
            raise Unfamiliar
        return data[:size]

    def times(self, data: bytes, units: str) -> Times:
        """Of one file after another, on (file, ...). Not a time where a number is missing."""
        stored = np.frombuffer(data, self.storage.dtype).reshape(-1, *self.variable.shape)
        numbers = decode(stored.astype(stored.dtype.newbyteorder("=")), self.variable.attrs)
        is_missing = ~np.isfinite(numbers)
        times = decode_times(np.where(is_missing, 0, numbers), self.clock_in(units))
        return np.where(is_missing, np.datetime64("NaT"), times)

    def clock_in(self, units: str) -> Variable:
        return replace(self.clock, attrs={**self.clock.attrs, "units": units})

    def held(self, dim: str, times: Times) -> Variable:
        """For all files together."""
        model = self.variable
        dims, rest = (
            (model.dims, model.shape[1:])
            if dim in model.dims
            else ((dim, *model.dims), model.shape)
        )
        attrs = {
            name: value
            for name, value in model.attrs.items()
            if name not in _OF_STORED_NUMBERS and not name.startswith("valid_")
        }
        numbers = encode_times(times.reshape(-1, *rest), self.clock)
        return HeldVariable.of(model.file, model.name, dims, numbers, attrs)

    @property
    def _tile_bytes(self) -> int:
        return math.prod(self.storage.tile_shape) * self.storage.dtype.itemsize

    def _unpacked(self, place: tuple[int, ...], piece: bytes) -> bytes:
        import deflate

        if any(place[:1]):  # a filter was skipped
            raise Unfamiliar
        if self.storage.sizes is None:
            return piece
        try:
            data = bytes(deflate.zlib_decompress(piece, self._tile_bytes))
        except deflate.DeflateError:
            raise Unfamiliar from None
        planes = self.storage.dtype.itemsize if self.storage.is_shuffled else 1
        return np.frombuffer(data, np.uint8).reshape(planes, -1).T.tobytes()


@dataclass(frozen=True, eq=False)
class Pattern:
    """Each variable that is not named here must hold the same bytes in every file."""

    header: Header
    time: str
    dim: str
    bounds: str | None
    stamps: Mapping[str, Stamps]
    # Those that are read from each file when they are needed.
    stacked: tuple[str, ...]
    # Those that tell forecasts apart.
    origins: tuple[str, ...]
    # How far into its forecast a file is, which its time says as well.
    lead: str | None

    @property
    def is_of_fews(self) -> bool:
        time = self.header[self.time]
        return FEWS in habit_in(self.header, time, time).rows

    @cached_property
    def row(self) -> np.dtype[Any]:
        """What is kept of each file."""
        times = [(name, "M8[s]", each.variable.shape) for name, each in self.stamps.items()]
        count = len(self.stacked)
        own = [("stamp", "i8", (2,)), ("addresses", "i8", (count,)), ("packing", "f8", (count, 2))]
        return np.dtype([("position", "i8"), ("origin", "S16"), *own, ("times", times)])

    @classmethod
    def of(cls, header: Header, fields: Fields, *, has_selection: bool) -> "Pattern | None":
        """None unless its fields share one axis of time, or one time, at places that stay."""
        clocks = [clock_of(header, each.variable, each.place_dims) for each in fields]
        clock = clocks[0]
        if not clock or any(each != clock for each in clocks) or not _is_plain(header, clock):
            return None
        time, names = clock.valid, {each.variable.name for each in fields}
        dim = time.dims[0] if time.dims else time.name
        named = (time.text("bounds"), f"{time.name}_bnds", f"{time.name}_bounds")
        bounds = next((name for name in named if name in header), None)
        timed = [
            each for each in header if dim in each.dims or each.name in (*names, time.name, bounds)
        ]
        origins = [each.name for each in header if is_reference(each)]
        lead = clock.period.name if clock.period else None
        placing = {name for each in fields for name in each.placing}
        if (
            (not time.dims and dim in header.sizes)
            or (bounds and header[bounds].shape != (*time.shape, 2))
            or any(each.name in placing or dim in each.dims[1:] for each in timed)
            or (has_selection and (origins or lead))
            or not all(
                each.is_numeric or each in timed or each.dtype.kind == "S" for each in header
            )
        ):
            return None
        stamps = {
            each.name: _stamps(each, each if is_time(each) else time)
            for each in timed
            if is_time(each) or each.name == bounds
        }
        readable = {name: each for name, each in stamps.items() if each}
        stacked = tuple(each.name for each in timed if each.name not in stamps)
        pattern = cls(header, time.name, dim, bounds, readable, stacked, tuple(origins), lead)
        return pattern if len(readable) == len(stamps) else None


def _is_plain(header: Header, clock: Clock) -> bool:
    """Other times are computed, or mean something else together than apart."""
    time = clock.valid
    return (
        header.variables.get(time.name) is time
        and len(time.dims) < 2
        and 0 not in time.shape
        and time is not clock.reference
        and "start_time" not in header
        and not is_map(header)
        and not any(each.in_group for each in header)
    )


def _stamps(variable: Variable, clock: Variable) -> Stamps | None:
    if " since " not in clock.text("units") or calendar_of(clock) not in _CALENDARS:
        return None
    storage = storage_of(variable) if variable.is_numeric else None
    is_in_rows = storage and storage.tile_shape[1:] == variable.shape[1:]
    return Stamps(variable, storage, clock) if storage and is_in_rows else None
