"""How to convert: the job keys that formats read. Imports nothing heavy, so refusals are quick."""

import re
from collections.abc import Mapping
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    field_validator,
    model_validator,
)

Policy: TypeAlias = Literal["fail", "skip", "nearest"]
Quantity: TypeAlias = Literal["water_level", "current", "wind", "wave_spectrum"]
Timing: TypeAlias = Literal["instant", "interval_end", "interval_start", "accumulated"]
WindPart: TypeAlias = Literal["east", "north", "x", "y", "speed", "from_direction", "to_direction"]

# Under `variables`: also whatever else can be matched beyond doubt.
THE_REST = "*"

_STEP = re.compile(r"(\d{1,6}) ?(d|day|h|hr|hour|min|minute|s|sec|second)s?", re.IGNORECASE)
_STEP_UNITS = {"d": "days", "h": "hours", "m": "minutes", "s": "seconds"}


def parse_step(value: Any) -> Any:
    if isinstance(value, timedelta) or (isinstance(value, str) and value.startswith("P")):
        return value
    if match := _STEP.fullmatch(str(value).strip()):
        return timedelta(**{_STEP_UNITS[match[2][0].lower()]: int(match[1])})
    raise ValueError("write a whole number and a unit, such as 1d, 6h or 15min")


def _whole_seconds(step: timedelta) -> timedelta:
    if step.microseconds or step.total_seconds() < 1:
        raise ValueError("a step is a positive, whole number of seconds")
    return step


def parse_time(value: Any) -> Any:
    if isinstance(value, date):
        value = value.isoformat()
    try:
        time = datetime.fromisoformat(str(value).strip().removesuffix(" UTC"))
        return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time
    except (ValueError, OverflowError):
        raise ValueError("write a time such as 2026-03-01 or 2026-03-01T06:00") from None


def one_or_more(value: Any) -> Any:
    if value is None:
        return ()
    return (value,) if isinstance(value, str | Path) else value


Step: TypeAlias = Annotated[
    timedelta,
    BeforeValidator(parse_step, json_schema_input_type=str),
    AfterValidator(_whole_seconds),
]
Time: TypeAlias = Annotated[datetime, BeforeValidator(parse_time)]


class Strict(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        coerce_numbers_to_str=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )


class VariableRule(Strict):
    """What to do with one source variable."""

    target: Annotated[
        tuple[str, ...], BeforeValidator(one_or_more, json_schema_input_type=list[str] | str)
    ] = ()
    """Its name in the target, or several. Default: matched for HYPE, unchanged for FEWS."""
    units: str | None = None
    """Its unit, where the file has none or a wrong one."""
    timing: Timing | None = None
    """What its stamps mean, where the default is wrong."""

    @model_validator(mode="before")
    @classmethod
    def _from_target_alone(cls, value: Any) -> Any:
        return value if isinstance(value, Mapping | cls) else {"target": value}


class Position(Strict):
    lon: float = Field(ge=-180, le=360)
    lat: float = Field(ge=-90, le=90)


class Options(Strict):
    at: Path | None = None
    """Polygons or points: a vector file, or a table with id,x,y or id,lon,lat."""
    id_field: str | None = None
    """The field of `at` that holds the ids."""
    at_layer: str | None = None
    """The layer of `at`, where it has several."""
    at_crs: str | None = None
    """The CRS of `at`, where it is absent or wrong."""
    spacing: float | None = Field(default=None, ge=0.001)
    """Kilometres between points along the lines of `at`."""
    crs: str | None = None
    """The source's CRS, where it is absent or wrong."""
    outside: Policy = "fail"
    """What to do with a location that lies outside the source."""
    dry: Policy = "fail"
    """What to do with a point that falls dry."""
    max_distance: float | None = Field(default=None, ge=0, le=1e7)
    """How far a point may move, in metres. Default: 1000, and 5000 for spectra."""
    min_coverage: float = Field(default=0.5, ge=0, le=1)
    """The share of a polygon that needs valid values."""
    id_map: Path | None = None
    """A table with the columns station and subid, which renames the locations."""
    stand_ins: dict[str, str | Position] = {}
    """For an id, the neighbour or the position whose values it takes."""

    variables: dict[str, VariableRule] = {}
    """The source variables to convert. Default: whatever can be matched beyond doubt."""
    quantities: Annotated[
        tuple[Quantity, ...],
        BeforeValidator(one_or_more, json_schema_input_type=list[Quantity] | Quantity),
    ] = ()
    """The quantities to convert. Default: all that the source has."""
    wind: dict[WindPart, str] = {}
    """The grid variables that hold the wind, where their names do not tell."""

    step: Step | None = None
    """The target's step, such as 1d, 6h or 15min."""
    start: Time | None = None
    """The start of the period, in UTC unless it names an offset."""
    end: Time | None = None
    """The end of the period."""

    model: Path | None = None
    """The HYPE model's folder, to check ids, step and period against."""
    extend: bool = False
    """Add to the HYPE files in `out` instead of replacing them. New values win."""
    geo: bool = False
    """Add geo_x, geo_y and geo_z to HYPE's NetCDF files."""
    hype_utc_offset: float = Field(default=0, ge=-24, le=24)
    """Hours by which HYPE's clock is ahead of UTC; -6 makes its day begin at 06:00 UTC."""

    like: Path | None = None
    """The target grid: a NetCDF grid, or FEWS's grids.xml."""
    like_id: str | None = None
    """The location id of the grid in grids.xml."""

    mesh: Path | None = None
    """The geometry for result files that have none."""
    interpolation: Literal["face", "smooth"] = "face"
    """Take the face that holds a point, or interpolate between wet faces."""
    dry_depth: float = Field(default=0.01, ge=0)
    """A face with no more water than this, in metres, is dry."""
    datum_offset: float = 0
    """Metres to add to water levels, for points without a datum_offset of their own."""
    layer: Literal["mean", "surface", "bed"] = "mean"
    """Which part of the water column gives the current."""
    depth: float | None = Field(default=None, ge=0)
    """Take the current at this many metres below the surface."""
    draught: float | None = Field(default=None, gt=0)
    """Take the mean current over this many metres below the surface."""
    directions: dict[Literal["current", "wind", "wave_spectrum"], Literal["towards", "from"]] = {}
    """PROTIDE's conventions. Default: current towards, wind and waves from."""

    scheduler: str = "threads"
    """threads, synchronous, processes or the address of a dask scheduler."""

    @field_validator(
        "variables", mode="before", json_schema_input_type=dict[str, VariableRule] | list[str] | str
    )
    @classmethod
    def _from_names_alone(cls, value: Any) -> Any:
        names = one_or_more(value)
        is_list = isinstance(names, list | tuple) and all(isinstance(n, str) for n in names)
        return dict.fromkeys(names) if is_list else value

    @field_validator("scheduler")
    @classmethod
    def _known_scheduler(cls, value: str) -> str:
        if value in ("threads", "synchronous", "processes") or re.fullmatch(
            r"((tcp|tls|wss?)://)?[^\s/]+:\d+", value
        ):
            return value
        raise ValueError("write threads, synchronous, processes or an address like tcp://host:8786")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start {self.start} lies after end {self.end}; swap them")
        if (self.layer != "mean") + (self.depth is not None) + (self.draught is not None) > 1:
            raise ValueError("layer, depth and draught exclude each other; keep one")
        return self
