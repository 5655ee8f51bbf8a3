"""Writing one HYPE input file, block by block."""

import mmap
from dataclasses import dataclass
from pathlib import Path
from typing import Final, Protocol

import numpy as np
import xarray as xr

from hydrobridge.arrays import Floats, Times
from hydrobridge.files.numbers import with_tabs
from hydrobridge.formats.hype.file_set import Earlier, HypeFile
from hydrobridge.formats.hype.inputs import MISSING
from hydrobridge.netcdf.decoding import numbers_in
from hydrobridge.netcdf.deflated_rows import DeflatedRows
from hydrobridge.netcdf.library import writing
from hydrobridge.series.model import location_ids
from hydrobridge.series.timeaxis import DAY, HOUR, SECOND

_FORCING_FILL = 1e20
_DEFLATE_LEVEL: Final = 5
_CHUNK_VALUES = 1 << 14
_BUFFER_BYTES, _HEADER_BYTES = 2**20, 2**24
_PLAIN_ATTRIBUTES = {"_FillValue", "missing_value", "units", "long_name", "standard_name"}
_POSITIONS = {
    "lon": ("geo_x", "degrees_east", "subbasin longitude (WGS84)"),
    "lat": ("geo_y", "degrees_north", "subbasin latitude (WGS84)"),
    "z": ("geo_z", "m", "subbasin mean elevation"),
}


class Writer(Protocol):
    def append(self, span: slice, values: Floats) -> None:
        """Add rows on (time, column)."""

    def begin_with(self, earlier: Earlier) -> int:
        """Copy as many of its rows as are stored alike, and say how many those are."""


@dataclass(frozen=True)
class NetcdfWriter:
    table: DeflatedRows
    fill: float

    @classmethod
    def create(
        cls, path: Path, file: HypeFile, starts: Times, *, positions: bool
    ) -> "NetcdfWriter":
        kind, variable = file.kind, file.first
        ids = np.array(location_ids(variable)).astype(np.int32)
        fill = _FORCING_FILL if kind.is_forcing else MISSING
        with writing(path, "w") as dataset:
            dataset.setncatts({"title": f"{kind.name} for HYPE", "source": "hydrobridge"})
            if "realization" in variable.coords:
                dataset.realization = np.int32(variable["realization"])
            dataset.createDimension("time", None)
            dataset.createDimension("id", len(ids))
            numbers, units = _time_numbers(starts)
            time = dataset.createVariable("time", "f8", ("time",))
            time.setncatts({"units": units, "calendar": "standard", "axis": "T"})
            time[:] = numbers
            dataset.createVariable("id", "i4", ("id",))[:] = ids
            dataset["id"].long_name = "subid"
            rows = _rows_in_chunk(file)
            data = dataset.createVariable(
                kind.name,
                "f4",
                ("time", "id"),
                compression="zlib",
                complevel=_DEFLATE_LEVEL,
                shuffle=True,
                chunksizes=(rows, len(ids)),
                fill_value=fill,
            )
            data.units = kind.units or variable.attrs.get("units", "")
            if not kind.is_forcing:
                data.missing_value = np.float32(MISSING)
            for coordinate, (name, unit, long_name) in _POSITIONS.items():
                if positions and coordinate in variable.coords:
                    position = dataset.createVariable(name, "f8", ("id",), fill_value=MISSING)
                    position.setncatts({"units": unit, "long_name": long_name})
                    position[:] = np.nan_to_num(variable[coordinate].values, nan=MISSING)
        return cls(DeflatedRows(path, kind.name, rows, len(starts)), fill)

    def append(self, span: slice, values: Floats) -> None:
        self.table.append(span.start, np.where(np.isfinite(values), values, self.fill).astype("f4"))

    def begin_with(self, earlier: Earlier) -> int:
        if not earlier.file.is_netcdf:
            return 0
        stored = earlier.file.header[self.table.name]
        fills = numbers_in(stored.attrs, "_FillValue") + numbers_in(stored.attrs, "missing_value")
        is_plain = set(stored.attrs) <= _PLAIN_ATTRIBUTES and set(fills) == {np.float32(self.fill)}
        is_in_rows = stored.dims[:1] == earlier.file.header["time"].dims
        return self.table.begin_with(stored, earlier.rows) if is_plain and is_in_rows else 0


def _rows_in_chunk(file: HypeFile) -> int:
    """As in the earlier file if that will do, so that its chunks can be copied."""
    steps, columns = file.first.shape
    if file.earlier and file.earlier.file.is_netcdf:
        rows, own_columns = file.earlier.file.header[file.kind.name].chunks or (0, 0)
        if own_columns == columns and _CHUNK_VALUES / 16 <= rows * columns <= 16 * _CHUNK_VALUES:
            return rows
    return int(np.clip(_CHUNK_VALUES // columns, 1, steps))


def _time_numbers(starts: Times) -> tuple[Floats, str]:
    """Whole numbers since a nearby midnight.

    HYPE crashes on an epoch without a clock time, miscounts minutes, drops fractions, and counts
    seconds in 32 bits.
    """
    epoch = starts[0].astype("datetime64[D]")
    name, unit = next(
        (name, unit)
        for name, unit in (("days", DAY), ("hours", HOUR), ("seconds", SECOND))
        if not ((starts - epoch) % unit).any()
    )
    return (starts - epoch) / unit, f"{name} since {epoch} 00:00:00"


@dataclass(frozen=True)
class TextWriter:
    path: Path
    stamps: list[str]

    @classmethod
    def create(
        cls,
        path: Path,
        variables: dict[str, xr.DataArray],
        starts: Times,
        *,
        daily: bool,
        compact_dates: bool,
    ) -> "TextWriter":
        ids = [name for variable in variables.values() for name in location_ids(variable)]
        header = ["\t".join(["DATE", *ids])]
        if path.name == "Xobs.txt":
            names = [name for name, variable in variables.items() for _ in location_ids(variable)]
            header = [
                "!! Observations, written by hydrobridge",
                "\t".join(["x", *names]),
                "\t".join(["0", *ids]),
            ]
        path.write_text("\n".join(header) + "\n", encoding="ascii", newline="\n")
        spelling = str.maketrans("", "", "-T:") if compact_dates else str.maketrans("T", " ")
        stamps = np.datetime_as_string(starts, unit="D" if daily else "m")
        return cls(path, [stamp.translate(spelling) for stamp in stamps.tolist()])

    def append(self, span: slice, values: Floats) -> None:
        # Adding zero turns -0.0 into 0.0.
        rows = with_tabs(np.where(np.isfinite(values), values, MISSING) + 0.0)
        with self.path.open("ab", buffering=_BUFFER_BYTES) as stream:
            for stamp, row in zip(self.stamps[span], rows, strict=True):
                stream.writelines((stamp.encode(), b"\t", row, b"\n"))

    def begin_with(self, earlier: Earlier) -> int:
        first, last = (f"\n{self.stamps[at]}\t".encode() for at in (0, earlier.rows - 1))
        with earlier.file.location.open("rb") as old:
            with mmap.mmap(old.fileno(), 0, access=mmap.ACCESS_READ) as text:
                start, last_start = text.find(first, 0, _HEADER_BYTES) + 1, -1
                if start:
                    last_start = text.rfind(last, start - 1)
                stop = text.find(b"\n", last_start + 1) + 1
                if last_start < 0 or not stop or text[stop - 2] == ord("\r"):
                    return 0
            old.seek(start)
            with self.path.open("ab") as new:
                for at in range(start, stop, _BUFFER_BYTES):
                    new.write(old.read(min(stop - at, _BUFFER_BYTES)))
        return earlier.rows
