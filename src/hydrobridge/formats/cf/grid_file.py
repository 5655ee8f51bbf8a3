"""One grid file: its variables, and their values in the cells that a job needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import dask.array as da
import numpy as np

from hydrobridge.arrays import Floats, Indices, Mask
from hydrobridge.conventions.choices import Choices
from hydrobridge.conventions.clocks import clock_of
from hydrobridge.conventions.coordinates import Coordinates, coordinates_of, find_coordinates
from hydrobridge.conventions.georeference import is_grid_mapping
from hydrobridge.conventions.layout import Layout
from hydrobridge.conventions.records import Field, Records, is_measurement
from hydrobridge.conventions.stored_field import StoredField
from hydrobridge.errors import Refusal, suggestion
from hydrobridge.files.cache import fingerprint
from hydrobridge.formats.cf.keys import GridKeys
from hydrobridge.formats.cf.placing import PlacedGrid
from hydrobridge.formats.cf.wind import Wind, as_it_lies, find_wind, is_along_grid
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.description import Description, Shading, extent_of
from hydrobridge.formats.contract.offers import Offer, offer_of, wind_offers
from hydrobridge.keys.variables import VariableRule
from hydrobridge.netcdf.blocks import computed
from hydrobridge.netcdf.header import Header, Variable
from hydrobridge.netcdf.times import is_time
from hydrobridge.series.model import quantity_of, series_variable
from hydrobridge.series.pieces import Piece, derived_wind_declaration
from hydrobridge.series.vectors import DERIVED_WIND, NORTH_IS_UP, derived_wind
from hydrobridge.spatial.crs import bearing_of_y_axis, in_degrees

_SAMPLED_CELLS = 1000


@dataclass(frozen=True)
class Contents:
    """A file's variables that have a place and a time."""

    header: Header
    fields: Sequence[tuple[Field, Coordinates]]

    @classmethod
    def of_netcdf(cls, header: Header, choices: Choices) -> "Contents":
        found = find_coordinates(header)
        placing = {name for each in found for name in each.names}
        timed = [
            (variable, coordinates, clock)
            for variable in header
            if is_measurement(variable)
            and variable.name not in placing
            and (coordinates := coordinates_of(variable, found))
            and (clock := clock_of(header, variable, coordinates.dims))
            and ((clock.dims and coordinates.dims) or not _describes_others(header, variable))
        ]
        # Beside an axis of time, what lacks it is constant.
        timed = [each for each in timed if each[2].dims] or timed
        return cls(
            header,
            [
                (StoredField(header, as_it_lies(variable), place.dims, clock, choices), place)
                for variable, place, clock in timed
            ],
        )


def _describes_others(header: Header, variable: Variable) -> bool:
    referred = " ".join(each.text(key) for each in header for key in ("coordinates", "bounds"))
    return (
        variable.name in (*header.sizes, *referred.split(), "number", "time_bnds", "time_bounds")
        or is_time(variable)
        or is_grid_mapping(variable)
    )


