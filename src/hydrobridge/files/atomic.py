"""Safe publishing: all of a job's files appear whole, or the previous ones stay as they were."""

import hashlib
import logging
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from hydrobridge.errors import Refusal
from hydrobridge.files.full_disk import naming_full_disk
from hydrobridge.files.staging import Staging
from hydrobridge.system.holds import clear, move, patiently, require_replaceable
from hydrobridge.system.names import real_names, require_possible

logger = logging.getLogger(__name__)

_LONGEST_WAIT_SECONDS = 3600
_FLUSHING_THREADS = 16
# What a name in the workspace gets in front, so that no import by pattern picks it up.
_PREFIX = ".hydrobridge"
# A last word on what is about to be published, while it is this run's turn in the folder.
before_publishing = ContextVar[Callable[[Staging], None]]("guard", default=lambda staging: None)


@contextmanager
def staged(out: Path, *, is_folder: bool) -> Iterator[Staging]:
    """A workspace beside `out`, whose files are published if the block ends without an error.

    Runs into the same `out` take turns, so whatever is in the workspace at the start was left by
    one that died.
    """
    require_usable(out, is_folder=is_folder)
    folder, file_name = (out, "") if is_folder else (out.parent, out.name)
    # A fixed length, because the file's own name may already be as long as a name can be.
    digest = hashlib.sha256(file_name.casefold().encode(errors="surrogatepass")).hexdigest()
    own = f"-{digest[:12]}" if file_name else ""
    workspace = folder / f"{_PREFIX}{own}"
    with naming_full_disk(out), _turn_in(folder, folder / f"{workspace.name}.lock"):
        # Already now, since a report is published only after the files that it is about.
        require_replaceable(out)
        clear(workspace)
        try:
            (workspace / "new").mkdir(parents=True)
            staging = Staging(folder, workspace / "new", file_name=file_name)
            with naming_full_disk(out):
                yield staging
                before_publishing.get()(staging)
                # An earlier backup stays as long as a viewer holds the file that it is a link to.
                backups = (workspace / f"old{number}" for number in count())
                _publish(staging, next(each for each in backups if not each.exists()))
        finally:
            clear(workspace)


def require_usable(out: Path, *, is_folder: bool) -> None:
    require_possible(out)
    if out.exists() and out.is_dir() != is_folder:
        found, needed = ("file", "folder") if is_folder else ("folder", "file")
        raise Refusal(
            out,
            f"this is a {found}, and the target writes a {needed}",
            f"Give a {needed} as --out.",
        )
    if not (nearest := next(path for path in out.absolute().parents if path.exists())).is_dir():
        raise Refusal(
            out, f"{nearest} is a file, so nothing can be written below it", "Choose another --out."
        )


def require_not_in_use(outputs: Iterable[Path], used: Iterable[Path]) -> None:
    paths = list(outputs)
    by_name = dict(zip(real_names(paths), paths, strict=True))
    for name in real_names(used):
        if path := by_name.get(name):
            raise Refusal(
                path,
                "this file is in use by the run, and would be overwritten",
                "Choose another name.",
            )


def write_atomically(path: Path, content: bytes) -> None:
    """One small file, published like any other."""
    with staged(path, is_folder=False) as staging:
        staging.path(path.name).write_bytes(content)


@contextmanager
def _turn_in(folder: Path, lock_path: Path) -> Iterator[None]:
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    lock = FileLock(lock_path)
    try:
        _acquire(lock, folder)
        try:
            yield
        finally:
            # Unlinking before release is safe, as filelock checks that its file still exists.
            with suppress(OSError):
                lock_path.unlink()
            lock.release()
    except BaseException:
        for path in created:
            with suppress(OSError):
                path.rmdir()
        raise


def _acquire(lock: FileLock, folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with suppress(Timeout):
            lock.acquire(timeout=1)
            return
        logger.info("waiting for another run that writes to %s", folder)
        lock.acquire(timeout=_LONGEST_WAIT_SECONDS)
    except Timeout as error:
        raise TimeoutError(
            f"{folder}: another run has been writing here for over an hour"
        ) from error
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise Refusal(
            folder,
            f"nothing can be written in this folder ({error.strerror})",
            "Check its path and permissions, or choose another --out.",
        ) from error


def _publish(staging: Staging, backups: Path) -> None:
    backups.mkdir()
    written = [*staging.records, *staging.written]
    # Side by side, so that the file system can commit hundreds of small files together.
    with ThreadPoolExecutor(_FLUSHING_THREADS) as pool:
        list(pool.map(_flush, (staging.workspace / name for name in written)))
    withdrawn = [name for name in staging.withdrawn if name not in written]
    for name in [*withdrawn, *written]:
        require_replaceable(staging.folder / name)
    done: list[str] = []
    try:
        for name in [*withdrawn, *written]:
            destination = staging.folder / name
            patiently(partial(_back_up, destination, backups / name), destination)
            if name in withdrawn:
                _remove(destination)
            else:
                move(staging.workspace / name, destination)
            done.append(name)
    except BaseException:
        # On Windows, one file that another program has just opened is enough to get here.
        _roll_back(done, staging.folder, backups)
        raise


def _roll_back(names: list[str], folder: Path, backups: Path) -> None:
    for name in names:
        try:
            if (backups / name).exists():
                move(backups / name, folder / name)
            else:
                _remove(folder / name)
        except OSError as error:
            logger.error(
                "%s: the failed run's change to this file could not be undone (%s)",
                folder / name,
                error.strerror,
            )


def _remove(path: Path) -> None:
    patiently(partial(path.unlink, missing_ok=True), path)


def _flush(path: Path) -> None:
    """Without this, a power cut can leave the new name on an empty file."""
    with patiently(lambda: path.open("r+b"), path) as stream:
        os.fsync(stream.fileno())


def _back_up(path: Path, backup: Path) -> None:
    """Leaves the file in place, so that a reader finds one version or the other at any moment."""
    if path.exists():
        backup.parent.mkdir(exist_ok=True)
        try:
            backup.hardlink_to(path)
        except OSError:
            shutil.copy2(path, backup)
