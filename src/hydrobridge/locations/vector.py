"""Shapefiles, GeoPackages, GeoJSON and whatever else GDAL reads.

What a job needs to know of the features is cached, so that with cached weights neither the file
nor the libraries that read it are opened.
"""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from pyproj import CRS

from hydrobridge.arrays import Array, Floats, Geometries, Indices
from hydrobridge.errors import Refusal, counted, listing, suggestion
from hydrobridge.files.cache import cached, fingerprint
from hydrobridge.locations.keys import LocationKeys
from hydrobridge.locations.layer import Layer
from hydrobridge.locations.model import (
    COLUMNS,
    ID_FIELDS,
    LENIENT_COLUMNS,
    UNREADABLE,
    Locations,
    id_text,
)
from hydrobridge.locations.shapefile_ids import decoded_ids
from hydrobridge.notes import Notes
from hydrobridge.spatial.crs import is_plausible, parse_crs, try_crs
from hydrobridge.system.names import gdal_path

_SHAPEFILE_PARTS = (".dbf", ".prj", ".shx", ".cpg")
# Formats whose bytes we can hash in full; others may refer to files that we do not know of.
_CACHEABLE = (".shp", ".gpkg", ".geojson", ".json", ".fgb", ".zip")


def read_vector_file(path: Path, keys: LocationKeys, notes: Notes) -> Locations:
    """One location for each id of a polygon, and one for each point or vertex of a line."""
    file = _VectorFile(path, keys)
    settings = (keys.id_field, keys.at_layer, keys.at_crs, str(bool(keys.spacing)))
    if path.suffix.lower() in _CACHEABLE:
        key = fingerprint(path, *companions(path), *settings)
        summary = cached(key, file.summary)
        # Older entries lack the columns that were not read then.
        if "columns" not in summary and _has_column(path, keys, "draught"):
            summary = cached(fingerprint(key, *COLUMNS), file.summary)
    else:
        summary = file.summary()
        shapes = [shape.wkb_hex for shape in file.shapes()]
        key = fingerprint(np.array(shapes), *summary.values())
    for remark in summary["remarks"]:
        # As the cache holds it, an assumption is a remark that names its remedy.
        assumption, _, remedy = str(remark).partition("; else ")
        if remedy:
            notes.assume(path, assumption, f"Else {remedy}.")
        else:
            notes.warn(f"{path}: {remark}")
    return Locations(
        path,
        decoded_ids(path, summary["ids"].tolist(), notes),
        summary["x"],
        summary["y"],
        try_crs(str(summary["crs"])),
        summary["is_polygon"],
        {name: summary[name] for name in COLUMNS if name in summary},
        file.polygon_batches,
        key,
    )


def _has_column(path: Path, keys: LocationKeys, name: str) -> bool:
    fields = {each.casefold() for each in field_names(path, keys.at_layer)}
    return not fields.isdisjoint((name, *COLUMNS[name]))


def field_names(path: Path, layer: str | None = None) -> list[str]:
    import pyogrio

    # If this fails, reading the file says why.
    with suppress(RuntimeError), warnings.catch_warnings(action="ignore"), gdal_path(path) as named:
        return list(pyogrio.read_info(named, layer=layer)["fields"])
    return []


def companions(path: Path) -> list[Path]:
    suffixes = [*_SHAPEFILE_PARTS, *map(str.upper, _SHAPEFILE_PARTS), f"{path.suffix}-wal"]
    return [part for suffix in suffixes if (part := path.with_suffix(suffix)).is_file()]


@dataclass(frozen=True)
class _Features:
    ids: list[str]
    # For each: its row in the layer, and its area.
    rows: Indices
    areas: Floats
    dimensions: set[int]
    crs: CRS | None
    columns: dict[str, Array]


