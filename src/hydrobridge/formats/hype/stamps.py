"""HYPE's stamps, which mark the start of a step, mended where that is certain."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hydrobridge.arrays import Durations, Times
from hydrobridge.errors import Refusal
from hydrobridge.series.timeaxis import DAY, EPOCH, HOUR, SECOND, usual_step

_MINUTE = np.timedelta64(60, "s")
_STEP_BY_FREQUENCY = {
    "hour": HOUR,
    "two-hour": 2 * HOUR,
    "three-hour": 3 * HOUR,
    "six-hour": 6 * HOUR,
    "twelve-hour": 12 * HOUR,
    "day": DAY,
    "week": 7 * DAY,
}
_EARLIEST = np.datetime64("1500-01-01")
_STEM = re.compile(r"(?P<stem>.+?)(?:_(?P<member>\d{3}|0\d{5}))?")
_TAGGED = re.compile(r"[^_]+(_(?:TS|DD|WK|MO|YR|SP))(?:_(\d{3}|0\d{5}))?(_\w+)?")


def stem_and_member(path: Path) -> tuple[str, int | None]:
    """`Pobs_001.nc` gives Pobs and 1."""
    match = _STEM.fullmatch(path.stem)
    assert match is not None
    return match["stem"], int(match["member"]) if match["member"] else None


class Tags(NamedTuple):
    """What HYPE adds to a result's name, as in timeCRUN_DD_001_forest.txt."""

    member: int | None
    # The period and the class group, which tell series of one variable apart.
    kind: str


def tags_of(path: Path) -> Tags:
    if match := _TAGGED.fullmatch(path.stem):
        return Tags(int(match[2]) if match[2] else None, f"{match[1]}{match[3] or ''}")
    return Tags(stem_and_member(path)[1], "")


def member_suffix(member: int | None) -> str:
    """What follows the stem in a member's file names. HYPE's sequence 0 has nothing."""
    return f"_{member:03}" if member else ""


def regular_steps(
    starts: Times, frequency: str, path: Path, remedy: str
) -> tuple[Times, Durations]:
    """Exact starts, and the length of each step."""
    if frequency == "unknown" or starts.min() < _EARLIEST:
        raise Refusal(
            path,
            f"its stamps (frequency '{frequency}') do not say which period a value covers",
            remedy,
        )
    if frequency in ("month", "year"):
        periods = starts[0].astype(f"datetime64[{frequency[0].upper()}]") + np.arange(
            len(starts) + 1
        )
        edges = periods.astype("datetime64[s]")
    else:
        edges = _equal_edges(starts, frequency, path, remedy)
    steps = np.diff(edges)
    if (off := np.abs(starts - edges[:-1]) > np.minimum(steps, HOUR) / 4).any():
        at = int(off.argmax())
        raise Refusal(
            path, f"its time axis is broken: step {at + 1} is {starts[at]}, not {edges[at]}", remedy
        )
    return edges[:-1], steps


def _equal_edges(starts: Times, frequency: str, path: Path, remedy: str) -> Times:
    spacings = np.diff(starts)
    # Results may say "day" or nothing for any step, so the stamps come first.
    is_said = frequency == "week" or not spacings.size
    step = _STEP_BY_FREQUENCY.get(frequency) if is_said else usual_step(starts)
    if step is None or step < _MINUTE:
        raise Refusal(path, "the length of its step cannot be told from its stamps", remedy)
    first = starts[0] - EPOCH
    if ((starts - EPOCH) % _MINUTE).any():
        # HYPE computes stamps in single precision, which leaves them up to a minute off.
        step = step if is_said else _nearest_step(spacings.mean())
        first = _rounded(first, np.gcd(int(step / SECOND), 3600) * SECOND)
    return EPOCH + first + step * np.arange(len(starts) + 1)


def _nearest_step(spacing: np.timedelta64) -> np.timedelta64:
    """HYPE's steps are whole minutes that fit a day."""
    steps = [minutes * _MINUTE for minutes in range(1, 1441) if 1440 % minutes == 0]
    return min(steps, key=lambda step: abs(step - spacing) / SECOND)


def _rounded(duration: np.timedelta64, unit: np.timedelta64) -> np.timedelta64:
    return np.timedelta64(round(duration / unit) * unit, "s")
