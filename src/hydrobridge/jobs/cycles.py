"""The times at which a schedule is due. All times here are UTC, without a zone."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import takewhile
from zoneinfo import ZoneInfo, available_timezones

from cronsim import CronSim, CronSimError

from hydrobridge.errors import Refusal, suggestion
from hydrobridge.jobs.job_file import JobFile

_SECOND = timedelta(seconds=1)


def cycle_at(job_file: JobFile, time: datetime) -> datetime:
    """The last cycle that was due at `time`; or that time itself, if there is no schedule."""
    time = time.replace(microsecond=0)
    if job_file.settings.schedule is None:
        return time
    for cycle in _due(job_file, time + _SECOND, backwards=True):
        return cycle
    raise Refusal(job_file.path, "its schedule is never due", "Correct its cron fields.")


def cycles_between(job_file: JobFile, first: datetime, last: datetime) -> list[datetime]:
    cycles = list(takewhile(lambda cycle: cycle <= last, _due(job_file, first - _SECOND)))
    if not cycles:
        raise Refusal(
            job_file.path,
            f"no cycle is due from {first} to {last}",
            "Give an earlier --time0 or a later --until.",
        )
    return cycles


def _due(job_file: JobFile, after: datetime, *, backwards: bool = False) -> Iterator[datetime]:
    schedule = job_file.settings.schedule
    if schedule is None:
        raise Refusal(
            job_file.path,
            "it has no schedule, so its cycles are unknown",
            "Add one, as in schedule: {cron: '0 */6 * * *'}.",
        )
    try:
        zone = ZoneInfo(schedule.timezone)
    except (LookupError, ValueError, OSError):
        hint = suggestion(schedule.timezone, sorted(available_timezones()))
        raise Refusal(job_file.path, f"there is no time zone '{schedule.timezone}'", hint) from None
    try:
        if len(schedule.cron.split()) != 5:
            raise CronSimError("it needs five fields")
        ticks = CronSim(
            schedule.cron, after.replace(tzinfo=UTC).astimezone(zone), reverse=backwards
        )
    except CronSimError as error:
        raise Refusal(
            job_file.path,
            f"the cron '{schedule.cron}' is not valid ({error})",
            "Write it like '15 */6 * * *'.",
        ) from None
    return (tick.astimezone(UTC).replace(tzinfo=None) for tick in ticks)
