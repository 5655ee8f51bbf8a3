"""What a job tells its user about the choices it made."""

import logging
from dataclasses import dataclass

logger = logging.getLogger("hydrobridge")

# Shorter values, such as "1d", also occur in messages by chance.
_SHORTEST_SECRET = 4
_secrets: dict[str, str] = {}


def keep_out_of_messages(value: str, stand_in: str) -> None:
    if len(value) >= _SHORTEST_SECRET:
        _secrets[value] = stand_in


def redacted(text: str) -> str:
    """For whatever shows or stores a message."""
    for value in sorted(_secrets, key=len, reverse=True):
        text = text.replace(value, _secrets[value])
    return text


@dataclass(frozen=True)
class Note:
    level: int
    text: str


class Notes:
    """Collects notes for the run report, and logs each of them once."""

    def __init__(self) -> None:
        self._notes: dict[Note, None] = {}

    def info(self, text: str) -> None:
        """A rule that was applied as documented."""
        self._add(Note(logging.INFO, text))

    def warn(self, text: str) -> None:
        """Something that the user should look at."""
        self._add(Note(logging.WARNING, text))

    def all(self) -> tuple[Note, ...]:
        return tuple(self._notes)

    def _add(self, note: Note) -> None:
        if note not in self._notes:
            self._notes[note] = None
            logger.log(note.level, "%s", note.text)
