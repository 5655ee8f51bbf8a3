"""The level or the current that one grid file holds."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial

import dask.array as da
import numpy as np

from hydrobridge.arrays import Floats, Indices
from hydrobridge.conventions.coordinates import Coordinates
from hydrobridge.conventions.records import Field, Records
from hydrobridge.conventions.stored_field import StoredField
from hydrobridge.errors import Refusal, listing
from hydrobridge.formats.cf.keys import GridKeys
from hydrobridge.formats.cf.north import bearings_of_y
from hydrobridge.formats.cf.placing import PlacedGrid
from hydrobridge.formats.cf.sea import names
from hydrobridge.formats.cf.sea.levels import Levels
from hydrobridge.formats.cf.sea.water import Water
from hydrobridge.formats.contract.column import column_part
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.placement import Placement
from hydrobridge.keys.variables import VariableRule
from hydrobridge.netcdf.blocks import computed
from hydrobridge.series.model import QUANTITY_VARIABLES, quantity_attrs
from hydrobridge.series.pieces import Declaration
from hydrobridge.series.producers import Known
from hydrobridge.series.units import Unit, parse_unit
from hydrobridge.series.vectors import NORTH_IS_UP, true_components, wind_scale
from hydrobridge.series.vertical_datums import DATUM, split_unit
from hydrobridge.spatial.column import ColumnPart

Fields = Mapping[Field, Coordinates]
_EXTENT_TEXTS = {"mean": "as the depth mean", "surface": "at the surface", "bed": "at the bed"}


class SeaQuantity(ABC):
    # Why it cannot be delivered, if so.
    obstacle: Refusal | None = None

    def __init__(self, field: Field, fields: Fields, context: Context[GridKeys]) -> None:
        self.field, self.coordinates = field, fields[field]
        self.name, self.path = field.variable.name, field.variable.path
        self._fields, self._context = fields, context

    @cached_property
    def records(self) -> Records:
        return self.field.records()

    @cached_property
    def water(self) -> Water:
        level = Level.among(self._fields, self._context)
        is_usable = level and not level.obstacle and level.coordinates.dims == self.coordinates.dims
        in_metres = level.in_metres() if level and is_usable and level.scale else None
        variable, notes = self.field.variable, self._context.notes
        return Water(self.coordinates, variable, self.records, in_metres, notes)

    def has_values(self, cells: Indices) -> da.Array:
        """On (time, cell)."""
        values = self.records.read(cells)
        return da.asarray(da.isfinite(values).any(axis=tuple(range(1, values.ndim - 1))))

    @abstractmethod
    def values(self, grid: PlacedGrid, placement: Placement) -> dict[str, da.Array]:
        """Its variables on (time, [realization], share), for each of the placement's shares."""

    def declaration(self, name: str) -> Declaration:
        stored, attrs = self.records.declared, quantity_attrs(name)
        datum = split_unit(self._units(self.field))[1] or stored.attrs.get(DATUM)
        return replace(
            stored,
            units=attrs["units"],
            standard_name=attrs["standard_name"],
            long_name="",
            timing=stored.timing or "instant",
            habit=replace(stored.habit, known=Known()),
            is_derived=True,
            attrs={DATUM: datum} if datum else {},
        )

    def _units(self, field: Field) -> str:
        rule = self._context.keys.variables.get(field.variable.name, VariableRule())
        return rule.units or field.variable.text("units")

    def _question_wholeness(self, noun: str) -> None:
        notes, wholeness = self._context.notes, names.wholeness(self.field.variable)
        is_speed = noun == "current"
        tides = [
            each.variable.name
            for each in self._fields
            if names.is_tide(each.variable) and _is_length(self._units(each)) != is_speed
        ]
        if wholeness == 2:
            cause = f"'{self.name}' is only a share of the {noun}, and is taken for all of it"
            notes.assume(self.path, cause, "Download the total.")
        elif wholeness == 1 and tides:
            cause = f"'{self.name}' is taken for the whole {noun}, without adding {listing(tides)}"
            notes.assume(self.path, cause, "Download the total, or leave the tide out of the file.")


