"""One thread at a time in the netCDF and HDF5 libraries, whether it is ours or xarray's."""

import gc
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from traceback import walk_stack
from types import FrameType
from typing import Any

from xarray.backends.locks import HDF5_LOCK, NETCDFC_LOCK

_XARRAYS_LOCKS: tuple[Any, Any] = (NETCDFC_LOCK, HDF5_LOCK)
_LONGEST_WAIT_SECONDS = 10
_thread = threading.local()


@contextmanager
def locked() -> Iterator[None]:
    """May be nested. Inside, never touch values that xarray has yet to read from a file."""
    if getattr(_thread, "has_lock", False):
        yield
        return
    _acquire_both()
    was_collecting = gc.isenabled()
    try:
        _thread.has_lock = True
        # Collecting a dataset of xarray's can close its file, which would wait for this thread.
        gc.disable()
        _let_xarray_finish()
        yield
    finally:
        _thread.has_lock = False
        for lock in _XARRAYS_LOCKS:
            lock.release()
        if was_collecting:
            gc.enable()


def _acquire_both() -> None:
    """Never waits for one while it holds the other, since xarray's order is not fixed."""
    first, second = _XARRAYS_LOCKS
    while first.acquire() and not second.acquire(blocking=False):
        first.release()
        first, second = second, first


def _let_xarray_finish() -> None:
    """xarray locks to fetch a file's handle, but not to define or describe variables with it.

    A thread that is doing so soon leaves, or stops at the locks when it next needs the handle.
    """
    own, deadline = threading.get_ident(), time.monotonic() + _LONGEST_WAIT_SECONDS
    while time.monotonic() < deadline and any(
        _is_past_the_locks(frame)
        for thread, frame in sys._current_frames().items()
        if thread != own
    ):
        time.sleep(0.0005)


def _is_past_the_locks(innermost: FrameType) -> bool:
    for frame, _ in walk_stack(innermost):
        module, function = frame.f_globals.get("__name__"), frame.f_code.co_name
        if module == "xarray.backends.locks" and function in ("acquire", "__enter__"):
            return False
        if module == "xarray.backends.netCDF4_":
            return True
    return False
