"""Telling a partition of a run, which has ghost cells, from a merged map, which has none."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from hydrobridge.arrays import Floats
from hydrobridge.errors import Refusal
from hydrobridge.formats.meshes.topology import Topology
from hydrobridge.netcdf.header import Header
from hydrobridge.notes import Notes

_LEFT_BY_MAPMERGE = "partitions_face_count"


def says_merged(header: Header) -> bool:
    return _LEFT_BY_MAPMERGE in header or "merged" in header.path.name.lower()


def numbers_in_name(path: Path) -> list[int]:
    """The last first: a time of day may come before a partition's number."""
    return [int(number) for number in reversed(re.findall(r"_(\d{4})(?=[_.])", path.name))]


def partitions_pattern(path: Path, number: int) -> str:
    """A partition's name with * for its number, which a time of day earlier in it may equal."""
    return re.sub(rf"(.*)_{number:04}(?=[_.])", r"\1_*", path.name)


@dataclass(frozen=True, eq=False)
class Ownership:
    """The partition that owns each face of a file. Merging keeps these numbers."""

    header: Header
    topology: Topology
    owners: Floats
    global_numbers: Callable[[], Floats | None]
    # The names of the job's other files.
    others: frozenset[str]

    @cached_property
    def partition(self) -> int | None:
        path = self.header.path
        number = next((each for each in numbers_in_name(path) if each in self.owners), None)
        if number is None or _LEFT_BY_MAPMERGE in self.header:
            return None
        if len(self._present) == 1 or self._has_sibling(number):
            return number
        return None if self._is_whole or says_merged(self.header) else number

    def require_no_ghosts(self, notes: Notes) -> None:
        """For a file that is not taken as a partition."""
        path = self.header.path
        if len(self._present) == 1 or says_merged(self.header):
            return
        if self._is_whole and not set(numbers_in_name(path)) & self._present:
            return
        may_be_whole = self._is_whole or (self.global_numbers() is None and self._has_all_owners)
        if not (may_be_whole or self.topology.is_rewritten):
            raise Refusal(
                path,
                "this is one partition of a run, but its name does not say which, so its ghost "
                "cells cannot be told from its own",
                "Give all partitions under their own names (NAME_0000_map.nc, ...). If it is cut "
                "from a merged map, put 'merged' in its name.",
            )
        notes.assume(
            path,
            "its faces belong to several partitions, and it is taken as merged",
            "If it is, put 'merged' in its name. If it is one partition, give them all.",
        )

    @cached_property
    def _present(self) -> set[int]:
        return set(np.unique(self.owners[np.isfinite(self.owners)]).astype(int).tolist())

    @property
    def _has_all_owners(self) -> bool:
        return self._present == set(range(len(self._present)))

    @cached_property
    def _is_whole(self) -> bool:
        numbers = self.global_numbers()
        return numbers is not None and self._has_all_owners and numbers.max() == len(numbers)

    def _has_sibling(self, number: int) -> bool:
        """Whether the file of a neighbouring partition is given, or lies beside this one."""
        path = self.header.path
        before, _, after = partitions_pattern(path, number).rpartition("*")
        names = [f"{before}{other:04}{after}" for other in self._present - {number}]
        return any(name in self.others or path.with_name(name).exists() for name in names)
