"""The last look at forcing values. HYPE computes on with whatever it is given."""

import numpy as np
import xarray as xr

from hydrobridge.arrays import Floats, Times
from hydrobridge.errors import Refusal, counted
from hydrobridge.formats.contract import Context
from hydrobridge.formats.hype.inputs import Input
from hydrobridge.series.model import location_ids, source_of
from hydrobridge.series.tally import Tally

# Rain that has not once eased in this many steps looks like a running total.
_SUSPICIOUS_STEPS = 12


class ForcingGuard:
    """Sees each block of one file, and gives its verdict when all have passed."""

    def __init__(self, kind: Input, variable: xr.DataArray, context: Context) -> None:
        self._kind, self._variable, self._context = kind, variable, context
        self._missing = Tally(location_ids(variable))
        self._clipped = 0
        self._first_row: Floats | None = None
        self._last_row: Floats | None = None
        self._has_fallen = False

    def passed(self, starts: Times, values: Floats) -> Floats:
        self._missing.add(starts, np.isnan(values))
        if self._kind.name == "Pobs" and not self._has_fallen:
            self._follow_rain(values)
        if self._kind.clip_to is None:
            return values
        low, high = self._kind.clip_to
        # Rounding in a mean is no news.
        self._clipped += int(((values < low - 1e-9) | (values > high + 1e-6)).sum())
        return values.clip(low, high)

    def conclude(self) -> None:
        name, source, notes = self._kind.name, source_of(self._variable), self._context.notes
        if self._missing.affected.size:
            raise self._missing_refusal()
        if self._clipped and self._kind.clip_to:
            low, high = self._kind.clip_to
            notes.warn(
                f"{name}: clipped {counted(self._clipped, 'value')} that lay slightly outside "
                f"{low:g} to {high:g}, such as tiny negative ones"
            )
        first, last = self._first_row, self._last_row
        has_risen = first is not None and last is not None and (last > first).any()
        if has_risen and not self._has_fallen and self._variable.sizes["time"] >= _SUSPICIOUS_STEPS:
            notes.warn(
                f"{source}: precipitation never decreases; if it is a running total, give "
                f"--timing {self._variable.attrs['source_name']}=accumulated"
            )

    def _follow_rain(self, values: Floats) -> None:
        if self._first_row is None or self._last_row is None:
            self._first_row = self._last_row = values[0]
        self._has_fallen = bool(
            (np.diff(values, axis=0, prepend=self._last_row[None]) < -1e-3).any()
        )
        self._last_row = values[-1]

    def _missing_refusal(self) -> Refusal:
        variable, least = self._variable, self._context.options.min_coverage
        cause = self._missing.describe("subbasin", f"has no {self._kind.name}")
        remedy = (
            "Fill the source's missing values, add a source that has them, or narrow the period."
        )
        coverage = (
            variable["coverage"].values[self._missing.affected[0]]
            if "coverage" in variable.coords
            else None
        )
        if coverage is not None and coverage < least:
            cause += f", because only {coverage:.0%} of it lies on the grid"
            remedy = "Export a larger grid, use --outside nearest, or name a --stand-in."
        elif coverage is not None:
            cause += f", because under {least:.0%} of its area has values"
        return Refusal(
            source_of(variable), f"{cause}; HYPE would compute with the missing value", remedy
        )
