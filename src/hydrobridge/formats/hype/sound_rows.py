"""The rows of a long text file that have passed before, so that a cycle checks what it adds."""

from collections.abc import Callable, Iterable

import numpy as np

from hydrobridge.errors import Refusal
from hydrobridge.files.cache import checksum_of, fingerprint, recall, remember
from hydrobridge.formats.hype.inputs import Input

# Below this, reading the numbers is as quick.
MANY_BYTES = 2**22


class SoundRows:
    """Known by their bytes, so a row that was changed in any way is checked again."""

    def __init__(self, name: str, kind: Input, header: bytes, file_size: int) -> None:
        self._is_worth_it = file_size >= MANY_BYTES
        self._key = fingerprint("sound rows", name, repr(kind), header.hex())
        self._sums: list[int] = []

    def see(self, row: bytes) -> None:
        if self._is_worth_it:
            self._sums.append(checksum_of(row))

    def faults(self, count: int, check: Callable[[slice], Iterable[Refusal]]) -> list[Refusal]:
        """The last `count` lines hold the values. A fault is counted over all of them."""
        sums = np.array(self._sums[-count:], np.uint64)
        record = recall(self._key) if self._is_worth_it else None
        first = int(np.append(np.isin(sums, record["sums"]), False).argmin()) if record else 0
        if first == count:
            return []
        faults = list(check(slice(first, None)))
        if self._is_worth_it and not faults:
            remember(self._key, {"sums": sums})
        return list(check(slice(None))) if first and faults else faults