class GridFile:
    def __init__(
        self, contents: Contents, context: Context[GridKeys], placed: dict[str, PlacedGrid]
    ) -> None:
        self._header, self._context = contents.header, context
        # Shared between the files, most of which have the same grid.
        self._placed = placed
        self._fields = {field.variable.name: field for field, _ in contents.fields}
        self._coordinates = {field.variable.name: place for field, place in contents.fields}
        self._own_placed: dict[tuple[str, ...], PlacedGrid] = {}
        self._own_records: dict[str, Records] = {}

    @cached_property
    def wind(self) -> Wind | None:
        fields = [field for field in self._fields.values() if not field.mismatch]
        return find_wind(self._header, fields, self._context.keys.wind)

    @cached_property
    def offers(self) -> dict[str, Offer]:
        stored = [
            replace(
                offer_of(self._header, field.variable, by_default=not field.obstacle),
                obstacle=field.obstacle,
            )
            for field in self._fields.values()
        ]
        derived = [offer for offer in wind_offers(self._header.path) if self._derives(offer.name)]
        return {offer.name: replace(offer, can_move=True) for offer in [*stored, *derived]}

    def mismatch(self, name: str) -> Refusal | None:
        """If this file holds another level, member or run of it than the job selects."""
        return None if self._derives(name) else self._fields[name].mismatch

    def describe(self, dialect: str) -> Description:
        usable = [name for name, field in self._fields.items() if not field.obstacle]
        name = next(iter(usable or self._fields), None)
        coordinates = self._coordinates[name] if name else find_coordinates(self._header)[0]
        layout = coordinates.layout(self._context.crs, self._context.notes)
        layout = layout if layout.crs else coordinates.geographic_layout() or layout
        kind = (
            "single point"
            if layout.is_point
            else "rectangular grid"
            if layout.is_rectangular
            else {1: "scattered nodes", 2: "non-rectangular grid"}[layout.x.ndim]
        )
        facts: dict[str, Any] = {"cells": " by ".join(map(str, layout.shape))}
        times = None
        if name:
            times, own = self._fields[name].outline()
            surplus = {
                dim: labels
                for field in reversed(self._fields.values())
                for dim, labels in field.surplus.items()
            }
            layers = {dim: len(labels) for dim, labels in self._fields[name].surplus.items()}
            facts |= own | {"layers": layers or None, "select": surplus or None}
        extent = extent_of(layout.x, layout.y)
        cells = None if layout.is_point else layout.cells
        return Description(
            f"{dialect} {kind}", times, layout.crs, extent, facts, cells, self._shading
        )

    def _shading(self, name: str | None) -> Shading | None:
        name = name or next((name for name, each in self.offers.items() if each.by_default), None)
        if name is None:
            return None
        if name not in self._fields:
            raise Refusal(
                self._header.path, f"there is no variable '{name}'", suggestion(name, self._fields)
            )
        units = self._fields[name].variable.text("units")
        return Shading.mean_of(self._records(name).read(None), name, units)

    def grid_of(self, name: str) -> PlacedGrid:
        coordinates = self._coordinates[self._stored_name(name)]
        if coordinates.dims not in self._own_placed:
            self._own_placed[coordinates.dims] = self._placed_grid(coordinates)
        return self._own_placed[coordinates.dims]

    def have_values(self, name: str, cells: Indices) -> Mask:
        """Which of these cells have a value at any time."""
        values = self._records(self._stored_name(name)).read(cells)
        return computed(da.isfinite(values).any(axis=tuple(range(values.ndim - 1))))

    def require_records(self, name: str) -> None:
        """A choice that is needed is asked for before the locations are read."""
        self._records(self._stored_name(name))

    def piece(self, name: str, grid: PlacedGrid, *, true_north: bool) -> Piece:
        """On the cells that the job needs."""
        wind, derived = self.wind, self._derived_name(name, true_north=true_north)
        records = self._records(wind.first.name if wind and derived else name)
        declared, places = records.declared, {}
        if wind and derived:
            cells = self._wind_cells(wind, derived, grid)
            declared = derived_wind_declaration(derived, declared)
        elif true_north and is_along_grid(self._fields[name].variable):
            raise Refusal(
                self._header.path,
                f"'{name}' lies along the grid's axes, and cannot be turned without its pair",
                "Give both components in one file, and name them with --wind x=NAME --wind y=NAME.",
            )
        else:
            cells = records.read(grid.weights.cells)
            if wind and (part := wind.part_of(name)):
                # With these, the series can still give the wind towards true north.
                declared = replace(declared, attrs={**declared.attrs, "component": f"wind {part}"})
                places = _known_bearings(grid) if wind.is_along_axes else {}
        stored = series_variable(
            cells, records.times, places, {}, realizations=records.realizations
        )
        return Piece(name, stored, declared, grid.at_locations)

    def stores(self, name: str) -> bool:
        return name in self._fields

    def sample(self, name: str) -> Piece:
        """On cells from all over the grid."""
        records, sizes = self._records(name), self._fields[name].variable.sizes
        count = math.prod(sizes[dim] for dim in self._coordinates[name].dims)
        cells = np.unique(np.linspace(0, count - 1, _SAMPLED_CELLS).astype(np.intp))
        stored = series_variable(
            records.read(cells), records.times, {}, {}, realizations=records.realizations
        )
        return Piece(name, stored, records.declared)

    def _records(self, name: str) -> Records:
        if name not in self._own_records:
            self._own_records[name] = self._fields[name].records()
        return self._own_records[name]

    def _stored_name(self, name: str) -> str:
        return self.wind.first.name if self.wind and self._derives(name) else name

    def _derives(self, name: str) -> bool:
        is_stored = name in self._coordinates and not quantity_of(name)
        return self.wind is not None and name in DERIVED_WIND and not is_stored

    def _derived_name(self, name: str, *, true_north: bool) -> str | None:
        if self._derives(name):
            return name
        part = self.wind.part_of(name) if self.wind and true_north else None
        return {"x": "wind_east", "y": "wind_north"}.get(part or "")

    def _wind_cells(self, wind: Wind, name: str, grid: PlacedGrid) -> da.Array:
        rules, path = self._context.keys.variables, self._header.path
        first, second = (self._records(each.name) for each in (wind.first, wind.second))
        if not (
            np.array_equal(first.times, second.times)
            and np.array_equal(np.asarray(first.realizations), np.asarray(second.realizations))
        ):
            raise Refusal(
                path,
                f"'{wind.first.name}' and '{wind.second.name}' differ in their times or members",
                "Download both for the same ones.",
            )
        self._context.notes.info(f"{path}: wind from '{wind.first.name}' and '{wind.second.name}'")
        east, north = wind.true_components(
            lambda variable: self._records(variable.name).read(grid.weights.cells),
            lambda variable: (
                rules.get(variable.name, VariableRule()).units or variable.text("units")
            ),
            lambda: self._bearing_of_y(wind, grid),
        )
        return derived_wind(name, east, north)

    def _bearing_of_y(self, wind: Wind, grid: PlacedGrid) -> Floats:
        layout, path = grid.layout, self._header.path
        if not _has_known_axes(layout):
            raise Refusal(
                path,
                f"'{wind.first.name}' lies along the grid's axes, whose direction is unknown",
                f"Give the grid's CRS with --crs. If the wind is towards true east and north, say "
                f"--wind east={wind.first.name} --wind north={wind.second.name}.",
            )
        bearings = bearing_of_y_axis(layout.crs, *grid.cells.centres(grid.weights.cells))
        if layout.crs is None:
            self._context.notes.assume(path, NORTH_IS_UP, "Else give --crs.")
        elif bearings.any():
            self._context.notes.info(
                f"{path}: wind turned from the grid's axes to true north, by "
                f"{bearings.min():.2f} to {bearings.max():.2f} degrees"
            )
        return bearings

    def _placed_grid(self, coordinates: Coordinates) -> PlacedGrid:
        context = self._context
        layout = coordinates.layout(context.crs, context.notes)
        if layout.crs is None and context.locations.crs is not None:
            layout = coordinates.geographic_layout() or layout
        crs = layout.crs.to_wkt() if layout.crs else None
        key = fingerprint(
            layout.x, layout.y, layout.x_bounds, layout.y_bounds, crs, np.array(layout.shape)
        )
        if key not in self._placed:
            self._placed[key] = PlacedGrid.of(layout, context)
        return self._placed[key]


def _known_bearings(grid: PlacedGrid) -> dict[str, Floats]:
    """Not a number where there is no CRS to tell where north is."""
    layout = grid.layout
    if not _has_known_axes(layout):
        return {}
    bearings = bearing_of_y_axis(layout.crs, *grid.cells.centres(grid.weights.cells))
    return {"bearing_of_y": bearings if layout.crs else bearings + np.nan}


def _has_known_axes(layout: Layout) -> bool:
    return layout.is_rectangular or not in_degrees(layout.crs) or layout.x.ndim != 2
