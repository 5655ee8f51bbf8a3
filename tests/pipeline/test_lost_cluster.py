"""A job whose cluster falls away ends in one plain line."""

import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest

from builders import fews_grid, text_file, vector_file
from processes import free_port, is_listening, running, wait_for

LOCAL_ONLY = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# Holds a worker's tasks, so that the job is under way for as long as the test needs.
HOLD = """
import pathlib
from distributed import Worker
async def hold(*_, **__):
    import asyncio
    pathlib.Path("busy").touch()
    await asyncio.sleep(600)
Worker.execute = hold
"""


def test_no_worker_then_a_lost_worker_then_a_lost_scheduler(cli, monkeypatch, caplog):
    for name, seconds in (("POLL", 0.05), ("FIRST_WORKER", 0.2), ("CONNECT", 1)):
        monkeypatch.setattr(f"hydrobridge.series.cluster._{name}_SECONDS", seconds)
    fews_grid(P=([1, 2], "mm"))
    vector_file()
    text_file("hold.py", HOLD)
    port, dask = free_port(), [sys.executable, "-m", "dask"]
    address = f"tcp://127.0.0.1:{port}"
    line = f"convert grid.nc --to hype --at basins.gpkg --out out --scheduler {address}"

    def last_words(result):
        assert result.code == 1
        assert not [each for each in caplog.records if each.name.startswith("distributed")]
        *warnings, error = result.err.splitlines()
        assert all(each.startswith("warning: ") for each in warnings)
        assert not Path("out").exists()
        return error.removeprefix(f"error: the dask scheduler at {address} ")

    def job_under_way():
        Path("busy").unlink(missing_ok=True)
        command = [*dask, "worker", address, "--no-nanny", "--preload", "hold.py", *LOCAL_ONLY]
        worker = stack.enter_context(running(command, Path("worker.log")))
        job = pool.submit(cli, line)
        wait_for(lambda: Path("busy").exists() or job.done())
        return worker, job

    with ThreadPoolExecutor(1) as pool, ExitStack() as stack:
        command = [*dask, "scheduler", "--port", port, *LOCAL_ONLY]
        scheduler = stack.enter_context(running(command, Path("scheduler.log")))
        wait_for(lambda: is_listening(port))
        result = cli(line)
        assert "has no worker; waiting" in result.err
        assert last_words(result).startswith("has had no worker")

        monkeypatch.setattr("hydrobridge.series.cluster._FIRST_WORKER_SECONDS", 120)
        worker, job = job_under_way()
        with pytest.MonkeyPatch.context() as patch:
            worker.kill()
            patch.setattr("hydrobridge.series.cluster._SILENCE_SECONDS", 1)
            assert last_words(job.result(120)).startswith("has had no worker")

        _, job = job_under_way()
        scheduler.kill()
        assert last_words(job.result(120)).startswith("was lost")
