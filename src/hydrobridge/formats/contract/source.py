"""What a format that is read has to provide."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from hydrobridge.files.opening import InputFile
from hydrobridge.formats.contract.context import Context, Format, K_co
from hydrobridge.formats.contract.description import Description, extent_of
from hydrobridge.formats.contract.footprints import Footprint
from hydrobridge.formats.contract.offers import Demand, Offer
from hydrobridge.keys.variables import VariableRule
from hydrobridge.series.model import Series, location_ids, series_variable
from hydrobridge.series.pieces import Declaration, Piece, pieces_of
from hydrobridge.series.timeaxis import times_of
from hydrobridge.spatial.crs import WGS84


class Source(Format[K_co], ABC):
    """Reads consecutive source files of one format."""

    # Whether the files name their locations. If not, the source extracts at `context.locations`.
    has_ids: bool = False
    dialect: ClassVar[str] = "series"

    def __init__(self, files: Sequence[InputFile], context: Context[K_co]) -> None:
        self.files = files
        self.context = context

    @classmethod
    @abstractmethod
    def recognises(cls, file: InputFile) -> bool:
        """Whether a file is of this format, by its content."""

    @abstractmethod
    def offers(self) -> list[Offer]: ...

    @abstractmethod
    def read(self, wanted: Mapping[str, Demand]) -> Sequence[Series | Piece]:
        """The offered variables that are `wanted`, lazily. Where pieces overlap, the first wins."""

    def footprints(self, wanted: Mapping[str, Demand]) -> list[Footprint]:
        """For a source whose models may share the job's locations with others."""
        return []

    def describe(self) -> Description:
        """What the files hold. By default, what their series show."""
        wanted = {
            offer.name: Demand(offer.name, VariableRule())
            for offer in self.offers()
            if offer.by_default
        }
        pieces = (
            [piece.values for piece in pieces_from(self, wanted)] if self.has_ids and wanted else []
        )
        if not pieces:
            return Description(self.dialect)
        ids = list(dict.fromkeys(name for piece in pieces for name in location_ids(piece)))
        lon, lat = (
            np.concatenate([piece[name].values if name in piece.coords else [] for piece in pieces])
            for name in ("lon", "lat")
        )
        members = max(piece.sizes.get("realization", 0) for piece in pieces)
        times, extent = (
            np.unique(np.concatenate([times_of(piece) for piece in pieces])),
            extent_of(lon, lat),
        )
        facts = {"locations": len(ids), "ids": ids, "members": members or None}
        return Description(self.dialect, times, WGS84 if extent else None, extent, facts)

    def samples(self, offer: Offer) -> list[Piece]:
        """Enough of a variable to settle its meaning, also without the job's locations."""
        if self.has_ids:
            return pieces_from(self, {offer.name: Demand(offer.name, VariableRule())})
        return self.declared_samples(offer)

    def declared_samples(self, offer: Offer) -> list[Piece]:
        if not offer.quantity:
            return []
        # A quantity is declared in full, so its values have no say.
        nothing = series_variable(np.empty((0, 0)), np.empty(0, "datetime64[s]"), {}, {})
        return [Piece(offer.name, nothing, Declaration.of_quantity(offer.name, offer.path))]

    def described_offers(self) -> list[Offer]:
        """The offers, even if the files are too few to be converted."""
        return self.offers()


def pieces_from(source: Source, wanted: Mapping[str, Demand]) -> list[Piece]:
    path = source.files[0].path if source.files else ""
    return [piece for part in source.read(wanted) for piece in pieces_of(part, path)]
