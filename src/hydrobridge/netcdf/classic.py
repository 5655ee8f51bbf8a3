"""Where a NetCDF3 file keeps its data, read from its header.

The netCDF library opens a truncated NetCDF3 file without error and reads zeros from it, so the
file's size has to be compared with what its header promises.
"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

from hydrobridge.errors import IncompleteInput
from hydrobridge.netcdf.outline.model import Attribute, Attributes, Outline, Part
from hydrobridge.netcdf.raw_file import RawFile

SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}
_MOST_DIMENSIONS = 1024
_WAIT = "Let the program that writes it finish, or copy it again."


@dataclass(frozen=True)
class Extent:
    """Where a variable lies: in one piece, or in one piece for each record."""

    offset: int
    size: int
    pieces: int = 1
    # From one record to the next. None for a variable without records.
    stride: int | None = None

    @property
    def end(self) -> int:
        return (
            self.offset + (self.pieces - 1) * (self.stride or 0) + self.size if self.pieces else 0
        )

    def read(self, path: Path) -> bytearray:
        data = bytearray(self.pieces * self.size)
        with path.open("rb") as stream:
            for piece in range(self.pieces):
                stream.seek(self.offset + piece * (self.stride or 0))
                stream.readinto(memoryview(data)[piece * self.size : (piece + 1) * self.size])
        return data


def read_layout(path: Path) -> dict[str, Extent]:
    with path.open("rb") as stream:
        try:
            return ClassicHeader(stream, path.stat().st_size).layout
        except (EOFError, LookupError) as error:
            raise IncompleteInput(
                path, "the NetCDF header is cut short or damaged", _WAIT
            ) from error


def require_complete(path: Path, layout: dict[str, Extent]) -> None:
    """Refuse a NetCDF3 file that is truncated, or is in the middle of gaining a record."""
    with RawFile.opened(path) as file:
        if cause := why_incomplete(layout, file, path.stat().st_size):
            raise IncompleteInput(path, cause, _WAIT)


def why_incomplete(layout: dict[str, Extent], file: RawFile, size: int) -> str:
    expected = max((extent.end for extent in layout.values()), default=0)
    records = max((extent.pieces for extent in layout.values() if extent.stride), default=0)
    if size < expected:
        return (
            f"the file is truncated or still being written: its header promises {expected} "
            f"bytes, but it has {size}"
        )
    # Some writers pad with zeros; anything else is a record not yet counted.
    if records and size > expected and file.read_at(1 << 16, _padded(expected)).strip(b"\0"):
        return (
            "the file is still being written, or its writer was stopped: data follows the "
            f"{records} records that its header counts"
        )
    return ""


def _padded(size: int) -> int:
    return size + -size % 4


class _Stored(NamedTuple):
    name: str
    offset: int
    size: int
    in_records: bool
    form: tuple[object, ...]
    attributes: Attributes


class ClassicHeader:
    def __init__(self, stream: BinaryIO, file_size: int) -> None:
        self._stream, self._file_size, self.length = stream, file_size, 0
        version = self._bytes(4)[3]
        self._count_bytes = 8 if version == 5 else 4
        self._offset_bytes = 4 if version == 1 else 8
        records = self._count()
        dims = [(self._name(), self._count()) for _ in self._list()]
        attributes = self._attributes()
        variables = [self._variable(dims) for _ in self._list()]
        sizes = [each.size for each in variables if each.in_records]
        # A lone record variable is the one case that the format does not pad.
        stride = sizes[0] if len(sizes) == 1 else sum(map(_padded, sizes))
        self.layout, parts = dict[str, Extent](), {}
        for name, offset, size, in_records, form, own in variables:
            pieces = (records, stride) if in_records else ()
            self.layout[name] = Extent(offset, size, *pieces)
            parts[name] = Part(repr((form, pieces)).encode(), own, offset, size)
        self.outline = Outline(attributes, parts)

    def _variable(self, known: list[tuple[str, int]]) -> _Stored:
        name = self._name()
        if (rank := self._count()) > _MOST_DIMENSIONS:
            raise IndexError(rank)
        dims = [known[self._count()] for _ in range(rank)]
        attributes, kind = self._attributes(), self._integer(4)
        self._count()  # the stored size overflows at 4 GiB, so it is computed instead
        shape = [length for _, length in dims]
        in_records = shape[:1] == [0]
        size = _TYPE_BYTES[kind] * math.prod(shape[in_records:])
        offset = self._integer(self._offset_bytes)
        return _Stored(name, offset, size, in_records, (kind, dims), attributes)

    def _attributes(self) -> Attributes:
        found = []
        for _ in self._list():
            name, kind = self._name(), self._bytes(4)
            size = _TYPE_BYTES[int.from_bytes(kind)] * self._count()
            found.append(Attribute(name, kind, self._bytes(_padded(size))[:size]))
        return tuple(found)

    def _list(self) -> range:
        self._integer(4)  # a tag, which the position already implies
        return range(self._count())

    def _name(self) -> str:
        length = self._count()
        return self._bytes(_padded(length))[:length].decode("utf-8", "replace")

    def _count(self) -> int:
        return self._integer(self._count_bytes)

    def _integer(self, size: int) -> int:
        return int.from_bytes(self._bytes(size), "big")

    def _bytes(self, size: int) -> bytes:
        self.length += size
        if self.length > self._file_size:
            raise EOFError
        return self._stream.read(size)
