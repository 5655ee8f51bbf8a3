"""Fast writes to a deflated table: libdeflate on several threads, outside the library's lock."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hydrobridge.arrays import Array
from hydrobridge.netcdf.lock import locked

_THREADS = 4


@dataclass(frozen=True)
class DeflatedRows:
    """A shuffled and deflated variable of a NetCDF4 file, in chunks of whole rows."""

    path: Path
    name: str
    rows_in_chunk: int
    level: int

    def append(self, first: int, rows: Array) -> None:
        """`rows` must have the variable's own type."""
        import h5py  # netCDF4 cannot store a chunk that is already compressed

        size, stop = self.rows_in_chunk, first + len(rows)
        starts = range(first + -first % size, stop - size + 1, size)
        with ThreadPoolExecutor(_THREADS) as pool:
            chunks = list(pool.map(self._deflated, (rows[at - first :][:size] for at in starts)))
        rest = [(first, starts[0]), (starts[-1] + size, stop)] if starts else [(first, stop)]
        try:
            with locked(), h5py.File(self.path, "r+", locking=False) as file:
                table = file[self.name]
                table.resize(stop, axis=0)
                for at, chunk in zip(starts, chunks, strict=True):
                    table.id.write_direct_chunk((at, 0), chunk)
                for low, high in rest:
                    table[low:high] = rows[low - first : high - first]
        except (OSError, RuntimeError) as error:
            raise OSError(f"{self.path.name} could not be written; is the disk full?") from error

    def _deflated(self, rows: Array) -> bytes:
        import deflate

        # Shuffled: the first bytes of all values, then the second bytes, and so on.
        planes = np.ascontiguousarray(rows).view(np.uint8).reshape(-1, rows.itemsize).T
        return bytes(deflate.zlib_compress(planes.tobytes(), self.level))
