"""The one error that users are meant to see, and the phrases it is built from."""

import difflib
from collections.abc import Iterable
from pathlib import PurePath


class Refusal(Exception):
    """Input or configuration that cannot give the right number. Trying again will not help."""

    def __init__(self, subject: str | PurePath, cause: str, remedy: str) -> None:
        # All three go to Exception, so that a refusal raised on a dask worker can be pickled.
        super().__init__(subject, cause, remedy)
        self.subject = str(subject)
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.subject}: {self.cause}. {self.remedy}"


class IncompleteInput(Refusal):
    """An input that is absent, empty or still being written, and so may yet become whole."""


def listing(items: Iterable[object], most: int = 10) -> str:
    """Items for a message, cut short so that the remedy stays in view."""
    texts = [str(item) for item in items]
    shown = ", ".join(texts[:most]) or "none"
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most} more"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the closest known one, or else all of them."""
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(wrong.casefold(), by_folded, n=1)
    if close:
        return f"Did you mean '{by_folded[close[0]]}'?"
    return f"Choose from: {listing(by_folded.values(), most=40)}."


def described(error: BaseException) -> str:
    """In one line, for a user."""
    if isinstance(error, Refusal):
        return str(error)
    if isinstance(error, OSError):
        where = error.filename2 or error.filename
        return f"{where}: {error.strerror}" if where else str(error)
    return (
        f"internal error ({type(error).__name__}: {error}). Run again with --debug, and report the "
        "traceback."
    )
