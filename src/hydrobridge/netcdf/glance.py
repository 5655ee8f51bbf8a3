"""A quick look at one file after another."""

import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO, FileIO

from hydrobridge.netcdf.classic import SIGNATURES, ClassicHeader, why_incomplete
from hydrobridge.netcdf.outline.hdf5 import SIGNATURE, Hdf5Outliner
from hydrobridge.netcdf.outline.hdf5_indexes import chunks_at
from hydrobridge.netcdf.outline.model import Outline, Part, Unfamiliar
from hydrobridge.netcdf.pinned import stamp_of
from hydrobridge.netcdf.raw_file import RawFile

# What a fault in a file raises, at any step of reading its bytes.
FAULTS = (Unfamiliar, struct.error, ArithmeticError, LookupError, ValueError, EOFError, OSError)
_HEAD_BYTES, _PIECE_BYTES = 2**15, 2**22


class Glance:
    def __init__(self, stream: FileIO, head_bytes: int) -> None:
        self._stream, self.raw = stream, RawFile(stream)
        self.first_stamp = self.stamp()
        self.size, self.head = self.first_stamp[0], self.raw.read_at(head_bytes, 0)

    @classmethod
    @contextmanager
    def at(cls, path: str | os.PathLike[str], head_bytes: int = _HEAD_BYTES) -> Iterator["Glance"]:
        with FileIO(path) as stream:
            yield cls(stream, head_bytes)

    def stamp(self) -> tuple[int, int]:
        return stamp_of(os.fstat(self._stream.fileno()))

    def fetch(self, size: int, address: int) -> bytes:
        if address < 0 or size < 0 or address + size > self.size:
            raise Unfamiliar
        if address + size <= len(self.head):
            return self.head[address : address + size]
        return self.raw.read_at(size, address)

    def stored(self, part: Part) -> Iterator[tuple[tuple[int, ...], bytes]]:
        """The pieces of a variable that has no records, each with what places it."""
        if part.rank:
            for address, size, *place in chunks_at(self.fetch, part.address, part.rank):
                yield tuple(place), self.fetch(size, address)
        elif part.address >= 0:
            for at in range(0, part.size, _PIECE_BYTES):
                yield (), self.fetch(min(part.size - at, _PIECE_BYTES), part.address + at)


class Outliner:
    """Remembers the last file's header, which the next one often repeats."""

    def __init__(self) -> None:
        self._hdf5 = Hdf5Outliner()
        self._last: tuple[bytes, ClassicHeader] | None = None

    def outline(self, file: Glance) -> Outline:
        if file.head.startswith(SIGNATURE):
            return self._hdf5.outline(file.fetch, file.size)
        if not file.head.startswith(SIGNATURES):
            raise Unfamiliar
        if not (self._last and file.head.startswith(self._last[0])):
            header = ClassicHeader(BytesIO(file.head), len(file.head))
            self._last = file.head[: header.length], header
        if why_incomplete(self._last[1].layout, file.raw, file.size):
            raise Unfamiliar
        return self._last[1].outline
