"""Lazy reads of chosen cells, in blocks of time."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import dask.array as da
import dask.local
import numpy as np
from dask.base import tokenize

from hydrobridge.arrays import Array, Floats, Indices
from hydrobridge.netcdf.decoding import decode, decoded_type
from hydrobridge.netcdf.direct import direct_reader
from hydrobridge.netcdf.header import DerivedVariable, Variable
from hydrobridge.netcdf.selection import PlainReader, Selection, StoredReader

# What one task may read. Peak memory is a small multiple of this for each thread.
BLOCK_BYTES = 4 * 2**20
# A block may be this many times larger to keep chunks whole: a split one is inflated twice.
_FOR_WHOLE_CHUNKS = 24
# A task may inflate this many blocks' worth, of which it keeps only its cells.
_INFLATED_BLOCKS = 32


def read_cells(
    variable: Variable,
    time_dim: str | None,
    cell_dims: Sequence[str] = (),
    cells: Indices | None = None,
    *,
    other_dims: Sequence[str] = (),
    at: Mapping[str, int] | None = None,
) -> da.Array:
    """Decoded values on (time, *other_dims, cell), whatever the order in the file.

    `cells` are flat indices over `cell_dims`; the default is all of them. Any other dimension
    is dropped: it is held `at` a position, or has length one. Without `time_dim` there is one time.
    """
    if isinstance(variable, DerivedVariable):
        inputs = (
            read_cells(each, time_dim, cell_dims, cells, other_dims=other_dims, at=at)
            for each in variable.inputs
        )
        return da.asarray(variable.combine(*inputs))
    if cells is None:
        cells = np.arange(math.prod(variable.sizes[dim] for dim in cell_dims))
    selection = Selection(variable, time_dim, tuple(other_dims), tuple(cell_dims), cells, at or {})
    direct, dtype = direct_reader(selection), decoded_type(variable.dtype)
    reader: StoredReader = direct or PlainReader(selection)
    held = max(reader.values_per_step * dtype.itemsize, 1)
    work = max(held, direct.bytes_inflated_per_step // _INFLATED_BLOCKS if direct else 0)
    length = _block_length(max(BLOCK_BYTES // work, 1), selection.steps_per_chunk, held)
    steps = 1 if time_dim is None else variable.sizes[time_dim]
    blocks = [slice(first, min(first + length, steps)) for first in range(0, steps, length)]
    identity = (
        repr(variable.file),
        variable.name,
        repr(variable.attrs),
        time_dim,
        selection.dims,
        cells,
        at,
    )
    return from_blocks(
        _Decoding(reader, variable.attrs), blocks, selection.step_shape, dtype, identity
    )


def computed(values: da.Array) -> Array:
    """A small result, in this thread, one block after another."""
    return np.asarray(values.compute(scheduler=dask.local.get_sync))


def _block_length(steps: int, steps_per_chunk: int, bytes_per_step: int) -> int:
    if steps >= steps_per_chunk:
        return steps - steps % steps_per_chunk
    most = max(_FOR_WHOLE_CHUNKS * BLOCK_BYTES // bytes_per_step, 1)
    return math.ceil(steps_per_chunk / math.ceil(steps_per_chunk / most))


@dataclass(frozen=True, eq=False)
class _Decoding:
    reader: StoredReader
    attrs: Any

    def __call__(self, steps: slice) -> Floats:
        return decode(self.reader(steps), self.attrs)


def from_blocks(
    reader: Callable[[slice], Floats],
    blocks: Sequence[slice],
    trailing: tuple[int, ...],
    dtype: np.dtype[Any],
    identity: object,
) -> da.Array:
    """A dask array on (time, *trailing). Reads with the same `identity` are done only once."""
    name = "read-" + tokenize(identity, blocks[0].stop)
    tasks = {
        (name, number, *[0] * len(trailing)): (reader, block) for number, block in enumerate(blocks)
    }
    chunks = (tuple(block.stop - block.start for block in blocks), *((size,) for size in trailing))
    return da.Array(tasks, name, chunks, meta=np.empty((0,) * len(chunks), dtype))
