"""A file as it was when a job first saw it. Its values are read later, maybe on another machine."""

import os
from dataclasses import dataclass
from pathlib import Path

from hydrobridge.errors import IncompleteInput


@dataclass(frozen=True)
class PinnedFile:
    # As the user wrote it, for messages.
    path: Path
    location: Path
    size: int
    modified: int

    @classmethod
    def of(cls, path: Path, location: Path | None = None) -> "PinnedFile":
        location = (location or path).absolute()
        return cls(path, location, *stamp_of(location.stat()))

    def unchanged(self) -> Path:
        """Where to open the file, provided that it is still the same."""
        try:
            status = self.location.stat()
        except FileNotFoundError:
            raise IncompleteInput(
                self.path,
                f"{self.location} was removed while it was being read, or a dask worker cannot see "
                "it",
                "Leave it in place, under the same path on every machine.",
            ) from None
        if stamp_of(status) != (self.size, self.modified):
            raise IncompleteInput(
                self.path,
                "the file changed while it was being read",
                "Let the program that writes it finish, then run again.",
            )
        return self.location


def stamp_of(status: os.stat_result) -> tuple[int, int]:
    # Machines that share a network drive need not agree on digits finer than a millisecond.
    return status.st_size, status.st_mtime_ns // 1_000_000
