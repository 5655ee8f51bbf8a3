"""New records on top of those that an output already holds. New values win."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
import xarray as xr

from hydrobridge.arrays import Durations, Floats, Indices, Mask, Times, batches
from hydrobridge.errors import Refusal
from hydrobridge.notes import Notes
from hydrobridge.series import blocks
from hydrobridge.series.model import is_interval
from hydrobridge.series.timeaxis import (
    NO_TIME,
    step_text,
    steps_of,
    time_text,
    times_of,
    usual_step,
)

# Gives the values of some records, with NaN where they are missing.
RowReader: TypeAlias = Callable[[Indices], Floats]

_UNKNOWN_STEP = np.timedelta64("NaT", "s")
# Instants may be this many steps apart and still follow each other.
_SLACK = 1.5


def not_extendable(path: Path, cause: str) -> Refusal:
    return Refusal(
        path,
        f"it cannot be extended, because {cause}",
        "Move the old file away to start a new one, or choose another --out.",
    )


@contextmanager
def reading_earlier(path: Path) -> Iterator[None]:
    """The remedies for a faulty source do not suit an earlier output."""
    try:
        yield
    except Refusal as refusal:
        raise not_extendable(path, refusal.cause) from refusal


def is_extended(path: Path, notes: Notes) -> bool:
    """Whether there is an earlier file, which the notes then tell."""
    if exists := path.exists():
        notes.info(f"{path}: extended, with the new values winning where both have one")
    else:
        notes.info(f"{path} does not exist yet, so there is nothing to extend")
    return exists


@dataclass(frozen=True)
class Stamps:
    times: Times
    # For each time: the length of its interval, or the usual spacing of the instants.
    steps: Durations
    are_intervals: bool = False

    @classmethod
    def of(cls, variable: xr.DataArray) -> "Stamps":
        return cls(times_of(variable), steps_of(variable), is_interval(variable))

    @classmethod
    def stored(
        cls, times: Times, step: np.timedelta64 | None = None, *, are_intervals: bool = False
    ) -> "Stamps":
        """Of a file, whose spacing has to show the step if it names none."""
        if step is None and len(times) > 1:
            spacings = np.diff(times)
            if not are_intervals:
                step = usual_step(times)
            elif not (spacings % spacings.min()).any():  # unlike months
                step = spacings.min()
        steps = np.full(len(times), _UNKNOWN_STEP if step is None else step)
        return cls(times, steps, are_intervals)

    @property
    def step(self) -> np.timedelta64 | None:
        """The step, if all records have the same."""
        return self.steps[0] if self.steps.size and (self.steps == self.steps[0]).all() else None

    def split_by(self, other: "Stamps") -> Times:
        """The edges of other intervals that lie inside one of these."""
        edges = np.concatenate([other.times, other.times - other.steps])
        at = np.searchsorted(self.times, edges).clip(max=len(self.times) - 1)
        return edges[(edges < self.times[at]) & (edges > self.times[at] - self.steps[at])]


NO_STAMPS = Stamps.stored(np.array([], "datetime64[s]"))


@dataclass(frozen=True)
class Extension:
    """One variable. Both readers give the same `shape` for each record."""

    old: Stamps
    new: Stamps
    read_old: RowReader
    read_new: RowReader
    shape: tuple[int, ...] = ()

    def check(self, path: Path, name: str, notes: Notes) -> None:
        """Refuse intervals that do not fit together, and warn of a gap."""
        if not (self.old.times.size and self.new.times.size):
            return
        if self.new.are_intervals:
            self._require_same_intervals(path, name)
            if np.isnat(self.old.steps[0]) or np.isnat(self.new.steps[0]):
                notes.warn(
                    f"{path}: the old and the new intervals of '{name}' are taken to be equally "
                    "long, since their times do not show it"
                )
        for first, second in ((self.old, self.new), (self.new, self.old)):
            last, following = first.times[-1], second.times[0]
            allowed = second.steps[0]
            if not second.are_intervals:
                allowed = _SLACK * np.fmax(allowed, first.steps[-1])
            if following - last > allowed:
                notes.warn(
                    f"{path}: '{name}' has a gap between its old and its new values, from "
                    f"{time_text(last)} to {time_text(following)}"
                )

    def _require_same_intervals(self, path: Path, name: str) -> None:
        old, new = self.old, self.new
        if old.step is not None and new.step is not None and old.step != new.step:
            raise not_extendable(
                path,
                f"'{name}' has intervals of {step_text(old.step)} there, and the new ones are "
                f"{step_text(new.step)}",
            )
        is_shifted = new.step is not None and new.step == old.step
        is_shifted = is_shifted and (new.times[0] - old.times[0]) % new.steps[0] != NO_TIME
        if is_shifted or old.split_by(new).size or new.split_by(old).size:
            raise not_extendable(
                path,
                f"the intervals of '{name}' do not line up: the old ones end at times like "
                f"{time_text(old.times[-1])}, and the new ones like {time_text(new.times[0])}",
            )

    def is_between_new(self, times: Times) -> Mask:
        """Whether each time falls between two consecutive records of the new run."""
        own, steps = self.new.times, self.new.steps
        if len(own) < 2:
            return np.zeros(len(times), bool)
        after = np.searchsorted(own, times).clip(1, len(own) - 1)
        before = after - 1
        are_consecutive = own[after] - own[before] <= _SLACK * steps[before]
        return (own[before] < times) & (times < own[after]) & are_consecutive

    def values_at(self, times: Times) -> Floats:
        old = self._spread(self.old, self.read_old, times)
        # Interleaving two model runs would give a series that jumps between them.
        if (between := np.flatnonzero(self.is_between_new(times))).size:
            after, each = np.unique(
                np.searchsorted(self.new.times, times[between]), return_inverse=True
            )
            is_open = np.isnan(self.read_new(after - 1)) | np.isnan(self.read_new(after))
            old[between] = np.where(is_open[each], old[between], np.nan)
        new = self._spread(self.new, self.read_new, times)
        return np.where(np.isnan(new), old, new)

    def blocks_at(self, times: Times) -> Iterator[tuple[slice, Floats]]:
        for span in spans_of(len(times), self.shape):
            yield span, self.values_at(times[span])

    def _spread(self, stamps: Stamps, read: RowReader, times: Times) -> Floats:
        at, rows = np.intersect1d(times, stamps.times, True, return_indices=True)[1:]
        if not rows.size:
            return np.full((len(times), *self.shape), np.nan, np.float32)
        found = read(rows)
        values = np.full((len(times), *self.shape), np.nan, found.dtype)
        values[at] = found
        return values


def spans_of(count: int, shape: Sequence[int]) -> list[slice]:
    """Records of this shape, in groups that fit in memory."""
    return batches(np.full(count, 4 * np.prod(shape)), blocks.RESULT_BYTES)


def has_values(records: Floats) -> Mask:
    return np.asarray(~np.isnan(records).reshape(len(records), -1).all(axis=1))


def joined_times(old: Times, new: Times, extensions: Sequence[Extension]) -> Times:
    """All times of a file, except old ones between new records where no value is left."""
    only_old = np.setdiff1d(old, new)
    doubtful = only_old[np.any([each.is_between_new(only_old) for each in extensions], axis=0)]
    is_used = np.zeros(len(doubtful), bool)
    for each in extensions:
        for span, values in each.blocks_at(doubtful):
            is_used[span] |= has_values(values)
    return np.setdiff1d(np.union1d(old, new), doubtful[~is_used])