class Level(SeaQuantity):
    @classmethod
    def among(cls, fields: Fields, context: Context[GridKeys]) -> "Level | None":
        found = names.levels_in(fields)
        if not found:
            return None
        level = cls(found[0], fields, context)
        if len(found) > 1:
            level.obstacle = Refusal(
                level.path,
                f"each of {listing(each.variable.name for each in found)} could be the water level",
                f"Choose, as in --var {level.name}=water_level.",
            )
        elif not level.scale:
            level.obstacle = Refusal(
                level.path,
                f"the unit '{level._units(level.field)}' of '{level.name}' is not a known length",
                f"Give it with --units {level.name}=m --quantity water_level.",
            )
        return level

    @property
    def scale(self) -> float | None:
        unit = parse_unit(self._units(self.field))
        return unit.scale if unit and _is_length(self._units(self.field)) else None

    def in_metres(self) -> Records:
        return replace(self.records, read=lambda cells: self.records.read(cells) * self.scale)

    def values(self, grid: PlacedGrid, placement: Placement) -> dict[str, da.Array]:
        cells, back = np.unique(placement.shares.cells, return_inverse=True)
        stored = self.records.read(cells)[..., back]
        self._context.notes.info(f"{self.path}: water level from '{self.name}'")
        self._question_wholeness("water level")
        return {"water_level": stored * (self.scale or 1), self.name: stored}


