"""Ends a process when the `serve` that started it is gone, even by a hard kill.

As a script, it runs the module that its arguments name on such a tether.
"""

import os
import runpy
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import psutil

_VARIABLE = "HYDROBRIDGE_SERVED_BY"


@contextmanager
def holding_children() -> Iterator[None]:
    os.environ[_VARIABLE] = str(os.getpid())
    try:
        yield
    finally:
        del os.environ[_VARIABLE]


def is_served() -> bool:
    return os.environ.get(_VARIABLE, str(os.getpid())) != str(os.getpid())


def tie() -> None:
    if is_served():
        threading.Thread(target=_follow, args=[int(os.environ[_VARIABLE])], daemon=True).start()


def _follow(number: int) -> None:
    try:
        holder = psutil.Process(number)
        while holder.is_running() and holder.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    except psutil.NoSuchProcess:
        pass
    os._exit(1)


if __name__ == "__main__":
    tie()
    del sys.argv[0]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
