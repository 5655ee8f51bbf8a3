"""D-Flow FM history files, by the same rules as maps."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hydrobridge.files.encodings import names_in
from hydrobridge.files.opening import InputFile
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.description import Description
from hydrobridge.formats.contract.offers import Demand, Offer
from hydrobridge.formats.dflowfm.tables import HISTORY, HISTORY_VOCABULARY
from hydrobridge.formats.meshes.dialects import Dialect
from hydrobridge.formats.meshes.keys import MeshKeys
from hydrobridge.formats.meshes.runs import Run
from hydrobridge.formats.meshes.source import MeshSource
from hydrobridge.formats.meshes.stations import Stations
from hydrobridge.locations.model import positions_of
from hydrobridge.netcdf.header import Header
from hydrobridge.series.pieces import Piece

# Since 2024. Before, it was "stations".
_NEW_DIMENSION = "station"
_ID_NAMES = ("station_name", "station_id")


class HistorySource(MeshSource):
    vocabulary = HISTORY_VOCABULARY

    def __init__(self, files: Sequence[InputFile], context: Context[MeshKeys]) -> None:
        super().__init__(files, context)
        listed = positions_of([old for old, _ in context.id_pairs], _spellings(files[0].header)[0])
        self.has_ids = not context.has_locations or any(at is not None for at in listed)

    @classmethod
    def recognises(cls, file: InputFile) -> bool:
        return file.is_netcdf and bool(cls.dialects(file.header))

    @classmethod
    def dialects(cls, header: Header) -> list[Dialect]:
        return [HISTORY] if HISTORY.is_in(header) and header[HISTORY.names.site_x].dims else []

    def geometry_of(self, run: Run) -> Stations:
        header = run.first.header
        positions = (header[HISTORY.names.site_x], header[HISTORY.names.site_y])
        if any(len(each.dims) > 1 and np.ptp(each.values(), axis=0).any() for each in positions):
            self.context.notes.warn(
                f"{header.path}: some of its stations move, and count as lying where they start"
            )
        if self.has_ids:
            for name in filter(header.__contains__, (*_ID_NAMES, positions[0].dims[-1])):
                names_in(header[name], self.context.notes)
        return Stations(run, self.context, _spellings(header), keeps_ids=self.has_ids)

    def offers_of(self, run: Run) -> dict[str, Offer]:
        offers, domain = super().offers_of(run), run.first
        if domain.topology.dims["face"] != _NEW_DIMENSION:
            return offers
        # Jobs that read such files as plain station series count on their stored variables.
        plain = {field.variable.name for field in domain.results if not domain.layer_dims(field)}
        plain -= {HISTORY.names.site_x, HISTORY.names.site_y}
        return {
            name: replace(offer, by_default=True) if name in plain else offer
            for name, offer in offers.items()
        }

    def keeps_apart(self, run: Run, wanted: Mapping[str, Demand]) -> bool:
        """Read as plain station series, files may overlap or leave gaps."""
        return run.first.topology.dims["face"] == _NEW_DIMENSION and any(
            name in run.first.header and not demand.true_north for name, demand in wanted.items()
        )

    def samples(self, offer: Offer) -> list[Piece]:
        return self.declared_samples(offer)

    def describe(self) -> Description:
        described, ids = super().describe(), _spellings(self.files[0].header)[0]
        facts = {"locations": len(ids), "ids": ids, "layers": described.facts["layers"]}
        return replace(described, facts=facts, cells=None, shading=None)

    @property
    def _takes_only_areas(self) -> bool:
        return False


def _spellings(header: Header) -> list[list[str]]:
    """The stations' names, then their ids; failing both, their numbers."""
    count = header[HISTORY.names.site_x].shape[-1]
    found = [header[name].strings() for name in _ID_NAMES if name in header]
    # dfm_tools makes the names the coordinate of their dimension.
    if (dim := header[HISTORY.names.site_x].dims[-1]) in header:
        found.append(header[dim].strings())
    usable = [names for names in found if len(names) == count and any(names)]
    return usable or [[str(number + 1) for number in range(count)]]
