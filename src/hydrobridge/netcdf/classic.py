"""Where a NetCDF3 file keeps its data, read from its header.

The netCDF library opens a truncated NetCDF3 file without error and reads zeros from it, so the
file's size has to be compared with what its header promises.
"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from hydrobridge.errors import IncompleteInput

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
            return _HeaderParser(stream, path.stat().st_size).layout()
        except (EOFError, LookupError) as error:
            raise IncompleteInput(
                path, "the NetCDF header is cut short or damaged", _WAIT
            ) from error


def require_complete(path: Path, layout: dict[str, Extent]) -> None:
    """Refuse a NetCDF3 file that is truncated, or is in the middle of gaining a record."""
    expected, found = (
        max((extent.end for extent in layout.values()), default=0),
        path.stat().st_size,
    )
    records = max((extent.pieces for extent in layout.values() if extent.stride), default=0)
    if found < expected:
        raise IncompleteInput(
            path,
            f"the file is truncated or still being written: its header promises {expected} "
            f"bytes, but it has {found}",
            _WAIT,
        )
    if records:
        with path.open("rb") as stream:
            stream.seek(_padded(expected))
            # Some writers pad with zeros; anything else is a record not yet counted.
            if stream.read(1 << 16).strip(b"\0"):
                raise IncompleteInput(
                    path,
                    f"the file is still being written, or its writer was stopped: data follows "
                    f"the {records} records that its header counts",
                    _WAIT,
                )


def _padded(size: int) -> int:
    return size + -size % 4


class _HeaderParser:
    def __init__(self, stream: BinaryIO, file_size: int) -> None:
        self._stream = stream
        self._file_size = file_size
        version = self._bytes(4)[3]
        self._count_bytes = 8 if version == 5 else 4
        self._offset_bytes = 4 if version == 1 else 8

    def layout(self) -> dict[str, Extent]:
        records = self._count()
        lengths = []
        for _ in self._list():
            self._name()
            lengths.append(self._count())
        self._skip_attributes()
        variables = [self._variable(lengths) for _ in self._list()]
        sizes = [size for _, _, size, in_records in variables if in_records]
        # A lone record variable is the one case that the format does not pad.
        stride = sizes[0] if len(sizes) == 1 else sum(map(_padded, sizes))
        return {
            name: Extent(offset, size, records, stride) if in_records else Extent(offset, size)
            for name, offset, size, in_records in variables
        }

    def _variable(self, lengths: list[int]) -> tuple[str, int, int, bool]:
        name = self._name()
        if (rank := self._count()) > _MOST_DIMENSIONS:
            raise IndexError(rank)
        shape = [lengths[self._count()] for _ in range(rank)]
        self._skip_attributes()
        item_size = _TYPE_BYTES[self._integer(4)]
        self._count()  # the stored size overflows at 4 GiB, so it is computed instead
        in_records = shape[:1] == [0]
        size = item_size * math.prod(shape[in_records:])
        return name, self._integer(self._offset_bytes), size, in_records

    def _skip_attributes(self) -> None:
        for _ in self._list():
            self._name()
            item_size = _TYPE_BYTES[self._integer(4)]
            self._bytes(_padded(item_size * self._count()))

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
        if self._stream.tell() + size > self._file_size:
            raise EOFError
        return self._stream.read(size)
