"""The wind towards true north, from the variables in which a grid had stored it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from hydrobridge.arrays import Floats
from hydrobridge.errors import Refusal
from hydrobridge.formats.contract.context import Context
from hydrobridge.keys.variables import VariableKeys, VariableRule
from hydrobridge.series.model import have_same_axes
from hydrobridge.series.pieces import Piece, derived_wind_declaration
from hydrobridge.series.vectors import (
    NORTH_IS_UP,
    WIND_PAIRS,
    derived_wind,
    true_components,
    wind_scale,
)

Pair: TypeAlias = tuple[Piece, Piece]


def wind_pair(pieces: Sequence[Piece]) -> Pair | None:
    for parts in WIND_PAIRS:
        first, second = (
            [each for each in pieces if _component(each) == f"wind {part}"] for part in parts
        )
        if len(first) == len(second) == 1 and have_same_axes(first[0].values, second[0].values):
            return first[0], second[0]
    return None


def towards_true_north(piece: Piece, pair: Pair | None, context: Context[VariableKeys]) -> Piece:
    """The variable as it is, unless it lies along an axis of its grid or mesh."""
    name = {"x": "wind_east", "y": "wind_north"}.get(_component(piece).rpartition(" ")[2])
    if name is None:
        return piece
    if pair is None or piece not in pair:
        raise _unturned(piece)
    return replace(wind_from(pair, name, context), name=piece.name)


def wind_from(pair: Pair, name: str, context: Context[VariableKeys]) -> Piece:
    """One of the `DERIVED_WIND`."""
    first = pair[0]
    parts = next(
        each
        for each in WIND_PAIRS
        if [f"wind {part}" for part in each] == list(map(_component, pair))
    )
    scaled = []
    for part, each in zip(parts, pair, strict=True):
        units = context.keys.variables.get(each.name, VariableRule()).units or each.declared.units
        scaled.append(each.values.data * wind_scale(part, units, each.name, each.declared.source))
    context.notes.info(f"{first.declared.source}: wind from '{first.name}' and '{pair[1].name}'")
    east, north = true_components(parts, scaled[0], scaled[1], lambda: _bearings(first, context))
    values = first.values.copy(data=derived_wind(name, east, north))
    declared = derived_wind_declaration(name, replace(first.declared, attrs={}))
    return Piece(name, values.drop_vars("bearing_of_y", errors="ignore"), declared)


def _component(piece: Piece) -> str:
    return str(piece.declared.attrs.get("component", ""))


def _bearings(piece: Piece, context: Context) -> Floats:
    if "bearing_of_y" not in piece.values.coords:
        raise _unturned(piece)
    bearings = piece.values["bearing_of_y"].values
    if np.isnan(bearings).any():
        context.notes.assume(piece.declared.source, NORTH_IS_UP, "Else import it with --crs.")
    return np.nan_to_num(bearings)


def _unturned(piece: Piece) -> Refusal:
    return Refusal(
        piece.declared.source,
        f"'{piece.name}' lies along an axis of its grid or mesh, and is needed towards true north",
        "Import it as a quantity, as in quantities='wind', which turns it.",
    )
