"""All pieces of one target variable, as one series on the job's period and steps."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby

import numpy as np
import xarray as xr

from hydrobridge.errors import Refusal, counted
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.offers import Demand
from hydrobridge.pipeline.conform import in_units
from hydrobridge.pipeline.one_datum import on_one_datum
from hydrobridge.series.model import is_interval, location_ids, source_of
from hydrobridge.series.resample import Steps, resample
from hydrobridge.series.splice import splice
from hydrobridge.series.timeaxis import (
    EPOCH,
    require_no_gaps,
    span_of,
    starts_of,
    step_text,
    steps_of,
    time_text,
    times_of,
    with_steps,
)

_VERBS = {
    "sum": "summed",
    "mean": "averaged",
    "minimum": "reduced to its minimum",
    "maximum": "reduced to its maximum",
}


def combine(
    pieces: Sequence[xr.DataArray],
    demand: Demand,
    steps: Steps | None,
    context: Context,
    *,
    is_covered: bool,
) -> xr.DataArray:
    """`is_covered` if an import has already checked the period, and cut the pieces to it."""
    period = context.period
    if context.is_shared(demand.name) and not demand.gaps_allowed:
        for piece in _with_places_of_their_own(pieces):
            period.require_covered_by(piece, averaged=steps is not None)
    # A piece outside the period must not make the others coarser.
    pieces = [piece for piece in pieces if period.trim(piece).sizes["time"]] or pieces
    pieces = on_one_datum(pieces, context.notes)
    first = pieces[0]
    pieces = [
        in_units(piece, first.attrs.get("units", ""), demand, context).assign_attrs(
            statistic=first.attrs["statistic"]
        )
        for piece in pieces
    ]
    if steps and demand.gaps_allowed:
        pieces = [_within_steps(piece, steps) for piece in pieces]
    # FEWS imports by stamp, so an instant must not become the mean of the step after it.
    stays = steps is not None and not demand.needs_intervals and _are_all_on(steps, pieces)
    variable = splice(_on_common_steps(pieces, None if stays else steps, context)).rename(
        first.name
    )
    if len(pieces) > 1:
        context.notes.info(
            f"{demand.name}: spliced from {len(pieces)} pieces, each value from the first that has "
            "it"
        )
    # Observations end where the forecast begins, so any part of the period will do for them.
    if not ((demand.gaps_allowed or is_covered) and period.trim(variable).sizes["time"]):
        period.require_covered_by(variable, averaged=steps is not None)
    variable = period.trim(variable)
    if steps is None:
        return variable.rename(demand.name)
    if not demand.gaps_allowed:
        require_no_gaps(variable)
    if stays:
        return variable.rename(demand.name)
    result = period.trim(resample(variable, steps))
    _account_for_steps(variable, result, demand.name, steps, context)
    if _is_coarser(steps, variable):
        result = result.assign_attrs(resampled=result.attrs["statistic"])
    return result.rename(demand.name)


def _with_places_of_their_own(pieces: Sequence[xr.DataArray]) -> list[xr.DataArray]:
    counts = Counter(name for piece in pieces for name in location_ids(piece))
    return [piece for piece in pieces if any(counts[name] == 1 for name in location_ids(piece))]


def _are_all_on(steps: Steps, pieces: Sequence[xr.DataArray]) -> bool:
    """Whether the pieces already have this step, in one rhythm."""
    phases = np.unique(np.concatenate([(times_of(each) - EPOCH) % steps.length for each in pieces]))
    is_one_kind = len({is_interval(each) for each in pieces}) == 1
    return is_one_kind and len(phases) == 1 and not any(_is_coarser(steps, each) for each in pieces)


def _is_coarser(steps: Steps, variable: xr.DataArray) -> bool:
    return bool((steps_of(variable) != steps.length).any())


def _within_steps(piece: xr.DataArray, steps: Steps) -> xr.DataArray:
    """A reading that is taken now and then stands for the step that holds it."""
    return (
        piece
        if is_interval(piece)
        else with_steps(piece, np.minimum(steps_of(piece), steps.length))
    )


def _joined_by_rhythm(pieces: Sequence[xr.DataArray]) -> list[xr.DataArray]:
    """Pieces with the same steps may each hold a part of a longer one, so they go together."""

    def rhythm(piece: xr.DataArray) -> object:
        steps = np.unique(steps_of(piece))
        phases = np.unique((times_of(piece) - EPOCH) % steps[-1])
        is_even = len(steps) == len(phases) == 1
        return (is_interval(piece), steps[0], phases[0]) if is_even else id(piece)

    return [splice(list(group)) for _, group in groupby(pieces, rhythm)]


def _on_common_steps(
    pieces: Sequence[xr.DataArray], steps: Steps | None, context: Context
) -> Sequence[xr.DataArray]:
    """Pieces can only fill each other's gaps if their records cover the same spans of time."""
    lengths = np.unique(np.concatenate([steps_of(piece) for piece in pieces]))
    if (
        len(pieces) == 1
        or np.isnat(lengths).any()
        or (steps is None and not all(map(is_interval, pieces)))
    ):
        return pieces
    pieces = _joined_by_rhythm(pieces)
    if len(pieces) == 1:
        return pieces
    if steps is None:
        if all(
            times_of(one)[-1] <= starts_of(other)[0] or times_of(other)[-1] <= starts_of(one)[0]
            for at, one in enumerate(pieces)
            for other in pieces[:at]
        ):
            return pieces
        coarsest = max(pieces, key=lambda piece: steps_of(piece).max())
        common = Steps(lengths[-1], times_of(coarsest)[-1])
        context.notes.warn(
            f"'{coarsest.name}': overlapping pieces were brought to their longest step, "
            f"{step_text(common.length)}"
        )
    else:
        common = steps if steps.length % lengths[-1] else Steps(lengths[-1], steps.origin)
    coarse = [resample(piece, common) for piece in pieces]
    return [piece for piece in coarse if piece.sizes["time"]] or pieces[:1]


def _account_for_steps(
    source: xr.DataArray, result: xr.DataArray, name: str, steps: Steps, context: Context
) -> None:
    length = step_text(steps.length)
    if not result.sizes["time"]:
        shorter = ", or use a shorter --step" if _is_coarser(steps, source) else ""
        raise Refusal(
            source_of(source),
            f"'{source.name}' runs {span_of(source)}, which holds no complete step of {length}",
            f"Export a longer period{shorter}.",
        )
    if _is_coarser(steps, source):
        context.notes.info(
            f"{name}: '{source.name}' {_VERBS[source.attrs['statistic']]} over steps of {length}"
        )
    starts = starts_of(source)
    # The instant at the very end of a period belongs to the step after it.
    after = (starts >= times_of(result)[-1]) & (starts != context.period.end)
    for side, dropped in (("start", starts < starts_of(result)[0]), ("end", after)):
        if dropped.any():
            context.notes.warn(
                f"{name}: dropped the incomplete step at the {side} "
                f"({counted(int(dropped.sum()), 'record')} "
                f"from {time_text(starts[dropped][0])})"
            )
