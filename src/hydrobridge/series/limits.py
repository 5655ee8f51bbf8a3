"""Refusing values that cannot be physical, as their blocks pass."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

import dask.array as da
import numpy as np

from hydrobridge.arrays import Floats, Times
from hydrobridge.errors import Refusal
from hydrobridge.series.timeaxis import time_text


@dataclass(frozen=True)
class Limits:
    """The range of what is possible for `meaning`, in `units`."""

    low: float
    high: float
    units: str
    meaning: str


def screened(values: Any, screen: "Screen | None") -> da.Array:
    """The same values on (time, ...), which raise a refusal when an impossible one is computed."""
    lazy: da.Array = da.asarray(values)
    if screen is None:
        return lazy
    # Else dask names the result by hashing all times and names.
    return lazy.map_blocks(
        screen, name=f"screen-{uuid4().hex}", meta=np.empty((0,) * lazy.ndim, lazy.dtype)
    )


@dataclass(frozen=True, eq=False)
class Screen:
    limits: Limits
    times: Times
    source: str
    name: str
    remedy: str
    # Where several files have equally many of the times: their names.
    files: Sequence[str] = ()

    def __call__(self, block: Floats, block_info: Any = None) -> Floats:
        low, high, units = self.limits.low, self.limits.high, self.limits.units
        if not block.size or not (
            np.fmin.reduce(block, axis=None) < low or np.fmax.reduce(block, axis=None) > high
        ):
            return block
        at = np.unravel_index(((block < low) | (block > high)).argmax(), block.shape)
        row = block_info[0]["array-location"][0][0] + at[0]
        time = self.times[row]
        raise Refusal(
            self.files[row * len(self.files) // len(self.times)] if self.files else self.source,
            f"'{self.name}' is {block[at]:.6g} {units} at {time_text(time)}, which is impossible "
            f"for {self.limits.meaning} ({low:.4g} to {high:.4g} {units})",
            self.remedy,
        )