class Flow(SeaQuantity):
    def __init__(self, current: names.Current, fields: Fields, context: Context[GridKeys]) -> None:
        header = fields[current.first].header
        self._levels = levels = Levels.of(header, current.first)
        self._is_layered = levels is not None and levels.name in current.first.surplus
        self._is_selected = bool(current.first.chosen.keys() & {levels.name} if levels else False)
        self._current, self._extent = current, names.extent_of(current.first.variable)
        first, self._second = (
            each.with_axis(levels.name)
            if levels and self._is_layered and isinstance(each, StoredField)
            else each
            for each in (current.first, current.second)
        )
        super().__init__(current.first, fields, context)
        self.field = first
        both = f"'{current.names[0]}' and '{current.names[1]}'"
        if current.is_staggered:
            self.obstacle = Refusal(
                self.path,
                f"{both} lie on different sides of the cells of a staggered grid",
                "Have the model write the current at the cells' centres, as ROMS's u_eastward and "
                "ubar_eastward.",
            )
        elif first.surplus:
            self.obstacle = Refusal(
                self.path,
                f"{both} vary along '{next(iter(first.surplus))}', which is no depth in metres",
                "Interpolate them to fixed depths, or have the model write their depth mean.",
            )

    @classmethod
    def among(cls, fields: Fields, context: Context[GridKeys]) -> "Flow | None":
        """Of a pair in two files, that with the first part has it."""
        currents = names.currents_in([field for field in fields if not field.mismatch])
        flows = [
            cls(current, fields, context)
            for current in currents
            if current.first.variable.name in fields[current.first].header
        ]
        return min(flows, key=cls._rank, default=None)

    def _rank(self) -> tuple[object, ...]:
        """The lowest is the best source for the part of the column that the job wants."""
        context, wholeness = self._context, names.wholeness(self.field.variable)
        part = column_part(context, np.arange(1) if context.has_locations else None)
        is_stored = self._extent == part.kind and (part.is_depth_mean or part.kind != "mean")
        has_draughts = bool(np.ndim(part.metres))
        levels = self._levels
        is_there = levels and part.kind == "at" and np.abs(levels.centres - part.metres).min() < 1
        fits = (self._is_selected, is_stored and not has_draughts, self._is_layered, is_there)
        is_total = wholeness == 0
        # A depth mean is nearer to any part of the column than its top is.
        is_near = self._extent == "mean" and part.kind != "surface"
        wishes = (not self.obstacle, wholeness < 2, *fits, is_total, is_near)
        return tuple(not each for each in wishes)

    def values(self, grid: PlacedGrid, placement: Placement) -> dict[str, da.Array]:
        shares, parts = placement.shares, self._current.parts
        cells, back = np.unique(shares.cells, return_inverse=True)
        first, second = (
            field.records().read(cells)
            * wind_scale(part, self._units(field), field.variable.name, self.path)
            for part, field in zip(parts, (self.field, self._second), strict=True)
        )
        vector = true_components(parts, first, second, partial(self._bearings, grid, cells))
        east, north = (each[..., back] for each in vector)
        part = column_part(self._context, placement.kept[shares.locations])
        bed = self.water.depth(cells)[:, back]
        self._question_wholeness("current")
        takes_gaps = self._account_for(part, east, bed, np.array(placement.ids)[shares.locations])
        if self._levels and self._is_layered:
            # Only a few times were looked at. A gap at another is a missing value.
            value = self._levels.value if takes_gaps else self._levels.value_unless_gap
            east, north = (_over_column(partial(value, part), each, bed) for each in (east, north))
        return dict(zip(QUANTITY_VARIABLES["current"], (east, north), strict=True))

    def _bearings(self, grid: PlacedGrid, cells: Indices) -> Floats:
        bearings, notes = bearings_of_y(self.coordinates, grid, cells), self._context.notes
        if bearings is None:
            notes.assume(self.path, NORTH_IS_UP, "Else give --crs.")
            return np.zeros(len(cells))
        if np.abs(bearings).max() > 0.005:
            notes.info(
                f"{self.path}: current turned from the grid's axes to true north, by "
                f"{bearings.min():.2f} to {bearings.max():.2f} degrees"
            )
            if self.name.lower() == "velu" and not self.field.variable.text("standard_name"):
                cause = f"'{self.name}' is taken to lie along the grid's x axis"
                notes.assume(self.path, cause, "Give the components their standard names.")
        return bearings

    def _account_for(
        self, part: ColumnPart, values: da.Array, bed: da.Array, ids: np.ndarray
    ) -> bool:
        """Says what is delivered, and returns whether it has said that gaps are passed over."""
        notes, levels = self._context.notes, self._levels
        origin = f"{self.path}: current from {' and '.join(map(repr, self._current.names))}"
        if self._is_selected and part.is_depth_mean:
            notes.info(f"{origin}, {levels} as selected")
        elif levels and (self._is_layered or self._extent != "mean"):
            rows = self._sampled_rows()
            sample = computed(values[rows]).reshape(len(rows), -1, len(levels.centres), len(ids))
            is_short = self._require_reach(levels, part, sample[:, 0], computed(bed[rows]), ids)
            notes.info(f"{origin}: {part if self._is_layered else levels}")
            return is_short
        else:
            extent = self._extent or ("mean" if self.name.lower() == "velu" else "")
            held = _EXTENT_TEXTS.get(extent, "without a depth")
            notes.info(f"{origin}, {held}")
            if extent != part.kind or (extent == "mean" and not part.is_depth_mean):
                notes.assume(
                    self.path,
                    f"it has the current only {held}, and that is taken for {part}",
                    "Give a file with the current at all depths, or ask for what this one has.",
                )
        return False

    def _sampled_rows(self) -> Indices:
        """The levels that lie under the bed are the same at all times, so a few will do."""
        times, period = self.records.times, self._context.period
        first = 0 if period.start is None else np.searchsorted(times, period.start)
        stop = len(times) if period.end is None else np.searchsorted(times, period.end, "right")
        return np.unique(np.linspace(first, stop - 1, 3).astype(int).clip(0, len(times) - 1))

    def _require_reach(
        self, levels: Levels, part: ColumnPart, values: Floats, bed: Floats, ids: np.ndarray
    ) -> bool:
        """Whether the levels fall short of the part, which only a depth mean may."""
        is_short = levels.fall_short(part, values, bed).any(axis=0)
        where = listing(dict.fromkeys(map(repr, ids[is_short].tolist())), most=3)
        held = f"it has the current only {levels} below the surface"
        held += ", with gaps" if levels.has_gap(part, values, bed).any() else ""
        middle = levels.centres.min()
        other = "--layer surface" if middle < 3 else f"--depth {middle:.4g}"
        remedy = f"Download all depths and the bed, or ask for what it has, as with {other}."
        if is_short.any() and part.is_depth_mean:
            cause = f"{held}, and that is taken for the depth mean at {where}"
            self._context.notes.assume(self.path, cause, remedy)
        elif is_short.any():
            raise Refusal(self.path, f"{held}, which does not give {part} at {where}", remedy)
        elif part.kind == "at" and self._is_layered:
            is_shallow = np.isnan(levels.value(part, values, bed)) & (levels.reach(values) > 0)
            if is_shallow.any() and not self._context.locations.is_polygon.any():
                raise Refusal(
                    self.path,
                    f"the water is less than {part.metres:g} m deep at "
                    f"{listing(map(repr, ids[is_shallow.any(axis=0)].tolist()))}",
                    "Use a smaller --depth, or --layer bed.",
                )
        return bool(is_short.any())


def _over_column(
    value: Callable[[Floats, Floats], Floats], values: da.Array, bed: da.Array
) -> da.Array:
    if values.ndim == 4:
        members = [values[:, at] for at in range(values.shape[1])]
        return da.stack([_over_column(value, each, bed) for each in members], axis=1)
    return da.asarray(
        da.blockwise(
            value,
            "tp",
            *(values.rechunk({1: -1, 2: -1}), "tlp"),
            *(bed.rechunk({1: -1}), "tp"),
            concatenate=True,
            meta=np.empty((0, 0)),
        )
    )


def _is_length(units: str) -> bool:
    unit = parse_unit(units)
    return unit is not None and unit.same_kind(Unit(length=1))
