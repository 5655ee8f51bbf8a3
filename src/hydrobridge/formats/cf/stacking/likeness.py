"""What must be equal in files that are alike, and what may differ."""

import hashlib
import re
from functools import lru_cache
from typing import NamedTuple

from hydrobridge.netcdf.outline.model import Attributes, Outline
from hydrobridge.series.producers import producers_in

# A file's attributes that are read for nothing but its producer, which is compared instead.
_BOOKKEEPING = re.compile(
    r"(?!timereference|SIMULATION_START_DATE)"
    r".*(history|date|time|creat|uuid|tracking|file|title|summary|comment|^id$|^_NCProperties$)",
    re.IGNORECASE,
)
_IDLE = ("actual_range",)


class Likeness(NamedTuple):
    # Equal for files with the same variables, in the same form and with the same attributes.
    form: bytes
    producers: tuple[str, ...]
    # By variable, the units of times. Each file may count from an epoch of its own.
    units: dict[str, str]


def likeness_of(outline: Outline) -> Likeness:
    digest, producers = _of_file(outline.attributes)
    digests, units = [digest], {}
    for name, part in sorted(outline.parts.items()):
        digest, own = _of_variable(name, part.form, part.attributes)
        digests.append(digest)
        if own:
            units[name] = own
    return Likeness(digest_of(b"".join(digests)), producers, units)


def digest_of(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()[:16]


@lru_cache(maxsize=16)
def _of_file(attributes: Attributes) -> tuple[bytes, tuple[str, ...]]:
    free = {each.name: _text(each.value) for each in attributes if _is_bookkeeping(each.name)}
    fixed = sorted(each for each in attributes if each.name not in free)
    return _digest(tuple(fixed)), producers_in(free)


@lru_cache(maxsize=512)
def _of_variable(name: str, form: bytes, attributes: Attributes) -> tuple[bytes, str]:
    units = next((_text(each.value) for each in attributes if each.name == "units"), "")
    units = units if " since " in units else ""
    free = (*_IDLE, "units") if units else _IDLE
    fixed = sorted(each for each in attributes if each.name not in free)
    return _digest((name, form, bool(units), *fixed)), units


@lru_cache(maxsize=512)
def _digest(content: tuple[object, ...]) -> bytes:
    return digest_of(repr(content).encode())


@lru_cache(maxsize=512)
def _is_bookkeeping(name: str) -> bool:
    return bool(_BOOKKEEPING.match(name))


def _text(value: bytes) -> str:
    return value.decode("utf-8", "replace").replace("\0", "").strip()
