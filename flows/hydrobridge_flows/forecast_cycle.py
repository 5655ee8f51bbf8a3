import os
import threading
from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path

from prefect import flow
from prefect.runtime import flow_run

from hydrobridge import Report
from hydrobridge.jobs.batch import Outcome, reports_of, run_jobs
from hydrobridge.jobs.cycles import cycle_at
from hydrobridge.jobs.freshness import unless_superseded, unless_unchanged, when_ready
from hydrobridge.jobs.job_file import JobFile, Settings
from hydrobridge.jobs.kinds import AnyJob
from hydrobridge.jobs.plan import as_utc, plan
from hydrobridge.models.job import ModelJob
from hydrobridge_tasks import export_series, import_series, run_hype
from hydrobridge_tasks.run_log import forward_library_log
from hydrobridge_tasks.summary import publish_summary

# Any number of jobs may wait for their inputs, but each that works needs memory.
_AT_WORK = threading.BoundedSemaphore(max(os.cpu_count() or 1, 2))


@flow(name="forecast_cycle")
def forecast_cycle(
    job_file: Path,
    *,
    time0: datetime | None = None,
    until: datetime | None = None,
    jobs: list[str] | None = None,
    run_info: Path | None = None,
    report: Path | None = None,
    force: bool = False,
) -> list[Report]:
    """Run a job file for one cycle. If a job fails, the others finish and then the run fails.

    Args:
        job_file: The file of jobs.
        time0: The cycle's time. Default: the cycle for which this run was scheduled.
        until: Backfill: run every cycle of the schedule from `time0` up to this time.
        jobs: The names of the jobs to run. Default: all.
        run_info: A run file of FEWS's General Adapter.
        report: Where to write one run report of all jobs, as .json or .html.
        force: Also run jobs whose output is up to date.
    """
    forward_library_log()
    file = JobFile.read(job_file)
    run: Callable[[AnyJob], Report] = partial(_run_job, settings=file.settings, force=force)
    if time0 is None and run_info is None:
        time0 = cycle_at(file, as_utc(flow_run.scheduled_start_time))
        run = partial(unless_superseded, run=run, cycle=time0)
    outcomes: list[Outcome] = []
    for cycle in plan(file, jobs or [], time0, until, run_info, report):
        outcomes += run_jobs(cycle, run, side_by_side=True)
    for outcome in outcomes:
        if isinstance(outcome.result, Exception) or outcome.result.was_up_to_date:
            publish_summary(outcome.job.name, outcome.result)
    return reports_of(outcomes, report)


def _run_job(job: AnyJob, *, settings: Settings, force: bool) -> Report:
    run = _work if force else partial(unless_unchanged, run=_work)
    return when_ready(job, run, settings.wait, settings.settle) if settings.wait else run(job)


def _work(job: AnyJob) -> Report:
    with _AT_WORK:
        if isinstance(job, ModelJob):
            return run_hype(**{key: value for key, value in job.given().items() if key != "run"})
        return export_series(import_series(job.given()))
