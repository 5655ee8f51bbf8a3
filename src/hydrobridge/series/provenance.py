"""How a series came about. It travels in an attribute of each variable, so also through a merge."""

import json
from dataclasses import asdict, dataclass, field, fields
from functools import lru_cache
from typing import Any

import xarray as xr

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
    meanings: list[dict[str, Any]] = field(default_factory=list)

    def as_attrs(self) -> dict[str, str]:
        return {ATTRIBUTE: json.dumps({"format_version": _FORMAT_VERSION} | asdict(self))}

    @classmethod
    def of(cls, variable: xr.DataArray) -> "Provenance | None":
        return _parsed(str(variable.attrs[ATTRIBUTE])) if ATTRIBUTE in variable.attrs else None


def imports_of(series: Series) -> list[Provenance]:
    """Each import that gave a variable, once."""
    found = (Provenance.of(variable) for variable in series.data_vars.values())
    return list({id(each): each for each in found if each}.values())


@lru_cache(maxsize=16)
def _parsed(text: str) -> Provenance:
    try:
        stored = json.loads(text)
        stored["notes"] = [_note(**note) for note in stored["notes"]]
        known = {each.name for each in fields(Provenance)}
        return Provenance(**{name: value for name, value in stored.items() if name in known})
    except (ValueError, TypeError, KeyError) as error:
        raise Refusal(
            "the series", f"an attribute {ATTRIBUTE} is damaged", "Delete that attribute."
        ) from error


def span_text(series: Series) -> list[str]:
    times = series.indexes.get("time", [])
    return [str(time) for time in (*times[:1], *times[-1:])]


def _note(displacement: dict[str, Any] | None, **others: Any) -> Note:
    return Note(**others, displacement=Displacement(**displacement) if displacement else None)
