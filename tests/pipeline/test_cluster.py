"""Blocks computed elsewhere give the same files."""

import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest
from distributed import Client

import hydrobridge
from builders import (
    fews_grid,
    refused,
    snapshot,
    vector_file,
)
from meshes import middles, ugrid_map
from processes import free_port, is_listening, running, wait_for


def convert(scheduler):
    out = "local" if scheduler == "threads" else "elsewhere"
    hydrobridge.convert(
        "grid.nc", to="hype-text", at="basins.gpkg", step="3h", out=out, scheduler=scheduler
    )
    hydrobridge.convert(
        "map.nc", to="protide", at="points.csv", dry="nearest", out=out, scheduler=scheduler
    )
    hydrobridge.convert(
        "hours/*.nc", to="csv", at="basins.gpkg", out=f"{out}/hours.csv", scheduler=scheduler
    )
    return snapshot(out)


@pytest.fixture(autouse=True)
def _inputs(monkeypatch):
    monkeypatch.setattr("hydrobridge.netcdf.blocks.BLOCK_BYTES", 1)
    random = np.random.default_rng(1)
    fews_grid(P=(random.gamma(1, 2, (300, 3, 4)), "mm"))
    monkeypatch.setattr("hydrobridge.formats.cf.stacking.stacks._FILES_IN_A_BATCH", 4)
    monkeypatch.setattr("hydrobridge.pipeline.many_files._FILES_IN_A_BATCH", 1)
    # Nine that are alike, and two that are opened by themselves.
    for hour in range(11):
        fews_grid(f"hours/{hour:02}.nc", hours=[hour], T=([hour], "degC" if hour < 9 else "K"))
    vector_file()
    speeds = random.normal(size=(4, 3, 2))
    ugrid_map(
        s1=random.normal(size=(4, 3)),
        waterdepth=[[0, 1, 2]] * 4,
        ucx=speeds,
        ucy=-speeds,
        interface_sigma=("interface", [-1, -0.3, 0]),
    )
    middles()


@pytest.mark.parametrize("scheduler", ["synchronous", "processes"])
def test_local_schedulers(scheduler):
    assert convert(scheduler) == convert("threads")


def test_a_cluster_that_loses_a_worker(tmp_path_factory, monkeypatch):
    port, logs = free_port(), tmp_path_factory.mktemp("dask")
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local_only = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        # The cluster has a working folder of its own, as it would in real use.
        with monkeypatch.context() as elsewhere:
            elsewhere.chdir(logs)
            stack.enter_context(
                running([*dask, "scheduler", "--port", port, *local_only], logs / "scheduler")
            )
            wait_for(lambda: is_listening(port))
            workers = {
                name: stack.enter_context(
                    running(
                        [
                            *dask,
                            "worker",
                            address,
                            "--name",
                            name,
                            "--nthreads",
                            1,
                            "--no-nanny",
                            *local_only,
                        ],
                        logs / name,
                    )
                )
                for name in "ab"
            }
        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        run = stack.enter_context(ThreadPoolExecutor(1)).submit(convert, address)

        def at_work():
            return run.done() or client.run_on_scheduler(
                lambda dask_scheduler: [
                    w.name for w in dask_scheduler.workers.values() if w.processing
                ]
            )

        busy = wait_for(at_work, pause=0.01)
        assert not run.done(), run.result()
        workers[busy[0]].kill()
        assert run.result() == convert("threads")

        fews_grid(P=([1, -5] * 4, "mm"))
        with refused("grid.nc", "impossible"):
            convert(address)


def test_a_scheduler_that_does_not_answer(cli, monkeypatch):
    monkeypatch.setattr("hydrobridge.series.cluster._CONNECT_SECONDS", 0.2)
    result = cli(
        f"convert grid.nc --to hype --at basins.gpkg --out out --scheduler 127.0.0.1:{free_port()}"
    )
    assert (result.code, result.err.count("\n")) == (1, 1)
    assert "does not answer" in result.err
