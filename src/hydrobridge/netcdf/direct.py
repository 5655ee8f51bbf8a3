"""Fast reads, straight from the file's bytes and outside the netCDF library's lock.

Uncompressed values are fetched at their byte offsets, so a few points in a large map cost a few
pages. Deflated chunks are fetched whole and inflated by libdeflate. Layouts that are not
recognised here go to `PlainReader`, which gives the same bits.
"""

import math
import threading
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np

from hydrobridge.arrays import Array, Indices
from hydrobridge.errors import Refusal
from hydrobridge.netcdf.decoding import default_fill
from hydrobridge.netcdf.raw_file import RawFile
from hydrobridge.netcdf.selection import Selection
from hydrobridge.netcdf.storage import UNWRITTEN, Storage, storage_of

_PAGE_BYTES = 4096
# Threads that each make thousands of tiny reads spend their time handing over the interpreter.
_TINY_READS = threading.Lock()


@dataclass(frozen=True, eq=False)
class _Column:
    """The tiles that follow each other in time at one place, and what is wanted of each step."""

    offsets: Indices
    sizes: Indices | None
    # Flat indices in one step of a tile, and in one step of the result.
    sources: Indices
    destinations: Indices | slice


def direct_reader(selection: Selection) -> "DirectReader | None":
    variable = selection.variable
    if (
        not variable.is_numeric
        or variable.dims[:1] != (selection.time_dim,)
        or not selection.cells.size
    ):
        return None
    storage = storage_of(variable)
    return DirectReader(selection, storage) if storage else None


