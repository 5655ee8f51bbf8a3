"""Levels are only spliced if they are measured from the same plane."""

import re
from collections.abc import Sequence
from itertools import combinations

import xarray as xr

from hydrobridge.errors import Refusal, listing
from hydrobridge.notes import Notes
from hydrobridge.series.model import location_ids, quantity_attrs, source_of
from hydrobridge.series.vertical_datums import DATUM, datum_named, split_unit


def on_one_datum(pieces: Sequence[xr.DataArray], notes: Notes) -> Sequence[xr.DataArray]:
    """Gauges that each have a plane of their own stay as they are, but under no common name."""
    if not any(DATUM in piece.attrs for piece in pieces):
        return pieces
    # For each datum, the first piece that has it at each location.
    users: dict[str, dict[str, xr.DataArray]] = {}
    for piece in reversed(pieces):
        own = users.setdefault(piece.attrs.get(DATUM, ""), {})
        own.update(dict.fromkeys(location_ids(piece), piece))
    for datum, other_datum in combinations(sorted(users, reverse=True), 2):
        if shared := users[datum].keys() & users[other_datum].keys():
            _question_splice(users[datum][min(shared)], users[other_datum][min(shared)], notes)
    named = sorted(filter(None, users))
    if len(named) > 1:
        notes.warn(
            f"'{pieces[0].name}' is measured from {listing(named)} at different locations, so "
            "the result names no datum"
        )
        return [without_datum(piece) for piece in pieces]
    return pieces


def _question_splice(named: xr.DataArray, other: xr.DataArray, notes: Notes) -> None:
    datum, name = named.attrs[DATUM], other.attrs["source_name"]
    if DATUM in other.attrs and other.attrs[DATUM].casefold() != datum.casefold():
        raise Refusal(
            source_of(other),
            f"'{name}' is measured from {other.attrs[DATUM]}, and cannot be spliced with the "
            f"levels from {datum} in {source_of(named)}",
            "Convert one of them on its own first, with the difference in metres as "
            "--datum-offset, and give that result instead.",
        )
    if DATUM not in other.attrs:
        notes.assume(
            source_of(other),
            f"'{name}' names no datum, and is spliced as if it were measured from {datum}, like "
            f"that in {source_of(named)}",
            f"If so, give the file the attribute {DATUM}; else move it with a datum offset first.",
        )


def without_datum(level: xr.DataArray) -> xr.DataArray:
    """With nothing left that names the plane which it had."""
    attrs = dict(level.attrs)
    datum = attrs.pop(DATUM, None)
    if "units" in attrs:
        attrs["units"] = split_unit(attrs["units"])[0]
    if datum and datum in datum_named(attrs.get("long_name", "")):
        del attrs["long_name"]
    if re.search(r"_surface_height_above_", attrs.get("standard_name", "")):
        attrs["standard_name"] = quantity_attrs("water_level")["standard_name"]
    return level.drop_attrs(deep=False).assign_attrs(attrs)