class _VectorFile:
    def __init__(self, path: Path, keys: LocationKeys) -> None:
        self._path = path
        self._keys = keys
        self._remarks: list[str] = []
        self._polygons: list[Geometries] | None = None
        self._is_valid = False

    def summary(self) -> dict[str, Array]:
        import shapely

        features = self.features
        dimension = self._dimension()
        if dimension == 2:
            rows = np.unique(self._owners, return_index=True)[1]
            xy = np.concatenate(
                [shapely.get_coordinates(shapely.centroid(each)) for each in self.polygon_batches()]
            )
        else:
            shapes = self._single_lines() if dimension == 1 else self.shapes()
            xy, rows = shapely.get_coordinates(shapes, return_index=True)
        return {
            "ids": np.array(features.ids)[rows],
            "x": xy[:, 0].copy(),
            "y": xy[:, 1].copy(),
            "crs": np.array(features.crs.to_wkt() if features.crs else ""),
            "is_polygon": np.full(len(rows), dimension == 2),
            "remarks": np.array(self._remarks, dtype=str),
            "columns": np.array(list(COLUMNS)),
        } | {
            name: self._column(values, dimension)[rows] for name, values in features.columns.items()
        }

    def shapes(self) -> Geometries:
        return self._layer.shapes(self.features.rows)

    def polygon_batches(self) -> Iterator[Geometries]:
        """One for each id. Those of a large file are never all in memory."""
        if self._layer.batch_count > 1:
            return self._tidied()
        self._polygons = self._polygons or list(self._tidied())
        return iter(self._polygons)

    def _tidied(self) -> Iterator[Geometries]:
        import shapely

        from hydrobridge.spatial.polygons import tidy

        features, owners = self.features, self._owners
        names = np.array(list(dict.fromkeys(features.ids)))
        mended: list[str] = []
        for batch in _split(len(names), self._layer.batch_count):
            own = (batch[0] <= owners) & (owners <= batch[-1])
            shapes = self._layer.shapes(features.rows[own])
            polygons, invalid = tidy(shapes, owners[own] - batch[0], features.crs, self._is_valid)
            mended += names[batch[invalid]].tolist()
            if (flat := batch[~(shapely.area(polygons) > 0)]).size:
                cause = f"polygon {listing(names[flat])} has no area"
                raise Refusal(self._path, cause, "Redraw or delete it.")
            yield polygons
        self._is_valid = not mended
        if mended:
            self._remarks.append(f"mended the invalid rings of {listing(mended)}")

    @cached_property
    def _layer(self) -> Layer:
        return Layer(self._path, self._keys.at_layer)

    @cached_property
    def features(self) -> _Features:
        import shapely

        layer, fields = self._layer, self._layer.fields
        ids = [id_text(value) for value in fields[self._id_field(list(fields))]]
        drawn, areas = np.zeros(len(layer), bool), np.zeros(len(layer))
        dimensions, bounds = np.zeros(len(layer), int), np.zeros((len(layer), 4))
        for rows in _split(len(layer), layer.batch_count):
            shapes = layer.shapes(rows)
            drawn[rows] = ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
            areas[rows], bounds[rows] = shapely.area(shapes), shapely.bounds(shapes)
            dimensions[rows] = shapely.get_dimensions(shapes)
        if not drawn.any():
            raise Refusal(self._path, "it holds no shapes", "Give a file with polygons or points.")
        if "" in ids:
            raise Refusal(
                self._path,
                f"{counted(ids.count(''), 'feature')} without an id, first number "
                f"{ids.index('') + 1}",
                "Fill in the ids, delete those features, or choose another --id-field.",
            )
        if not drawn.all():
            self._remarks.append(
                f"left out features with no shape: {listing(np.array(ids)[~drawn])}"
            )
        by_folded = {name.casefold(): values for name, values in fields.items()}
        columns = {
            name: self._numbers(name, by_folded[spelling][drawn])
            for name, spellings in COLUMNS.items()
            for spelling in reversed((name, *spellings))
            if spelling in by_folded
        }
        whole = np.append(np.fmin.reduce(bounds[:, :2]), np.fmax.reduce(bounds[:, 2:]))
        return _Features(
            np.array(ids)[drawn].tolist(),
            np.flatnonzero(drawn),
            areas[drawn],
            set(dimensions[drawn].tolist()),
            self._crs(layer.crs, whole),
            columns,
        )

    @cached_property
    def _owners(self) -> Indices:
        numbers: dict[str, int] = {}
        return np.array([numbers.setdefault(name, len(numbers)) for name in self.features.ids])

    def _id_field(self, fields: list[str]) -> str:
        wanted = self._keys.id_field
        by_folded = {name.casefold(): name for name in fields} | {name: name for name in fields}
        if wanted:
            if found := by_folded.get(wanted) or by_folded.get(wanted.casefold()):
                return found
            raise Refusal(self._path, f"there is no field '{wanted}'", suggestion(wanted, fields))
        own = [name for name in fields if name != "fid"]
        candidates = [by_folded[name] for name in ID_FIELDS if name in by_folded]
        if not candidates and len(own) != 1:
            raise Refusal(
                self._path,
                f"it is unclear which field holds the ids: {listing(fields, most=40)}",
                "Name it with --id-field.",
            )
        return (candidates or own)[0]

    def _crs(self, declared: str | None, bounds: Array) -> CRS | None:
        if self._keys.at_crs:
            return parse_crs(self._keys.at_crs, "--at-crs")
        crs = try_crs(declared) if declared else None
        if crs is None or crs.name.startswith("Undefined"):
            self._remarks.append(
                "it has no CRS, so it is taken to have the source's; else give --at-crs"
            )
            return None
        if not is_plausible(crs, bounds[::2], bounds[1::2]):
            self._remarks.append(
                f"its coordinates cannot be in {crs.name}, so it is taken to have the source's "
                "CRS; else give --at-crs"
            )
            return None
        return crs

    def _dimension(self) -> int:
        found = self.features.dimensions
        if found not in ([{1}] if self._keys.spacing else [{0}, {2}]):
            kinds = " and ".join(("points", "lines", "polygons")[each] for each in sorted(found))
            raise Refusal(
                self._path,
                f"it holds {kinds}",
                "Give only polygons, only points, or only lines together with --spacing.",
            )
        return min(found)

    def _single_lines(self) -> Geometries:
        import shapely

        features, shapes = self.features, self.shapes()
        lines = np.full(len(features.ids), None, dtype=object)
        for owner, first in enumerate(np.unique(self._owners, return_index=True)[1]):
            parts = shapely.get_parts(shapes[self._owners == owner])
            lines[first] = shapely.line_merge(shapely.multilinestrings(parts), directed=True)
            if lines[first].geom_type != "LineString":
                raise Refusal(
                    self._path,
                    f"the parts of line '{features.ids[first]}' do not join end to start",
                    "Redraw it as one line, in the direction of rising kilometres.",
                )
        return lines

    def _column(self, values: Array, dimension: int) -> Array:
        """For polygons in several parts, the mean by area."""
        if dimension != 2:
            return values
        areas = self.features.areas + np.finfo(float).tiny
        means = np.bincount(self._owners, values * areas) / np.bincount(self._owners, areas)
        return np.asarray(means[self._owners])

    def _numbers(self, name: str, values: Array) -> Array:
        try:
            return np.array([np.nan if value in (None, "") else float(value) for value in values])
        except (TypeError, ValueError) as error:
            if name in LENIENT_COLUMNS:
                return np.full(len(values), UNREADABLE)
            raise Refusal(
                self._path, f"field '{name}' must hold numbers ({error})", "Correct or rename it."
            ) from error


def _split(count: int, parts: int) -> list[Indices]:
    return [each for each in np.array_split(np.arange(count), parts) if each.size]
