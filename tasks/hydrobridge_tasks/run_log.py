"""The library's log, shown with the Prefect run in which it is written."""

import logging
import re
from contextlib import suppress

from prefect.exceptions import MissingContextError
from prefect.logging import get_run_logger

from hydrobridge.errors import Refusal, described, listing
from hydrobridge.jobs.batch import JobsFailed
from hydrobridge.notes import redacted

_TOLD = "is_in_the_log"
_ENDED_BY_REFUSAL = re.compile(
    r"(Finished in state (?:Refused|HeldBack|"
    r"Failed(?=\(.{,50}(Refusal|IncompleteInput|JobsFailed): )))"
)


class _ToRun(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        with suppress(MissingContextError):
            get_run_logger().log(record.levelno, "%s", redacted(self.format(record)))


def _is_news(record: logging.LogRecord) -> bool:
    """Prefect repeats an error with its traceback for each run that it ends. One line will do."""
    error = record.exc_info[1] if record.exc_info else None
    if isinstance(error, Refusal | JobsFailed):
        record.msg, record.args, record.exc_info, record.exc_text = _line(error), (), None, None
        is_told, vars(error)[_TOLD] = _TOLD in vars(error), True
        return not is_told
    if ended := _ENDED_BY_REFUSAL.match(record.getMessage()):
        record.msg, record.args = ended[1], ()
        record.levelno, record.levelname = logging.INFO, "INFO"
    return not record.getMessage().startswith("Task run failed with state: ")


def tell_once(error: Exception) -> None:
    """In the log of the current run, unless a run within it has."""
    if _TOLD not in vars(error):
        vars(error)[_TOLD] = True
        get_run_logger().error("%s", _line(error))


def _line(error: Exception) -> str:
    if isinstance(error, JobsFailed):
        return f"failed: {listing(repr(name) for name, _ in error.errors)}"
    return redacted(described(error))


def forward_library_log() -> None:
    """PREFECT_LOGGING_EXTRA_LOGGERS does this too, but only if it is set before Prefect starts."""
    logger = logging.getLogger("hydrobridge")
    if not any(isinstance(handler, _ToRun) for handler in logger.handlers):
        logger.addHandler(_ToRun(logging.INFO))
    for name in ("prefect.task_runs", "prefect.flow_runs"):
        logging.getLogger(name).addFilter(_is_news)
    if logger.level == logging.NOTSET:
        logger.setLevel(logging.INFO)
