"""The jobs of a run: for one cycle or a range of them, with or without a FEWS run file."""

from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from hydrobridge.errors import Refusal
from hydrobridge.files.atomic import require_not_in_use
from hydrobridge.jobs.batch import check_together
from hydrobridge.jobs.cycles import cycles_between
from hydrobridge.jobs.job_file import JobFile
from hydrobridge.jobs.kinds import AnyJob
from hydrobridge.jobs.placeholders import Placeholders
from hydrobridge.notes import Notes
from hydrobridge.pipeline.job import Job, require_report_name


def plan(
    file: JobFile,
    names: Sequence[str] = (),
    time0: datetime | None = None,
    until: datetime | None = None,
    run_info: Path | None = None,
    report: Path | None = None,
) -> list[list[AnyJob]]:
    """The jobs of each cycle, all checked before any is run."""
    chosen = file.chosen(names)
    file.require_known_keys()
    if until and (time0 is None or run_info):
        raise Refusal(
            "--until",
            "a range of cycles needs a first one, and no run file",
            "Give --time0, without --run-info.",
        )
    run = None
    if run_info:
        from hydrobridge.formats.fews.run_info import read_run_info

        run = read_run_info(run_info, Notes())
    first = time0 and as_utc(time0)
    cycles = cycles_between(file, first, as_utc(until)) if first and until else [first]
    extra = (
        {"pictures": True}
        if report and require_report_name(report).suffix.lower() != ".json"
        else {}
    )
    planned: list[list[AnyJob]] = []
    for cycle in cycles:
        jobs = file.jobs(chosen, Placeholders(cycle, run), run)
        if not planned:
            check_together(jobs)
        when = f" for {cycle:%Y-%m-%d %H:%M}" if until else ""
        planned.append(
            [
                job.model_copy(
                    update={"name": job.name + when} | (extra if isinstance(job, Job) else {})
                )
                for job in jobs
            ]
        )
    if report:
        require_not_in_use(
            [report], [file.path, *(path for job in planned[0] for path in job.inputs)]
        )
    return planned


def as_utc(time: datetime) -> datetime:
    """A plain datetime in UTC. One without a zone is in UTC already."""
    utc = time.astimezone(UTC) if time.tzinfo else time
    return datetime(*utc.timetuple()[:6])