class DirectReader:
    def __init__(self, selection: Selection, storage: Storage) -> None:
        variable = selection.variable
        self._file, self._name, self._step_shape = (
            variable.file,
            variable.name,
            selection.step_shape,
        )
        self._dtype, self._is_shuffled = storage.dtype, storage.is_shuffled
        self._steps_per_tile, self._tile_step_values = (
            storage.tile_shape[0],
            math.prod(storage.tile_shape[1:]),
        )
        self._fill = variable.attrs.get("_FillValue", default_fill(variable.dtype))
        self._columns = list(_columns(selection, storage))
        self.values_per_step = math.prod(self._step_shape)
        # Inflating is the work that threads can share, so it decides the size of a task.
        self.bytes_inflated_per_step = (
            0
            if storage.sizes is None
            else len(self._columns) * self._tile_step_values * storage.dtype.itemsize
        )

    def __call__(self, steps: slice) -> Array:
        values = np.empty(
            (steps.stop - steps.start, self.values_per_step), self._dtype.newbyteorder("=")
        )
        with RawFile.opened(self._file.unchanged()) as file:
            for column in self._columns:
                (self._read_stored if column.sizes is None else self._read_deflated)(
                    column, steps, file, values
                )
        # A file that was rewritten in place would have given a mixture.
        self._file.unchanged()
        return values.reshape(len(values), *self._step_shape)

    def _read_stored(self, column: _Column, steps: slice, file: RawFile, values: Array) -> None:
        item = self._dtype.itemsize
        tiles, within = np.divmod(np.arange(steps.start, steps.stop), self._steps_per_tile)
        starts, lengths, positions = _runs(column.sources, _PAGE_BYTES // item)
        runs = list(zip((lengths * item).tolist(), (starts * item).tolist(), strict=True))
        bases = column.offsets[tiles] + within * self._tile_step_values * item
        is_sparse = len(runs) > 1 and lengths.mean() * item < 4 * _PAGE_BYTES
        is_written = column.offsets[tiles] != UNWRITTEN
        for row in np.flatnonzero(~is_written):
            values[row, column.destinations] = self._fill
        rows, size = np.flatnonzero(is_written), int(lengths.sum()) * item
        with _TINY_READS if is_sparse else nullcontext():
            fetched = file.read_runs(bases[rows].tolist(), runs)
            for row, data in zip(rows, fetched, strict=True):
                values[row, column.destinations] = self._checked(data, size).view(self._dtype)[
                    positions
                ]

    def _read_deflated(self, column: _Column, steps: slice, file: RawFile, values: Array) -> None:
        assert column.sizes is not None
        length = self._steps_per_tile
        for tile in range(steps.start // length, -(-steps.stop // length)):
            first, stop = max(steps.start, tile * length), min(steps.stop, (tile + 1) * length)
            rows = values[first - steps.start : stop - steps.start]
            if column.offsets[tile] == UNWRITTEN:
                rows[:, column.destinations] = self._fill
            else:
                inflated = self._inflated(
                    file.read_at(int(column.sizes[tile]), int(column.offsets[tile]))
                )
                rows[:, column.destinations] = self._picked(
                    inflated, slice(first - tile * length, stop - tile * length), column.sources
                )

    def _inflated(self, deflated: bytes) -> Array:
        import deflate

        size = self._steps_per_tile * self._tile_step_values * self._dtype.itemsize
        try:
            return self._checked(deflate.zlib_decompress(deflated, size), size)
        except deflate.DeflateError:
            raise self._damage() from None

    def _picked(self, tile: Array, steps: slice, sources: Indices) -> Array:
        if not self._is_shuffled:
            return (
                tile.view(self._dtype)
                .reshape(self._steps_per_tile, -1)[steps]
                .take(sources, axis=1)
            )
        # Shuffled: the first bytes of all values, then the second bytes, and so on.
        planes = tile.reshape(self._dtype.itemsize, self._steps_per_tile, -1)[:, steps]
        is_sparse = 4 * len(sources) < planes.shape[2]
        planes = planes.take(sources, axis=2) if is_sparse else planes
        joined = np.empty((*planes.shape[1:], len(planes)), np.uint8)
        for at, plane in enumerate(planes):
            joined[..., at] = plane
        picked = joined.view(self._dtype)[..., 0]
        return picked if is_sparse else picked.take(sources, axis=1)

    def _checked(self, data: bytes | bytearray, size: int) -> Array:
        if len(data) != size:
            raise self._damage()
        return np.frombuffer(data, np.uint8)

    def _damage(self) -> Refusal:
        self._file.unchanged()
        return Refusal(
            self._file.path,
            f"the data of '{self._name}' is damaged",
            "Copy or export the file again.",
        )


def _columns(selection: Selection, storage: Storage) -> Iterator[_Column]:
    variable, shape = selection.variable, selection.step_shape
    positions: dict[str, Any] = {
        **selection.at,
        **selection.cell_positions(),
        **dict(zip(selection.other_dims, np.indices(shape, sparse=True), strict=False)),
    }
    tiles = within = np.zeros(shape, dtype=np.int64)
    for dim, size, count in zip(
        variable.dims[1:], storage.tile_shape[1:], storage.offsets.shape[1:], strict=True
    ):
        tile, rest = np.divmod(positions.get(dim, 0), size)
        tiles, within = tiles * count + tile, within * size + rest
    tiles, within = tiles.ravel(), within.ravel()
    offsets = storage.offsets.reshape(len(storage.offsets), -1)
    sizes = None if storage.sizes is None else storage.sizes.reshape(offsets.shape)
    order = np.argsort(tiles, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1):
        tile = tiles[own[0]]
        is_unbroken = own[-1] - own[0] + 1 == len(own)
        destinations = slice(int(own[0]), int(own[-1]) + 1) if is_unbroken else own
        yield _Column(
            offsets[:, tile], None if sizes is None else sizes[:, tile], within[own], destinations
        )


def _runs(sources: Indices, largest_gap: int) -> tuple[Indices, Indices, Indices]:
    """Starts and lengths of reads that cover the sources, and each source's place in those."""
    ordered = np.sort(sources, kind="stable")
    breaks = np.flatnonzero(np.diff(ordered) > largest_gap)
    starts, lasts = ordered[np.append(0, breaks + 1)], ordered[np.append(breaks, -1)]
    lengths = lasts - starts + 1
    run = np.searchsorted(starts, sources, side="right") - 1
    return starts, lengths, sources + (np.cumsum(lengths) - lengths - starts)[run]
