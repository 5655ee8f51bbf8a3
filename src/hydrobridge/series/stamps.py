"""From stamps, and what they mean, to where each record begins and ends."""

from typing import Literal

import numpy as np

from hydrobridge.arrays import Durations, Times
from hydrobridge.keys.variables import Timing
from hydrobridge.series.timeaxis import DAY, EPOCH, NO_TIME

_MONTH_DAYS, _YEAR_DAYS = (28, 31), (365, 366)


def calendar_unit(times: Times) -> Literal["M", "Y"] | None:
    """Whether the stamps are one for each month, or for each year."""
    days = np.diff(times) / DAY
    units: dict[Literal["M", "Y"], tuple[int, int]] = {"M": _MONTH_DAYS, "Y": _YEAR_DAYS}
    for unit, (least, most) in units.items():
        if not days.size or days.min() < least or days.max() > most:
            continue
        periods = times.astype(f"datetime64[{unit}]")
        # Steps of 30 days also fall in consecutive months for a while.
        is_regular = len(set(days)) == 1 and len(set(times - periods)) > 1 and len(days) > 1
        if (np.diff(periods).astype(int) == 1).all() and not is_regular:
            return unit
    return None


def bounds_of(
    times: Times, timing: Timing, steps: Durations | np.timedelta64, utc_offset: np.timedelta64
) -> tuple[Times, Times]:
    """The starts and the ends of intervals."""
    local = times + utc_offset
    if unit := calendar_unit(local):
        periods = local.astype(f"datetime64[{unit}]")
        if timing == "interval_end" and (local == periods).all():
            periods = periods - 1
        starts, ends = (
            each.astype("datetime64[s]") - utc_offset for each in (periods, periods + 1)
        )
        return starts, ends
    if timing == "own_date":
        steps = np.where(np.isnat(steps), DAY, steps)
        starts = times - (local - EPOCH) % np.minimum(steps, DAY)
    else:
        starts = times - {"interval_start": NO_TIME, "interval_middle": steps // 2}.get(
            timing, steps
        )
    return starts, times if timing == "interval_end" else starts + steps


def widened(bounds: Times, *, is_flux: bool) -> Times | None:
    """cdo gives a day the bounds 00:00 and 23:00: the first and the last stamp that went into it.

    None if these are true bounds.
    """
    widths, gaps = bounds[:, 1] - bounds[:, 0], bounds[1:, 0] - bounds[:-1, 1]
    fine = gaps.min() if gaps.size else DAY - widths[0]
    period = widths.max() + fine
    if not NO_TIME < fine <= widths.max() or period % DAY:
        return None
    # Stamps from 00:00 began their steps, those from 01:00 ended them, and 00:30 is the middle.
    lead = (bounds[widths.argmax(), 0] - EPOCH) % DAY
    lead = lead if lead <= fine else fine if is_flux else NO_TIME
    return bounds + np.array([-lead, fine - lead])
