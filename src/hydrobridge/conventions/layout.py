"""The geometry of a FEWS grid: rectangular, non-rectangular or scattered nodes."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from pyproj import CRS

from hydrobridge.arrays import Floats
from hydrobridge.errors import Refusal
from hydrobridge.spatial.cells import Cells
from hydrobridge.spatial.crs import in_degrees, wrap
from hydrobridge.spatial.grid import Grid, edges_between
from hydrobridge.spatial.mesh import Mesh
from hydrobridge.spatial.tessellate import curvilinear_cells, thiessen_cells


@dataclass(frozen=True, eq=False)
class Layout:
    """Cell centres. x and y are axes if the grid is rectangular, and else have its shape."""

    path: Path
    x: Floats
    y: Floats
    crs: CRS | None
    is_rectangular: bool
    # The two sides, or the corners, of each cell, where the file gives them.
    x_bounds: Floats | None = None
    y_bounds: Floats | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.y), len(self.x)) if self.is_rectangular else self.x.shape

    @property
    def is_point(self) -> bool:
        """Whether it is one position, without a cell around it."""
        return self.x.size == self.y.size == 1 and (self.x_bounds is None or self.y_bounds is None)

    def rising(self) -> "Layout":
        """With both axes rising, as in FEWS's own exports."""
        if not self.is_rectangular:
            return self
        x = _continuous(self.x) if in_degrees(self.crs) else self.x
        columns, rows = np.argsort(x), np.argsort(self.y)
        return replace(
            self,
            x=x[columns],
            y=self.y[rows],
            x_bounds=None if self.x_bounds is None else self.x_bounds[columns],
            y_bounds=None if self.y_bounds is None else self.y_bounds[rows],
        )

    def cells(self) -> Cells:
        if self.is_rectangular:
            return self._rectangles(self.x, self.y)
        if self.x_bounds is not None and self.y_bounds is not None:
            x, y = (corners.reshape(self.x.size, -1) for corners in (self.x_bounds, self.y_bounds))
            return Mesh.from_contours(x, y, self.crs)
        if self.x.ndim == 1:
            self._require(len(np.unique((self.x + 1j * self.y)[np.isfinite(self.x + self.y)])) > 2)
            return thiessen_cells(self.x, self.y, self.crs)
        self._require(min(self.shape) > 1)
        if (self.x == self.x[:1]).all() and (self.y == self.y[:, :1]).all():
            return self._rectangles(self.x[0], self.y[:, 0])
        return curvilinear_cells(self.x, self.y, self.crs)

    def _rectangles(self, x: Floats, y: Floats) -> Cells:
        degrees = in_degrees(self.crs)
        west, east = self._sides(_continuous(x) if degrees else x, self.x_bounds, degrees)
        south, north = self._sides(y, self.y_bounds, False)
        if degrees:
            # A global grid may repeat its first meridian at the end, which must not count twice.
            west, east = (np.minimum(side, west.min() + 360) for side in (west, east))
        x_edges, y_edges = _shared_edges(west, east), _shared_edges(south, north)
        if x_edges is not None and y_edges is not None:
            return Grid(x_edges, y_edges, self.crs)
        corner_x = np.tile(np.column_stack([west, east, east, west]), (len(y), 1))
        corner_y = np.repeat(np.column_stack([south, south, north, north]), len(x), axis=0)
        return Mesh.from_contours(corner_x, corner_y, self.crs)

    def _sides(self, centres: Floats, bounds: Floats | None, turns: bool) -> tuple[Floats, Floats]:
        if not np.isfinite(centres).all() or len(np.unique(centres)) < len(centres):
            raise Refusal(
                self.path, "an axis of the grid has missing or repeated values", "Export it again."
            )
        if bounds is not None:
            bounds = centres[:, None] + wrap(bounds - centres[:, None]) if turns else bounds
            return bounds.min(axis=1), bounds.max(axis=1)
        self._require(len(centres) > 1)
        edges, rank = edges_between(np.sort(centres)), np.argsort(np.argsort(centres))
        return edges[rank], edges[rank + 1]

    def _require(self, has_neighbours: bool) -> None:
        if not has_neighbours:
            raise Refusal(
                self.path,
                f"the grid has {' by '.join(map(str, self.shape))} cells and no cell bounds, so "
                "the size of a cell is unknown",
                "Export at least two rows and two columns.",
            )


def _continuous(lon: Floats) -> Floats:
    """Longitudes without a jump, whether they cross 180 or 360 or are stored in two parts."""
    unwrapped = np.unwrap(lon, period=360)
    spacing = np.diff(unwrapped)
    if (spacing > 0).all() or (spacing < 0).all():
        return unwrapped
    ordered = np.sort(lon % 360)
    west = ordered[(np.diff(ordered, append=ordered[0] + 360).argmax() + 1) % len(lon)]
    return np.asarray(wrap(west) + (lon % 360 - west) % 360)


def _shared_edges(low: Floats, high: Floats) -> Floats | None:
    """One run of edges, if each cell begins where the one before it ends."""
    slack = 1e-3 * np.median(high - low)
    if np.allclose(low[1:], high[:-1], rtol=0, atol=slack):
        return np.append(low, high[-1])
    if np.allclose(high[1:], low[:-1], rtol=0, atol=slack):
        return np.append(high, low[-1])
    return None
