"""HYPE's text series: timeXXXX.txt, Pobs.txt and its kin, and Xobs.txt.

One pass finds the rows. Their numbers are parsed block by block, when they are needed.
"""

import io
import re
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import dask.array as da
import numpy as np

from hydrobridge.arrays import Floats, Indices, Times, batches
from hydrobridge.errors import IncompleteInput, Refusal
from hydrobridge.files.numbers import parsed_at_once
from hydrobridge.files.opening import (
    MEBIBYTE,
    InputFile,
    decode_text,
    encoding_of,
    read_text,
    require_file,
)
from hydrobridge.netcdf.blocks import BLOCK_BYTES, from_blocks
from hydrobridge.netcdf.pinned import PinnedFile

_MOST_BYTES = 16 * 1024 * MEBIBYTE
# For files that have to be recoded in memory, and for one line of any file.
_MOST_BYTES_AT_ONCE = 256 * MEBIBYTE
_HEADER = re.compile(r"""(?P<word>[^\s;,"]+|"\w+")(?P<ids>([\s;,]+"?\d{1,10}(\.0+)?"?)+)[\s;,]*""")
# Basin output has a column for each variable, and its subid in its name.
_DATE_ROW, _UNITS_ROW = re.compile(r"%?DATE\s"), re.compile(r"%?UNITS\s")
_STAMP = re.compile(
    rb"""\s*"?(?:
        (?P<year>\d{4}) (?: -(?P<month>\d\d?) (?: -(?P<day>\d\d?)
            (?: [ T](?P<hour>\d\d?):(?P<minute>\d\d) (?: :(?P<second>\d\d) )? )? )? )?
        | (?P<compact>\d{6}(?:\d\d(?:\d{4})?)?)
    )"? (?=[\s;,])""",
    re.VERBOSE,
)


def looks_like_series(file: InputFile) -> bool:
    lines = [line for line in file.opening_text.split("\n")[:200] if _has_content(line)]
    if len(lines) > 1 and _DATE_ROW.match(lines[0]) and _UNITS_ROW.match(lines[1]):
        return True
    for at, line in enumerate(lines[:5]):
        if header := _HEADER.fullmatch(line.strip()):
            # Only Xobs.txt has a number above its dates, under a row of names.
            is_word = not header["word"][0].isdigit() or (header["word"] == "0" and at > 0)
            return is_word and (at + 1 == len(lines) or lines[at + 1].strip(' \t"')[:1].isdigit())
    return False


def _has_content(line: str) -> bool:
    return bool(line.strip(' \t;,"\r\n')) and not line.lstrip(' "%').startswith("!!")


@dataclass(frozen=True, eq=False)
class TextSeries:
    path: Path
    comment: str
    # One for each column: the first in Xobs.txt and basin output, the second in basin output.
    variables: list[str]
    units: list[str]
    ids: list[str]
    starts: Times
    # What the form of the dates shows: "year", "month", "day" or nothing.
    frequency: str
    has_overflow: bool
    _rows: "_Rows"

    def values(self) -> da.Array:
        """On (time, column)."""
        # A digit and a tab become eight bytes.
        spans = batches(np.maximum(np.diff(self._rows.offsets), 8 * len(self.ids)), BLOCK_BYTES)
        identity = (repr(self._rows.file), self._rows.offsets)
        return from_blocks(self._rows, spans, (len(self.ids),), np.dtype(float), identity)


