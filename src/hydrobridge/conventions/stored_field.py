"""A variable of a NetCDF file as records in time, whatever its layout."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial, reduce
from typing import Any

import dask.array as da
import numpy as np

from hydrobridge.arrays import Array, Floats, Indices, Mask, Times
from hydrobridge.conventions.choices import (
    LEVEL,
    MEMBER,
    RUN,
    Choices,
    labels_of,
    names_its_level,
    run_needed,
)
from hydrobridge.conventions.clocks import Clock, bounds_of, is_reference
from hydrobridge.conventions.declarations import declare
from hydrobridge.conventions.records import Field, Records, is_member, member_dims_of, overlap
from hydrobridge.netcdf.blocks import computed, read_cells
from hydrobridge.netcdf.header import Header, HeldVariable, Variable
from hydrobridge.netcdf.times import decode_times, is_time, read_times

# ERA5's final and preliminary data, each missing where the other has values.
_VERSIONS = "expver"


class StoredField(Field):
    """In a NetCDF file. A slot is an element of its clock, counted row by row."""

    def __init__(
        self,
        header: Header,
        variable: Variable,
        place_dims: tuple[str, ...],
        clock: Clock,
        choices: Choices,
    ) -> None:
        super().__init__(variable)
        self._header, self._place_dims, self._clock = header, place_dims, clock
        self._choices = choices
        self._at: dict[str, int] = {}
        self._axes: tuple[str, ...] = ()
        free = [dim for dim in variable.dims if dim not in (*place_dims, *clock.dims)]
        for dim in free:
            self._choose_along(dim)
        for scalar in self._scalar_coordinates():
            self._choose(self._names(scalar.name), partial(_labels, scalar))
        self._is_chosen = self._choose_times()
        self._members = tuple(d for d in member_dims_of(header, variable) if d not in self._at)
        self._versions = tuple(dim for dim in free if dim == _VERSIONS and dim not in self._at)
        self.surplus = {
            dim: self._labels_along(dim)
            for dim in free
            if dim not in (*self._at, *self._members, *self._versions) and variable.sizes[dim] != 1
        }

    def records(self) -> Records:
        if self.obstacle:
            raise self.obstacle
        clock, path = self._clock, self._header.path
        if clock.valid is clock.reference:
            self._choices.notes.assume(
                path,
                f"'{clock.valid.name}' is a forecast's start, and is taken for the valid time",
                "Keep the variable valid_time or step in the file.",
            )
        slots = self._used_slots()
        time = self._time_at(slots)
        bounds = bounds_of(self._header, self.variable, clock.valid)
        bounds = None if bounds is None else bounds.reshape(-1, 2)[slots]
        if bounds is not None and _only_bounds_tell_apart(time, bounds):
            order = np.lexsort(bounds.T)
            slots, bounds = slots[order], bounds[order]
            times = bounds[:, 1]
        else:
            times = read_times(time)
        declared = declare(self._header, self.variable, time, bounds)
        return Records(
            times,
            _realizations(self._header, self._members[0]) if self._members else None,
            replace(declared, **self._origin(slots)),
            partial(self._read, slots),
        )

    def outline(self) -> tuple[Times, dict[str, Any]]:
        header, clock = self._header, self._clock
        bounds = bounds_of(header, self.variable, clock.valid)
        if len(clock.dims) == 1 and bounds is None:
            times = read_times(clock.valid)
        else:
            numbers = clock.valid.values()
            known = decode_times(numbers[np.isfinite(numbers)], clock.valid)
            times = np.unique(known if bounds is None else bounds[..., 1])
        runs = self.variable.sizes[self._run_dim] if len(clock.dims) == 2 else None
        return times, {
            "members": header.sizes[self._members[0]] if self._members else None,
            "runs": runs,
            "calendar": declare(header, self.variable, clock.valid, None).calendar or None,
        }

    def held_at(self, dim: str, position: int) -> "StoredField":
        """As if the job had selected that along one of the surplus dimensions."""
        twin = self._without_surplus(dim)
        twin._at = self._at | {dim: position}
        twin.chosen = self.chosen | {dim: self.surplus[dim][position]}
        return twin

    def with_axis(self, dim: str) -> "StoredField":
        """Its values keep one of the surplus dimensions, just before that of the cells."""
        twin = self._without_surplus(dim)
        twin._axes = (dim,)
        return twin

    def _without_surplus(self, dim: str) -> "StoredField":
        twin = copy(self)
        twin.surplus = {name: labels for name, labels in self.surplus.items() if name != dim}
        return twin

    def read_beside(self, other: Variable) -> da.Array:
        """The values of a variable on the same dimensions, such as this one's flags."""
        twin = StoredField(self._header, other, self._place_dims, self._clock, self._choices)
        return twin.records().read(None)

    def _scalar_coordinates(self) -> list[Variable]:
        listed = self.variable.text("coordinates").split()
        return [
            each
            for each in self._header
            if not each.dims
            and not is_time(each)
            and each is not self._clock.period
            and (each.name in listed or is_member(self._header, each.name))
        ]

    def _names(self, name: str) -> tuple[str, ...]:
        if is_member(self._header, name):
            return name, MEMBER
        coordinate = self._header.variables.get(name)
        is_pressure = coordinate is not None and is_pressure_level(coordinate)
        is_level = name != _VERSIONS and (is_pressure or self.variable.sizes.get(name, 1) > 1)
        return (name, LEVEL) if is_level else (name,)

    def _choose_along(self, dim: str) -> None:
        is_chosen = self._choose(self._names(dim), partial(self._labels_along, dim))
        if is_chosen is not None and is_chosen.any():
            self._at[dim] = int(is_chosen.argmax())
            self.chosen[dim] = self._labels_along(dim)[self._at[dim]]

    def _choose(self, names: Sequence[str], labels: Callable[[], list[str]]) -> Mask | None:
        is_chosen = self._choices.among(names, labels)
        if is_chosen is None or is_chosen.any():
            return is_chosen
        own, name = labels(), self.variable.name
        is_level = not {MEMBER, RUN} & set(names)
        if is_level and len(own) == 1 and names_its_level(name, own[0]):
            return None
        self.mismatch = self._choices.lacking(self._header.path, name, names, own)
        return is_chosen

    def _choose_times(self) -> Mask:
        clock, is_chosen = self._clock, np.ones(self._clock.valid.shape, dtype=bool).ravel()
        for coordinate, aliases in ((clock.reference, [RUN]), (clock.period, [])):
            if coordinate and set(coordinate.dims) <= set(clock.dims):
                labels = partial(self._labels_of_slots, coordinate)
                own = self._choose([coordinate.name, *aliases], labels)
                is_chosen = is_chosen if own is None else is_chosen & own
        return is_chosen

    def _labels_of_slots(self, coordinate: Variable) -> list[str]:
        values = self._clock.spread(coordinate)
        return labels_of(decode_times(values, coordinate) if is_time(coordinate) else values)

    def _labels_along(self, dim: str) -> list[str]:
        """Positions from 0, where the dimension has no coordinate that tells them apart."""
        coordinate, size = self._header.variables.get(dim), self.variable.sizes[dim]
        labels = _labels(coordinate) if coordinate and coordinate.dims[:1] == (dim,) else []
        return labels if len(labels) == len(set(labels)) == size else labels_of(np.arange(size))

    @cached_property
    def _run_dim(self) -> str:
        clock = self._clock
        if clock.reference and len(clock.reference.dims) == 1:
            return clock.reference.dims[0]
        return next(dim for dim in clock.dims if not (clock.period and dim in clock.period.dims))

    def _positions(self, slots: Indices) -> dict[str, Indices]:
        valid = self._clock.valid
        return dict(zip(valid.dims, np.unravel_index(slots, valid.shape), strict=True))

    def _used_slots(self) -> Indices:
        """In order of time. A table of runs and steps is padded with slots that hold nothing."""
        clock, slots = self._clock, np.flatnonzero(self._is_chosen)
        if len(clock.dims) < 2:
            return slots
        numbers = clock.valid.values().ravel()
        slots = slots[np.isfinite(numbers[slots])]
        slots = slots[np.argsort(numbers[slots], kind="stable")]
        first = next((at for at, slot in enumerate(slots) if self._has_values(int(slot))), None)
        if first is not None:
            last = next(at for at in range(len(slots))[::-1] if self._has_values(slots[at]))
            slots = slots[first : last + 1]
        return self._of_one_run_each(slots, numbers)

    def _of_one_run_each(self, slots: Indices, numbers: Floats) -> Indices:
        def overlapping(some: Indices | list[int]) -> bool:
            own = np.asarray(some, dtype=np.intp)
            return overlap(self._starts(own), numbers[own])

        if not overlapping(slots):
            return slots
        used: list[int] = []
        for slot in filter(self._has_values, slots.tolist()):
            if overlapping([*used[-1:], slot]):
                reference = self._clock.reference
                name = reference.name if reference else self._run_dim
                labels = sorted(set(self._labels_of_slots(reference))) if reference else ["0"]
                raise run_needed(self._header.path, self.variable.name, name, labels)
            used.append(slot)
        return np.array(used, dtype=np.intp)

    def _starts(self, slots: Indices) -> Array:
        positions = self._positions(slots)[self._run_dim]
        return self._run_starts[positions]

    @cached_property
    def _run_starts(self) -> Array:
        reference = self._clock.reference
        is_along = reference is not None and reference.dims == (self._run_dim,)
        size = self.variable.sizes[self._run_dim]
        return reference.values() if reference and is_along else np.arange(size)

    def _has_values(self, slot: int) -> bool:
        at = {dim: int(own[0]) for dim, own in self._positions(np.array([slot])).items()}
        others = (*self._members, *self._axes, *self._versions)
        values = read_cells(
            self.variable, None, self._place_dims, other_dims=others, at=self._at | at
        )
        return not np.isnan(computed(values)).all()

    def _time_at(self, slots: Indices) -> Variable:
        valid = self._clock.valid
        if valid.shape == slots.shape:
            return valid
        dims = valid.dims if len(valid.dims) == 1 else (valid.name,)
        return HeldVariable.of(
            valid.file, valid.name, dims, valid.stored().ravel()[slots], valid.attrs
        )

    def _origin(self, slots: Indices) -> dict[str, Any]:
        """The one forecast and the one member that all its records belong to, if it names them."""
        header, clock = self._header, self._clock
        origin: dict[str, Any] = {"forecast": header.text("SIMULATION_START_DATE")}
        for each in header:
            if is_reference(each) and each.shape in ((), (1,)):
                origin["forecast"] = f"{each.strings()} {each.text('units')}"
            elif is_member(header, each.name) and not each.shape and each.dtype.kind in "iu":
                origin["member"] = int(each.stored())
        reference = clock.reference
        if reference and reference.dims and set(reference.dims) <= set(clock.dims):
            starts = np.unique(clock.spread(reference).ravel()[slots])
            if len(starts) == 1 and reference.shape != (1,):
                origin["forecast"] = f"{labels_of(starts)} {reference.text('units')}"
        return origin

    def _read(self, slots: Indices, cells: Indices | None) -> da.Array:
        variable, at = self.variable, dict(self._at)
        dims = [dim for dim in variable.dims if dim in self._clock.dims]
        positions = self._positions(slots) if dims else {}
        if len(dims) == 2:
            # A single run, or a single step of each, is read without the others.
            lone = next((dim for dim in dims if not np.ptp(positions[dim])), None)
            if lone:
                at[lone] = int(positions[lone][0])
                dims.remove(lone)
            else:
                dims.sort(key=lambda dim: dim != self._run_dim)
        others = (*dims[1:], *self._members, *self._axes, *self._versions)
        values = read_cells(
            variable, next(iter(dims), None), self._place_dims, cells, other_dims=others, at=at
        )
        if self._versions:
            order = np.argsort(self._labels_along(_VERSIONS))
            values = reduce(_filled, [values[..., version, :] for version in order.tolist()])
        if not dims:
            return values
        if len(dims) == 2:
            values = values.reshape(-1, *values.shape[2:])
        rows = np.ravel_multi_index(
            [positions[dim] for dim in dims], [variable.sizes[dim] for dim in dims]
        )
        return values[rows[0] : rows[-1] + 1] if (np.diff(rows) == 1).all() else values[rows]


def is_pressure_level(coordinate: Variable) -> bool:
    return coordinate.text("units").lower() in ("hpa", "pa", "mb", "mbar", "millibar", "millibars")


def _labels(coordinate: Variable) -> list[str]:
    if not coordinate.is_numeric:
        return coordinate.strings()
    values = coordinate.values()
    return labels_of(decode_times(values, coordinate) if is_time(coordinate) else values)


def _filled(preferred: da.Array, fallback: da.Array) -> da.Array:
    return da.where(da.isnan(preferred), fallback, preferred)


def _only_bounds_tell_apart(time: Variable, bounds: Times) -> bool:
    """As with totals over 0-12 and 6-12 hours."""
    stamps_rise = (np.diff(time.values()) > 0).all()
    return not stamps_rise and len(np.unique(bounds, axis=0)) == len(bounds) > len(
        np.unique(bounds[:, 1])
    )


def _realizations(header: Header, dim: str) -> Array:
    if dim in header and header[dim].is_numeric and header[dim].dims == (dim,):
        numbers = header[dim].values()
        if np.isfinite(numbers).all() and len(np.unique(numbers.astype(int))) == len(numbers):
            return numbers.astype(np.int64)
    return np.arange(header.sizes[dim])
