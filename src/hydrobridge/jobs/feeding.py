"""A job that writes a model job's forcing takes the model, its clock and its period from that."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from hydrobridge.errors import Refusal
from hydrobridge.formats.hype.model import Model
from hydrobridge.jobs.kinds import AnyJob
from hydrobridge.jobs.order import in_order
from hydrobridge.models.forcing import folder_of_forcing
from hydrobridge.models.job import ModelJob
from hydrobridge.models.period import RunPeriod, info_of
from hydrobridge.pipeline.job import Job


def linked(jobs: Sequence[AnyJob], start_of_run_file: datetime | None) -> list[AnyJob]:
    """The same jobs in order. Each forcing job feeds the next model job that reads its folder."""
    ordered = in_order([_with_forcing(job) for job in jobs])
    result = list(ordered)
    for at, job in reversed(list(enumerate(ordered))):
        if not (isinstance(job, ModelJob) and job.forcing):
            continue
        # A fault of the model is its own job's to tell.
        with suppress(Refusal):
            period = RunPeriod.of(job, info_of(Model(job.model)))
            feeders = {
                n: each
                for n, each in enumerate(ordered[:at])
                if isinstance(each, Job) and _writes(each, job.forcing)
            }
            for number, feeder in feeders.items():
                keys = _keys(feeder, job, period, start_of_run_file, is_last=number == max(feeders))
                result[number] = Job.of(keys, feeder.name)
    return result


def _with_forcing(job: AnyJob) -> AnyJob:
    if isinstance(job, ModelJob):
        with suppress(Refusal):
            return job.model_copy(update={"forcing": folder_of_forcing(job, Model(job.model))})
    return job


def _writes(job: Job, folder: Path) -> bool:
    return job.to in ("hype", "hype-text") and job.out.resolve() == folder.resolve()


def _keys(
    feeder: Job, job: ModelJob, period: RunPeriod, exported_from: datetime | None, *, is_last: bool
) -> dict[str, Any]:
    own = feeder.given()
    start, end = (time - job.clock_offset for time in (period.start, period.end))
    if period.starts_midway:
        if feeder.start == job.start:
            # FEWS exports nothing from before its run's start, so that step may not be whole.
            own["start"] = None if feeder.start == exported_from else start
        # Whether the first step is needed depends on the state, which the model job will see.
        start += period.step
    # The jobs before the last write only a part.
    checked = (start, end) if is_last else (start, start)
    inherited = {"model": job.model, "hype_utc_offset": job.hype_utc_offset}
    return inherited | {"model_period": checked} | own
