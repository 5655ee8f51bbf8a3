"""From paths with wildcards to files."""

import glob
import re
from collections.abc import Sequence
from pathlib import Path

from hydrobridge.errors import IncompleteInput
from hydrobridge.system.names import require_drive, require_spellable


def expand_patterns(sources: Sequence[Path]) -> list[Path]:
    """Each file once, with the matches of a pattern in the order of their names."""
    paths: dict[Path, Path] = {}
    for source in sources:
        require_spellable(source)
        require_drive(source, IncompleteInput)
        matches = (
            _matches(source)
            if re.search(r"[*?[]", str(source)) and not source.exists()
            else [source]
        )
        for path in matches:
            paths.setdefault(path.resolve(), path)
    return list(paths.values())


def _matches(pattern: Path) -> list[Path]:
    # The part that exists is taken literally, as a folder may have brackets in its name.
    root = next(
        parent for parent in pattern.parents if parent.is_dir() or parent == pattern.parents[-1]
    )
    names = glob.glob(str(pattern.relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
    if not (matches := sorted(root / name for name in names if (root / name).is_file())):
        raise IncompleteInput(
            pattern,
            "no file matches this pattern",
            "Check it, and that the files have been written.",
        )
    return matches
