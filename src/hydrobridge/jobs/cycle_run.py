"""One cycle's jobs at work: what one's failure means to the rest, and what none may undo."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

from hydrobridge.deadline import TimeLimitReached, limited_to, time_check
from hydrobridge.errors import Refusal, counted, described, listing
from hydrobridge.files.atomic import before_publishing
from hydrobridge.files.cache import fingerprint, recall
from hydrobridge.files.staging import Staging
from hydrobridge.jobs.batch import Outcome
from hydrobridge.jobs.journal import Journal
from hydrobridge.jobs.kinds import AnyJob
from hydrobridge.jobs.order import is_same, read_from
from hydrobridge.jobs.plan import Cycle
from hydrobridge.reports.report import Report

logger = logging.getLogger(__name__)

# After its time limit, a cycle has this long to stop by itself.
_GRACE_SECONDS = 20


class HeldBack(Refusal):
    """A job would read the output of an older run, and pass that on as new."""


class CycleRun:
    """`attempt` may be called side by side for jobs of which neither must follow the other."""

    def __init__(self, cycle: Cycle) -> None:
        self.cycle, self._outcomes = cycle, dict[str, Outcome]()
        self._journal = Journal(cycle.file.path) if cycle.time else None

    @property
    def outcomes(self) -> list[Outcome]:
        return [self._outcomes[job.name] for job in self.cycle.jobs if job.name in self._outcomes]

    @contextmanager
    def under_way(self, end_process: Callable[[], object] | None = None) -> Iterator[None]:
        """`end_process` is for a cycle that hangs beyond its time limit."""
        limit = self.cycle.file.settings.time_limit
        with ExitStack() as stack:
            if self._journal and self.cycle.time:
                stack.enter_context(self._journal.running(self.cycle.time))
            stack.enter_context(limited_to(limit))
            if limit and end_process:
                overrun = partial(self._overrun, TimeLimitReached.after(limit), end_process)
                timer = threading.Timer(limit.total_seconds() + _GRACE_SECONDS, overrun)
                timer.daemon = True
                timer.start()
                stack.callback(timer.cancel)
            try:
                yield
            except BaseException:
                self._note("", "interrupted", "it was stopped")
                raise
            failed = [each for each in self.outcomes if isinstance(each.result, Exception)]
            of_all = f"{len(failed)} of {counted(len(self.cycle.jobs), 'job')}"
            self._note("", *(("failed", of_all) if failed else ("finished",)))

    def attempt(self, job: AnyJob, run: Callable[[AnyJob], Report]) -> Outcome:
        remarks: list[str] = []
        token = before_publishing.set(partial(self._guard, job, remarks))
        result: Report | Exception
        try:
            time_check()()
            self._require_sound_inputs(job)
            self._require_not_superseded(job, remarks)
            result = _with_warnings(run(job), remarks)
            if result.was_up_to_date:
                self._claim(job)
        except Exception as error:
            logger.debug("job '%s' failed", job.name, exc_info=True)
            result = error
        finally:
            before_publishing.reset(token)
        self._outcomes[job.name] = outcome = Outcome(job, result)
        self._note(self.cycle.name_of(job), *state_of(result))
        return outcome

    def tell(self, job: AnyJob, state: str, text: str) -> None:
        self._note(self.cycle.name_of(job), state, text)

    def _note(self, job: str, state: str, text: str = "") -> None:
        if self._journal:
            self._journal.note(self.cycle.time, job, state, text)

    def _overrun(self, error: Exception, end_process: Callable[[], object]) -> None:
        logger.error("%s", error)
        for job in self.cycle.jobs:
            if job.name not in self._outcomes:
                self.tell(job, "failed", str(error))
        end_process()

    def written(self) -> dict[Path, AnyJob]:
        return {
            path.resolve(): each.job
            for each in self.outcomes
            if isinstance(each.result, Report)
            for path in each.result.files
        }

    def _require_sound_inputs(self, job: AnyJob) -> None:
        for other in self.outcomes:
            paths = read_from(job, other.job) if isinstance(other.result, Exception) else []
            # Jobs may share a folder, and what another has just written there is sound.
            if paths and {path.resolve() for path in paths} - self.written().keys():
                cause = f"it was not run, because it reads the output of '{other.job.name}'"
                raise HeldBack(other.job.out, f"{cause}, which failed", "Mend that job first.")

    def _guard(self, job: AnyJob, remarks: list[str], staging: Staging) -> None:
        if not is_same(staging.folder / staging.file_name, job.out):
            return
        time_check()()
        self._require_not_superseded(job, remarks)
        others, folder = self.written(), staging.folder.resolve()
        # A point that this job skips may be one that another has given.
        staging.withdrawn[:] = [name for name in staging.withdrawn if folder / name not in others]
        replaced = [name for name in staging.written if folder / name in others]
        if replaced and not _extends(job):
            maker = others[folder / replaced[0]]
            if not any(
                read_from(each.job, maker) for each in self.outcomes if each.job is not maker
            ):
                remarks.append(
                    f"job '{job.name}' replaces {listing(replaced, most=3)} in {job.out}, which "
                    f"'{maker.name}' has just written; to join them, make one job with both sources"
                )
        self._claim(job)

    def _claim(self, job: AnyJob) -> None:
        if self._journal and self.cycle.time:
            self._journal.claim(job.out, self.cycle.name_of(job), self.cycle.time)

    def _require_not_superseded(self, job: AnyJob, remarks: list[str]) -> None:
        """Cycles that were held up may start in any order, and none may undo a later one."""
        cycle = self.cycle
        if not (self._journal and cycle.time and job.out.exists()):
            return
        claims, own = self._journal.claims_on(job.out), (cycle.file.path.name, cycle.name_of(job))
        if job.out.is_file():
            for file, name in (each for each in claims if each[0] != own[0]):
                remarks.append(f"{job.out} is also written by job '{name}' of {file}")
        latest = claims.get(own) or _as_first_released(job, own[1])
        if latest is None or latest <= cycle.time:
            return
        holds = f"holds the cycle of {latest}, which is later than this one of {cycle.time}"
        is_a_step = any(read_from(other, job) for other in cycle.jobs if other is not job)
        if cycle.may_go_back or (cycle.is_one_of_several and (is_a_step or _extends(job))):
            remarks.append(f"{job.out} {holds.replace('holds', 'held')}; run that one again")
            return
        raise Refusal(
            job.out,
            f"it already {holds}",
            "Put ${time0} in its 'out'. To go back all the same, run this one cycle by its time0.",
        )


def state_of(result: Report | Exception) -> tuple[str, str]:
    """In a word or two, and in a line."""
    if isinstance(result, Report):
        files, doubts = result.files, len(result.warnings)
        text = str(files[0]) if len(files) == 1 else counted(len(files), "file")
        text += f" in {files[0].parent}" if len(files) > 1 else ""
        text += f", with {counted(doubts, 'warning')}" if doubts else ""
        return "up to date" if result.was_up_to_date else "written", text
    state = "held back" if isinstance(result, HeldBack) else "failed"
    return state, described(result)


def _extends(job: AnyJob) -> bool:
    return bool(job.given().get("extend"))


def _as_first_released(job: AnyJob, name: str) -> datetime | None:
    """Release 0.1.0 kept the latest cycle in the cache."""
    record = recall(fingerprint("latest cycle", str(job.out.absolute()), name))
    return datetime.fromisoformat(str(record["cycle"])) if record else None


def _with_warnings(report: Report, remarks: list[str]) -> Report:
    remarks = list(dict.fromkeys(remarks))
    for remark in remarks:
        logger.warning("%s", remark)
    warnings = (*report.warnings, *remarks)
    return replace(report, warnings=warnings, details=report.details | {"warnings": list(warnings)})
