"""A grid with a job's locations on it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from hydrobridge.arrays import Array, Floats, Mask
from hydrobridge.conventions.layout import Layout
from hydrobridge.errors import Refusal, listing
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.keys import AreaKeys
from hydrobridge.formats.contract.placement import (
    DEFAULT_REACH_METRES,
    Placement,
    coordinates_in,
    place,
    reach_of,
)
from hydrobridge.notes import Displacement
from hydrobridge.series.model import place_coords
from hydrobridge.series.vectors import bearing_towards, components
from hydrobridge.spatial.cells import Cells, Pairs
from hydrobridge.spatial.crs import in_degrees, metres_per_unit, transform, wrap
from hydrobridge.spatial.grid import Grid
from hydrobridge.spatial.sites import sites_near
from hydrobridge.spatial.weights import Weights

# From the middle of a cell of a quarter degree, as ERA5's, to its corners.
_REACH_OF_A_POINT_METRES = 20_000.0


@dataclass(frozen=True, eq=False)
class PlacedGrid:
    layout: Layout
    cells: Cells
    placement: Placement
    weights: Weights

    @classmethod
    def of(
        cls, layout: Layout, context: Context[AreaKeys], left_to_others: Mask | None = None
    ) -> "PlacedGrid":
        if layout.is_point:
            around = np.array([-0.5, 0.5]) / metres_per_unit(layout.crs)
            cells: Cells = Grid(layout.x.item() + around, layout.y.item() + around, layout.crs)
            placement = _at_point(layout, context)
        else:
            cells = layout.cells()
            placement = place(cells, context, layout.path, left_to_others=left_to_others)
            if len(layout.shape) == 1 and layout.x_bounds is None:
                context.notes.info(
                    f"{layout.path}: each scattered node stands for its Thiessen polygon"
                )
        return cls(layout, cells, placement, placement.weights())

    def with_placement(self, placement: Placement) -> "PlacedGrid":
        return replace(self, placement=placement, weights=placement.weights())

    def at_locations(self, cells: xr.DataArray) -> xr.DataArray:
        coords: dict[Any, Any] = {**cells.coords, **place_coords(self.placement.places)}
        if "bearing_of_y" in coords:
            along_y = components(1, cells["bearing_of_y"].values)
            coords["bearing_of_y"] = (
                "location",
                bearing_towards(*map(self.weights.apply, along_y)),
            )
        values = self.weights.apply_lazily(cells.data)
        return xr.DataArray(
            values, coords, cells.dims, cells.name, cells.attrs | self.placement.attrs
        )


def _at_point(layout: Layout, context: Context[AreaKeys]) -> Placement:
    """A file with one position serves the points near it, and the polygon around it."""
    locations, notes, path = context.locations, context.notes, layout.path
    x, y = coordinates_in(layout.crs, locations, path)
    found = sites_near(layout.x.ravel(), layout.y.ravel(), x, y, layout.crs, None)
    metres = np.full(len(x), np.inf)
    metres[found.locations] = found.amounts
    is_near = ~locations.is_polygon & (metres <= reach_of(context, DEFAULT_REACH_METRES))
    is_around = _polygons_around(layout, context)
    is_moved = ~(is_near | is_around) & (metres <= reach_of(context, _REACH_OF_A_POINT_METRES))
    is_served = is_near | is_around | (is_moved & (context.keys.outside == "nearest"))
    if not is_served.any() or (not is_served.all() and context.keys.outside != "skip"):
        raise _too_far(layout, np.array(locations.ids)[~is_served], metres[~is_served])
    for at, name in enumerate(locations.ids):
        distance = float(metres[at])
        if is_near[at]:
            notes.info(f"{path}: '{name}' takes its one point, {distance:.0f} m away")
        elif is_around[at] and context.keys.outside != "nearest":
            notes.assume(
                path,
                f"its one point is taken to stand for all of '{name}', in which it lies",
                "Accept that with --outside nearest, or give a grid.",
            )
        else:
            done = "moved" if is_served[at] else "skipped"
            notes.warn(
                f"{path}: {done} '{name}', which lies {distance:.0f} m from its one point",
                Displacement(name, "moved" if is_served[at] else "skipped", "outside", distance),
            )
    everyone = np.arange(len(x))
    shares = Pairs(everyone, np.zeros_like(everyone), np.ones(len(x)))
    placement = Placement(shares, locations.places(layout.crs), x, y, everyone, 0.0)
    return placement.without(np.flatnonzero(~is_served))


def _polygons_around(layout: Layout, context: Context[AreaKeys]) -> Mask:
    import shapely

    locations = context.locations
    is_around = np.zeros(len(locations.ids), dtype=bool)
    if locations.is_polygon.any():
        x, y = layout.x.ravel(), layout.y.ravel()
        if layout.crs and locations.crs:
            x, y = transform(x, y, layout.crs, locations.crs)
        if in_degrees(locations.crs or layout.crs):
            centres = locations.x[locations.is_polygon]
            x = centres + wrap(x - centres)
        is_around[locations.is_polygon] = shapely.contains_xy(locations.polygons(), x, y)
    return is_around


def _too_far(layout: Layout, ids: Array, metres: Floats) -> Refusal:
    farthest = float(np.ceil(metres.max()))
    remedy = "Check the locations and their CRS."
    if farthest <= 1e7:
        remedy = (
            f"Give a grid, or accept that with --outside nearest --max-distance {farthest:.0f}."
        )
    return Refusal(
        layout.path,
        f"it holds one point, at ({layout.x.item():.7g}, {layout.y.item():.7g}), and the size of a "
        f"cell is unknown; {listing(repr(str(name)) for name in ids)} would take it from up to "
        f"{farthest:.0f} m away",
        remedy,
    )
