"""The times at which a schedule is due. All times here are UTC, without a zone."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import TypeAlias

from hydrobridge.errors import Refusal
from hydrobridge.jobs.job_file import JobFile

# A job file's cycles from one time to another, both included. Whoever schedules them provides it.
Calendar: TypeAlias = Callable[[JobFile, datetime, datetime], list[datetime]]

# As far as the 29th of February may be.
_LOOKS_BACK = [timedelta(hours=1), *(timedelta(days) for days in (1, 32, 367, 8 * 366))]


def cycle_at(job_file: JobFile, calendar: Calendar, time: datetime) -> datetime:
    """The last cycle that was due at `time`; or that time itself, if there is no schedule."""
    time = time.replace(microsecond=0)
    if job_file.settings.schedule is None:
        return time
    for span in _LOOKS_BACK:
        if cycles := calendar(job_file, time - span, time):
            return cycles[-1]
    raise Refusal(job_file.path, "its schedule is never due", "Correct its cron fields.")


def cycles_between(
    job_file: JobFile, calendar: Calendar, first: datetime, last: datetime
) -> list[datetime]:
    if job_file.settings.schedule is None:
        raise Refusal(
            job_file.path,
            "it has no schedule, so its cycles are unknown",
            "Add one, as in schedule: {cron: '0 */6 * * *'}.",
        )
    if not (cycles := calendar(job_file, first, last)):
        raise Refusal(
            job_file.path,
            f"no cycle is due from {first} to {last}",
            "Give an earlier --time0 or a later --until.",
        )
    return cycles
