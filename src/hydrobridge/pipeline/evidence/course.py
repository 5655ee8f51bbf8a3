"""How values run from one record to the next, which shows a running total."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import xarray as xr

from hydrobridge.arrays import Floats, Mask, Times
from hydrobridge.formats.contract.context import Context
from hydrobridge.pipeline.evidence.witness import Witness
from hydrobridge.series.pieces import Piece
from hydrobridge.series.restarts import DAILY, OTHER_RESTARTS, USUAL_RESTARTS, Restart
from hydrobridge.series.running_totals import noise_in
from hydrobridge.series.timeaxis import times_of

_FIRST_LOOK = 13
_ENOUGH_RESTARTS = 3


@dataclass
class Course:
    """An entry for each pair of consecutive records that has been looked at."""

    before: list[np.datetime64] = field(default_factory=list)
    after: list[np.datetime64] = field(default_factory=list)
    # Whether any cell fell, whether any rose, and whether any had something to fall from.
    fell: list[bool] = field(default_factory=list)
    rose: list[bool] = field(default_factory=list)
    was_wet: list[bool] = field(default_factory=list)
    # Summed over the cells: the size of the change, and of the values before and after it.
    change: list[float] = field(default_factory=list)
    size_before: list[float] = field(default_factory=list)
    size_after: list[float] = field(default_factory=list)
    # Summed over all falls: by how much, and from how much.
    fallen: float = 0
    fallen_from: float = 0

    def add(self, times: Times, values: Floats, noise: float) -> None:
        rows = values.reshape(len(values), -1)
        changes = np.diff(rows, axis=0)
        self.before += list(times[:-1])
        self.after += list(times[1:])
        self.fell += (np.fmin.reduce(changes, axis=1) < -noise).tolist()
        self.rose += (np.fmax.reduce(changes, axis=1) > noise).tolist()
        self.was_wet += (np.fmax.reduce(np.abs(rows[:-1]), axis=1) > noise).tolist()
        sizes = np.nansum(np.abs(rows), axis=1).tolist()
        self.change += np.nansum(np.abs(changes), axis=1).tolist()
        self.size_before += sizes[:-1]
        self.size_after += sizes[1:]
        falls = changes < -noise
        self.fallen -= changes[falls].sum()
        self.fallen_from += np.abs(rows[:-1][falls]).sum()

    @property
    def records(self) -> int:
        return len(self.fell) + 1

    @property
    def never_falls(self) -> bool:
        return any(self.rose) and not any(self.fell)

    @property
    def chances_passed(self) -> int:
        """How often there was something to fall from, and nothing fell."""
        return sum(wet and not fell for wet, fell in zip(self.was_wet, self.fell, strict=True))

    @property
    def has_plateau(self) -> bool:
        """Whether the values were held above zero, as a total is in a dry spell or at night."""
        pairs = zip(self.was_wet, self.fell, self.rose, strict=True)
        return sum(wet and not (fell or rose) for wet, fell, rose in pairs) > 1

    @property
    def restart(self) -> Restart | None:
        """When the values start again, if they fall then and only then."""
        fell, was_wet = np.array(self.fell, bool), np.array(self.was_wet, bool)
        # Dew, or a gauge that is corrected, makes a dip. A restart takes most away.
        for restart in self._restarts_that_fit() if self.fallen > self.fallen_from / 3 else ():
            crosses = self._crosses(restart)
            # Among so many unusual ones, some would fit a single fall by chance.
            is_shown = (restart.is_usual or fell.sum() > 1) and np.array(self.rose)[~crosses].any()
            if is_shown and 2 * fell.sum() >= (was_wet & crosses).sum():
                return restart
        return None

    @property
    def collapses_each_day(self) -> bool:
        """For a flux that goes both ways: most of it is gone after midnight, in one great jump."""
        crosses, change = self._crosses(DAILY), np.array(self.change)
        if not crosses.any() or (~crosses).sum() < 3 * crosses.sum():
            return False
        before, after = (np.array(each)[crosses] for each in (self.size_before, self.size_after))
        usual = np.quantile(change[~crosses], 0.8)
        return bool(after.sum() < before.sum() / 2 and change[crosses].mean() > 2 * usual)

    @property
    def keeps_growing(self) -> bool:
        """For a flux that goes both ways: in size, whatever its sign."""
        before, after = np.array(self.size_before), np.array(self.size_after)
        return bool(len(after) > 2 and (after > before).mean() > 0.6 and after[-1] > 3 * after[0])

    @property
    def is_decided(self) -> bool:
        if not any(self.fell):
            return False
        is_sure = sum(self.fell) >= _ENOUGH_RESTARTS and self.chances_passed >= 2 * _FIRST_LOOK
        return is_sure or not any(self._restarts_that_fit())

    def _restarts_that_fit(self) -> Iterator[Restart]:
        fell, before, after = np.array(self.fell, bool), np.array(self.before), np.array(self.after)
        shortest = (after - before).min()
        for restart in (*USUAL_RESTARTS, *OTHER_RESTARTS):
            crosses = restart.last_before(before[fell]) != restart.last_before(after[fell])
            if shortest < restart.period and crosses.all():
                yield restart

    def _crosses(self, restart: Restart) -> Mask:
        before, after = (restart.last_before(np.array(each)) for each in (self.before, self.after))
        return np.asarray(before != after)


def course_of(witness: Witness, patience: float, at_least: int = 0) -> Course:
    """Reads no more than it needs: up to the first falls, or `patience` records without rain."""
    course, last, pieces = Course(), None, _in_order(witness.pieces)
    for piece in pieces:
        noise = _least_change(witness, piece)
        # Between longer files, a fall may only be the start of the next forecast.
        last = last if last and _continues(last[0], piece) else None
        for block, is_apart in _stretches(piece, witness.context):
            times, values = block
            if last and not is_apart:
                times, values = np.append(last[1], times), np.concatenate([last[2], values])
            course.add(times, values, noise)
            last = (piece, times[-1:], values[-1:])
            if course.is_decided and course.records >= at_least:
                return course
            is_dry = not any(course.was_wet)
            if is_dry and course.records >= patience:
                if _ends_dry(pieces[-1], noise, witness.context):
                    return course
                patience = np.inf
    return course


def _in_order(pieces: Sequence[Piece]) -> Sequence[Piece]:
    """Files of one time show nothing, unless those of one forecast and member follow each other."""
    if any(piece.steps_per_file > 1 for piece in pieces):
        return pieces
    runs: dict[object, list[Piece]] = defaultdict(list)
    for piece in sorted(pieces, key=lambda each: each.first_times.tolist()):
        runs[piece.declared.forecast, piece.declared.member].append(piece)
    return [piece for run in runs.values() for piece in run]


def _least_change(witness: Witness, piece: Piece) -> float:
    """Far below the worst noise, or drizzle would show nothing."""
    return max(2 * piece.declared.resolution, noise_in(witness.units.value, 0) / 10)


def _continues(earlier: Piece, piece: Piece) -> bool:
    one, other = earlier.declared, piece.declared
    return (
        earlier.values.shape[1:] == piece.values.shape[1:]
        and earlier.steps_per_file == piece.steps_per_file == 1
        and (one.forecast, one.member) == (other.forecast, other.member)
        and bool(times_of(earlier.values)[-1] < times_of(piece.values)[0])
    )


def courses_by_file(witness: Witness, piece: Piece) -> Iterator[Course]:
    """For a piece of several files with several records each."""
    course, last, noise = Course(), None, _least_change(witness, piece)
    for block, is_apart in _stretches(piece, witness.context):
        times, values = block
        if is_apart:
            yield course
            course = Course()
        elif last:
            times, values = np.append(last[0], times), np.concatenate([last[1], values])
        course.add(times, values, noise)
        last = times[-1:], values[-1:]
    yield course


def _stretches(piece: Piece, context: Context) -> Iterator[tuple[tuple[Times, Floats], bool]]:
    """Each with whether it is known not to go on from the one before."""
    starts, seams = np.empty(0, np.intp), piece.seams
    if seams:
        is_apart = seams.begins_forecast[1:] | (seams.steps_per_file > 1)
        starts = (np.flatnonzero(is_apart) + 1) * seams.steps_per_file
        if len(starts) + 1 == piece.values.sizes["time"]:
            return  # no two records can be compared
    first = 0
    for times, values in _blocks(piece, context):
        own = starts[(first <= starts) & (starts < first + len(times))] - first
        for start, stop in pairwise(np.unique([0, *own, len(times)]).tolist()):
            yield (times[start:stop], values[start:stop]), start in own
        first += len(times)


def _blocks(piece: Piece, context: Context) -> Iterator[tuple[Times, Floats]]:
    """In ever longer stretches, since blocks are read ahead."""
    series, first, length = xr.Dataset({"values": piece.values.variable}), 0, _FIRST_LOOK
    times = times_of(piece.values)
    while first < len(times):
        for span, block in context.blocks(series.isel(time=slice(first, first + length))):
            yield times[first:][span], block["values"].values
        first, length = first + length, 4 * length


def _ends_dry(piece: Piece, noise: float, context: Context) -> bool:
    end = context.loaded(xr.Dataset({"values": piece.values.variable[-1:]}))
    return not (np.abs(end["values"].values) > noise).any()
