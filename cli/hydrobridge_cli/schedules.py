"""Prefect's calendar, for commands that mostly do without the seconds that its import takes."""

from datetime import datetime
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hydrobridge.jobs.job_file import JobFile


def calendar(file: "JobFile", first: datetime, last: datetime) -> list[datetime]:
    from hydrobridge_flows import _calendar

    return _calendar.calendar(file, first, last)
