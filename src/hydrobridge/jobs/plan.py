"""The jobs of a run: for one cycle or a range of them, with or without a FEWS run file."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from hydrobridge.errors import Refusal
from hydrobridge.files.atomic import require_not_in_use
from hydrobridge.jobs.cycles import Calendar, cycles_between
from hydrobridge.jobs.job_file import JobFile
from hydrobridge.jobs.journal import FAILURES, OVERRUN, Journal
from hydrobridge.jobs.kinds import AnyJob
from hydrobridge.jobs.order import Links, check_together, extends
from hydrobridge.jobs.placeholders import Placeholders
from hydrobridge.models.job import ModelJob
from hydrobridge.notes import Notes
from hydrobridge.pipeline.job import Job, require_report_name

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Cycle:
    file: JobFile
    # None for a run without one, and for a run of FEWS, which keeps its own records.
    time: datetime | None
    # In the order in which they must run.
    jobs: list[AnyJob]
    # Whether it may replace what a later cycle has written.
    may_go_back: bool = False
    # Where it is one of several that are run in a row: the last of them.
    runs_up_to: datetime | None = None

    @cached_property
    def links(self) -> Links:
        return Links(self.jobs)

    @property
    def is_one_of_several(self) -> bool:
        return self.runs_up_to is not None

    @property
    def suffix(self) -> str:
        return f" for {self.time:%Y-%m-%d %H:%M}" if self.is_one_of_several else ""

    def name_of(self, job: AnyJob) -> str:
        """As in the job file."""
        return job.name.removesuffix(self.suffix)

    def among_several(self, last: datetime) -> "Cycle":
        cycle = replace(self, runs_up_to=last)
        jobs = [job.model_copy(update={"name": job.name + cycle.suffix}) for job in self.jobs]
        return replace(cycle, jobs=jobs)


def plan(
    file: JobFile,
    calendar: Calendar,
    names: Sequence[str] = (),
    *,
    time0: datetime | None = None,
    until: datetime | None = None,
    run_info: Path | None = None,
    report: Path | None = None,
    force: bool = False,
) -> list[Cycle]:
    """The cycles that a user asks for, all checked before any is run."""
    if until is None:
        return [_cycle(file, names, time0 and as_utc(time0), run_info, report, may_go_back=True)]
    if time0 is None or run_info:
        raise Refusal(
            "--until",
            "a range of cycles needs a first one, and no run file",
            "Give --time0, without --run-info.",
        )
    times = cycles_between(file, calendar, as_utc(time0), as_utc(until))
    cycles = [
        _cycle(file, names, time, None, report, may_go_back=force, is_checked=at > 0)
        for at, time in enumerate(times)
    ]
    _warn_of_one_out(cycles)
    return [cycle.among_several(times[-1]) for cycle in cycles]


def plan_scheduled(
    file: JobFile,
    calendar: Calendar,
    names: Sequence[str],
    time: datetime,
    report: Path | None = None,
) -> list[Cycle]:
    """A cycle that has fallen due, after those that it makes up."""
    own, reach = _cycle(file, names, time, None, report), file.settings.catch_up
    if not (reach and file.settings.schedule):
        return [own]
    journal = Journal(file.path)
    done = {job.name: journal.last_success(job.name) for job in own.jobs}
    if all(last and last > time for last in done.values()):
        return []  # a later cycle has made this one up
    events = journal.read()["events"]
    # A job that has never succeeded goes back to the first cycle on record.
    began = min(filter(None, (each["cycle"] for each in events)), default=None)
    first = max(time - reach, datetime.fromisoformat(began) if began else time)
    missed = []
    for earlier in (each for each in calendar(file, first, time) if each < time):
        due = {name for name, last in done.items() if last is None or last < earlier}
        due -= _given_up(own, [each for each in events if each["cycle"] == earlier.isoformat()])
        if due:
            cycle = _cycle(file, names, earlier, None, report, is_checked=True)
            missed.append(replace(cycle, jobs=_needed_for(due, cycle)).among_several(time))
    return [*missed, own]


def _given_up(cycle: Cycle, events: Sequence[dict[str, Any]]) -> set[str]:
    """Of one cycle. Only a chain of states is worth more than a second try, unless it hangs."""
    failures = Counter(each["job"] for each in events if each["state"] == "failed")
    last = {each["job"]: each["state"] for each in events}
    is_stuck = any(each["state"] == OVERRUN for each in events)
    names = set[str]()
    for job in cycle.jobs:
        is_chain = isinstance(job, ModelJob) and job.states
        has_failed_twice = failures[job.name] >= 2 and last[job.name] in FAILURES
        # One that was held back has had no try, and gets it if the jobs that it reads get theirs.
        is_blocked = last.get(job.name) == "held back" and cycle.links.makers_of(job) & names
        if (has_failed_twice or is_blocked) and (is_stuck or not is_chain):
            names.add(job.name)
    return names


def _needed_for(due: set[str], cycle: Cycle) -> list[AnyJob]:
    """With their makers, as what those wrote for this cycle may have been replaced since."""
    names, needed = set(due), list[AnyJob]()
    for job in reversed(cycle.jobs):
        if job.name in names:
            names |= cycle.links.makers_of(job)
            needed.insert(0, job)
    return needed


def _cycle(
    file: JobFile,
    names: Sequence[str],
    time: datetime | None,
    run_info: Path | None,
    report: Path | None,
    *,
    may_go_back: bool = False,
    is_checked: bool = False,
) -> Cycle:
    chosen = file.chosen(names)
    file.require_known_keys()
    run = None
    if run_info:
        from hydrobridge.formats.fews.run_info import read_run_info

        run = read_run_info(run_info, Notes())
    is_page = report and require_report_name(report).suffix.lower() != ".json"
    jobs = [
        job.model_copy(update={"pictures": True}) if is_page and isinstance(job, Job) else job
        for job in file.jobs(chosen, Placeholders(time, run), run)
    ]
    if not is_checked:
        check_together(jobs, file.names)
        if report:
            require_not_in_use(
                [report], [file.path, *(path for job in jobs for path in job.inputs)]
            )
    return Cycle(file, None if run else time, jobs, may_go_back)


def _warn_of_one_out(cycles: Sequence[Cycle]) -> None:
    later = {job.name: job.out for cycle in cycles[1:2] for job in cycle.jobs}
    for job in cycles[0].jobs:
        if later.get(job.name) == job.out and not (cycles[0].links.readers_of(job) or extends(job)):
            logger.warning(
                "job '%s' writes %s in every cycle, so only the last one stays", job.name, job.out
            )


def as_utc(time: datetime) -> datetime:
    """A plain datetime in UTC. One without a zone is in UTC already."""
    utc = time.astimezone(UTC) if time.tzinfo else time
    return datetime(*utc.timetuple()[:6])
