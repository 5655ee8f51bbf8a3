"""Where and when the cells of a grid hold water, and how much."""

import math
from collections.abc import Sequence
from functools import cached_property

import dask.array as da
import numpy as np

from hydrobridge.arrays import Indices
from hydrobridge.conventions.coordinates import Coordinates
from hydrobridge.conventions.records import Records, time_of
from hydrobridge.formats.cf import delft3d
from hydrobridge.formats.cf.north import first_values
from hydrobridge.formats.cf.sea.names import bed_sign, is_mask, water_value
from hydrobridge.netcdf.blocks import computed, read_cells
from hydrobridge.netcdf.header import Variable
from hydrobridge.notes import Notes
from hydrobridge.series.units import parse_unit

# As on meshes.
_DRY_METRES = 0.01


class Water:
    """What a file says beside one variable. Results are on (time, cell)."""

    def __init__(
        self,
        coordinates: Coordinates,
        variable: Variable,
        records: Records,
        level: Records | None,
        notes: Notes,
    ) -> None:
        """`level` is in metres, on the same cells."""
        self._coordinates, self._header = coordinates, coordinates.header
        self._records, self._notes = records, notes
        self._count = len(records.times)
        time = time_of(self._header, variable)
        self._time_dim = time.dims[0] if time and time.shape == (self._count,) else None
        is_alike = level and level.realizations is None
        self._level = level if is_alike and level and _same_times(level, records) else None

    @cached_property
    def _beside(self) -> Sequence[Variable]:
        dims = set(self._coordinates.dims)
        return [each for each in self._header if each.is_numeric and dims <= set(each.dims)]

    @cached_property
    def _masks(self) -> list[tuple[Variable, int]]:
        allowed = {*self._coordinates.dims, self._time_dim}
        return [
            (each, value)
            for each in self._beside
            if set(each.dims) <= allowed and (value := self._over_water(each)) is not None
        ]

    def _over_water(self, mask: Variable) -> int | None:
        """Where a mask does not say which side is land, that is the one with nothing but zeros."""
        if (value := water_value(mask)) is not None or not is_mask(mask):
            return value
        cells = np.arange(math.prod(mask.sizes[dim] for dim in self._coordinates.dims))
        sides = first_values(mask, self._coordinates, cells)
        last = computed(self._records.read(cells)[-1]).reshape(-1, len(cells))
        lively = np.unique(sides[np.nan_to_num(last).any(axis=0)])
        if len(lively) == 1 and np.isfinite(lively[0]):
            return int(lively[0])
        self._notes.assume(
            mask.path,
            f"'{mask.name}' does not say which of its values is land, and is not used",
            "Give it the standard name sea_binary_mask or land_binary_mask.",
        )
        return None

    @property
    def _has_side_flags(self) -> bool:
        has_flags = "KFU" in self._header and "KFV" in self._header
        return has_flags and delft3d.is_map(self._header) and self._time_dim is not None

    @property
    def is_flagged(self) -> bool:
        """Whether the model marks the cells that fall dry, and leaves a number in them."""
        return self._has_side_flags or any(
            self._time_dim in each.dims and water_value(each) is not None for each in self._beside
        )

    def depth(self, cells: Indices) -> da.Array:
        """Missing where the file has no bed."""
        bed = next(filter(bed_sign, self._beside), None)
        if bed is None:
            return self._at_all_times(np.full(len(cells), np.nan))
        unit = parse_unit(bed.text("units"))
        depth = self._read(bed, cells) * (bed_sign(bed) * (unit.scale if unit else 1))
        if self._level and not bed.text("standard_name").endswith("sea_surface"):
            depth = depth + da.nan_to_num(self._level.read(cells))
        return da.asarray(depth)

    def is_wet(self, cells: Indices) -> da.Array:
        is_wet: da.Array = ~(self.depth(cells) <= _DRY_METRES)
        for mask, value in self._masks:
            is_wet &= self._read(mask, cells) == value
        if self._has_side_flags:
            is_wet &= delft3d.has_open_side(self._header, cells)
        return is_wet

    def _read(self, variable: Variable, cells: Indices) -> da.Array:
        dims = self._coordinates.dims
        if set(variable.dims) == {*dims, self._time_dim}:
            return read_cells(variable, self._time_dim, dims, cells)
        return self._at_all_times(first_values(variable, self._coordinates, cells))

    def _at_all_times(self, values: np.ndarray) -> da.Array:
        rows = max(2**19 // max(len(values), 1), 1)
        return da.broadcast_to(
            da.from_array(values, chunks=-1), (self._count, len(values)), chunks=(rows, -1)
        )


def _same_times(one: Records, other: Records) -> bool:
    return np.array_equal(one.times, other.times)
