"""A run's log as FEWS's diagnostics file, written however the run ends."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import typer

import hydrobridge
from hydrobridge.notes import Note, redacted
from hydrobridge_cli import console

_UNFINISHED = Note(logging.CRITICAL, "hydrobridge was stopped before it had finished")


class _Lines(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.lines = [Note(logging.INFO, f"hydrobridge {hydrobridge.__version__}")]

    def emit(self, record: logging.LogRecord) -> None:
        level = logging.INFO if record.levelno == console.OUTCOME else record.levelno
        self.lines.append(Note(level, redacted(record.getMessage())))


@contextmanager
def diagnostics(path: Path) -> Iterator[None]:
    from hydrobridge.files.atomic import write_atomically
    from hydrobridge.formats.fews.diag import diag_xml

    handler = _Lines()
    # Stands if the process is killed, as FEWS does at its time-out.
    write_atomically(path, diag_xml([*handler.lines, _UNFINISHED]))
    console.logger.addHandler(handler)
    try:
        yield
    except Exception as error:
        raise typer.Exit(console.fail(error)) from error
    except BaseException:
        handler.lines.append(_UNFINISHED)
        raise
    finally:
        console.logger.removeHandler(handler)
        write_atomically(path, diag_xml(handler.lines))
