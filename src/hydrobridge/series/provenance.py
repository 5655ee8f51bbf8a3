"""How a series came about. It travels in the series' attributes, so also through a file."""

import json
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from hydrobridge.errors import Refusal
from hydrobridge.notes import Displacement, Note
from hydrobridge.series.model import Series

ATTRIBUTE = "hydrobridge_import"
_FORMAT_VERSION = 1


@dataclass(frozen=True)
class Provenance:
    # The import's job keys as JSON, and the folder that their relative paths start from.
    keys: dict[str, Any] = field(default_factory=dict)
    folder: str = ""
    # As a run report lists them.
    inputs: list[dict[str, Any]] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    # The variables, and the first and last time, that were delivered.
    variables: list[str] = field(default_factory=list)
    span: list[str] = field(default_factory=list)
    # Ids that were asked for, and that some variable lacks.
    skipped: list[str] = field(default_factory=list)
    seconds: float = 0

    def as_attrs(self) -> dict[str, str]:
        return {ATTRIBUTE: json.dumps({"format_version": _FORMAT_VERSION} | asdict(self))}

    @classmethod
    def of(cls, series: Series) -> "Provenance":
        """Empty for a series that someone else has made."""
        if ATTRIBUTE not in series.attrs:
            return cls()
        try:
            stored = json.loads(series.attrs[ATTRIBUTE])
            stored["notes"] = [_note(**note) for note in stored["notes"]]
            return cls(
                **{each.name: stored[each.name] for each in fields(cls) if each.name in stored}
            )
        except (ValueError, TypeError, KeyError) as error:
            raise Refusal(
                "the series", f"its attribute {ATTRIBUTE} is damaged", "Delete that attribute."
            ) from error


def span_text(series: Series) -> list[str]:
    times = series.indexes.get("time", [])
    return [str(time) for time in (*times[:1], *times[-1:])]


def _note(level: int, text: str, displacement: dict[str, Any] | None) -> Note:
    return Note(level, text, Displacement(**displacement) if displacement else None)
