"""The files of the PROTIDE specification, and what is asked of each."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from hydrobridge.arrays import Floats
from hydrobridge.errors import Refusal
from hydrobridge.formats.protide.keys import ProtideKeys
from hydrobridge.netcdf.header import Header

_VECTOR: dict[str, tuple[str, ...]] = {"speed__m_s": ("time",), "direction__deg": ("time",)}
# The float variables and their dimensions. Every file also has `int time(time)`.
VARIABLES: dict[str, dict[str, tuple[str, ...]]] = {
    "water_level": {"water_level__m": ("time",)},
    "current": _VECTOR,
    "wind": _VECTOR,
    "wave_spectrum": {
        "density_m2s_deg": ("time", "frequency_hz", "direction_deg"),
        "frequency_hz": ("frequency_hz",),
        "direction_deg": ("direction_deg",),
    },
}
# The specification does not say; this is the custom at sea.
_DIRECTIONS = {"current": "towards", "wind": "from", "wave_spectrum": "from"}
# Wide enough for a level in a mountain reservoir; narrow enough to catch a fill value.
_RANGES = {
    "water_level__m": (-500, 6000),
    "speed__m_s": (0, 120),
    "direction__deg": (0, 360),
    "density_m2s_deg": (0, 1e5),
    "frequency_hz": (0, 1e3),
    "direction_deg": (0, 360),
}
_ILLEGAL_IN_NAME = re.compile(
    r'[<>:"/\\|?*\x00-\x1f\x7f]|^\.|^(con|prn|aux|nul|com\d|lpt\d)\s*\.', re.I
)
_LONGEST_ID_BYTES = 200


def holds_protide(header: Header) -> bool:
    return any(next(iter(names)) in header for names in VARIABLES.values())


def sense_of(quantity: str, keys: ProtideKeys) -> str:
    """Whether a quantity's directions are "towards" or "from"; empty if it has none."""
    return {**_DIRECTIONS, **{str(key): sense for key, sense in keys.directions.items()}}.get(
        quantity, ""
    )


def file_name(location: str, quantity: str) -> str:
    return f"{location}_{quantity}.nc"


def require_portable_ids(ids: Sequence[str], subject: str | Path) -> None:
    """Ids become file names, which must stay in their folder and work on Windows too."""
    seen: dict[str, str] = {}
    for name in ids:
        if _ILLEGAL_IN_NAME.search(name) or len(name.encode()) > _LONGEST_ID_BYTES:
            raise Refusal(
                subject,
                f"the id {name[:60]!r} cannot be part of a file name",
                "Rename it, in the points file or by a table of ids: "
                'no < > : " / \\ | ? *, no dot in front, and '
                f"at most {_LONGEST_ID_BYTES} bytes.",
            )
        if seen.setdefault(name.casefold(), name) != name:
            raise Refusal(
                subject,
                f"the ids '{seen[name.casefold()]}' and '{name}' differ only in letter case, so on "
                "Windows their files would be one",
                "Rename one of them.",
            )


def specification_faults(header: Header) -> Iterator[Refusal]:
    path = header.path
    if header.file_format != "NETCDF3_CLASSIC":
        yield Refusal(path, f"it is {header.file_format}", "Write it as NetCDF3 classic.")
    floats = max(VARIABLES.values(), key=lambda names: sum(name in header for name in names))
    expected = {"time": (np.dtype(np.int32), ("time",))} | {
        name: (np.dtype(np.float32), dims) for name, dims in floats.items()
    }
    for name in header.variables.keys() - expected.keys():
        yield Refusal(path, f"'{name}' is not in the specification", "Remove it.")
    for name, (dtype, dims) in expected.items():
        variable = header.variables.get(name)
        if variable is None or (variable.dtype, variable.dims) != (dtype, dims):
            found = (
                f"is {variable.dtype} on ({', '.join(variable.dims)})" if variable else "is absent"
            )
            yield Refusal(path, f"'{name}' {found}", f"Write it as {dtype} on ({', '.join(dims)}).")
    yield from _value_faults(
        header, [name for name in expected if name in header and header[name].is_numeric]
    )


def range_fault(subject: str | Path, name: str, values: Floats) -> Refusal | None:
    low, high = _RANGES.get(name, (-np.inf, np.inf))
    least, most = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    if not (least < low or most > high):
        return None
    return Refusal(
        subject,
        f"'{name}' runs from {least:g} to {most:g}, outside {low:g} to {high:g}",
        "Check the source's unit and missing value.",
    )


def _value_faults(header: Header, names: list[str]) -> Iterator[Refusal]:
    path = header.path
    for name in names:
        values = header[name].values()
        if not values.size or np.isnan(values).any():
            yield Refusal(
                path,
                f"'{name}' is empty or has missing values, which PROTIDE has no mark for",
                "Fill them, or leave those times out.",
            )
        elif fault := range_fault(path, name, values):
            yield fault
        elif header[name].dims == (name,) and (np.diff(values) <= 0).any():
            yield Refusal(path, f"'{name}' does not rise", "Sort it, with each value once.")
        elif name == "direction_deg" and not np.allclose(
            np.diff(values), 360 / len(values), atol=1e-2
        ):
            yield Refusal(
                path,
                "its direction bands are not equal over the full circle",
                "Convert it with hydrobridge.",
            )
    if "time" in names and not re.fullmatch(
        r"(seconds since 1970-0?1-0?1([ T][0:.]+)?( ?(Z|UTC|\+[0:]+))?)?",
        header["time"].text("units"),
    ):
        yield Refusal(
            path,
            f"its time is in '{header['time'].text('units')}'",
            "Write seconds since 1970-01-01 UTC.",
        )
