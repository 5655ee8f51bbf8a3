"""Where in its file a variable's bytes lie."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hydrobridge.arrays import Indices
from hydrobridge.netcdf.header import Variable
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


def storage_of(variable: Variable) -> Storage | None:
    """None for a layout or compression that only the library can read."""
    if extent := variable.extent:
        stride = extent.stride or extent.size // variable.shape[0]
        return _by_steps(variable, variable.dtype.newbyteorder(">"), extent.offset, stride)
    return _hdf5_storage(variable) if variable.file_format.startswith("NETCDF4") else None


def _by_steps(variable: Variable, dtype: np.dtype[Any], offset: int, stride: int) -> Storage:
    offsets = offset + stride * np.arange(variable.shape[0], dtype=np.int64)
    return Storage(
        dtype, (1, *variable.shape[1:]), offsets.reshape(-1, *[1] * (len(variable.shape) - 1))
    )


def _hdf5_storage(variable: Variable) -> Storage | None:
    import h5py

    with locked(), h5py.File(variable.file.unchanged(), "r", locking=False) as file:
        stored = file.get(variable.stored_name)
        # A variable can be shorter than its unlimited dimension.
        if not isinstance(stored, h5py.Dataset) or stored.shape != variable.shape:
            return None
        if stored.chunks is None:
            offset = stored.id.get_offset()
            return (
                None
                if offset is None
                else _by_steps(variable, stored.dtype, offset, stored.nbytes // stored.shape[0])
            )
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
    table = np.array(chunks, dtype=np.int64).reshape(-1, 3 + len(tile_shape))
    if table[:, 2].any():  # a filter was skipped for some chunk
        return None
    offsets, sizes = np.full(
        (2, *(-(-np.array(variable.shape) // tile_shape))), UNWRITTEN, dtype=np.int64
    )
    tiles = tuple((table[:, 3:] // tile_shape).T)
    offsets[tiles], sizes[tiles] = table[:, 0], table[:, 1]
    return Storage(dtype, tile_shape, offsets, sizes if filters else None, _SHUFFLE in filters)
