"""What a source can tell of a file, for `inspect` and `plot`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from pyproj import CRS

from hydrobridge.arrays import Floats, Times
from hydrobridge.spatial.cells import Cells

_TIMES_IN_A_PICTURE = 24


@dataclass(frozen=True)
class Shading:
    """A value for each cell."""

    values: Floats
    label: str

    @classmethod
    def mean_of(cls, values: da.Array, name: str, units: str) -> "Shading":
        """From (time, ..., cell). A sample of the times keeps this quick for any file."""
        steps = np.unique(np.linspace(0, len(values) - 1, _TIMES_IN_A_PICTURE).astype(int))
        sample = values[steps].reshape(-1, values.shape[-1])
        total, count = da.compute(da.nansum(sample, axis=0), da.isfinite(sample).sum(axis=0))
        label = f"{name} ({units})" if units else name
        return cls(
            total / np.where(count, count, np.nan),
            f"{label}, mean of {len(steps)} of {len(values)} times",
        )


@dataclass(frozen=True)
class Description:
    dialect: str
    times: Times | None = None
    crs: CRS | None = None
    # West, south, east, north.
    extent: tuple[float, float, float, float] | None = None
    # Anything else worth knowing, as values that JSON can hold.
    facts: dict[str, Any] = field(default_factory=dict)
    # For pictures. `shading` takes a variable's name, or None for the most telling one.
    cells: Callable[[], Cells] | None = None
    shading: Callable[[str | None], Shading | None] | None = None
    spectrum: Callable[[], xr.DataArray] | None = None


def extent_of(x: Floats, y: Floats) -> tuple[float, float, float, float] | None:
    if not np.isfinite(x).any() or not np.isfinite(y).any():
        return None
    return float(np.nanmin(x)), float(np.nanmin(y)), float(np.nanmax(x)), float(np.nanmax(y))
