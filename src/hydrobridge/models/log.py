"""What HYPE said during a run. The cause of a failure is often in its log alone."""

import re
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from hydrobridge.errors import Refusal
from hydrobridge.models.keeper import KILLED_BY_SIGNAL, NOT_STARTED
from hydrobridge.models.processes import CONSOLE
from hydrobridge.notes import Notes

_ERROR = re.compile(r"\bERROR\b|^Error\b(?! termination)|runtime error|error while loading")
_WARNING = re.compile(r"\bWARNING\b|^Warning\b")
_MOST_LINES = 8


def failure_of(folder: Path, code: int, subject: str) -> Exception:
    said = _matching(folder, _ERROR) or list(deque(_lines(folder), maxlen=3))
    words = " | ".join(said).rstrip(".") or "nothing"
    if code < 0 or code > KILLED_BY_SIGNAL:
        return ChildProcessError(
            f"{subject}: HYPE crashed or was killed (code {code}). Its last words: {words}"
        )
    if code in (NOT_STARTED, NOT_STARTED + 1):
        return Refusal(subject, words, "Check that 'executable' is a HYPE for this machine.")
    return Refusal(
        subject,
        f"HYPE stopped with code {code}, and said: {words}",
        "Correct that in the model. To look closer, run it by hand in the folder that "
        "'prepare_only' makes.",
    )


def pass_on_remarks(folder: Path, notes: Notes) -> None:
    """Of a run that ended well. Most models draw a few warnings at every run."""
    for line in _matching(folder, _ERROR):
        notes.warn(f"HYPE said: {line}")
    for line in _matching(folder, _WARNING):
        notes.info(f"HYPE said: {line}")


def _matching(folder: Path, pattern: re.Pattern[str]) -> list[str]:
    found: dict[str, None] = {}
    for line in filter(pattern.search, _lines(folder)):
        found[line] = None
        if len(found) == _MOST_LINES:
            break
    return list(found)


def _lines(folder: Path) -> Iterator[str]:
    for path in (*sorted(folder.glob("hyss_*.log")), folder / CONSOLE):
        with path.open(encoding="utf-8", errors="replace") as stream:
            yield from filter(None, (" ".join(line.split()) for line in stream))
