"""What each record of a source variable covers in time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from hydrobridge.arrays import Durations, Times
from hydrobridge.errors import Refusal
from hydrobridge.formats.contract.context import Context
from hydrobridge.keys.variables import Timing
from hydrobridge.pipeline.amounts import as_amounts
from hydrobridge.pipeline.settled import Settled, in_runs
from hydrobridge.series.model import is_interval, source_of
from hydrobridge.series.producers import CDO, SHIFTED
from hydrobridge.series.splice import splice
from hydrobridge.series.stamps import bounds_of, calendar_unit, widened
from hydrobridge.series.timeaxis import (
    NO_TIME,
    require_known_step,
    step_text,
    steps_of,
    times_of,
    usual_step,
    widening_steps,
    with_steps,
)
from hydrobridge.series.vertical_datums import DATUM

_UNKNOWN_STEP = np.timedelta64("NaT", "s")


def on_own_bounds(each: Settled, context: Context) -> Settled:
    """With the steps that its file declares, unless the job says that its stamps mean otherwise."""
    bounds, timing = each.piece.declared.bounds, each.meaning.timing
    if bounds is None or timing.value == "accumulated":
        return each
    if CDO in each.piece.declared.habit.rows:
        bounds = _as_cdo_means_them(each, bounds, context)
    if timing.ground == "job" and not _fit(bounds, times_of(each.values), timing.value):
        return each
    if (bounds[1:, 1] <= bounds[:-1, 1]).any():
        raise Refusal(
            source_of(each.values), "its time bounds do not rise", "Correct or remove them."
        )
    stamped = each.values.assign_coords(time=bounds[:, 1])
    values = with_steps(stamped, bounds[:, 1] - bounds[:, 0])
    return replace(each, values=values, is_stamped_at_end=True)


def _fit(bounds: Times, stamps: Times, timing: Timing) -> bool:
    starts, ends = bounds.T
    meant = {
        "interval_start": starts,
        "interval_end": ends,
        "interval_middle": starts + (ends - starts) // 2,
    }
    return timing in meant and bool((meant[timing] == stamps).all())


def _as_cdo_means_them(each: Settled, bounds: Times, context: Context) -> Times:
    is_flux = each.meaning.statistic.value == "sum" or each.meaning.kind == "precipitation"
    if (whole := widened(bounds, is_flux=is_flux)) is None:
        return bounds
    name, source = each.piece.name, source_of(each.values)
    context.notes.info(f"{source}: cdo's bounds are the first and last stamps, and were widened")
    rows = each.piece.declared.habit.rows
    if (
        is_flux
        and whole[0, 0] == bounds[0, 0]
        and each.meaning.timing.ground != "job"
        and SHIFTED not in rows
    ):
        context.notes.assume(
            source,
            f"'{name}' was put together by cdo from the stamps 00:00 onwards, and is taken for "
            "that day; if those ended their steps, as in ERA5, it begins one of them earlier",
            f"Run cdo shifttime first, or accept it with --timing {name}=own_date.",
        )
    return whole


def timed(pieces: Sequence[Settled], context: Context) -> list[Settled]:
    """The pieces at the locations, with their steps, and with intervals stamped at their end."""
    totals = [each for each in pieces if each.meaning.timing.value == "accumulated"]
    others = [each.at_locations() for each in pieces if each.meaning.timing.value != "accumulated"]
    amounts = as_amounts(totals, context) if totals else []
    return sorted([*amounts, *_with_steps(others, context)], key=lambda each: each.priority)


def _with_steps(pieces: Sequence[Settled], context: Context) -> list[Settled]:
    """Give each piece a step. Files with one time each only show theirs together."""

    def continues(run: Sequence[Settled], each: Settled) -> bool:
        datums = {one.values.attrs.get(DATUM) for one in (each, run[-1])}
        is_alike = each.meaning == run[-1].meaning and len(datums) == 1
        return is_alike and _is_lone(each) and _is_lone(run[-1])

    joined = [run[0] if len(run) == 1 else _joined(run) for run in in_runs(pieces, continues)]
    own = [_own_steps(each.values) for each in joined]
    known = {np.max(steps) for steps in own if steps is not None}
    borrowed = known.pop() if len(known) == 1 else _UNKNOWN_STEP
    for each, steps in zip(joined, own, strict=True):
        if steps is None and is_interval(each.values) and not np.isnat(borrowed):
            context.notes.assume(
                source_of(each.values),
                f"'{each.piece.name}' has a single time, and is taken to cover "
                f"{step_text(borrowed)} as in the other files",
                "Export at least two times, or time bounds, to settle that.",
            )
    return [
        _stamped_at_end(each, borrowed if steps is None else steps)
        for each, steps in zip(joined, own, strict=True)
    ]


def _joined(run: Sequence[Settled]) -> Settled:
    values = splice([with_steps(each.values, _UNKNOWN_STEP) for each in run])
    return run[0].with_values(values.drop_vars("step"))


def _own_steps(piece: xr.DataArray) -> Durations | np.timedelta64 | None:
    if "step" in piece.coords:
        return steps_of(piece)
    if calendar_unit(times := times_of(piece)):
        return np.append(np.diff(times), np.diff(times)[-1])
    # For amounts, wider steps cannot be told from gaps.
    widening = None if is_interval(piece) else widening_steps(times_of(piece))
    return usual_step(times_of(piece)) if widening is None else widening


def _is_lone(each: Settled) -> bool:
    return each.piece.steps_per_file == 1 and "step" not in each.values.coords


def _stamped_at_end(each: Settled, steps: Durations | np.timedelta64) -> Settled:
    values, timing = with_steps(each.values, steps), each.meaning.timing.value
    if timing == "instant" or each.is_stamped_at_end:
        return each.with_values(values)
    if timing in ("interval_start", "interval_middle"):
        require_known_step(values)
    starts, ends = bounds_of(
        times_of(values), timing, steps_of(values), each.piece.declared.utc_offset
    )
    if (np.diff(ends) <= NO_TIME).any():
        raise Refusal(
            source_of(values),
            f"'{each.piece.name}' has two stamps in one of its steps, so not each can be for its "
            "own date",
            f"Give --timing {each.piece.name}=interval_start or interval_end.",
        )
    return each.with_values(with_steps(values.assign_coords(time=ends), ends - starts))
