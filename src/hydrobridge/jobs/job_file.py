"""A file of jobs, and the jobs that it gives for one run."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import Field

from hydrobridge.errors import Refusal, suggestion
from hydrobridge.formats.fews.zones import zone_text
from hydrobridge.formats.registry import require_target
from hydrobridge.jobs.placeholders import Placeholders
from hydrobridge.jobs.yaml_file import read_yaml
from hydrobridge.keys.model import Keys
from hydrobridge.keys.validation import validated
from hydrobridge.keys.values import Implied, Step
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
        names = job_file.names
        if repeated := [name for name in names if names.count(name) > 1]:
            raise Refusal(
                path, f"several jobs are named '{repeated[0]}'", "Give each a name of its own."
            )
        return job_file

    @property
    def names(self) -> list[str]:
        return [
            str(job.get("name") or f"job{number}")
            for number, job in enumerate(self.settings.jobs, 1)
        ]

    def chosen(self, names: Sequence[str]) -> list[str]:
        """These names in the file's order; all, if there are none."""
        for name in names:
            if name not in self.names:
                raise Refusal(self.path, f"there is no job '{name}'", suggestion(name, self.names))
        return [name for name in self.names if name in names or not names]

    def job(self, name: str, placeholders: Placeholders, run: "RunInfo | None" = None) -> Job:
        """A job with its placeholders filled. It has the run's period and zone, or its own."""
        job, faults = self.job_as_far_as_possible(name, placeholders, run)
        if job is None or faults:
            raise faults[0]
        return job

    def job_as_far_as_possible(
        self, name: str, placeholders: Placeholders, run: "RunInfo | None"
    ) -> tuple[Job | None, list[Refusal]]:
        subject, written = self._subject(name), self.settings.jobs[self.names.index(name)]
        values: dict[str, Any] = {"start": run.start, "end": run.end} if run else {}
        if run and run.zone:
            values["pi_time_zone"] = Implied(zone_text(run.zone))
        faults = []
        for key, value in written.items():
            try:
                values[key] = placeholders.fill(value, subject, is_path=Job.is_path(key))
            except Refusal as refusal:
                faults.append(refusal)
        if faults:
            return None, faults
        try:
            job, faults = Job.as_far_as_possible(values | {"name": name}, subject)
            if job:
                require_target(job.to, subject)
            if job and job.strict and run:
                run.state_assumptions(Notes(is_strict=True))
        except Refusal as refusal:
            return None, [*faults, refusal]
        return job.relative_to(self.path.parent) if job else None, faults

    def require_known_keys(self) -> None:
        """What can be checked of all jobs before their placeholders have values."""
        for name, values in zip(self.names, self.settings.jobs, strict=True):
            for fault in Job.unknown_among(values, self._subject(name)):
                raise fault

    def _subject(self, name: str) -> str:
        return f"{self.path}, job '{name}'"
