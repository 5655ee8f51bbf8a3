"""FEWS's XML files, read without expanding entities and without regard to namespaces."""

import io
import math
import re
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError
from xml.parsers.expat import errors

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from hydrobridge.errors import IncompleteInput, Refusal
from hydrobridge.files.encodings import state_guess_in_text
from hydrobridge.files.opening import decode_text, require_file
from hydrobridge.notes import Notes

PI_NAMESPACE = "http://www.wldelft.nl/fews/PI"
_ENDS_TOO_SOON = [
    errors.codes[text] for text in (errors.XML_ERROR_NO_ELEMENTS, errors.XML_ERROR_UNCLOSED_TOKEN)
]
_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["']([\w-]+)""")
# Characters that XML 1.0 cannot hold, even escaped.
_FORBIDDEN = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def read_xml(path: Path, root_tag: str, most_bytes: int) -> Element:
    return deque(closed_elements(path, root_tag, most_bytes), maxlen=1)[0]


def closed_elements(path: Path, root_tag: str, most_bytes: int) -> Iterator[Element]:
    """Each element as soon as it is complete, so that a caller can clear it. The root is last."""
    require_file(path, most_bytes)
    try:
        for _, element in iterparse(io.StringIO(_decoded(path.read_bytes()).lstrip())):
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
    if doubtful and _as_declared(path.read_bytes()) is None:
        state_guess_in_text(path, doubtful, notes)


def _decoded(data: bytes) -> str:
    return _as_declared(data) or decode_text(data)


def _as_declared(data: bytes) -> str | None:
    # Editors change a file's encoding without changing what it declares, so UTF-8 goes first.
    if declared := _DECLARED_ENCODING.match(data):
        for encoding in ("utf-8", declared[1].decode()):
            try:
                if not encoding.lower().startswith(("utf-16", "utf-32")):
                    return data.decode(encoding)
            except (UnicodeError, LookupError):
                continue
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
