"""A source of synthetic spectra, on top of one that stores bulk waves."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from hydrobridge.arrays import Floats
from hydrobridge.files.opening import InputFile
from hydrobridge.formats.cf.grid_source import GridSource
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.footprints import Footprint
from hydrobridge.formats.contract.keys import DryKeys
from hydrobridge.formats.contract.offers import Demand, Offer
from hydrobridge.formats.contract.source import Source
from hydrobridge.formats.meshes.keys import MeshKeys
from hydrobridge.netcdf.header import Header
from hydrobridge.pipeline.formats import context_for
from hydrobridge.pipeline.job import Options
from hydrobridge.pipeline.waves.grids import from_grids
from hydrobridge.pipeline.waves.naming import Stored, short_name, under_convention
from hydrobridge.pipeline.waves.reading import MeshTerms, from_stations
from hydrobridge.pipeline.waves.sea import NAME, Sea
from hydrobridge.pipeline.waves.spectra import spectra_of
from hydrobridge.series.jonswap import Jonswap
from hydrobridge.series.model import quantity_attrs
from hydrobridge.series.pieces import Piece
from hydrobridge.series.vectors import NORTH_IS_UP
from hydrobridge.spatial.crs import WGS84, bearing_of_y_axis, transform

# D-Flow FM and SWAN count these from their y axis, whatever the label says.
_FROM_THE_Y_AXIS = ("thetamean", "phiwav", "theta0")
_OF_DELTARES = ("hwav", "hsign")


class SyntheticSpectra(Source[DryKeys]):
    def __init__(
        self, source: Source[Any], found: Mapping[str, Stored], context: Context[Options]
    ) -> None:
        super().__init__(source.files, context_for(type(self), context))
        self.has_ids = source.has_ids
        self._source, self._found, self._keys = source, found, context.keys
        self._path = found["height"].offer.path
        self._header = _header_of(found["direction"].offer.path, source.files)

    @classmethod
    def recognises(cls, file: InputFile) -> bool:
        return False

    def offers(self) -> list[Offer]:
        attrs = quantity_attrs(NAME)
        return [Offer(self._path, NAME, attrs["units"], attrs["standard_name"], "", NAME)]

    @cached_property
    def _convention(self) -> str:
        return self._header.text("Directional_convention").lower() if self._header else ""

    @cached_property
    def _sea(self) -> Sea:
        direction = under_convention(self._found["direction"], self._convention)
        return Sea.of({**self._found, "direction": direction}, self._keys.variables)

    @cached_property
    def _meshes(self) -> MeshTerms | None:
        is_mesh = isinstance(self._source.context.keys, MeshKeys)
        return MeshTerms(self._source, self._sea) if is_mesh else None

    def footprints(self, wanted: Mapping[str, Demand]) -> list[Footprint]:
        if isinstance(self._source, GridSource):
            return self._source.footprints({self._sea.height.name: wanted[NAME]})
        found = self._meshes.source.footprints(self._meshes.demands) if self._meshes else []
        return list({each.model: each for each in found}.values())

    def read(self, wanted: Mapping[str, Demand]) -> list[Piece]:
        sea, shape = self._sea, Jonswap(self._keys.spectrum_gamma, self._keys.spectrum_spread)
        self._announce(sea, shape)
        is_along_axes = bool(self._convention) or self._is_along_axes(sea)
        return [
            spectra_of(
                piece,
                shape,
                sea.period.part,
                self._turns(piece, crs) if is_along_axes else np.zeros(1),
                self.context,
            )
            for piece, crs in self._terms(sea)
        ]

    def _announce(self, sea: Sea, shape: Jonswap) -> None:
        notes = self.context.notes
        for each in sea.stored:
            if each.guess:
                notes.assume(
                    each.offer.path,
                    f"'{each.name}' is taken to be {each.guess}",
                    f"Say so with --spectrum-from {each.part}={each.name}, or name another part.",
                )
        parts = ", ".join(f"'{each.name}' ({each.part})" for each in sea.stored)
        notes.warn(
            f"{self._path}: {NAME} is synthetic, a JONSWAP shape with gamma {shape.gamma:g} and a "
            f"directional spread of {shape.spread:g} degrees, built from {parts}; it has one peak, "
            "so it cannot show swell beside a wind sea"
        )

    def _terms(self, sea: Sea) -> list[tuple[Piece, CRS | None]]:
        """Each with the CRS of its cells."""
        source = self._source
        if isinstance(source, GridSource):
            return [(each, grid.layout.crs) for each, grid in from_grids(source, sea, self.context)]
        if self._meshes:
            crs = self.context.crs or source.describe().crs
            return [(each, crs) for each in self._meshes.pieces()]
        return [
            (
                each,
                self.context.crs
                or (WGS84 if self._header and "lon" in each.values.coords else None),
            )
            for each in from_stations(source, sea)
        ]

    def _is_along_axes(self, sea: Sea) -> bool:
        return (
            sea.direction.part == "cartesian_direction"
            or short_name(sea.direction.offer) in _FROM_THE_Y_AXIS
            or short_name(sea.height.offer) in _OF_DELTARES
            or self._has_rotated_pole()
        )

    def _has_rotated_pole(self) -> bool:
        header, name = self._header, self._found["direction"].name
        said = header[name].text("direction_reference") if header and name in header else ""
        return "rotated" in said.lower()

    def _turns(self, piece: Piece, crs: CRS | None) -> Floats:
        coords = piece.values.coords
        if crs and crs.is_geographic and not crs.is_derived:
            # Longitudes and latitudes may only stand in for axes that are unknown.
            if not (self._has_rotated_pole() or _has_metres(self._header)):
                return np.zeros(1)
            crs = None
        if crs and {"lon", "lat"} <= set(coords):
            x, y = transform(coords["lon"].values, coords["lat"].values, WGS84, crs)
        elif crs and {"x", "y"} <= set(coords):
            x, y = coords["x"].values, coords["y"].values
        else:
            self.context.notes.assume(self._path, NORTH_IS_UP, "Else give --crs.")
            return np.zeros(1)
        self.context.notes.info(f"{NAME}: directions turned from the model's y axis to true north")
        return bearing_of_y_axis(crs, x, y)


def _header_of(path: Path, files: Sequence[InputFile]) -> Header | None:
    return next((file.header for file in files if file.path == path and file.is_netcdf), None)


def _has_metres(header: Header | None) -> bool:
    return any(
        each.text("standard_name") == "projection_x_coordinate" and "deg" not in each.text("units")
        for each in header or ()
    )
