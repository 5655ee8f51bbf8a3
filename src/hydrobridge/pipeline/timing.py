"""What each record of a source variable covers in time."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from hydrobridge.arrays import Durations
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.offers import Demand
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


def timed(pieces: Sequence[xr.DataArray], demand: Demand, context: Context) -> list[xr.DataArray]:
    """The pieces with their steps, and with intervals stamped at their end."""
    if demand.rule.timing == "accumulated":
        return _as_amounts(pieces, context)
    return [_retimed(piece, demand) for piece in _with_steps(pieces, context)]


def _as_amounts(totals: Sequence[xr.DataArray], context: Context) -> list[xr.DataArray]:
    context.notes.info(
        f"'{totals[0].name}' is a running total, so a forecast's first time only serves as the base"
    )
    return list(totals) if totals[0].attrs.get("is_differenced") else amounts_of(totals)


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


def _with_steps(pieces: Sequence[xr.DataArray], context: Context) -> list[xr.DataArray]:
    """Give each piece a step. Files with one time each only show theirs together."""
    runs: list[list[xr.DataArray]] = []
    for piece in pieces:
        if (
            runs
            and _is_lone(piece)
            and _is_lone(runs[-1][-1])
            and piece.attrs.get("units") == runs[-1][-1].attrs.get("units")
        ):
            runs[-1].append(piece)
        else:
            runs.append([piece])
    joined = [
        run[0]
        if len(run) == 1
        else splice([with_steps(piece, _UNKNOWN_STEP) for piece in run]).drop_vars("step")
        for run in runs
    ]
    own = [_own_steps(piece) for piece in joined]
    known = {np.max(steps) for steps in own if steps is not None}
    borrowed = known.pop() if len(known) == 1 else _UNKNOWN_STEP
    for piece, steps in zip(joined, own, strict=True):
        if steps is None and is_interval(piece) and not np.isnat(borrowed):
            context.notes.warn(
                f"{source_of(piece)}: '{piece.name}' has a single time, and is taken to cover "
                f"{step_text(borrowed)} as in the other files"
            )
    return [
        with_steps(piece, borrowed if steps is None else steps).assign_attrs(
            step_is_inferred="step" not in piece.coords
        )
        for piece, steps in zip(joined, own, strict=True)
    ]


def _own_steps(piece: xr.DataArray) -> Durations | np.timedelta64 | None:
    if "step" in piece.coords:
        return steps_of(piece)
    # For amounts, wider steps cannot be told from gaps.
    widening = None if is_interval(piece) else widening_steps(times_of(piece))
    return usual_step(times_of(piece)) if widening is None else widening


def _is_lone(piece: xr.DataArray) -> bool:
    return piece.sizes["time"] == 1 and "step" not in piece.coords


def _retimed(piece: xr.DataArray, demand: Demand) -> xr.DataArray:
    is_inferred = piece.attrs.pop("step_is_inferred")
    if demand.rule.timing == "interval_start" and is_inferred:
        require_known_step(piece)
        return piece.assign_coords(time=times_of(piece) + steps_of(piece))
    return piece
