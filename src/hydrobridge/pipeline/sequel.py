"""An export as the sequel to an import: what that did is not done twice, nor forgotten."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydrobridge.errors import Refusal
from hydrobridge.formats.contract.keys import RunKeys, TimeKeys
from hydrobridge.formats.registry import load_target
from hydrobridge.keys.variables import THE_REST
from hydrobridge.pipeline.job import Export, Import
from hydrobridge.series.model import QUANTITY_VARIABLES, Series
from hydrobridge.series.provenance import Provenance, imports_of, span_text

_OF_AT = ("at", "id_field", "at_layer", "at_crs", "spacing")
_CHOICE = ("variables", "quantities")
_PERIOD = ("start", "end")
# Applied twice or not at all, these would give a variable another location's values.
_RENAMING = ("id_map", "stand_ins")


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


def sequel(export: Export, series: Series) -> Sequel:
    imports = imports_of(series)
    each_ones = [_keys_of(each) for each in imports]
    earlier = _in_common(each_ones)
    is_whole = bool(imports) and all(each.span == span_text(series) for each in imports)
    of_export = {*TimeKeys.model_fields, *RunKeys.model_fields, "to"}
    of_export |= load_target(export.to).declared_keys().model_fields.keys()
    given = export.given()
    if is_meant := _is_alike(earlier.get("to", ""), export.to):
        passed_on = earlier.keys() & of_export - (set() if is_whole else set(_PERIOD))
        given = {key: earlier[key] for key in passed_on} | given
    _require_alike_renaming(given, each_ones, earlier)

    def is_as_before(*keys: str) -> bool:
        return all(_is_same(given[key], earlier.get(key)) for key in keys if key in given)

    done = {key for key in given.keys() - of_export - {*_OF_AT, *_CHOICE} if is_as_before(key)}
    whole, asked_ids = dict(given), None
    if is_as_before(*_OF_AT):
        done |= set(_OF_AT)
        if "at" in earlier and earlier["at"].exists():
            whole = {
                key: earlier[key] for key in (*_OF_AT, "crs", "stand_ins") if key in earlier
            } | given
        if is_as_before("id_map"):
            asked_ids = [name for each in imports for name in each.skipped]
    remaining = {key: value for key, value in given.items() if key not in done}
    if given.keys() & set(_CHOICE):
        if is_as_before(*_CHOICE):
            remaining |= {"variables": _chosen_before(series, imports, given), "quantities": ()}
    elif (
        is_meant and earlier.keys() & set(_CHOICE) and THE_REST not in earlier.get("variables", ())
    ):
        remaining["variables"] = list(series.data_vars)
    is_covered = is_whole and is_as_before(*_PERIOD)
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


def _in_common(each_ones: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    first, *others = each_ones or [{}]
    return {
        key: value
        for key, value in first.items()
        if all(_is_same(value, each.get(key)) for each in others)
    }


def _is_same(one: Any, other: Any) -> bool:
    are_paths = isinstance(one, Path) and isinstance(other, Path)
    return bool(one.resolve() == other.resolve() if are_paths else one == other)


def _require_alike_renaming(
    given: Mapping[str, Any], each_ones: Sequence[Mapping[str, Any]], earlier: Mapping[str, Any]
) -> None:
    for key in given.keys() & set(_RENAMING) - earlier.keys():
        if any(_is_same(given[key], each.get(key)) for each in each_ones):
            raise Refusal(
                "the series",
                f"some of its variables were imported with this {key}, and others without",
                "Give it to every import, or only to the export.",
            )


def _chosen_before(
    series: Series, imports: Sequence[Provenance], given: Mapping[str, Any]
) -> list[str]:
    """The variables that the same choice gave at the import, under the names they got there."""
    rules = given.get("variables", {})
    if THE_REST in rules:
        return []
    names = {target.casefold() for name, rule in rules.items() for target in rule.target or [name]}
    names |= {name for each in given.get("quantities", ()) for name in QUANTITY_VARIABLES[each]}
    delivered = dict.fromkeys(name for each in imports for name in each.variables)
    return [name for name in delivered if name.casefold() in names]
