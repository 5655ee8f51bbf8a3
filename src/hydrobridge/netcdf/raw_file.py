"""Reads at byte offsets. Not a memory map, whose pages would count as this process's memory."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from io import FileIO
from pathlib import Path

# A small read from the system's cache takes a microsecond or two, and from any disk much longer.
_FROM_DISK_SECONDS = 15e-6
_MANY_RUNS = 8


class RawFile:
    def __init__(self, stream: FileIO) -> None:
        self._stream = stream
        self.read_at: Callable[[int, int], bytes] = (
            partial(os.pread, stream.fileno()) if hasattr(os, "pread") else self._seek_and_read
        )

    @classmethod
    @contextmanager
    def opened(cls, path: Path) -> Iterator["RawFile"]:
        with path.open("rb", buffering=0) as stream:
            if hasattr(os, "posix_fadvise"):
                # Reading ahead would fetch the whole file after all.
                os.posix_fadvise(stream.fileno(), 0, 0, os.POSIX_FADV_RANDOM)
            yield cls(stream)

    def read_runs(self, bases: Sequence[int], runs: Sequence[tuple[int, int]]) -> Iterator[bytes]:
        """For each base, the bytes of all runs, each given as a size and a start from the base."""
        read_at, may_announce = self.read_at, len(runs) >= _MANY_RUNS
        for at, base in enumerate(bases, 1):
            started = time.perf_counter()
            data = b"".join([read_at(size, base + start) for size, start in runs])
            if may_announce and time.perf_counter() - started > _FROM_DISK_SECONDS * len(runs):
                self._announce(bases[at:], runs)
                may_announce = False
            yield data

    def _announce(self, bases: Sequence[int], runs: Sequence[tuple[int, int]]) -> None:
        """A disk that knows of many reads serves them side by side."""
        if hasattr(os, "posix_fadvise"):
            for base in bases:
                for size, start in runs:
                    os.posix_fadvise(
                        self._stream.fileno(), base + start, size, os.POSIX_FADV_WILLNEED
                    )

    def _seek_and_read(self, size: int, offset: int) -> bytes:
        self._stream.seek(offset)
        return self._stream.read(size)
