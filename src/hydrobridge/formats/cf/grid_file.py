"""One grid file: its variables, and their values in the cells that a job needs."""

import math
from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any

import dask.array as da
import numpy as np

from hydrobridge.arrays import Floats, Indices, Mask, Times
from hydrobridge.conventions.coordinates import Coordinates, find_coordinates
from hydrobridge.conventions.layout import Layout
from hydrobridge.conventions.records import Field, Records
from hydrobridge.conventions.stored_field import StoredField
from hydrobridge.errors import Refusal, suggestion
from hydrobridge.files.cache import fingerprint
from hydrobridge.formats.cf.contents import Contents
from hydrobridge.formats.cf.keys import GridKeys
from hydrobridge.formats.cf.placing import PlacedGrid
from hydrobridge.formats.cf.sea.names import currents_in, part_of
from hydrobridge.formats.cf.sea.quantities import Flow, Level, SeaQuantity
from hydrobridge.formats.cf.turning import Turning
from hydrobridge.formats.cf.wind import (
    Component,
    Wind,
    components_in,
    find_wind,
)
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.description import Description, Shading, extent_of
from hydrobridge.formats.contract.offers import Offer, offer_of, wind_offers
from hydrobridge.netcdf.blocks import computed
from hydrobridge.series.model import (
    QUANTITY_VARIABLES,
    quantity_attrs,
    quantity_of,
    series_variable,
)
from hydrobridge.series.pieces import Piece, derived_wind_declaration
from hydrobridge.series.vectors import DERIVED_WIND

_SAMPLED_CELLS = 1000


