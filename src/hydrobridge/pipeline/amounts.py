"""The pieces of a running total, as amounts for each step."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import xarray as xr

from hydrobridge.formats.contract.context import Context
from hydrobridge.pipeline.evidence.totals import has_shared_starts
from hydrobridge.pipeline.settled import Settled, in_runs
from hydrobridge.series.running_totals import amounts_of, noise_in
from hydrobridge.series.timeaxis import times_of
from hydrobridge.series.units import parse_unit


def as_amounts(totals: Sequence[Settled], context: Context) -> list[Settled]:
    """At the locations. Differenced cell by cell: a total's mean changes if a cell goes missing."""
    first = totals[0]
    how = (
        f"that starts again {first.meaning.restart}, and is differenced"
        if first.meaning.restart
        else "so a forecast's first time only serves as the base"
    )
    context.notes.info(
        f"'{first.piece.name}' is a running total{' ' if first.meaning.restart else ', '}{how}"
    )
    return [_differenced(run).at_locations() for run in in_runs(_by_origin(totals), _continues)]


def _by_origin(totals: Sequence[Settled]) -> list[Settled]:
    """The files of each member and named forecast together, and otherwise as they are given."""
    groups: dict[object, list[Settled]] = defaultdict(list)
    for each in sorted(totals, key=lambda each: each.piece.declared.member or 0):
        declared = each.piece.declared
        is_named = declared.forecast and not each.meaning.restart
        groups[(declared.member, declared.forecast) if is_named else each].append(each)
    return [each for group in groups.values() for each in group]


def _differenced(run: Sequence[Settled]) -> Settled:
    first, meaning = run[0], run[0].meaning
    in_order = sorted(run, key=lambda each: times_of(each.values)[0])
    parts = [each.values.drop_vars("step", errors="ignore") for each in in_order]
    totals = (
        xr.concat(parts, "time", coords="minimal", compat="override") if parts[1:] else parts[0]
    )
    since, are_means = None, False
    if has_shared_starts([each.piece for each in run]) or _has_bounds_of_a_total(first):
        bounds = np.concatenate(
            [
                each.piece.declared.bounds
                for each in in_order
                if each.piece.declared.bounds is not None
            ]
        )
        since, totals = bounds[:, 0], totals.assign_coords(time=bounds[:, 1])
        unit = parse_unit(meaning.units.value)
        are_means = first.piece.declared.statistic == "mean" or bool(unit and unit.is_rate)
    elif meaning.restart:
        since = meaning.restart.last_before(times_of(totals))
    only_rises = meaning.kind in ("precipitation", "shortwave_radiation") and not are_means
    resolution = max(each.piece.declared.resolution for each in run)
    noise = noise_in(meaning.units.value, resolution) if only_rises else 0
    return first.with_values(amounts_of(totals, since, are_means=are_means, noise=noise))


def _has_bounds_of_a_total(each: Settled) -> bool:
    """One of several forecasts may be too short to show that itself."""
    return (
        each.meaning.timing.ground == "declaration"
        and each.piece.declared.bounds is not None
        and not each.meaning.restart
    )


def _continues(run: Sequence[Settled], each: Settled) -> bool:
    """A forecast may come as a file for each time, or as files that name the same forecast.

    Totals that say where they begin to count can be cut anywhere.
    """

    def origin(one: Settled) -> tuple[object, ...]:
        declared = one.piece.declared
        forecast = "" if one.meaning.restart else declared.forecast
        return one.meaning, forecast, declared.member, declared.bounds is None, one.piece.gather

    last, values = run[-1].values, each.values
    is_alike = (
        origin(run[-1]) == origin(each)
        and last.shape[1:] == values.shape[1:]
        and all(
            last.indexes[dim].equals(values.indexes[dim]) for dim in values.indexes if dim != "time"
        )
    )
    is_part = (
        bool(each.piece.declared.forecast or each.meaning.restart)
        or _has_bounds_of_a_total(each)
        or last.sizes["time"] == values.sizes["time"] == 1
    )
    known = np.concatenate([times_of(one.values) for one in run])
    return is_alike and is_part and not np.isin(times_of(values), known).any()
