"""A piece whose meaning is known."""

from dataclasses import dataclass, replace

import xarray as xr

from hydrobridge.series.meaning import Meaning
from hydrobridge.series.pieces import Piece


@dataclass(frozen=True, eq=False)
class Settled:
    piece: Piece
    meaning: Meaning
    # Its place among the pieces of its source. Where they overlap, the lowest wins.
    priority: int
    # The piece's values as far as they have come, which say their meaning in their attributes.
    values: xr.DataArray
    is_stamped_at_end: bool

    @classmethod
    def of(cls, piece: Piece, meaning: Meaning, priority: int) -> "Settled":
        values = piece.values.copy(deep=False).rename(piece.name)
        values.attrs = {"source_name": piece.name} | piece.declared.described() | meaning.attrs()
        return cls(piece, meaning, priority, values, piece.declared.is_restamped)

    def with_values(self, values: xr.DataArray) -> "Settled":
        return replace(self, values=values)

    def at_locations(self) -> "Settled":
        return self.with_values(self.piece.gather(self.values)) if self.piece.gather else self
