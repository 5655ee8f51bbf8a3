"""Keeping a run file's property, which a forecaster can change, in its place in a path."""

import re
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from hydrobridge.errors import Refusal

# Windows ignores the dots and spaces at the end of a name.
_PARENT = re.compile(r"\.\.[. ]*")
_MOST_PIECES = 200


class Piece(NamedTuple):
    text: str
    # The placeholder that gave the text, if that is a property.
    property: str = ""


def require_confined(pieces: Sequence[Piece], subject: str | Path) -> None:
    """A property may be a whole path, or the place where one begins. Elsewhere it only descends."""
    if len(pieces) < 2 or not any(each.property for each in pieces):
        return
    if len(pieces) > _MOST_PIECES:
        raise Refusal(subject, "a path has too many placeholders", "Use fewer.")
    texts = [each.text.replace("\\", "/") for each in pieces]
    is_folder = texts[0].endswith("/") or texts[1].startswith("/")
    is_root = bool(texts[0]) and (is_folder or _has_root(texts[0]))
    inner = [at for at, each in enumerate(pieces) if each.property and (at or not is_root)]
    # The same path with a plain name for each property shows how far the job itself goes.
    plain = ["name" if at in inner else text for at, text in enumerate(texts)]
    for at in reversed(inner):
        name_begun = "".join(texts[:at]).rpartition("/")[2]
        rest, plain_rest = (name_begun + "".join(each[at:]) for each in (texts, plain))
        if (
            (not name_begun and PureWindowsPath(texts[at]).anchor)
            or _climb(rest) > _climb(plain_rest)
            or (at == inner[0] and _has_root("".join(texts)) and not _has_root("".join(plain)))
        ):
            raise Refusal(
                subject,
                f"${{{pieces[at].property}}} is part of a path, and its value leads out of the "
                "folder in which it stands",
                "Give it a name or a subfolder, without '..', a drive or a leading slash. To let "
                "it choose any place, make it the whole path, or the folder that begins it.",
            )


def _has_root(text: str) -> bool:
    """Whether a path starts somewhere of its own: at a drive, the top or the user's home."""
    path = PureWindowsPath(text)
    return bool(path.anchor) or path.parts[:1] == ("~",)


def _climb(text: str) -> int:
    """By how many folders a path rises above its start, at its highest."""
    names = (name for name in text.split("/") if name.strip(" ") not in ("", "."))
    return max(accumulate((1 if _PARENT.fullmatch(name) else -1 for name in names), initial=0))
