"""Point lists, and points spaced along a fairway."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

import numpy as np
from pyproj import CRS

from hydrobridge.arrays import Floats, Indices
from hydrobridge.errors import Refusal
from hydrobridge.files.tables import Table, read_table
from hydrobridge.locations.keys import LocationKeys
from hydrobridge.locations.model import COLUMNS, ID_FIELDS, LENIENT_COLUMNS, UNREADABLE, Locations
from hydrobridge.notes import Notes
from hydrobridge.spatial.crs import WGS84, distance_between, parse_crs, transform

_X, _Y = ("x", "easting"), ("y", "northing")
_LON, _LAT = ("lon", "longitude", "long", "lng"), ("lat", "latitude")
_NOT_METRES = re.compile(r"(?is)^[^(\[]*[(\[].*\b([cdm]m|ft|feet|(centi|deci|milli)\w+)\b")
_MOST_POINTS = 100_000


def read_point_table(path: Path, keys: LocationKeys, notes: Notes) -> Locations:
    """One location for each row, so ids may still repeat."""
    table = read_table(path, _has_coordinates, "id,x,y or id,lon,lat", sheet=keys.at_layer)
    _require_plain_offsets(table)
    id_column = keys.id_field or table.find(*ID_FIELDS)
    if id_column is None:
        raise Refusal(path, "there is no column 'id'", "Name the column of ids with --id-field.")
    crs = parse_crs(keys.at_crs, "--at-crs") if keys.at_crs else None
    x_column, y_column = table.find(*_X), table.find(*_Y)
    if x_column and y_column:
        x, y = map(np.array, table.numbers(x_column, y_column))
    else:
        x, y = _longitudes_and_latitudes(table)
        crs = crs if crs and crs.is_geographic else WGS84
    columns = {
        name: _column(table, name, column)
        for name, spellings in COLUMNS.items()
        if (column := table.find(name, *spellings))
    }
    for name, heading in zip(table.names, table.headings, strict=True):
        if "draught" not in columns and re.search("draught|draft", name):
            notes.warn(f"{path}: the column '{heading.strip()}' is not read; name it draught")
    ids = table.names_in(id_column, notes)
    return Locations(path, ids, x, y, crs, np.zeros(len(x), dtype=bool), columns)


def _column(table: Table, name: str, column: str) -> Floats:
    if name not in LENIENT_COLUMNS:
        return np.array(table.numbers(column, allow_empty=True)[0])
    with suppress(Refusal):
        if not _NOT_METRES.search(table.headings[table.names.index(column)]):
            return np.array(table.numbers(column, allow_empty=True)[0])
    return np.full(len(table.line_numbers), UNREADABLE)


def _require_plain_offsets(table: Table) -> None:
    """An offset that is overlooked, or read in the wrong unit, shifts every level unseen."""
    exact = table.find("datum_offset", *COLUMNS["datum_offset"])
    for name, heading in zip(table.names, table.headings, strict=True):
        is_near_miss = not exact and (
            name.startswith("datum_off") or get_close_matches(name, ["datum_offset"], cutoff=0.85)
        )
        if is_near_miss or (name == exact and _NOT_METRES.search(heading)):
            raise Refusal(
                table.path,
                f"the column '{heading.strip()}' is not read as a datum offset",
                "Name it datum_offset, and give it in metres.",
            )


def _has_coordinates(names: Sequence[str]) -> bool:
    return any(
        not set(first).isdisjoint(names) and not set(second).isdisjoint(names)
        for first, second in ((_X, _Y), (_LON, _LAT))
    )


def _longitudes_and_latitudes(table: Table) -> tuple[Floats, Floats]:
    lon, lat = map(np.array, table.numbers(table.find(*_LON) or "", table.find(*_LAT) or ""))
    if (wrong := np.flatnonzero((np.abs(lon) > 360) | (np.abs(lat) > 90))).size:
        at = wrong[0]
        swapped = abs(lon[at]) <= 90 and abs(lat[at]) <= 360
        raise Refusal(
            table.path,
            f"line {table.line_numbers[at]} has longitude {lon[at]:g} and latitude {lat[at]:g}, "
            f"which {'look swapped' if swapped else 'are not degrees'}",
            "Swap the columns." if swapped else "Name the columns x and y if they are metres.",
        )
    return lon, lat


def merge_repeated(rows: Locations) -> Locations:
    """Rows that share an id are one point, so they must agree."""
    values = np.column_stack([rows.x, rows.y, *rows.columns.values()])
    groups = _rows_by_id(rows)
    for name, group in groups.items():
        if len(group) > 1 and len(np.unique(np.nan_to_num(values[group]), axis=0)) > 1:
            raise Refusal(
                rows.path,
                f"{len(group)} different points share the id '{name}'",
                "Give each point an id of its own. If they draw a fairway, give --spacing.",
            )
    first = np.array([group[0] for group in groups.values()])
    return _taken(rows, first, list(groups), rows.x[first], rows.y[first])


def space_along(vertices: Locations, spacing: float) -> Locations:
    """A point at each multiple of `spacing` kilometres, on lines whose vertices share an id."""
    ids: list[str] = []
    origins, xs, ys = [], [], []
    for name, group in _rows_by_id(vertices).items():
        x, y = vertices.x[group], vertices.y[group]
        start = np.nan_to_num(vertices.columns.get("km_start", np.zeros(len(vertices.x)))[group[0]])
        along = start + np.append(0, np.cumsum(_lengths(x, y, vertices.crs))) / 1000
        # A millimetre of slack keeps the point at the very end of a line of whole kilometres.
        first, last = np.ceil((along[0] - 1e-6) / spacing), np.floor((along[-1] + 1e-6) / spacing)
        if along[-1] == along[0] or not 0 <= last - first < _MOST_POINTS:
            raise Refusal(
                vertices.path,
                f"line '{name}' is {along[-1] - along[0]:.6g} km long, which gives no points or "
                f"over {_MOST_POINTS} at a spacing of {spacing:g} km",
                "Check the line, its CRS and --spacing.",
            )
        kilometres = np.arange(first, last + 1) * spacing + 0.0
        ids += [f"{name}_km{np.format_float_positional(km, 6, trim='-')}" for km in kilometres]
        origins.append(np.full(len(kilometres), group[0]))
        xs.append(np.interp(kilometres, along, x))
        ys.append(np.interp(kilometres, along, y))
    return _taken(vertices, np.concatenate(origins), ids, np.concatenate(xs), np.concatenate(ys))


def _lengths(x: Floats, y: Floats, crs: CRS | None) -> Floats:
    if crs is None:
        return np.hypot(np.diff(x), np.diff(y))
    lon, lat = transform(x, y, crs, WGS84)
    return distance_between(lon[:-1], lat[:-1], lon[1:], lat[1:])


def _rows_by_id(rows: Locations) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {}
    for at, name in enumerate(rows.ids):
        groups.setdefault(name, []).append(at)
    return groups


def _taken(rows: Locations, chosen: Indices, ids: list[str], x: Floats, y: Floats) -> Locations:
    columns = {name: column[chosen] for name, column in rows.columns.items()}
    return replace(rows, ids=ids, x=x, y=y, is_polygon=rows.is_polygon[chosen], columns=columns)
