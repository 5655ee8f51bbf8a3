"""Computing on a dask cluster. Left to itself, dask waits for ever for one that is gone."""

import logging
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from distributed import Client, KilledWorker
from distributed.comm import CommClosedError

logger = logging.getLogger(__name__)

_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 300
# Long enough for a nanny to restart its worker, and for a busy scheduler to answer.
_SILENCE_SECONDS = 45
_POLL_SECONDS = 1.0
# When each scheduler last had a worker, since a job connects anew for each part of its output.
_last_staffed: dict[str, float] = {}


@contextmanager
def cluster_at(address: str) -> Iterator[Callable[..., Any]]:
    """A scheduler function for `compute`, which raises ConnectionError if the cluster is lost."""
    with _dask_log_as_debug():
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except OSError as error:
            raise ConnectionError(
                f"the dask scheduler at {address} does not answer; start it, or correct --scheduler"
            ) from error
        # Weights are large, and dask's advice on that is nothing that a user can follow.
        warnings.filterwarnings("ignore", "Sending large graph", UserWarning)
        cluster = _Cluster(address, client)
        try:
            cluster.await_worker()
            threading.Thread(target=cluster.watch, daemon=True).start()
            yield cluster.get
        finally:
            cluster.close()


class _Cluster:
    def __init__(self, address: str, client: Client) -> None:
        self._address, self._client = address, client
        self._closed, self._closing = threading.Event(), threading.Lock()
        self._loss = ""

    def await_worker(self) -> None:
        started = time.monotonic()
        was_staffed = started - _last_staffed.get(self._address, -float("inf")) < _SILENCE_SECONDS
        patience = _SILENCE_SECONDS if was_staffed else _FIRST_WORKER_SECONDS
        if self._heartbeats():
            return
        logger.warning(
            "the dask scheduler at %s has no worker; waiting up to %g s for one",
            self._address,
            patience,
        )
        while not self._heartbeats():
            if time.monotonic() - started > patience:
                raise ConnectionError(self._without_workers(patience))
            time.sleep(_POLL_SECONDS)

    def watch(self) -> None:
        """Closes the client if the cluster falls silent, which ends what waits for it."""
        heard, before = time.monotonic(), None
        try:
            while not self._closed.wait(_POLL_SECONDS):
                # A worker whose machine is gone stays listed for minutes, with its last heartbeat.
                if (beats := self._heartbeats()) and beats != before:
                    heard, before = time.monotonic(), beats
                elif time.monotonic() - heard > _SILENCE_SECONDS:
                    raise ConnectionError(self._without_workers(_SILENCE_SECONDS))
        except ConnectionError as error:
            self._loss = str(error)
            self.close()

    def get(self, *graph_and_keys: Any, **options: Any) -> Any:
        try:
            return self._client.get(*graph_and_keys, **options)
        except KilledWorker as error:
            raise ConnectionError(
                f"the workers of the dask scheduler at {self._address} keep dying on this job; "
                "look in their logs, and give them more memory"
            ) from error
        except Exception as error:
            is_cut_off = isinstance(error, CancelledError | CommClosedError)
            if self._loss or is_cut_off or self._client.status != "running":
                raise ConnectionError(self._loss or self._without_scheduler()) from error
            raise

    def close(self) -> None:
        with self._closing, suppress(OSError, CancelledError):
            if not self._closed.is_set():
                self._closed.set()
                self._client.close(timeout=_CONNECT_SECONDS)

    def _heartbeats(self) -> dict[str, float]:
        """When the scheduler last heard from each worker, by its own clock."""
        client: Any = self._client
        try:
            identity = client.sync(client.scheduler.identity, callback_timeout=_SILENCE_SECONDS)
        except Exception as error:  # which one depends on how far the client has closed itself
            raise ConnectionError(self._without_scheduler()) from error
        if identity["workers"]:
            _last_staffed[self._address] = time.monotonic()
        return {name: worker["last_seen"] for name, worker in identity["workers"].items()}

    def _without_scheduler(self) -> str:
        return f"the dask scheduler at {self._address} was lost; start it, and run the job again"

    def _without_workers(self, seconds: float) -> str:
        return (
            f"the dask scheduler at {self._address} has had no worker for {seconds:g} s; "
            "start one, and run the job again"
        )


@contextmanager
def _dask_log_as_debug() -> Iterator[None]:
    """The client logs a traceback for each connection that breaks."""

    def divert(record: logging.LogRecord) -> bool:
        logger.debug("%s: %s", record.name, record.getMessage(), exc_info=record.exc_info)
        return False

    names = ("client", "batched", "core", "comm.core", "comm.tcp", "utils")
    noisy = [*(f"distributed.{name}" for name in names), "tornado.application"]
    for name in noisy:
        logging.getLogger(name).addFilter(divert)
    try:
        yield
    finally:
        for name in noisy:
            logging.getLogger(name).removeFilter(divert)
