"""Files that another program holds open, which Windows will neither replace nor remove."""

import errno
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

_T = TypeVar("_T")

# A virus scanner or an indexer lets go within this time; a viewer does not.
PATIENCE_SECONDS = 5.0
_PAUSE_SECONDS = 0.05
# The last is how Linux reports a hold on a Windows share.
_HELD = (errno.EACCES, errno.EPERM, errno.EBUSY)


def patiently(action: Callable[[], _T], shown: Path) -> _T:
    """Waits out a brief hold. One that lasts is an OSError that names `shown`."""
    for _ in _attempts():
        try:
            return action()
        except OSError as error:
            if error.errno not in _HELD:
                raise
            failure = error
    raise _held(shown) from failure


def move(path: Path, destination: Path) -> None:
    patiently(lambda: path.replace(destination), destination)


def require_replaceable(path: Path) -> None:
    """Finds a hold before anything has changed. Only Windows can tell."""
    if sys.platform == "win32" and path.is_file():
        if not os.access(path, os.W_OK):
            raise _held(path)
        # Takes the same right as replacing does, and changes nothing.
        patiently(lambda: path.rename(path), path)


def clear(folder: Path) -> None:
    """Removes a folder of our own, but for the files that stay held."""
    for _ in _attempts():
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            return


def _attempts() -> Iterator[None]:
    deadline = time.monotonic() + PATIENCE_SECONDS
    yield
    while time.monotonic() < deadline:
        time.sleep(_PAUSE_SECONDS)
        yield


def _held(path: Path) -> PermissionError:
    return PermissionError(
        errno.EACCES,
        "this file is open in another program, or write-protected. Close it there or allow "
        "writing, and run again.",
        str(path),
    )
