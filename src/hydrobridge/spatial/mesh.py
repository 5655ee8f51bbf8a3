"""Meshes of polygonal faces. Curvilinear grids and scattered nodes become meshes too."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from hydrobridge.arrays import Array, Floats, Geometries, Indices, expand
from hydrobridge.spatial.cells import Neighbourhoods, Pairs
from hydrobridge.spatial.crs import equal_area_y, in_degrees, wrap

# Faces that are handled at once: few enough to stay in the processor's cache.
_BATCH = 1 << 15


@dataclass(frozen=True, eq=False)
class Mesh:
    """`face_nodes` counts from zero; a row ends in negative numbers if its face has fewer nodes."""

    node_x: Floats
    node_y: Floats
    face_nodes: Indices
    crs: CRS | None

    @classmethod
    def from_contours(cls, x: Floats, y: Floats, crs: CRS | None) -> "Mesh":
        """From the corners of each face, on (face, corner) and padded with NaN."""
        nodes = np.where(np.isnan(x) | np.isnan(y), -1, np.arange(x.size).reshape(x.shape))
        most = max(int((nodes >= 0).any(axis=0).sum()), 1)
        return cls(x.ravel(), y.ravel(), nodes[:, :most], crs)

    @property
    def defining_arrays(self) -> tuple[Array, ...]:
        return self.node_x, self.node_y, self.face_nodes

    def bounds(self) -> tuple[float, float, float, float]:
        x, y = self.node_x, self.node_y
        return float(np.nanmin(x)), float(np.nanmin(y)), float(np.nanmax(x)), float(np.nanmax(y))

    def corners(self, faces: Indices | slice) -> tuple[Floats, Floats]:
        """Coordinates on (corner, face). Padding repeats the first corner; NaN is no face."""
        nodes = np.ascontiguousarray(self.face_nodes[faces].T)
        nodes = np.where(nodes < 0, nodes[0], nodes)
        x, y = self.node_x[nodes], self.node_y[nodes]
        x[:, nodes[0] < 0] = np.nan
        if in_degrees(self.crs):
            # A face across the date line must stay small.
            x = np.where(np.abs(x - x[0]) > 180, x[0] + wrap(x - x[0]), x)
        return x, y

    def centres(self, cells: Indices) -> tuple[Floats, Floats]:
        """The centres of mass."""
        x, y = self.corners(cells)
        dx, dy = x - x[0], y - y[0]
        next_dx, next_dy = np.roll(dx, -1, axis=0), np.roll(dy, -1, axis=0)
        cross = dx * next_dy - next_dx * dy
        scale = 3 * np.where(cross.sum(axis=0) == 0, np.inf, cross.sum(axis=0))
        return (
            x[0] + ((dx + next_dx) * cross).sum(axis=0) / scale,
            y[0] + ((dy + next_dy) * cross).sum(axis=0) / scale,
        )

    def near(self, x: Floats, y: Floats, reach: float) -> Pairs:
        around = Neighbourhoods.around(x, y, reach, self.crs)
        found = []
        for boxes, faces in self._candidates(around.x, around.y, around.x_reach, around.y_reach):
            corner_x, corner_y = self.corners(faces)
            distances = _distance_from_origin(
                (corner_x - around.x[boxes]) * around.x_metres[boxes],
                (corner_y - around.y[boxes]) * around.y_metres,
            )
            found.append(around.pairs(boxes, faces, distances))
        return Pairs.joined(found)

    def overlap(self, polygons: Geometries) -> Pairs:
        import shapely

        tree = shapely.STRtree(polygons)
        shapely.prepare(polygons)
        west, south, east, north = shapely.total_bounds(polygons)
        found = []
        for first in range(0, len(self.face_nodes), _BATCH):
            x, y = self.corners(slice(first, first + _BATCH))
            y = equal_area_y(self.crs, y)
            close = (x.max(0) > west) & (x.min(0) < east) & (y.max(0) > south) & (y.min(0) < north)
            shapes = shapely.make_valid(shapely.polygons(np.stack([x.T, y.T], axis=-1)[close]))
            face, polygon = tree.query(shapes)
            areas = shapely.area(shapes[face])
            cut = ~shapely.contains_properly(polygons[polygon], shapes[face])
            areas[cut] = shapely.area(
                shapely.intersection(polygons[polygon[cut]], shapes[face[cut]])
            )
            found.append(Pairs(polygon, first + np.flatnonzero(close)[face], areas)[areas > 0])
        return Pairs.joined(found)

    def _candidates(
        self, x: Floats, y: Floats, x_reach: Floats, y_reach: float
    ) -> Iterator[tuple[Indices, Indices]]:
        """Points and faces whose boxes meet, found without building a polygon or a tree."""
        order = np.argsort(y)
        sorted_y = y[order]
        for first in range(0, len(self.face_nodes), _BATCH):
            face_x, face_y = self.corners(slice(first, first + _BATCH))
            low = np.searchsorted(sorted_y, face_y.min(axis=0) - y_reach)
            high = np.searchsorted(sorted_y, face_y.max(axis=0) + y_reach, side="right")
            faces, rank = expand(high - low)
            points = order[low[faces] + rank]
            meet = face_x.min(axis=0)[faces] <= x[points] + x_reach[points]
            meet &= face_x.max(axis=0)[faces] >= x[points] - x_reach[points]
            yield points[meet], first + faces[meet]


def _distance_from_origin(x: Floats, y: Floats) -> Floats:
    """To polygons on (corner, polygon); zero inside them."""
    dx, dy = np.roll(x, -1, axis=0) - x, np.roll(y, -1, axis=0) - y
    squared_length = dx**2 + dy**2
    along = np.clip(-(x * dx + y * dy) / np.where(squared_length == 0, 1, squared_length), 0, 1)
    to_rim = np.hypot(x + along * dx, y + along * dy).min(axis=0)
    above = y > 0
    crosses_ray = (above != np.roll(above, -1, axis=0)) & ((x * dy - y * dx > 0) == (dy > 0))
    return np.where(crosses_ray.sum(axis=0) % 2 == 1, 0.0, to_rim)


def joined(meshes: Sequence[Mesh], own: Sequence[Indices | None]) -> Mesh:
    if len(meshes) == 1 and own[0] is None:
        return meshes[0]
    corners = max(mesh.face_nodes.shape[1] for mesh in meshes)
    tables, first_node = [], 0
    for mesh, faces in zip(meshes, own, strict=True):
        nodes = mesh.face_nodes if faces is None else mesh.face_nodes[faces]
        nodes = np.where(nodes < 0, -1, nodes + first_node)
        tables.append(np.pad(nodes, ((0, 0), (0, corners - nodes.shape[1])), constant_values=-1))
        first_node += len(mesh.node_x)
    x, y = (
        np.concatenate([mesh.node_x for mesh in meshes]),
        np.concatenate([mesh.node_y for mesh in meshes]),
    )
    return Mesh(x, y, np.concatenate(tables), meshes[0].crs)
