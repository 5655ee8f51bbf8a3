"""What each job reads and writes, and so in which order jobs must run."""

import logging
import os
from collections.abc import Container, Sequence
from itertools import product
from pathlib import Path

from hydrobridge.errors import Refusal
from hydrobridge.files.patterns import PatternIndex, may_meet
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


class Links:
    """Which jobs of one cycle may read from which. Paths are resolved once, and only for it."""

    def __init__(self, jobs: Sequence[AnyJob]) -> None:
        self._makers = {job.name: set[str]() for job in jobs}
        self._readers = {job.name: set[str]() for job in jobs}
        self._outs = {job.name: os.path.normcase(job.out.resolve()) for job in jobs}
        for job, makers in zip(jobs, _makers(jobs), strict=True):
            for maker in (jobs[at] for at in makers):
                self._makers[job.name].add(maker.name)
                self._readers[maker.name].add(job.name)

    def makers_of(self, job: AnyJob) -> set[str]:
        return self._makers[job.name]

    def readers_of(self, job: AnyJob) -> set[str]:
        return self._readers[job.name]

    def must_take_turns(self, one: AnyJob, other: AnyJob) -> bool:
        is_linked = other.name in self.makers_of(one) or other.name in self.readers_of(one)
        return is_linked or self._outs[one.name] == self._outs[other.name]


def extends(job: AnyJob) -> bool:
    return bool(job.given().get("extend"))


def write_alike(one: AnyJob, other: AnyJob) -> bool:
    return any(may_meet(*pair) for pair in product(writes(one), writes(other)))


def in_order(jobs: Sequence[AnyJob]) -> list[AnyJob]:
    """Each after those whose output it reads, and otherwise as they are listed."""
    makers = _makers(jobs)

    def is_for_a_later_job(maker: int, reader: int) -> bool:
        """As where two runs of a model each get their forcing in one folder."""
        replaces = (
            write_alike(jobs[maker], jobs[each]) for each in makers[reader] if each < reader
        )
        return maker > reader and any(replaces) and any(maker in own for own in makers[maker + 1 :])

    needs = [{m for m in own if not is_for_a_later_job(m, at)} for at, own in enumerate(makers)]
    done: dict[int, None] = {}
    for first in range(len(jobs)):
        while first not in done:
            done[_next(first, needs, done)] = None
    return [jobs[at] for at in done]


def _makers(jobs: Sequence[AnyJob]) -> list[set[int]]:
    """For each job, the others whose output it may read."""
    written = PatternIndex((path, at) for at, job in enumerate(jobs) for path in writes(job))
    return [
        {maker for path in reads(job) for maker in written.meeting(path)} - {at}
        for at, job in enumerate(jobs)
    ]


def _next(first: int, needs: Sequence[set[int]], done: Container[int]) -> int:
    """A job that the first needs and that can run. Of jobs that need each other, the earliest."""
    path = [first]
    while unmet := {each for each in needs[path[-1]] if each not in done}:
        if (maker := min(unmet)) in path:
            ring = path[path.index(maker) :]
            if not (outside := {each for each in needs[min(ring)] if each not in done} - set(path)):
                return min(ring)
            maker = min(outside)
        path.append(maker)
    return path[-1]


def check_together(jobs: Sequence[AnyJob], listed: Sequence[str]) -> None:
    """For jobs in order: refuse those that would write one file, and say what may surprise."""
    _require_own_files(jobs)
    rank = {name: at for at, name in enumerate(listed)}
    for at, (job, own) in enumerate(zip(jobs, _makers(jobs), strict=True)):
        earlier = [jobs[each] for each in sorted(own) if each < at]
        for maker in earlier:
            _require_one_clock(maker, job)
            if rank[job.name] < rank[maker.name]:
                logger.warning(
                    "job '%s' is listed before '%s', but reads its output, and so runs after it",
                    job.name,
                    maker.name,
                )
        for maker in (jobs[each] for each in sorted(own) if each > at):
            is_chain = isinstance(job, ModelJob) and isinstance(maker, ModelJob)
            if not (is_chain or any(write_alike(each, maker) for each in earlier)):
                logger.warning(
                    "jobs '%s' and '%s' need each other's output, so the first reads %s of an "
                    "earlier run",
                    job.name,
                    maker.name,
                    read_from(job, maker)[0],
                )


def _require_own_files(jobs: Sequence[AnyJob]) -> None:
    outs: dict[str, AnyJob] = {}
    reports: dict[str, AnyJob] = {}
    for job in jobs:
        first = outs.setdefault(os.path.normcase(job.out.resolve()), job)
        if first is not job and not _shares_folder(job):
            raise Refusal(
                job.out,
                f"both '{first.name}' and '{job.name}' would write this file",
                "Give each its own 'out', or make them one job with several sources.",
            )
        if (
            job.report
            and (first := reports.setdefault(os.path.normcase(job.report.resolve()), job))
            is not job
        ):
            logger.warning("job '%s' replaces the report of '%s'", job.name, first.name)


def _shares_folder(job: AnyJob) -> bool:
    """A model job clears earlier results from its folder."""
    return isinstance(job, Job) and load_target(job.to).writes_folder


def _require_one_clock(earlier: AnyJob, later: AnyJob) -> None:
    if isinstance(earlier, Job) == isinstance(later, Job):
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
