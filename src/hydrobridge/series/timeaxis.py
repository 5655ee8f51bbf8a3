"""Steps, periods and gaps along time."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from hydrobridge.arrays import Durations, Times
from hydrobridge.errors import IncompleteInput, Refusal, counted
from hydrobridge.series.model import is_interval, source_of

EPOCH = np.datetime64("1970-01-01T00:00:00", "s")
SECOND = np.timedelta64(1, "s")
HOUR = np.timedelta64(3600, "s")
DAY = np.timedelta64(86400, "s")
NO_TIME = np.timedelta64(0, "s")


def time_text(time: np.datetime64) -> str:
    text = str(time.astype("datetime64[s]")).replace("T", " ")
    return f"{text.removesuffix(':00')} UTC"


def step_text(step: np.timedelta64) -> str:
    seconds = int(step / SECOND)
    unit, size = next(
        (unit, size)
        for unit, size in (("d", 86400), ("h", 3600), ("min", 60), ("s", 1))
        if seconds % size == 0
    )
    return f"{seconds // size}{unit}"


def usual_step(times: Times) -> np.timedelta64 | None:
    """The commonest spacing, and the shortest of those that are equally common."""
    spacings, counts = np.unique(np.diff(times), return_counts=True)
    return spacings[counts.argmax()] if spacings.size else None


def widening_steps(times: Times) -> Durations | None:
    """For instants that thin out for good, as a forecast's do: the time to the next of each."""
    spacings = np.diff(times)
    counts = np.unique(spacings, return_counts=True)[1]
    # One or two long spacings at the end may as well be missing records.
    widens = len(counts) > 1 and counts.min() > 2 and (np.diff(spacings) >= NO_TIME).all()
    return np.append(spacings, spacings[-1]) if widens else None


def times_of(variable: xr.DataArray | xr.Dataset) -> Times:
    return variable["time"].values.astype("datetime64[s]")


def steps_of(variable: xr.DataArray | xr.Dataset) -> Durations:
    return variable["step"].values.astype("timedelta64[s]")


def with_steps(variable: xr.DataArray, steps: Durations | np.timedelta64) -> xr.DataArray:
    everywhere = np.broadcast_to(steps, variable.sizes["time"]).astype("timedelta64[s]")
    return variable.assign_coords(step=("time", everywhere))


def starts_of(variable: xr.DataArray) -> Times:
    """Where each record begins: an instant at its stamp, an interval one step before."""
    times = times_of(variable)
    return times - steps_of(variable) if is_interval(variable) else times


def require_known_step(variable: xr.DataArray) -> None:
    if np.isnat(steps_of(variable)).any():
        raise Refusal(
            source_of(variable),
            f"'{variable.name}' has a single time, so the length of its step is unknown",
            "Give at least two times, or say what the one covers: with time bounds in a file, or "
            "with the coordinate 'step' in a dataset.",
        )


def require_no_gaps(variable: xr.DataArray) -> None:
    """Refuse records that do not follow each other at their step."""
    times, starts = times_of(variable), starts_of(variable)
    reach = (starts + steps_of(variable))[:-1]
    if (gaps := np.flatnonzero(starts[1:] > reach)).size:
        at = gaps[0]
        raise Refusal(
            source_of(variable),
            f"'{variable.name}' has {counted(gaps.size, 'gap')} in its "
            f"{step_text(steps_of(variable)[at])} steps, the first between "
            f"{time_text(times[at])} and {time_text(times[at + 1])}",
            "Export every step at one spacing, add a source that fills the gap, or avoid it with "
            "--start or --end.",
        )


@dataclass(frozen=True)
class Period:
    """From `start` to `end`; None leaves that side open."""

    start: np.datetime64 | None = None
    end: np.datetime64 | None = None

    def __str__(self) -> str:
        ends = (("from", self.start), ("to", self.end))
        return " ".join(f"{word} {time_text(time)}" for word, time in ends if time is not None)

    def trim(self, variable: xr.DataArray) -> xr.DataArray:
        """The records inside the period. An interval that ends at its start lies before it."""
        times = times_of(variable)
        starts = np.where(np.isnat(starts_of(variable)), times, starts_of(variable))
        first = 0 if self.start is None else int((starts < self.start).sum())
        stop = len(times) if self.end is None else int((times <= self.end).sum())
        return variable.isel(time=slice(first, stop))

    def require_covered_by(self, variable: xr.DataArray, *, averaged: bool = False) -> None:
        """Intervals need only fill the whole steps in it, as must instants that are `averaged`."""
        first, last, steps = first_time_of(variable), times_of(variable)[-1], steps_of(variable)
        reach = (first, last)
        if is_interval(variable) and not np.isnat(steps).any():
            reach = (first - steps[0] + SECOND, last + steps[-1] - SECOND)
        elif averaged and not is_interval(variable):
            reach = (first - steps[0] + SECOND, last + steps[-1])
        late = self.start is not None and reach[0] > self.start
        early = self.end is not None and reach[1] < self.end
        if late or early or not self.trim(variable).sizes["time"]:
            # A source that ends too early may still be growing.
            raise (IncompleteInput if early and not late else Refusal)(
                source_of(variable),
                f"'{variable.name}' runs {Period(first, last)}, which does not cover the "
                f"period {self}",
                "Add a source for the rest, or ask for a period inside that one.",
            )


def first_time_of(variable: xr.DataArray) -> np.datetime64:
    """The start of the first record; or its stamp, if its step is unknown."""
    start: np.datetime64 = starts_of(variable)[0]
    return times_of(variable)[0] if np.isnat(start) else start


def span_of(variable: xr.DataArray) -> Period:
    return Period(first_time_of(variable), times_of(variable)[-1])
