"""The only door to the netCDF C library, which crashes when two threads are inside it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from hydrobridge.errors import IncompleteInput, Refusal
from hydrobridge.netcdf.lock import locked

with warnings.catch_warnings():
    # Harmless, and raised on import by wheels built against an older numpy.
    warnings.filterwarnings("ignore", "numpy.ndarray size changed")
    import netCDF4 as netCDF4


@contextmanager
def reading(path: Path, shown: Path | None = None) -> Iterator[netCDF4.Dataset]:
    """An open file that gives values as they are stored. Holds the lock, so keep it brief."""
    with refusing_damage(shown or path), locked(), netCDF4.Dataset(path) as dataset:
        dataset.set_auto_maskandscale(False)
        dataset.set_auto_chartostring(False)
        yield dataset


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
        with locked(), netCDF4.Dataset(path, mode, format=file_format) as dataset:
            yield dataset
    except RuntimeError as error:
        # The library reports a full disk as a RuntimeError that names no file.
        raise OSError(f"{path.name} could not be written ({error}); is the disk full?") from error
