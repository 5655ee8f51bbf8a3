"""What every file of spectra is read into."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

import dask.array as da
import numpy as np
import xarray as xr

from hydrobridge.arrays import Floats, Indices, Times
from hydrobridge.series.spectra import full_circle, rebinning

_SAMPLE = 24
# What directions count from. SWAN's nautical north is the y axis, unless the run has set another.
North: TypeAlias = Literal["y_axis", "nautical", "rotated_pole"]


@dataclass(frozen=True, eq=False)
class Spectra:
    path: Path
    dialect: str
    # None for a stationary run.
    times: Times | None
    x: Floats
    y: Floats
    in_degrees: bool
    frequencies: Floats
    # Where the waves come from, in degrees clockwise from the y axis; in any order.
    directions: Floats
    # For chosen sites: m2 s/deg on (time, frequency, direction, site), NaN where there is no data.
    density: Callable[[Indices], da.Array]
    is_relative_to_current: bool = False
    north: North = "y_axis"
    # Where the bands are only numbered: the frequency taken for band 1, and any doubt about it.
    first_frequency: float | None = None
    doubt: str = ""
    # Whether land can look like a calm sea, with nothing in the file to tell them apart.
    may_hide_land: bool = False

    def sample(self) -> xr.DataArray:
        """Some of the sites and times, in memory, on (time, location, frequency, direction)."""
        times = np.array(["NaT"], "datetime64[s]") if self.times is None else self.times
        steps, sites = (
            np.unique(np.linspace(0, len(each) - 1, _SAMPLE).astype(int))
            for each in (times, self.x)
        )
        centres, order = full_circle(self.directions), np.argsort(self.frequencies)
        density = np.moveaxis(self.density(sites)[steps].compute(), -1, 1)[:, :, order]
        names = [f"x {self.x[site]:.7g}, y {self.y[site]:.7g}" for site in sites]
        coords = {
            "time": times[steps],
            "location": names,
            "frequency": self.frequencies[order],
            "direction": centres,
        }
        return xr.DataArray(density @ rebinning(self.directions, centres), coords, tuple(coords))


def nautical(cartesian: Floats) -> Floats:
    """From angles towards, anticlockwise from the x axis."""
    return 270 - cartesian