@dataclass(frozen=True, eq=False)
class _Rows:
    file: PinnedFile
    # The file as UTF-8, if it is not that on disk.
    recoded: bytes | None
    delimiter: bytes | None
    columns: int
    offsets: Indices
    line_numbers: Indices

    def __call__(self, span: slice) -> Floats:
        offsets = self.offsets[span.start : span.stop + 1]
        with _opened(self.file.unchanged(), self.recoded) as stream:
            stream.seek(int(offsets[0]))
            data = stream.read(int(offsets[-1] - offsets[0]))
        starts = (offsets[:-1] - offsets[0]).tolist()
        lines = [slice(start, data.find(b"\n", start) + 1 or len(data)) for start in starts]
        values = self._at_once(data, lines)
        if values is None:
            values = np.array(
                [
                    self._parse(data[line], number)
                    for line, number in zip(lines, self.line_numbers[span], strict=True)
                ]
            )
        # A file that was rewritten in place would have given a mixture.
        self.file.unchanged()
        return values

    def _at_once(self, data: bytes, lines: Sequence[slice]) -> Floats | None:
        """For rows with one mark between their numbers. Others are parsed one by one."""
        delimiter = self.delimiter or (b"\t" if b"\t" in data else b" ")
        if delimiter != b"," and b"," in data:
            data = data.replace(b",", b".")
        rows, whole = [], memoryview(data)
        for line in lines:
            stamp, end = _STAMP.match(data, line.start, line.stop), line.stop
            if not (stamp and data.startswith(delimiter, stamp.end())):
                return None
            while data[end - 1] in b"\r\n\t ;,":
                end -= 1
            rows.append(whole[stamp.end() + 1 : end])
        return parsed_at_once(rows, delimiter, self.columns)

    def _parse(self, line: bytes, number: int) -> Floats:
        stamp = _STAMP.match(line)
        rest = line[stamp.end() if stamp else len(line) :].replace(b'"', b"")
        if self.delimiter != b",":
            rest = rest.replace(b",", b".")
        cells = (
            rest.strip().removeprefix(self.delimiter or b"").rstrip(b";, \t").split(self.delimiter)
        )
        try:
            if len(cells) != self.columns:
                raise ValueError(f"it has {len(cells)} values for {self.columns} ids")
            return np.array(
                [b"nan" if b"*" in cell else cell for cell in cells] if b"*" in rest else cells,
                dtype=float,
            )
        except ValueError as error:
            raise (Refusal if line.endswith(b"\n") else IncompleteInput)(
                self.file.path,
                f"the row of {decode_text(stamp[0] if stamp else line[:20]).strip()} cannot be "
                f"read: {error} (line {number})",
                "Let HYPE finish, or correct the row; write -9999 where a value is missing.",
            ) from error


def read_text_series(file: InputFile) -> TextSeries:
    path = file.path
    require_file(path, _MOST_BYTES)
    pinned = PinnedFile.of(path)
    is_plain = encoding_of(file.head) == "utf-8-sig" and not re.search(rb"\r[^\r\n]", file.head)
    recoded = None if is_plain else read_text(path, _MOST_BYTES_AT_ONCE).encode("utf-8")
    with _opened(path, recoded) as stream:
        lines = _lines(stream)
        comment, above, header = _head(path, lines)
        delimiter = next((mark for mark in ";," if mark in header), None)
        delimiter = None if _UNITS_ROW.match(header) else delimiter
        offsets, numbers, stamps, has_overflow = [], [], [], False
        last_rows: deque[bytes] = deque(maxlen=2)
        for number, offset, line in lines:
            if stamp := _STAMP.match(line):
                offsets.append(offset)
                numbers.append(number)
                stamps.append(_start(path, number, stamp))
                has_overflow |= b"*" in line
                last_rows.append(line)
            elif _has_content(text := decode_text(line[:200])):
                raise _date_refusal(path, number, re.split(r"[\t;,]", text.strip())[0][:20])
        offsets.append(stream.tell())
    if not stamps:
        raise Refusal(path, "there are no rows under the header", "Check that HYPE ran to its end.")
    if path.name.lower().startswith("time") and _is_cut_in_a_number(last_rows):
        raise IncompleteInput(path, "it ends in the middle of a number", "Let HYPE finish.")
    word, *ids = _words(header)
    variables, units = [name.upper() for name in _words(above)[1:]], []
    if _UNITS_ROW.match(header):
        units = (header.split("\t")[1:] + [""] * len(variables))[: len(variables)]
        ids = [_subid_in_name(path)] * len(variables)
    elif word != "0":
        variables = []
    if word == "0" and len(variables) != len(ids):
        raise Refusal(
            path,
            f"it names {len(variables)} variables for {len(ids)} ids",
            "Give each column both.",
        )
    mark = delimiter.encode() if delimiter else None
    rows = _Rows(pinned, recoded, mark, len(ids), np.array(offsets), np.array(numbers))
    starts = np.array([start for start, _ in stamps], dtype="datetime64[s]")
    return TextSeries(
        path,
        comment,
        variables,
        units,
        [str(int(float(name))) for name in ids],
        starts,
        stamps[0][1],
        has_overflow,
        rows,
    )


