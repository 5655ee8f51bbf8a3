"""Running totals, as amounts for each step."""

import dask.array as da
import numpy as np
import xarray as xr

from hydrobridge.arrays import Array, Indices, Times
from hydrobridge.errors import Refusal
from hydrobridge.series.model import source_of
from hydrobridge.series.timeaxis import NO_TIME, SECOND, times_of, with_steps
from hydrobridge.series.units import parse_unit


def amounts_of(
    totals: xr.DataArray, since: Times | None, *, are_means: bool, noise: float
) -> xr.DataArray:
    """`since` is where each record began to count. Without it, the first only serves as base.

    A fall of up to `noise` comes from packing, and is no amount.
    """
    ends = times_of(totals)
    since = np.full(len(ends), ends.min()) if since is None else since
    records, bases = _shortest(since, ends)
    if not records.size:
        raise Refusal(
            source_of(totals),
            f"'{totals.name}' is a running total with a single time, which gives no amount",
            "Give at least two times of the same forecast.",
        )
    has_base = bases >= 0
    starts: Times = np.where(has_base, ends[bases], since[records])
    steps = ends[records] - starts

    def along_time(values: Array) -> Array:
        return values.reshape(-1, *[1] * (totals.ndim - 1))

    values = da.asarray(totals.data).astype(float)
    if are_means:
        values = values * along_time((ends - since) / SECOND)
    earlier = _taken(values, np.where(has_base, bases, (records - 1).clip(min=0)))
    amounts = _taken(values, records) - (
        earlier if has_base.all() else da.where(along_time(has_base), earlier, 0)
    )
    if are_means:
        amounts = amounts / along_time(steps / SECOND)
    if noise:
        amounts = da.where((amounts < 0) & (amounts >= -noise), 0, amounts)
    chosen = totals.isel(time=records).copy(data=amounts)
    return with_steps(chosen, steps)


def _shortest(since: Times, ends: Times) -> tuple[Indices, Indices]:
    """For each end, the record and its base (or -1) whose difference covers the least time."""
    order = np.lexsort((ends, since))
    continues = np.append(False, since[order][1:] == since[order][:-1])
    bases = np.where(continues, np.roll(order, 1), -1)
    lengths = ends[order] - np.where(continues, ends[bases], since[order])
    by_end = np.lexsort((lengths, ends[order]))
    by_end = by_end[lengths[by_end] > NO_TIME]
    by_end = by_end[np.unique(ends[order][by_end], return_index=True)[1]]
    # A series may begin late in a total, whose first value then holds more than its step.
    if len(by_end) > 1 and bases[by_end[0]] < 0 and lengths[by_end[0]] > lengths[by_end[1:]].max():
        by_end = by_end[1:]
    return order[by_end], bases[by_end]


def _taken(values: da.Array, positions: Indices) -> da.Array:
    """A slice leaves dask's blocks whole."""
    is_run = (np.diff(positions) == 1).all()
    return values[positions[0] : positions[-1] + 1] if is_run else values[positions]


def noise_in(units: str, resolution: float) -> float:
    """By how much a total of water or radiation may fall through packing alone."""
    unit = parse_unit(units)
    # GRIB keeps rain to a tenth of a millimetre at worst, and radiation to a few kJ/m2.
    in_si = 5e3 if unit and unit.is_flux else 1.5e-4
    return max(2 * resolution, in_si / unit.scale if unit else 0)
