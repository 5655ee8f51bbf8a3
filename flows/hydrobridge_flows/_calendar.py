"""When a job file's cycles are due, by the code with which Prefect's server schedules them."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo, available_timezones

from prefect.utilities.asyncutils import run_coro_as_sync

from hydrobridge.errors import Refusal, suggestion
from hydrobridge.jobs.job_file import JobFile
from hydrobridge.jobs.plan import as_utc

# Prefect gives at most a thousand at once.
_PAGE = 500


def calendar(file: JobFile, first: datetime, last: datetime) -> list[datetime]:
    from prefect.server.schemas.schedules import CronSchedule

    schedule = file.settings.schedule
    assert schedule is not None
    try:
        ZoneInfo(schedule.timezone)
    except (LookupError, ValueError, OSError):
        hint = suggestion(schedule.timezone, sorted(available_timezones()))
        raise Refusal(file.path, f"there is no time zone '{schedule.timezone}'", hint) from None
    cycles: list[datetime] = []
    try:
        if len(schedule.cron.split()) != 5:
            raise ValueError("it needs five fields")
        cron = CronSchedule(cron=schedule.cron, timezone=schedule.timezone)
        while first <= last:
            start, end = first.replace(tzinfo=UTC), last.replace(tzinfo=UTC)
            page = run_coro_as_sync(cron.get_dates(_PAGE, start, end)) or []
            cycles += map(as_utc, page)
            if len(page) < _PAGE:
                break
            first = cycles[-1] + timedelta(seconds=1)
    except ValueError:
        raise Refusal(
            file.path,
            f"the cron '{schedule.cron}' is not valid, or never due",
            "Write it in five fields, like '15 */6 * * *'.",
        ) from None
    return cycles
