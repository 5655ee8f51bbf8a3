"""The only door to the netCDF C library, which crashes when two threads are inside it."""

import mmap
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from hydrobridge.errors import IncompleteInput, Refusal
from hydrobridge.netcdf.lock import locked
from hydrobridge.system.names import NETCDF_ENCODING, netcdf_name, netcdf_name_to_write

with warnings.catch_warnings():
    # Harmless, and raised on import by wheels built against an older numpy.
    warnings.filterwarnings("ignore", "numpy.ndarray size changed")
    import netCDF4 as netCDF4

# In memory, the library fails if its last look at a NetCDF3 header reaches past the file's end.
_PADDED_BELOW_BYTES, _PADDING_BYTES = 2**22, 2**16


@contextmanager
def reading(path: Path, shown: Path | None = None) -> Iterator[netCDF4.Dataset]:
    """An open file that gives values as they are stored. Holds the lock, so keep it brief."""
    with refusing_damage(shown or path), locked(), _opened(path) as dataset:
        dataset.set_auto_maskandscale(False)
        dataset.set_auto_chartostring(False)
        yield dataset


def _opened(path: Path) -> netCDF4.Dataset:
    name = netcdf_name(path)
    return _by_name(name, "r") if name else _in_memory(path)


def _by_name(
    name: str, mode: Literal["r", "w", "a"], file_format: Any = "NETCDF4"
) -> netCDF4.Dataset:
    try:
        return netCDF4.Dataset(name, mode, format=file_format, encoding=NETCDF_ENCODING)
    except UnicodeDecodeError as error:
        if error.object != name.encode(NETCDF_ENCODING):
            raise
        # netCDF4 stumbled over the name while it worded its own error.
        raise OSError("the NetCDF library cannot open it") from None


def _in_memory(path: Path) -> netCDF4.Dataset:
    """For a file that the library cannot name. Of a large one, only what is used is read."""
    with path.open("rb") as stream:
        content: Any = (
            stream.read() + bytes(_PADDING_BYTES)
            if path.stat().st_size < _PADDED_BELOW_BYTES
            else mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
        )
    # Closing the dataset drops the last reference to the map, which ends it.
    return netCDF4.Dataset("memory", memory=content)


@contextmanager
def refusing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except UnicodeDecodeError as error:
        raise Refusal(
            path,
            f"the name or text {error.object[:60]!r} in it is not UTF-8, as NetCDF requires",
            "Write the file again with names in UTF-8 or ASCII; if it had those, copy it again.",
        ) from error
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        if "undefined filter" in str(reason):
            raise Refusal(
                path,
                "it is compressed with a filter, such as zstd, that this netCDF library lacks",
                "Export it with deflate (zlib), or set HDF5_PLUGIN_PATH to that filter's folder.",
            ) from error
        raise IncompleteInput(
            path,
            f"the NetCDF file is damaged, cut short or open in another program ({reason})",
            "Let the program that writes it finish, or copy or export it again.",
        ) from error


@contextmanager
def writing(
    path: Path,
    mode: Literal["w", "a"],
    file_format: Literal["NETCDF3_CLASSIC", "NETCDF4"] = "NETCDF4",
) -> Iterator[netCDF4.Dataset]:
    """A file open for writing. Holds the lock, so never load lazy values inside."""
    try:
        with (
            netcdf_name_to_write(path) as name,
            locked(),
            _by_name(name, mode, file_format) as dataset,
        ):
            yield dataset
    except RuntimeError as error:
        # The library reports a full disk as a RuntimeError that names no file.
        raise OSError(f"{path.name} could not be written ({error}); is the disk full?") from error


def in_h5py(file: Any, name: str) -> Any:
    """The dataset of a NetCDF variable, or None. A dimension may have taken its name."""
    name = unicodedata.normalize("NFC", name)
    return file.get(f"_nc4_non_coord_{name}") or file.get(name)


@contextmanager
def filling(path: Path, name: str) -> Iterator[Any]:
    """A variable of a NetCDF4 file of ours in h5py, for its values. Holds the lock.

    The netCDF library reads megabytes to open a file, and cannot store a compressed chunk.
    """
    import h5py

    try:
        with locked(), h5py.File(path, "r+", locking=False) as file:
            yield in_h5py(file, name)
    except (OSError, RuntimeError) as error:
        raise OSError(f"{path.name} could not be written; is the disk full?") from error
