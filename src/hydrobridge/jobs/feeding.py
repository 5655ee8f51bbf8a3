"""A job that writes a model job's forcing takes the model, its clock and its period from that."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from hydrobridge.errors import Refusal
from hydrobridge.formats.hype.model import Model
from hydrobridge.jobs.kinds import AnyJob
from hydrobridge.models.forcing import folder_of_forcing
from hydrobridge.models.job import ModelJob
from hydrobridge.models.period import RunPeriod, info_of
from hydrobridge.pipeline.job import Job


def linked(jobs: Sequence[AnyJob], start_of_run_file: datetime | None) -> list[AnyJob]:
    """The same jobs. Each forcing job feeds the next model job that reads its folder."""
    result = list(jobs)
    for at, job in reversed(list(enumerate(jobs))):
        if not isinstance(job, ModelJob):
            continue
        # A fault of the model is its own job's to tell.
        with suppress(Refusal):
            model = Model(job.model)
            folder, period = folder_of_forcing(job, model), RunPeriod.of(job, info_of(model))
            result[at] = job.model_copy(update={"forcing": folder})
            feeders = {
                n: each
                for n, each in enumerate(jobs[:at])
                if isinstance(each, Job) and _writes(each, folder)
            }
            for number, feeder in feeders.items():
                keys = _keys(feeder, job, period, start_of_run_file, is_last=number == max(feeders))
                result[number] = Job.of(keys, feeder.name)
    return result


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
