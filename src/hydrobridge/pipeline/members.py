"""Which pieces are members of an ensemble, and which stand for all members."""

from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
import xarray as xr

from hydrobridge.errors import listing
from hydrobridge.formats.contract.offers import Demand
from hydrobridge.notes import Notes
from hydrobridge.pipeline.settled import Settled
from hydrobridge.series.identity import (
    ENSEMBLE,
    FIRST_NAMED_MEMBER,
    MAIN,
    MEMBER_NAME,
    identity_of,
    name_with_ensemble,
    unused_name,
)
from hydrobridge.series.model import source_of
from hydrobridge.series.timeaxis import times_of


def with_members_of_files(pieces: Sequence[Settled]) -> list[Settled]:
    """Files that each name another member make an ensemble together."""
    members = [each.piece.declared.member for each in pieces]
    # A control run comes beside a file with all the other members.
    has_ensemble = any(each.values.sizes.get("realization", 0) > 1 for each in pieces)
    if len(set(members) - {None}) < 2 and not has_ensemble:
        return list(pieces)
    return [
        each
        if member is None or "realization" in each.values.dims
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
    families: dict[object, list[_Part]] = defaultdict(list)
    parts = [_Part.of(piece) for piece in pieces]
    if len(set().union(*members.values())) > 1:
        for part in parts:
            families[part.family].append(part)
    return [
        _deterministic(piece)
        if len(members[times_of(piece).tobytes()]) == 1
        and not part.is_one_of(families[part.family])
        else piece
        for piece, part in zip(pieces, parts, strict=True)
    ]


def _deterministic(piece: xr.DataArray) -> xr.DataArray:
    if "realization" not in piece.dims:
        return piece
    attrs = {key: value for key, value in piece.attrs.items() if key != ENSEMBLE}
    return piece.isel(realization=0, drop=True).drop_attrs(deep=False).assign_attrs(attrs)


@dataclass(frozen=True)
class _Part:
    """Some members of an ensemble, for some time."""

    # Equal for parts that are known to be of one ensemble.
    family: object
    members: frozenset[int]
    is_named: bool
    first: np.datetime64
    last: np.datetime64

    @classmethod
    def of(cls, piece: xr.DataArray) -> "_Part":
        members, times = frozenset(piece.indexes.get("realization", ())), times_of(piece)
        is_named = MEMBER_NAME in piece.coords and max(members, default=0) >= FIRST_NAMED_MEMBER
        ensemble = piece.attrs.get(ENSEMBLE) or MAIN
        # Anything may be in FEWS's main ensemble, observations too.
        family = ensemble if is_named or ensemble != MAIN else (MAIN, source_of(piece))
        return cls(family, members, is_named, times[0], times[-1])

    def overlaps(self, other: "_Part") -> bool:
        """A forecast may begin at the time at which its history ends."""
        is_same = (self.first, self.last) == (other.first, other.last)
        return is_same or bool(self.first < other.last and other.first < self.last)

    def is_one_of(self, family: Sequence["_Part"]) -> bool:
        """A member that is merely longer than its fellows, or has a name, is no history of them."""
        return any(
            other.members - self.members and (self.is_named or self.overlaps(other))
            for other in family
        )


def by_ensemble(
    pieces: Sequence[xr.DataArray],
    demand: Demand,
    used_names: Container[str],
    notes: Notes,
    *,
    can_be_several: bool,
) -> dict[str, list[xr.DataArray]]:
    """The pieces by the name of their variable: one for each ensemble, where ensembles overlap."""
    name = demand.name
    own: dict[str, list[xr.DataArray]] = defaultdict(list)
    for piece in pieces:
        if ENSEMBLE in piece.attrs:
            own[piece.attrs[ENSEMBLE]].append(piece)
    if len(own) < 2:
        return {name: list(pieces)}
    ensembles = listing(f"'{each}'" for each in own)
    do_overlap = any(
        one.overlaps(other)
        for ones, others in combinations([list(map(_Part.of, each)) for each in own.values()], 2)
        for one, other in product(ones, others)
    )
    if not (do_overlap and can_be_several) or demand.rule.target:
        notes.warn(
            f"{name}: the ensembles {ensembles} become one, each value from the first that has "
            "it; convert them in separate jobs if they are not parts of one forecast"
        )
        return {name: list(pieces)}
    apart: dict[str, list[xr.DataArray]] = {}
    for ensemble, (first, *_) in own.items():
        new_name = name
        if "realization" in first.dims or name in apart:
            new_name = unused_name(name_with_ensemble(name, ensemble), used_names)
            new_name = unused_name(new_name, apart)
        attrs = identity_of(name, first).attrs(new_name)
        apart[new_name] = [
            piece.assign_attrs(attrs)
            for piece in pieces
            if piece.attrs.get(ENSEMBLE, ensemble) == ensemble
        ]
    notes.info(f"{name}: the ensembles {ensembles} are the variables {listing(apart)}")
    return apart
