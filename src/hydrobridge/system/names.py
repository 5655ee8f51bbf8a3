"""File names in any script, for the libraries that cannot take them as Python does.

On Windows the netCDF library reads a name in the ANSI code page. GDAL takes only UTF-8, and
pyogrio reads a name as a URL. Python itself, h5py and cfgrib open any name.
"""

import ctypes
import errno
import os
import re
import shutil
import stat
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path, PureWindowsPath

from hydrobridge.errors import Refusal
from hydrobridge.system.access import is_writable

NETCDF_ENCODING = "mbcs" if sys.platform == "win32" else sys.getfilesystemencoding()
_LONGEST_WINDOWS_PATH = 32768
# A colon would hide the values in a second stream of another file.
_NOT_ON_WINDOWS = re.compile(r'[<>:"|?*\x00-\x1f]|^(?i:con|prn|aux|nul|com[1-9]|lpt[1-9])$')


def require_drive(path: Path, refusal: type[Refusal] = Refusal) -> None:
    # Unlike `Path.exists`, this is never an error, whatever a file server answers.
    if path.drive and not os.path.exists(path.anchor):  # noqa: PTH110
        raise refusal(
            path,
            f"the drive or share {path.drive} cannot be reached",
            "Connect it. A service does not see a user's mapped drives: give the path as "
            r"\\server\share\folder.",
        )


def require_spellable(path: Path) -> None:
    try:
        os.fsencode(path)
    except UnicodeEncodeError:
        raise Refusal(
            path,
            f"this name cannot be spelled in the locale's encoding, {sys.getfilesystemencoding()}",
            "Set the environment variable PYTHONUTF8=1, or use a UTF-8 locale.",
        ) from None


def require_no_loop(path: Path) -> None:
    try:
        os.stat(path)  # noqa: PTH116
    except (OSError, ValueError) as error:
        if getattr(error, "errno", None) == errno.ELOOP:
            cause = "a link in this path leads back to itself"
            raise Refusal(path, cause, "Remove that link, or point it elsewhere.") from None


def require_possible(path: Path) -> None:
    """Refuse a path under which this system cannot keep a file."""
    require_spellable(path)
    require_drive(path)
    require_no_loop(path)
    if isinstance(path, PureWindowsPath):
        for part in filter(_NOT_ON_WINDOWS.search, path.parts[bool(path.anchor) :]):
            raise Refusal(
                path,
                f"Windows does not allow the name '{part}'",
                'Choose one without < > : " | ? *, that is not a device like NUL.',
            )


def real_names(paths: Iterable[Path]) -> Iterator[str]:
    """Equal for two paths of one file. Quick for thousands of files that share their folders."""
    real_folder = cache(os.path.realpath)
    for path in paths:
        folder, name = os.path.split(path)
        # On Windows a file also has a short name, and any letter case.
        if sys.platform == "win32" or name in ("", ".", "..") or not _is_plain(path):
            require_no_loop(path)
            yield os.path.normcase(os.path.realpath(path))
        else:
            yield f"{real_folder(folder).rstrip('/')}/{name}"


def _is_plain(path: Path) -> bool:
    try:
        return not stat.S_ISLNK(path.lstat().st_mode)
    except OSError as error:
        return error.errno != errno.ELOOP


def netcdf_name(path: Path) -> str | None:
    """A name of this existing file that suits the netCDF library, if it has one."""
    if _suits_netcdf(str(path)):
        return str(path)
    return short if _suits_netcdf(short := _short_name(path)) else None


@contextmanager
def netcdf_name_to_write(path: Path) -> Iterator[str]:
    """The file's own name, or that of a link to it, or else that of a copy that is copied back."""
    # Made in place, so that it has a short name, and the permissions of its own folder.
    path.touch()
    if name := netcdf_name(path):
        yield name
        return
    with _temporary_folder(path, netcdf_name) as folder:
        alias = folder / "file.nc"
        try:
            alias.hardlink_to(path)
        except OSError:
            shutil.copyfile(path, alias)
        name = netcdf_name(alias)
        assert name
        yield name
        with suppress(shutil.SameFileError):
            shutil.copyfile(alias, path)


@contextmanager
def gdal_path(path: Path) -> Iterator[Path]:
    """A vector file itself, or else a copy of it and of its companions."""
    if _suits_gdal(path) or not path.is_file():
        yield path
        return
    with _temporary_folder(path, _suits_gdal) as folder:
        # A shapefile's layer is named after it.
        stem = path.stem if _suits_gdal(Path(path.stem)) else "layer"
        for part in path.parent.iterdir():
            if part.name.casefold().startswith(f"{path.stem}.".casefold()) and part.is_file():
                shutil.copyfile(part, folder / f"{stem}{part.name[len(path.stem) :]}")
        yield shutil.copyfile(path, folder / f"{stem}{path.suffix}")


def _suits_netcdf(text: str) -> bool:
    try:
        name = text.encode(NETCDF_ENCODING)
    except UnicodeEncodeError:
        return False
    # It takes each byte of a backslash for a separator: on Linux too, and in half a character.
    return name.count(b"\\") == (text.count("\\") if os.sep == "\\" else 0)


def _short_name(path: Path) -> str:
    """As in PROGRA~1. Only Windows has these, and not on every volume."""
    if sys.platform == "win32":
        short = ctypes.create_unicode_buffer(_LONGEST_WINDOWS_PATH)
        if ctypes.windll.kernel32.GetShortPathNameW(str(path), short, len(short)):
            return short.value
    return str(path)


def _suits_gdal(path: Path) -> bool:
    text = str(path)
    return os.fsencode(text) == text.encode(errors="replace") and not re.search("[!;]|^ ", text)


@contextmanager
def _temporary_folder(subject: Path, suits: Callable[[Path], object]) -> Iterator[Path]:
    # The user's own is below the user's name, which may be just as hard to spell.
    for root in (tempfile.gettempdir(), os.environ.get("PROGRAMDATA", "/tmp")):
        if suits(Path(root)) and is_writable(Path(root)):
            with tempfile.TemporaryDirectory(
                prefix="hydrobridge-", dir=root, ignore_cleanup_errors=True
            ) as folder:
                yield Path(folder)
            return
    raise Refusal(
        subject,
        "the library for this format can spell neither this path nor the temporary folder's",
        "Set the environment variable TMPDIR to a folder with only a-z in its path.",
    )
