"""Several jobs in one run: which must wait for which, and what one's failure means to the rest."""

import contextvars
import logging
import os
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from fnmatch import fnmatch
from itertools import combinations
from pathlib import Path

from hydrobridge.errors import Refusal
from hydrobridge.formats.registry import load_target
from hydrobridge.jobs.kinds import AnyJob
from hydrobridge.notes import redacted
from hydrobridge.pipeline.job import Job
from hydrobridge.reports.report import Report

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    job: AnyJob
    result: Report | Exception


class JobsFailed(Exception):
    """Some jobs of a run failed. The others were finished."""

    def __init__(self, errors: Sequence[tuple[str, Exception]]) -> None:
        super().__init__(errors)
        self.errors = errors

    def __str__(self) -> str:
        return redacted("; ".join(f"job '{name}': {error}" for name, error in self.errors))


def run_jobs(
    jobs: Sequence[AnyJob], run: Callable[[AnyJob], Report], *, side_by_side: bool = False
) -> list[Outcome]:
    """Run all jobs that can be run. One that reads or shares another's output comes after it."""
    if not side_by_side:
        outcomes: list[Outcome] = []
        for job in jobs:
            outcomes.append(_attempt(job, run, outcomes))
        return outcomes

    def after(job: AnyJob, earlier: list[Future[Outcome]]) -> Outcome:
        return _attempt(job, run, [future.result() for future in earlier])

    futures: list[Future[Outcome]] = []
    with ThreadPoolExecutor(len(jobs)) as pool:
        for job in jobs:
            earlier = [
                f
                for other, f in zip(jobs, futures, strict=False)
                if reads_output_of(job, other)
                or reads_output_of(other, job)
                or _is_same(job.out, other.out)
            ]
            # With the caller's context, in which an orchestrator keeps its run.
            futures.append(pool.submit(contextvars.copy_context().run, after, job, earlier))
    return [future.result() for future in futures]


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


def _attempt(job: AnyJob, run: Callable[[AnyJob], Report], earlier: Sequence[Outcome]) -> Outcome:
    for other in earlier:
        if isinstance(other.result, Exception) and reads_output_of(job, other.job):
            # It would read the output of an older run, and pass that on as new.
            cause = (
                f"it was not run, because it reads the output of '{other.job.name}', which failed"
            )
            return Outcome(job, Refusal(other.job.out, cause, "Mend that job first."))
    try:
        return Outcome(job, run(job))
    except Exception as error:
        logger.debug("job '%s' failed", job.name, exc_info=True)
        return Outcome(job, error)


def check_together(jobs: Sequence[AnyJob]) -> None:
    """Refuse jobs that would overwrite each other, and warn of those in a doubtful order."""
    for earlier, later in combinations(jobs, 2):
        _require_one_clock(earlier, later)
        if _is_same(earlier.out, later.out) and not _shares_folder(later):
            raise Refusal(
                later.out,
                f"both '{earlier.name}' and '{later.name}' would write this file",
                "Give each its own 'out', or make them one job with several sources.",
            )
        if reads_output_of(earlier, later) and not reads_output_of(later, earlier):
            logger.warning(
                "job '%s' runs before '%s', so what it reads in %s is from an earlier run",
                earlier.name,
                later.name,
                later.out,
            )


def reads_output_of(job: AnyJob, other: AnyJob) -> bool:
    """Whether an input of `job` is the output of `other`, or directly in its folder."""
    return any(
        _is_same(path, out)
        or _is_same(path.parent, out)
        or any(fnmatch(str(out.resolve()), str(each.resolve())) for each in (path, path.parent))
        for out in other.outputs
        for path in job.inputs
    )


def _shares_folder(job: AnyJob) -> bool:
    """A model job clears earlier results from its folder."""
    return isinstance(job, Job) and load_target(job.to).writes_folder


def _require_one_clock(earlier: AnyJob, later: AnyJob) -> None:
    if isinstance(earlier, Job) == isinstance(later, Job) or not reads_output_of(later, earlier):
        return
    conversion = earlier if isinstance(earlier, Job) else later
    offsets = [job.given().get("hype_utc_offset", 0) for job in (earlier, later)]
    if offsets[0] != offsets[1] and (
        conversion is later or getattr(earlier, "to", "").startswith("hype")
    ):
        raise Refusal(
            f"job '{conversion.name}'",
            f"HYPE's clock is {offsets[0]:g} hours ahead of UTC in '{earlier.name}', and "
            f"{offsets[1]:g} in '{later.name}', which reads its output",
            "Give both the same 'hype_utc_offset'.",
        )


def _is_same(one: Path, other: Path) -> bool:
    return os.path.normcase(one.resolve()) == os.path.normcase(other.resolve())
