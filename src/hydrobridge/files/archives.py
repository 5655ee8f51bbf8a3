"""NetCDF and GRIB files inside a zip, gzip or bzip2 file.

They are unpacked into the cache, not into a temporary folder: a lazy series may be computed by
another process, after the one that made it has ended.
"""

import atexit
import bz2
import gzip
import io
import os
import re
import shutil
import tempfile
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import IO

from hydrobridge.errors import IncompleteInput, Refusal, listing
from hydrobridge.files.cache import cache_folder, fingerprint, may_write
from hydrobridge.files.full_disk import naming_full_disk
from hydrobridge.files.opening import MEBIBYTE, InputFile, is_grib, is_netcdf
from hydrobridge.netcdf.pinned import PinnedFile
from hydrobridge.notes import Notes
from hydrobridge.system.access import is_writable

_KINDS = {rb"PK(\x03\x04|\x05\x06)": "zip", rb"\x1f\x8b\x08": "gzip", rb"BZh\d": "bzip2"}
# An archive may unpack to this size, or to this many times its own if that is more.
_MOST_BYTES, _MOST_TIMES = 1024 * MEBIBYTE, 100
_MOST_MEMBERS = 20_000
_KEPT_SECONDS = 2 * 86400
_BY_HAND = "Unpack it yourself, and name the files that it holds."


@dataclass(frozen=True)
class _Member:
    # Only ever shown: on disk a member has its number, so no name can lead out of the folder.
    name: str
    open: Callable[[], IO[bytes] | io.BufferedIOBase]

    def is_data(self) -> bool:
        with self.open() as stream:
            head = stream.read(512)
        return is_netcdf(head) or is_grib(head)


def archive_kind(file: InputFile) -> str | None:
    if file.is_netcdf:
        return None
    return next((kind for head, kind in _KINDS.items() if re.match(head, file.head)), None)


def holds_data(file: InputFile) -> bool:
    """Whether this is an archive with NetCDF or GRIB in it."""
    with suppress(Refusal), _members(file) as members:
        return any(member.is_data() for member in members)
    return False


def unpacked(archive: InputFile, notes: Notes) -> list[InputFile]:
    """In the order of their names, each shown as a file inside the user's."""
    with _members(archive) as members:
        data = [member for member in members if member.is_data()]
        others = [member.name for member in members if member not in data]
        if not data:
            raise Refusal(
                archive.path,
                f"this is a {archive_kind(archive)} archive without NetCDF or GRIB; it holds "
                f"{listing(others)}",
                _BY_HAND,
            )
        folder = _unpack(archive, data)
    if others:
        notes.warn(f"{archive.path}: not NetCDF or GRIB, and left out: {listing(others)}")
    return [
        InputFile(archive.path / member.name.lstrip("/\\"), folder / str(number))
        for number, member in enumerate(data)
    ]


@contextmanager
def _members(archive: InputFile) -> Iterator[list[_Member]]:
    path, kind = archive.path, archive_kind(archive)
    try:
        if kind == "zip":
            with zipfile.ZipFile(path) as zipped:
                if len(zipped.infolist()) > _MOST_MEMBERS:
                    raise Refusal(path, f"this zip holds over {_MOST_MEMBERS} files", _BY_HAND)
                yield [
                    _Member(entry.filename, partial(zipped.open, entry))
                    for entry in sorted(zipped.infolist(), key=lambda entry: entry.filename)
                    if not entry.is_dir() and not entry.filename.startswith("__MACOSX/")
                ]
        else:
            opener = gzip.GzipFile if kind == "gzip" else bz2.BZ2File
            yield [_Member(path.stem, partial(opener, path))] if kind else []
    except RuntimeError as error:  # a password, or an unknown method
        raise Refusal(path, f"this {kind} archive cannot be opened ({error})", _BY_HAND) from error
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError) as error:
        if getattr(error, "errno", None):  # the disk's fault, not the archive's
            raise
        raise IncompleteInput(
            path,
            f"this {kind} archive is damaged or cut short ({error})",
            "Let the download finish, or download it again.",
        ) from error


def _unpack(archive: InputFile, members: list[_Member]) -> Path:
    pinned, root = PinnedFile.of(archive.path), _root()
    folder = root / fingerprint(str(pinned.location), str(pinned.size), str(pinned.modified))
    if all((folder / str(number)).is_file() for number in range(len(members))):
        with suppress(OSError):
            os.utime(folder)
        return folder
    _drop_unused(root, int(time.time() // 3600))
    most = max(_MOST_BYTES, _MOST_TIMES * pinned.size)
    room = most
    with naming_full_disk(root), tempfile.TemporaryDirectory(dir=root) as unfinished:
        for number, member in enumerate(members):
            with member.open() as source, Path(unfinished, str(number)).open("wb") as copy:
                while data := source.read(MEBIBYTE):
                    if (room := room - len(data)) < 0:
                        cause = f"this archive unpacks to over {most // MEBIBYTE} MiB"
                        raise Refusal(archive.path, cause, _BY_HAND)
                    copy.write(data)
        pinned.unchanged()
        folder.mkdir(exist_ok=True)
        for path in Path(unfinished).iterdir():
            # Never over one that another job has unpacked meanwhile, and may be reading.
            _place(path, folder / path.name)
    return folder


def _place(path: Path, destination: Path) -> None:
    try:
        destination.hardlink_to(path)
    except OSError:
        if not destination.exists():
            path.replace(destination)


def _root() -> Path:
    root = cache_folder() / "unpacked"
    with suppress(OSError):
        if may_write():
            root.mkdir(parents=True, exist_ok=True)
            if is_writable(root):
                return root
    return _temporary_root()


@cache
def _temporary_root() -> Path:
    root = Path(tempfile.mkdtemp(prefix="hydrobridge-"))
    atexit.register(shutil.rmtree, root, ignore_errors=True)
    return root


@lru_cache(maxsize=1)
def _drop_unused(root: Path, hour: int) -> None:
    """Once in each `hour`, since a job may unpack thousands of files."""
    for folder in root.iterdir():
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > _KEPT_SECONDS:
                shutil.rmtree(folder)
