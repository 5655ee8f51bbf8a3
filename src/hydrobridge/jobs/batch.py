"""What became of the jobs of a run."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from hydrobridge.jobs.kinds import AnyJob
from hydrobridge.notes import redacted
from hydrobridge.reports.report import Report


@dataclass(frozen=True)
class Outcome:
    job: AnyJob
    result: Report | Exception

    @cached_property
    def files(self) -> list[Path]:
        """Those written, with links resolved."""
        files = self.result.files if isinstance(self.result, Report) else ()
        return [path.resolve() for path in files]


class JobsFailed(Exception):
    """Some jobs of a run failed. The others were finished."""

    def __init__(self, errors: Sequence[tuple[str, Exception]]) -> None:
        super().__init__(errors)
        self.errors = errors

    def __str__(self) -> str:
        return redacted("; ".join(f"job '{name}': {error}" for name, error in self.errors))


def reports_of(outcomes: Sequence[Outcome], report_path: Path | None = None) -> list[Report]:
    """The reports, if every job succeeded. The run's report file is written either way."""
    errors = [
        (each.job.name, each.result) for each in outcomes if isinstance(each.result, Exception)
    ]
    reports = [each.result for each in outcomes if isinstance(each.result, Report)]
    if report_path:
        from hydrobridge.reports.report_file import write_report

        write_report(report_path, reports, errors)
    if errors:
        raise JobsFailed(errors)
    return reports


def files_written(outcomes: Sequence[Outcome]) -> dict[Path, AnyJob]:
    return {path: each.job for each in outcomes for path in each.files}
