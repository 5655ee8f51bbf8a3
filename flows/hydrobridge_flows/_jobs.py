"""A cycle's jobs as Prefect tasks, each named after its job and ending in a state that says why."""

import threading
from collections.abc import Callable
from datetime import timedelta
from functools import partial
from typing import Any

from prefect import allow_failure, task
from prefect.client.schemas.objects import State
from prefect.futures import PrefectFuture
from prefect.states import Completed, Failed

from hydrobridge import Refusal, Report
from hydrobridge.jobs.batch import files_written
from hydrobridge.jobs.cycle_run import CycleRun, state_of
from hydrobridge.jobs.freshness import unless_unchanged, when_ready
from hydrobridge.jobs.guard import HeldBack
from hydrobridge.jobs.kinds import AnyJob
from hydrobridge.models.job import ModelJob
from hydrobridge.notes import redacted
from hydrobridge.system.cores import usable_cores
from hydrobridge_tasks import export_series, import_series, run_hype
from hydrobridge_tasks.adapter import ONE_TRY
from hydrobridge_tasks.run_log import tell_once
from hydrobridge_tasks.summary import publish_summary

# Any number of jobs may wait for their inputs, but each that works needs memory.
_AT_WORK = threading.BoundedSemaphore(max(usable_cores(), 2))


def run_as_tasks(run: CycleRun, wait: timedelta | None, *, force: bool) -> None:
    futures: list[PrefectFuture[Any]] = []
    must_take_turns = run.cycle.links.must_take_turns
    for job in run.cycle.jobs:
        earlier = zip(run.cycle.jobs, futures, strict=False)
        # Whether a failure holds a job back depends on what that reads.
        after = [allow_failure(each) for other, each in earlier if must_take_turns(job, other)]
        attempt = partial(_attempt, run, job, wait, force=force)
        futures.append(_job.submit(job.name, attempt, wait_for=after))  # type: ignore[call-overload]
    for job, future in zip(run.cycle.jobs, futures, strict=True):
        future.wait()
        if all(each.job is not job for each in run.outcomes):
            run.attempt(job, partial(_not_run, future))


def _not_run(future: PrefectFuture[Any], job: AnyJob) -> Report:
    raise ConnectionError(f"Prefect did not run it: {future.state.message or future.state.name}")


@task(name="job", task_run_name="{name}", **ONE_TRY)
def _job(name: str, attempt: Callable[[], Report | Exception]) -> State[Any]:
    result = attempt()
    message = redacted(state_of(result)[1])
    if isinstance(result, Report):
        if result.was_up_to_date:
            publish_summary(name, result)
        return Completed(name="UpToDate" if result.was_up_to_date else "Completed", message=message)
    tell_once(result)
    publish_summary(name, result)
    if isinstance(result, Refusal):
        return Failed(
            name="HeldBack" if isinstance(result, HeldBack) else "Refused", message=message
        )
    return Failed(message=message)


@task(name="wait_for_input", task_run_name="{name} waits for input", **ONE_TRY)
def _waiting(name: str, until_ready: Callable[[], None]) -> None:
    until_ready()


def _attempt(
    run: CycleRun, job: AnyJob, wait: timedelta | None, *, force: bool
) -> Report | Exception:
    settings = run.cycle.file.settings
    written = run.cycle.file.written(run.cycle.name_of(job))
    work = partial(_work, shows_pictures="pictures" not in written)
    fresh = work if force else partial(unless_unchanged, run=work)

    def shown(until_ready: Callable[[], None], reason: str) -> None:
        run.tell(job, "waiting", reason)
        _waiting(job.name, until_ready)

    if not wait:
        return run.attempt(job, fresh).result
    waiting = partial(
        when_ready,
        run=fresh,
        wait=wait,
        settle=settings.settle,
        shown=shown,
        finished=files_written(run.outcomes),
    )
    return run.attempt(job, waiting).result


def _work(job: AnyJob, *, shows_pictures: bool) -> Report:
    with _AT_WORK:
        if isinstance(job, ModelJob):
            return run_hype(**{key: value for key, value in job.given().items() if key != "run"})
        return export_series(import_series(job.given()), shows_pictures=shows_pictures)
