"""What every file of spectra is read into."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import dask.array as da

from hydrobridge.arrays import Floats, Indices, Times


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


def nautical(cartesian: Floats) -> Floats:
    """From angles towards, anticlockwise from the x axis."""
    return 270 - cartesian