def _subid_in_name(path: Path) -> str:
    if match := re.match(r"\d+", path.name):
        return match[0]
    raise Refusal(
        path,
        "this is HYPE's basin output, whose subid is in its name alone",
        "Give it back its name, such as 0003587.txt.",
    )


def start_of(path: Path, line_number: int, text: str) -> tuple[np.datetime64, str]:
    """A date as HYPE writes it, and the frequency that its form shows."""
    if stamp := _STAMP.match(f"{text} ".encode()):
        return _start(path, line_number, stamp)
    raise _date_refusal(path, line_number, text)


def _opened(path: Path, recoded: bytes | None) -> BinaryIO:
    return path.open("rb", buffering=MEBIBYTE) if recoded is None else io.BytesIO(recoded)


def _is_cut_in_a_number(last_rows: Sequence[bytes]) -> bool:
    """HYPE gives all results the same digits after the point. Editors may drop the last newline."""
    if len(last_rows) < 2 or last_rows[1].endswith(b"\n"):
        return False
    before, last = (row.split()[-1] for row in last_rows)
    digits_before, digits = (
        len(cell.rpartition(b".")[2]) * (b"." in cell) for cell in (before, last)
    )
    return digits < digits_before and not last.startswith(b"-9999") and b"*" not in last


def _lines(stream: BinaryIO) -> Iterator[tuple[int, int, bytes]]:
    offset = 0
    for number, line in enumerate(iter(lambda: stream.readline(_MOST_BYTES_AT_ONCE), b""), 1):
        yield number, offset, line
        offset += len(line)


def _head(path: Path, lines: Iterator[tuple[int, int, bytes]]) -> tuple[str, str, str]:
    """The comments, the line above the ids, and the line of ids."""
    comments, above = [], ""
    for _, _, raw in lines:
        line = decode_text(raw).strip()
        if not _has_content(line):
            comments.append(line)
        elif _HEADER.fullmatch(line) or (_UNITS_ROW.match(line) and _DATE_ROW.match(above)):
            return " ".join(comments), above, line
        else:
            above = line
    raise Refusal(
        path, "it has no header of a word followed by ids", "Add one, such as 'DATE 101 102'."
    )


def _words(line: str) -> list[str]:
    return re.findall(r'[^\s;,"]+', line)


def _start(path: Path, line_number: int, stamp: re.Match[bytes]) -> tuple[np.datetime64, str]:
    parts = [part for part in stamp.groups()[:-1] if part]
    if compact := stamp["compact"]:
        parts = [compact[:4], *re.findall(rb"\d\d", compact[4:])]
    fields = [*map(int, parts), *(1, 1, 0, 0, 0)[len(parts) - 1 :]]
    try:
        start = np.datetime64("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}".format(*fields), "s")
    except ValueError:
        raise _date_refusal(path, line_number, stamp[0].decode().strip()) from None
    return start, {1: "year", 2: "month", 3: "day"}.get(len(parts), "")


def _date_refusal(path: Path, line_number: int, text: str) -> Refusal:
    return Refusal(
        path,
        f"line {line_number} begins with '{text}', which is not the start of one step",
        "Write dates as 2001-01-31 or 2001-01-31 06:00. Means over a whole run have no step: "
        "choose another meanperiod in info.txt.",
    )
