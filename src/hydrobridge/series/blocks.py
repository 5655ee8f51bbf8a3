"""Computing a series piece by piece, so that memory does not grow with its length."""

import multiprocessing
import os
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

import numpy as np

from hydrobridge.arrays import batches
from hydrobridge.series.model import Series

# How much of the result is held at once.
RESULT_BYTES = 32 * 2**20
_MOST_WORKERS = 8
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 300


def load_blocks(series: Series, scheduler: str) -> Iterator[tuple[slice, Series]]:
    """Consecutive spans of time, each with its values in memory."""
    with _dask_options(scheduler) as options:
        for span in _spans(series):
            yield span, series.isel(time=span).compute(**options)


def _spans(series: Series) -> list[slice]:
    steps = series.sizes["time"]
    step_bytes = sum(variable.nbytes for variable in series.data_vars.values()) / max(steps, 1)
    # Cut only where some variable's block ends, or that block would be read twice.
    ends = [np.cumsum(variable.chunksizes.get("time", steps)) for variable in series.values()]
    edges = np.unique(np.concatenate([[0], *ends]))
    return [
        slice(int(edges[batch.start]), int(edges[batch.stop]))
        for batch in batches(np.diff(edges) * step_bytes, RESULT_BYTES)
    ]


@contextmanager
def _dask_options(scheduler: str) -> Iterator[dict[str, Any]]:
    """Arguments for `compute`. Dask's own setting is global, and jobs may run side by side."""
    workers = min(os.cpu_count() or 1, _MOST_WORKERS)
    if scheduler in ("threads", "synchronous"):
        yield {"scheduler": scheduler, "num_workers": workers}
    elif scheduler == "processes":
        with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
            yield {"scheduler": scheduler, "pool": pool}
    else:
        from distributed import Client

        try:
            client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except OSError as error:
            raise ConnectionError(
                f"the dask scheduler at {scheduler} does not answer; start it, or correct "
                "--scheduler"
            ) from error
        with client:
            # Without a worker, a computation would wait for ever.
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            yield {"scheduler": client.get}
