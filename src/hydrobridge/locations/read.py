"""Reading `at`, whichever kind of file it is."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from hydrobridge.errors import Refusal
from hydrobridge.files.opening import InputFile, require_file
from hydrobridge.files.tables import TABLE_SUFFIXES, is_table
from hydrobridge.locations.keys import LocationKeys, Position
from hydrobridge.locations.model import Locations
from hydrobridge.locations.points import merge_repeated, read_point_table, space_along
from hydrobridge.locations.vector import field_names, read_vector_file
from hydrobridge.notes import Notes
from hydrobridge.spatial.crs import WGS84, transform

_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".fgb", ".kml", ".gml", ".zip", *TABLE_SUFFIXES)


def is_location_file(file: InputFile) -> bool:
    """By its name, and for what could also be a series by its header."""
    suffix = file.path.suffix.lower()
    telling = {
        ".txt": r"(?im)^.*\b(x|lon|longitude)\b.*\b(y|lat|latitude)\b",
        ".json": "FeatureCollection",
    }
    return suffix in _SUFFIXES and bool(
        re.search(telling.get(suffix, ""), file.opening_text[:2000])
    )


def locations_to_show(path: Path, keys: LocationKeys, notes: Notes) -> Locations:
    """For a look at a file, which should not wait for an id field or a spacing to be chosen."""
    keys = keys.model_copy(update={"at": path})
    first_field = (
        {} if is_table(path) else {"id_field": keys.id_field or next(iter(field_names(path)), None)}
    )
    refusals = []
    for guess in ({}, {"spacing": 1.0}, first_field, first_field | {"spacing": 1.0}):
        try:
            return read_locations(keys.model_copy(update=guess), notes)
        except Refusal as refusal:
            refusals.append(refusal)
    raise refusals[0]


def read_locations(keys: LocationKeys, notes: Notes) -> Locations:
    if keys.at is None:
        raise Refusal(
            "--at",
            "this conversion needs locations, and none are given",
            "Give polygons or points: a vector file, or a table with id,x,y or id,lon,lat.",
        )
    require_file(keys.at)
    if is_table(keys.at):
        rows = read_point_table(keys.at, keys)
    else:
        rows = read_vector_file(keys.at, keys, notes)
    if rows.is_polygon.any():
        locations = rows
    else:
        locations = space_along(rows, keys.spacing) if keys.spacing else merge_repeated(rows)
    positions = {name: at for name, at in keys.stand_ins.items() if isinstance(at, Position)}
    return _with_positions(locations, positions, notes) if positions else locations


def _with_positions(
    locations: Locations, positions: dict[str, Position], notes: Notes
) -> Locations:
    """Add points for the ids that have no shape."""
    if taken := [name for name in positions if name in locations.ids]:
        raise Refusal(
            locations.path,
            f"'{taken[0]}' has a shape here, and also a position as its stand-in",
            "Remove one of them, or use --outside nearest.",
        )
    if locations.crs is None:
        raise Refusal(
            locations.path,
            "it has no CRS, so stand-ins by longitude and latitude cannot be added",
            "Give its CRS with --at-crs.",
        )
    for name, position in positions.items():
        notes.info(f"'{name}' takes the cell at longitude {position.lon}, latitude {position.lat}")
    lon, lat = np.array([(position.lon, position.lat) for position in positions.values()]).T
    x, y = transform(lon, lat, WGS84, locations.crs)
    unknown = np.full(len(x), np.nan)
    return replace(
        locations,
        ids=[*locations.ids, *positions],
        x=np.append(locations.x, x),
        y=np.append(locations.y, y),
        is_polygon=np.append(locations.is_polygon, np.zeros(len(x), dtype=bool)),
        columns={name: np.append(column, unknown) for name, column in locations.columns.items()},
    )
