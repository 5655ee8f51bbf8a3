"""One thread at a time in the netCDF and HDF5 libraries, whether it is ours or xarray's."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from xarray.backends.locks import HDF5_LOCK, NETCDFC_LOCK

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
        yield
    finally:
        _thread.has_lock = False
        HDF5_LOCK.release()
        NETCDFC_LOCK.release()
        if was_collecting:
            gc.enable()


def _acquire_both() -> None:
    """Never waits for one while it holds the other, since xarray's order is not fixed."""
    first, second = NETCDFC_LOCK, HDF5_LOCK
    while first.acquire() and not second.acquire(blocking=False):
        first.release()
        first, second = second, first
