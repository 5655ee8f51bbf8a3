import os
from contextlib import nullcontext
from datetime import datetime
from functools import partial
from pathlib import Path

from prefect import flow
from prefect.runtime import flow_run
from prefect.task_runners import ThreadPoolTaskRunner

from hydrobridge import Refusal, Report
from hydrobridge.errors import described
from hydrobridge.jobs.batch import Outcome, reports_of
from hydrobridge.jobs.cycle_run import CycleRun
from hydrobridge.jobs.cycles import cycle_at
from hydrobridge.jobs.job_file import JobFile
from hydrobridge.jobs.journal import Journal, now
from hydrobridge.jobs.plan import as_utc, plan, plan_scheduled
from hydrobridge_flows._calendar import calendar
from hydrobridge_flows._jobs import run_as_tasks
from hydrobridge_flows._tether import is_served
from hydrobridge_tasks.run_log import forward_library_log

# Any number of jobs may wait for their inputs.
_THREADS = ThreadPoolTaskRunner[object](max_workers=256)


def _run_name() -> str:
    given = flow_run.parameters
    path, times = Path(given["job_file"]), [given.get("time0"), given.get("until")]
    if not (given.get("time0") or given.get("run_info")):
        try:
            times = [_scheduled_cycle(JobFile.read(path))]
        except (Refusal, OSError):  # the run itself will say why
            times = []
    period = " to ".join(f"{as_utc(time):%Y-%m-%d %H:%M}" for time in times if time)
    return f"{path.stem} {period}".strip()


def _scheduled_cycle(file: JobFile) -> datetime:
    return cycle_at(file, calendar, as_utc(flow_run.scheduled_start_time))


@flow(name="forecast_cycle", flow_run_name=_run_name, task_runner=_THREADS)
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
        force: Also run jobs whose output is up to date, and let a backfill replace later cycles.
    """
    forward_library_log()
    journal, outcomes = Journal(job_file), list[Outcome]()
    # Prefect's own limit of one run may lapse while its server restarts.
    with journal.lock("cycle") if is_served() else nullcontext():
        try:
            file = JobFile.read(job_file)
            if time0 or until or run_info:
                asked = partial(plan, time0=time0, until=until, run_info=run_info, force=force)
                cycles, due = asked(file, calendar, jobs or [], report=report), None
            else:
                due = as_utc(flow_run.scheduled_start_time)
                cycles = plan_scheduled(file, calendar, jobs or [], _scheduled_cycle(file), report)
        except Exception as error:
            if is_served():
                journal.note(None, "", "failed", described(error))
            raise
        for cycle in cycles:
            run, wait = CycleRun(cycle), file.settings.wait
            if wait and due and file.settings.schedule:
                # Waiting counts from when it was due, or a queue of cycles would only grow.
                late = now() - (cycle.time if cycle.is_one_of_several and cycle.time else due)
                wait = min(wait, max(wait - late, 2 * file.settings.settle))
            with run.under_way(end_process=partial(os._exit, 1) if is_served() else None):
                run_as_tasks(run, wait, force=force)
            outcomes += run.outcomes
    return reports_of(outcomes, report)
