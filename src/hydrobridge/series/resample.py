"""Coarser steps."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from hydrobridge.arrays import Floats, Indices, Mask, Times
from hydrobridge.errors import Refusal
from hydrobridge.series.model import is_interval, source_of
from hydrobridge.series.timeaxis import (
    DAY,
    EPOCH,
    SECOND,
    require_known_step,
    starts_of,
    step_text,
    steps_of,
    time_text,
    times_of,
    with_steps,
)

_REDUCERS = {"sum": np.add, "minimum": np.minimum, "maximum": np.maximum}


@dataclass(frozen=True)
class Steps:
    """Equal steps, one of which begins at `origin`."""

    length: np.timedelta64
    origin: np.datetime64 = EPOCH

    def number_of(self, times: Times) -> Indices:
        return (times - self.origin) // self.length

    def start_of(self, numbers: Indices) -> Times:
        return self.origin + numbers * self.length


def resample(variable: xr.DataArray, steps: Steps) -> xr.DataArray:
    """The variable as intervals on `steps`, combined by its statistic.

    An instant counts in the step [t, t + length) that holds it. Incomplete steps at either end
    are dropped, which may leave none. Elsewhere a step is missing if any part of it is.
    """
    require_known_step(variable)
    _require_fit(variable, steps)
    numbers, first_records, counts = np.unique(
        steps.number_of(starts_of(variable)), return_index=True, return_counts=True
    )
    begun, ended, unbroken = _completeness(variable, steps, numbers, first_records, counts)
    values = variable.data
    if counts.max() > 1:
        weights = steps_of(variable) / SECOND
        values = _reduce(da.asarray(values), first_records, weights, variable.attrs["statistic"])
    coarse = xr.DataArray(
        values,
        variable.isel(time=0, drop=True).coords,
        variable.dims,
        variable.name,
        variable.attrs | {"timing": "interval"},
    ).assign_coords(time=steps.start_of(numbers + 1))
    kept = np.arange(numbers[0] + (not begun[0]), numbers[-1] + ended[-1])
    whole = begun & ended & unbroken
    if not whole[np.isin(numbers, kept)].all():
        coarse = coarse.where(xr.DataArray(whole, dims="time"))
    return with_steps(on_times(coarse, steps.start_of(kept + 1)), steps.length)


def on_times(variable: xr.DataArray, times: Times) -> xr.DataArray:
    """The variable at rising `times`, missing where it has no record."""
    own = times_of(variable)
    first = int(np.searchsorted(own, times[0])) if times.size else 0
    span = slice(first, first + len(times))
    # A slice leaves dask's blocks whole; reindexing shuffles them.
    if np.array_equal(own[span], times):
        return variable.isel(time=span)
    return variable.reindex(time=times)


def on_shared_steps(variables: Mapping[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    """Variables with equal steps, on one unbroken axis that spans them all."""
    step = steps_of(next(iter(variables.values())))[0]
    ends = [time for variable in variables.values() for time in times_of(variable)[[0, -1]]]
    times = np.arange(min(ends), max(ends) + step, step)
    return {
        name: with_steps(on_times(variable, times), step) for name, variable in variables.items()
    }


def _require_fit(variable: xr.DataArray, steps: Steps) -> None:
    own_steps, starts, times = steps_of(variable), starts_of(variable), times_of(variable)
    if (overlaps := np.flatnonzero(starts[1:] < times[:-1])).size:
        at, name = overlaps[0], variable.attrs.get("source_name", variable.name)
        raise Refusal(
            source_of(variable),
            f"'{variable.name}' has steps of {step_text(own_steps[at + 1])}, but "
            f"{time_text(times[at + 1])} follows {time_text(times[at])}, so it is unclear what "
            "each value covers",
            f"Export each time step to a file of its own, or say --timing {name}=accumulated (or "
            "instant).",
        )
    if own_steps.max() > steps.length:
        raise Refusal(
            source_of(variable),
            f"'{variable.name}' has steps of {step_text(own_steps.max())}, so values for steps "
            f"of {step_text(steps.length)} would be invented",
            "Use a step at least that long, or a finer source.",
        )
    if not is_interval(variable):
        return
    if (split := np.flatnonzero(steps.number_of(starts) != steps.number_of(times - SECOND))).size:
        at = split[0]
        raise Refusal(
            source_of(variable),
            f"the value of '{variable.name}' from {time_text(starts[at])} to "
            f"{time_text(times[at])} falls in two steps of {step_text(steps.length)}",
            _how_to_fit(variable, own_steps[at], steps),
        )


def _how_to_fit(variable: xr.DataArray, own: np.timedelta64, steps: Steps) -> str:
    if steps.length % own:
        return f"Give a --step that is a multiple of the source's {step_text(own)}."
    remedy = (
        "Give a --start at which one of the source's steps begins. Into HYPE, give "
        "--hype-utc-offset instead: days begin at 00:00 on that clock."
    )
    if own == DAY:
        name = variable.attrs.get("source_name", variable.name)
        remedy += f" If each value is for the day of its stamp, give --timing {name}=own_date."
    return remedy


def _completeness(
    variable: xr.DataArray, steps: Steps, numbers: Indices, first: Indices, counts: Indices
) -> tuple[Mask, Mask, Mask]:
    """For each step: whether its records reach its start, reach its end, and leave no gap."""
    starts, own_steps, last = starts_of(variable), steps_of(variable), first + counts - 1
    lead = starts[first] - steps.start_of(numbers)
    begun = lead < (SECOND if is_interval(variable) else own_steps[first])
    ended = starts[last] + own_steps[last] >= steps.start_of(numbers + 1)
    gaps_so_far = np.concatenate([[0], np.cumsum(starts[1:] > (starts + own_steps)[:-1])])
    return begun, ended, gaps_so_far[first] == gaps_so_far[last]


def _reduce(values: da.Array, first_records: Indices, weights: Floats, statistic: str) -> da.Array:
    # Move each block edge forward to the start of a step, so that no step is in two blocks.
    edges = np.append(first_records, values.shape[0])
    cuts = np.unique(np.searchsorted(edges, np.cumsum([0, *values.chunks[0]])))
    aligned = values.rechunk({0: tuple(np.diff(edges[cuts]).tolist())})
    reduced: da.Array = aligned.map_blocks(
        partial(_reduce_block, edges=edges, cuts=cuts, weights=weights, statistic=statistic),
        chunks=(tuple(np.diff(cuts).tolist()), *values.chunks[1:]),
        meta=np.empty((0,) * values.ndim),
    )
    return reduced


def _reduce_block(
    block: Floats,
    *,
    edges: Indices,
    cuts: Indices,
    weights: Floats,
    statistic: str,
    block_id: Any = None,
) -> Floats:
    own_edges = edges[cuts[block_id[0]] : cuts[block_id[0] + 1] + 1]
    firsts = own_edges[:-1] - own_edges[0]
    if statistic != "mean":
        return np.asarray(_REDUCERS[statistic].reduceat(block.astype(np.float64), firsts))
    own_weights = weights[own_edges[0] : own_edges[-1]].reshape(-1, *[1] * (block.ndim - 1))
    totals = np.add.reduceat(block * own_weights, firsts)
    return np.asarray(totals / np.add.reduceat(own_weights, firsts))