class GridFile:
    def __init__(
        self, contents: Contents, context: Context[GridKeys], placed: dict[str, PlacedGrid]
    ) -> None:
        self.header, self._context = contents.header, context
        # Shared between the files, most of which have the same grid.
        self._placed = placed
        self._fields = {field.variable.name: field for field, _ in contents.fields}
        self._coordinates = {field.variable.name: place for field, place in contents.fields}
        self._layouts: dict[tuple[str, ...], tuple[str, Layout]] = {}
        self._own_records: dict[str, Records] = {}
        self._lent: list[Component] = []
        self._lent_currents: dict[Field, Coordinates] = {}

    @cached_property
    def components(self) -> list[Component]:
        fields = [field for field in self._fields.values() if not field.mismatch]
        return components_in(self.header, fields, self._context.keys.wind)

    @cached_property
    def wind(self) -> Wind | None:
        """Of a pair in two files, that with the first part has it."""
        wind = find_wind([*self.components, *self._lent], self._context.keys.wind)
        return wind if wind and wind.first in self.components else None

    def borrow(self, component: Component) -> None:
        """A part of the wind that another file has for the same cells, times and members."""
        if all(each.name != component.name for each in (*self.components, *self._lent)):
            self._lent.append(component)

    @cached_property
    def lone_currents(self) -> list[Field]:
        """The components of a current, if the file has no pair of them."""
        fields = [field for field in self._fields.values() if not field.mismatch]
        return [] if currents_in(fields) else [each for each in fields if part_of(each.variable)]

    def borrow_current(self, field: Field, beside: Field) -> None:
        if field.variable.name not in (
            *self._fields,
            *(f.variable.name for f in self._lent_currents),
        ):
            self._lent_currents[field] = self._coordinates[beside.variable.name]

    def axes_of(self, field: Field) -> Hashable:
        """The same for fields that have the same cells, levels, times and members."""
        levels = str(field.surplus)
        for dim in field.surplus:
            field = field.held_at(dim, 0) if isinstance(field, StoredField) else field
        place, records = self._coordinates[field.variable.name], field.records()
        arrays = (place.x.values(), place.y.values(), records.times.astype(np.int64))
        origin = records.declared.member, records.declared.forecast
        return fingerprint(*map(np.atleast_1d, arrays)), levels, str(records.realizations), *origin

    @cached_property
    def sea(self) -> dict[str, SeaQuantity]:
        """By the names under which they are offered."""
        fields = {field: self._coordinates[name] for name, field in self._fields.items()}
        found = {
            "water_level": Level.among(fields, self._context),
            "current": Flow.among(fields | self._lent_currents, self._context),
        }
        return {
            name: quantity
            for key, quantity in found.items()
            for name in QUANTITY_VARIABLES[key]
            if quantity
        }

    def in_water(self, name: str) -> SeaQuantity | None:
        """What gives this variable, if the rule for dry points applies to it."""
        if name not in self._fields:
            return self.sea.get(name)
        level = self.sea.get("water_level")
        return level if level and level.name == name and level.water.is_flagged else None

    @cached_property
    def offers(self) -> dict[str, Offer]:
        aloft = {each.name for each in self.components if each.is_aloft}
        stored = [
            replace(
                offer_of(self.header, field.variable, by_default=not field.obstacle),
                obstacle=field.obstacle,
                is_aloft=field.variable.name in aloft,
            )
            for field in self._fields.values()
        ]
        derived = [offer for offer in wind_offers(self.header.path) if self._derives(offer.name)]
        offers = {offer.name: replace(offer, can_move=True) for offer in [*stored, *derived]}
        for name, quantity in self.sea.items():
            attrs = quantity_attrs(name)
            own = Offer(self.header.path, name, attrs["units"], attrs["standard_name"])
            own = replace(own, by_default=False, obstacle=quantity.obstacle)
            # A stored variable keeps its name.
            offers[name] = replace(offers.get(name, own), quantity=quantity_of(name))
        return offers

    def mismatch(self, name: str) -> Refusal | None:
        """If this file holds another level, member or run of it than the job selects."""
        return None if self._derives(name) else self._fields[name].mismatch

    def describe(self, dialect: str) -> Description:
        usable = [name for name, field in self._fields.items() if not field.obstacle]
        name = next(iter(usable or self._fields), None)
        coordinates = self._coordinates[name] if name else find_coordinates(self.header)[0]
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
                self.header.path, f"there is no variable '{name}'", suggestion(name, self._fields)
            )
        units = self._fields[name].variable.text("units")
        return Shading.mean_of(self._records(name).read(None), name, units)

    def layout_of(self, name: str) -> tuple[str, Layout]:
        """With a key that files on the same grid share."""
        quantity = self.in_water(name)
        coordinates = self._coordinates[quantity.name if quantity else self._stored_name(name)]
        if coordinates.dims not in self._layouts:
            self._layouts[coordinates.dims] = self._keyed_layout(coordinates)
        return self._layouts[coordinates.dims]

    def grid_of(self, name: str, left_to_others: Mask | None = None) -> PlacedGrid:
        key, layout = self.layout_of(name)
        key += "" if left_to_others is None else fingerprint(left_to_others)
        if key not in self._placed:
            self._placed[key] = PlacedGrid.of(layout, self._context, left_to_others)
        return self._placed[key]

    def times_of(self, name: str) -> Times:
        quantity = self.in_water(name)
        return (quantity.records if quantity else self._first_records(name)).times

    def have_values(self, name: str, cells: Indices) -> Mask:
        """Which of these cells have a value at any time."""
        values = self._first_records(name).read(cells)
        return computed(da.isfinite(values).any(axis=tuple(range(values.ndim - 1))))

    def require_records(self, name: str) -> None:
        """A choice that is needed is asked for before the locations are read."""
        self._first_records(name)

    def piece(self, name: str, grid: PlacedGrid, *, true_north: bool) -> Piece:
        """On the cells that the job needs."""
        records = self._first_records(name)
        declared = records.declared
        places: dict[str, Floats] = {}
        component = next((each for each in self.components if each.name == name), None)
        if self.wind and self._derives(name):
            cells = self._turning.wind_cells(self.wind, name, grid)
            declared = derived_wind_declaration(name, declared)
        elif true_north and component and (wind := self._turning.wind_to_turn(component, grid)):
            derived = "wind_east" if component.part == "x" else "wind_north"
            cells = self._turning.wind_cells(wind, derived, grid)
            declared = derived_wind_declaration(derived, declared)
        elif true_north and (turned := self._turning.turned_current(name, grid)) is not None:
            cells, declared = turned, replace(declared, standard_name="", long_name="")
        else:
            cells = records.read(grid.weights.cells)
            if component:
                # With these, the series can still give the wind towards true north.
                attrs, places = self._turning.for_turning(component, grid)
                declared = replace(declared, attrs={**declared.attrs, **attrs})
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

    @property
    def _turning(self) -> Turning:
        own = self._fields, self._coordinates, self.components
        return Turning(self.header.path, self._context, *own, self._lent, self._lent_currents)

    def _records(self, name: str) -> Records:
        if name not in self._own_records:
            self._own_records[name] = self._fields[name].records()
        return self._own_records[name]

    def _stored_name(self, name: str) -> str:
        return self.wind.first.name if self.wind and self._derives(name) else name

    def _derives(self, name: str) -> bool:
        is_stored = name in self._coordinates and not quantity_of(name)
        return self.wind is not None and name in DERIVED_WIND and not is_stored

    def _first_records(self, name: str) -> Records:
        return self.wind.first.records if self.wind and self._derives(name) else self._records(name)

    def _keyed_layout(self, coordinates: Coordinates) -> tuple[str, Layout]:
        context = self._context
        layout = coordinates.layout(context.crs, context.notes)
        if layout.crs is None and context.locations.crs is not None:
            layout = coordinates.geographic_layout() or layout
        crs = layout.crs.to_wkt() if layout.crs else None
        key = fingerprint(
            layout.x, layout.y, layout.x_bounds, layout.y_bounds, crs, np.array(layout.shape)
        )
        # Thousands of files hold on to one copy.
        return key, self._placed[key].layout if key in self._placed else layout
