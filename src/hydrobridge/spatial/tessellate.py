"""Cells for data that only gives their centres."""

import numpy as np
from pyproj import CRS

from hydrobridge.arrays import Floats, expand
from hydrobridge.spatial.crs import in_degrees, wrap
from hydrobridge.spatial.grid import edges_between
from hydrobridge.spatial.mesh import Mesh


def curvilinear_cells(x: Floats, y: Floats, crs: CRS | None) -> Mesh:
    """Quadrilaterals around centres on (row, column), with corners amid four centres."""
    if in_degrees(crs):
        # On the sphere, where the date line and the poles are nothing special.
        lon, lat = np.radians(x), np.radians(y)
        u, v, w = map(_corners, (np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)))
        node_x, node_y = np.degrees(np.arctan2(v, u)), np.degrees(np.arctan2(w, np.hypot(u, v)))
    else:
        node_x, node_y = _corners(x), _corners(y)
    nodes = np.arange(node_x.size).reshape(node_x.shape)
    around = (nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1])
    return Mesh(node_x.ravel(), node_y.ravel(), np.stack(around, axis=-1).reshape(-1, 4), crs)


def _corners(centres: Floats) -> Floats:
    return edges_between(edges_between(centres).T).T


def thiessen_cells(x: Floats, y: Floats, crs: CRS | None) -> Mesh:
    """For each scattered node, the area that is nearer to it than to any other.

    A cell reaches no further than the node's fourth-nearest neighbour, nor more than half the
    usual spacing beyond the outermost nodes: a node says nothing about places far from it.
    """
    import shapely
    from scipy.spatial import KDTree

    stretch = 1.0
    if in_degrees(crs):
        stretch = np.cos(np.radians(np.nanmean(y)))
        first = x[np.isfinite(x)][0]
        x = first + wrap(x - first)
    placed = np.flatnonzero(np.isfinite(x + y))
    xy, kept = np.unique(np.column_stack([x * stretch, y])[placed], axis=0, return_index=True)
    neighbours = KDTree(xy).query(xy, k=min(5, len(xy)))[0]
    nodes, reach = shapely.multipoints(xy), neighbours[:, -1:]
    hull = shapely.convex_hull(nodes).buffer(np.median(neighbours[:, 1]) / 2, join_style="mitre")
    cells = shapely.get_parts(shapely.voronoi_polygons(nodes, extend_to=hull, ordered=True))
    cells = shapely.intersection(cells, shapely.box(*(xy - reach).T, *(xy + reach).T))
    corners, cell = shapely.get_coordinates(shapely.intersection(cells, hull), return_index=True)
    counts = np.bincount(cell)
    face_nodes = np.full((len(x), counts.max()), -1)
    face_nodes[placed[kept][cell], expand(counts)[1]] = np.arange(len(cell))
    return Mesh(corners[:, 0] / stretch, corners[:, 1], face_nodes, crs)
