"""The last look at forcing values. HYPE computes on with whatever it is given."""

import numpy as np
import xarray as xr

from hydrobridge.arrays import Floats, Times
from hydrobridge.errors import Refusal, counted
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.hype.inputs import Input
from hydrobridge.series.model import location_ids, source_of
from hydrobridge.series.tally import Tally


class ForcingGuard:
    """Sees each block of one file, and gives its verdict when all have passed."""

    def __init__(self, kind: Input, variable: xr.DataArray, context: Context) -> None:
        self._kind, self._variable, self._context = kind, variable, context
        self._missing = Tally(location_ids(variable))
        self._clipped = 0
        self._blank_steps = 0

    def passed(self, starts: Times, values: Floats) -> Floats:
        is_missing = np.isnan(values)
        self._missing.add(starts, is_missing)
        self._blank_steps += int(is_missing.all(axis=1).sum())
        if self._kind.clip_to is None:
            return values
        low, high = self._kind.clip_to
        # Rounding in a mean is no news.
        self._clipped += int(((values < low - 1e-9) | (values > high + 1e-6)).sum())
        return values.clip(low, high)

    def conclude(self) -> None:
        name, notes = self._kind.name, self._context.notes
        if self._missing.affected.size:
            raise self._missing_refusal()
        if self._clipped and self._kind.clip_to:
            low, high = self._kind.clip_to
            notes.warn(
                f"{name}: clipped {counted(self._clipped, 'value')} that lay slightly outside "
                f"{low:g} to {high:g}, such as tiny negative ones"
            )

    def _missing_refusal(self) -> Refusal:
        variable, least = self._variable, self._variable.attrs.get("min_coverage", 0.5)
        first, takes_nearest = int(self._missing.affected[0]), self._context.takes_nearest
        cause = self._missing.describe("subbasin", f"has no {self._kind.name}")
        coverage = variable["coverage"].values[first] if "coverage" in variable.coords else None
        stand_in = (
            f"--stand-in {location_ids(variable)[first]}=LON,LAT with a place that has values"
        )
        remedy = (
            "Fill the source's missing values, add a source that has them, or narrow the period."
        )
        if coverage is not None and coverage < least and not takes_nearest:
            cause += f", because only {coverage:.0%} of it lies on the grid"
            remedy = f"Export a larger grid, use --outside nearest, or give {stand_in}."
        elif self._missing.count(first) == self._blank_steps and not self._missing.is_always(first):
            # As when a variable begins later than the others: no subbasin's area is at fault.
            cause += ", when no subbasin has any"
        elif coverage is not None or self._context.cells is not None:
            cause += (
                "" if coverage is None else f", because under {least:.0%} of its area has values"
            )
            if self._missing.is_always(first):
                move = "Raise --max-distance" if takes_nearest else "Use --outside nearest"
                remedy = f"{move} to take the nearest cell that has values, or give {stand_in}."
        return Refusal(
            source_of(variable), f"{cause}; HYPE would compute with the missing value", remedy
        )
