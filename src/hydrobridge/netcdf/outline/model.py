"""What an outline holds."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias


class Unfamiliar(Exception):
    """The file has something that only the library can judge."""


class Attribute(NamedTuple):
    name: str
    kind: bytes
    value: bytes


Attributes: TypeAlias = tuple[Attribute, ...]


class Part(NamedTuple):
    """A variable."""

    # Its type, shape, chunks and compression.
    form: bytes
    attributes: Attributes
    # Of its values; or, if they are in chunks, of their index. Negative if none are written.
    address: int
    # Of values that are in one piece.
    size: int
    # The number of dimensions of its chunks, or zero.
    rank: int = 0


class Outline(NamedTuple):
    attributes: Attributes
    parts: Mapping[str, Part]
