"""Water levels, moved from the model's reference plane to the agreed one."""

import re
from collections.abc import Mapping

import numpy as np
import xarray as xr

from hydrobridge.errors import Refusal, listing
from hydrobridge.formats.contract.context import Context
from hydrobridge.locations.model import positions_of
from hydrobridge.pipeline.job import Options
from hydrobridge.series.model import location_ids, source_of
from hydrobridge.series.units import Unit, parse_unit

_LEVEL = re.compile(
    r"water.?level|water_?stand|wasserstand|surface_(height|elevation)"
    r"|(^| )(h|w|wstr|zeta|(mesh2d_)?s1)(obs)?($|[ ._])",
    re.IGNORECASE,
)


def on_agreed_datum(
    variables: Mapping[str, xr.DataArray], context: Context[Options], *, has_own_ids: bool
) -> dict[str, xr.DataArray]:
    """With each point's own offset, or else the job's."""
    common, own = context.keys.datum_offset, _own_offsets(context, has_own_ids=has_own_ids)
    if not (common or any(own.values())):
        return dict(variables)
    levels = {name: variable for name, variable in variables.items() if _is_level(variable)}
    lengths = [name for name, each in variables.items() if _metres_in_unit(each)]
    if lengths and not levels:
        raise Refusal(
            "--datum-offset" if common else context.locations.path,
            f"there is a datum offset, but none of {listing(lengths)} is known to be a water level",
            f"Say so with --var {variables[lengths[0]].attrs['source_name']}=water_level, or leave "
            "the offset out.",
        )
    return {
        name: _shifted(variable, common, own, context) if name in levels else variable
        for name, variable in variables.items()
    }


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


def _is_level(variable: xr.DataArray) -> bool:
    attrs = variable.attrs
    names = (variable.name, attrs["source_name"], attrs.get("standard_name", ""))
    unit = parse_unit(attrs.get("units", ""))
    may_be_length = unit is None or unit.same_kind(Unit(length=1))
    return may_be_length and bool(_LEVEL.search(" ".join(map(str, names))))


def _metres_in_unit(variable: xr.DataArray) -> float | None:
    unit = parse_unit(variable.attrs.get("units", ""))
    return unit.scale if unit and unit.same_kind(Unit(length=1)) else None


def _shifted(
    level: xr.DataArray, common: float, own: Mapping[str, float], context: Context[Options]
) -> xr.DataArray:
    # The oldest maps state no units, and are in metres.
    scale = _metres_in_unit(level) if level.attrs.get("units") else 1.0
    if scale is None:
        raise Refusal(
            source_of(level),
            f"a datum offset in metres cannot be added to '{level.name}', whose unit "
            f"'{level.attrs['units']}' is unknown",
            f"Give its unit with --units {level.attrs['source_name']}=m.",
        )
    offsets = np.array([own.get(name, common) for name in location_ids(level)], dtype=float)
    context.notes.info(
        f"{level.name}: datum offsets of {offsets.min():g} to {offsets.max():g} m added"
    )
    return level.copy(data=level.data + offsets / scale)
