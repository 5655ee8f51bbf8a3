"""A grid file's wind and current, turned from its axes to true north."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import dask.array as da
import numpy as np

from hydrobridge.arrays import Floats
from hydrobridge.conventions.coordinates import Coordinates
from hydrobridge.conventions.records import Field
from hydrobridge.errors import Refusal
from hydrobridge.formats.cf.keys import GridKeys
from hydrobridge.formats.cf.north import bearings_of_y, follows_rows
from hydrobridge.formats.cf.placing import PlacedGrid
from hydrobridge.formats.cf.sea.names import currents_in, part_of
from hydrobridge.formats.cf.wind import Component, Wind, find_wind, is_along_grid, wind_with
from hydrobridge.formats.contract.context import Context
from hydrobridge.keys.variables import VariableRule
from hydrobridge.series.vectors import NORTH_IS_UP, derived_wind, to_true_north

# Less than this is the rounding of coordinates.
_NOTABLE_DEGREES = 0.005


@dataclass(frozen=True, eq=False)
class Turning:
    _path: Path
    _context: Context[GridKeys]
    _fields: Mapping[str, Field]
    _coordinates: Mapping[str, Coordinates]
    # The parts of the wind in the file, and what other files lend it.
    _own: Sequence[Component]
    _lent: Sequence[Component]
    _lent_currents: Collection[Field]

    def wind_to_turn(self, component: Component, grid: PlacedGrid) -> Wind | None:
        """None if it needs no turning."""
        if component.part not in ("x", "y"):
            return None
        # At the heights that the job leaves open, it must first choose.
        self._fields[component.name].records()
        if wind := wind_with(component, [*self._own, *self._lent]):
            return wind
        if is_along_grid(component.field.variable) or _is_turned(self._bearings(component, grid)):
            raise Refusal(
                self._path,
                f"'{component.name}' lies along the grid's axes, and cannot be turned without its "
                "pair",
                "Give both components for the same times, and name them with --wind x=NAME "
                "--wind y=NAME; or as east and north, if they are that.",
            )
        return None

    def for_turning(
        self, component: Component, grid: PlacedGrid
    ) -> tuple[dict[str, str], dict[str, Floats]]:
        """An attribute, and a coordinate that is not a number where north is unknown."""
        wind = find_wind([*self._own, *self._lent], self._context.keys.wind)
        is_of_wind = wind is not None and component in (wind.first, wind.second)
        cells, bearings = grid.weights.cells, None
        is_along_axis = component.part in ("x", "y")
        if is_along_axis:
            bearings = bearings_of_y(self._coordinates[component.name], grid, cells)
        if is_of_wind:
            known = np.full(len(cells), np.nan) if bearings is None else bearings
            places = {"bearing_of_y": known} if is_along_axis else {}
            return {"component": f"wind {component.part}"}, places
        kind = "aloft" if component.is_aloft else "stored"
        if bearings is not None and _is_turned(bearings):
            return {"component": f"{kind} {component.part}"}, {}
        return {"component": kind} if component.is_aloft else {}, {}

    def turned_current(self, name: str, grid: PlacedGrid) -> da.Array | None:
        """For a stored component along the grid's axes that is wanted towards east or north."""
        field, cells = self._fields[name], grid.weights.cells
        if part_of(field.variable) not in ("x", "y"):
            return None
        bearings = bearings_of_y(self._coordinates[name], grid, cells)
        if bearings is None or not _is_turned(bearings):
            return None
        currents = currents_in([*self._fields.values(), *self._lent_currents])
        current = next((each for each in currents if name in each.names), None)
        if current is None or current.is_staggered:
            raise Refusal(
                self._path,
                f"'{name}' lies along an axis of the grid, and cannot be turned without the other "
                "component in the same cells",
                "Give both, or have the model write the current towards east and north.",
            )
        self._context.notes.info(f"{self._path}: '{name}' turned to true north")
        x, y = (each.records().read(cells) for each in (current.first, current.second))
        return da.asarray(to_true_north(x, y, bearings)[current.names.index(name)])

    def wind_cells(self, wind: Wind, name: str, grid: PlacedGrid) -> da.Array:
        rules, path = self._context.keys.variables, self._path
        first, second = wind.first.records, wind.second.records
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
            lambda records: records.read(grid.weights.cells),
            lambda variable: (
                rules.get(variable.name, VariableRule()).units or variable.text("units")
            ),
            lambda: self._bearings_for(wind, grid),
        )
        return derived_wind(name, east, north)

    def _bearings(self, component: Component, grid: PlacedGrid) -> Floats:
        own = self._own[0] if component in self._lent else component
        bearings = bearings_of_y(self._coordinates[own.name], grid, grid.weights.cells)
        if bearings is None:
            self._context.notes.assume(self._path, NORTH_IS_UP, "Else give --crs.")
        return np.zeros(len(grid.weights.cells)) if bearings is None else bearings

    def _bearings_for(self, wind: Wind, grid: PlacedGrid) -> Floats:
        bearings, path = self._bearings(wind.first, grid), self._path
        notes, x, y = self._context.notes, wind.first.name, wind.second.name
        if not _is_turned(bearings):
            return bearings
        if wind.first.is_guessed and follows_rows(grid.layout):
            notes.assume(
                path,
                f"'{x}' and '{y}' are taken to lie along the grid's rows and columns",
                f"Say so with --wind x={x} --wind y={y}, or else --wind east={x} --wind north={y}.",
            )
        notes.info(
            f"{path}: wind turned from the grid's axes to true north, by "
            f"{bearings.min():.2f} to {bearings.max():.2f} degrees"
        )
        return bearings


def _is_turned(bearings: Floats) -> bool:
    return bool((np.abs(bearings) > _NOTABLE_DEGREES).any())
