"""The Prefect server that a command uses: the configured one, or one of its own."""

import ipaddress
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import httpx
import prefect
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import (
    PREFECT_API_AUTH_STRING,
    PREFECT_API_URL,
    get_current_settings,
    temporary_settings,
)

from hydrobridge import Refusal
from hydrobridge_flows import _tether

_START_SECONDS, _STOP_SECONDS = 180, 20
# The server of a `serve` that was just killed may take this long to follow it.
_PORT_SECONDS = 3
# The environment overrules these.
_DEFAULTS = {
    # In memory, a power cut would leave the slot of a cycle taken for ever.
    "PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE": (
        "prefect.server.concurrency.lease_storage.filesystem"
    ),
    "PREFECT_SERVER_DEPLOYMENTS_CONCURRENCY_SLOT_WAIT_SECONDS": "5",
    # So that the UI works under whatever name a browser reaches it.
    "PREFECT_UI_API_URL": "/api",
}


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


class LocalServer:
    """A server with its UI, which ends with this process."""

    def __init__(self, host: str, port: int) -> None:
        settings = get_current_settings()
        self._password = settings.server.api.auth_string
        if not (_is_loopback(host) or (self._password and self._password.get_secret_value())):
            raise Refusal(
                "--host",
                f"on {host}, anyone who reaches this machine could run flows as this user",
                "Set PREFECT_SERVER_API_AUTH_STRING to user:password, or leave the host out.",
            )
        self._host, self._port, self._home = host, port, settings.home
        self._reached_at = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        name = f"[{self._reached_at}]" if ":" in host else self._reached_at
        self.address = f"http://{name}:{port}/api"
        self.log = self._home / "hydrobridge-server.log"
        self._process: subprocess.Popen[bytes] | None = None

    @contextmanager
    def running(self) -> Iterator[None]:
        self._require_free_port()
        self._home.mkdir(parents=True, exist_ok=True)
        self.log.write_bytes(b"")
        settings: dict[Any, str] = {PREFECT_API_URL: self.address}
        if self._password:
            settings[PREFECT_API_AUTH_STRING] = self._password.get_secret_value()
        with temporary_settings(settings):
            try:
                self.start()
                yield
            finally:
                self._stop()

    @property
    def has_ended(self) -> bool:
        return self._process is not None and self._process.poll() is not None

    def start(self) -> None:
        options = ["--host", self._host, "--port", str(self._port)]
        # Else Prefect copies its UI into the installation, which may be read-only.
        own = {"PREFECT_UI_STATIC_DIRECTORY": str(self._home / "ui")}
        with self.log.open("ab") as output:
            # In a session of its own, so that Ctrl+C leaves it up until the runner has signed off.
            self._process = subprocess.Popen(
                [sys.executable, "-P", _tether.__file__, "prefect", "server", "start", *options],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env={**_DEFAULTS, **own, **os.environ, "PREFECT_API_URL": self.address},
                start_new_session=True,
            )
        deadline = time.monotonic() + _START_SECONDS
        while not self.has_ended and time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                if httpx.get(f"{self.address}/health", trust_env=False).is_success:
                    return
            time.sleep(0.25)
        raise ConnectionError(f"the Prefect server did not start; see {self.log}")

    def _stop(self) -> None:
        process, self._process = self._process, None
        if process:
            process.terminate()
            try:
                process.wait(_STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()

    def _require_free_port(self) -> None:
        deadline = time.monotonic() + _PORT_SECONDS
        while time.monotonic() < deadline:
            try:
                socket.create_connection((self._reached_at, self._port), timeout=2).close()
            except OSError:
                return
            time.sleep(0.25)
        raise Refusal(
            "--port",
            f"port {self._port} is in use",
            "Choose another, or set PREFECT_API_URL if that is a Prefect server.",
        )


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
