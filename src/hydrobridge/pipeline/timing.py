"""What each record of a source variable covers in time."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from hydrobridge.arrays import Durations
from hydrobridge.errors import Refusal
from hydrobridge.formats.contract.context import Context
from hydrobridge.pipeline.settled import Settled
from hydrobridge.series.model import is_interval, source_of
from hydrobridge.series.running_totals import amounts_of, never_falls
from hydrobridge.series.splice import splice
from hydrobridge.series.timeaxis import (
    require_known_step,
    step_text,
    steps_of,
    times_of,
    usual_step,
    widening_steps,
    with_steps,
)

# Rain that has not once eased in this many steps looks like a running total.
_SUSPICIOUS_STEPS = 12
_UNKNOWN_STEP = np.timedelta64("NaT", "s")


def on_own_bounds(each: Settled) -> Settled:
    """With the steps that its file declares, unless the job says that its stamps mean otherwise."""
    bounds, timing = each.piece.declared.bounds, each.meaning.timing
    if bounds is None:
        return each
    side = {"interval_start": 0, "interval_end": 1}.get(timing.value)
    if timing.ground == "job" and (
        side is None or (bounds[:, side] != times_of(each.values)).any()
    ):
        return each
    if (bounds[1:, 1] <= bounds[:-1, 1]).any():
        raise Refusal(
            source_of(each.values), "its time bounds do not rise", "Correct or remove them."
        )
    stamped = each.values.assign_coords(time=bounds[:, 1])
    values = with_steps(stamped, bounds[:, 1] - bounds[:, 0])
    return replace(each, values=values, is_stamped_at_end=True)


def timed(pieces: Sequence[Settled], context: Context) -> list[Settled]:
    """The pieces at the locations, with their steps, and with intervals stamped at their end."""
    totals = [each for each in pieces if each.meaning.timing.value == "accumulated"]
    others = [each.at_locations() for each in pieces if each.meaning.timing.value != "accumulated"]
    amounts = _as_amounts(totals, context) if totals else []
    return sorted([*amounts, *_with_steps(others, context)], key=lambda each: each.priority)


def _as_amounts(totals: Sequence[Settled], context: Context) -> list[Settled]:
    context.notes.info(
        f"'{totals[0].piece.name}' is a running total, so a forecast's first time only serves as "
        "the base"
    )
    # Cell by cell, since a total's mean changes when one of its cells goes missing.
    return [
        forecast[0].with_values(amounts_of([each.values for each in forecast])).at_locations()
        for forecast in _runs(totals, _continues_forecast)
    ]


def _runs(
    pieces: Sequence[Settled], continues: Callable[[Sequence[Settled], Settled], bool]
) -> list[list[Settled]]:
    runs: list[list[Settled]] = []
    for each in pieces:
        if runs and continues(runs[-1], each):
            runs[-1].append(each)
        else:
            runs.append([each])
    return runs


def _continues_forecast(forecast: Sequence[Settled], each: Settled) -> bool:
    """A forecast may come as a file for each time, or as files that name the same forecast."""

    def origin(one: Settled) -> tuple[object, ...]:
        declared = one.piece.declared
        return one.meaning.units.value, declared.forecast, declared.member, one.piece.gather

    last, values = forecast[-1].values, each.values
    is_alike = (
        origin(forecast[-1]) == origin(each)
        and last.shape[1:] == values.shape[1:]
        and all(
            last.indexes[dim].equals(values.indexes[dim]) for dim in values.indexes if dim != "time"
        )
    )
    is_part = bool(each.piece.declared.forecast) or last.sizes["time"] == values.sizes["time"] == 1
    known = np.concatenate([times_of(one.values) for one in forecast])
    return is_alike and is_part and not np.isin(times_of(values), known).any()


def warn_of_running_total(piece: xr.DataArray, context: Context) -> None:
    if piece.sizes["time"] < _SUSPICIOUS_STEPS:
        return
    series = piece.to_dataset(name="amount")
    # The end alone mostly settles it: a total cannot have fallen there, nor be zero.
    end = context.loaded(series.isel(time=slice(-_SUSPICIOUS_STEPS, None)))["amount"].values
    whole = (block["amount"].values for _, block in context.blocks(series))
    if never_falls([0 * end[:1], end]) and never_falls(whole):
        context.notes.warn(
            f"{source_of(piece)}: '{piece.name}' never decreases; if it is a running total, give "
            f"--timing {piece.name}=accumulated"
        )


def _with_steps(pieces: Sequence[Settled], context: Context) -> list[Settled]:
    """Give each piece a step. Files with one time each only show theirs together."""

    def continues(run: Sequence[Settled], each: Settled) -> bool:
        is_alike = each.meaning.units.value == run[-1].meaning.units.value
        return is_alike and _is_lone(each.values) and _is_lone(run[-1].values)

    joined = [run[0] if len(run) == 1 else _joined(run) for run in _runs(pieces, continues)]
    own = [_own_steps(each.values) for each in joined]
    known = {np.max(steps) for steps in own if steps is not None}
    borrowed = known.pop() if len(known) == 1 else _UNKNOWN_STEP
    for each, steps in zip(joined, own, strict=True):
        if steps is None and is_interval(each.values) and not np.isnat(borrowed):
            context.notes.warn(
                f"{source_of(each.values)}: '{each.piece.name}' has a single time, and is taken to "
                f"cover {step_text(borrowed)} as in the other files"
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
    # For amounts, wider steps cannot be told from gaps.
    widening = None if is_interval(piece) else widening_steps(times_of(piece))
    return usual_step(times_of(piece)) if widening is None else widening


def _is_lone(piece: xr.DataArray) -> bool:
    return piece.sizes["time"] == 1 and "step" not in piece.coords


def _stamped_at_end(each: Settled, steps: Durations | np.timedelta64) -> Settled:
    values = with_steps(each.values, steps)
    if each.meaning.timing.value == "interval_start" and not each.is_stamped_at_end:
        require_known_step(values)
        values = values.assign_coords(time=times_of(values) + steps_of(values))
    return each.with_values(values)
