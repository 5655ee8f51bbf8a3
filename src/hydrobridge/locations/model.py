"""The places at which a job wants values."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from hydrobridge.arrays import Floats, Geometries, Mask
from hydrobridge.spatial.crs import WGS84, transform, wrap

# Optional numeric fields of a location file, each with its other spellings. A shapefile cuts
# names at ten characters.
COLUMNS = {
    "datum_offset": ("datum_offs",),
    "draught": ("draft", "draught_m", "draft_m"),
    "km_start": (),
    "z": ("elev_mean", "elevation"),
}
# Only a job that needs a column of these is refused over it, by this value.
LENIENT_COLUMNS, UNREADABLE = ("draught",), -np.inf
ID_FIELDS = ("subid", "id", "station_id", "location_id", "station", "name")


@dataclass(frozen=True, eq=False)
class Locations:
    """Points and polygons with distinct ids. A polygon's x and y are those of its centroid."""

    path: Path
    ids: list[str]
    x: Floats
    y: Floats
    # None: the coordinates are in the source's system, whatever that is.
    crs: CRS | None
    is_polygon: Mask
    columns: dict[str, Floats] = field(default_factory=dict)
    # In the order of `is_polygon`. Only called if their weights are not cached.
    polygon_batches: Callable[[], Iterable[Geometries]] = tuple
    fingerprint: str = ""

    def polygons(self) -> Geometries:
        return np.concatenate([np.empty(0, dtype=object), *self.polygon_batches()])

    def places(self, source_crs: CRS | None = None) -> dict[str, Any]:
        """The coordinates on `location` of a series at these locations."""
        places: dict[str, Any] = {"location": np.array(self.ids)}
        if crs := self.crs or source_crs:
            lon, places["lat"] = transform(self.x, self.y, crs, WGS84)
            places["lon"] = np.where(np.abs(lon) > 180, wrap(lon), lon)
        else:
            places |= {"x": self.x, "y": self.y}
        return places | {name: self.columns[name] for name in ("z",) if name in self.columns}


def positions_of(wanted: Sequence[str], ids: Sequence[str]) -> list[int | None]:
    """Where each wanted id is among `ids`. Failing the same text, 7 matches 007 and 7.0."""
    # An accent may be stored with its letter or apart from it.
    wanted, ids = ([unicodedata.normalize("NFC", name) for name in each] for each in (wanted, ids))
    exact = {name: at for at, name in reversed(list(enumerate(ids)))}
    by_number = {whole_number(name): at for name, at in exact.items()}
    by_number.pop(None, None)
    return [exact.get(name, by_number.get(whole_number(name))) for name in wanted]


def whole_number(text: str) -> int | None:
    match = re.fullmatch(r"([+-]?\d{1,30})(\.0*)?", text, re.ASCII)
    return int(match[1]) if match else None


def id_text(value: object) -> str:
    if isinstance(value, bytes):
        value = value.decode("utf-8", "replace")
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else np.format_float_positional(value, trim="-")
    return "" if value is None else str(value).replace("\0", " ").strip()
