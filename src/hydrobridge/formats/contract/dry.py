"""The job's rule for points that fall dry, or lie on land."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from hydrobridge.arrays import Indices, Mask
from hydrobridge.errors import Refusal
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.keys import DryKeys
from hydrobridge.formats.contract.placement import Placement, leave_to_others, reach_of
from hydrobridge.notes import Displacement
from hydrobridge.series.tally import Tally
from hydrobridge.spatial.cells import Cells, Pairs


def settle_dry(
    placement: Placement,
    points: Indices,
    tally: Tally,
    nearest_wet: Callable[[Indices], Pairs],
    context: Context[DryKeys],
    subject: Path,
    *,
    noun: str = "face",
    left_to_others: Mask | None = None,
) -> tuple[Placement, Indices]:
    """The placement after the rule, and the locations that were moved.

    `tally` says when the placement's `points` are dry. `noun` is what the source calls a cell.
    Dry points that are `left_to_others`, among the job's locations, are dropped without the rule.
    """
    is_left = np.zeros(len(placement.kept), dtype=bool)
    if left_to_others is not None:
        is_left[points[tally.affected]] = left_to_others[placement.kept[points[tally.affected]]]
        tally.forget(is_left[points])
    settled, moved = _by_rule(placement, points, tally, nearest_wet, context, subject, noun)
    is_left = np.isin(settled.kept, placement.kept[is_left])
    return leave_to_others(settled, is_left, context, subject), (np.cumsum(~is_left) - 1)[moved]


def _by_rule(
    placement: Placement,
    points: Indices,
    tally: Tally,
    nearest_wet: Callable[[Indices], Pairs],
    context: Context[DryKeys],
    subject: Path,
    noun: str,
) -> tuple[Placement, Indices]:
    ids, nothing = placement.ids, np.empty(0, dtype=int)
    dry = points[tally.affected]
    if not dry.size:
        return placement, nothing
    policy, notes = context.keys.dry, context.notes
    leaves_some = len(dry) < len(ids) or placement.has_others
    if policy == "fail" or (policy == "skip" and not leaves_some):
        skip = " or --dry skip" if leaves_some else ""
        remedy = (
            f"Move it, or use --dry nearest{skip}."
            if policy == "fail"
            else "Skipping leaves no point: move it, or use --dry nearest."
        )
        raise Refusal(subject, tally.describe("point", "is dry"), remedy)
    if policy == "skip":
        for at in tally.affected:
            notes.warn(
                f"{subject}: skipped '{ids[points[at]]}', which is dry {tally.how_often(at)}",
                Displacement(ids[points[at]], "skipped", "dry"),
            )
        return placement.without(dry), nothing
    nearest = nearest_wet(dry)
    distances = dict(zip(nearest.locations.tolist(), nearest.amounts.tolist(), strict=True))
    for at, location in zip(tally.affected, dry.tolist(), strict=True):
        if location not in distances:
            skip = ", or use --dry skip" if leaves_some else ""
            raise Refusal(
                subject,
                f"point '{ids[location]}' is dry {tally.how_often(at)}, and no {noun} within "
                f"{reach_of(context):g} m stays wet",
                f"Move it, raise --max-distance or narrow the period{skip}.",
            )
        notes.warn(
            f"{subject}: moved '{ids[location]}' by {distances[location]:.1f} m to the "
            f"nearest {noun} that stays wet, as it is dry {tally.how_often(at)}",
            Displacement(ids[location], "moved", "dry", distances[location]),
        )
    return placement.moved(nearest), dry


def nearest_that_stay_wet(
    cells: Cells,
    placement: Placement,
    fall_dry: Callable[[Indices], Mask],
    reach: float,
    dry: Indices,
) -> Pairs:
    """For each of the placement's `dry` points, the nearest cell within reach, and its distance."""
    found = []
    # Water is mostly close by, and a wide search reads many cells.
    for radius in (reach / 16, reach / 4, reach):
        near = cells.near(placement.x[dry], placement.y[dry], radius).renumbered(dry)
        asked = np.unique(near.cells)
        if asked.size:
            found.append(near[~np.isin(near.cells, asked[fall_dry(asked)])].smallest())
            dry = np.setdiff1d(dry, found[-1].locations)
    return Pairs.joined(found)
