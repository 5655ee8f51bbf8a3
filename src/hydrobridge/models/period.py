"""A model job's times, on HYPE's clock and on its steps."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from hydrobridge.errors import Refusal
from hydrobridge.formats.hype.info import Info
from hydrobridge.formats.hype.model import Model
from hydrobridge.models.job import ModelJob

_MIDNIGHT, _DAY = datetime(1970, 1, 1), timedelta(days=1)


@dataclass(frozen=True)
class RunPeriod:
    """A time inside a step counts as that step's start, so cycles at 06:00 chain by whole days."""

    step: timedelta
    start: datetime
    end: datetime
    save_state: datetime | None
    # Whether the job's own start lies inside the first step.
    starts_midway: bool

    @classmethod
    def of(cls, job: ModelJob, info: Info) -> "RunPeriod":
        step = info.step.astype(timedelta)

        def on_a_step(time: datetime) -> datetime:
            time += job.clock_offset
            return time - (time - _MIDNIGHT) % step

        start = on_a_step(job.start) if job.start else info.date("bdate").astype(datetime)
        end = on_a_step(job.end) if job.end else info.date("edate").astype(datetime) + step
        saved = on_a_step(job.save_state) if job.save_state else None
        if end <= start:
            raise Refusal(
                info.path,
                f"no step of the model ends after {text_of(start)} and by {text_of(end)}",
                "Give the job an earlier 'start' or a later 'end'.",
            )
        if saved and not start < saved <= end:
            raise Refusal(
                "save_state",
                f"the run from {text_of(start)} to {text_of(end)} cannot save a state for "
                f"{text_of(saved)}",
                "Choose the end of one of its steps.",
            )
        is_midway = bool(job.start and job.start + job.clock_offset != start)
        return cls(step, start, end, saved, is_midway)

    @property
    def last_step(self) -> datetime:
        return self.end - self.step

    def in_info(self, time: datetime) -> str:
        return f"{time:%Y-%m-%d}" if self.step >= _DAY else text_of(time)

    def state_name(self, time: datetime) -> str:
        return f"state_save{time:%Y%m%d}{'' if self.step >= _DAY else f'{time:%H%M}'}.txt"


def text_of(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M}"


def info_of(model: Model) -> Info:
    if model.info is None:
        raise Refusal(model.folder, "it has no info.txt", "Give the folder with that as 'model'.")
    return model.info
