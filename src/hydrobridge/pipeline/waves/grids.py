"""A sea's terms from a grid, with the job's rule for points on land."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import dask.array as da
import numpy as np
import xarray as xr

from hydrobridge.arrays import Indices, Mask
from hydrobridge.formats.cf.coast import neighbourly_reach
from hydrobridge.formats.cf.grid_file import GridFile
from hydrobridge.formats.cf.grid_source import GridSource
from hydrobridge.formats.cf.placing import PlacedGrid
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.dry import nearest_that_stay_wet, settle_dry
from hydrobridge.formats.contract.keys import DryKeys
from hydrobridge.formats.contract.placement import reach_of
from hydrobridge.pipeline.waves.reading import apart, on_terms
from hydrobridge.pipeline.waves.sea import Sea
from hydrobridge.series.pieces import Piece
from hydrobridge.series.tally import Tally
from hydrobridge.series.timeaxis import times_of
from hydrobridge.spatial.cells import Pairs
from hydrobridge.spatial.weights import Weights

# SWAN computes no waves in less water than this, in metres, and may leave zeros there.
_LEAST_DEPTH = 0.05
_WITNESSES = 5000


@dataclass(frozen=True, eq=False)
class _Files:
    """Those with a sea's three variables, on one grid and at the same times."""

    sea: Sea
    files: Sequence[GridFile]

    def in_cells(self, grid: PlacedGrid) -> Piece:
        height, *others = (
            file.piece(name, grid, true_north=False)
            for file, name in zip(self.files, self.sea.names, strict=True)
        )
        values = [each.values.data for each in (height, *others)]
        if len({each.shape for each in values}) > 1:
            raise apart(self.sea)
        if (depth := self._depth(grid)) is not None and depth.shape == values[0].shape:
            values[0] = da.where((values[0] == 0) & ~(depth > _LEAST_DEPTH), np.nan, values[0])
        return Piece("", on_terms(height.values, self.sea.terms(*values)), height.declared)

    def _depth(self, grid: PlacedGrid) -> da.Array | None:
        file = self.files[0]
        for name in filter(file.stores, ("depth", "dpt")):
            if not file.offers[name].obstacle and file.grid_of(name).layout is grid.layout:
                return da.asarray(file.piece(name, grid, true_north=False).values.data)
        return None


def from_grids(
    source: GridSource, sea: Sea, context: Context[DryKeys]
) -> list[tuple[Piece, PlacedGrid]]:
    heights, *others = (source.files_with(name) for name in sea.names)
    groups = []
    for file, grid in heights.items():
        beside = (
            _beside(file, grid, sea, name, own)
            for name, own in zip(sea.names[1:], others, strict=True)
        )
        groups.append((_Files(sea, [file, *beside]), grid))
    by_grid = defaultdict(list)
    for files, grid in groups:
        by_grid[grid].append(files)
    settled = {grid: _off_land(grid, own, context) for grid, own in by_grid.items()}
    pieces = [(files.in_cells(settled[grid]), settled[grid]) for files, grid in groups]
    return [(replace(each, values=grid.at_locations(each.values)), grid) for each, grid in pieces]


def _beside(
    height: GridFile, grid: PlacedGrid, sea: Sea, name: str, files: Mapping[GridFile, PlacedGrid]
) -> GridFile:
    """The height's own file if possible, and else one with the same grid and times."""
    times = times_of(height.piece(sea.height.name, grid, true_north=False).values)
    for file in [height] if height in files else files:
        if files[file] is grid and np.array_equal(
            times, times_of(file.piece(name, grid, true_north=False).values)
        ):
            return file
    raise apart(sea)


def _off_land(grid: PlacedGrid, groups: Sequence[_Files], context: Context[DryKeys]) -> PlacedGrid:
    placement, period = grid.placement, context.period

    size = math.prod(grid.layout.shape)

    def tally_of(cells: Indices, ids: list[str], *, witnesses: int = 0) -> Tally:
        """A time at which the witnesses have no sea either is a gap in the file."""
        cells = np.append(cells, np.linspace(0, size - 1, min(witnesses, size)).astype(int))
        count, tally = len(cells), Tally(ids)
        weights = Weights.of(Pairs(np.arange(count), cells, np.ones(count)), count)
        for files in groups:
            heights = files.in_cells(replace(grid, weights=weights)).values.isel(term=0)
            heights = heights.sel(time=slice(period.start, period.end))
            own = heights.isel(location=np.searchsorted(weights.cells, cells))
            for _, block in context.blocks(xr.Dataset({"height": own})) if own.size else ():
                is_empty = np.isnan(block["height"].values)
                is_gap = is_empty.all(axis=-1, keepdims=True) & (witnesses > 0)
                tally.add(times_of(block), (is_empty & ~is_gap)[..., : len(ids)])
        return tally

    def fall_dry(cells: Indices) -> Mask:
        return np.isin(
            np.arange(len(cells)), tally_of(cells, [""] * len(cells), witnesses=_WITNESSES).affected
        )

    is_polygon = context.locations.is_polygon[placement.kept]
    points = placement.shares[~is_polygon[placement.shares.locations]]
    if not points.cells.size:
        return grid
    ids = [placement.ids[at] for at in points.locations]
    if not tally_of(points.cells, ids).affected.size:
        return grid
    tally = tally_of(points.cells, ids, witnesses=_WITNESSES)
    reach = reach_of(context, math.ceil(neighbourly_reach(grid.cells, points.cells)))
    context = context.with_keys(context.keys.model_copy(update={"max_distance": reach}))
    nearest = partial(nearest_that_stay_wet, grid.cells, placement, fall_dry, reach)
    settled, _ = settle_dry(
        placement, points.locations, tally, nearest, context, grid.layout.path, noun="cell"
    )
    return grid.with_placement(settled)
