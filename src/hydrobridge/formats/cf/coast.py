"""Locations on cells that never have a value, as at the coast of a grid that only covers land."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from hydrobridge.arrays import Indices, Mask
from hydrobridge.formats.cf.placing import PlacedGrid
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.keys import AreaKeys
from hydrobridge.formats.contract.placement import DEFAULT_REACH_METRES, Placement, reach_of
from hydrobridge.notes import Displacement
from hydrobridge.spatial.cells import Cells, Pairs
from hydrobridge.spatial.crs import metres_per_unit
from hydrobridge.spatial.grid import Grid
from hydrobridge.spatial.mesh import Mesh
from hydrobridge.spatial.weights import COVERAGE_SLACK


def onto_values(
    grid: PlacedGrid,
    ids: Collection[str],
    have_values: Callable[[Indices], Mask],
    context: Context[AreaKeys],
) -> PlacedGrid:
    """Each of these with too few such cells takes those that it has, or else the nearest."""
    if not ids or grid.layout.is_point:
        return grid
    placement, path = grid.placement, grid.layout.path
    shares, names = placement.shares, placement.ids
    asked = np.flatnonzero(np.isin(names, list(ids)))
    is_own = np.isin(shares.locations, asked)
    is_valid = np.ones(len(is_own), dtype=bool)
    is_valid[is_own] = _for_each(shares.cells[is_own], have_values)
    coverage = np.bincount(shares.locations, shares.amounts * is_valid, len(names))
    short = asked[coverage[asked] <= max(placement.min_coverage - COVERAGE_SLACK, 0)]
    if not short.size:
        return grid
    partly, barren = short[coverage[short] > 0], short[coverage[short] == 0]
    for at in partly.tolist():
        context.notes.warn(
            f"{path}: '{names[at]}' takes the {coverage[at]:.0%} of its area that has values",
            Displacement(names[at], "moved", "outside", 0.0),
        )
    is_partly = np.isin(shares.locations, partly)
    scaled = shares.amounts / np.where(is_partly, coverage[shares.locations], 1)
    placement = replace(placement, shares=replace(shares, amounts=scaled)[is_valid | ~is_partly])
    if barren.size:
        placement = placement.moved(_nearest(grid, placement, barren, have_values, context))
    return grid.with_placement(placement)


def _nearest(
    grid: PlacedGrid,
    placement: Placement,
    barren: Indices,
    have_values: Callable[[Indices], Mask],
    context: Context[AreaKeys],
) -> Pairs:
    own_cells = placement.shares.cells[np.isin(placement.shares.locations, barren)]
    neighbours = neighbourly_reach(grid.cells, own_cells)
    reach, radius, found = reach_of(context, neighbours), 0.0, []
    # In widening circles, since a long reach can hold a whole grid.
    while barren.size and radius < reach:
        radius = min(max(4 * radius, neighbours), reach)
        near = grid.cells.near(placement.x[barren], placement.y[barren], radius).renumbered(barren)
        found.append(near[_for_each(near.cells, have_values)].smallest())
        barren = np.setdiff1d(barren, found[-1].locations)
    nearest, names, path = Pairs.joined(found), placement.ids, grid.layout.path
    for at, metres in zip(nearest.locations.tolist(), nearest.amounts.tolist(), strict=True):
        context.notes.warn(
            f"{path}: moved '{names[at]}' by {metres:.1f} m to the nearest cell that has values",
            Displacement(names[at], "moved", "outside", metres),
        )
    for at in barren.tolist():
        context.notes.warn(
            f"{path}: no cell within {reach:.0f} m of '{names[at]}' has values; --max-distance "
            "sets that reach"
        )
    return nearest


def _for_each(cells: Indices, have_values: Callable[[Indices], Mask]) -> Mask:
    distinct, inverse = np.unique(cells, return_inverse=True)
    return have_values(distinct)[inverse] if cells.size else np.zeros(0, dtype=bool)


def neighbourly_reach(cells: Cells, numbers: Indices) -> float:
    """Metres within which any place in one of these cells has all that cell's neighbours."""
    if isinstance(cells, Grid):
        sides = [np.abs(np.diff(edges)).max() for edges in (cells.x_edges, cells.y_edges)]
    else:
        assert isinstance(cells, Mesh)
        sides = [np.nanmax(np.ptp(each, axis=0), initial=0) for each in cells.corners(numbers)]
    return max(float(np.hypot(*sides)) * metres_per_unit(cells.crs), DEFAULT_REACH_METRES)
