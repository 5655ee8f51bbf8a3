"""Fast writes to a deflated table: libdeflate on several threads, outside the library's lock."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hydrobridge.arrays import Array
from hydrobridge.netcdf.header import Variable
from hydrobridge.netcdf.library import filling
from hydrobridge.netcdf.storage import UNWRITTEN, storage_of

_THREADS = 4
# Whatever the file declares: on shuffled floats, 5 takes twice as long to save 2%.
_LEVEL = 1


@dataclass
class DeflatedRows:
    """A shuffled and deflated variable of a NetCDF4 file, in chunks of whole rows."""

    path: Path
    name: str
    rows_in_chunk: int
    row_count: int
    # Those that do not yet fill a chunk.
    _waiting: Array | None = None

    def append(self, first: int, rows: Array) -> None:
        """`rows` must have the variable's own type, and follow those that it has."""
        size, stop = self.rows_in_chunk, first + len(rows)
        if self._waiting is not None:
            first, rows = first - len(self._waiting), np.concatenate([self._waiting, rows])
        starts = range(first, stop - size + 1, size)
        self._waiting = rows[len(starts) * size :].copy()
        with ThreadPoolExecutor(_THREADS) as pool:
            chunks = list(pool.map(self._deflated, (rows[at - first :][:size] for at in starts)))
        with filling(self.path, self.name) as table:
            table.resize(stop, axis=0)
            for at, chunk in zip(starts, chunks, strict=True):
                table.id.write_direct_chunk((at, 0), chunk)
            if stop == self.row_count:
                table[stop - len(self._waiting) :] = self._waiting

    def begin_with(self, other: Variable, rows: int) -> int:
        """Copy the whole chunks of another table's first rows as they are. Gives how many rows."""
        size, storage = self.rows_in_chunk, storage_of(other)
        if not (storage and storage.is_shuffled and storage.sizes is not None):
            return 0
        offsets, sizes = (each[: rows // size, 0] for each in (storage.offsets, storage.sizes))
        with other.file.unchanged().open("rb") as stream, filling(self.path, self.name) as table:
            if (storage.tile_shape, storage.dtype) != (table.chunks, table.dtype) or (
                offsets == UNWRITTEN
            ).any():
                return 0
            table.resize(len(offsets) * size, axis=0)
            for number, offset in enumerate(offsets.tolist()):
                stream.seek(offset)
                table.id.write_direct_chunk((number * size, 0), stream.read(sizes[number]))
        other.file.unchanged()
        return len(offsets) * size

    def _deflated(self, rows: Array) -> bytes:
        import deflate

        # Shuffled: the first bytes of all values, then the second bytes, and so on.
        planes = np.ascontiguousarray(rows).view(np.uint8).reshape(-1, rows.itemsize).T
        return bytes(deflate.zlib_compress(planes.tobytes(), _LEVEL))
