"""What an outline holds."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

_CLASSIC_FLOATS = {4: b"\0\0\0\5", 8: b"\0\0\0\6"}


class Unfamiliar(Exception):
    """The file has something that only the library can judge."""


class Attribute(NamedTuple):
    name: str
    kind: bytes
    value: bytes

    @property
    def number(self) -> float | None:
        """If it is one float or double: by its digits, so that a single-precision 0.1 means 0.1."""
        size = len(self.value)
        is_of_hdf5 = self.kind[0] & 15 == 1 and not self.kind[1] & 1 and self.kind[4] == size
        if size not in (4, 8) or not (is_of_hdf5 or self.kind == _CLASSIC_FLOATS[size]):
            return None
        return float(str(np.frombuffer(self.value, f"{'<' if is_of_hdf5 else '>'}f{size}")[0]))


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
