"""Time, peak memory and bytes read of a whole process."""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil


@dataclass(frozen=True, order=True)
class Measurement:
    seconds: float
    peak_bytes: int
    # Asked of the system, and fetched by it from disk. A memory map shows only in the second.
    read_bytes: int
    disk_bytes: int


def measure(command: Sequence[object]) -> Measurement:
    started = time.perf_counter()
    process = subprocess.Popen([str(word) for word in command], stdout=subprocess.DEVNULL)
    result = (_exactly if sys.platform == "linux" else _by_polling)(process, started)
    if process.returncode:
        sys.exit(f"exit {process.returncode}: {' '.join(map(str, command))}")
    return result


def _exactly(process: subprocess.Popen[bytes], started: float) -> Measurement:
    # Until it is reaped, a finished process still shows its counters.
    os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
    seconds = time.perf_counter() - started
    counters = psutil.Process(process.pid).io_counters()
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return Measurement(seconds, usage.ru_maxrss * 1024, counters.read_chars, counters.read_bytes)


def _by_polling(process: subprocess.Popen[bytes], started: float) -> Measurement:
    watched, peak, read = psutil.Process(process.pid), 0, 0
    while process.poll() is None:
        with suppress(psutil.Error, AttributeError):
            peak = max(peak, watched.memory_info().rss)
            read = watched.io_counters().read_bytes
        time.sleep(0.01)
    return Measurement(time.perf_counter() - started, peak, read, 0)


def evict(path: Path) -> bool:
    """Drop a file from the system's cache, where that can be done."""
    if not hasattr(os, "posix_fadvise"):
        return False
    with path.open("rb") as stream:
        os.fsync(stream.fileno())
        os.posix_fadvise(stream.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    return True
