"""What grids and meshes have in common: numbered cells that can be found by place."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from pyproj import CRS

from hydrobridge.arrays import Array, Floats, Geometries, Indices
from hydrobridge.spatial.crs import in_degrees, metres_per_unit


@dataclass(frozen=True)
class Pairs:
    """Pairs of a location and a cell, each with an amount: a distance, an area or a weight."""

    locations: Indices
    cells: Indices
    amounts: Floats

    @classmethod
    def joined(cls, parts: list["Pairs"]) -> "Pairs":
        none = np.empty(0, dtype=np.int64)
        return cls(
            np.concatenate([none, *(part.locations for part in parts)]),
            np.concatenate([none, *(part.cells for part in parts)]),
            np.concatenate([np.empty(0), *(part.amounts for part in parts)]),
        )

    def __getitem__(self, chosen: Array) -> "Pairs":
        return Pairs(self.locations[chosen], self.cells[chosen], self.amounts[chosen])

    def renumbered(self, locations: Indices) -> "Pairs":
        """For pairs that were found for a selection of the locations."""
        return Pairs(locations[self.locations], self.cells, self.amounts)

    def smallest(self) -> "Pairs":
        """Each location's pair with the smallest amount; on a tie, that with the lowest cell."""
        ordered = self[np.lexsort((self.cells, self.amounts, self.locations))]
        return ordered[np.unique(ordered.locations, return_index=True)[1]]


class Cells(Protocol):
    @property
    def crs(self) -> CRS | None: ...

    @property
    def defining_arrays(self) -> tuple[Array, ...]:
        """All that the geometry depends on, apart from the CRS."""

    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east, north."""

    def centres(self, cells: Indices) -> tuple[Floats, Floats]: ...

    def near(self, x: Floats, y: Floats, reach: float) -> Pairs:
        """Every cell within `reach` metres of a point, with the distance: zero if it holds it."""

    def overlap(self, polygons: Geometries) -> Pairs:
        """The areas that polygons share with cells, in the plane of `equal_area_y`."""


# A point this many metres outside a cell is on its edge, but for rounding.
ON_EDGE = 1e-4


@dataclass(frozen=True)
class Neighbourhoods:
    """Boxes around points. Longitudes are repeated a turn east and west, to meet any convention."""

    points: Indices
    x: Floats
    y: Floats
    x_metres: Floats
    y_metres: float
    reach: float

    @classmethod
    def around(cls, x: Floats, y: Floats, reach: float, crs: CRS | None) -> "Neighbourhoods":
        points = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
        x, y, y_metres = x[points], y[points], metres_per_unit(crs)
        x_metres = np.full(len(x), y_metres)
        if in_degrees(crs):
            points, y = np.tile(points, 3), np.tile(y, 3)
            x = np.concatenate([x, x - 360, x + 360])
            x_metres = y_metres * np.maximum(np.cos(np.radians(y)), 1e-6)
        return cls(points, x, y, x_metres, y_metres, reach + ON_EDGE)

    @property
    def x_reach(self) -> Floats:
        return self.reach / self.x_metres

    @property
    def y_reach(self) -> float:
        return self.reach / self.y_metres

    def pairs(self, boxes: Indices, cells: Indices, distances: Floats) -> Pairs:
        found = Pairs(self.points[boxes], cells, np.where(distances <= ON_EDGE, 0.0, distances))
        return found[distances <= self.reach]
