"""Opening what users give us, with a refusal for each way in which that can fail."""

import codecs
import re
import sys
from contextlib import suppress
from copy import copy
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from hydrobridge.errors import IncompleteInput, Refusal, suggestion
from hydrobridge.system.holds import patiently
from hydrobridge.system.names import require_drive, require_no_loop, require_spellable

if TYPE_CHECKING:
    from hydrobridge.netcdf.header import Header

MEBIBYTE = 2**20
_HEAD_BYTES = 1 << 16
_ZARR_FILES = (".zgroup", ".zarray", ".zmetadata", "zarr.json")


def require_file(path: Path, most_bytes: int | None = None) -> None:
    """Refuse a path that is not a readable file with something in it."""
    require_spellable(path)
    require_drive(path, IncompleteInput)
    require_no_loop(path)
    try:
        if not path.exists():
            raise IncompleteInput(path, "there is no such file", _spelling_hint(path))
        if any((path / name).exists() for name in _ZARR_FILES):
            raise Refusal(
                path,
                "this is not a file but a Zarr store, which is not read",
                "Cut a NetCDF file from it, with xarray's open_zarr and to_netcdf.",
            )
        if not path.is_file():
            raise Refusal(path, "this is not a file", "Name a file, or a pattern like '*.nc'.")
        if sys.platform == "win32":
            with suppress(PermissionError):
                patiently(lambda: path.open("rb").close(), path)
        path.open("rb").close()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise IncompleteInput(
            path,
            f"the file cannot be opened ({reason})",
            "Check its name and permissions, and close the programs that hold it.",
        ) from error
    size = path.stat().st_size
    if not size:
        raise IncompleteInput(path, "the file is empty", "Check the program that should write it.")
    if most_bytes and size > most_bytes:
        raise Refusal(
            path,
            f"the file has {size / MEBIBYTE:.1f} MiB, over the limit of "
            f"{most_bytes // MEBIBYTE} MiB for its kind",
            "Check that it is the right file, or split it.",
        )


def _spelling_hint(path: Path) -> str:
    hint = suggestion(path.name, (near.name for near in path.parent.glob(f"*{path.suffix}")))
    return hint if hint.endswith("?") else "Check the path, and that the file has been written."


def read_text(path: Path, most_bytes: int) -> str:
    require_file(path, most_bytes)
    return decode_text(path.read_bytes())


def decode_text(data: bytes) -> str:
    """Text as editors and spreadsheets save it: UTF-8, UTF-16 or else Windows-1252."""
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252" if encoding == "utf-8-sig" else encoding, "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a").lstrip("\ufeff")


def encoding_of(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if len(head) >= 4 and head[1:4:2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if head[0:3:2] == b"\0\0" else "utf-8-sig"


def is_netcdf(head: bytes) -> bool:
    return head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


def is_grib(head: bytes) -> bool:
    """A bulletin's heading may come before the first message."""
    return bool(re.match(rb"(?s)(?!PK|\x1f\x8b|BZh|CDF|\x89HDF).{0,200}?GRIB.{3}[\1\2]", head))


class InputFile:
    """A source file, as far as is needed to recognise it."""

    def __init__(self, path: Path, location: Path | None = None) -> None:
        """`location` is for a file that was unpacked, and so is not at the `path` that is shown."""
        self.path, self.location = path, location or path
        require_file(self.location)
        with self.location.open("rb") as stream:
            head = stream.read(_HEAD_BYTES)
        # Thousands of NetCDF files would keep theirs for nothing.
        self._head = None if is_netcdf(head) else head

    @property
    def is_netcdf(self) -> bool:
        return self._head is None

    @property
    def head(self) -> bytes:
        if self._head is not None:
            return self._head
        with self.location.open("rb") as stream:
            return stream.read(_HEAD_BYTES)

    @cached_property
    def header(self) -> "Header":
        from hydrobridge.netcdf.header import read_header

        if not self.is_netcdf:
            raise Refusal(self.path, "this is not a NetCDF file", "Give a NetCDF file here.")
        return read_header(self.path, self.location)

    def with_header(self, header: "Header") -> "InputFile":
        """The same file, as if it held these variables."""
        other = copy(self)
        other.header = header
        return other

    @cached_property
    def opening_text(self) -> str:
        """The first 64 KiB, if this is not NetCDF."""
        return "" if self.is_netcdf else decode_text(self.head)
