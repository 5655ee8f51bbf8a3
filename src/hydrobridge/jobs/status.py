"""Whether the jobs of a job file keep up with their schedule."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from hydrobridge.errors import Refusal
from hydrobridge.jobs.cycles import Calendar, cycle_at
from hydrobridge.jobs.job_file import JobFile
from hydrobridge.jobs.journal import FAILURES, Journal

# How long a cycle may take to start; and to finish, if the job file has no time limit.
_TO_START, _TO_FINISH = timedelta(minutes=5), timedelta(hours=1)


def status_of(path: Path, calendar: Calendar, time: datetime) -> dict[str, Any]:
    """Facts that JSON can hold."""
    try:
        file = JobFile.read(path)
        file.require_known_keys()
        return _status_of(file, calendar, time)
    except Refusal as refusal:
        facts = {"job_file": str(path), "fault": str(refusal), "is_healthy": False}
        return facts | {"due": None, "running": [], "jobs": []}


def _status_of(file: JobFile, calendar: Calendar, time: datetime) -> dict[str, Any]:
    journal, settings = Journal(file.path), file.settings
    content, running = journal.read(), journal.still_running()
    known = content["jobs"]
    # A run that fails before it has a cycle, as over a fault in the job file, fails all jobs.
    own = [each for each in content["events"] if each["state"] == "started" or not each["cycle"]]
    fault = own[-1]["text"] if own and own[-1]["state"] == "failed" else None
    allowed = settings.time_limit or (settings.wait or timedelta()) + _TO_FINISH
    due = None
    if settings.schedule:
        due = cycle_at(file, calendar, time - _TO_START - (allowed if running else timedelta()))
    jobs = []
    for name in file.names:
        success, last = (known.get(name, {}).get(key) for key in ("last_success", "last"))
        is_overdue = due is not None and (not success or success["cycle"] < due.isoformat())
        has_failed = last and last["state"] in FAILURES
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
        "fault": fault,
        "is_healthy": not fault and all(job["state"] in ("ok", "not run") for job in jobs),
        "due": due and due.isoformat(),
        "running": running,
        "jobs": jobs,
    }
