"""The pieces of a source variable, brought to the timing and unit that their target wants."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from hydrobridge.errors import Refusal
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.offers import Demand
from hydrobridge.pipeline.members import with_members_of_files
from hydrobridge.pipeline.settled import Settled
from hydrobridge.pipeline.timing import on_own_bounds, timed
from hydrobridge.series.limits import Limits, Screen, screened
from hydrobridge.series.model import is_interval, source_of
from hydrobridge.series.timeaxis import (
    HOUR,
    SECOND,
    require_known_step,
    steps_of,
    times_of,
    usual_step,
)
from hydrobridge.series.units import conversion, parse_unit


def conform(settled: Sequence[Settled], demand: Demand, context: Context) -> list[Settled]:
    """At the locations, stamped as a series, in the demand's unit and within its limits."""
    stamped = [_within_limits_in_cells(on_own_bounds(each, context), demand) for each in settled]
    converted = [
        each.with_values(in_units(each.values, demand.units, demand, context))
        if demand.units
        else each
        for each in timed(with_members_of_files(stamped), context)
    ]
    return [_within(demand.limits, each) for each in converted]


def _within(limits: Limits | None, each: Settled) -> Settled:
    values, name = each.values, each.piece.name
    remedy = f"Correct the unit with --units {name}=UNIT, or the file's missing value"
    if each.meaning.timing.value == "accumulated":
        remedy += (
            ". A running total may only start again at fixed hours: give each forecast a file of "
            f"its own. If these are amounts for each step, give --timing {name}=interval_end"
        )
    elif each.meaning.statistic.value == "sum":
        remedy += f". If it is a running total, give --timing {name}=accumulated"
    times, seams = times_of(values), each.piece.seams
    files = seams.names if seams and len(times) == each.piece.values.sizes["time"] else ()
    screen = Screen(limits, times, source_of(values), name, f"{remedy}.", files) if limits else None
    return each.with_values(values.copy(data=screened(values.data, screen)))


def _within_limits_in_cells(each: Settled, demand: Demand) -> Settled:
    """In a cell, one bad value is not yet hidden in a mean."""
    units, values, limits = each.meaning.units.value, each.values, demand.limits
    source, target = parse_unit(units), parse_unit(demand.units or "")
    if not (each.piece.gather and limits and source and target):
        return each
    if not source.same_kind(target, apart_from_time=True):
        return each
    step = steps_of(values).max() if "step" in values.coords else usual_step(times_of(values))
    factor, offset = conversion(source, target)
    factor *= float((HOUR if step is None else step) / SECOND) ** (target.time - source.time)
    low, high = ((end - offset) / factor for end in (limits.low, limits.high))
    is_total = each.meaning.timing.value == "accumulated"
    low = low - each.piece.declared.resolution
    own = Limits(low, np.inf if is_total else high, units, limits.meaning)
    return _within(own, each)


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
