"""Calling a full disk a full disk. The NetCDF libraries call it "Permission denied", or nothing."""

import errno
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_BY_NUMBER = {errno.ENOSPC: "the disk is full", errno.EDQUOT: "the disk is full up to its quota"}
# ERROR_HANDLE_DISK_FULL and ERROR_DISK_QUOTA_EXCEEDED, for which Python has no errno.
_BY_WINDOWS_NUMBER = {39: errno.ENOSPC, 1295: errno.EDQUOT}
# A write that fails may leave a little room unused.
_PROBE_BYTES = 2**20
_BLOCK_BYTES = 4096


class DiskFull(OSError):
    """No refusal, since the same job succeeds once there is room."""

    @property
    def cause(self) -> str:
        return _BY_NUMBER[self.errno or errno.ENOSPC]


@contextmanager
def naming_full_disk(path: Path) -> Iterator[None]:
    """For writing at `path`. Leave this block before removing what was written."""
    try:
        yield
    except (DiskFull, ConnectionError, TimeoutError):
        raise
    except (OSError, RuntimeError) as error:
        if number := _lack_of_room(error) or _probe(path, _PROBE_BYTES):
            raise _disk_full(number, path) from error
        raise


def require_room(folder: Path) -> None:
    """After another program has written here, which may not have noticed that it could not."""
    if number := _probe(folder, _BLOCK_BYTES):
        raise _disk_full(number, folder)


def _disk_full(number: int, path: Path) -> DiskFull:
    return DiskFull(number, f"{_BY_NUMBER[number]}. Free some space, and run again.", str(path))


def _lack_of_room(error: BaseException | None) -> int | None:
    if error is None:
        return None
    number = _BY_WINDOWS_NUMBER.get(getattr(error, "winerror", 0), getattr(error, "errno", None))
    return number if number in _BY_NUMBER else _lack_of_room(error.__cause__)


def _probe(path: Path, size: int) -> int | None:
    """By writing, as the free space that a disk reports leaves out quotas and spent inodes."""
    folder = next((each for each in (path, *path.parents) if os.path.isdir(each)), path)  # noqa: PTH112  (never raises)
    # Not tempfile, which on Windows keeps trying other names in a folder that is read-only.
    probe = folder / f".hydrobridge-{uuid.uuid4().hex}"
    try:
        with probe.open("xb") as stream:
            stream.write(os.urandom(size))
            stream.flush()
            os.fsync(stream.fileno())
    except OSError as error:
        return _lack_of_room(error)
    finally:
        with suppress(OSError):
            probe.unlink()
    return None
