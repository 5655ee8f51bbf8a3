"""FEWS's XML files, read without expanding entities and without regard to namespaces."""

import math
import re
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, ParseError
from xml.parsers.expat import errors

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from hydrobridge.errors import IncompleteInput, Refusal
from hydrobridge.files.encodings import can_decode, state_guess_in_text, text_blocks
from hydrobridge.files.opening import require_file
from hydrobridge.notes import Notes

PI_NAMESPACE = "http://www.wldelft.nl/fews/PI"
_ENDS_TOO_SOON = [
    errors.codes[text] for text in (errors.XML_ERROR_NO_ELEMENTS, errors.XML_ERROR_UNCLOSED_TOKEN)
]
_HEAD_BYTES = 2**16
_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["']([\w-]+)""")
# Characters that XML 1.0 cannot hold, even escaped.
_FORBIDDEN = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def read_xml(path: Path, root_tag: str, most_bytes: int) -> Element:
    return deque(closed_elements(path, root_tag, most_bytes), maxlen=1)[0]


def closed_elements(path: Path, root_tag: str, most_bytes: int) -> Iterator[Element]:
    """Each element as soon as it is complete, so that a caller can clear it. The root is last."""
    require_file(path, most_bytes)
    try:
        encoding = _declared_encoding(path)
        # Entities are declared before the root. From there on, the parser in C is safe and quick.
        with closing(text_blocks(path, encoding)) as blocks:
            next(iterparse(_Stream(blocks), ("start",)))
        with closing(text_blocks(path, encoding)) as blocks:
            for _, element in ElementTree.iterparse(_Stream(blocks)):
                element.tag = element.tag.rpartition("}")[2]
                yield element
    except DefusedXmlException as error:
        raise Refusal(path, "it declares XML entities", "Remove its DOCTYPE.") from error
    except ParseError as error:
        raise (IncompleteInput if error.code in _ENDS_TOO_SOON else Refusal)(
            path, f"this is not well-formed XML ({error})", "Correct it, or export it again."
        ) from error
    if element.tag != root_tag:
        raise Refusal(
            path, f"it holds <{element.tag}> where <{root_tag}> is expected", "Give the right file."
        )


def state_guessed_encoding(path: Path, names: Iterable[str], notes: Notes) -> None:
    doubtful = [name for name in names if not name.isascii()]
    if doubtful and _declared_encoding(path) is None:
        state_guess_in_text(path, doubtful, notes)


class _Stream:
    """Text for a parser, without the white space that editors leave at its start."""

    def __init__(self, blocks: Iterator[str]) -> None:
        first = next(filter(None, map(str.lstrip, blocks)), "")
        self._blocks = chain([first], blocks)

    def read(self, size: int = -1, /) -> str:
        return next(self._blocks, "")


def _declared_encoding(path: Path) -> str | None:
    with path.open("rb") as stream:
        declared = _DECLARED_ENCODING.match(stream.read(_HEAD_BYTES))
    # Editors change a file's encoding without changing what it declares, so UTF-8 goes first.
    for encoding in ("utf-8", declared[1].decode()) if declared else ():
        if not encoding.lower().startswith(("utf-16", "utf-32")) and can_decode(path, encoding):
            return encoding
    return None


def number_in(path: Path, parent: Element, tag: str) -> float:
    text = parent.findtext(tag)
    try:
        if math.isfinite(number := float(text or "")):
            return number
    except ValueError:
        pass
    found = "is missing" if text is None else f"is '{text.strip()}'"
    raise Refusal(path, f"<{tag}> in <{parent.tag}> {found}", "Write a number there.")


def legal_text(text: str) -> str:
    return _FORBIDDEN.sub("\N{REPLACEMENT CHARACTER}", text)
