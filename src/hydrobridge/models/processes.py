"""Runs of a program side by side, of which none outlives the job."""

import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import timedelta
from pathlib import Path

from hydrobridge.deadline import time_check
from hydrobridge.models import keeper
from hydrobridge.notes import Progress

CONSOLE = "console.txt"
_POLL_SECONDS = 0.02


def run_all(
    commands: Mapping[Path, Sequence[str]], at_once: int, time_limit: timedelta | None
) -> tuple[Path, int] | None:
    """Each command in its folder. Stops at the first that fails, and gives its folder and code."""
    deadline = time.monotonic() + time_limit.total_seconds() if time_limit else float("inf")
    waiting = list(commands)
    running: dict[Path, tuple[subprocess.Popen[bytes], ExitStack]] = {}
    with ExitStack() as stack, Progress.shown() as show:
        while waiting or running:
            while waiting and len(running) < at_once:
                folder, own = waiting.pop(0), stack.enter_context(ExitStack())
                running[folder] = own.enter_context(_kept(commands[folder], folder)), own
            time.sleep(_POLL_SECONDS)
            time_check()()
            for folder, (process, own) in list(running.items()):
                if code := process.poll():
                    return folder, code
                if code is not None:
                    own.close()
                    del running[folder]
            show(1 - (len(waiting) + len(running)) / len(commands))
            if running and time.monotonic() > deadline:
                raise TimeoutError(
                    f"HYPE was stopped, because it had not finished after {time_limit}. Raise the "
                    "job's 'time_limit' if it needs longer."
                )
    return None


@contextmanager
def _kept(command: Sequence[str], folder: Path) -> Iterator["subprocess.Popen[bytes]"]:
    with (
        (folder / CONSOLE).open("wb") as console,
        subprocess.Popen(
            [sys.executable, "-I", "-S", keeper.__file__, *command],
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=console,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        ) as process,
    ):
        try:
            yield process
        finally:
            # On Windows, the number of a process that has ended may already be another's.
            if sys.platform != "win32" or process.poll() is None:
                with suppress(ProcessLookupError, PermissionError):
                    keeper.end_with_children(process.pid)
