"""What a job did."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Report:
    """The outcome of a job that succeeded."""

    name: str
    # The files that were published.
    files: tuple[Path, ...]
    # The rules that were applied, and what the user should look at.
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    # True if a repeated cycle found its work already done.
    was_up_to_date: bool = False
