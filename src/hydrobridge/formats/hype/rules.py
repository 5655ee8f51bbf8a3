"""What HYPE refuses, crashes on, or accepts and gets wrong, as far as an input file shows it."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, dropwhile
from pathlib import Path

import dask.array as da
import numpy as np
import xarray as xr

from hydrobridge.arrays import Floats, Times
from hydrobridge.errors import Refusal, listing
from hydrobridge.files.opening import MEBIBYTE, InputFile
from hydrobridge.formats.hype.columns import LARGEST_ID
from hydrobridge.formats.hype.inputs import FORCING, MISSING, Input, input_named
from hydrobridge.formats.hype.sound_rows import SoundRows
from hydrobridge.formats.hype.source import data_variables
from hydrobridge.formats.hype.stamps import stem_and_member
from hydrobridge.formats.hype.text import read_text_series
from hydrobridge.netcdf.blocks import read_cells
from hydrobridge.netcdf.header import Header, Variable
from hydrobridge.netcdf.times import REAL_CALENDARS, calendar_of, decode_times
from hydrobridge.series.blocks import load_blocks
from hydrobridge.series.tally import Tally
from hydrobridge.series.timeaxis import DAY, EPOCH
from hydrobridge.series.units import parse_unit

_TIME_UNITS = re.compile(
    r"(?P<unit>days|hours|seconds) since "
    r"\d{1,4}-\d\d?-\d\d? \d\d?:\d\d?:\d\d?(\.\d*)?(?P<zone> .*)?",
    re.I,
)
_GOOD_UNITS = (
    "Write whole numbers in units like 'days since 2001-01-01 00:00:00' (or hours, or seconds)."
)
_STRAY_LINE = "HYPE stops on a blank line or a comment below the header", "Remove those."
_SEPARATORS = (
    "HYPE refuses commas and semicolons",
    "Use tabs between values, and decimal points.",
)
# By a pattern for the start of a row.
_DATE_FAULTS = {
    re.compile(rb"\s*[\d-]+T\d"): (
        "HYPE refuses a T between date and time",
        "Write a space there.",
    ),
    re.compile(rb'\s*("\d{4}|\d{4}-(\d-|\d\d-\d\s))'): (
        "HYPE stops on dates in quotation marks or without their leading zeros",
        "Write them like 2001-01-31.",
    ),
}


def input_faults(file: InputFile) -> Iterator[Refusal]:
    stem = stem_and_member(file.path)[0]
    kind = input_named(stem) or (Input(stem) if stem.lower() == "xobs" else None)
    if kind is None:
        yield Refusal(
            file.path,
            f"HYPE reads no file named '{stem}'",
            f"Name it after one of {listing([*FORCING, 'Qobs'], most=11)}.",
        )
        return
    if stem != kind.name:
        yield Refusal(
            file.path,
            "on Linux, HYPE will not find a name in this letter case",
            f"Name it {kind.name}.",
        )
    try:
        yield from _netcdf_faults(file.header, kind) if file.is_netcdf else _text_faults(file, kind)
    except Refusal as refusal:
        yield refusal


def _netcdf_faults(header: Header, kind: Input) -> Iterator[Refusal]:
    path = header.path
    if absent := [name for name in (kind.name, "time", "id") if name not in header]:
        yield Refusal(
            path,
            f"it has no variable {listing(absent)}; it holds {listing(header.variables)}",
            "Use exactly these names, in this letter case.",
        )
    starts = None
    if "time" in header:
        yield from _time_encoding_faults(header["time"])
        with suppress(Refusal):  # the faults above say why
            starts = decode_times(header["time"].values(), header["time"])
    if starts is not None:
        if len(starts) < 2 and kind.is_forcing:
            yield Refusal(path, "HYPE needs at least two time steps", "Write a longer period.")
        yield from _stamp_faults(path, starts)
    ids = header["id"].strings() if "id" in header else []
    if "id" in header and not header["id"].is_numeric:
        yield Refusal(path, "its ids are text", "Write them as int32.")
    elif ids:
        yield from _id_faults(path, ids)
    # Under the wrong name, the data may have other faults too.
    data = header.variables.get(kind.name) or next(iter(data_variables(header)), None)
    if data and "time" in header and ids:
        known = np.empty(0, "datetime64[s]") if starts is None else starts
        yield from _data_faults(header, data, kind, known, ids)


def _time_encoding_faults(time: Variable) -> Iterator[Refusal]:
    path, units, numbers = time.path, time.text("units"), time.values()
    match = _TIME_UNITS.fullmatch(units)
    if match is None:
        yield Refusal(
            path, f"HYPE crashes on the time units '{units}', or miscounts them", _GOOD_UNITS
        )
    elif re.search("[1-9]", match["zone"] or ""):
        yield Refusal(
            path,
            f"HYPE ignores the zone offset in '{units}'",
            "Write the times on the model's clock, with no offset.",
        )
    elif match["unit"].lower() == "seconds" and np.abs(numbers).max(initial=0) > LARGEST_ID:
        yield Refusal(
            path, "its seconds overflow HYPE's 32 bits", "Count from an epoch near the data."
        )
    if time.has_string_attribute("units"):
        yield Refusal(
            path, "the time units are a string attribute", "Write them as a char attribute."
        )
    if np.isnan(numbers).any():
        yield Refusal(path, "some of its times are missing", "Write each step once, in order.")
    if (numbers % 1 > 0).any():
        yield Refusal(path, "HYPE refuses or drops the fractions in its times", _GOOD_UNITS)
    if calendar_of(time) not in REAL_CALENDARS:
        yield Refusal(
            path,
            f"HYPE ignores its {calendar_of(time)} calendar",
            "Convert it to the standard calendar.",
        )


def _stamp_faults(path: Path, starts: Times) -> Iterator[Refusal]:
    spacings = np.diff(starts)
    if not spacings.size:
        return
    if (uneven := np.flatnonzero((spacings != spacings[0]) | (spacings <= np.timedelta64(0)))).size:
        at = uneven[0]
        yield Refusal(
            path,
            f"{starts[at + 1]} follows {starts[at]}: HYPE reads rows by position, so a gap or a "
            "repeated stamp shifts the data",
            "Write each step once, in order.",
        )
    if spacings[0] >= DAY and (starts[0] - EPOCH) % DAY:
        yield Refusal(
            path,
            f"its days begin at {starts[0]}, for which HYPE writes no text results",
            "Stamp daily data at 00:00.",
        )


def _id_faults(path: Path, ids: list[str]) -> Iterator[Refusal]:
    if unfit := [name for name in ids if not (name.isdecimal() and int(name) <= LARGEST_ID)]:
        yield Refusal(
            path, f"HYPE refuses the ids {listing(unfit)}", f"Use whole numbers up to {LARGEST_ID}."
        )
    names, counts = np.unique(ids, return_counts=True)
    if (counts > 1).any():
        yield Refusal(
            path,
            f"HYPE reads only the first column of the repeated ids {listing(names[counts > 1])}",
            "Keep one column for each.",
        )


def _data_faults(
    header: Header, data: Variable, kind: Input, starts: Times, ids: list[str]
) -> Iterator[Refusal]:
    path, dims = header.path, (*header["time"].dims, *header["id"].dims[:1])
    if "_FillValue" not in data.attrs:
        yield Refusal(path, f"'{data.name}' has no _FillValue", "Add one, such as 1e20.")
    if (data.attrs.get("scale_factor", 1), data.attrs.get("add_offset", 0)) != (1, 0):
        yield Refusal(
            path, "HYPE ignores scale_factor and add_offset", "Write the values unpacked."
        )
    if _is_other_unit(data.text("units"), kind, starts):
        yield Refusal(
            path,
            f"HYPE ignores the unit '{data.text('units')}' and takes {kind.units} for granted",
            "Convert the values.",
        )
    if data.dims != dims:
        yield Refusal(
            path,
            f"'{data.name}' is on ({', '.join(data.dims)}), which HYPE refuses or reads transposed",
            "Write it on (time, id).",
        )
    if sorted(data.dims) == sorted(dims) and starts.size:
        yield from _value_faults(path, read_cells(data, dims[0], dims[1:]), kind, starts, ids)


def _is_other_unit(units: str, kind: Input, starts: Times) -> bool:
    stated, needed = parse_unit(units), parse_unit(kind.units or "")
    if stated is None or needed is None:
        return False
    scale = stated.scale
    if kind.statistic == "sum" and stated.is_rate and len(starts) > 1:
        scale *= (starts[1] - starts[0]) / np.timedelta64(1, "s")
    same_size = np.allclose([scale, stated.offset], [needed.scale, needed.offset], atol=0)
    return not (stated.same_kind(needed, apart_from_time=kind.statistic == "sum") and same_size)


def _text_faults(file: InputFile, kind: Input) -> Iterator[Refusal]:
    path = file.path
    if file.head.startswith(b"\xef\xbb\xbf!") or b"\0" in file.head:
        yield Refusal(
            path,
            "it is UTF-16, or has a byte-order mark before its comment",
            "Save it as plain ASCII.",
        )
    with path.open("rb", buffering=MEBIBYTE) as stream:
        rows = dropwhile(_is_stray, stream)
        header = next(rows, b"\0")
        sound = SoundRows(path.name, kind, header, path.stat().st_size)
        found = _line_faults(chain([header], rows), sound)
    yield from (Refusal(path, *fault) for fault in found)
    if kind.name == "Xobs" and re.match(rb"[^\n]*\n0\s", file.head):
        yield Refusal(path, "HYPE skips its first row as a comment", "Begin it with a row '!!'.")
    if re.match(rb"\s+\d", header):
        raise Refusal(path, "its header has no word above the dates", "Begin it with DATE.")
    if re.search(rb"\s\d+\.\d", header):
        yield Refusal(path, "HYPE refuses ids with a decimal point", "Write them as whole numbers.")
    text = read_text_series(file)
    yield from _stamp_faults(path, text.starts)
    if not text.variables:
        yield from _id_faults(path, text.ids)
    values, starts = text.values(), text.starts
    yield from sound.faults(
        len(starts), lambda rows: _value_faults(path, values[rows], kind, starts[rows], text.ids)
    )


def _line_faults(lines: Iterable[bytes], sound: SoundRows) -> list[tuple[str, str]]:
    found: dict[tuple[str, str], None] = {}
    for line in lines:
        if _is_stray(line):
            found[_STRAY_LINE] = None
            continue
        sound.see(line)
        if b"," in line or b";" in line:
            found[_SEPARATORS] = None
        found |= {fault: None for start, fault in _DATE_FAULTS.items() if start.match(line)}
    return list(found)


def _is_stray(line: bytes) -> bool:
    return line.startswith(b"!!") or line.isspace()


def _value_faults(
    path: Path, values: da.Array, kind: Input, starts: Times, ids: list[str]
) -> Iterator[Refusal]:
    missing, impossible = Tally(ids), Tally(ids)
    low, high = kind.clip_to or (
        (kind.limits.low, kind.limits.high) if kind.limits else (-np.inf, np.inf)
    )
    for span, block in load_blocks(xr.Dataset({"values": (("time", "id"), values)}), "threads"):
        numbers: Floats = block["values"].values
        is_missing = np.isnan(numbers) | (numbers == MISSING)
        missing.add(starts[span], is_missing)
        impossible.add(starts[span], ((numbers < low) | (numbers > high)) & ~is_missing)
    if kind.is_forcing and missing.affected.size:
        yield Refusal(
            path,
            f"{missing.describe('id', 'is missing')}; HYPE computes with the fill value",
            "Fill every gap.",
        )
    if impossible.affected.size:
        yield Refusal(
            path,
            impossible.describe("id", f"is outside {low:g} to {high:g} {kind.units}"),
            "Check the unit, and correct the values.",
        )
