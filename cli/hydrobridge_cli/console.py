"""What the user sees: messages on standard error, and the exit code."""

import io
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import NoReturn

from hydrobridge import Refusal, Report
from hydrobridge.errors import described, listing
from hydrobridge.notes import Progress, redacted
from hydrobridge_cli import progress

logger = logging.getLogger("hydrobridge")

# Between info and warning: what a user sees of a run that goes well.
OUTCOME = 25
_PREFIXES = {logging.WARNING: "warning: ", logging.ERROR: "error: "}


class _Terminal(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        stream = sys.stdout if record.levelno == OUTCOME else sys.stderr
        text = _PREFIXES.get(record.levelno, "") + redacted(self.format(record))
        # A log on a full disk must neither fail a run nor keep a line from its diagnostics.
        with suppress(OSError):
            print(text, file=stream, flush=True)


def set_up(flags: set[str]) -> None:
    levels = {"debug": logging.DEBUG, "verbose": logging.INFO, "quiet": logging.ERROR}
    level = next((level for flag, level in levels.items() if flag in flags), OUTCOME)
    logger.handlers = [_Terminal(level)]
    logger.setLevel(min(level, logging.INFO))
    logger.propagate = False
    if "quiet" not in flags:
        Progress.shown = progress.shown
    if "debug" not in flags:
        # Prefect would repeat our messages, with tracebacks.
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    for stream in (sys.stdout, sys.stderr):
        # An id with an accent must not fail a run whose console has a narrow code page.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, _stop)


def _stop(*_: object) -> NoReturn:
    """Leave by an exception, so that workspaces are cleared and servers stopped."""
    raise SystemExit(1)


def say(text: str) -> None:
    logger.log(OUTCOME, "%s", text)


def show(report: Report) -> Report:
    files, verb = report.files, "up to date:" if report.was_up_to_date else "wrote"
    what = listing(files)
    if len(files) > 1:
        names = listing((file.name for file in files), most=4)
        what = f"{len(files)} files in {files[0].parent}: {names}"
    say(f"{report.name}: {verb} {what}" if report.name else f"{verb} {what}")
    return report


def fail(error: Exception) -> int:
    """Tell the user what went wrong, and give the exit code."""
    code = 2
    for prefix, each in _parts(error):
        logger.debug("traceback:", exc_info=each)
        logger.error("%s%s", prefix, described(each))
        code = code if isinstance(each, Refusal) else 1
    return code


def _parts(error: Exception) -> Iterator[tuple[str, Exception]]:
    from hydrobridge.jobs.batch import JobsFailed

    if isinstance(error, JobsFailed):
        yield from ((f"job '{name}': ", each) for name, each in error.errors)
    else:
        yield "", error
