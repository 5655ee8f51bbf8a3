"""The table that says which station belongs to which subbasin."""

from collections.abc import Sequence
from pathlib import Path

from hydrobridge.errors import Refusal
from hydrobridge.files.tables import read_table
from hydrobridge.notes import Notes

_STATION = ("station", "station_id", "stationid", "location", "location_id", "locationid", "id")
_SUBID = ("subid", "sub_id", "subbasin")


def read_id_map(path: Path, notes: Notes) -> list[tuple[str, str]]:
    """Distinct pairs of a station and a subid."""
    table = read_table(path, _is_header, "station and subid")
    stations, subids = (
        table.names_in(table.find(*names) or "", notes) for names in (_STATION, _SUBID)
    )
    return list(dict.fromkeys(zip(stations, subids, strict=True)))


def one_source_each(path: Path, pairs: Sequence[tuple[str, str]]) -> dict[str, str]:
    """For each new id, the old one. An old id may serve several new ones, but not the reverse."""
    old_by_new: dict[str, str] = {}
    for old, new in pairs:
        if old_by_new.setdefault(new, old) != old:
            raise Refusal(
                path,
                f"both '{old_by_new[new]}' and '{old}' would become '{new}'",
                "Keep one of those rows.",
            )
    return old_by_new


def _is_header(names: Sequence[str]) -> bool:
    return not set(_STATION).isdisjoint(names) and not set(_SUBID).isdisjoint(names)
