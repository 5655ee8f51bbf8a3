"""The exact area of polygons in each cell of a rectilinear grid.

Rings are cut at the grid lines. Each piece adds the signed area between itself and the east side
of its cell, and its signed height to all cells further east; inside a ring these add up to the
covered area, and outside it they cancel. Intersecting cell by cell with shapely is tens of times
slower, and exactextract needs equal cells, which rows of latitude are not in true area.
"""

import numpy as np
import shapely

from hydrobridge.arrays import Floats, Geometries, Indices, batches, expand
from hydrobridge.spatial.cells import Pairs

# Vertices and cells that are handled at once.
_BATCH = 200_000
# Less than this share of a polygon and of a cell is rounding error.
_NOISE = 1e-9


def rasterise(polygons: Geometries, x_edges: Floats, y_edges: Floats) -> Pairs:
    """Overlaps of single polygons with the cells between rising edges, numbered row by row."""
    west, south, east, north = shapely.bounds(polygons).T
    first_columns, widths = _box(x_edges, west, east)
    first_rows, heights = _box(y_edges, south, north)
    inside = np.flatnonzero(widths * heights > 0)
    work = (widths * heights + shapely.get_num_coordinates(polygons))[inside]
    found = []
    for batch in batches(work, _BATCH):
        chosen = inside[batch]
        box = (first_rows[chosen], heights[chosen], first_columns[chosen], widths[chosen])
        found.append(_rasterise(polygons[chosen], x_edges, y_edges, *box).renumbered(chosen))
    return Pairs.joined(found)


def _box(edges: Floats, low: Floats, high: Floats) -> tuple[Indices, Indices]:
    first = np.searchsorted(edges[1:], low, side="right")
    return first, np.maximum(np.searchsorted(edges[:-1], high) - first, 0)


def _rasterise(
    polygons: Geometries,
    x_edges: Floats,
    y_edges: Floats,
    first_rows: Indices,
    heights: Indices,
    first_columns: Indices,
    widths: Indices,
) -> Pairs:
    owner, x0, y0, x1, y1 = _segments(polygons)
    owner, x0, y0, x1, y1 = _cut(x_edges, owner, x0, y0, x1, y1)
    owner, y0, x0, y1, x1 = _cut(y_edges, owner, y0, x0, y1, x1)

    # Whatever lies west or east of the grid acts as if it lay on its rim.
    x = np.clip((x0 + x1) / 2, x_edges[0], x_edges[-1])
    row = np.searchsorted(y_edges, (y0 + y1) / 2) - 1 - first_rows[owner]
    column = (np.searchsorted(x_edges, x) - 1 - first_columns[owner]).clip(0, widths[owner] - 1)
    drop = np.where((row >= 0) & (row < heights[owner]), y0 - y1, 0)
    box_sizes = widths * heights
    slot = (np.cumsum(box_sizes) - box_sizes)[owner] + column
    slot += row.clip(0, heights[owner] - 1) * widths[owner]
    to_east_side = x_edges[first_columns[owner] + column + 1] - x
    own_area = np.bincount(slot, drop * to_east_side, box_sizes.sum())
    own_drop = np.bincount(slot, drop, box_sizes.sum())

    polygon, rank = expand(box_sizes)
    rows, columns = np.divmod(rank, widths[polygon])
    drop_before = np.cumsum(own_drop) - own_drop
    drop_to_the_west = drop_before - drop_before[np.arange(len(rank)) - columns]
    rows, columns = rows + first_rows[polygon], columns + first_columns[polygon]
    cell_width, cell_height = np.diff(x_edges)[columns], np.diff(y_edges)[rows]
    area = own_area + drop_to_the_west * cell_width
    noise = _NOISE * np.minimum(shapely.area(polygons)[polygon], cell_width * cell_height)
    return Pairs(polygon, rows * (len(x_edges) - 1) + columns, area)[area > noise]


def _segments(polygons: Geometries) -> tuple[Indices, Floats, Floats, Floats, Floats]:
    """Owner and ends of each segment, with outer rings anticlockwise and holes clockwise."""
    rings, owners = shapely.get_rings(shapely.orient_polygons(polygons), return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    first = np.flatnonzero(ring[:-1] == ring[1:])
    return owners[ring[first]], xy[first, 0], xy[first, 1], xy[first + 1, 0], xy[first + 1, 1]


def _cut(
    lines: Floats, owner: Indices, u0: Floats, v0: Floats, u1: Floats, v1: Floats
) -> tuple[Indices, Floats, Floats, Floats, Floats]:
    """Segments from (u0, v0) to (u1, v1), cut wherever u passes one of the lines."""
    first = np.searchsorted(lines, np.minimum(u0, u1), side="right")
    crossings = np.maximum(np.searchsorted(lines, np.maximum(u0, u1)) - first, 0)
    segment, rank = expand(crossings + 1)
    start_u, start_v, end_u, end_v = u0[segment], v0[segment], u1[segment], v1[segment]

    later = np.flatnonzero(rank)
    cut, nth = segment[later], rank[later]
    u = lines[first[cut] + np.where(u0[cut] < u1[cut], nth - 1, crossings[cut] - nth)]
    v = v0[cut] + (u - u0[cut]) / (u1[cut] - u0[cut]) * (v1[cut] - v0[cut])
    start_u[later], start_v[later] = u, v
    end_u[later - 1], end_v[later - 1] = u, v
    return owner[segment], start_u, start_v, end_u, end_v
