"""A file of jobs, and the jobs that it gives for one run."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import Field

from hydrobridge.errors import Refusal, suggestion
from hydrobridge.formats.fews.zones import zone_text
from hydrobridge.formats.registry import require_target
from hydrobridge.jobs.kinds import AnyJob
from hydrobridge.jobs.order import in_order
from hydrobridge.jobs.placeholders import Placeholders
from hydrobridge.jobs.yaml_file import read_yaml
from hydrobridge.keys.model import Keys
from hydrobridge.keys.validation import validated
from hydrobridge.keys.values import Implied, Step
from hydrobridge.models.job import ModelJob
from hydrobridge.notes import Notes
from hydrobridge.pipeline.job import Job

if TYPE_CHECKING:
    from hydrobridge.formats.fews.run_info import RunInfo


class Schedule(Keys):
    cron: str
    """When cycles are due, as five cron fields."""
    timezone: str = "UTC"
    """The IANA zone in which `cron` is read."""


class Settings(Keys):
    """The top level of a job file."""

    jobs: list[dict[str, Any]] = Field(min_length=1)
    schedule: Schedule | None = None
    """When `serve` runs the jobs."""
    wait: Step | None = None
    """How long a cycle waits for inputs that are late or still being written. Default: not."""
    settle: Step = timedelta(seconds=10)
    """While waiting: how long the inputs must have been left unchanged."""
    time_limit: Step | None = None
    """How long a cycle may take, with its waiting. Default: no limit."""
    catch_up: Step | None = None
    """How far back a scheduled cycle first makes up those that were missed. Default: not."""


@dataclass(frozen=True)
class JobFile:
    path: Path
    settings: Settings

    @classmethod
    def read(cls, path: Path) -> "JobFile":
        content = read_yaml(path)
        if not isinstance(content, dict):
            raise Refusal(
                path, "this is not a job file", "Begin it with 'jobs:', followed by a list of jobs."
            )
        job_file = cls(path, validated(Settings, content, path))
        if repeated := [name for name, count in Counter(job_file.names).items() if count > 1]:
            raise Refusal(
                path, f"several jobs are named '{repeated[0]}'", "Give each a name of its own."
            )
        return job_file

    @cached_property
    def names(self) -> list[str]:
        return [
            str(job.get("name") or f"job{number}")
            for number, job in enumerate(self.settings.jobs, 1)
        ]

    @cached_property
    def _by_name(self) -> dict[str, dict[str, Any]]:
        return dict(zip(self.names, self.settings.jobs, strict=True))

    def written(self, name: str) -> dict[str, Any]:
        """A job as the file has it."""
        return self._by_name[name]

    def chosen(self, names: Sequence[str]) -> list[str]:
        """These names in the file's order; all, if there are none."""
        for name in names:
            if name not in self.names:
                raise Refusal(self.path, f"there is no job '{name}'", suggestion(name, self.names))
        return [name for name in self.names if name in names or not names]

    def jobs(
        self, names: Sequence[str], placeholders: Placeholders, run: "RunInfo | None" = None
    ) -> list[AnyJob]:
        """In order, and filled in. Each has the run's period and zone, or its own."""
        found = self.jobs_as_far_as_possible(names, placeholders, run)
        for _, faults in found:
            for fault in faults:
                raise fault
        return [job for job, _ in found if job]

    def jobs_as_far_as_possible(
        self, names: Sequence[str], placeholders: Placeholders, run: "RunInfo | None"
    ) -> list[tuple[AnyJob | None, list[Refusal]]]:
        has_models = any(map(_is_model_job, self.settings.jobs))
        # A forcing job feeds its model job also where it is run alone.
        found = {
            name: self._job(name, placeholders, run)
            for name in (self.names if has_models else names)
        }
        jobs = [job for job, _ in found.values() if job]
        if has_models:
            from hydrobridge.jobs.feeding import linked

            jobs = linked(jobs, run.start if run else None)
        elif len(jobs) > 1:
            jobs = in_order(jobs)
        faulty = [found[name] for name in names if found[name][0] is None]
        return [*faulty, *((job, found[job.name][1]) for job in jobs if job.name in names)]

    def _job(
        self, name: str, placeholders: Placeholders, run: "RunInfo | None"
    ) -> tuple[AnyJob | None, list[Refusal]]:
        subject, written = self._subject(name), self.written(name)
        values: dict[str, Any] = {"start": run.start, "end": run.end} if run else {}
        kind = ModelJob if _is_model_job(written) else Job
        if run and run.zone and kind is Job:
            values["pi_time_zone"] = Implied(zone_text(run.zone))
        faults = []
        for key, value in written.items():
            try:
                if key == "executable" and "${" in str(value):
                    raise Refusal(
                        subject,
                        "'executable' has a placeholder, and no run file may choose the program",
                        "Write its path or its name in the job file.",
                    )
                values[key] = placeholders.fill(
                    value, subject, is_path=kind.is_path(key), has_paths=Job.has_paths(key)
                )
            except Refusal as refusal:
                faults.append(refusal)
        if faults:
            return None, faults
        try:
            job, faults = kind.as_far_as_possible(values | {"name": name}, subject)
            if isinstance(job, Job):
                require_target(job.to, subject)
            if job and job.strict and run:
                run.state_assumptions(Notes(is_strict=True))
        except Refusal as refusal:
            return None, [*faults, refusal]
        return job.relative_to(self.path.parent) if job else None, faults

    def require_known_keys(self) -> None:
        """What can be checked of all jobs before their placeholders have values."""
        for name, values in zip(self.names, self.settings.jobs, strict=True):
            kind = ModelJob if _is_model_job(values) else Job
            for fault in kind.unknown_among(values, self._subject(name)):
                raise fault

    def _subject(self, name: str) -> str:
        return f"{self.path}, job '{name}'"


def _is_model_job(values: dict[str, Any]) -> bool:
    return "run" in values
