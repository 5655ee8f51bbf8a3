"""What keeps one job from passing old numbers on as new, and from undoing the work of others."""

import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from hydrobridge.deadline import time_check
from hydrobridge.errors import Refusal, listing
from hydrobridge.files.cache import fingerprint, recall
from hydrobridge.files.patterns import expand_patterns, may_meet
from hydrobridge.files.staging import Staging
from hydrobridge.jobs.batch import Outcome, files_written
from hydrobridge.jobs.journal import Journal, is_to_come
from hydrobridge.jobs.kinds import AnyJob
from hydrobridge.jobs.order import extends, is_same, read_from
from hydrobridge.jobs.plan import Cycle
from hydrobridge.pipeline.job import Job
from hydrobridge.reports.report import Report

logger = logging.getLogger(__name__)


class HeldBack(Refusal):
    """A job would read the output of an older run, and pass that on as new."""


class Guard:
    def __init__(
        self,
        job: AnyJob,
        cycle: Cycle,
        journal: Journal | None,
        outcomes: Callable[[], list[Outcome]],
    ) -> None:
        """`outcomes` gives those of the cycle's jobs that have ended so far."""
        self._job, self._cycle, self._journal, self._outcomes = job, cycle, journal, outcomes
        self._name, self._remarks = cycle.name_of(job), dict[str, None]()
        # A later cycle whose output it replaces.
        self.replaces: datetime | None = None

    def before_work(self) -> None:
        self._require_sound_inputs()
        self._question_older_inputs()
        self._require_not_superseded(names=None)

    def before_publishing(self, staging: Staging) -> None:
        if not is_same(staging.folder / staging.file_name, self._job.out):
            return
        time_check()()
        self._require_not_superseded(staging.written)
        others, folder = files_written(self._outcomes()), staging.folder.resolve()
        # A point that this job skips may be one that another has given.
        staging.withdrawn[:] = [name for name in staging.withdrawn if folder / name not in others]
        self._question_replacing(staging)
        self._claim(staging.written)

    def concluded(self, report: Report) -> Report:
        if report.was_up_to_date:
            self._claim([path.name for path in report.files])
        for remark in self._remarks:
            logger.warning("%s", remark)
        warnings = [*report.warnings, *self._remarks]
        return replace(
            report, warnings=tuple(warnings), details=report.details | {"warnings": warnings}
        )

    def _remark(self, text: str) -> None:
        self._remarks[text] = None

    def _claim(self, names: Sequence[str]) -> None:
        if self._journal and self._cycle.time:
            self._journal.claim(self._job.out, self._name, self._cycle.time, names)

    def _require_sound_inputs(self) -> None:
        for other in (each.job for each in self._outcomes() if isinstance(each.result, Exception)):
            # In a shared folder, what another job has just written is sound, unless it is a part.
            sound = {} if extends(other) else files_written(self._outcomes())
            if any(path.resolve() not in sound for path in read_from(self._job, other)):
                cause = f"it was not run, because it reads the output of '{other.name}'"
                raise HeldBack(other.out, f"{cause}, which failed", "Mend that job first.")

    def _question_older_inputs(self) -> None:
        """Where a job is run without the one that feeds it."""
        job, cycle = self._job, self._cycle
        if not (self._journal and isinstance(job, Job)) or len(cycle.jobs) == len(cycle.file.names):
            return
        running = {cycle.name_of(each) for each in cycle.jobs}
        for source in self._sources_of_any_cycle(job):
            claims = []
            with suppress(Refusal):  # the job itself says what is absent
                claims = list(self._journal.last_writers(expand_patterns([source])))
            # A pattern may take in an archive, in which each cycle has left a file.
            claims.sort(key=lambda each: each.cycle)
            for claim in {each.job: each for each in claims}.values():
                is_own = claim.job_file == cycle.file.path.name and claim.job not in running
                if is_own and claim.cycle != cycle.time:
                    self._remark(
                        f"{source} is what job '{claim.job}' wrote for the cycle of {claim.cycle}, "
                        f"not for this one of {cycle.time}"
                    )

    def _sources_of_any_cycle(self, job: Job) -> list[Path]:
        """One that is named by a time zero may well be meant to be older."""
        written = self._cycle.file.written(self._name)["sources"]
        if not isinstance(written, list) or len(written) != len(job.sources):
            written = [written] * len(job.sources)
        pairs = zip(job.sources, written, strict=True)
        return [source for source, text in pairs if "${time0" not in str(text)]

    def _question_replacing(self, staging: Staging) -> None:
        job, outcomes = self._job, self._outcomes()
        others, folder = files_written(outcomes), staging.folder.resolve()
        if not (outcomes and job.out.exists()):
            return
        names = self._cycle.links.readers_of(job)
        readers = [
            (each.job, read_from(each.job, job)) for each in outcomes if each.job.name in names
        ]
        replaced = []
        for name in staging.written:
            early = [r for r, paths in readers if any(may_meet(p, folder / name) for p in paths)]
            if folder / name in others and not (early or extends(job)):
                replaced.append(name)
            elif early and folder / name not in others and (folder / name).exists():
                self._remark(
                    f"job '{early[0].name}' has read {staging.folder / name} of an earlier run, "
                    f"before '{job.name}' replaced it; list it after that job"
                )
        if replaced:
            self._remark(
                f"job '{job.name}' replaces {listing(replaced, most=3)} in {job.out}, which "
                f"'{others[folder / replaced[0]].name}' has just written; to join them, make one "
                "job with both sources"
            )

    def _require_not_superseded(self, names: Sequence[str] | None) -> None:
        """Cycles that were held up may start in any order, and none may undo a later one."""
        job, cycle = self._job, self._cycle
        if not (self._journal and cycle.time and job.out.exists()):
            return
        own = cycle.file.path.name, self._name
        claims = [
            each
            for each in self._journal.claims_on(job.out)
            if job.out.is_file()
            or (each.job_file, each.job) == own
            or each.names & set(names or ())
        ]
        # Another job file that extends the same output has a calendar of its own.
        claims = [each for each in claims if each.job_file == own[0] or not extends(job)]
        claims = [each for each in claims if is_to_come(cycle.time) or not is_to_come(each.cycle)]
        if claims and claims[0].job_file != own[0]:
            self._remark(
                f"{job.out} is also written by job '{claims[0].job}' of {claims[0].job_file}"
            )
        latest = claims[0].cycle if claims else _as_first_released(job, self._name)
        if latest is None or latest <= cycle.time:
            return
        if cycle.runs_up_to and latest <= cycle.runs_up_to:
            # That cycle will be run again, but may fail.
            self.replaces = None if extends(job) else latest
            return
        later = f"the cycle of {latest}, which is later than this one of {cycle.time}"
        is_needed = cycle.is_one_of_several and (cycle.links.readers_of(job) or extends(job))
        if not (cycle.may_go_back or is_needed):
            raise Refusal(
                job.out,
                f"it already holds {later}",
                "Put ${time0} in its 'out'. To go back all the same, force the backfill, or run "
                "this one cycle by its time0.",
            )
        self._remark(f"{job.out} held {later}; run that one again")
        self.replaces = latest


def _as_first_released(job: AnyJob, name: str) -> datetime | None:
    """Release 0.1.0 kept the latest cycle in the cache."""
    record = recall(fingerprint("latest cycle", str(job.out.absolute()), name))
    return datetime.fromisoformat(str(record["cycle"])) if record else None
