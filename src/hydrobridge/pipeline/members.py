"""Which pieces are members of an ensemble, and which stand for all members."""

from collections import defaultdict
from collections.abc import Sequence

import xarray as xr

from hydrobridge.pipeline.settled import Settled
from hydrobridge.series.timeaxis import times_of


def with_members_of_files(pieces: Sequence[Settled]) -> list[Settled]:
    """Files that each name another member make an ensemble together."""
    members = [each.piece.declared.member for each in pieces]
    if len(set(members) - {None}) < 2:
        return list(pieces)
    return [
        each
        if member is None
        else each.with_values(each.values.expand_dims(realization=[member], axis=1))
        for each, member in zip(pieces, members, strict=True)
    ]


def without_lone_members(pieces: Sequence[xr.DataArray], *, always: bool) -> list[xr.DataArray]:
    """FEWS gives observations one realization, which beside an ensemble stands for all.

    Without an ensemble it keeps its number, unless the target has no place for that.
    """
    members: dict[bytes, set[int]] = defaultdict(set)
    for piece in pieces:
        members[times_of(piece).tobytes()].update(piece.indexes.get("realization", ()))
    if not always and max(map(len, members.values())) < 2:
        return list(pieces)
    return [
        piece.isel(realization=0, drop=True, missing_dims="ignore")
        if len(members[times_of(piece).tobytes()]) == 1
        else piece
        for piece in pieces
    ]
