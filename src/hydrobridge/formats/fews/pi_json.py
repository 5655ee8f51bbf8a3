"""PI JSON, as FEWS's web service gives it, turned into the elements of PI XML."""

import re
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from hydrobridge.errors import IncompleteInput, Refusal
from hydrobridge.files.encodings import text_blocks
from hydrobridge.files.json_stream import JsonStream
from hydrobridge.files.opening import InputFile, require_file
from hydrobridge.formats.fews.xml import legal_text
from hydrobridge.formats.fews.zones import ZONE_TAGS

_SERIES, _LIST = "timeSeries", "the start of timeSeries"
_AGAIN = "Request it again with documentFormat=PI_JSON."


def is_pi_json(file: InputFile) -> bool:
    text = file.opening_text
    # Other services also have a list timeSeries, but not of headers and events.
    return text.lstrip().startswith("{") and bool(
        re.search(r'"timeSeries"\s*:\s*\[\s*(]|\{\s*"(header|events)")', text)
    )


def json_elements(path: Path, most_bytes: int) -> Iterator[Element]:
    """The zone if there is one, and then each series."""
    require_file(path, most_bytes)
    try:
        yield from _children(_zones(path))
        yield from (_series(each) for key, each in _entries(path) if key == _SERIES)
    except (ValueError, RecursionError) as error:
        is_cut_off = sum(block.count("{") - block.count("}") for block in text_blocks(path)) > 0
        raise (IncompleteInput if is_cut_off else Refusal)(
            path, f"this is not well-formed JSON ({error})", _AGAIN
        ) from error
    except (AttributeError, KeyError, TypeError) as error:
        raise Refusal(path, "it is not laid out as PI JSON", _AGAIN) from error


def _zones(path: Path) -> dict[str, Any]:
    """Keys have no order, so a zone may also follow the series."""
    found: dict[str, Any] = dict.fromkeys(ZONE_TAGS)
    has_list = False
    for key, value in _entries(path):
        has_list |= key == _LIST
        if key in found:
            found[key] = value
    if not has_list:
        raise KeyError(_SERIES)
    return found


def _entries(path: Path) -> Iterator[tuple[str, Any]]:
    """Those of the outermost object, with one for each series."""
    with closing(text_blocks(path)) as blocks:
        stream = JsonStream(blocks)
        for key in stream.names():
            if key == _SERIES and stream.next_mark() == "[":
                yield _LIST, None
                yield from ((key, each) for each in stream.items())
            else:
                yield key, stream.value()
        stream.require_end()


def _series(content: dict[str, Any]) -> Element:
    series = Element("series")
    SubElement(series, "header").extend(_children(content.get("header") or {}))
    series.extend(Element("event", _attributes(each)) for each in content.get("events") or ())
    return series


def _children(content: dict[str, Any]) -> Iterator[Element]:
    for tag, value in content.items():
        for each in value if isinstance(value, list) else [value]:
            if isinstance(each, dict):
                yield Element(tag, _attributes(each))
            elif each is not None:
                element = Element(tag)
                element.text = legal_text(str(each).replace("\0", " "))
                yield element


def _attributes(content: dict[str, Any]) -> dict[str, str]:
    return {key: str(value) for key, value in content.items() if value is not None}
