"""A series' locations, chosen, renamed and added to as the job says."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from hydrobridge.errors import Refusal, listing
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.offers import Demand
from hydrobridge.locations.id_map import one_source_each
from hydrobridge.locations.model import positions_of
from hydrobridge.pipeline.job import Options
from hydrobridge.series.model import location_ids, place_coords, source_of


def relocate(
    variable: xr.DataArray, demand: Demand, context: Context[Options], *, has_own_ids: bool
) -> xr.DataArray:
    options = context.keys
    # An observation holds only where it was made.
    stand_ins = {} if demand.gaps_allowed else options.stand_ins
    if has_own_ids and options.at:
        variable = _at_locations(variable, context)
    if neighbours := {name: other for name, other in stand_ins.items() if isinstance(other, str)}:
        variable = _with_stand_ins(variable, neighbours, context)
    return variable


def renamed(
    pieces: Sequence[tuple[xr.DataArray, bool]], context: Context[Options]
) -> list[xr.DataArray]:
    """The pieces of a variable, each with whether the job's table of ids applies to it."""
    path, stations = context.keys.id_map, [piece for piece, applies in pieces if applies]
    if path is None or not stations:
        return [piece for piece, _ in pieces]
    old_by_new, result = _old_ids(path, stations, context), []
    for piece, applies in pieces:
        own = {new: old for new, old in old_by_new.items() if old in piece.indexes["location"]}
        if not applies:
            result.append(piece)
        elif own:
            result.append(piece.sel(location=list(own.values())).assign_coords(location=list(own)))
    return result


def _old_ids(
    path: Path, stations: Sequence[xr.DataArray], context: Context[Options]
) -> dict[str, str]:
    variable = stations[0]
    ids = list(dict.fromkeys(name for piece in stations for name in location_ids(piece)))
    pairs = context.id_pairs
    found = positions_of([old for old, _ in pairs], ids)
    if absent := [old for (old, _), at in zip(pairs, found, strict=True) if at is None]:
        if len(absent) == len(pairs):
            raise Refusal(
                path,
                f"none of its stations is in {source_of(variable)}, which has {listing(ids)}",
                "Use those ids.",
            )
        context.notes.warn(
            f"{path}: '{variable.name}' has no station {listing(dict.fromkeys(absent))}"
        )
    old_by_new = one_source_each(
        path, [(ids[at], new) for (_, new), at in zip(pairs, found, strict=True) if at is not None]
    )
    if unlisted := sorted(set(ids) - set(old_by_new.values())):
        context.notes.info(f"{path} does not list {listing(unlisted)}, which are left out")
    return old_by_new


def _with_stand_ins(
    variable: xr.DataArray, neighbours: dict[str, str], context: Context[Options]
) -> xr.DataArray:
    ids = location_ids(variable)
    columns = dict(zip(ids, range(len(ids)), strict=True))
    own_positions = positions_of(list(neighbours), ids)
    for (name, other), own, at in zip(
        neighbours.items(), own_positions, positions_of(list(neighbours.values()), ids), strict=True
    ):
        if at is None or other in neighbours:
            raise Refusal(
                "--stand-in",
                f"'{other}' cannot stand in for '{name}', as it has no values of its own",
                f"Choose from: {listing(ids)}.",
            )
        columns[name if own is None else ids[own]] = at
        context.notes.info(f"'{name}' takes the values of '{other}'")
    return variable.isel(location=list(columns.values())).assign_coords(location=list(columns))


def _at_locations(variable: xr.DataArray, context: Context[Options]) -> xr.DataArray:
    """In the order of the locations, missing where the source lacks one."""
    locations, ids, source = context.locations, location_ids(variable), source_of(variable)
    found = positions_of(locations.ids, ids)
    present = np.array([at is not None for at in found])
    if not present.any():
        raise Refusal(
            locations.path,
            f"none of its ids ({listing(locations.ids, most=3)}) is in {source} "
            f"({listing(ids, most=3)})",
            "Choose the field that holds those ids with --id-field.",
        )
    if absent := [
        name for name in np.array(locations.ids)[~present] if name not in context.keys.stand_ins
    ]:
        context.notes.warn(f"{source} has no values for {listing(absent)} of {locations.path}")
    if unplaced := [ids[at] for at in sorted(set(range(len(ids))) - set(found))]:
        context.notes.warn(
            f"{locations.path} lacks {len(unplaced)} of the ids in {source}: {listing(unplaced)}"
        )
    places = locations.places(context.crs)
    placed = variable.isel(location=[at or 0 for at in found]).drop_vars(
        ["lon", "lat", "x", "y"], errors="ignore"
    )
    placed = placed.assign_coords(place_coords(places))
    if context.keys.outside == "skip" or present.all():
        return placed if present.all() else placed.isel(location=present)
    own = [name for name in placed["location"].coords if name not in places]
    return placed.drop_vars(own).where(xr.DataArray(present, dims="location"))
