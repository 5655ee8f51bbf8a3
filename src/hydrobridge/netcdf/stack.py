"""Files that differ only in their times and values, seen as one file."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path

import numpy as np

from hydrobridge.arrays import Array, Indices, Mask
from hydrobridge.netcdf.direct import Damage, Picker
from hydrobridge.netcdf.glance import FAULTS, Glance
from hydrobridge.netcdf.header import Header, Variable
from hydrobridge.netcdf.outline.hdf5_indexes import chunks_at
from hydrobridge.netcdf.pinned import PinnedFile
from hydrobridge.netcdf.selection import PlainReader, Selection
from hydrobridge.netcdf.storage import Storage, storage_of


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
class StackedVariable(Variable):
    """Its first dimension runs through the files."""

    # As it is in one of them, where it lacks that dimension if its time is a scalar.
    model: Variable = field(kw_only=True)
    files: PinnedFiles = field(kw_only=True)
    # For each file, where its values or their index lie.
    addresses: Indices = field(kw_only=True)

    @classmethod
    def of(
        cls, model: Variable, dim: str, files: PinnedFiles, addresses: Indices
    ) -> "StackedVariable":
        own = model if dim in model.dims else _with_axis(model, dim)
        stored = {each.name: getattr(own, each.name) for each in fields(Variable)}
        stored |= {"shape": (len(files) * own.shape[0], *own.shape[1:]), "extent": None}
        return cls(**stored, model=model, files=files, addresses=addresses)

    @property
    def steps_per_file(self) -> int:
        return self.shape[0] // len(self.files)

    def stored(self) -> Array:
        each = (self._in_file(at).stored() for at in range(len(self.files)))
        return np.stack(list(each)).reshape(self.shape)

    def at_step(self, at: Mapping[str, int]) -> tuple[Variable, dict[str, int]]:
        """For positions along its dimensions: the file's own variable, and those in there."""
        dim = self.dims[0]
        number, step = divmod(at.get(dim, 0), self.steps_per_file)
        own = {name: each for name, each in {**at, dim: step}.items() if name in self.model.dims}
        return replace(self._in_file(number), attrs=self.attrs), own

    def _in_file(self, at: int) -> Variable:
        return _in_file(self.model, self.files.one(at), int(self.addresses[at]))


def _with_axis(variable: Variable, dim: str) -> Variable:
    chunks = variable.chunks and (1, *variable.chunks)
    return replace(variable, dims=(dim, *variable.dims), shape=(1, *variable.shape), chunks=chunks)


def _in_file(model: Variable, file: PinnedFile, address: int) -> Variable:
    return replace(model, file=file, extent=model.extent and replace(model.extent, offset=address))


@dataclass(frozen=True, eq=False)
class Batch:
    """The same steps of each of some files."""

    files: PinnedFiles
    addresses: Indices
    steps: slice


class StackReader:
    """What all files share is worked out once."""

    def __init__(self, selection: Selection, stacked: StackedVariable) -> None:
        model, dim = stacked.model, stacked.dims[0]
        has_axis = dim in model.dims
        self._storage = storage_of(model) if selection.cells.size and model.dims else None
        self._selection = replace(selection, variable=model, time_dim=dim if has_axis else None)
        self._has_axis, self._is_chunked = has_axis, bool(model.chunks)
        self.picker = Picker(selection, self._along_time(self._storage)) if self._storage else None
        self.values_per_step = (self.picker or PlainReader(self._selection)).values_per_step

    def __call__(self, batch: Batch) -> Array:
        count = len(batch.files)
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
        files, address, steps = batch.files, int(batch.addresses[at]), batch.steps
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
        variable = _in_file(self._selection.variable, batch.files.one(at), int(batch.addresses[at]))
        return PlainReader(replace(self._selection, variable=variable))(batch.steps)
