"""Totals since a forecast's start, as amounts for each step."""

from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from hydrobridge.arrays import Floats
from hydrobridge.errors import Refusal
from hydrobridge.series.model import source_of
from hydrobridge.series.timeaxis import times_of, with_steps

# Packing makes a total fall by up to this many millimetres.
_NOISE = 1e-3


def never_falls(blocks: Iterable[Floats]) -> bool:
    """Whether values on (time, ...) rise somewhere and fall nowhere. Reads up to the first fall."""
    last, has_risen = None, False
    for block in blocks:
        changes = np.diff(block, axis=0, prepend=block[:1] if last is None else last)
        if (changes < -_NOISE).any():
            return False
        last, has_risen = block[-1:], has_risen or bool((changes > _NOISE).any())
    return has_risen


def amounts_of(forecast: Sequence[xr.DataArray]) -> xr.DataArray:
    """The amounts between the stamps of one forecast, whose first stamp only serves as base."""
    in_order = sorted(forecast, key=lambda piece: times_of(piece)[0])
    totals = xr.concat(
        [piece.drop_vars("step", errors="ignore") for piece in in_order],
        "time",
        coords="minimal",
        compat="override",
    )
    if totals.sizes["time"] < 2:
        raise Refusal(
            source_of(totals),
            f"'{totals.name}' is a running total with a single time, which gives no amount",
            "Give at least two times of the same forecast.",
        )
    amounts = totals.isel(time=slice(1, None)).copy(data=np.diff(totals.data, axis=0))
    return with_steps(amounts, np.diff(times_of(totals)))
