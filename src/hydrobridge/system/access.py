"""Whether a folder takes new files."""

import uuid
from contextlib import suppress
from pathlib import Path


def is_writable(folder: Path) -> bool:
    """By trying. On Windows `os.access` says so of any folder, and `tempfile` then never stops."""
    trial = folder / f".hydrobridge-{uuid.uuid4().hex}"
    try:
        trial.mkdir()
    except OSError:
        return False
    with suppress(OSError):
        trial.rmdir()
    return True
