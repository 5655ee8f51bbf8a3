"""Reading `at`, whichever kind of file it is."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from hydrobridge.arrays import Array, Geometries
from hydrobridge.errors import Refusal
from hydrobridge.files.archives import holds_data
from hydrobridge.files.cache import fingerprint
from hydrobridge.files.opening import InputFile, require_file
from hydrobridge.files.tables import TABLE_SUFFIXES, is_table
from hydrobridge.locations.keys import LocationKeys, Position
from hydrobridge.locations.model import Locations, positions_of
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
    if suffix == ".zip":
        return not holds_data(file)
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
        rows = read_point_table(keys.at, keys, notes)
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
    """An id that has a shape gives it up for its point. The others are added."""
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
    ids, own = list(locations.ids), positions_of(list(positions), locations.ids)
    added = [name for name, at in zip(positions, own, strict=True) if at is None]
    ids += added
    rows = [ids.index(name) if at is None else at for name, at in zip(positions, own, strict=True)]

    def extended(values: Array, unknown: object) -> Array:
        return np.append(values, np.full(len(added), unknown))

    all_x, all_y = extended(locations.x, np.nan), extended(locations.y, np.nan)
    is_polygon = extended(locations.is_polygon, False)
    all_x[rows], all_y[rows], is_polygon[rows] = x, y, False
    stays = is_polygon[: len(locations.ids)][locations.is_polygon]

    def staying() -> Iterator[Geometries]:
        first = 0
        for batch in locations.polygon_batches():
            if (own := batch[stays[first : first + len(batch)]]).size:
                yield own
            first += len(batch)

    return replace(
        locations,
        ids=ids,
        x=all_x,
        y=all_y,
        is_polygon=is_polygon,
        columns={name: extended(column, np.nan) for name, column in locations.columns.items()},
        polygon_batches=staying,
        fingerprint=locations.fingerprint
        if stays.all()
        else fingerprint(locations.fingerprint, stays),
    )
