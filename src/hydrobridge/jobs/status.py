"""Whether the jobs of a job file keep up with their schedule."""

from datetime import datetime, timedelta
from typing import Any

from hydrobridge.jobs.cycles import Calendar, cycle_at
from hydrobridge.jobs.job_file import JobFile
from hydrobridge.jobs.journal import Journal

# How long a cycle may take to start; and to finish, if the job file has no time limit.
_TO_START, _TO_FINISH = timedelta(minutes=5), timedelta(hours=1)
_FAILURES = ("failed", "held back")


def status_of(file: JobFile, calendar: Calendar, time: datetime) -> dict[str, Any]:
    """Facts that JSON can hold."""
    journal, settings = Journal(file.path), file.settings
    known, running = journal.read()["jobs"], journal.still_running()
    allowed = settings.time_limit or (settings.wait or timedelta()) + _TO_FINISH
    due = None
    if settings.schedule:
        due = cycle_at(file, calendar, time - _TO_START - (allowed if running else timedelta()))
    jobs = []
    for name in file.names:
        success, last = (known.get(name, {}).get(key) for key in ("last_success", "last"))
        is_overdue = due is not None and (not success or success["cycle"] < due.isoformat())
        # A backfill that fails says nothing of the forecast.
        has_failed = (
            last
            and last["state"] in _FAILURES
            and not (success and success["cycle"] > last["cycle"])
        )
        state = (
            "failed" if has_failed else "overdue" if is_overdue else "ok" if success else "not run"
        )
        jobs.append(
            {
                "name": name,
                "state": state,
                "is_overdue": is_overdue,
                "last_success": success,
                "last": last,
            }
        )
    return {
        "job_file": str(file.path),
        "is_healthy": all(job["state"] in ("ok", "not run") for job in jobs),
        "due": due and due.isoformat(),
        "running": running,
        "jobs": jobs,
    }
