"""Schedules on one machine: a runner for the job files, and a watch over it."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import copy_context
from typing import Any
from uuid import UUID

import httpx
import prefect
from filelock import Timeout
from prefect.exceptions import PrefectException, TerminationSignal
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from hydrobridge import Refusal
from hydrobridge.errors import described
from hydrobridge.jobs.cycles import cycle_at
from hydrobridge.jobs.job_file import JobFile
from hydrobridge.jobs.journal import Journal, now
from hydrobridge.jobs.plan import plan
from hydrobridge_flows._calendar import calendar
from hydrobridge_flows._recovery import Recovery
from hydrobridge_flows._server import LocalServer
from hydrobridge_flows.dflowfm_to_protide import dflowfm_to_protide
from hydrobridge_flows.fews_to_hype import fews_to_hype
from hydrobridge_flows.forecast_cycle import forecast_cycle
from hydrobridge_flows.hype_to_fews import hype_to_fews

logger = logging.getLogger("hydrobridge")

AD_HOC = "ad-hoc"
_CONVERSIONS = (fews_to_hype, hype_to_fews, dflowfm_to_protide)
_SPARE_RUNS = 3
_RECOVERY_SECONDS = 15


@contextmanager
def claimed(job_files: Sequence[JobFile]) -> Iterator[None]:
    """A fault should show now, not at the first cycle."""
    names = [file.path.stem for file in job_files]
    with ExitStack() as stack:
        for file in job_files:
            plan(file, calendar, time0=cycle_at(file, calendar, now()))
            if names.count(file.path.stem) > 1:
                raise Refusal(
                    file.path,
                    "another job file has this name, which names its deployment",
                    "Rename one of them.",
                )
            try:
                stack.enter_context(Journal(file.path).lock("serve").acquire(timeout=2))
            except Timeout:
                raise Refusal(file.path, "it is being served already", "Stop that first.") from None
        yield


def serve(
    job_files: Sequence[JobFile], server: LocalServer | None, say: Callable[[str], None]
) -> None:
    """Deploy each job file and the conversions, and run them until stopped."""
    runner = Runner(limit=len(job_files) + _SPARE_RUNS)
    for conversion in _CONVERSIONS:
        _deploy(runner, conversion, name=AD_HOC)
    stop = threading.Event()
    with prefect.get_client(sync_client=True) as client:
        tails = [_Tail(file, say) for file in job_files]
        recoveries = [Recovery(client, _deploy_cycle(runner, file), file) for file in job_files]
        for recovery in recoveries:
            recovery.at_start()
        watch = (_watch, server, tails, recoveries, stop)
        threading.Thread(target=copy_context().run, args=watch, daemon=True).start()
        try:
            with suppress(KeyboardInterrupt, TerminationSignal):
                asyncio.run(runner.start())
        except Exception as error:
            raise ConnectionError(
                f"no more cycles are run, because Prefect's runner has stopped ({_cause(error)})"
            ) from error
        finally:
            stop.set()


def _deploy_cycle(runner: Runner, file: JobFile) -> UUID:
    schedule = file.settings.schedule
    return _deploy(
        runner,
        forecast_cycle,
        name=file.path.stem,
        schedule=Cron(schedule.cron, timezone=schedule.timezone) if schedule else None,
        parameters={"job_file": str(file.path.absolute())},
        # One cycle at a time, or a slow one could finish after a newer one.
        concurrency_limit=1,
    )


def _deploy(runner: Runner, flow: Any, **settings: Any) -> UUID:
    deployment = flow.to_deployment(entrypoint_type=EntrypointType.MODULE_PATH, **settings)
    return UUID(str(runner.add_deployment(deployment)))


def _cause(error: BaseException) -> str:
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    return str(error) or type(error).__name__


class _Tail:
    """Tells what is added to a job file's journal, by whichever process."""

    def __init__(self, file: JobFile, say: Callable[[str], None]) -> None:
        self._journal, self._name, self._say = Journal(file.path), file.path.stem, say
        self._stamp, events = self._journal.stamp(), self._journal.read()["events"]
        self._told, self._is_running = events[-1]["number"] if events else 0, False

    def follow(self) -> None:
        if self._is_running:
            self._journal.note_interruptions()
        if (stamp := self._journal.stamp()) == self._stamp:
            return
        self._stamp, content = stamp, self._journal.read()
        events, self._is_running = content["events"], bool(content["running"])
        last = events[-1]["number"] if events else 0
        # A journal that was deleted counts from one again.
        for event in (each for each in events if each["number"] > self._told or last < self._told):
            cycle = (event["cycle"] or "")[:16].replace("T", " ")
            subject = " ".join(filter(None, (self._name, cycle, event["job"])))
            self._say(
                ": ".join(
                    filter(None, (f"{event['at']}Z {subject}", event["state"], event["text"]))
                )
            )
        self._told = last


def _watch(
    server: LocalServer | None,
    tails: Sequence[_Tail],
    recoveries: Sequence[Recovery],
    stop: threading.Event,
) -> None:
    recovered, trouble = time.monotonic(), ""
    while not stop.wait(1):
        try:
            for tail in tails:
                tail.follow()
            if server and server.has_ended:
                logger.warning(
                    "the Prefect server has ended, and is started again; see %s", server.log
                )
                server.start()
            if time.monotonic() - recovered > _RECOVERY_SECONDS:
                recovered = time.monotonic()
                for recovery in recoveries:
                    recovery.meanwhile()
                trouble = ""
        except Exception as error:  # the watch must outlast whatever it watches
            is_remote = isinstance(error, httpx.HTTPError | PrefectException)
            text = (
                f"the Prefect server does not answer ({_cause(error)})"
                if is_remote
                else described(error)
            )
            if text != trouble and not stop.is_set():
                logger.warning("%s", trouble := text)
