"""Schedules on one machine: a Prefect server, and a runner for the job files."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime

import httpx
import prefect
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.schedules import Cron
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings
from prefect.types.entrypoint import EntrypointType

from hydrobridge import Refusal
from hydrobridge.jobs.cycles import cycle_at
from hydrobridge.jobs.job_file import JobFile
from hydrobridge.jobs.plan import as_utc, plan
from hydrobridge_flows.forecast_cycle import forecast_cycle

_HOST = "127.0.0.1"
_START_SECONDS = 180
_STOP_SECONDS = 20


def check_servable(job_files: Sequence[JobFile]) -> None:
    """A fault should show now, not at the first cycle."""
    names = [file.path.stem for file in job_files]
    for file in job_files:
        plan(file, [], cycle_at(file, as_utc(datetime.now(UTC))))
        if names.count(file.path.stem) > 1:
            raise Refusal(
                file.path,
                "another job file has this name, which names its deployment",
                "Rename one of them.",
            )


def configured_server() -> str | None:
    """The address of the server that Prefect is set to use, which must answer."""
    address = get_current_settings().api.url
    if address:
        try:
            with prefect.get_client(sync_client=True, httpx_settings={"timeout": 10}) as client:
                error = client.api_healthcheck()
        except (httpx.HTTPError, httpx.InvalidURL, RuntimeError) as failure:
            error = failure
        if error:
            raise ConnectionError(
                f"the Prefect server at {address} does not answer; start it, or unset "
                "PREFECT_API_URL"
            ) from error
    return address


@contextmanager
def embedded_server() -> Iterator[None]:
    """Prefect's server for a single process, stopped on leaving and not only at exit."""
    from prefect.server.api.server import SubprocessASGIServer

    server = SubprocessASGIServer()
    server.start()
    try:
        with temporary_settings({PREFECT_API_URL: server.api_url}):
            try:
                yield
            finally:
                # Logs and events are sent in the background.
                APILogWorker.drain_all()
                EventsWorker.drain_all()
    finally:
        server.stop()


@contextmanager
def local_server(port: int) -> Iterator[str]:
    """A server with its UI on this machine only, which is stopped on leaving."""
    with socket.socket() as probe:
        if probe.connect_ex((_HOST, port)) == 0:
            raise Refusal(
                "--port",
                f"port {port} is in use",
                "Choose another, or set PREFECT_API_URL if that is a Prefect server.",
            )
    address = f"http://{_HOST}:{port}/api"
    log = get_current_settings().home / "hydrobridge-server.log"
    log.parent.mkdir(parents=True, exist_ok=True)
    command = [
        sys.executable,
        "-m",
        "prefect",
        "server",
        "start",
        "--host",
        _HOST,
        "--port",
        str(port),
    ]
    with temporary_settings({PREFECT_API_URL: address}), log.open("wb") as output:
        # In a session of its own, so that Ctrl+C leaves it up until the runner has signed off.
        server = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env={**os.environ, "PREFECT_API_URL": address},
            start_new_session=True,
        )
        try:
            if not _comes_up(server, address):
                raise ConnectionError(f"the Prefect server did not start; see {log}")
            yield address
        finally:
            server.terminate()
            try:
                server.wait(_STOP_SECONDS)
            except subprocess.TimeoutExpired:
                server.kill()


def _comes_up(server: subprocess.Popen[bytes], address: str) -> bool:
    deadline = time.monotonic() + _START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        try:
            return httpx.get(f"{address}/health", trust_env=False).is_success
        except httpx.TransportError:
            time.sleep(0.25)
    return False


def serve(job_files: Sequence[JobFile]) -> None:
    """Deploy each job file, and run its cycles until stopped."""
    deployments = [
        forecast_cycle.to_deployment(
            name=file.path.stem,
            schedule=Cron(schedule.cron, timezone=schedule.timezone)
            if (schedule := file.settings.schedule)
            else None,
            parameters={"job_file": str(file.path.absolute())},
            # One cycle at a time, or a slow one could finish after a newer one.
            concurrency_limit=1,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for file in job_files
    ]
    prefect.serve(*deployments, print_starting_message=False)  # type: ignore[arg-type]
