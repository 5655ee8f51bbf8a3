"""A NetCDF file's header as plain data: no file stays open, and all of it can be pickled."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from hydrobridge.arrays import Array, Floats
from hydrobridge.errors import Refusal, suggestion
from hydrobridge.netcdf.classic import SIGNATURES, Extent, read_layout, require_complete
from hydrobridge.netcdf.decoding import decode, numbers_in
from hydrobridge.netcdf.groups import FlatView
from hydrobridge.netcdf.library import in_h5py, reading, refusing_damage
from hydrobridge.netcdf.lock import locked
from hydrobridge.netcdf.pinned import PinnedFile

# Deflate, shuffle and checksums. Other filters are plugins of the netCDF library.
_BUILT_IN_FILTERS = {1, 2, 3}


@dataclass(frozen=True, eq=False)
class Variable:
    file: PinnedFile
    file_format: str
    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    attrs: Mapping[str, Any]
    chunks: tuple[int, ...] | None
    # Only in a NetCDF3 file.
    extent: Extent | None
    # Its path in the file, if it lies in a group.
    in_group: str = ""

    @property
    def stored_name(self) -> str:
        return self.in_group or self.name

    @property
    def path(self) -> Path:
        return self.file.path

    @property
    def sizes(self) -> dict[str, int]:
        return dict(zip(self.dims, self.shape, strict=True))

    @property
    def is_numeric(self) -> bool:
        return self.dtype.kind in "fiu"

    def text(self, attribute: str) -> str:
        """An attribute as text, empty if it is absent."""
        return _text(self.attrs.get(attribute, ""))

    def with_missing(self, *marks: float) -> "Variable":
        """With marks for missing values that its writer is known to leave undeclared."""
        if self.dtype.kind != "f":
            return self
        return replace(
            self,
            attrs={
                **self.attrs,
                "missing_value": [*numbers_in(self.attrs, "missing_value"), *marks],
            },
        )

    def without(self, dim: str) -> "Variable":
        """For a dimension of length one."""
        dims = tuple(each for each in self.dims if each != dim)
        return HeldVariable.lazily(self, dims, lambda: self.stored().squeeze(self.dims.index(dim)))

    def has_string_attribute(self, attribute: str) -> bool:
        """Whether an attribute has NetCDF4's string type, which Fortran programs cannot read."""
        if self.file_format != "NETCDF4" or attribute not in self.attrs:
            return False
        import h5py  # netCDF4 does not tell the two kinds of text apart

        with locked(), h5py.File(self.file.unchanged(), "r", locking=False) as file:
            return bool(file[self.stored_name].attrs.get_id(attribute).dtype == object)

    @contextmanager
    def opened(self) -> Iterator[Any]:
        """The library's variable, provided that the file is still the one that was described."""
        with reading(self.file.unchanged(), self.path) as dataset:
            yield dataset[self.in_group] if self.in_group else dataset.variables[self.name]

    def stored(self) -> Array:
        """The whole variable as it is stored. For coordinates and topology, not for data."""
        if self.dtype.kind == "U" and (texts := self._texts()) is not None:
            return texts
        if self.extent is None:
            if self.is_numeric and self.dims and (values := self.by_h5py(...)) is not None:
                return values.astype(values.dtype.newbyteorder("="), copy=False)
            with self.opened() as variable:
                return np.asarray(variable[...])
        # The library reads megabytes each time that it opens a file, which tells on 256 partitions.
        values = np.frombuffer(
            self.extent.read(self.file.unchanged()), self.dtype.newbyteorder(">")
        )
        return (
            values if values.dtype.isnative else values.byteswap(inplace=True).view(self.dtype)
        ).reshape(self.shape)

    def by_h5py(self, window: Any) -> Array | None:
        """Which opens a file in a tenth of the netCDF library's time. None if it cannot serve."""
        if not self.file_format.startswith("NETCDF4"):
            return None
        import h5py

        path = self.file.unchanged()
        with refusing_damage(self.path), locked(), h5py.File(path, "r", locking=False) as file:
            stored = in_h5py(file, self.stored_name)
            # A variable can be shorter than its unlimited dimension.
            if not isinstance(stored, h5py.Dataset) or stored.shape != self.shape:
                return None
            properties = stored.id.get_create_plist()
            filters = {properties.get_filter(at)[0] for at in range(properties.get_nfilters())}
            is_written = stored.id.get_storage_size() > 0
            return stored[window] if is_written and filters <= _BUILT_IN_FILTERS else None

    def _texts(self) -> Array | None:
        """The netCDF library crashes after it has read strings from a file that xarray has open."""
        import h5py

        with locked(), h5py.File(self.file.unchanged(), "r", locking=False) as file:
            stored = file.get(self.name)
            is_whole = isinstance(stored, h5py.Dataset) and stored.shape == self.shape
            return np.asarray(stored[...], object) if is_whole and stored.dtype == object else None

    def values(self) -> Floats:
        """The whole variable, unpacked, with NaN where it is missing."""
        return decode(self.stored(), self.attrs)

    def strings(self) -> list[str]:
        """The variable as a list of texts, whether it holds characters, strings or numbers."""
        stored = self.stored()
        if stored.dtype.kind == "S":
            rows = np.atleast_2d(stored)
            return [_text(row.tobytes().partition(b"\0")[0]) for row in rows]
        if stored.dtype.kind == "f":
            return [np.format_float_positional(value, trim="-") for value in stored.ravel()]
        return [_text(value) for value in stored.ravel()]


