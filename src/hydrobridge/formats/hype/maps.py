"""mapXXXX.txt: a row for each subbasin, and a column for each period."""

import re
from dataclasses import dataclass, field

import dask.array as da
import numpy as np

from hydrobridge.arrays import Floats, Times
from hydrobridge.errors import Refusal
from hydrobridge.files.opening import MEBIBYTE, InputFile, read_text
from hydrobridge.formats.hype.text import start_of

_MOST_BYTES = 1024 * MEBIBYTE
_HEADER = re.compile(r"(?:%?!!.*\n)+%?SUBID, *\d{4}")


@dataclass(frozen=True, eq=False)
class MapSeries:
    comment: str
    ids: list[str]
    starts: Times
    frequency: str
    has_overflow: bool
    _values: Floats
    variables: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)

    def values(self) -> da.Array:
        return da.from_array(self._values, chunks=("auto", -1))


def looks_like_map(file: InputFile) -> bool:
    return bool(_HEADER.match(file.opening_text))


def read_map(file: InputFile) -> MapSeries:
    """Read whole, since each row holds all times."""
    path, lines = file.path, read_text(file.path, _MOST_BYTES).strip().split("\n")
    at = next(at for at, line in enumerate(lines) if "!!" not in line[:3])
    periods = [each.strip() for each in lines[at].rstrip(", ").split(",")[1:]]
    if re.fullmatch(r"\d{4}-\d{4}", periods[0]) or "timestep=unknown" in lines[0]:
        raise Refusal(
            path,
            "it holds HYPE's means over a whole run, which have no dates",
            "Set 'mapoutput meanperiod' in info.txt to 1 (days), 3 (months) or 4 (years).",
        )
    stamps = [start_of(path, at + 1, period) for period in periods]
    rows = lines[at + 1 :]
    try:
        if not rows:
            raise ValueError("there are none")
        table = np.loadtxt(
            (re.sub(r"\*+", "nan", row).rstrip(", ") for row in rows), delimiter=",", ndmin=2
        )
        if table.shape[1] != len(periods) + 1:
            raise ValueError(f"{table.shape[1] - 1} values for {len(periods)} periods")
        ids = [str(int(subid)) for subid in table[:, 0]]
    except (ValueError, OverflowError) as error:
        raise Refusal(
            path, f"its rows cannot be read ({error})", "Let HYPE finish, or run it again."
        ) from error
    starts = np.array([start for start, _ in stamps], "datetime64[s]")
    has_overflow = any("*" in row for row in rows)
    return MapSeries(" ".join(lines[:at]), ids, starts, stamps[0][1], has_overflow, table[:, 1:].T)
