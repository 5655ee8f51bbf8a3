"""Lazy reads of chosen cells, in blocks of time."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

import dask.array as da
import dask.local
import numpy as np
from dask.base import tokenize

from hydrobridge.arrays import Array, Floats, Indices
from hydrobridge.netcdf.decoding import decode, decoded_type
from hydrobridge.netcdf.direct import Picker, direct_reader
from hydrobridge.netcdf.header import DerivedVariable, Variable
from hydrobridge.netcdf.selection import PlainReader, Selection, StoredReader
from hydrobridge.netcdf.stack import Batch, StackedVariable, StackReader

# What one task may read. Peak memory is a small multiple of this for each thread.
BLOCK_BYTES = 4 * 2**20
# A block may be this many times larger to keep chunks whole: a split one is inflated twice.
_FOR_WHOLE_CHUNKS = 24
# A task may inflate this many blocks' worth, of which it keeps only its cells.
_INFLATED_BLOCKS = 32
# In one task. A period that needs one of them reads them all.
_MOST_FILES = 100

Block = TypeVar("Block")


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
    if isinstance(variable, StackedVariable):
        return _read_stack(selection, variable)
    direct, dtype = direct_reader(selection), decoded_type(variable.dtype)
    reader: StoredReader = direct or PlainReader(selection)
    length = _block_length(selection, reader.values_per_step, direct.picker if direct else None)
    blocks = _spans(1 if time_dim is None else variable.sizes[time_dim], length)
    decoding = partial(_decoded, variable.attrs, reader)
    return from_blocks(decoding, blocks, selection.step_shape, dtype, _identity(selection))


def _read_stack(selection: Selection, variable: StackedVariable) -> da.Array:
    """Each task has only its own files, since it may be sent to another machine."""
    if selection.time_dim != variable.dims[0]:
        # One time alone is asked for, which one of the files has.
        own, at = variable.at_step(selection.at)
        cell_dims, others = selection.cell_dims, selection.other_dims
        return read_cells(
            own, selection.time_dim, cell_dims, selection.cells, other_dims=others, at=at
        )
    reader, stores = StackReader(selection, variable), variable.stores
    steps, dtype = variable.steps_per_file, decoded_type(variable.dtype)
    length = _block_length(selection, reader.values_per_step, reader.picker)
    batches = [
        Batch(stores.some(some), own)
        for some in _spans(len(stores), min(max(length // steps, 1), _MOST_FILES))
        for own in _spans(steps, length)
    ]
    identity = _identity(selection), repr(stores.files.names), stores.files.stamps, length
    lengths = [len(each.stores) * (each.steps.stop - each.steps.start) for each in batches]
    return _lazy(reader, batches, lengths, selection.step_shape, dtype, identity)


def _identity(selection: Selection) -> object:
    variable = selection.variable
    return (
        repr(variable.file),
        variable.name,
        repr(variable.attrs),
        selection.time_dim,
        selection.dims,
        selection.cells,
        selection.at,
    )


def computed(values: da.Array) -> Array:
    """A small result, in this thread, one block after another."""
    return np.asarray(values.compute(scheduler=dask.local.get_sync))


def _spans(count: int, length: int) -> list[slice]:
    return [slice(first, min(first + length, count)) for first in range(0, count, length)]


def _block_length(selection: Selection, values_per_step: int, picker: Picker | None) -> int:
    held = max(values_per_step * decoded_type(selection.variable.dtype).itemsize, 1)
    work = max(held, picker.bytes_inflated_per_step // _INFLATED_BLOCKS if picker else 0)
    steps, steps_per_chunk = max(BLOCK_BYTES // work, 1), selection.steps_per_chunk
    if steps >= steps_per_chunk:
        return steps - steps % steps_per_chunk
    most = max(_FOR_WHOLE_CHUNKS * BLOCK_BYTES // held, 1)
    return math.ceil(steps_per_chunk / math.ceil(steps_per_chunk / most))


def _decoded(attrs: Mapping[str, Any], reader: StoredReader, steps: slice) -> Floats:
    return decode(reader(steps), attrs)


def from_blocks(
    reader: Callable[[slice], Floats],
    blocks: Sequence[slice],
    trailing: tuple[int, ...],
    dtype: np.dtype[Any],
    identity: object,
) -> da.Array:
    """A dask array on (time, *trailing). Reads with the same `identity` are done only once."""
    lengths = [block.stop - block.start for block in blocks]
    return _lazy(reader, blocks, lengths, trailing, dtype, identity)


def _lazy(
    reader: Callable[[Block], Floats],
    blocks: Sequence[Block],
    lengths: Sequence[int],
    trailing: tuple[int, ...],
    dtype: np.dtype[Any],
    identity: object,
) -> da.Array:
    name = "read-" + tokenize(identity, lengths[0])
    tasks = {
        (name, number, *[0] * len(trailing)): (reader, block) for number, block in enumerate(blocks)
    }
    chunks = (tuple(lengths), *((size,) for size in trailing))
    return da.Array(tasks, name, chunks, meta=np.empty((0,) * len(chunks), dtype))
