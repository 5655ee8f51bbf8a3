"""FEWS grid exports, and other CF grids, as series at polygons or points."""

from collections.abc import Mapping, Sequence

from hydrobridge.conventions.coordinates import find_coordinates
from hydrobridge.errors import Refusal
from hydrobridge.files.opening import InputFile
from hydrobridge.formats.cf.grid_file import GridFile, PlacedGrid
from hydrobridge.formats.cf.keys import GridKeys
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.description import Description
from hydrobridge.formats.contract.offers import Demand, Offer
from hydrobridge.formats.contract.source import Source
from hydrobridge.series.pieces import Piece


class GridSource(Source[GridKeys]):
    """Files are in order of priority."""

    def __init__(self, files: Sequence[InputFile], context: Context[GridKeys]) -> None:
        super().__init__(files, context)
        placed: dict[str, PlacedGrid] = {}
        self._grids = [GridFile(file.header, context, placed) for file in files]

    @classmethod
    def recognises(cls, file: InputFile) -> bool:
        return file.is_netcdf and bool(find_coordinates(file.header))

    def offers(self) -> list[Offer]:
        for file, grid in zip(self.files, self._grids, strict=True):
            if not grid.offers():
                raise Refusal(
                    file.path,
                    "it has a grid, but no variable on that grid varies in time",
                    "Export it again with data, and with time in units like 'minutes since "
                    "1970-01-01'.",
                )
        return self.described_offers()

    def described_offers(self) -> list[Offer]:
        return [offer for grid in self._grids for offer in grid.offers()]

    def describe(self) -> Description:
        return self._grids[0].describe()

    def read(self, wanted: Mapping[str, Demand]) -> list[Piece]:
        pieces = [
            grid.piece(name, true_north=demand.true_north)
            for grid in self._grids
            for name, demand in wanted.items()
            if any(offer.name == name for offer in grid.offers())
        ]
        if not any(grid.wind for grid in self._grids):
            self.context.without_effect("wind", because=f"{self.files[0].path} lacks that pair")
        return pieces
