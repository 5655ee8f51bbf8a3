"""The library's log, shown with the Prefect run in which it is written."""

import logging
from contextlib import suppress

from prefect.exceptions import MissingContextError
from prefect.logging import get_run_logger

from hydrobridge.notes import redacted


class _ToRun(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        with suppress(MissingContextError):
            get_run_logger().log(record.levelno, "%s", redacted(self.format(record)))


def forward_library_log() -> None:
    """PREFECT_LOGGING_EXTRA_LOGGERS does this too, but only if it is set before Prefect starts."""
    logger = logging.getLogger("hydrobridge")
    if not any(isinstance(handler, _ToRun) for handler in logger.handlers):
        logger.addHandler(_ToRun(logging.INFO))
    if logger.level == logging.NOTSET:
        logger.setLevel(logging.INFO)
