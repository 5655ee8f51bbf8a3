"""Water levels, moved from the model's reference plane to the agreed one."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from hydrobridge.arrays import Floats
from hydrobridge.errors import Refusal, listing
from hydrobridge.formats.contract.context import Context
from hydrobridge.locations.model import positions_of
from hydrobridge.pipeline.job import Options
from hydrobridge.pipeline.one_datum import without_datum
from hydrobridge.series.model import location_ids, source_of
from hydrobridge.series.units import Unit, parse_unit
from hydrobridge.series.vertical_datums import DATUM


class Datum:
    """A job's offsets: each point's own, or else the common one."""

    def __init__(self, context: Context[Options], *, has_own_ids: bool) -> None:
        self._context, self._common = context, context.keys.datum_offset
        self._own = _own_offsets(context, has_own_ids=has_own_ids)
        self._is_given = bool(self._common or any(self._own.values()))

    def on_model_plane(self, piece: xr.DataArray) -> xr.DataArray:
        """A series that had these offsets added at its import must not get them twice."""
        if not (self._is_given and "datum_offset" in piece.attrs.keys() & piece.coords):
            return piece
        added = np.nan_to_num(piece["datum_offset"].values)
        if (other := np.flatnonzero((added != 0) & (added != self._at(piece)))).size:
            at = other[0]
            raise Refusal(
                source_of(piece),
                f"'{piece.name}' at '{location_ids(piece)[at]}' already has a datum offset of "
                f"{added[at]:g} m, and this job gives {self._at(piece)[at]:g} m",
                "Give the offsets to the import or to the export, not to both.",
            )
        return _raised(piece, -added).drop_vars("datum_offset")

    def on_agreed_plane(self, variables: Mapping[str, xr.DataArray]) -> dict[str, xr.DataArray]:
        for name, variable in variables.items():
            if datum := variable.attrs.get(DATUM):
                self._context.notes.info(f"{name}: its source measures from {datum}")
        if not self._is_given:
            return dict(variables)
        if not any(map(_is_level, variables.values())):
            self._account_for_no_level(variables)
        return {
            name: self._shifted(variable) if _is_level(variable) else variable
            for name, variable in variables.items()
        }

    def _at(self, level: xr.DataArray) -> Floats:
        return np.array([self._own.get(name, self._common) for name in location_ids(level)], float)

    def _shifted(self, level: xr.DataArray) -> xr.DataArray:
        offsets = self._at(level)
        self._context.notes.info(
            f"{level.name}: datum offsets of {offsets.min():g} to {offsets.max():g} m added"
        )
        return (
            without_datum(_raised(level, offsets))
            .assign_coords(datum_offset=("location", offsets))
            .assign_attrs(datum_offset="added")
        )

    def _account_for_no_level(self, variables: Mapping[str, xr.DataArray]) -> None:
        context = self._context
        if lengths := [name for name, each in variables.items() if _metres_in_unit(each)]:
            raise Refusal(
                "--datum-offset" if self._common else context.locations.path,
                f"there is a datum offset, but none of {listing(lengths)} is known to be a water "
                "level",
                f"Say so with --var {variables[lengths[0]].attrs['source_name']}=water_level, or "
                "leave the offset out.",
            )
        context.without_effect("datum_offset", because="no water level is converted")


def _own_offsets(context: Context[Options], *, has_own_ids: bool) -> dict[str, float]:
    options = context.keys
    if not (options.at and "datum_offset" in context.locations.columns):
        return {}
    given = zip(context.locations.ids, context.locations.columns["datum_offset"], strict=True)
    offsets = {name: offset for name, offset in given if not np.isnan(offset)}
    if options.id_map is None or has_own_ids:
        return offsets
    pairs = context.id_pairs
    found = positions_of([old for old, _ in pairs], list(offsets))
    values = list(offsets.values())
    return {new: values[at] for (_, new), at in zip(pairs, found, strict=True) if at is not None}


def _metres_in_unit(variable: xr.DataArray) -> float | None:
    unit = parse_unit(variable.attrs.get("units", ""))
    return unit.scale if unit and unit.same_kind(Unit(length=1)) else None


def _is_level(variable: xr.DataArray) -> bool:
    return bool(variable.attrs.get("quantity") == "water_level")


def _raised(level: xr.DataArray, metres: Floats) -> xr.DataArray:
    # The oldest maps state no units, and are in metres.
    scale = _metres_in_unit(level) if level.attrs.get("units") else 1.0
    if scale is None:
        raise Refusal(
            source_of(level),
            f"a datum offset in metres cannot be added to '{level.name}', whose unit "
            f"'{level.attrs['units']}' is unknown",
            f"Give its unit with --units {level.attrs['source_name']}=m.",
        )
    return level.copy(data=level.data + metres / scale)
