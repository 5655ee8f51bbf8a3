"""A script that runs a program, and ends it as soon as its own standard input is closed.

The system closes that pipe also when hydrobridge is killed, so no HYPE is ever left behind.
"""

import os
import signal
import subprocess
import sys
import threading

NOT_STARTED = 126
KILLED_BY_SIGNAL = 128


def end_with_children(leader: int) -> None:
    if sys.platform == "win32":
        subprocess.run(
            ["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True, check=False
        )
    else:
        os.killpg(leader, signal.SIGKILL)


def _end_when_let_go() -> None:
    os.read(sys.stdin.fileno(), 1)
    end_with_children(os.getpid())


if __name__ == "__main__":
    threading.Thread(target=_end_when_let_go, daemon=True).start()
    try:
        code = subprocess.call(sys.argv[1:], stdin=subprocess.DEVNULL)
    except OSError as error:
        sys.stderr.write(f"ERROR: the program could not be started ({error.strerror})\n")
        code = NOT_STARTED
    sys.exit(KILLED_BY_SIGNAL - code if code < 0 else code)
