"""What must be equal in files that are alike, and what may differ."""

import hashlib
import math
import re
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from hydrobridge.netcdf.outline.model import Attributes, Outline
from hydrobridge.netcdf.stack import PACKING
from hydrobridge.series.producers import producers_in

# A file's attributes that are read for nothing but its producer, which is compared instead.
_BOOKKEEPING = re.compile(
    r"(?!timereference|SIMULATION_START_DATE)"
    r".*(history|date|time|creat|uuid|tracking|file|title|summary|comment|^id$|^_NCProperties$)",
    re.IGNORECASE,
)
_IDLE = ("actual_range",)

# In the order of `PACKING`; NaN for what a variable lacks.
Packing: TypeAlias = tuple[float, ...]


class Likeness(NamedTuple):
    # Equal for files with the same variables, in the same form and with the same attributes.
    form: bytes
    producers: tuple[str, ...]
    # By variable, the units of times. Each file may count from an epoch of its own.
    units: dict[str, str]
    # By variable, its scale and offset. Each file may be packed to its own range.
    packing: dict[str, Packing]


def likeness_of(outline: Outline) -> Likeness:
    digest, producers = _of_file(outline.attributes)
    digests, units, packing = [digest], {}, {}
    for name, part in sorted(outline.parts.items()):
        digest, units[name], packing[name] = _of_variable(name, part.form, part.attributes)
        digests.append(digest)
    return Likeness(digest_of(b"".join(digests)), producers, units, packing)


def digest_of(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()[:16]


@lru_cache(maxsize=16)
def _of_file(attributes: Attributes) -> tuple[bytes, tuple[str, ...]]:
    free = {each.name: _text(each.value) for each in attributes if _is_bookkeeping(each.name)}
    fixed = sorted(each for each in attributes if each.name not in free)
    return _digest(tuple(fixed)), producers_in(free)


@lru_cache(maxsize=512)
def _of_variable(name: str, form: bytes, attributes: Attributes) -> tuple[bytes, str, Packing]:
    units = next((_text(each.value) for each in attributes if each.name == "units"), "")
    units = units if " since " in units else ""
    numbers = {each.name: each.number for each in attributes if each.name in PACKING}
    packing = {name: number for name, number in numbers.items() if number is not None}
    free = (*_IDLE, *packing, *["units"] * bool(units))
    fixed = sorted(each for each in attributes if each.name not in free)
    digest = _digest((name, form, bool(units), *sorted(packing), *fixed))
    return digest, units, tuple(packing.get(name, math.nan) for name in PACKING)


@lru_cache(maxsize=512)
def _digest(content: tuple[object, ...]) -> bytes:
    return digest_of(repr(content).encode())


@lru_cache(maxsize=512)
def _is_bookkeeping(name: str) -> bool:
    return bool(_BOOKKEEPING.match(name))


def _text(value: bytes) -> str:
    return value.decode("utf-8", "replace").replace("\0", "").strip()
