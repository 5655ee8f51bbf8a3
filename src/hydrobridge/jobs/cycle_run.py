"""One cycle's jobs at work, within its time limit and on record."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from hydrobridge.deadline import TimeLimitReached, limited_to, time_check
from hydrobridge.errors import counted, described
from hydrobridge.files.atomic import before_publishing
from hydrobridge.jobs.batch import Outcome
from hydrobridge.jobs.guard import Guard, HeldBack
from hydrobridge.jobs.journal import OVERRUN, Journal
from hydrobridge.jobs.kinds import AnyJob
from hydrobridge.jobs.plan import Cycle
from hydrobridge.reports.report import Report

logger = logging.getLogger(__name__)

# After its time limit, a cycle has this long to stop by itself.
_GRACE_SECONDS = 20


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
        guard = Guard(job, self.cycle, self._journal, lambda: self.outcomes)
        token = before_publishing.set(guard.before_publishing)
        result: Report | Exception
        try:
            time_check()()
            guard.before_work()
            result = guard.concluded(run(job))
        except Exception as error:
            logger.debug("job '%s' failed", job.name, exc_info=True)
            result = error
        finally:
            before_publishing.reset(token)
        self._outcomes[job.name] = outcome = Outcome(job, result)
        if self._journal:
            replaced = guard.replaces if isinstance(result, Report) else None
            name = self.cycle.name_of(job)
            self._journal.note(self.cycle.time, name, *state_of(result), replaced=replaced)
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
        self._note("", OVERRUN)
        end_process()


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
