"""The pieces of a source variable, brought to the timing and unit that their target wants."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from hydrobridge.errors import Refusal
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.offers import Demand
from hydrobridge.pipeline.evidence import settle
from hydrobridge.pipeline.members import with_members_of_files
from hydrobridge.pipeline.settled import Settled
from hydrobridge.pipeline.timing import on_own_bounds, timed, warn_of_running_total
from hydrobridge.series.limits import Limits, screened
from hydrobridge.series.model import is_interval, source_of
from hydrobridge.series.pieces import Piece
from hydrobridge.series.timeaxis import (
    HOUR,
    SECOND,
    require_known_step,
    steps_of,
    times_of,
    usual_step,
)
from hydrobridge.series.units import conversion, parse_unit


def conform(pieces: Mapping[int, Piece], demand: Demand, context: Context) -> list[Settled]:
    """From the pieces by their priority: at the locations, stamped as a series, within limits."""
    settled = [
        Settled.of(piece, settle(piece, demand, context), priority)
        for priority, piece in pieces.items()
    ]
    stamped = [_within_limits_in_cells(on_own_bounds(each), demand) for each in settled]
    converted = [
        each.with_values(in_units(each.values, demand.units, demand, context))
        if demand.units
        else each
        for each in timed(with_members_of_files(stamped), context)
    ]
    if demand.statistic == "sum" and not demand.rule.timing:
        # Each look costs a block, and a job's files are mostly alike.
        for each in [converted[0], *converted[1:][-1:]]:
            warn_of_running_total(each.values, context)
    return [each.with_values(_within(demand.limits, each.values)) for each in converted]


def _within(limits: Limits | None, values: xr.DataArray) -> xr.DataArray:
    times, name = times_of(values), str(values.name)
    return values.copy(data=screened(values.data, limits, times, source_of(values), name))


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
    high = np.inf if each.meaning.timing.value == "accumulated" else limits.high
    own = Limits((limits.low - offset) / factor, (high - offset) / factor, units, limits.meaning)
    return each.with_values(_within(own, values))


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
