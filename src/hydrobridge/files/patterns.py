"""From paths with wildcards to files."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from pathlib import Path

from hydrobridge.errors import IncompleteInput
from hydrobridge.system.names import real_names, require_drive, require_spellable

_WILDCARD = re.compile(r"[*?[]")


def expand_patterns(sources: Sequence[Path]) -> list[Path]:
    """Each file once, with the matches of a pattern in the order of their names."""
    paths: list[Path] = []
    for source in sources:
        require_spellable(source)
        require_drive(source, IncompleteInput)
        is_pattern = _WILDCARD.search(str(source)) and not source.exists()
        paths += _matches(source) if is_pattern else [source]
    distinct: dict[str, Path] = {}
    for name, path in zip(real_names(paths), paths, strict=True):
        distinct.setdefault(name, path)
    return list(distinct.values())


def _matches(pattern: Path) -> list[Path]:
    # The part that exists is taken literally, as a folder may have brackets in its name.
    root = next(
        parent for parent in pattern.parents if parent.is_dir() or parent == pattern.parents[-1]
    )
    names = glob.glob(str(pattern.relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
    # The order of paths, which they themselves are slow to give.
    names.sort(key=lambda name: os.path.normcase(name).replace(os.sep, "\0"))
    if not (matches := [path for name in names if (path := root / name).is_file()]):
        raise IncompleteInput(
            pattern,
            "no file matches this pattern",
            "Check it, and that the files have been written.",
        )
    return matches


class PatternIndex:
    """Numbered paths and patterns. Plain paths are looked up, so that thousands stay quick."""

    def __init__(self, entries: Iterable[tuple[Path, int]]) -> None:
        self._plain = defaultdict[tuple[str, ...], set[int]](set)
        self._patterns = defaultdict[tuple[str, ...], set[int]](set)
        for path, number in entries:
            parts = _parts(path.absolute())
            (self._patterns if _is_pattern(parts) else self._plain)[parts].add(number)

    def meeting(self, path: Path) -> set[int]:
        parts = _parts(path.absolute())
        others = [*self._patterns.items(), *(self._plain.items() if _is_pattern(parts) else ())]
        found = (numbers for other, numbers in others if _parts_meet(parts, other))
        return set(self._plain.get(parts, ())).union(*found)


def may_meet(one: Path, other: Path) -> bool:
    """Whether any file could match both of two paths or patterns, in any letter case."""
    return _parts_meet(_parts(one.absolute()), _parts(other.absolute()))


def _is_pattern(parts: Sequence[str]) -> bool:
    return bool(_WILDCARD.search("".join(parts)))


def _parts_meet(one: Sequence[str], other: Sequence[str]) -> bool:
    if "**" in one or "**" in other:
        return _meet(one, other, "**", _names_meet)
    return len(one) == len(other) and all(map(_names_meet, one, other))


@lru_cache(maxsize=4096)
def _names_meet(first: str, second: str) -> bool:
    def tokens(name: str) -> list[str]:
        return [each if len(each) == 1 else "?" for each in re.findall(r"\[[^\]]+\]|.", name)]

    return first == second or _meet(tokens(first), tokens(second), "*", _letters_meet)


def _parts(path: Path) -> tuple[str, ...]:
    return tuple(part.casefold() for part in path.resolve().parts)


def _letters_meet(first: str, second: str) -> bool:
    return first == second or "?" in (first, second)


def _meet(
    one: Sequence[str], other: Sequence[str], star: str, meet: Callable[[str, str], bool]
) -> bool:
    """For sequences in which `star` stands for any number of items."""
    reached, waiting = set[tuple[int, int]](), [(0, 0)]
    while waiting:
        if (at := waiting.pop()) in reached or at[0] > len(one) or at[1] > len(other):
            continue
        reached.add(at)
        items = (*one[at[0] : at[0] + 1], *other[at[1] : at[1] + 1])
        if star in items:
            waiting += [(at[0] + 1, at[1]), (at[0], at[1] + 1)]
        elif len(items) == 2 and meet(*items):
            waiting.append((at[0] + 1, at[1] + 1))
    return (len(one), len(other)) in reached
