"""The keys that every job has, and those that several formats share."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from hydrobridge.keys.model import Keys, Option
from hydrobridge.keys.values import Step, Time
from hydrobridge.keys.variables import VariableKeys, WindPart
from hydrobridge.keys.waves import WaveKeys
from hydrobridge.locations.keys import LocationKeys, OutsideKeys, Policy


class TimeKeys(Keys):
    heading = "Time"

    step: Annotated[Step | None, Option("1d")] = None
    """The target's step, such as 1d, 6h or 15min. Default: the source's."""
    start: Annotated[Time | None, Option("TIME")] = None
    """The start of the period, in UTC unless it names an offset."""
    end: Annotated[Time | None, Option("TIME")] = None
    """The end of the period."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start {self.start} lies after end {self.end}; swap them")
        return self


class RunKeys(Keys):
    heading = "Job"

    strict: bool = False
    """Refuse where an assumption would otherwise be made, and warned of."""
    scheduler: Annotated[str, Option("NAME")] = "threads"
    """threads, synchronous, processes or the address of a dask scheduler."""

    @field_validator("scheduler")
    @classmethod
    def _known_scheduler(cls, value: str) -> str:
        if value in ("threads", "synchronous", "processes") or re.fullmatch(
            r"((tcp|tls|wss?)://)?[^\s/]+:\d+", value
        ):
            return value
        raise ValueError("write threads, synchronous, processes or an address like tcp://host:8786")


class CommonKeys(LocationKeys, TimeKeys, WaveKeys, VariableKeys, RunKeys):
    """What the pipeline applies itself, whatever the formats."""


class PlacementKeys(OutsideKeys):
    heading = "From grids, meshes and spectra"

    max_distance: Annotated[float | None, Field(ge=0, le=1e7), Option("METRES")] = None
    """How far a location may move, in metres. Default: 1000; more for spectra and coasts."""


class AreaKeys(PlacementKeys):
    heading = "From grids and meshes"

    min_coverage: Annotated[float, Field(ge=0, le=1), Option("SHARE")] = 0.5
    """The share of a polygon that needs valid values."""


class DryKeys(PlacementKeys):
    heading = "From meshes, ocean grids and spectra"

    dry: Annotated[Policy, Option("RULE")] = "fail"
    """For a point that falls dry: fail, skip or nearest."""


class ColumnKeys(Keys):
    heading = "From meshes and ocean grids"

    layer: Annotated[Literal["mean", "surface", "bed"], Option("PART")] = "mean"
    """Which part of the water column gives the current: mean, surface or bed."""
    depth: Annotated[float | None, Field(ge=0), Option("METRES")] = None
    """Take the current at this many metres below the surface."""
    draught: Annotated[float | None, Field(gt=0), Option("METRES")] = None
    """Take the mean current over this many metres below the surface."""

    @model_validator(mode="after")
    def _one_part_of_the_column(self) -> Self:
        if (self.layer != "mean") + (self.depth is not None) + (self.draught is not None) > 1:
            raise ValueError("layer, depth and draught exclude each other; keep one")
        return self


class WindKeys(Keys):
    heading = "From grids and meshes"

    wind: Annotated[dict[WindPart, str], Option("PART=SOURCE")] = {}
    """The variables with the wind: east and north, x and y, or speed and from_direction."""


class ExtendKeys(Keys):
    heading = "To HYPE, FEWS and PROTIDE"

    extend: bool = False
    """Add to what `out` holds instead of replacing it. New values win."""
