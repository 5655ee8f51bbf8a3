"""Which values of a variable are read, and the plain way to read them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from hydrobridge.arrays import Array, Indices
from hydrobridge.netcdf.header import Variable
from hydrobridge.netcdf.windows import read_window


@dataclass(frozen=True, eq=False)
class Selection:
    """For each time: all of `other_dims`, at `cells`, which are flat indices over `cell_dims`.

    Any other dimension is held `at` a position, or has length one. Without a `time_dim` there is
    one time.
    """

    variable: Variable
    time_dim: str | None
    other_dims: tuple[str, ...]
    cell_dims: tuple[str, ...]
    cells: Indices
    at: Mapping[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if unnamed := [
            dim
            for dim, size in self.variable.sizes.items()
            if dim not in (*self.dims, *self.at) and size != 1
        ]:
            raise ValueError(f"{self.variable.name} also varies along {unnamed}")

    @property
    def dims(self) -> tuple[str, ...]:
        named = (self.time_dim, *self.other_dims, *self.cell_dims)
        return tuple(dim for dim in named if dim is not None)

    @property
    def step_shape(self) -> tuple[int, ...]:
        return (*(self.variable.sizes[dim] for dim in self.other_dims), len(self.cells))

    @property
    def steps_per_chunk(self) -> int:
        variable = self.variable
        if not variable.chunks or self.time_dim is None:
            return 1
        return variable.chunks[variable.dims.index(self.time_dim)]

    def cell_positions(self) -> dict[str, Indices]:
        shape = [self.variable.sizes[dim] for dim in self.cell_dims]
        return (
            dict(zip(self.cell_dims, np.unravel_index(self.cells, shape), strict=True))
            if shape
            else {}
        )


class StoredReader(Protocol):
    def __call__(self, steps: slice) -> Array:
        """The selection as it is stored, in native byte order, on (time, *other_dims, cell)."""

    @property
    def values_per_step(self) -> int:
        """How many values are in memory at once, for each time that is read."""


@dataclass(frozen=True, eq=False)
class PlainReader:
    """Reads the smallest window that holds the cells. Serves any layout."""

    selection: Selection

    @cached_property
    def _window(self) -> dict[str, slice]:
        positions = self.selection.cell_positions()
        return {
            dim: slice(int(at.min()), int(at.max()) + 1) if at.size else slice(0, 1)
            for dim, at in positions.items()
        }

    @cached_property
    def _cells_in_window(self) -> Indices:
        flat = np.zeros(len(self.selection.cells), dtype=np.intp)
        for dim, at in self.selection.cell_positions().items():
            span = self._window[dim]
            flat = flat * (span.stop - span.start) + at - span.start
        return flat

    @property
    def values_per_step(self) -> int:
        return math.prod(self.selection.step_shape[:-1]) * math.prod(
            span.stop - span.start for span in self._window.values()
        )

    def __call__(self, steps: slice) -> Array:
        selection = self.selection
        variable, dims = selection.variable, selection.dims
        spans = {dim: slice(at, at + 1) for dim, at in selection.at.items()}
        spans |= {dim: steps if dim == selection.time_dim else slice(None) for dim in dims}
        spans |= self._window
        window = read_window(variable, [spans.get(dim, slice(1)) for dim in variable.dims])
        window = np.moveaxis(window, [variable.dims.index(dim) for dim in dims], range(len(dims)))
        flat = window.reshape(steps.stop - steps.start, *selection.step_shape[:-1], -1)
        return flat.take(self._cells_in_window, axis=-1)
