"""One piece of a source variable, brought to the timing and unit that its target wants."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from hydrobridge.errors import Refusal
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.offers import Demand
from hydrobridge.pipeline.timing import timed, warn_of_running_total
from hydrobridge.series.limits import screened
from hydrobridge.series.meaning import is_direction, is_flux, names_a_flux, statistic_for
from hydrobridge.series.model import is_interval, source_of
from hydrobridge.series.timeaxis import (
    SECOND,
    require_known_step,
    steps_of,
    times_of,
)
from hydrobridge.series.units import conversion, parse_unit


def conform(pieces: Sequence[xr.DataArray], demand: Demand, context: Context) -> list[xr.DataArray]:
    """The pieces of one source variable, each with its timing, step, statistic and unit settled."""
    described = _with_members([_described(piece, demand, context) for piece in pieces])
    converted = [
        in_units(piece, demand.units, demand, context) if demand.units else piece
        for piece in timed(described, demand, context)
    ]
    if demand.statistic == "sum" and not demand.rule.timing:
        # Each look costs a block, and a job's files are mostly alike.
        for piece in [converted[0], *converted[1:][-1:]]:
            warn_of_running_total(piece, context)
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
    attrs["statistic"] = demand.statistic or _own_statistic(piece, names, units, demand, context)
    described = piece.copy()
    described.attrs = attrs
    return described


def _own_statistic(
    piece: xr.DataArray, names: str, units: str, demand: Demand, context: Context
) -> str:
    by_timing = {"accumulated": "sum", "instant": "mean"}.get(demand.rule.timing or "")
    said = piece.attrs.get("statistic", by_timing)
    statistic: str = said or statistic_for(names, units)
    if statistic != "sum":
        return statistic
    # Rates keep their unit only if they are averaged, however they came about.
    if (unit := parse_unit(units)) and unit.is_rate:
        return "mean"
    if context.step and not (said or demand.rule.timing or names_a_flux(names, units)):
        context.notes.warn(
            f"'{piece.name}' is taken as an amount and summed, only because it is in {units}; if "
            f"it is a state, give --timing {piece.name}=instant"
        )
    return statistic


def _with_members(pieces: Sequence[xr.DataArray]) -> list[xr.DataArray]:
    """Files that each name another member make an ensemble together."""
    members = [piece.attrs.pop("member", None) for piece in pieces]
    if len(set(members) - {None}) < 2:
        return list(pieces)
    return [
        piece if member is None else piece.expand_dims(realization=[member], axis=1)
        for piece, member in zip(pieces, members, strict=True)
    ]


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
