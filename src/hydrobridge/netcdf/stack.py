"""Files that differ only in their times and values, seen as one file."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from hydrobridge.arrays import Array, Floats, Indices, Mask
from hydrobridge.netcdf.decoding import decode
from hydrobridge.netcdf.direct import Damage, Picker
from hydrobridge.netcdf.glance import FAULTS, Glance
from hydrobridge.netcdf.header import Header, Variable
from hydrobridge.netcdf.outline.hdf5_indexes import chunks_at
from hydrobridge.netcdf.pinned import PinnedFile
from hydrobridge.netcdf.selection import PlainReader, Selection
from hydrobridge.netcdf.storage import Storage, storage_of

PACKING = ("scale_factor", "add_offset")


@dataclass(frozen=True, eq=False)
class PinnedFiles:
    """Thousands of them, in little memory."""

    # Against which the names are taken.
    folder: Path
    names: Sequence[str]
    # On (file, 2): size and time of change.
    stamps: Indices

    def __len__(self) -> int:
        return len(self.names)

    def one(self, at: int) -> PinnedFile:
        name = self.names[at]
        return PinnedFile(Path(name), self.folder / name, *self.stamps[at].tolist())

    def some(self, span: slice) -> "PinnedFiles":
        return PinnedFiles(self.folder, self.names[span], self.stamps[span])


@dataclass(frozen=True, eq=False)
class StackedHeader(Header):
    files: PinnedFiles
    steps_per_file: int
    # For each file, whether it belongs to another forecast than the one before.
    begins_forecast: Mask


@dataclass(frozen=True, eq=False)
class Stores:
    """One variable in each of some files."""

    files: PinnedFiles
    # Where its values or their index lie.
    addresses: Indices
    # On (file, 2), as in `PACKING`. NaN for what the files lack.
    packing: Floats

    def __len__(self) -> int:
        return len(self.files)

    def some(self, span: slice) -> "Stores":
        return Stores(self.files.some(span), self.addresses[span], self.packing[span])

    def attrs_at(self, at: int, shared: Mapping[str, Any]) -> dict[str, Any]:
        own = zip(PACKING, self.packing[at], strict=True)
        return {**shared, **{name: value for name, value in own if not np.isnan(value)}}

    def variable_at(self, at: int, model: Variable) -> Variable:
        extent = model.extent and replace(model.extent, offset=int(self.addresses[at]))
        attrs = self.attrs_at(at, model.attrs)
        return replace(model, file=self.files.one(at), extent=extent, attrs=attrs)


@dataclass(frozen=True, eq=False)
class StackedVariable(Variable):
    """Its first dimension runs through the files. It shows the coarsest packing of any of them."""

    # As it is in one of them, where it lacks that dimension if its time is a scalar.
    model: Variable = field(kw_only=True)
    stores: Stores = field(kw_only=True)

    @classmethod
    def of(cls, model: Variable, dim: str, stores: Stores) -> "StackedVariable":
        own = model if dim in model.dims else _with_axis(model, dim)
        stored = {each.name: getattr(own, each.name) for each in fields(Variable)}
        stored["attrs"] = stores.attrs_at(int(np.abs(stores.packing[:, 0]).argmax()), own.attrs)
        stored |= {"shape": (len(stores) * own.shape[0], *own.shape[1:]), "extent": None}
        return cls(**stored, model=model, stores=stores)

    @property
    def steps_per_file(self) -> int:
        return self.shape[0] // len(self.stores)

    def stored(self) -> Array:
        return self._joined(Variable.stored)

    def values(self) -> Floats:
        return self._joined(Variable.values)

    def at_step(self, at: Mapping[str, int]) -> tuple[Variable, dict[str, int]]:
        """For positions along its dimensions: the file's own variable, and those in there."""
        dim = self.dims[0]
        number, step = divmod(at.get(dim, 0), self.steps_per_file)
        own = {name: each for name, each in {**at, dim: step}.items() if name in self.model.dims}
        return self._in_file(number), own

    def _in_file(self, at: int) -> Variable:
        return self.stores.variable_at(at, replace(self.model, attrs=self.attrs))

    def _joined(self, read: Callable[[Variable], Array]) -> Array:
        each = [read(self._in_file(at)) for at in range(len(self.stores))]
        return np.stack(each).reshape(self.shape)


def _with_axis(variable: Variable, dim: str) -> Variable:
    chunks = variable.chunks and (1, *variable.chunks)
    return replace(variable, dims=(dim, *variable.dims), shape=(1, *variable.shape), chunks=chunks)


@dataclass(frozen=True, eq=False)
class Batch:
    """The same steps of each of some files."""

    stores: Stores
    steps: slice


class StackReader:
    """What all files share is worked out once."""

    def __init__(self, selection: Selection, stacked: StackedVariable) -> None:
        model, dim = stacked.model, stacked.dims[0]
        has_axis, self._attrs = dim in model.dims, stacked.attrs
        self._storage = storage_of(model) if selection.cells.size and model.dims else None
        self._selection = replace(selection, variable=model, time_dim=dim if has_axis else None)
        self._has_axis, self._is_chunked = has_axis, bool(model.chunks)
        self.picker = Picker(selection, self._along_time(self._storage)) if self._storage else None
        self.values_per_step = (self.picker or PlainReader(self._selection)).values_per_step

    def __call__(self, batch: Batch) -> Floats:
        stores, stored = batch.stores, self._stored(batch)
        if not (np.ptp(stores.packing, axis=0) > 0).any():
            return decode(stored, stores.attrs_at(0, self._attrs))
        each = enumerate(np.split(stored, len(stores)))
        return np.concatenate([decode(own, stores.attrs_at(at, self._attrs)) for at, own in each])

    def _stored(self, batch: Batch) -> Array:
        count = len(batch.stores)
        if not self.picker:
            return np.concatenate([self._by_library(batch, at) for at in range(count)])
        values = self.picker.empty(count * (batch.steps.stop - batch.steps.start))
        for at, own in enumerate(values.reshape(count, -1, *values.shape[1:])):
            try:
                is_read = self._fill(own, batch, at)
            except (Damage, *FAULTS):
                is_read = False
            # The library knows more layouts, and names what is wrong.
            if not is_read:
                own[...] = self._by_library(batch, at)
        return values

    def _fill(self, values: Array, batch: Batch, at: int) -> bool:
        assert self.picker
        assert self._storage
        files, address, steps = batch.stores.files, int(batch.stores.addresses[at]), batch.steps
        with Glance.at(os.path.join(files.folder, files.names[at]), head_bytes=0) as file:  # noqa: PTH118
            if self._is_chunked:
                chunks = chunks_at(file.fetch, address, len(self._storage.tile_shape))
                storage = self._storage.with_chunks(chunks)
            else:
                distance = address - int(self._storage.offsets.flat[0])
                storage = self._storage.moved(distance) if address >= 0 else None
            if storage:
                self.picker.fill(values, file.raw, self._along_time(storage), steps)
            return bool(storage) and file.stamp() == tuple(files.stamps[at].tolist())

    def _along_time(self, storage: Storage) -> Storage:
        return storage if self._has_axis else storage.of_one_time()

    def _by_library(self, batch: Batch, at: int) -> Array:
        variable = batch.stores.variable_at(at, self._selection.variable)
        return PlainReader(replace(self._selection, variable=variable))(batch.steps)
