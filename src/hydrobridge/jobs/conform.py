"""One piece of a source variable, brought to the timing and unit that its target wants."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from hydrobridge.arrays import Durations
from hydrobridge.errors import Refusal
from hydrobridge.formats.contract import Context, Demand
from hydrobridge.series.limits import screened
from hydrobridge.series.meaning import is_direction, is_flux, names_a_flux, statistic_for
from hydrobridge.series.model import is_interval, source_of
from hydrobridge.series.running_totals import amounts_of, never_falls
from hydrobridge.series.splice import splice
from hydrobridge.series.timeaxis import (
    SECOND,
    require_known_step,
    step_text,
    steps_of,
    times_of,
    usual_step,
    widening_steps,
    with_steps,
)
from hydrobridge.series.units import conversion, parse_unit

# Rain that has not once eased in this many steps looks like a running total.
_SUSPICIOUS_STEPS = 12
_UNKNOWN_STEP = np.timedelta64("NaT", "s")


def conform(pieces: Sequence[xr.DataArray], demand: Demand, context: Context) -> list[xr.DataArray]:
    """The pieces of one source variable, each with its timing, step, statistic and unit settled."""
    described = _with_members([_described(piece, demand, context) for piece in pieces])
    if demand.rule.timing == "accumulated":
        timed = _as_amounts(described, context)
    else:
        timed = [_retimed(piece, demand) for piece in _with_steps(described, context)]
    converted = [
        in_units(piece, demand.units, demand, context) if demand.units else piece for piece in timed
    ]
    if demand.statistic == "sum" and not demand.rule.timing:
        # Each look costs a block, and a job's files are mostly alike.
        for piece in [converted[0], *converted[1:][-1:]]:
            _warn_of_running_total(piece, context)
    return [
        piece.copy(
            data=screened(
                piece.data, demand.limits, times_of(piece), source_of(piece), str(piece.name)
            )
        )
        for piece in converted
    ]


def _described(piece: xr.DataArray, demand: Demand, context: Context) -> xr.DataArray:
    attrs: dict[str, Any] = dict(piece.attrs, source_name=piece.name)
    rule = demand.rule
    if not attrs.pop("converted", False) and rule.units:
        attrs["units"] = rule.units
    names = " ".join([str(piece.name), attrs.get("standard_name", ""), attrs.get("long_name", "")])
    units = attrs.get("units", "")
    if is_direction(names, units) and (context.step or "coverage" in piece.coords):
        raise Refusal(
            source_of(piece),
            f"'{piece.name}' is an angle, and the mean of 350 and 10 degrees is not 180",
            "Convert the components with --quantity, or leave it out by choosing with --var.",
        )
    if rule.timing:
        attrs["timing"] = "instant" if rule.timing == "instant" else "interval"
    interval = is_flux(names, units) if demand.is_interval is None else demand.is_interval
    attrs.setdefault("timing", "interval" if interval else "instant")
    by_timing = {"accumulated": "sum", "instant": "mean"}
    guess = by_timing.get(rule.timing or "") or statistic_for(names, units)
    attrs["statistic"] = demand.statistic or attrs.get("statistic", guess)
    if (
        not demand.statistic
        and attrs["statistic"] == "sum"
        and (unit := parse_unit(units))
        and unit.is_rate
    ):
        # Rates keep their unit only if they are averaged, however they came about.
        attrs["statistic"] = "mean"
    if (
        attrs["statistic"] == "sum"
        and context.step
        and not (
            demand.statistic
            or rule.timing
            or "statistic" in piece.attrs
            or names_a_flux(names, units)
        )
    ):
        context.notes.warn(
            f"'{piece.name}' is taken as an amount and summed, only because it is in {units}; if "
            f"it is a state, give --timing {piece.name}=instant"
        )
    described = piece.copy()
    described.attrs = attrs
    return described


def _with_members(pieces: Sequence[xr.DataArray]) -> list[xr.DataArray]:
    """Files that each name another member make an ensemble together."""
    members = [piece.attrs.pop("member", None) for piece in pieces]
    if len(set(members) - {None}) < 2:
        return list(pieces)
    return [
        piece if member is None else piece.expand_dims(realization=[member], axis=1)
        for piece, member in zip(pieces, members, strict=True)
    ]


def _as_amounts(totals: Sequence[xr.DataArray], context: Context) -> list[xr.DataArray]:
    context.notes.info(
        f"'{totals[0].name}' is a running total, so a forecast's first time only serves as the base"
    )
    return list(totals) if totals[0].attrs.get("is_differenced") else amounts_of(totals)


def _warn_of_running_total(piece: xr.DataArray, context: Context) -> None:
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


def in_units(piece: xr.DataArray, units: str, demand: Demand, context: Context) -> xr.DataArray:
    """Rates and amounts become each other by the length of each step."""
    own, name = piece.attrs.get("units", ""), piece.name
    if own == units:
        return piece
    source, target = parse_unit(own), parse_unit(units)
    over_time = bool(demand.is_interval) or (demand.units is None and is_interval(piece))
    if not (source and target and source.same_kind(target, apart_from_time=over_time)):
        state = (
            "has no unit" if not own else f"has the {'unit' if source else 'unknown unit'} '{own}'"
        )
        raise Refusal(
            source_of(piece),
            f"'{name}' {state}, which cannot be converted to the '{units}' of {demand.name}",
            f"Give its unit with --units {name}=UNIT, or choose another variable.",
        )
    factor, offset = conversion(source, target)
    attrs = {
        key: value
        for key, value in piece.attrs.items()
        if key != "standard_name" or source.time == target.time
    }
    values = piece.data
    if source.time != target.time:
        require_known_step(piece)
        seconds = (steps_of(piece) / SECOND).reshape(-1, *[1] * (piece.ndim - 1))
        values = values * (factor * seconds ** (target.time - source.time))
    elif (factor, offset) != (1, 0):
        values = values.astype(float) * factor + offset
    if values is not piece.data:
        context.notes.info(f"{demand.name}: '{name}' converted from {own} to {units}")
    converted = piece.copy(data=values)
    converted.attrs = attrs | {"units": units}
    return converted
