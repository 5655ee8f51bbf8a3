"""PI JSON, as FEWS's web service gives it, turned into the elements of PI XML."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from hydrobridge.errors import IncompleteInput, Refusal
from hydrobridge.files.opening import InputFile, read_text
from hydrobridge.formats.fews.xml import legal_text
from hydrobridge.formats.fews.zones import ZONE_TAGS

_AGAIN = "Request it again with documentFormat=PI_JSON."


def is_pi_json(file: InputFile) -> bool:
    text = file.opening_text
    # Other services also have a list timeSeries, but not of headers and events.
    return text.lstrip().startswith("{") and bool(
        re.search(r'"timeSeries"\s*:\s*\[\s*(]|\{\s*"(header|events)")', text)
    )


def json_elements(path: Path, most_bytes: int) -> Iterator[Element]:
    """The zone if there is one, and then each series."""
    text = read_text(path, most_bytes)
    try:
        content = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except (ValueError, RecursionError) as error:
        is_cut_off = text.count("{") > text.count("}")
        raise (IncompleteInput if is_cut_off else Refusal)(
            path, f"this is not well-formed JSON ({error})", _AGAIN
        ) from error
    try:
        yield from _children({tag: content.get(tag) for tag in ZONE_TAGS})
        yield from map(_series, content["timeSeries"])
    except (AttributeError, KeyError, TypeError) as error:
        raise Refusal(path, "it is not laid out as PI JSON", _AGAIN) from error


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
