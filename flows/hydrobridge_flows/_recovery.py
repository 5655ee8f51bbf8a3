"""Putting Prefect's records right after a kill or a power cut, so that cycles can run again."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from uuid import UUID

import psutil
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, State
from prefect.client.schemas.sorting import FlowRunSort
from prefect.states import Cancelled, Crashed

from hydrobridge.errors import counted
from hydrobridge.jobs.cycles import cycle_at
from hydrobridge.jobs.job_file import JobFile
from hydrobridge.jobs.journal import Journal, now
from hydrobridge_flows._calendar import calendar

_AT_WORK = ("PENDING", "RUNNING", "CANCELLING")


class Recovery:
    """For one deployment, which only this process serves."""

    def __init__(self, client: SyncPrefectClient, deployment: UUID, file: JobFile) -> None:
        self._client, self._deployment, self._file = client, deployment, file
        self._journal = Journal(file.path)
        self._doubted: set[UUID] = set()
        self._looked = datetime.now(UTC)

    def at_start(self) -> None:
        self._journal.note_interruptions()
        self._clear(self._leftovers())
        for run in self._runs("SCHEDULED"):
            if run.auto_scheduled and (run.expected_start_time or self._looked) < self._looked:
                missed: State[None] = Cancelled(message="It fell due while serve was down.")
                self._client.set_flow_run_state(run.id, missed, force=True)
        if self._file.settings.schedule:
            self._resume()

    def meanwhile(self) -> None:
        """What looks left over twice in a row is; a run that is just starting may look so once."""
        leftovers = self._leftovers()
        self._clear(leftovers & self._doubted)
        self._doubted = leftovers
        since, self._looked = self._looked, datetime.now(UTC)
        for run in self._runs("CRASHED", ended_after=since):
            if run.start_time is None and run.state:
                self._journal.note(None, "", "failed", f"a run did not start: {run.state.message}")

    def _resume(self) -> None:
        """The latest cycle is run now if it was missed or cut short."""
        file, events = self._file, self._journal.read()["events"]
        cycles = [each for each in events if each["cycle"] and not each["job"]]
        latest = cycle_at(file, calendar, now())
        if not cycles or any(
            each["cycle"] == latest.isoformat() and each["state"] in ("finished", "failed")
            for each in cycles
        ):
            return
        last = datetime.fromisoformat(max(each["cycle"] for each in cycles))
        if missed := [each for each in calendar(file, last, latest) if last < each < latest]:
            text = f"{counted(len(missed), 'cycle')} from {missed[0]} to {missed[-1]}"
            self._journal.note(None, "", "missed", text)
        self._client.create_flow_run_from_deployment(self._deployment)

    def _leftovers(self) -> set[UUID]:
        """Runs at work without a process; or the deployment, if its slot is taken by no run."""
        runs, alive = {run.id for run in self._runs(*_AT_WORK)}, set(_runs_with_a_process())
        limit = self._client.read_deployment(self._deployment).global_concurrency_limit
        is_stuck = limit is not None and limit.active_slots > 0 and not runs & alive
        return (runs - alive) | ({self._deployment} if is_stuck else set())

    def _clear(self, leftovers: set[UUID]) -> None:
        for run in leftovers - {self._deployment}:
            crashed: State[None] = Crashed(
                message="Its process is gone, as after a kill or a power cut."
            )
            self._client.set_flow_run_state(run, crashed, force=True)
        if self._deployment in leftovers:
            limit = self._client.read_deployment(self._deployment).global_concurrency_limit
            assert limit is not None
            self._client.request(
                "PATCH",
                "/v2/concurrency_limits/{id_or_name}",
                path_params={"id_or_name": limit.id},
                json={"active_slots": 0},
            )

    def _runs(self, *states: str, ended_after: datetime | None = None) -> list[FlowRun]:
        wanted = {
            "deployment_id": {"any_": [self._deployment]},
            "state": {"type": {"any_": states}},
        }
        runs = self._client.read_flow_runs(
            flow_run_filter=FlowRunFilter.model_validate(wanted),
            sort=FlowRunSort.EXPECTED_START_TIME_DESC,
        )
        return [
            run
            for run in runs
            if not ended_after or (run.state and run.state.timestamp > ended_after)
        ]


def _runs_with_a_process() -> Iterator[UUID]:
    for child in psutil.Process().children():
        with suppress(psutil.Error, KeyError):
            yield UUID(child.environ()["PREFECT__FLOW_RUN_ID"])
