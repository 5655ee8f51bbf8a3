"""Where in its file a variable's bytes lie."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import floordiv
from typing import Any

import numpy as np

from hydrobridge.arrays import Indices
from hydrobridge.netcdf.header import Variable
from hydrobridge.netcdf.library import in_h5py
from hydrobridge.netcdf.lock import locked

UNWRITTEN = -1
_SHUFFLE, _DEFLATE = 2, 1


@dataclass(frozen=True, eq=False)
class Storage:
    """A variable as a grid of equal tiles: HDF5's chunks, or else one tile for each time."""

    dtype: np.dtype[Any]
    tile_shape: tuple[int, ...]
    # On the grid of tiles. Sizes are only given for deflated ones.
    offsets: Indices
    sizes: Indices | None = None
    is_shuffled: bool = False

    def of_one_time(self) -> "Storage":
        """As if the variable had a first dimension of length one."""
        sizes = None if self.sizes is None else self.sizes[None]
        shape = (1, *self.tile_shape)
        return Storage(self.dtype, shape, self.offsets[None], sizes, self.is_shuffled)

    def with_chunks(self, chunks: Sequence[tuple[int, ...]]) -> "Storage | None":
        """Each is an address, a size, a mask of skipped filters, and where it begins."""
        offsets, sizes = np.full((2, *self.offsets.shape), UNWRITTEN, dtype=np.int64)
        for address, size, skipped, *start in chunks:
            if skipped:
                return None
            tile = tuple(map(floordiv, start, self.tile_shape))
            offsets[tile], sizes[tile] = address, size
        own = None if self.sizes is None else sizes
        return Storage(self.dtype, self.tile_shape, offsets, own, self.is_shuffled)

    def moved(self, distance: int) -> "Storage":
        return Storage(self.dtype, self.tile_shape, self.offsets + distance)


def storage_of(variable: Variable) -> Storage | None:
    """None for a layout or compression that only the library can read."""
    if extent := variable.extent:
        return _by_steps(variable, variable.dtype.newbyteorder(">"), extent.offset, extent.stride)
    return _hdf5_storage(variable) if variable.file_format.startswith("NETCDF4") else None


def _by_steps(variable: Variable, dtype: np.dtype[Any], offset: int, stride: int | None) -> Storage:
    steps, *rest = variable.shape or (1,)
    offsets = offset + (stride or dtype.itemsize * math.prod(rest)) * np.arange(
        steps, dtype=np.int64
    )
    return Storage(dtype, (1, *rest), offsets.reshape(-1, *[1] * len(rest)))


def _hdf5_storage(variable: Variable) -> Storage | None:
    import h5py

    with locked(), h5py.File(variable.file.unchanged(), "r", locking=False) as file:
        stored = in_h5py(file, variable.stored_name)
        # A variable can be shorter than its unlimited dimension.
        if not isinstance(stored, h5py.Dataset) or stored.shape != variable.shape:
            return None
        if stored.chunks is None:
            offset = stored.id.get_offset()
            return None if offset is None else _by_steps(variable, stored.dtype, offset, None)
        properties = stored.id.get_create_plist()
        filters = [properties.get_filter(at)[0] for at in range(properties.get_nfilters())]
        if filters not in ([], [_DEFLATE], [_SHUFFLE, _DEFLATE]):
            return None
        chunks: list[tuple[int, ...]] = []
        stored.id.chunk_iter(
            lambda chunk: chunks.append(
                (chunk.byte_offset, chunk.size, chunk.filter_mask, *chunk.chunk_offset)
            )
        )
        dtype, tile_shape = stored.dtype, stored.chunks
    unwritten = np.full(-(-np.array(variable.shape) // tile_shape), UNWRITTEN, dtype=np.int64)
    empty = Storage(
        dtype, tile_shape, unwritten, unwritten if filters else None, _SHUFFLE in filters
    )
    return empty.with_chunks(chunks)
