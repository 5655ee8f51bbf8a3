"""Writing the files of one quantity, block by block."""

import shutil
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from hydrobridge.arrays import Array, Floats, Mask
from hydrobridge.errors import Refusal
from hydrobridge.formats.protide.files import (
    VARIABLES,
    range_fault,
)
from hydrobridge.netcdf.classic import read_layout
from hydrobridge.netcdf.library import writing
from hydrobridge.series.model import (
    QUANTITY_VARIABLES,
    Series,
    location_ids,
    source_of,
)
from hydrobridge.series.tally import Tally
from hydrobridge.series.timeaxis import (
    EPOCH,
    SECOND,
    time_text,
    times_of,
)
from hydrobridge.series.vectors import bearing_towards

_INT32 = np.iinfo(np.int32)


def create_file(path: Path, quantity: str, axes: Mapping[str, Array]) -> dict[str, int]:
    """A file with only its axes filled in. Gives the offset of each variable."""
    with writing(path, "w", "NETCDF3_CLASSIC") as dataset:
        for name, axis in axes.items():
            dataset.createDimension(name, len(axis))
        dataset.createVariable("time", "i4", ("time",))
        for name, dims in VARIABLES[quantity].items():
            dataset.createVariable(name, "f4", dims)
        for name, axis in axes.items():
            dataset[name][:] = axis
    return {name: extent.offset for name, extent in read_layout(path).items()}


class QuantityFiles:
    """The files of one quantity, one for each location.

    Those that `have_earlier` values may lack some, until they are extended.
    """

    def __init__(
        self, series: Series, quantity: str, sense: str, paths: list[Path], have_earlier: Mask
    ) -> None:
        self._have_earlier = have_earlier
        self._quantity, self._sense, self._paths = quantity, sense, paths
        self._source = source_of(series[QUANTITY_VARIABLES[quantity][0]])
        self._offsets: dict[str, int] = {}
        self._missing = Tally(location_ids(series))
        times = times_of(series)
        seconds = (times - EPOCH) // SECOND
        if seconds[0] <= _INT32.min + 1 or seconds[-1] > _INT32.max:
            raise Refusal(
                self._source,
                f"its times, from {time_text(times[0])} to {time_text(times[-1])}, do not fit "
                "PROTIDE's int32 seconds, which span 1901-12-14 to 2038-01-19",
                "Check the file's time units, or narrow the period.",
            )
        self._axes: dict[str, Array] = {"time": seconds.astype(np.int32)}
        if quantity == "wave_spectrum":
            directions = (series["direction"].values + (180 if sense == "towards" else 0)) % 360
            self._order = np.argsort(directions)
            self._axes["frequency_hz"] = series["frequency"].values.astype(np.float32)
            self._axes["direction_deg"] = directions[self._order].astype(np.float32)

    def append(self, span: slice, block: Series) -> None:
        values = self._values(block)
        first = next(iter(values.values()))
        is_whole = np.isfinite(first).reshape(*first.shape[:2], -1).all(axis=-1)
        self._missing.add(times_of(block), ~(is_whole | self._have_earlier))
        for name, data in values.items():
            if fault := range_fault(self._source, name, data):
                raise fault
        if not span.start:
            self._create()
        stored = {
            name: data.swapaxes(0, 1).astype(">f4", order="C") for name, data in values.items()
        }
        for at, path in enumerate(self._paths):
            with path.open("r+b") as stream:
                for name, data in stored.items():
                    stream.seek(self._offsets[name] + span.start * data[at, 0].nbytes)
                    stream.write(data[at])

    def _create(self) -> None:
        """The files differ only in their values, so the library makes one, which is copied."""
        template, *others = self._paths
        self._offsets = create_file(template, self._quantity, self._axes)
        for path in others:
            shutil.copyfile(template, path)

    def require_complete(self) -> None:
        if self._missing.affected.size:
            raise Refusal(
                self._source,
                f"{self._missing.describe('point', f'has no {self._quantity}')}, and PROTIDE has "
                "no mark for missing values",
                "Add a source that has those values, narrow the period, or do without that point.",
            )

    def _values(self, block: Series) -> dict[str, Floats]:
        first, *others = (block[name].values for name in QUANTITY_VARIABLES[self._quantity])
        if self._quantity == "water_level":
            return {"water_level__m": first}
        if self._quantity == "wave_spectrum":
            return {"density_m2s_deg": first[..., self._order]}
        sign = 1 if self._sense == "towards" else -1
        # Adding zero turns -0.0 into 0.0, so that still water points north. Rounding to single
        # precision can give 360.
        bearing = (
            bearing_towards(sign * first + 0.0, sign * others[0] + 0.0).astype(np.float32) % 360
        )
        return {"speed__m_s": np.hypot(first, others[0]), "direction__deg": bearing}
