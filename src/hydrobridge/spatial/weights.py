"""The one mechanism of spatial extraction: a sparse matrix from cells to locations."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from uuid import uuid4

import dask.array as da
import numpy as np
from scipy import sparse

from hydrobridge.arrays import Floats, Indices, Mask
from hydrobridge.spatial.cells import Pairs

# Half of a location on the map is not exactly half in true area, and should count as half.
COVERAGE_SLACK = 1e-4


@dataclass(frozen=True, eq=False)
class Weights:
    """`matrix[location, i]` is the share of a location that lies in cell `cells[i]`.

    Only cells with a weight are listed, so only those need to be read. A location is missing
    whenever the shares of its valid cells add up to less than `min_coverage`, or to nothing.
    """

    cells: Indices
    matrix: sparse.csr_array
    min_coverage: float = 0.0

    @classmethod
    def of(cls, shares: Pairs, location_count: int, min_coverage: float = 0.0) -> "Weights":
        cells, columns = _distinct(shares.cells)
        entries = (shares.amounts, (shares.locations.astype(np.int32), columns.astype(np.int32)))
        matrix = sparse.csr_array(entries, shape=(location_count, len(cells)))
        return cls(cells, matrix, min_coverage)

    def apply(self, values: Floats) -> Floats:
        """Weighted means over the valid cells: from (..., cell) to (..., location)."""
        rows = values.reshape(-1, values.shape[-1])
        means = np.empty((len(rows), self.matrix.shape[0]))
        known, divisor = None, self._whole_divisor
        for row, mean in zip(rows, means, strict=True):
            if not (missing := np.isnan(row)).any():
                np.divide(self.matrix @ row, self._whole_divisor, out=mean)
                continue
            # Mostly the same cells are missing at each time: those at sea.
            if known is None or not np.array_equal(known, missing):
                known, divisor = missing, self._divisor(~missing)
            np.divide(self.matrix @ np.where(missing, 0, row), divisor, out=mean)
        return means.reshape(*values.shape[:-1], -1)

    def _divisor(self, valid: Mask) -> Floats:
        coverage = self.matrix @ valid
        return np.where(coverage > max(self.min_coverage - COVERAGE_SLACK, 0), coverage, np.nan)

    @cached_property
    def _whole_divisor(self) -> Floats:
        return self._divisor(np.ones(len(self.cells), dtype=bool))

    def sum(self, values: Floats) -> Floats:
        """Weighted sums, in which a missing cell counts as zero unless all are missing."""
        rows = values.reshape(-1, values.shape[-1]).T
        links = sparse.csr_array(
            (np.ones(self.matrix.nnz), self.matrix.indices, self.matrix.indptr), self.matrix.shape
        )
        has_values = links @ ~np.isnan(rows) > 0
        return np.where(has_values, self.matrix @ np.nan_to_num(rows), np.nan).T.reshape(
            *values.shape[:-1], -1
        )

    def apply_lazily(self, values: da.Array) -> da.Array:
        return self._lazily(self.apply, values)

    def sum_lazily(self, values: da.Array) -> da.Array:
        return self._lazily(self.sum, values)

    def _lazily(self, function: Callable[[Floats], Floats], values: da.Array) -> da.Array:
        means: da.Array = values.map_blocks(
            function,
            # Else dask names the result by hashing the whole matrix.
            name=f"weigh-{uuid4().hex}",
            chunks=(*values.chunks[:-1], (self.matrix.shape[0],)),
            meta=np.empty((0,) * values.ndim),
        )
        return means


def _distinct(cells: Indices) -> tuple[Indices, Indices]:
    """As `np.unique` with its inverse, but without a sort where most cells take part."""
    if not cells.size or cells.max() > 4 * cells.size:
        return np.unique(cells, return_inverse=True)
    is_used = np.bincount(cells) > 0
    return np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[cells]
