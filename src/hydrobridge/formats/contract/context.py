"""What a format is given: its own keys, and what all formats of a job share."""

from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Generic, get_args

import numpy as np
import xarray as xr
from pyproj import CRS
from typing_extensions import TypeVar

from hydrobridge.formats.contract.footprints import Footprint, Relief, relief_for
from hydrobridge.formats.contract.keys import CommonKeys
from hydrobridge.keys.model import Keys
from hydrobridge.keys.values import Implied
from hydrobridge.locations.id_map import read_id_map
from hydrobridge.locations.model import Locations
from hydrobridge.locations.read import read_locations
from hydrobridge.notes import Notes
from hydrobridge.series.blocks import Item, Result, load_blocks, shared_out
from hydrobridge.series.model import Series
from hydrobridge.series.timeaxis import Period
from hydrobridge.spatial.cells import Cells
from hydrobridge.spatial.crs import parse_crs

K_co = TypeVar("K_co", bound=Keys, covariant=True, default=Keys)
Common = TypeVar("Common", bound=CommonKeys)
Other = TypeVar("Other", bound=Keys)


@dataclass
class _Shared:
    keys: CommonKeys
    notes: Notes
    asked_ids: list[str] | None
    cells: Cells | None = None
    is_crs_spare: bool = False
    footprints: Sequence[Footprint] = ()

    @cached_property
    def locations(self) -> Locations:
        return read_locations(self.keys, self.notes)

    @cached_property
    def id_pairs(self) -> list[tuple[str, str]]:
        return read_id_map(self.keys.id_map, self.notes) if self.keys.id_map else []

    @cached_property
    def crs(self) -> CRS | None:
        return parse_crs(self.keys.crs, "--crs") if self.keys.crs else None


@dataclass(frozen=True)
class Context(Generic[K_co]):
    keys: K_co
    _shared: _Shared

    @staticmethod
    def of(keys: Common, asked_ids: list[str] | None = None) -> "Context[Common]":
        """The start of a job. `asked_ids` are for one whose locations an import has chosen."""
        return Context(keys, _Shared(keys, Notes(is_strict=keys.strict), asked_ids))

    def with_keys(self, keys: Other) -> "Context[Other]":
        """The same job, as another of its formats sees it."""
        return Context(keys, self._shared)

    @property
    def notes(self) -> Notes:
        return self._shared.notes

    def without_effect(self, *names: str, because: str) -> None:
        """Warn of each of these keys that the job gives."""
        given = self.keys.given()
        for name in filter(given.__contains__, names):
            if not isinstance(given[name], Implied):
                self.notes.warn(f"the key '{name}' has no effect, because {because}")

    @property
    def has_locations(self) -> bool:
        return self._shared.keys.at is not None

    @property
    def locations(self) -> Locations:
        return self._shared.locations

    @property
    def takes_nearest(self) -> bool:
        return self._shared.keys.outside == "nearest"

    @property
    def id_pairs(self) -> list[tuple[str, str]]:
        """Each station in the job's table of ids, with its new id."""
        return self._shared.id_pairs

    @property
    def ids_file(self) -> Path | None:
        """Where the locations get their final ids, unless that is in the source."""
        return self._shared.keys.id_map or self._shared.keys.at

    @property
    def asked_ids(self) -> list[str]:
        """The ids for which the job asks values, if it names any."""
        if self._shared.asked_ids is not None:
            return self._shared.asked_ids
        if self.id_pairs:
            return [new for _, new in self.id_pairs]
        return self.locations.ids if self.has_locations else []

    @property
    def cells(self) -> Cells | None:
        """The grid or mesh for the report's map."""
        return self._shared.cells

    def show_on_map(self, cells: Cells) -> None:
        self._shared.cells = cells

    def share_among(self, footprints: Sequence[Footprint]) -> None:
        self._shared.footprints = footprints

    def is_shared(self, name: str) -> bool:
        return sum(each.name == name for each in self._shared.footprints) > 1

    def relief_for(self, model: Hashable, name: str) -> Relief:
        """Where other models of the job give the variable that the target has under this name."""
        return relief_for(model, name, self._shared.footprints, self.period)

    @property
    def crs(self) -> CRS | None:
        """The CRS that the job gives for its sources."""
        return self._shared.crs

    @property
    def spare_crs(self) -> CRS | None:
        """The job's CRS if no source has a use for it, so that it can only mean the target."""
        return self.crs if self._shared.is_crs_spare else None

    def leave_crs_to_target(self) -> None:
        self._shared.is_crs_spare = True

    @property
    def period(self) -> Period:
        ends = (self._shared.keys.start, self._shared.keys.end)
        return Period(*(np.datetime64(end, "s") if end else None for end in ends))

    @property
    def step(self) -> np.timedelta64 | None:
        step = self._shared.keys.step
        return np.timedelta64(step, "s") if step else None

    def blocks(self, series: Series) -> Iterator[tuple[slice, Series]]:
        """The series in memory, one span of time after another."""
        return load_blocks(series, self._shared.keys.scheduler)

    def shared_out(self, work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """Like `map`, on the job's scheduler."""
        return shared_out(work, items, self._shared.keys.scheduler)

    def loaded(self, series: Series) -> Series:
        """The whole series in memory."""
        blocks = [block for _, block in self.blocks(series)]
        return (
            blocks[0]
            if len(blocks) == 1
            else xr.concat(blocks, "time", coords="minimal", compat="override")
        )


class Format(Generic[K_co]):
    """A source or a target. It declares its job keys as in `Target[MyKeys]`."""

    context: Context[K_co]

    def why_idle(self, key: str, wanted: Collection[str]) -> str:
        """Why one of its keys has no bearing on the variables that are `wanted`, if so."""
        return ""

    @classmethod
    def declared_keys(cls) -> type[Keys]:
        for each in cls.__mro__:
            for base in vars(each).get("__orig_bases__", ()):
                for argument in get_args(base):
                    if isinstance(argument, type) and issubclass(argument, Keys):
                        return argument
        return Keys
