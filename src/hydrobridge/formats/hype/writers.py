"""Writing one HYPE input file, block by block."""

from dataclasses import dataclass
from pathlib import Path
from typing import Final, Protocol

import numpy as np
import xarray as xr

from hydrobridge.arrays import Floats, Times
from hydrobridge.formats.hype.inputs import MISSING, Input
from hydrobridge.netcdf.deflated_rows import DeflatedRows
from hydrobridge.netcdf.library import writing
from hydrobridge.series.model import location_ids
from hydrobridge.series.timeaxis import DAY, HOUR, SECOND

_FORCING_FILL = 1e20
_DEFLATE_LEVEL: Final = 5
_CHUNK_VALUES = 1 << 14
_POSITIONS = {
    "lon": ("geo_x", "degrees_east", "subbasin longitude (WGS84)"),
    "lat": ("geo_y", "degrees_north", "subbasin latitude (WGS84)"),
    "z": ("geo_z", "m", "subbasin mean elevation"),
}


class Writer(Protocol):
    def append(self, span: slice, values: Floats) -> None:
        """Add rows on (time, column)."""


@dataclass(frozen=True)
class NetcdfWriter:
    table: DeflatedRows
    fill: float

    @classmethod
    def create(
        cls, path: Path, kind: Input, variable: xr.DataArray, starts: Times, *, positions: bool
    ) -> "NetcdfWriter":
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
            rows = int(np.clip(_CHUNK_VALUES // len(ids), 1, len(starts)))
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
        return cls(DeflatedRows(path, kind.name, rows, _DEFLATE_LEVEL), fill)

    def append(self, span: slice, values: Floats) -> None:
        self.table.append(span.start, np.where(np.isfinite(values), values, self.fill).astype("f4"))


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
        row_format = "%s" + "\t%.7g" * values.shape[1] + "\n"
        # Adding zero turns -0.0 into 0.0.
        rows = np.where(np.isfinite(values), values, MISSING) + 0.0
        with self.path.open("a", encoding="ascii", newline="\n") as stream:
            stream.writelines(
                row_format % (stamp, *row.tolist())
                for stamp, row in zip(self.stamps[span], rows, strict=True)
            )
