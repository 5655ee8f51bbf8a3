"""Saying that an encoding was guessed, where the guess can change an id or a name."""

from collections.abc import Generator, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from hydrobridge.errors import listing
from hydrobridge.files.opening import MEBIBYTE, encoding_of
from hydrobridge.notes import Notes

if TYPE_CHECKING:
    from hydrobridge.netcdf.header import Variable

_BLOCK_CHARACTERS = 2**16
_SAVE = "If that is wrong, save it as UTF-8."


def is_guessed(path: Path) -> bool:
    """Whether `read_text` falls back on Windows-1252 for this file."""
    return _marked_encoding(path) == "utf-8-sig" and not can_decode(path, "utf-8")


def _marked_encoding(path: Path) -> str:
    with path.open("rb") as stream:
        return encoding_of(stream.read(4))


def can_decode(path: Path, encoding: str) -> bool:
    try:
        with path.open(encoding=encoding, newline="") as stream:
            while stream.read(MEBIBYTE):
                pass
    except (UnicodeError, LookupError):
        return False
    return True


def text_blocks(path: Path, encoding: str | None = None) -> Generator[str, None, None]:
    """What `read_text` gives, in blocks that are never empty."""
    encoding = encoding or ("cp1252" if is_guessed(path) else _marked_encoding(path))
    with path.open(encoding=encoding, errors="replace") as stream:
        block = stream.read(_BLOCK_CHARACTERS).lstrip("\ufeff")
        while following := stream.read(_BLOCK_CHARACTERS):
            yield from filter(None, [block])
            block = following
        yield from filter(None, [block.rstrip("\x1a")])


def is_utf8(data: bytes) -> bool:
    return data.decode("utf-8", "ignore").encode() == data


def state_guess(path: Path, names: Iterable[str], notes: Notes, remedy: str = _SAVE) -> None:
    """For names that were read as Windows-1252. Those in ASCII are the same in any code page."""
    if doubtful := _beyond_ascii(names):
        notes.assume(
            path,
            "its text is not UTF-8, so its encoding is guessed to be Windows-1252, which gives "
            f"{listing((repr(name[:60]) for name in doubtful), most=3)}",
            remedy,
        )


def state_guess_in_text(path: Path, names: Iterable[str], notes: Notes) -> None:
    """For names from `read_text`."""
    if (doubtful := _beyond_ascii(names)) and is_guessed(path):
        state_guess(path, doubtful, notes)


def names_in(variable: "Variable", notes: Notes) -> list[str]:
    """The ids or names in a NetCDF variable."""
    names = variable.strings()
    if _beyond_ascii(names):
        stored = variable.stored()
        if stored.dtype.kind == "S":
            texts = [row.tobytes().partition(b"\0")[0] for row in stored.reshape(len(names), -1)]
        else:
            texts = stored.ravel().tolist()
        guessed = (
            name
            for name, text in zip(names, texts, strict=True)
            if isinstance(text, bytes) and not is_utf8(text)
        )
        remedy = f"If that is wrong, write '{variable.name}' in UTF-8."
        state_guess(variable.path, guessed, notes, remedy)
    return names


def _beyond_ascii(names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(name for name in names if not name.isascii()))
