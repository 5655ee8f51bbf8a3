"""One grid file: its variables, and their values in the cells that a job needs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from hydrobridge.arrays import Floats
from hydrobridge.conventions.coordinates import Coordinates, coordinates_of, find_coordinates
from hydrobridge.conventions.layout import Layout
from hydrobridge.conventions.records import (
    Records,
    is_measurement,
    read_records,
    surplus_dims,
    time_of,
)
from hydrobridge.errors import Refusal, suggestion
from hydrobridge.files.cache import fingerprint
from hydrobridge.formats.cf.keys import GridKeys
from hydrobridge.formats.cf.wind import Wind, find_wind
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.description import Description, Shading, extent_of
from hydrobridge.formats.contract.offers import Offer, offer_of, wind_offers
from hydrobridge.formats.contract.placement import Placement, place
from hydrobridge.keys.variables import VariableRule
from hydrobridge.netcdf.blocks import read_cells
from hydrobridge.netcdf.header import Header, Variable
from hydrobridge.series.model import (
    place_coords,
    quantity_of,
    series_variable,
)
from hydrobridge.series.pieces import Piece, derived_wind_declaration
from hydrobridge.series.vectors import DERIVED_WIND, bearing_towards, components, derived_wind
from hydrobridge.spatial.cells import Cells
from hydrobridge.spatial.crs import bearing_of_y_axis, in_degrees
from hydrobridge.spatial.weights import Weights


@dataclass(frozen=True, eq=False)
class PlacedGrid:
    cells: Cells
    placement: Placement
    weights: Weights

    def at_locations(self, cells: xr.DataArray) -> xr.DataArray:
        coords: dict[Any, Any] = {**cells.coords, **place_coords(self.placement.places)}
        if "bearing_of_y" in coords:
            along_y = components(1, cells["bearing_of_y"].values)
            coords["bearing_of_y"] = (
                "location",
                bearing_towards(*map(self.weights.apply, along_y)),
            )
        values = self.weights.apply_lazily(cells.data)
        return xr.DataArray(
            values, coords, cells.dims, cells.name, cells.attrs | self.placement.attrs
        )


class GridFile:
    def __init__(
        self, header: Header, context: Context[GridKeys], placed: dict[str, PlacedGrid]
    ) -> None:
        self._header, self._context = header, context
        # Shared between the files, most of which have the same grid.
        self._placed = placed
        found = find_coordinates(header)
        self._coordinates = {
            variable.name: coordinates
            for variable in header
            if is_measurement(variable)
            and (coordinates := coordinates_of(variable, found))
            and time_of(header, variable)
        }
        self._layouts: dict[tuple[str, ...], Layout] = {}

    @cached_property
    def wind(self) -> Wind | None:
        variables = [self._header[name] for name in self._coordinates]
        return find_wind(self._header, variables, self._context.keys.wind)

    def offers(self) -> list[Offer]:
        header = self._header
        stored = [
            offer_of(
                header, header[name], by_default=not surplus_dims(header, header[name], found.dims)
            )
            for name, found in self._coordinates.items()
        ]
        derived = [offer for offer in wind_offers(header.path) if self._derives(offer.name)]
        return list({offer.name: offer for offer in [*stored, *derived]}.values())

    def describe(self) -> Description:
        header, name = self._header, next(iter(self._coordinates), None)
        coordinates = self._coordinates[name] if name else find_coordinates(header)[0]
        layout = coordinates.layout(self._context.crs, self._context.notes)
        layout = layout if layout.crs else coordinates.geographic_layout() or layout
        kind = (
            "rectangular grid"
            if layout.is_rectangular
            else {1: "scattered nodes", 2: "non-rectangular grid"}[layout.x.ndim]
        )
        facts: dict[str, Any] = {"cells": " by ".join(map(str, layout.shape))}
        times = None
        if name:
            surplus = surplus_dims(header, header[name], coordinates.dims)
            records = read_records(header, header[name], (*coordinates.dims, *surplus))
            times = (
                records.times if records.declared.bounds is None else records.declared.bounds[:, 1]
            )
            facts |= {
                "members": None if records.realizations is None else len(records.realizations),
                "layers": {dim: header.sizes[dim] for dim in surplus} or None,
                "calendar": records.declared.calendar or None,
            }
        extent = extent_of(layout.x, layout.y)
        return Description(
            f"FEWS or CF {kind}", times, layout.crs, extent, facts, layout.cells, self._shading
        )

    def _shading(self, name: str | None) -> Shading | None:
        name = name or next((offer.name for offer in self.offers() if offer.by_default), None)
        if name is None:
            return None
        if name not in self._coordinates:
            raise Refusal(
                self._header.path,
                f"there is no variable '{name}'",
                suggestion(name, self._coordinates),
            )
        variable, dims = self._header[name], self._coordinates[name].dims
        records = read_records(self._header, variable, dims)
        values = read_cells(variable, records.time_dim, dims, other_dims=records.member_dims)
        return Shading.mean_of(values, name, variable.text("units"))

    def piece(self, name: str, *, true_north: bool) -> Piece:
        """On the cells that the job needs."""
        wind, derived = self.wind, self._derived_name(name, true_north=true_north)
        variable = wind.first if wind and derived else self._header[name]
        coordinates = self._coordinates[variable.name]
        records = read_records(self._header, variable, coordinates.dims)
        grid, declared, places = self._placed_grid(coordinates), records.declared, {}
        if wind and derived:
            cells = self._wind_cells(wind, derived, records, grid)
            declared = derived_wind_declaration(derived, declared)
        else:
            cells = self._cells(variable, records, grid)
            if wind and (part := wind.part_of(name)):
                # With these, the series can still give the wind towards true north.
                declared = replace(declared, attrs={"component": f"wind {part}"})
                places = self._known_bearings(coordinates, grid) if wind.is_along_axes else {}
        stored = series_variable(
            cells, records.times, places, {}, realizations=records.realizations
        )
        return Piece(name, stored, declared, grid.at_locations)

    def _derives(self, name: str) -> bool:
        is_stored = name in self._coordinates and not quantity_of(name)
        return self.wind is not None and name in DERIVED_WIND and not is_stored

    def _derived_name(self, name: str, *, true_north: bool) -> str | None:
        if self._derives(name):
            return name
        part = self.wind.part_of(name) if self.wind and true_north else None
        return {"x": "wind_east", "y": "wind_north"}.get(part or "")

    def _cells(self, variable: Variable, records: Records, grid: PlacedGrid) -> da.Array:
        dims = self._coordinates[variable.name].dims
        return read_cells(
            variable, records.time_dim, dims, grid.weights.cells, other_dims=records.member_dims
        )

    def _wind_cells(self, wind: Wind, name: str, records: Records, grid: PlacedGrid) -> da.Array:
        rules = self._context.keys.variables
        self._context.notes.info(
            f"{self._header.path}: wind from '{wind.first.name}' and '{wind.second.name}'"
        )
        east, north = wind.true_components(
            lambda variable: self._cells(variable, records, grid),
            lambda variable: (
                rules.get(variable.name, VariableRule()).units or variable.text("units")
            ),
            lambda: self._bearing_of_y(wind, grid),
        )
        return derived_wind(name, east, north)

    def _bearing_of_y(self, wind: Wind, grid: PlacedGrid) -> Floats:
        coordinates, path = self._coordinates[wind.first.name], self._header.path
        layout = self._layout(coordinates)
        if not _has_known_axes(layout):
            raise Refusal(
                path,
                f"'{wind.first.name}' lies along the grid's axes, whose direction is unknown",
                f"Give the grid's CRS with --crs. If the wind is towards true east and north, say "
                f"--wind east={wind.first.name} --wind north={wind.second.name}.",
            )
        bearings = bearing_of_y_axis(layout.crs, *grid.cells.centres(grid.weights.cells))
        if layout.crs is None:
            self._context.notes.warn(
                f"{path}: it has no CRS, so its y axis is taken to point north"
            )
        elif bearings.any():
            self._context.notes.info(
                f"{path}: wind turned from the grid's axes to true north, by "
                f"{bearings.min():.2f} to {bearings.max():.2f} degrees"
            )
        return bearings

    def _known_bearings(self, coordinates: Coordinates, grid: PlacedGrid) -> dict[str, Floats]:
        """Not a number where there is no CRS to tell where north is."""
        layout = self._layout(coordinates)
        if not _has_known_axes(layout):
            return {}
        bearings = bearing_of_y_axis(layout.crs, *grid.cells.centres(grid.weights.cells))
        return {"bearing_of_y": bearings if layout.crs else bearings + np.nan}

    def _layout(self, coordinates: Coordinates) -> Layout:
        if coordinates.dims not in self._layouts:
            layout = coordinates.layout(self._context.crs, self._context.notes)
            if layout.crs is None and self._context.locations.crs is not None:
                layout = coordinates.geographic_layout() or layout
            self._layouts[coordinates.dims] = layout
        return self._layouts[coordinates.dims]

    def _placed_grid(self, coordinates: Coordinates) -> PlacedGrid:
        layout, context = self._layout(coordinates), self._context
        crs = layout.crs.to_wkt() if layout.crs else None
        key = fingerprint(
            layout.x, layout.y, layout.x_bounds, layout.y_bounds, crs, np.array(layout.shape)
        )
        if key not in self._placed:
            cells = layout.cells()
            placement = place(cells, context, layout.path)
            weights = placement.weights()
            self._placed[key] = PlacedGrid(cells, placement, weights)
            if len(layout.shape) == 1 and layout.x_bounds is None:
                context.notes.info(
                    f"{layout.path}: each scattered node stands for its Thiessen polygon"
                )
        return self._placed[key]


def _has_known_axes(layout: Layout) -> bool:
    return layout.is_rectangular or not in_degrees(layout.crs) or layout.x.ndim != 2
