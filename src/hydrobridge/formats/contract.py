"""What a format has to provide, and what it is given."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import numpy as np
import xarray as xr
from pyproj import CRS

from hydrobridge.errors import Refusal
from hydrobridge.formats.description import Description, extent_of
from hydrobridge.formats.files import InputFile
from hydrobridge.formats.locations.id_map import read_id_map
from hydrobridge.formats.locations.model import Locations
from hydrobridge.formats.locations.read import read_locations
from hydrobridge.formats.options import Options, VariableRule
from hydrobridge.formats.staging import Staging
from hydrobridge.notes import Notes
from hydrobridge.series.blocks import load_blocks
from hydrobridge.series.limits import Limits
from hydrobridge.series.model import Series, Statistic, group_by_axes, location_ids
from hydrobridge.series.resample import Steps
from hydrobridge.series.timeaxis import EPOCH, HOUR, SECOND, Period, times_of
from hydrobridge.series.units import conversion, parse_unit
from hydrobridge.spatial.cells import Cells
from hydrobridge.spatial.crs import WGS84, parse_crs


@dataclass
class Context:
    """One job's options, and the place for its notes."""

    options: Options
    notes: Notes = field(default_factory=Notes)
    # The first grid or mesh on which the locations were placed, for the report's map.
    cells: Cells | None = None

    @cached_property
    def locations(self) -> Locations:
        return read_locations(self.options, self.notes)

    @property
    def asked_ids(self) -> list[str]:
        """The ids for which the job asks values, if it names any."""
        if self.options.id_map:
            return [new for _, new in read_id_map(self.options.id_map)]
        return self.locations.ids if self.options.at else []

    @cached_property
    def crs(self) -> CRS | None:
        """The CRS that the job gives for its sources."""
        return parse_crs(self.options.crs, "--crs") if self.options.crs else None

    @property
    def period(self) -> Period:
        ends = (self.options.start, self.options.end)
        return Period(*(np.datetime64(end, "s") if end else None for end in ends))

    @property
    def step(self) -> np.timedelta64 | None:
        return np.timedelta64(self.options.step, "s") if self.options.step else None

    def blocks(self, series: Series) -> Iterator[tuple[slice, Series]]:
        """The series in memory, one span of time after another."""
        return load_blocks(series, self.options.scheduler)

    def loaded(self, series: Series) -> Series:
        """The whole series in memory."""
        blocks = [block for _, block in self.blocks(series)]
        return (
            blocks[0]
            if len(blocks) == 1
            else xr.concat(blocks, "time", coords="minimal", compat="override")
        )


@dataclass(frozen=True)
class Offer:
    """A variable that a source can deliver."""

    path: Path
    name: str
    units: str = ""
    standard_name: str = ""
    long_name: str = ""
    # Set for the variables in `QUANTITY_VARIABLES`.
    quantity: str | None = None
    # False for one that is only converted on request.
    by_default: bool = True
    # How the file says that each value came from its step, such as "maximum".
    time_method: str = ""


@dataclass(frozen=True)
class Demand:
    """How a target wants one variable. What is None stays as the source has it."""

    name: str
    rule: VariableRule
    units: str | None = None
    # "sum" lets a rate become an amount, and the reverse.
    statistic: Statistic | None = None
    # The timing if neither the job nor the file gives one.
    is_interval: bool | None = None
    limits: Limits | None = None
    gaps_allowed: bool = False
    # Whether a component along a grid's axis must be turned to east or north.
    true_north: bool = False

    def cell_limits(self, stored_units: str, step: np.timedelta64 | None) -> Limits | None:
        """The limits for a source's cells, where one bad value is not yet hidden in a mean."""
        units = self.rule.units or stored_units
        source, target = parse_unit(units), parse_unit(self.units or "")
        if not (
            self.limits and source and target and source.same_kind(target, apart_from_time=True)
        ):
            return None
        factor, offset = conversion(source, target)
        factor *= float((HOUR if step is None else step) / SECOND) ** (target.time - source.time)
        high = np.inf if self.rule.timing == "accumulated" else self.limits.high
        low, high = (self.limits.low - offset) / factor, (high - offset) / factor
        return Limits(low, high, units, self.limits.meaning)


class Source(ABC):
    """Reads consecutive source files of one format."""

    # Whether the files name their locations. If not, the source extracts at `context.locations`.
    has_ids: ClassVar[bool] = False
    dialect: ClassVar[str] = "series"

    def __init__(self, files: Sequence[InputFile], context: Context) -> None:
        self.files = files
        self.context = context

    @classmethod
    @abstractmethod
    def recognises(cls, file: InputFile) -> bool:
        """Whether a file is of this format, by its content."""

    @abstractmethod
    def offers(self) -> list[Offer]: ...

    @abstractmethod
    def read(self, wanted: Mapping[str, Demand]) -> list[Series]:
        """The offered variables that are `wanted`, lazily. Where pieces overlap, the first wins."""

    def describe(self) -> Description:
        """What the files hold. By default, what their series show."""
        wanted = {
            offer.name: Demand(offer.name, VariableRule())
            for offer in self.offers()
            if offer.by_default
        }
        pieces = self.read(wanted) if self.has_ids and wanted else []
        if not pieces:
            return Description(self.dialect)
        ids = list(dict.fromkeys(name for piece in pieces for name in location_ids(piece)))
        lon, lat = (
            np.concatenate([piece[name].values if name in piece.coords else [] for piece in pieces])
            for name in ("lon", "lat")
        )
        members = max(piece.sizes.get("realization", 0) for piece in pieces)
        times, extent = (
            np.unique(np.concatenate([times_of(piece) for piece in pieces])),
            extent_of(lon, lat),
        )
        facts = {"locations": len(ids), "ids": ids, "members": members or None}
        return Description(self.dialect, times, WGS84 if extent else None, extent, facts)

    def described_offers(self) -> list[Offer]:
        """The offers, even if the files are too few to be converted."""
        return self.offers()


class Target(ABC):
    """Writes series in one format. Only `write` is required."""

    # Whether `out` is a folder of files, or one file.
    writes_folder: ClassVar[bool] = True

    def __init__(self, context: Context) -> None:
        self.context = context

    def choose(self, offers: Sequence[Offer]) -> list[Offer]:
        """What to convert when the job does not say."""
        return [offer for offer in offers if offer.by_default]

    def demand(self, offer: Offer, name: str | None, rule: VariableRule) -> Demand:
        """How an offer is wanted, under the `name` that the job gives it, if any."""
        return Demand(name or offer.name, rule)

    def steps(self, pieces: Sequence[xr.DataArray]) -> Steps | None:
        """The steps to resample to, or None to keep the source's times."""
        step, start = self.context.step, self.context.period.start
        return None if step is None else Steps(step, EPOCH if start is None else start)

    def arrange(self, variables: Mapping[str, xr.DataArray]) -> list[Series]:
        """The series to write: by default, one for each set of times and locations."""
        return group_by_axes(variables)

    @abstractmethod
    def write(self, series: Sequence[Series], staging: Staging) -> None: ...

    def files_to_check(self, staging: Staging) -> list[str]:
        return staging.written

    @classmethod
    def faults(cls, file: InputFile) -> Iterator[Refusal]:
        """Why the receiving program would not read a file correctly. Guards our own output."""
        return iter(())
