"""A row for each time, location and member, and a column for each variable."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np
import xarray as xr

from hydrobridge.errors import Refusal
from hydrobridge.files.staging import Staging
from hydrobridge.formats.contract.offers import Demand, Offer
from hydrobridge.formats.contract.target import Target
from hydrobridge.formats.csv.cells import text_cell
from hydrobridge.keys.variables import VariableRule
from hydrobridge.series.model import Series, as_series, is_interval, location_ids
from hydrobridge.series.timeaxis import step_text, steps_of, times_of

_AXES = ("time", "location", "realization")
# As text, a number takes some fifty times its memory.
_CELLS_AT_ONCE = 50_000


class CsvTarget(Target):
    writes_folder = False

    def demand(self, offer: Offer, name: str | None, rule: VariableRule) -> Demand:
        name = name or offer.name
        if offer.quantity == "wave_spectrum":
            raise Refusal(
                offer.path,
                "a table cannot hold spectra",
                "Use --to protide, or choose other variables with --var.",
            )
        if name in (*_AXES, "step"):
            raise Refusal(
                offer.path,
                f"'{name}' cannot name a variable in a table, which has a {name} of its own",
                f"Rename it with --var {offer.name}=NAME.",
            )
        return Demand(name, rule)

    def arrange(self, variables: Mapping[str, xr.DataArray]) -> list[Series]:
        for name, variable in variables.items():
            self._describe(name, variable)
        # The table has no positions, so a variable may have the name of one.
        return [
            as_series(
                {
                    name: variable.drop_vars(list(variables), errors="ignore")
                    for name, variable in variables.items()
                }
            )
        ]

    def _describe(self, name: str, variable: xr.DataArray) -> None:
        notes, units, timing = self.context.notes, variable.attrs.get("units"), "at its time"
        if is_interval(variable):
            steps = np.unique(steps_of(variable))
            length = f" of {step_text(steps[0])}" if len(steps) == 1 and steps[0] > 0 else ""
            timing = (
                f"the {variable.attrs['statistic']} over an interval{length}, stamped at its end"
            )
        notes.info(f"column '{name}' is in {units or 'an unknown unit'}; each value is {timing}")
        if calendar := variable.attrs.get("calendar"):
            notes.warn(f"'{name}' has a {calendar} calendar, whose dates are written as real ones")

    def write(self, series: Sequence[Series], staging: Staging) -> None:
        (table,) = series
        axes = [axis for axis in _AXES if axis in table.dims]
        header = ",".join([*axes, *(text_cell(str(name)) for name in table.data_vars)])
        labels = [list(map(text_cell, location_ids(table)))]
        labels += [list(map(str, table[axis].values)) for axis in axes[2:]]
        places = list(map(",".join, product(*labels)))
        # Excel needs the mark to read UTF-8, and some other programs trip over it.
        encoding = "utf-8" if all(map(str.isascii, [header, *labels[0]])) else "utf-8-sig"
        with staging.path(staging.file_name).open("w", encoding=encoding, newline="") as stream:
            stream.write(f"{header}\n")
            for _, block in self.context.blocks(table):
                stream.writelines(_lines(block, axes, places))


def _lines(block: Series, axes: list[str], places: list[str]) -> Iterator[str]:
    columns = [variable.transpose(*axes).values for variable in xr.broadcast(*block.values())]
    starts = (f"{time}Z,{place}" for time in map(str, times_of(block)) for place in places)
    rows = max(_CELLS_AT_ONCE // len(columns), 1)
    for first in range(0, columns[0].size, rows):
        numbers = [column.flat[first : first + rows] for column in columns]
        # numpy writes the fewest digits that give the same number back.
        cells = [np.where(np.isfinite(each), each.astype(str), "").tolist() for each in numbers]
        for row, start in zip(zip(*cells, strict=True), starts, strict=False):
            yield f"{start},{','.join(row)}\n"
