"""What a job tells its user about the choices it made."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, Literal

from hydrobridge.errors import Refusal

logger = logging.getLogger("hydrobridge")

# Shorter values, such as "1d", also occur in messages by chance.
_SHORTEST_SECRET = 4
_secrets: dict[str, str] = {}


def keep_out_of_messages(value: str, stand_in: str) -> None:
    if len(value) >= _SHORTEST_SECRET:
        _secrets[value] = stand_in


def redacted(text: str) -> str:
    """For whatever shows or stores a message."""
    # A pattern for every property, in every message, would be slow for many long ones.
    for value in sorted(filter(text.__contains__, _secrets), key=len, reverse=True):
        # A year among the properties must not spoil every date.
        pattern = re.escape(value) + (r"(?!-\d\d-\d\d)" if value.isdigit() else "")
        text = re.sub(pattern, _secrets[value].replace("\\", r"\\"), text)
    return text


@contextmanager
def _unseen() -> Iterator[Callable[[float], None]]:
    yield lambda share: None


class Progress:
    """Where long work tells which share of it is done. The command replaces `shown`."""

    shown: Callable[[], AbstractContextManager[Callable[[float], None]]] = _unseen


@dataclass(frozen=True)
class Displacement:
    """A location that did not get the values at its own place."""

    id: str
    action: Literal["moved", "skipped"]
    reason: Literal["outside", "dry"]
    # How far it moved, or how far away the nearest usable place is. None if that is unknown.
    metres: float | None = None


@dataclass(frozen=True)
class Note:
    level: int
    text: str
    displacement: Displacement | None = None
    is_assumption: bool = False


class Notes:
    """Collects notes for the run report, and logs each of them once."""

    def __init__(self, *, is_strict: bool = False) -> None:
        self._is_strict = is_strict
        # For each variable, what it was concluded to be and on what ground.
        self.meanings: list[dict[str, Any]] = []
        self._notes: dict[Note, None] = {}

    def info(self, text: str) -> None:
        """A rule that was applied as documented."""
        self._add(Note(logging.INFO, text))

    def warn(self, text: str, displacement: Displacement | None = None) -> None:
        """Something that the user should look at."""
        self._add(Note(logging.WARNING, text, displacement))

    def assume(self, subject: str | PurePath, assumption: str, remedy: str) -> None:
        """A guess that can change a number. `remedy` names the key or change that settles it."""
        if self._is_strict:
            raise Refusal(subject, f"{assumption}, which --strict does not allow", remedy)
        self._add(Note(logging.WARNING, f"{subject}: {assumption}. {remedy}", is_assumption=True))

    def adopt(self, notes: Iterable[Note]) -> None:
        """Notes that were logged when they were made."""
        for note in notes:
            if note.is_assumption and self._is_strict:
                cause = "its import made an assumption, which --strict does not allow"
                raise Refusal("the series", cause, f"Settle it in the import: {note.text}")
            self._notes[note] = None

    def __iter__(self) -> Iterator[Note]:
        return iter(self._notes)

    @property
    def applied(self) -> list[Note]:
        return [note for note in self._notes if note.level == logging.INFO]

    @property
    def warnings(self) -> list[Note]:
        return [note for note in self._notes if note.level == logging.WARNING]

    def _add(self, note: Note) -> None:
        if note not in self._notes:
            self._notes[note] = None
            logger.log(note.level, "%s", note.text)
