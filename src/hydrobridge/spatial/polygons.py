"""Untidy polygons made fit for measuring, and the true areas that they share with cells."""

from collections.abc import Callable

import numpy as np
import shapely
from numpy.polynomial.polynomial import polyval2d, polyvander2d
from pyproj import CRS, Proj

from hydrobridge.arrays import Floats, Geometries, Indices
from hydrobridge.spatial.cells import Cells, Pairs
from hydrobridge.spatial.crs import equal_area_y, in_degrees, metres_per_unit, transform, wrap

# An edge this long bends by millimetres when it is projected.
_LONGEST_EDGE_METRES = 500.0
_LATTICE, _DEGREE = 20, 7


def tidy(
    shapes: Geometries, owners: Indices, crs: CRS | None, are_valid: bool = False
) -> tuple[Geometries, Indices]:
    """One valid shape for each owner, whose parts may overlap; and the owners that were invalid."""
    count = int(owners.max()) + 1
    if in_degrees(crs):
        shapes = _across_date_line(shapes)
    invalid = np.zeros(len(shapes), bool) if are_valid else ~shapely.is_valid(shapes)
    shapes = shapes.copy()
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    merged = np.empty(count, dtype=object)
    merged[owners] = shapes
    order = np.argsort(owners, kind="stable")
    ends = np.searchsorted(owners[order], np.arange(count + 1))
    for owner in np.flatnonzero(np.diff(ends) > 1):
        merged[owner] = shapely.union_all(shapes[order[ends[owner] : ends[owner + 1]]])
    return merged, np.unique(owners[invalid])


def shared_areas(shapes: Geometries, crs: CRS | None, cells: Cells) -> tuple[Pairs, Floats]:
    """The true area of each overlap in m², and the share of each shape that the cells cover."""
    parts, owners = shapely.get_parts(shapes, return_index=True)
    parts = _on_plane(parts, crs, cells.crs)
    on_earth = np.isfinite(shapely.area(parts) + shapely.bounds(parts).sum(axis=1))
    parts, owners = parts[on_earth], owners[on_earth]
    whole = np.bincount(owners, shapely.area(parts), len(shapes))
    found = Pairs.joined(
        [cells.overlap(_shifted(parts, turn)) for turn in _turns(parts, cells) if parts.size]
    ).renumbered(owners)
    covered = np.bincount(found.locations, found.amounts, len(shapes))
    areas = found.amounts * _square_metres_per_unit(cells, found.cells)
    return Pairs(found.locations, found.cells, areas), covered / np.where(whole > 0, whole, 1)


def _on_plane(parts: Geometries, source: CRS | None, target: CRS | None) -> Geometries:
    moves = source is not None and target is not None and source != target
    if moves or in_degrees(target):
        parts = shapely.segmentize(parts, _LONGEST_EDGE_METRES / metres_per_unit(source or target))
    if source is not None and target is not None and moves:
        parts = _mapped(parts, lambda x, y: transform(x, y, source, target))
    if in_degrees(target):
        parts = _mapped(_across_date_line(parts), lambda x, y: (x, equal_area_y(target, y)))
    return parts


def _mapped(
    shapes: Geometries, move: Callable[[Floats, Floats], tuple[Floats, Floats]]
) -> Geometries:
    return np.asarray(shapely.transform(shapes, move, interleaved=False))


def _across_date_line(shapes: Geometries) -> Geometries:
    """Keep shapes whole that have longitudes on both sides of the line where those jump."""
    west, _, east, _ = shapely.bounds(shapes).T
    shapes = shapes.copy()
    for at in np.flatnonzero(np.isfinite(west + east) & (east - west > 180)):
        shapes[at] = shapely.transform(shapes[at], _beside_first, interleaved=False)
    return shapes


def _beside_first(lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    return lon[0] + wrap(lon - lon[0]), lat


def _turns(parts: Geometries, cells: Cells) -> list[int]:
    """The shifts in longitude that may bring parts onto the cells."""
    if not (in_degrees(cells.crs) and parts.size):
        return [0]
    west, _, east, _ = shapely.total_bounds(parts)
    cells_west, _, cells_east, _ = cells.bounds()
    # The margin is for faces that reach across the date line.
    return [t for t in (0, -360, 360) if west + t < cells_east + 10 and east + t > cells_west - 10]


def _shifted(parts: Geometries, turn: int) -> Geometries:
    return _mapped(parts, lambda x, y: (x + turn, y)) if turn else parts


def _square_metres_per_unit(cells: Cells, numbers: Indices) -> Floats | float:
    crs = cells.crs
    if crs is None or crs.ellipsoid is None or not numbers.size:
        return 1.0
    if crs.is_geographic:
        return np.radians(crs.ellipsoid.semi_major_metre) ** 2
    return metres_per_unit(crs) ** 2 / _areal_scale(Proj(crs), *cells.centres(numbers))


def _areal_scale(projection: Proj, x: Floats, y: Floats) -> Floats:
    """PROJ takes a second for a large grid. The scale is smooth, so a polynomial mostly serves."""

    def exact(x: Floats, y: Floats) -> Floats:
        positions = projection(x.tolist(), y.tolist(), inverse=True)
        return np.asarray(projection.get_factors(*positions).areal_scale)

    if len(x) > _LATTICE**2:
        (x_middle, x_half), (y_middle, y_half) = (
            ((each.max() + each.min()) / 2, np.ptp(each) / 2 + 1) for each in (x, y)
        )
        u, v = (each.ravel() for each in np.meshgrid(*[np.linspace(-1, 1, _LATTICE)] * 2))
        known, terms = (
            exact(x_middle + x_half * u, y_middle + y_half * v),
            polyvander2d(u, v, [_DEGREE] * 2),
        )
        factors = np.linalg.lstsq(terms, np.nan_to_num(known, posinf=0))[0]
        if np.allclose(terms @ factors, known, rtol=1e-7, atol=0):
            parts = np.array_split(
                np.column_stack([(x - x_middle) / x_half, (y - y_middle) / y_half]),
                len(x) // 10_000 + 1,
            )
            return np.concatenate(
                [
                    polyval2d(part[:, 0], part[:, 1], factors.reshape(_DEGREE + 1, -1))
                    for part in parts
                ]
            )
    return exact(x, y)
