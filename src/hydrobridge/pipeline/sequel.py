"""An export as the sequel to an import: what that did is not done twice, nor forgotten."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydrobridge.formats.contract.keys import SchedulerKeys, TimeKeys
from hydrobridge.formats.registry import load_target
from hydrobridge.keys.variables import THE_REST
from hydrobridge.pipeline.job import Export, Import
from hydrobridge.series.model import QUANTITY_VARIABLES, Series
from hydrobridge.series.provenance import Provenance, span_text

_OF_AT = ("at", "id_field", "at_layer", "at_crs", "spacing")
_CHOICE = ("variables", "quantities")


@dataclass(frozen=True)
class Sequel:
    # With the keys that the import passes on, such as the polygons to paint.
    whole: Export
    # Without those that the series has already been through.
    remaining: Export
    # For an export that leaves the import's choice of locations as it is.
    asked_ids: list[str] | None
    # Whether the import has checked this period and cut the series to it.
    is_covered: bool


def sequel(export: Export, series: Series, provenance: Provenance) -> Sequel:
    earlier, given = _keys_of(provenance), export.given()
    of_target = load_target(export.to).declared_keys().model_fields.keys()
    if "to" in earlier and _is_alike(earlier["to"], export.to):
        passed_on = (*TimeKeys.model_fields, *SchedulerKeys.model_fields, *of_target)
        given = {key: earlier[key] for key in passed_on if key in earlier} | given

    def is_as_before(*keys: str) -> bool:
        return all(
            _comparable(given[key]) == _comparable(earlier.get(key)) for key in keys if key in given
        )

    needed = {*TimeKeys.model_fields, *SchedulerKeys.model_fields, *of_target, *_OF_AT, *_CHOICE}
    done = {key for key in given.keys() & earlier.keys() - needed - {"to"} if is_as_before(key)}
    whole, asked_ids = dict(given), None
    if is_as_before(*_OF_AT):
        done |= set(_OF_AT)
        if "at" in earlier and earlier["at"].exists():
            whole = {
                key: earlier[key] for key in (*_OF_AT, "crs", "stand_ins") if key in earlier
            } | given
        asked_ids = provenance.skipped if is_as_before("id_map") else None
    remaining = {key: value for key, value in given.items() if key not in done}
    if given.keys() & set(_CHOICE) and is_as_before(*_CHOICE):
        remaining = {key: value for key, value in remaining.items() if key not in _CHOICE}
        if THE_REST not in given.get("variables", ()):
            remaining["variables"] = _delivered(series, provenance, given)
    is_covered = is_as_before("start", "end") and provenance.span == span_text(series)
    return Sequel(Export.of(whole, "export"), Export.of(remaining, "export"), asked_ids, is_covered)


def _keys_of(provenance: Provenance) -> dict[str, Any]:
    """Keys that are unknown here, such as those of a plugin that is absent, do not matter."""
    job = Import.as_far_as_possible(provenance.keys, "the series")[0] if provenance.keys else None
    if job is None:
        return {}
    folder = Path(provenance.folder)
    return (job if folder == Path.cwd() else job.relative_to(folder)).given()


def _is_alike(target: str, other: str) -> bool:
    """As are hype and hype-text."""
    return target.partition("-")[0] == other.partition("-")[0]


def _comparable(value: Any) -> Any:
    return value.resolve() if isinstance(value, Path) else value


def _delivered(series: Series, provenance: Provenance, given: Mapping[str, Any]) -> list[str]:
    """The variables that the same choice gave at the import, under the names they got there."""
    names = {
        target
        for name, rule in given.get("variables", {}).items()
        for target in rule.target or [name]
    } | {name for quantity in given.get("quantities", ()) for name in QUANTITY_VARIABLES[quantity]}
    folded = {name.casefold() for name in names}
    return [
        name
        for name in provenance.variables
        if name.casefold() in folded
        or (name in series and series[name].attrs.get("source_name") in names)
    ]
