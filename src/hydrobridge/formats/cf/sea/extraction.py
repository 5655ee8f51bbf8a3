"""A quantity of the sea at a job's locations, with the rule for points on land or fallen dry."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import dask.array as da
import numpy as np
import xarray as xr

from hydrobridge.arrays import Indices, Mask
from hydrobridge.formats.cf.coast import neighbourly_reach
from hydrobridge.formats.cf.keys import GridKeys
from hydrobridge.formats.cf.placing import PlacedGrid
from hydrobridge.formats.cf.sea.quantities import Level, SeaQuantity
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.dry import nearest_that_stay_wet, settle_dry
from hydrobridge.formats.contract.footprints import Relief
from hydrobridge.formats.contract.placement import Placement, leave_to_others, reach_of
from hydrobridge.netcdf.blocks import computed
from hydrobridge.series.model import series_variable
from hydrobridge.series.pieces import Piece
from hydrobridge.series.tally import Tally
from hydrobridge.series.timeaxis import times_of
from hydrobridge.spatial.weights import Weights

_WITNESSES = 50


class SeaExtraction:
    """For the files that have one quantity on one grid."""

    def __init__(
        self,
        files: Sequence[SeaQuantity],
        grid: PlacedGrid,
        context: Context[GridKeys],
        relief: Relief,
        *,
        is_aside: bool,
    ) -> None:
        """`is_aside` if the job takes the files' wind, and has not asked for their sea."""
        placement = grid.placement
        if (held := relief.outside if is_aside else relief.dry) is not None:
            placement = leave_to_others(placement, held[placement.kept], context, files[0].path)
        if is_aside and context.keys.dry == "fail":
            context = context.with_keys(context.keys.model_copy(update={"dry": "skip"}))
            placement = replace(placement, has_others=True)
        if relief.outside is not None and placement.kept.size and isinstance(files[0], Level):
            context.notes.warn(
                f"{files[0].path}: its level is joined with another model's, on whatever datum "
                "each has"
            )
        self._files, self._grid, self._context = files, grid, context
        self._witnesses: Indices | None = None
        self._placement = self._in_water(placement)

    def pieces(self, file: SeaQuantity, names: Sequence[str]) -> Iterator[Piece]:
        placement, records = self._placement, file.records
        if not placement.kept.size:
            return
        shares = placement.shares
        each_share = replace(shares, cells=np.arange(len(shares.cells)))
        weights = Weights.of(each_share, len(placement.kept), placement.min_coverage)
        cells, back = np.unique(shares.cells, return_inverse=True)
        is_wet, values = file.water.is_wet(cells)[:, back], file.values(self._grid, placement)
        is_wet = is_wet if records.realizations is None else is_wet[:, None]
        for name in names:
            in_water = da.where(is_wet, values[name], np.nan).rechunk({-1: -1})
            stored = series_variable(
                weights.apply_lazily(in_water),
                records.times,
                placement.places,
                {},
                realizations=records.realizations,
            )
            declared = records.declared if name == file.name else file.declaration(name)
            yield Piece(name, stored, replace(declared, attrs={**declared.attrs} | placement.attrs))

    def _in_water(self, placement: Placement) -> Placement:
        grid, context = self._grid, self._context
        is_point = ~context.locations.is_polygon[placement.kept]
        holders = placement.shares[is_point[placement.shares.locations]]
        if not holders.cells.size:
            return placement
        ids = [placement.ids[at] for at in holders.locations]
        tally = self._dry_tally(holders.cells, ids)
        if tally.affected.size:
            self._witnesses = self._cells_with_values()
            tally = self._dry_tally(holders.cells, ids)
        reach = reach_of(context, math.ceil(neighbourly_reach(grid.cells, holders.cells)))
        context = context.with_keys(context.keys.model_copy(update={"max_distance": reach}))
        nearest = partial(nearest_that_stay_wet, grid.cells, placement, self._fall_dry, reach)
        path = self._files[0].path
        settled, _ = settle_dry(
            placement,
            holders.locations,
            tally,
            nearest,
            context,
            path,
            noun="cell",
        )
        return settled

    def _fall_dry(self, cells: Indices) -> Mask:
        return np.isin(np.arange(len(cells)), self._dry_tally(cells, [""] * len(cells)).affected)

    def _dry_tally(self, cells: Indices, ids: list[str]) -> Tally:
        tally, period = Tally(ids), self._context.period
        distinct, back = np.unique(cells, return_inverse=True)
        seen = np.empty(0, "datetime64[s]")
        for file in self._files:
            times = file.records.times
            is_dry = xr.Dataset(
                {"dry": (("time", "cell"), self._is_dry(file, distinct))}, {"time": times}
            )
            # Where files overlap, the first one counts.
            is_dry = is_dry.isel(time=~np.isin(times, seen)) if seen.size else is_dry
            is_dry, seen = is_dry.sel(time=slice(period.start, period.end)), np.union1d(seen, times)
            for _, block in self._context.blocks(is_dry) if is_dry.sizes["time"] else ():
                tally.add(times_of(block), block["dry"].values[:, back])
        return tally

    def _is_dry(self, file: SeaQuantity, cells: Indices) -> da.Array:
        is_empty = ~file.has_values(cells)
        if self._witnesses is not None:
            # A time without values anywhere is a gap in the file, and no fault of a point.
            is_written = file.has_values(self._witnesses).any(axis=1, keepdims=True)
            is_empty &= is_written
        return da.asarray(is_empty | ~file.water.is_wet(cells))

    def _cells_with_values(self) -> Indices:
        everywhere = np.arange(math.prod(self._grid.layout.shape))
        for file in self._files:
            has_values = file.has_values(everywhere)
            for at in dict.fromkeys((0, len(has_values) // 2, len(has_values) - 1)):
                if (found := np.flatnonzero(computed(has_values[at]))).size:
                    return np.unique(found[np.linspace(0, len(found) - 1, _WITNESSES).astype(int)])
        return everywhere[:1]
