"""Lazy reads of chosen cells, in blocks of time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize

from hydrobridge.arrays import Array, Floats, Indices
from hydrobridge.netcdf.decoding import decode, decoded_type
from hydrobridge.netcdf.header import Variable

# What one task may read. Peak memory is a small multiple of this for each thread.
BLOCK_BYTES = 16 * 2**20


def read_cells(
    variable: Variable,
    time_dim: str,
    cell_dims: Sequence[str] = (),
    cells: Indices | None = None,
    *,
    other_dims: Sequence[str] = (),
) -> da.Array:
    """Decoded values on (time, *other_dims, cell), whatever the order in the file.

    `cells` are flat indices over `cell_dims`; the default is all of them. Any dimension that is
    not named must have length one, and is dropped.
    """
    cell_shape = tuple(variable.sizes[dim] for dim in cell_dims)
    if cells is None:
        cells = np.arange(math.prod(cell_shape))
    reader = _CellReader.of(variable, time_dim, tuple(other_dims), tuple(cell_dims), cells)
    steps = variable.sizes[time_dim]
    per_block = reader.steps_per_block()
    blocks = [slice(first, min(first + per_block, steps)) for first in range(0, steps, per_block)]
    trailing = (*(variable.sizes[dim] for dim in other_dims), len(cells))
    identity = (str(variable.path), variable.file_version, variable.name, reader.dims, cells)
    return from_blocks(reader, blocks, trailing, decoded_type(variable.dtype), identity)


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
    meta = np.empty((0,) * len(chunks), dtype)
    return da.Array(tasks, name, chunks, meta=meta)


@dataclass(frozen=True, eq=False)
class _CellReader:
    """Reads the smallest window that holds the cells, and keeps only those."""

    variable: Variable
    dims: tuple[str, ...]
    window: dict[str, slice]
    cells_in_window: Indices

    @classmethod
    def of(
        cls,
        variable: Variable,
        time_dim: str,
        other_dims: tuple[str, ...],
        cell_dims: tuple[str, ...],
        cells: Indices,
    ) -> "_CellReader":
        dims = (time_dim, *other_dims, *cell_dims)
        if unnamed := [
            dim for dim, size in variable.sizes.items() if dim not in dims and size != 1
        ]:
            raise ValueError(f"{variable.name} also varies along {unnamed}")
        if not cell_dims:
            return cls(variable, dims, {}, cells)
        positions = np.unravel_index(cells, [variable.sizes[dim] for dim in cell_dims])
        spans = [
            slice(int(at.min()), int(at.max()) + 1) if at.size else slice(0, 1) for at in positions
        ]
        cells_in_window = np.ravel_multi_index(
            tuple(at - span.start for at, span in zip(positions, spans, strict=True)),
            [span.stop - span.start for span in spans],
        )
        return cls(variable, dims, dict(zip(cell_dims, spans, strict=True)), cells_in_window)

    def steps_per_block(self) -> int:
        time_dim, variable = self.dims[0], self.variable
        sizes = variable.sizes | {dim: span.stop - span.start for dim, span in self.window.items()}
        values_per_step = math.prod(size for dim, size in sizes.items() if dim != time_dim)
        steps = max(
            1, BLOCK_BYTES // max(1, values_per_step * decoded_type(variable.dtype).itemsize)
        )
        # Whole chunks where that is affordable, since a split chunk is inflated for each part.
        chunk = variable.chunks[variable.dims.index(time_dim)] if variable.chunks else 1
        return max(chunk, steps - steps % chunk) if chunk <= 4 * steps else steps

    def __call__(self, steps: slice) -> Floats:
        return decode(self._stored(steps), self.variable.attrs)

    def _stored(self, steps: slice) -> Array:
        spans = {dim: slice(None) for dim in self.dims} | self.window | {self.dims[0]: steps}
        with self.variable.opened() as variable:
            window = variable[tuple(spans.get(dim, 0) for dim in self.variable.dims)]
        file_order = [dim for dim in self.variable.dims if dim in spans]
        window = window.transpose([file_order.index(dim) for dim in self.dims])
        flat = window.reshape(*window.shape[: window.ndim - len(self.window)], -1)
        return np.asarray(flat.take(self.cells_in_window, axis=-1))