@dataclass(frozen=True, eq=False)
class HeldVariable(Variable):
    """A coordinate that its file does not store in this form."""

    load: Callable[[], Array] = field(kw_only=True)

    @classmethod
    def of(
        cls,
        file: PinnedFile,
        name: str,
        dims: tuple[str, ...],
        values: Array,
        attrs: Mapping[str, Any],
    ) -> "HeldVariable":
        return cls(
            file, "", name, dims, values.shape, values.dtype, attrs, None, None, load=values.copy
        )

    @classmethod
    def lazily(
        cls, like: Variable, dims: tuple[str, ...], load: Callable[[], Array]
    ) -> "HeldVariable":
        """On some of the dimensions of another."""
        shape = tuple(like.sizes[dim] for dim in dims)
        return cls(
            like.file, "", like.name, dims, shape, like.dtype, like.attrs, None, None, load=load
        )

    def stored(self) -> Array:
        return self.load()


@dataclass(frozen=True, eq=False)
class DerivedVariable(Variable):
    """Computed value by value from others on the same dimensions, as those are read."""

    inputs: tuple[Variable, ...] = field(kw_only=True)
    combine: Callable[..., Any] = field(kw_only=True)

    @classmethod
    def of(
        cls,
        name: str,
        inputs: Sequence[Variable],
        combine: Callable[..., Any],
        attrs: Mapping[str, Any],
    ) -> "DerivedVariable":
        like, kind = inputs[0], np.dtype(float)
        stored = (like.file, like.file_format, name, like.dims, like.shape, kind, attrs, None, None)
        return cls(*stored, inputs=tuple(inputs), combine=combine)

    def stored(self) -> Array:
        return np.asarray(self.combine(*(each.values() for each in self.inputs)))


@dataclass(frozen=True, eq=False)
class Header:
    path: Path
    file_format: str
    sizes: Mapping[str, int]
    attrs: Mapping[str, Any]
    variables: Mapping[str, Variable]

    def __contains__(self, name: str) -> bool:
        return name in self.variables

    def __iter__(self) -> Iterator[Variable]:
        return iter(self.variables.values())

    def __getitem__(self, name: str) -> Variable:
        if name not in self.variables:
            raise Refusal(
                self.path, f"there is no variable '{name}'", suggestion(name, self.variables)
            )
        return self.variables[name]

    def text(self, attribute: str) -> str:
        """A global attribute as text, empty if it is absent."""
        return _text(self.attrs.get(attribute, ""))


def read_header(path: Path, location: Path | None = None) -> Header:
    """`location` is where the file lies, if that is not at the `path` that messages show."""
    file = PinnedFile.of(path, location)
    layout = _classic_layout(file)
    with reading(location or path, path) as dataset:
        flat = FlatView(dataset)
        variables = [
            Variable(
                file=file,
                extent=layout.get(name),
                file_format=dataset.data_model,
                name=flat.name_of(group, name),
                dims=tuple(flat.name_of(group, dim) for dim in variable.dimensions),
                shape=variable.shape,
                dtype=np.dtype(variable.dtype),
                attrs=flat.with_flat_references(group, _attributes(variable)),
                chunks=tuple(chunks) if isinstance(chunks := variable.chunking(), list) else None,
                in_group="" if group is dataset else f"{group.path}/{name}",
            )
            for group in flat.groups
            for name, variable in group.variables.items()
        ]
        sizes = {
            flat.name_of(group, name): len(dimension)
            for group in flat.groups
            for name, dimension in group.dimensions.items()
        }
        attrs = {
            key: value for each in flat.groups[::-1] for key, value in _attributes(each).items()
        }
        return Header(
            path, dataset.data_model, sizes, attrs, {each.name: each for each in variables}
        )


def _classic_layout(file: PinnedFile) -> Mapping[str, Extent]:
    try:
        with file.location.open("rb") as stream:
            layout = read_layout(file.location) if stream.read(4) in SIGNATURES else {}
        require_complete(file.location, layout)
    except Refusal as refusal:
        raise type(refusal)(file.path, refusal.cause, refusal.remedy) from refusal
    return layout


def _attributes(owner: Any) -> dict[str, Any]:
    return {name: owner.getncattr(name) for name in owner.ncattrs()}


def _text(value: object) -> str:
    try:
        text = value.decode("utf-8") if isinstance(value, bytes) else str(value)
    except UnicodeDecodeError as error:
        text = error.object.decode("cp1252", "replace")
    return text.replace("\0", "").strip()
