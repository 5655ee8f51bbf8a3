"""Computing a series piece by piece, so that memory does not grow with its length."""

import multiprocessing
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import dask
import dask.local
import dask.threaded
import numpy as np

from hydrobridge.arrays import batches
from hydrobridge.deadline import time_check
from hydrobridge.notes import Progress
from hydrobridge.series.model import Series
from hydrobridge.system.cores import usable_cores

# How much of the result makes one span. A cluster needs more, to keep all its workers busy.
RESULT_BYTES = 4 * 2**20
_ON_A_CLUSTER = 16
# Each variable may go to a file of its own, which is not worth opening for a few values.
_VARIABLES_IN_A_SPAN = 8
_MOST_WORKERS = 8
_TASKS_PER_UPDATE = 8
_ITEMS_AT_ONCE = 64
# Work that takes this many times its processor time is mostly waiting.
_WAITING = 3

Item = TypeVar("Item")
Result = TypeVar("Result")


def load_blocks(series: Series, scheduler: str) -> Iterator[tuple[slice, Series]]:
    """Consecutive spans of time, each with its values in memory."""
    budget = RESULT_BYTES * max(len(series.data_vars) / _VARIABLES_IN_A_SPAN, 1)
    spans = _spans(series, budget * (_ON_A_CLUSTER if ":" in scheduler else 1))
    check_time = time_check()
    done = dict.fromkeys((span.start for span in spans), 0.0)
    with _dask_options(scheduler) as options, Progress.shown() as show:

        def advance(span: slice, share: float) -> None:
            done[span.start] = share * (span.stop - span.start) / series.sizes["time"]
            show(sum(done.values()))
            check_time()

        def load(span: slice) -> tuple[slice, Series]:
            def after_task(key: Any, result: Any, graph: Any, state: Any, worker: Any) -> None:
                counts = [
                    len(state[stage]) for stage in ("finished", "ready", "running", "waiting")
                ]
                if counts[0] % _TASKS_PER_UPDATE == 0:
                    advance(span, counts[0] / sum(counts))

            watch = (
                {} if ":" in scheduler else {"callbacks": [(None, None, None, after_task, None)]}
            )
            loaded = series.isel(time=span).compute(**options, **watch)
            advance(span, 1)
            return span, loaded

        yield from (
            map(load, spans)
            if scheduler == "synchronous" or len(spans) == 1
            else ahead(load, spans)
        )


def shared_out(
    work: Callable[[Item], Result], items: Sequence[Item], scheduler: str
) -> Iterator[Result]:
    """Like `map`, for work on files that is mostly Python's own, with its progress shown."""
    check_time = time_check()
    with Progress.shown() as show:
        for done, result in enumerate(_results(work, items, scheduler), 1):
            show(done / len(items))
            check_time()
            yield result


def _results(
    work: Callable[[Item], Result], items: Sequence[Item], scheduler: str
) -> Iterator[Result]:
    if scheduler == "threads":
        yield from _on_threads_if_waiting(work, items)
    elif scheduler == "synchronous" or len(items) < 2:
        yield from map(work, items)
    else:
        with _dask_options(scheduler) as options:
            for first in range(0, len(items), _ITEMS_AT_ONCE):
                some = items[first : first + _ITEMS_AT_ONCE]
                tasks = [dask.delayed(partial(work, each), pure=False)() for each in some]
                yield from dask.compute(*tasks, **options)


def _on_threads_if_waiting(
    work: Callable[[Item], Result], items: Sequence[Item]
) -> Iterator[Result]:
    """Threads only hinder each other, unless the time goes to a disk or a file server."""
    for at, item in enumerate(items):
        started, busy = time.perf_counter(), time.thread_time()
        result = work(item)
        is_waiting = time.perf_counter() - started > _WAITING * (time.thread_time() - busy + 0.02)
        yield result
        if is_waiting:
            with ThreadPoolExecutor(_MOST_WORKERS) as pool:
                yield from pool.map(work, items[at + 1 :])
            return


def ahead(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Like `map`, but the next two results are worked on while one is used."""
    with ThreadPoolExecutor(2) as pool:
        pending: deque[Future[Result]] = deque()
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > 2:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _spans(series: Series, budget: float) -> list[slice]:
    steps = series.sizes["time"]
    step_bytes = sum(variable.nbytes for variable in series.data_vars.values()) / max(steps, 1)
    # A block that is cut in two is read twice, so the variable with the longest blocks decides.
    blocks = [variable.chunksizes["time"] for variable in series.values() if variable.chunks]
    edges = np.unique(np.cumsum([0, *min(blocks, key=len, default=[steps])]))
    return [
        slice(int(edges[batch.start]), int(edges[batch.stop]))
        for batch in batches(np.diff(edges) * step_bytes, budget)
    ]


@contextmanager
def _dask_options(scheduler: str) -> Iterator[dict[str, Any]]:
    """Arguments for `compute`. Dask's own setting is global, and jobs may run side by side."""
    workers = min(usable_cores(), _MOST_WORKERS)
    # As functions: given a name, dask imports `distributed`, which takes a quarter of a second.
    if scheduler == "threads":
        with ThreadPoolExecutor(workers) as threads:
            yield {"scheduler": dask.threaded.get, "pool": threads}
    elif scheduler == "synchronous":
        yield {"scheduler": dask.local.get_sync}
    elif scheduler == "processes":
        with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
            yield {"scheduler": scheduler, "pool": pool}
    else:
        from hydrobridge.series.cluster import cluster_at

        with cluster_at(scheduler) as get:
            yield {"scheduler": get}
