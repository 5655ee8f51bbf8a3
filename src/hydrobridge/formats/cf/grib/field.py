"""The messages of one parameter in one GRIB file, as records in time."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from hydrobridge.arrays import Indices, Times
from hydrobridge.conventions.choices import labels_of, run_needed
from hydrobridge.conventions.clocks import held_times
from hydrobridge.conventions.declarations import declare
from hydrobridge.conventions.records import Field, Records, overlap
from hydrobridge.formats.cf.grib.index import Entry
from hydrobridge.formats.cf.grib.library import MessageReader
from hydrobridge.formats.cf.grib.parameters import Parameter
from hydrobridge.netcdf import blocks
from hydrobridge.netcdf.header import Header, Variable
from hydrobridge.notes import Notes

# A task may decode this many blocks' worth, of which it keeps only its cells.
_DECODED_BLOCKS = 32


class GribField(Field):
    def __init__(
        self,
        header: Header,
        variable: Variable,
        place_dims: tuple[str, ...],
        parameter: Parameter,
        entries: Sequence[Entry],
        notes: Notes,
    ) -> None:
        super().__init__(variable)
        self.chosen, self.surplus = parameter.chosen, parameter.surplus
        self.mismatch = parameter.mismatch
        self._header, self._entries, self._notes = header, entries, notes
        self._place_dims = place_dims
        self._runs = np.array([each.run for each in entries])
        self._spans = np.array([(each.start, each.end) for each in entries])
        self._members = np.array([each.member or 0 for each in entries])

    def records(self) -> Records:
        if self.obstacle:
            raise self.obstacle
        variable, first, runs = self.variable, self._entries[0], np.unique(self._runs)
        if overlap(self._runs, self._spans[:, 1]):
            raise run_needed(variable.path, variable.name, "time", labels_of(runs))
        # In the order of their ends.
        reversed_spans, rows = np.unique(self._spans[:, ::-1], axis=0, return_inverse=True)
        members, columns = np.unique(self._members, return_inverse=True)
        addresses = self._addresses(rows.ravel(), columns)
        spans = reversed_spans[:, ::-1]
        times, has_bounds = spans[:, 1], bool((spans[:, 0] < spans[:, 1]).all())
        time = held_times(variable.file, "valid_time", ("valid_time",), times)
        declared = replace(
            declare(self._header, variable, time, spans if has_bounds else None),
            forecast=str(runs[0]) if len(runs) == 1 else "",
            member=first.member if len(members) == 1 else None,
        )
        read = partial(self._read, addresses)
        return Records(times, members if len(members) > 1 else None, declared, read)

    def outline(self) -> tuple[Times, dict[str, Any]]:
        members, runs = len(np.unique(self._members)), len(np.unique(self._runs))
        has_steps = (self._spans[:, 1] != self._runs).any()
        return np.unique(self._spans[:, 1]), {
            "members": members if members > 1 else None,
            "runs": runs if runs > 1 and has_steps else None,
        }

    def _addresses(self, rows: Indices, columns: Indices) -> Indices:
        addresses = np.full((rows.max() + 1, columns.max() + 1, 2), -1)
        for entry, row, column in zip(self._entries, rows, columns, strict=True):
            if addresses[row, column, 0] < 0:
                addresses[row, column] = entry.address
            else:
                self._compare(addresses[row, column], entry)
        return addresses

    def _compare(self, address: Indices, twin: Entry) -> None:
        """GFS has the first hours of its rain twice."""
        both = np.array([[address], [twin.address]])
        one, other = MessageReader(twin.file, both, self._all_cells(), False)(slice(None))
        if not np.allclose(one, other, equal_nan=True):
            self._notes.assume(
                twin.file.path,
                f"'{twin.name}' has messages with different values for one level, member and "
                "time, and the first is taken",
                "Keep one of them, with ecCodes' grib_copy.",
            )

    def _all_cells(self) -> Indices:
        return np.arange(math.prod(self.variable.shape))

    def _read(self, addresses: Indices, cells: Indices | None) -> da.Array:
        file, (steps, members, _) = self.variable.file, addresses.shape
        cells = self._all_cells() if cells is None else cells
        if self._place_dims != self.variable.dims:  # stored column by column
            columns, rows = self.variable.shape
            cells = cells % columns * rows + cells // columns
        work = 8 * members * max(len(cells), math.prod(self.variable.shape) // _DECODED_BLOCKS)
        length = max(blocks.BLOCK_BYTES // work, 1)
        return blocks.from_blocks(
            MessageReader(file, addresses, cells, members > 1),
            [slice(first, min(first + length, steps)) for first in range(0, steps, length)],
            (members, len(cells)) if members > 1 else (len(cells),),
            np.dtype(float),
            (repr(file), addresses, cells),
        )
