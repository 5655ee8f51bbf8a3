"""What a format is given."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import xarray as xr
from pyproj import CRS

from hydrobridge.keys import Options
from hydrobridge.locations.id_map import read_id_map
from hydrobridge.locations.model import Locations
from hydrobridge.locations.read import read_locations
from hydrobridge.notes import Notes
from hydrobridge.series.blocks import load_blocks
from hydrobridge.series.model import Series
from hydrobridge.series.timeaxis import Period
from hydrobridge.spatial.cells import Cells
from hydrobridge.spatial.crs import parse_crs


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
