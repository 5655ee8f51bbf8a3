"""One layer of a vector file: its fields at once, and its shapes in batches if it is large."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from hydrobridge.arrays import Array, Geometries, Indices
from hydrobridge.errors import Refusal, listing, suggestion
from hydrobridge.files.opening import MEBIBYTE
from hydrobridge.netcdf.pinned import PinnedFile
from hydrobridge.system.names import gdal_path

# Of the file. As shapes at work, they take about six times as much.
BATCH_BYTES = 24 * MEBIBYTE
_WITH_QUICK_LOOKUP = (".gpkg", ".shp", ".fgb")


class Layer:
    def __init__(self, path: Path, wanted: str | None) -> None:
        import pyogrio

        self._file, suffix = PinnedFile.of(path), path.suffix.lower()
        self.batch_count = math.ceil(self._file.size / BATCH_BYTES)
        is_held = self.batch_count == 1 or suffix not in _WITH_QUICK_LOOKUP
        with self._reading() as named:
            self._name = _chosen(
                [name for name, kind in pyogrio.list_layers(named) if kind], wanted, path
            )
            meta, self._fids, self._wkb, values = pyogrio.raw.read(
                named, layer=self._name, return_fids=True, read_geometry=is_held
            )
            # A GeoPackage may keep the ids in its primary key, which GDAL does not list as a field.
            key = (
                pyogrio.read_info(named, layer=self._name)["fid_column"]
                if suffix == ".gpkg"
                else ""
            )
        self.crs: str | None = meta["crs"]
        self.fields: dict[str, Array] = {key: self._fids} if key else {}
        self.fields |= zip(meta["fields"], values, strict=True)
        self._whole: Geometries | None = None

    def __len__(self) -> int:
        return len(self._fids)

    def shapes(self, rows: Indices) -> Geometries:
        if self.batch_count > 1:
            return _parsed(self._read(rows) if self._wkb is None else self._wkb[rows])
        if self._whole is None:
            self._whole, self._wkb = _parsed(self._wkb), None
        return self._whole[rows]

    def _read(self, rows: Indices) -> Array:
        import pyogrio

        with self._reading() as named:
            fids = self._fids[rows]
            return np.asarray(pyogrio.raw.read(named, layer=self._name, columns=[], fids=fids)[2])

    @contextmanager
    def _reading(self) -> Iterator[Path]:
        from pyogrio.errors import DataLayerError, DataSourceError

        self._file.unchanged()
        try:
            with warnings.catch_warnings(action="ignore"), gdal_path(self._file.path) as named:
                yield named
        except (DataSourceError, DataLayerError, UnicodeDecodeError) as error:
            raise Refusal(
                self._file.path,
                f"this is not a readable vector file ({str(error).partition(';')[0].rstrip('.')})",
                "Give a GeoPackage, GeoJSON, a shapefile with its .shx and .dbf, or a .csv or "
                ".xlsx.",
            ) from error


def _parsed(wkb: Array) -> Geometries:
    import shapely

    shapes = shapely.from_wkb(wkb, on_invalid="fix")
    has_more = shapely.get_coordinate_dimension(shapes) > 2
    shapes[has_more] = shapely.force_2d(shapes[has_more])
    return np.asarray(shapes)


def _chosen(layers: list[str], wanted: str | None, path: Path) -> str:
    if wanted in layers:
        return str(wanted)
    if wanted:
        raise Refusal(path, f"there is no layer '{wanted}'", suggestion(wanted, layers))
    if len(layers) != 1:
        raise Refusal(
            path,
            f"its layers of shapes are: {listing(layers)}",
            "Choose one with --at-layer.",
        )
    return layers[0]
