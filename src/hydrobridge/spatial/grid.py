"""Rectilinear grids: every cell lies between two lines of x and two lines of y."""

from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from hydrobridge.arrays import Array, Floats, Geometries, Indices, expand
from hydrobridge.spatial.cells import Neighbourhoods, Pairs
from hydrobridge.spatial.crs import equal_area_y


def edges_between(centres: Floats) -> Floats:
    """Edges halfway between centres along the first axis; outer cells mirror their inner edge."""
    before, after = 2 * centres[:1] - centres[1:2], 2 * centres[-1:] - centres[-2:-1]
    padded = np.concatenate([before, centres, after])
    return (padded[:-1] + padded[1:]) / 2


@dataclass(frozen=True, eq=False)
class Grid:
    """Edges may rise or fall. Cells are numbered row by row, in the order of the edges."""

    x_edges: Floats
    y_edges: Floats
    crs: CRS | None

    @property
    def defining_arrays(self) -> tuple[Array, ...]:
        return self.x_edges, self.y_edges

    def bounds(self) -> tuple[float, float, float, float]:
        x, y = self._rising_edges()
        return float(x[0]), float(y[0]), float(x[-1]), float(y[-1])

    def centres(self, cells: Indices) -> tuple[Floats, Floats]:
        rows, columns = np.divmod(cells, len(self.x_edges) - 1)
        x, y = self.x_edges, self.y_edges
        return (x[columns] + x[columns + 1]) / 2, (y[rows] + y[rows + 1]) / 2

    def near(self, x: Floats, y: Floats, reach: float) -> Pairs:
        around = Neighbourhoods.around(x, y, reach, self.crs)
        x_edges, y_edges = self._rising_edges()
        first_column, widths = _spans(x_edges, around.x, around.x_reach)
        first_row, heights = _spans(y_edges, around.y, around.y_reach)
        boxes, rank = expand(widths * heights)
        rows, columns = np.divmod(rank, widths[boxes])
        rows, columns = rows + first_row[boxes], columns + first_column[boxes]
        distances = np.hypot(
            _gap(x_edges, columns, around.x[boxes]) * around.x_metres[boxes],
            _gap(y_edges, rows, around.y[boxes]) * around.y_metres,
        )
        # A point on an edge goes to the cell east and north of it, whichever way the axes run.
        on_far_edge = (around.x[boxes] >= x_edges[columns + 1]) & (columns < len(x_edges) - 2)
        on_far_edge |= (around.y[boxes] >= y_edges[rows + 1]) & (rows < len(y_edges) - 2)
        holds = (distances == 0) & ~on_far_edge
        kept = holds | ~np.isin(boxes, boxes[holds]) | (reach > 0)
        return around.pairs(boxes[kept], self._numbers(rows, columns)[kept], distances[kept])

    def overlap(self, polygons: Geometries) -> Pairs:
        from hydrobridge.spatial.rasterise import rasterise

        x_edges, y_edges = self._rising_edges()
        found = rasterise(polygons, x_edges, equal_area_y(self.crs, y_edges))
        cells = self._numbers(*np.divmod(found.cells, len(x_edges) - 1))
        return Pairs(found.locations, cells, found.amounts)

    def _rising_edges(self) -> tuple[Floats, Floats]:
        return np.sort(self.x_edges), np.sort(self.y_edges)

    def _numbers(self, rising_rows: Indices, rising_columns: Indices) -> Indices:
        rows, columns = (
            at if edges[0] < edges[-1] else len(edges) - 2 - at
            for at, edges in ((rising_rows, self.y_edges), (rising_columns, self.x_edges))
        )
        return rows * (len(self.x_edges) - 1) + columns


def _spans(edges: Floats, at: Floats, reach: Floats | float) -> tuple[Indices, Indices]:
    """The first cell within reach along one axis, and how many there are."""
    first = np.searchsorted(edges[1:], at - reach)
    return first, np.searchsorted(edges[:-1], at + reach, side="right") - first


def _gap(edges: Floats, cells: Indices, at: Floats) -> Floats:
    return np.asarray(np.abs(np.clip(at, edges[cells], edges[cells + 1]) - at))
