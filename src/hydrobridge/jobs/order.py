"""What each job reads and writes, and so in which order jobs must run."""

import logging
import os
from collections.abc import Sequence
from itertools import combinations, product
from pathlib import Path

from hydrobridge.errors import Refusal
from hydrobridge.files.patterns import may_meet
from hydrobridge.formats.registry import load_target
from hydrobridge.jobs.kinds import AnyJob
from hydrobridge.models.job import ModelJob
from hydrobridge.pipeline.job import Job

logger = logging.getLogger(__name__)

_STATES = ("state_save*.txt",)
_FORCING = ("*obs*.nc", "*obs*.txt", "ForcKey*.txt")
_RESULTS = (
    *(f"{stem}*.{suffix}" for stem in ("time", "map", *"0123456789") for suffix in ("txt", "nc")),
    *("s??ass*.txt", *_STATES),
)


def reads(job: AnyJob) -> list[Path]:
    """Files and patterns."""
    if isinstance(job, Job):
        return job.inputs
    folders = ((job.forcing, _FORCING), (job.model, ("*.txt", "*obs*.nc")), (job.states, _STATES))
    within = [folder / name for folder, names in folders if folder for name in names]
    return [*within, *filter(None, [job.state])]


def writes(job: AnyJob) -> list[Path]:
    if isinstance(job, ModelJob):
        names = ["*", "*/*"] if job.prepare_only else _RESULTS
        return [*(job.out / name for name in names), *(to / _STATES[0] for to in job.outputs[1:])]
    target = load_target(job.to)
    return (
        [job.out / name for name in target.names_written(job)]
        if target.writes_folder
        else [job.out]
    )


def read_from(job: AnyJob, other: AnyJob) -> list[Path]:
    """The inputs of a job that another may write."""
    written = writes(other)
    return [path for path in reads(job) if any(may_meet(path, each) for each in written)]


def is_a_step(job: AnyJob, jobs: Sequence[AnyJob]) -> bool:
    """Whether another job reads its output."""
    return any(read_from(other, job) for other in jobs if other is not job)


def extends(job: AnyJob) -> bool:
    return bool(job.given().get("extend"))


def write_alike(one: AnyJob, other: AnyJob) -> bool:
    return any(may_meet(*pair) for pair in product(writes(one), writes(other)))


def in_order(jobs: Sequence[AnyJob]) -> list[AnyJob]:
    """Each after those whose output it reads, and otherwise as they are listed."""
    count = len(jobs)
    makers = [
        {other for other in range(count) if other != at and read_from(jobs[at], jobs[other])}
        for at in range(count)
    ]

    def is_for_a_later_job(maker: int, reader: int) -> bool:
        """As where two runs of a model each get their forcing in one folder."""
        replaces = (
            write_alike(jobs[maker], jobs[each]) for each in makers[reader] if each < reader
        )
        has_reader = any(maker in own for own in makers[maker + 1 :])
        return maker > reader and has_reader and any(replaces)

    needs = [{m for m in own if not is_for_a_later_job(m, at)} for at, own in enumerate(makers)]
    done: list[int] = []
    while waiting := [at for at in range(count) if at not in done]:
        done.append(_next(waiting[0], needs, set(done)))
    return [jobs[at] for at in done]


def _next(first: int, needs: Sequence[set[int]], done: set[int]) -> int:
    """A job that the first needs and that can run. Of jobs that need each other, the earliest."""
    path = [first]
    while unmet := needs[path[-1]] - done:
        if (maker := min(unmet)) in path:
            ring = path[path.index(maker) :]
            if not (outside := needs[min(ring)] - done - set(path)):
                return min(ring)
            maker = min(outside)
        path.append(maker)
    return path[-1]


def must_follow(later: AnyJob, earlier: AnyJob) -> bool:
    """Whether two jobs that are in order cannot run side by side."""
    return bool(
        read_from(later, earlier) or read_from(earlier, later) or is_same(later.out, earlier.out)
    )


def check_together(jobs: Sequence[AnyJob], listed: Sequence[str]) -> None:
    """For jobs in order: refuse those that would write one file, and say what may surprise."""
    for (at, earlier), (_, later) in combinations(enumerate(jobs), 2):
        _require_one_clock(earlier, later)
        if is_same(earlier.out, later.out) and not _shares_folder(later):
            raise Refusal(
                later.out,
                f"both '{earlier.name}' and '{later.name}' would write this file",
                "Give each its own 'out', or make them one job with several sources.",
            )
        if earlier.report and later.report and is_same(earlier.report, later.report):
            logger.warning("job '%s' replaces the report of '%s'", later.name, earlier.name)
        if listed.index(later.name) < listed.index(earlier.name) and read_from(later, earlier):
            logger.warning(
                "job '%s' is listed before '%s', but reads its output, and so runs after it",
                later.name,
                earlier.name,
            )
        is_fed = any(read_from(earlier, each) and write_alike(each, later) for each in jobs[:at])
        is_chain = isinstance(earlier, ModelJob) and isinstance(later, ModelJob)
        if (paths := read_from(earlier, later)) and not (is_fed or is_chain):
            logger.warning(
                "jobs '%s' and '%s' need each other's output, so the first reads %s of an earlier "
                "run",
                earlier.name,
                later.name,
                paths[0],
            )


def _shares_folder(job: AnyJob) -> bool:
    """A model job clears earlier results from its folder."""
    return isinstance(job, Job) and load_target(job.to).writes_folder


def _require_one_clock(earlier: AnyJob, later: AnyJob) -> None:
    if isinstance(earlier, Job) == isinstance(later, Job) or not read_from(later, earlier):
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


def is_same(one: Path, other: Path) -> bool:
    return os.path.normcase(one.resolve()) == os.path.normcase(other.resolve())
