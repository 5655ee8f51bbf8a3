"""The only door to cfgrib and ecCodes, whose reading of files keeps state for the whole process."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from hydrobridge.arrays import Floats, Indices
from hydrobridge.errors import IncompleteInput, Refusal
from hydrobridge.netcdf.pinned import PinnedFile

_LOCK = threading.RLock()
_EXTRA = "pip install 'hydrobridge[grib]'"


def cfgrib_for(file: PinnedFile) -> ModuleType:
    # ecCodes brings a PROJ of its own, and a process that loads that one first may crash.
    import pyproj  # noqa: F401

    try:
        import cfgrib
    except (ImportError, RuntimeError, OSError) as error:
        raise Refusal(
            file.path,
            f"this is a GRIB file, and the extra 'grib' that reads it is not installed ({error})",
            f"Install it with {_EXTRA}, or download the data as NetCDF.",
        ) from error
    return cfgrib


@contextmanager
def messages_of(file: PinnedFile) -> Iterator[Any]:
    """cfgrib's view of a file, which writes no index. Holds the lock."""
    cfgrib = cfgrib_for(file)
    from eccodes import CodesInternalError

    try:
        with _LOCK:
            yield cfgrib.FileStream(str(file.unchanged()), errors="raise")
    except (CodesInternalError, EOFError, KeyError) as error:
        file.unchanged()
        raise IncompleteInput(
            file.path,
            f"the GRIB file is damaged, cut short, or of a kind that the extra 'grib' (ecCodes) "
            f"cannot decode ({error})",
            "Let the download finish, or download it again.",
        ) from error
    finally:
        # cfgrib leaves this on when a look through a file is broken off.
        _reset()


def _reset() -> None:
    from eccodes import codes_grib_multi_support_off

    with _LOCK:
        codes_grib_multi_support_off()


def key_of(message: Any, name: str, default: Any = None) -> Any:
    """Editions and templates differ in the keys that they have."""
    from eccodes import CodesInternalError

    try:
        return message[name]
    except (KeyError, CodesInternalError):
        return default


@dataclass(frozen=True, eq=False)
class MessageReader:
    """Decodes one message at a time, of which it keeps only the cells."""

    file: PinnedFile
    # On (time, member, 2): the offset, negative where there is no message, and the field's number.
    addresses: Indices
    cells: Indices
    has_members: bool

    def __call__(self, steps: slice) -> Floats:
        addresses = self.addresses[steps]
        values = np.full((*addresses.shape[:2], len(self.cells)), np.nan)
        for at in np.ndindex(addresses.shape[:2]):
            offset, field = addresses[at].tolist()
            if offset >= 0:
                with messages_of(self.file) as messages:
                    values[at] = self._cells_of(messages[offset, field])
        self.file.unchanged()
        return values if self.has_members else values[:, 0]

    def _cells_of(self, message: Any) -> Floats:
        cells = self.cells
        if key_of(message, "alternativeRowScanning"):
            length = message["Ny" if key_of(message, "jPointsAreConsecutive") else "Nx"]
            rows, columns = np.divmod(cells, length)
            cells = rows * length + np.where(rows % 2, length - 1 - columns, columns)
        values = np.atleast_1d(message["values"])[cells]
        return np.where(values == message["missingValue"], np.nan, values)
