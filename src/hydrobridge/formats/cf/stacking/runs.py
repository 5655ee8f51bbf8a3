"""Which files become one, without a change to which of two values wins."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hydrobridge.arrays import Array, Indices, Mask
from hydrobridge.formats.cf.stacking.pattern import Pattern
from hydrobridge.series.timeaxis import DAY, SECOND, Period

# So many files stay on either side of a period, and at either end, to show how values run.
_NEIGHBOURS = 20


class Kind(NamedTuple):
    pattern: Pattern
    # A row for each file.
    table: Array

    @property
    def times(self) -> Indices:
        """In seconds, on (file, step)."""
        return self.table["times"][self.pattern.time].reshape(len(self.table), -1).astype(np.int64)

    def far_from(self, period: Period) -> Indices:
        """The positions of files that have no bearing on it, not even as evidence.

        Only FEWS's exports with steps under a day show by themselves what they mean. In others,
        the one sign of a running total may lie years away.
        """
        times, positions = self.times, self.table["position"]
        if self.pattern.bounds or times.shape[1] < 2 or not self.pattern.is_of_fews:
            return positions[:0]
        is_plain = _is_even(self) & (times[:, 1] - times[:, 0] < DAY / SECOND)
        far = [positions[:0]]
        for end, own, sign in ((period.start, times[:, -1], -1), (period.end, times[:, 0], 1)):
            if end is not None:
                beyond = sign * (own - end.astype(np.int64))
                rows = np.flatnonzero(is_plain & (beyond > DAY / SECOND))
                far.append(positions[rows[np.argsort(beyond[rows])][_NEIGHBOURS:-_NEIGHBOURS]])
        return np.concatenate(far)


@dataclass
class _Run:
    """Files of one kind that do not overlap, in order of time."""

    kind: int
    # That of its forecast, as long as it has only one.
    origin: bytes | None
    rows: list[int] = field(default_factory=list)
    firsts: list[int] = field(default_factory=list)
    lasts: list[int] = field(default_factory=list)

    def overlaps(self, first: int, last: int) -> bool:
        at = bisect_left(self.lasts, first)
        return at < len(self.firsts) and self.firsts[at] <= last

    def may_take(self, origin: bytes, first: int) -> bool:
        """Forecasts must stay in their order of priority."""
        return origin == self.origin or first > self.lasts[-1]

    def add(self, row: int, origin: bytes, first: int, last: int) -> None:
        self.origin = origin if origin == self.origin else None
        at = bisect_left(self.lasts, first)
        for items, item in ((self.rows, row), (self.firsts, first), (self.lasts, last)):
            items.insert(at, item)


def in_runs(kinds: Sequence[Kind], is_needed: Mask) -> Iterator[Kind | int]:
    """The needed files in order of priority: in runs, or else by their positions."""
    for each in _gathered(kinds, is_needed):
        if isinstance(each, int):
            yield each
        else:
            pattern, table = kinds[each.kind]
            parts = np.split(table[each.rows], _breaks(Kind(pattern, table[each.rows])))
            parts.sort(key=lambda part: part["position"].min())
            yield from (Kind(pattern, part) for part in parts)


def _gathered(kinds: Sequence[Kind], is_needed: Mask) -> list[_Run | int]:
    """A file joins an earlier run only past files of other variables and other times."""
    known = np.full((len(is_needed), 4), -1)
    for number, kind in enumerate(kinds):
        rows, times = np.flatnonzero(_is_even(kind)), kind.times
        own = np.full(len(rows), number), rows, times[rows, 0], times[rows, -1]
        known[kind.table["position"][rows]] = np.column_stack(own)
    names = [set(kind.pattern.stacked) for kind in kinds]
    found: list[_Run | int] = []
    recent: list[_Run] = []
    for position in np.flatnonzero(is_needed).tolist():
        number, row, first, last = known[position].tolist()
        if number < 0:
            found.append(position)
            recent.clear()
            continue
        at = len(recent) - 1
        while at >= 0 and not names[recent[at].kind] & names[number]:
            at -= 1
        origin = bytes(kinds[number].table["origin"][row])
        can_join = at >= 0 and recent[at].kind == number and recent[at].may_take(origin, first)
        if not can_join or any(run.overlaps(first, last) for run in recent[at:]):
            found.append(new := _Run(number, origin))
            recent, at = [*recent[at + 1 :], new], -1
        recent[at].add(row, origin, first, last)
    return found


def _is_even(kind: Kind) -> Mask:
    """Whether all of a file's times are there, and a step apart."""
    steps, table = np.diff(kind.times), kind.table["times"]
    is_even = ((steps > 0) & (steps == steps[:, :1])).all(axis=1)
    for name in kind.pattern.stamps:
        is_even &= ~np.isnat(table[name]).reshape(len(table), -1).any(axis=1)
    return np.asarray(is_even)


def _breaks(run: Kind) -> Indices:
    """Where a file does not go on from the one before. Lone times may be any distance apart."""
    times, (pattern, table) = run.times, run
    is_break = np.zeros(len(table) - 1, bool)
    if times.shape[1] > 1:
        steps = times[:, 1] - times[:, 0]
        is_break |= (steps[1:] != steps[:-1]) | (times[1:, 0] - times[:-1, -1] != steps[1:])
    if pattern.bounds:
        bounds = np.sort(table["times"][pattern.bounds]).reshape(len(table), -1, 2)
        has_width = np.asarray((bounds[..., 0] < bounds[..., 1]).any(axis=1))
        is_joined = bounds[1:, 0, 0] == bounds[:-1, -1, 1]
        if times.shape[1] == 1:
            # As cdo writes a day: from its first stamp to its last.
            is_part_of_day = bounds[1:, 0, 0] > bounds[:-1, 0, 1]
            is_joined |= is_part_of_day & (np.diff(bounds[:, 0], axis=0) == DAY).all(axis=1)
        is_joined &= has_width[1:] & has_width[:-1]
        is_break |= ~is_joined & (has_width[1:] | has_width[:-1])
    return np.flatnonzero(is_break) + 1
