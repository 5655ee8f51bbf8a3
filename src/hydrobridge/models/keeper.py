"""A script that runs a program, and ends it as soon as its own standard input is closed.

The system closes that pipe also when hydrobridge is killed, so no HYPE is ever left behind.
"""

import ctypes
import os
import signal
import struct
import subprocess
import sys
import threading

NOT_STARTED = 126
KILLED_BY_SIGNAL = 128
_EXTENDED_LIMITS, _KILL_ON_JOB_CLOSE = 9, 0x2000


def end_with_children(leader: int) -> None:
    if sys.platform == "win32":
        os.kill(leader, signal.SIGTERM)
    else:
        os.killpg(leader, signal.SIGKILL)


def _tie_children() -> None:
    """Windows has no process groups to kill, but ends a job's processes when its owner ends."""
    if sys.platform == "win32":
        kernel = ctypes.WinDLL("kernel32", use_last_error=True)
        kernel.CreateJobObjectW.restype = kernel.GetCurrentProcess.restype = ctypes.c_void_p
        job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
        own = ctypes.c_void_p(kernel.GetCurrentProcess())
        # JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of which only the flags are set.
        limits = struct.pack("2qI2NIN2I6Q4N", 0, 0, _KILL_ON_JOB_CLOSE, *[0] * 16)
        if not (
            kernel.SetInformationJobObject(job, _EXTENDED_LIMITS, limits, len(limits))
            and kernel.AssignProcessToJobObject(job, own)
        ):
            raise ctypes.WinError(ctypes.get_last_error())


def _end_when_let_go() -> None:
    os.read(sys.stdin.fileno(), 1)
    end_with_children(os.getpid())


if __name__ == "__main__":
    threading.Thread(target=_end_when_let_go, daemon=True).start()
    try:
        _tie_children()
        code = subprocess.call(sys.argv[1:], stdin=subprocess.DEVNULL)
    except OSError as error:
        sys.stderr.write(f"ERROR: the program could not be started ({error.strerror})\n")
        code = NOT_STARTED
    sys.exit(KILLED_BY_SIGNAL - code if code < 0 else code)
