"""One source's part of a variable, as it is stored and with all that its file says about it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import xarray as xr

from hydrobridge.arrays import Mask, Times
from hydrobridge.keys.variables import Timing
from hydrobridge.series.model import Series, Statistic, quantity_attrs, variables_of
from hydrobridge.series.producers import Habit, Known, habit_named
from hydrobridge.series.timeaxis import NO_TIME, steps_of, times_of
from hydrobridge.series.vectors import DERIVED_WIND

IN_BOUNDS = "time bounds"


@dataclass(frozen=True, eq=False)
class Declaration:
    """What is empty or None, the file leaves open."""

    source: str
    units: str = ""
    standard_name: str = ""
    long_name: str = ""
    # "interval" leaves open which part of it is stamped.
    timing: Timing | Literal["interval"] | None = None
    # The attribute that says so.
    timing_is_in: str = ""
    statistic: Statistic | None = None
    # Where each record begins and ends, on (time, 2).
    bounds: Times | None = None
    # Whether its time names bounds that a subsetter has dropped.
    has_lost_bounds: bool = False
    # How far the clock of its stamps was ahead of UTC.
    utc_offset: np.timedelta64 = NO_TIME
    # The least difference between two packed values.
    resolution: float = 0
    habit: Habit = field(default_factory=Habit)
    # Only where the dates are those of a model calendar.
    calendar: str = ""
    # The one forecast, and the one ensemble member, that the whole file belongs to.
    forecast: str = ""
    member: int | None = None
    # Whether the source has computed it from stored variables, and so applied the job's units.
    is_derived: bool = False
    # Whether the source has already moved the stamps from where its file has them.
    is_restamped: bool = False
    # What else the series is to say, such as the coverage that its polygons needed.
    attrs: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of_quantity(cls, name: str, source: object) -> "Declaration":
        """For one of the `QUANTITY_VARIABLES`, as a source derives it."""
        attrs = quantity_attrs(name)
        units, standard_name = attrs["units"], attrs["standard_name"]
        return cls(str(source), units, standard_name, timing="instant", is_derived=True)

    @classmethod
    def in_attrs(cls, variable: xr.DataArray, source: object) -> "Declaration":
        """What a variable of a series says of itself."""
        attrs = dict(variable.attrs)
        timing = attrs.pop("timing", None)
        bounds = None
        if timing == "interval" and "step" in variable.coords:
            times, steps = times_of(variable), steps_of(variable)
            bounds = None if np.isnat(steps).any() else np.column_stack([times - steps, times])
        if attrs.pop("assumed_timing", None) == timing:
            timing = None
        statistic = attrs.pop("statistic", None)
        if attrs.pop("assumed_statistic", None) == statistic and "resampled" not in attrs:
            statistic = None
        return cls(
            str(attrs.pop("source", source)),
            str(attrs.pop("units", "")),
            str(attrs.pop("standard_name", "")),
            str(attrs.pop("long_name", "")),
            timing="interval_end" if timing == "interval" else timing,
            timing_is_in="its attribute timing",
            statistic=statistic if timing else None,
            habit=habit_named(str(attrs.pop("producer", ""))),
            bounds=bounds,
            calendar=attrs.pop("calendar", ""),
            attrs=attrs,
        )

    def described(self) -> dict[str, Any]:
        """The attributes that pass into the series as they are."""
        texts = ("source", "standard_name", "long_name", "calendar")
        said = {name: getattr(self, name) for name in texts} | {"producer": self.habit.producer}
        return {**self.attrs} | {name: text for name, text in said.items() if text}


@dataclass(frozen=True, eq=False)
class Seams:
    """Of a piece that runs through several files, each with equally many records."""

    names: Sequence[str]
    steps_per_file: int
    # For each file, whether it belongs to another forecast than the one before.
    begins_forecast: Mask
    # The piece of each file by itself.
    apart: Callable[[], list["Piece"]]


@dataclass(frozen=True, eq=False)
class Piece:
    name: str
    # On (time, [realization], location), with the file's own stamps.
    values: xr.DataArray
    declared: Declaration
    # For a grid, `values` is on its cells, and this takes them to the locations.
    gather: Callable[[xr.DataArray], xr.DataArray] | None = None
    seams: Seams | None = None

    @property
    def steps_per_file(self) -> int:
        return self.seams.steps_per_file if self.seams else self.values.sizes["time"]

    @property
    def first_times(self) -> Times:
        """Those of its first file."""
        return times_of(self.values)[: self.steps_per_file]


def pieces_of(part: Piece | Series, source: object) -> list[Piece]:
    """A source may also give plain series, which say what they are in their attributes."""
    if isinstance(part, Piece):
        return [part]
    return [
        Piece(name, variable, Declaration.in_attrs(variable, source))
        for name, variable in variables_of(part).items()
    ]


def derived_wind_declaration(name: str, stored: Declaration) -> Declaration:
    """For one of the `DERIVED_WIND`, from that of the variable in which it is stored."""
    return replace(
        stored,
        units="m/s",
        standard_name=DERIVED_WIND[name],
        long_name="",
        timing=stored.timing or "instant",
        statistic=None,
        habit=replace(stored.habit, known=Known()),
        is_derived=True,
        attrs={key: value for key, value in stored.attrs.items() if key != "component"},
    )
