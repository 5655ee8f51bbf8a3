"""What a job did."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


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
    # The job's entry in a JSON run report. See docs/looking.md.
    details: dict[str, Any] = field(default_factory=dict, repr=False)
    # PNG images, if the job asked for them.
    pictures: tuple[bytes, ...] = field(default=(), repr=False)


def report_of(
    name: str,
    files: tuple[Path, ...],
    details: dict[str, Any],
    pictures: tuple[bytes, ...],
    *,
    was_up_to_date: bool = False,
) -> Report:
    notes, warnings = tuple(details["applied"]), tuple(details["warnings"])
    return Report(name, files, notes, warnings, was_up_to_date, details, pictures)
