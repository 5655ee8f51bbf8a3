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
from functools import cached_property
from typing import Any

import numpy as np

from hydrobridge.arrays import Array, Indices
from hydrobridge.errors import Refusal
from hydrobridge.netcdf.decoding import default_fill
from hydrobridge.netcdf.pinned import PinnedFile
from hydrobridge.netcdf.raw_file import RawFile
from hydrobridge.netcdf.selection import Selection
from hydrobridge.netcdf.storage import UNWRITTEN, Storage, storage_of

_PAGE_BYTES = 4096
_TOGETHER_BYTES = 2**19
# Threads that each make thousands of tiny reads spend their time handing over the interpreter.
_TINY_READS = threading.Lock()


@dataclass(frozen=True, eq=False)
class _Column:
    """The tiles that follow each other in time at one place, and what is wanted of each step."""

    # Its flat index among the tiles of one time.
    number: int
    # Flat indices in one step of a tile, and in one step of the result.
    sources: Indices
    destinations: Indices | slice
    item: int

    @cached_property
    def runs(self) -> tuple[list[tuple[int, int]], Indices]:
        """Sizes and starts of reads that cover the sources, and each source's place in those."""
        starts, lengths, positions = _runs(self.sources, _PAGE_BYTES // self.item)
        sizes, starts = ((each * self.item).tolist() for each in (lengths, starts))
        return list(zip(sizes, starts, strict=True)), positions


def direct_reader(selection: Selection) -> "DirectReader | None":
    variable = selection.variable
    if (
        not variable.is_numeric
        or variable.dims[:1] != (selection.time_dim,)
        or not selection.cells.size
    ):
        return None
    storage = storage_of(variable)
    return DirectReader(variable.file, storage, Picker(selection, storage)) if storage else None


@dataclass(frozen=True, eq=False)
class DirectReader:
    file: PinnedFile
    storage: Storage
    picker: "Picker"

    @property
    def values_per_step(self) -> int:
        return self.picker.values_per_step

    def __call__(self, steps: slice) -> Array:
        values = self.picker.empty(steps.stop - steps.start)
        try:
            with RawFile.opened(self.file.unchanged()) as file:
                self.picker.fill(values, file, self.storage, steps)
        except Damage:
            raise self.picker.refusal(self.file) from None
        # A file that was rewritten in place would have given a mixture.
        self.file.unchanged()
        return values


class Damage(Exception):
    """Bytes that cannot be the values."""


class Picker:
    """Takes a selection's values from any file that has the same tiles."""

    def __init__(self, selection: Selection, storage: Storage) -> None:
        variable = selection.variable
        self._name, self._step_shape = variable.name, selection.step_shape
        self._dtype, self._is_shuffled = storage.dtype, storage.is_shuffled
        self._steps_per_tile = storage.tile_shape[0]
        self._tile_step_values = math.prod(storage.tile_shape[1:])
        self._tile_bytes = math.prod(storage.tile_shape) * storage.dtype.itemsize
        self._fill = variable.attrs.get("_FillValue", default_fill(variable.dtype))
        self._columns = list(_columns(selection, storage))
        self.values_per_step = math.prod(self._step_shape)
        # Inflating is the work that threads can share, so it decides the size of a task.
        self.bytes_inflated_per_step = (
            0
            if storage.sizes is None
            else len(self._columns) * self._tile_step_values * storage.dtype.itemsize
        )

    def empty(self, steps: int) -> Array:
        return np.empty((steps, *self._step_shape), self._dtype.newbyteorder("="))

    def fill(self, values: Array, file: RawFile, storage: Storage, steps: slice) -> None:
        rows, offsets = values.reshape(len(values), -1), _by_column(storage.offsets)
        for column in self._columns:
            if storage.sizes is None:
                self._read_stored(column, offsets[column.number], steps, file, rows)
            else:
                places = offsets[column.number], _by_column(storage.sizes)[column.number]
                self._read_deflated(column, *places, steps, file, rows)

    def refusal(self, file: PinnedFile) -> Refusal:
        file.unchanged()
        cause = f"the data of '{self._name}' is damaged"
        return Refusal(file.path, cause, "Copy or export the file again.")

    def _read_stored(
        self, column: _Column, offsets: Indices, steps: slice, file: RawFile, values: Array
    ) -> None:
        tiles, within = np.divmod(np.arange(steps.start, steps.stop), self._steps_per_tile)
        (runs, positions), item = column.runs, self._dtype.itemsize
        bases, size = (
            offsets[tiles] + within * self._tile_step_values * item,
            sum(n for n, _ in runs),
        )
        is_sparse = len(runs) > 1 and size < 4 * _PAGE_BYTES * len(runs)
        is_written = offsets[tiles] != UNWRITTEN
        for row in np.flatnonzero(~is_written):
            values[row, column.destinations] = self._fill
        rows = np.flatnonzero(is_written)
        with _TINY_READS if is_sparse else nullcontext():
            fetched = file.read_runs(bases[rows].tolist(), runs)
            for row, data in zip(rows, fetched, strict=True):
                values[row, column.destinations] = _checked(data, size).view(self._dtype)[positions]

    def _read_deflated(
        self,
        column: _Column,
        offsets: Indices,
        sizes: Indices,
        steps: slice,
        file: RawFile,
        values: Array,
    ) -> None:
        length = self._steps_per_tile
        tiles = range(steps.start // length, -(-steps.stop // length))
        # Small tiles are picked from together, or the calls would take longer than the work.
        count = max(_TOGETHER_BYTES // self._tile_bytes, 1)
        for some in (tiles[at : at + count] for at in range(0, len(tiles), count)):
            inflated = [self._inflated(file, int(sizes[at]), int(offsets[at])) for at in some]
            first, stop = max(steps.start, some.start * length), min(steps.stop, some.stop * length)
            own = slice(first - some.start * length, stop - some.start * length)
            together = np.concatenate(inflated, axis=1) if inflated[1:] else inflated[0]
            self._pick(together[:, own], column, values[first - steps.start : stop - steps.start])

    def _inflated(self, file: RawFile, size: int, offset: int) -> Array:
        """On (plane, step, value). Only a shuffled tile has a plane for each byte of a value."""
        import deflate

        if offset == UNWRITTEN:
            fills = np.full(
                (1, self._steps_per_tile, self._tile_step_values, 1), self._fill, self._dtype
            )
            return (
                np.moveaxis(fills[0].view(np.uint8), -1, 0) if self._is_shuffled else fills[..., 0]
            )
        try:
            inflated = deflate.zlib_decompress(file.read_at(size, offset), self._tile_bytes)
        except deflate.DeflateError:
            raise Damage from None
        tile = _checked(inflated, self._tile_bytes)
        planes = tile if self._is_shuffled else tile.view(self._dtype)
        return planes.reshape(-1, self._steps_per_tile, self._tile_step_values)

    def _pick(self, planes: Array, column: _Column, rows: Array) -> None:
        sources = column.sources
        if 4 * len(sources) < planes.shape[2]:
            rows[:, column.destinations] = self._whole(planes.take(sources, axis=2))
        elif len(sources) == rows.shape[1] and self._dtype.isnative:
            # Any other mode would fill a buffer first.
            self._whole(planes).take(sources, axis=1, out=rows, mode="wrap")
        else:
            rows[:, column.destinations] = self._whole(planes).take(sources, axis=1)

    def _whole(self, planes: Array) -> Array:
        return _joined(planes, self._dtype) if self._is_shuffled else planes[0]


def _joined(planes: Array, dtype: np.dtype[Any]) -> Array:
    """From shuffled bytes: the first of all values, then the second, and so on."""
    while len(planes) > 1:
        # Arithmetic on whole rows is quicker than placing single bytes.
        pairs = planes[1::2].astype(f"<u{2 * planes.itemsize}", order="C")
        pairs <<= 8 * planes.itemsize
        pairs |= planes[::2]
        planes = pairs
    return planes[0].view(dtype)


def _checked(data: bytes | bytearray, size: int) -> Array:
    if len(data) != size:
        raise Damage
    return np.frombuffer(data, np.uint8)


def _by_column(tiles: Indices) -> Indices:
    return tiles.reshape(len(tiles), -1).T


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
    order = np.argsort(tiles, kind="stable")
    sources = order[:0]
    for own in np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1):
        tile = tiles[own[0]]
        is_unbroken = own[-1] - own[0] + 1 == len(own)
        destinations = slice(int(own[0]), int(own[-1]) + 1) if is_unbroken else own
        # Members mostly want the same of each tile, and a cluster is sent that only once.
        sources = sources if np.array_equal(sources, within[own]) else within[own]
        yield _Column(int(tile), sources, destinations, storage.dtype.itemsize)


def _runs(sources: Indices, largest_gap: int) -> tuple[Indices, Indices, Indices]:
    """Starts and lengths of reads that cover the sources, and each source's place in those."""
    ordered = np.sort(sources, kind="stable")
    breaks = np.flatnonzero(np.diff(ordered) > largest_gap)
    starts, lasts = ordered[np.append(0, breaks + 1)], ordered[np.append(breaks, -1)]
    lengths = lasts - starts + 1
    run = np.searchsorted(starts, sources, side="right") - 1
    return starts, lengths, sources + (np.cumsum(lengths) - lengths - starts)[run]
