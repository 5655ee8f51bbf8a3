"""FEWS grid exports, and other CF grids, as series at polygons or points."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache, partial

import numpy as np

from hydrobridge.arrays import Floats, Indices, Mask
from hydrobridge.conventions.choices import Choices
from hydrobridge.conventions.coordinates import find_coordinates
from hydrobridge.conventions.layout import Layout
from hydrobridge.errors import Refusal, listing
from hydrobridge.files.opening import InputFile
from hydrobridge.formats.cf.coast import onto_values
from hydrobridge.formats.cf.contents import Contents
from hydrobridge.formats.cf.grid_file import GridFile
from hydrobridge.formats.cf.keys import GridKeys
from hydrobridge.formats.cf.pairing import share_currents, share_wind, with_halves
from hydrobridge.formats.cf.placing import PlacedGrid
from hydrobridge.formats.cf.sea.extraction import SeaExtraction
from hydrobridge.formats.cf.sea.quantities import Level, SeaQuantity
from hydrobridge.formats.cf.stacking.pattern import Fields, Placed
from hydrobridge.formats.cf.stacking.seams import headers_apart, with_seams
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.description import Description
from hydrobridge.formats.contract.footprints import Footprint, Relief
from hydrobridge.formats.contract.keys import ColumnKeys
from hydrobridge.formats.contract.offers import Demand, Offer
from hydrobridge.formats.contract.placement import distances_to
from hydrobridge.formats.contract.source import Source
from hydrobridge.keys.variables import VariableRule
from hydrobridge.netcdf.header import Header
from hydrobridge.netcdf.stack import StackedHeader
from hydrobridge.notes import Notes
from hydrobridge.series.pieces import Piece

_WAVES = "wave_spectrum"


class GridSource(Source[GridKeys]):
    """Files are in order of priority."""

    dialect = "FEWS or CF"

    def __init__(self, files: Sequence[InputFile], context: Context[GridKeys]) -> None:
        super().__init__(files, context)
        self._placed_grids: dict[str, PlacedGrid] = {}
        self._choices = choices = Choices(context.keys.select, context.notes)
        contents = list(self._contents(choices))
        self._empty = [each.header for each in contents if not each.fields]
        self._grids = [GridFile(each, context, self._placed_grids) for each in contents]
        choices.conclude(files[0].path)
        if len(self._grids) > 1:
            # Halves are paired file by file.
            halved = with_halves(self._grids, context.keys.wind)
            self._grids = [
                each
                for grid in self._grids
                for each in (self._apart(grid) if grid in halved else [grid])
            ]
            share_wind(self._grids, context.keys.wind)
            share_currents(self._grids)

    @classmethod
    def recognises(cls, file: InputFile) -> bool:
        return file.is_netcdf and bool(find_coordinates(file.header))

    def _contents(self, choices: Choices) -> Iterator[Contents]:
        return (Contents.of_netcdf(file.header, choices) for file in self.files)

    @classmethod
    def placed_fields(cls, header: Header) -> Fields:
        fields = Contents.of_netcdf(header, Choices({}, Notes())).fields
        return [Placed(field.variable, place.dims, place.names) for field, place in fields]

    def _apart(self, grid: GridFile) -> list[GridFile]:
        is_one = not isinstance(grid.header, StackedHeader)
        return [grid] if is_one else list(map(self._grid_file, headers_apart(grid.header)))

    def _grid_file(self, header: Header) -> GridFile:
        return GridFile(Contents.of_netcdf(header, self._choices), self.context, self._placed_grids)

    def _piece(self, file: GridFile, name: str, grid: PlacedGrid, demand: Demand) -> Piece:
        def piece_of(one: GridFile) -> Piece:
            return one.piece(name, grid, true_north=demand.true_north)

        return with_seams(piece_of(file), file.header, lambda own: piece_of(self._grid_file(own)))

    def offers(self) -> list[Offer]:
        for header in self._empty:
            raise Refusal(
                header.path,
                "it has a grid, but no variable on that grid varies in time; it holds "
                f"{listing(header.variables)}",
                "Export it again with data, and with time in units like 'minutes since "
                "1970-01-01'.",
            )
        return [offer for grid in self._grids for offer in grid.offers.values()]

    def described_offers(self) -> list[Offer]:
        offers = {name: offer for grid in self._grids for name, offer in grid.offers.items()}
        return list(offers.values())

    def describe(self) -> Description:
        return self._grids[0].describe(self.dialect)

    def samples(self, offer: Offer) -> list[Piece]:
        if offer.quantity and not offer.by_default:
            return super().samples(offer)
        return [grid.sample(offer.name) for grid in self._grids if grid.stores(offer.name)]

    def why_idle(self, key: str, wanted: Collection[str]) -> str:
        if key == "wind":
            has_it = any(grid.wind for grid in self._grids)
            return "" if has_it else f"{self.files[0].path} lacks that pair"
        if key != "dry" and key not in ColumnKeys.model_fields:
            return ""
        used = [each for grid in self._grids for name in wanted if (each := grid.in_water(name))]
        if key == "dry":
            return "" if used else "no grid gives the quantity water_level or current"
        is_used = any(not isinstance(each, Level) for each in used)
        return "" if is_used else "no grid gives the quantity current"

    def footprints(self, wanted: Mapping[str, Demand]) -> list[Footprint]:
        found = []
        for name, demand in wanted.items():
            by_grid = defaultdict(list)
            for file in self._grids:
                offer = file.offers.get(name)
                if offer and not offer.obstacle and (offer.quantity or demand.name == _WAVES):
                    by_grid[file.layout_of(name)[0]].append(file)
            for key, files in by_grid.items():
                layout = files[0].layout_of(name)[1]
                times = np.concatenate([file.times_of(name) for file in files])
                if times.size and not layout.is_point:
                    distances = cache(partial(self._distances, layout))
                    found.append(
                        Footprint((self, key), demand.name, times.min(), times.max(), distances)
                    )
        return found

    def _distances(self, layout: Layout) -> Floats:
        return distances_to(layout.cells(), self.context, layout.path)

    def _relief(self, file: GridFile, name: str, demand: Demand) -> Relief:
        if not self.context.is_shared(demand.name):
            return Relief()
        return self.context.relief_for((self, file.layout_of(name)[0]), demand.name)

    def read(self, wanted: Mapping[str, Demand]) -> list[Piece]:
        placed = {name: self._placed(name, demand) for name, demand in wanted.items()}
        at_sea, pieces = self._at_sea(wanted), []
        for grid in self._grids:
            pieces += at_sea[grid]
            pieces += [
                self._piece(grid, name, placed[name][grid], demand)
                for name, demand in wanted.items()
                if grid in placed[name]
            ]
        return pieces

    def files_with(self, name: str) -> dict[GridFile, PlacedGrid]:
        """For building spectra from stored variables cell by cell, before any mean."""
        return self._placed(name, Demand(_WAVES, VariableRule()))

    def _at_sea(self, wanted: Mapping[str, Demand]) -> dict[GridFile, list[Piece]]:
        """All files of one grid keep a point in the same cell."""
        groups: dict[tuple[PlacedGrid, type], dict[SeaQuantity, tuple[GridFile, list[str]]]] = {}
        reliefs: dict[tuple[PlacedGrid, type], Relief] = {}
        for grid in self._grids:
            for name, demand in wanted.items():
                if quantity := grid.in_water(name):
                    if quantity.obstacle and not grid.stores(name):
                        raise quantity.obstacle
                    relief = self._relief(grid, name, demand)
                    key = grid.grid_of(name, relief.outside), type(quantity)
                    reliefs[key], group = relief, groups.setdefault(key, {})
                    group.setdefault(quantity, (grid, []))[1].append(name)
        pieces: dict[GridFile, list[Piece]] = defaultdict(list)
        for key, group in groups.items():
            is_aside = any(file.wind for file, _ in group.values()) and self._takes_all(wanted)
            extraction = SeaExtraction(
                list(group), key[0], self.context, reliefs[key], is_aside=is_aside
            )
            for quantity, (grid, names) in group.items():
                pieces[grid] += extraction.pieces(quantity, names)
        return pieces

    def _takes_all(self, wanted: Collection[str]) -> bool:
        keys = self.context.keys
        return "wind_east" in wanted and not (keys.quantities or keys.variables)

    def _placed(self, name: str, demand: Demand) -> dict[GridFile, PlacedGrid]:
        """The files that give a variable, each with where the locations take it."""
        offering = [grid for grid in self._grids if name in grid.offers and not grid.in_water(name)]
        files = [grid for grid in offering if not grid.mismatch(name)]
        if offering and not files and (mismatch := offering[0].mismatch(name)):
            raise mismatch
        by_grid = defaultdict(list)
        for file in files:
            file.require_records(name)
            grid = file.grid_of(name, self._relief(file, name, demand).outside)
            if grid.placement.kept.size:
                by_grid[grid].append(file)
        placed: dict[GridFile, PlacedGrid] = {}
        for grid, own in by_grid.items():
            have_values = partial(_have_values, own, name)
            placed |= dict.fromkeys(
                own, onto_values(grid, demand.empty_at, have_values, self.context)
            )
        return placed


def _have_values(files: Sequence[GridFile], name: str, cells: Indices) -> Mask:
    found = np.zeros(len(cells), dtype=bool)
    for file in files:
        if not found.all():
            found[~found] = file.have_values(name, cells[~found])
    return found
