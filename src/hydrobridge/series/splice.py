"""One variable from several pieces, in order of priority."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import pairwise

import numpy as np
import xarray as xr

from hydrobridge.arrays import Times
from hydrobridge.errors import Refusal, listing
from hydrobridge.series.identity import MEMBER_NAME, member_names, with_member_names
from hydrobridge.series.model import (
    DIMS,
    LONGEST_OWN_STEP,
    is_interval,
    location_ids,
    on_all_locations,
    source_of,
)
from hydrobridge.series.resample import on_times
from hydrobridge.series.timeaxis import SECOND, steps_of, times_of, with_steps


def splice(pieces: Sequence[xr.DataArray]) -> xr.DataArray:
    """At each time and location, the value of the first piece that has one."""
    if len(pieces) == 1:
        return pieces[0]
    _require_alike(pieces)
    given = pieces
    pieces, times, own_times = _without_interleaving(pieces)
    pieces = on_all_locations(_on_all_members(pieces))
    spans = np.array(
        [
            (np.searchsorted(times, own[0]), np.searchsorted(times, own[-1], side="right"))
            for own in map(times_of, pieces)
        ]
    )
    # Between two cuts the same pieces take part, which keeps thousands of files cheap.
    parts = []
    for first, stop in pairwise(np.unique(spans)):
        present = np.flatnonzero((spans[:, 0] <= first) & (stop <= spans[:, 1]))
        parts.append(reduce(_fill, [on_times(pieces[at], times[first:stop]) for at in present]))
    spliced = xr.concat(parts, "time", coords="minimal", compat="override", join="exact")
    if not all(_same_bearings(piece, given[0]) for piece in given[1:]):
        spliced = spliced.drop_vars("bearing_of_y", errors="ignore")
    attrs = {name: value for piece in reversed(pieces) for name, value in piece.attrs.items()}
    sources = dict.fromkeys(map(source_of, pieces))
    return spliced.assign_attrs(attrs | own_times, source=listing(sources, most=3))


def _same_bearings(one: xr.DataArray, other: xr.DataArray) -> bool:
    """Components along the axes of two grids cannot be turned by the bearings of one."""
    first, second = (each.coords.variables.get("bearing_of_y") for each in (one, other))
    return first is second or (first is not None and first.equals(second))


def _fill(preferred: xr.DataArray, fallback: xr.DataArray) -> xr.DataArray:
    filled = preferred.copy(data=np.where(np.isnan(preferred.data), fallback.data, preferred.data))
    own_steps = steps_of(preferred)
    return with_steps(filled, np.where(np.isnat(own_steps), steps_of(fallback), own_steps))


def _without_interleaving(
    pieces: Sequence[xr.DataArray],
) -> tuple[Sequence[xr.DataArray], Times, dict[str, int]]:
    """The pieces and their times; and the attribute for locations that keep times of their own."""
    places = pieces[0].indexes["location"]
    if is_interval(pieces[0]) or all(each.indexes["location"].equals(places) for each in pieces):
        return pieces, _spliced_times(pieces), {}
    givers: dict[str, tuple[int, ...]] = defaultdict(tuple)
    for at, piece in enumerate(pieces):
        for name in location_ids(piece):
            givers[name] += (at,)
    clocks = {
        group: _spliced_times([pieces[at] for at in group], at_one_place=True)
        for group in set(givers.values())
    }
    times = np.unique(np.concatenate(list(clocks.values())))
    kept = [
        _on_clocks(each, [givers[name] for name in location_ids(each)], clocks) for each in pieces
    ]
    is_interleaved = any(
        np.count_nonzero((own[0] <= times) & (times <= own[-1])) > len(own)
        for own in clocks.values()
    )
    steps = np.concatenate([steps_of(piece) for piece in pieces])
    steps = steps[~np.isnat(steps)]
    said = {LONGEST_OWN_STEP: int(steps.max() / SECOND)} if is_interleaved and steps.size else {}
    return kept, times, said


def _on_clocks(
    piece: xr.DataArray, groups: list[tuple[int, ...]], clocks: Mapping[tuple[int, ...], Times]
) -> xr.DataArray:
    """Missing where a record's time is not one of its location's."""
    counts = {group: np.isin(times_of(piece), clocks[group]) for group in set(groups)}
    if all(each.all() for each in counts.values()):
        return piece
    table = np.column_stack([counts[group] for group in groups])
    return piece.where(xr.DataArray(table, dims=("time", "location")))


def _spliced_times(pieces: Sequence[xr.DataArray], *, at_one_place: bool = False) -> Times:
    """All times, except those that fall between two consecutive records of a preferred piece.

    Interleaving two model runs would give a series that jumps between them.
    """
    times = times_of(pieces[0])
    reach = times + steps_of(pieces[0])
    places = set(pieces[0].indexes["location"])
    for piece in pieces[1:]:
        own = times_of(piece)
        after = np.searchsorted(times, own).clip(max=len(times) - 1)
        between = (after > 0) & (own < times[after]) & (times[after] <= reach[after - 1])
        if not (at_one_place or places.issuperset(piece.indexes["location"])):
            places.update(piece.indexes["location"])
            between[:] = False
        times, kept = np.unique(np.concatenate([times, own[~between]]), return_index=True)
        reach = np.concatenate([reach, (own + steps_of(piece))[~between]])[kept]
    return times


def _on_all_members(pieces: Sequence[xr.DataArray]) -> list[xr.DataArray]:
    """Repeat deterministic pieces for every member. Pieces may also hold different members."""
    ensembles = [piece["realization"].values for piece in pieces if "realization" in piece.dims]
    if not ensembles:
        return list(pieces)
    members = list(dict.fromkeys(np.concatenate(ensembles).tolist()))
    names = member_names(*pieces)
    widened = [
        piece.drop_vars(MEMBER_NAME, errors="ignore").reindex(realization=members)
        if "realization" in piece.dims
        else piece.expand_dims(realization=members).transpose(*DIMS, missing_dims="ignore")
        for piece in pieces
    ]
    return [with_member_names(piece, names) for piece in widened]


def _require_alike(pieces: Sequence[xr.DataArray]) -> None:
    first = pieces[0]
    for piece in pieces[1:]:
        if is_interval(piece) != is_interval(first):
            raise Refusal(
                source_of(piece),
                f"'{piece.name}' holds {piece.attrs['timing']}s here, but "
                f"{first.attrs['timing']}s in {source_of(first)}",
                "Give a --step to bring both to intervals, or correct one with --timing.",
            )
        for axis in ("frequency", "direction"):
            if axis in piece.dims and not piece.indexes[axis].equals(first.indexes[axis]):
                raise Refusal(
                    source_of(piece),
                    f"its {axis} bands differ from those of {source_of(first)}",
                    "Convert the files in separate jobs.",
                )
