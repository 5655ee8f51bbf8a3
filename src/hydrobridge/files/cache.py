"""Costly arrays, kept on disk under a hash of all that they depend on.

The cache only ever saves time: an entry that cannot be read is built again, and one that cannot be
written is done without.
"""

import hashlib
import logging
import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from hydrobridge.arrays import Array
from hydrobridge.files.full_disk import DiskFull, naming_full_disk

logger = logging.getLogger(__name__)

# Part of every key. Raise it when the same inputs should give other arrays.
_FORMAT_VERSION = 1
_MOST_BYTES = 2 * 2**30
_may_write = ContextVar("may_write", default=True)


def fingerprint(*parts: Array | Path | str | None) -> str:
    """A hash of arrays, texts and the contents of files."""
    digest = hashlib.sha256(str(_FORMAT_VERSION).encode())
    for part in parts:
        if isinstance(part, Path):
            with part.open("rb") as stream:
                digest.update(hashlib.file_digest(stream, "sha256").digest())
        elif isinstance(part, np.ndarray):
            digest.update(f"{part.dtype}{part.shape}".encode())
            digest.update(np.ascontiguousarray(part).data)
        else:
            digest.update(repr(part).encode())
    return digest.hexdigest()


def checksum_of(content: bytes) -> int:
    """Two of 32 bits. Against chance that will do, and it is many times quicker than a hash."""
    import deflate

    return int(deflate.crc32(content) << 32 | deflate.adler32(content))


def cached(key: str, build: Callable[[], dict[str, Array]]) -> dict[str, Array]:
    if (arrays := recall(key)) is None:
        remember(key, arrays := build())
    return arrays


def cache_folder() -> Path:
    return Path(os.environ.get("HYDROBRIDGE_CACHE_DIR") or user_cache_path("hydrobridge"))


@contextmanager
def unwritten() -> Iterator[None]:
    """For a dry run, which reads the cache but leaves it as it is."""
    token = _may_write.set(False)
    try:
        yield
    finally:
        _may_write.reset(token)


def may_write() -> bool:
    return _may_write.get()


def _path(key: str) -> Path:
    return cache_folder() / f"{key}.npz"


def recall(key: str) -> dict[str, Array] | None:
    path = _path(key)
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as stored:
            arrays = dict(stored)
        if str(arrays.pop("checksum")) == _checksum(arrays):
            return arrays
    except Exception as error:  # a damaged archive fails in more ways than numpy lists
        logger.debug("%s is not usable: %r", path, error)
    return None


def _checksum(arrays: dict[str, Array]) -> str:
    return fingerprint(*arrays, *arrays.values())


def remember(key: str, arrays: dict[str, Array]) -> None:
    if not may_write():
        return
    path = _path(key)
    unfinished = path.with_name(f"{uuid.uuid4().hex}.npz")
    try:
        with naming_full_disk(path.parent):
            path.parent.mkdir(parents=True, exist_ok=True)
            np.savez(unfinished, allow_pickle=False, checksum=_checksum(arrays), **arrays)
        unfinished.replace(path)
        _drop_oldest(path.parent)
    except OSError as error:
        logger.debug("%s was not cached: %r", path, error)
        if isinstance(error, DiskFull):
            warn_of_full_cache(error)
        with suppress(OSError):
            unfinished.unlink()


def warn_of_full_cache(error: DiskFull) -> None:
    logger.warning("%s: %s, so nothing is kept there", error.filename, error.cause)


def _drop_oldest(folder: Path) -> None:
    ours = [(path.stat(), path) for path in folder.glob("[0-9a-f]" * 32 + "*.npz")]
    total = 0
    for status, path in sorted(ours, key=lambda entry: entry[0].st_mtime, reverse=True):
        total += status.st_size
        if total > _MOST_BYTES:
            path.unlink()
