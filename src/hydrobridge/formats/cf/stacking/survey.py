"""What a batch of files holds, beside the patterns that are known. May run on another machine."""

import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hydrobridge.arrays import Array
from hydrobridge.errors import Refusal
from hydrobridge.files.cache import checksum_of
from hydrobridge.formats.cf.stacking.likeness import Likeness, Packing, digest_of, likeness_of
from hydrobridge.formats.cf.stacking.pattern import Pattern
from hydrobridge.netcdf.glance import FAULTS, Glance, Outliner
from hydrobridge.netcdf.outline.model import Outline, Part
from hydrobridge.netcdf.times import utc_offset_of
from hydrobridge.series.producers import producers_in


class _Seen(NamedTuple):
    position: int
    stamp: tuple[int, int]
    # Equal for files that can be read as one, and for those of one forecast.
    kind: bytes
    origin: bytes
    addresses: list[int]
    packing: list[Packing]
    numbers: list[bytes]


@dataclass(frozen=True)
class Survey:
    # By kind of file: its form, and a table with a row for each file.
    tables: list[tuple[bytes, bytes, Array]]
    # By form, the positions of the files for which no pattern is known.
    others: dict[bytes, list[int]]


def survey(patterns: Mapping[bytes, Pattern], folder: Path, names: Mapping[int, str]) -> Survey:
    """A file that cannot be judged here is left out, and so gets opened by itself."""
    outliner, others = Outliner(), defaultdict(list)
    groups: dict[tuple[bytes, bytes, tuple[str, ...]], list[_Seen]] = defaultdict(list)
    for position, name in names.items():
        with suppress(*FAULTS), Glance.at(os.path.join(folder, name)) as file:  # noqa: PTH118
            outline = outliner.outline(file)
            likeness = likeness_of(outline)
            if pattern := patterns.get(likeness.form):
                seen = _seen(position, file, outline, likeness, pattern)
                units = tuple(likeness.units[each.clock.name] for each in pattern.stamps.values())
                groups[likeness.form, seen.kind, units].append(seen)
            else:
                others[likeness.form].append(position)
    tables = defaultdict(list)
    for (form, kind, units), files in groups.items():
        pattern = patterns[form]
        # Times in single precision are rounded to what fits their own file.
        is_exact = all(each.clock.dtype.str[1:] != "f4" for each in pattern.stamps.values())
        for some in [files] if is_exact else [[each] for each in files]:
            with suppress(Refusal):
                table = _table(pattern, units, some)
                tables[form, kind + _habit_of_clock(pattern, units)].append(table)
    return Survey([(*key, np.concatenate(each)) for key, each in tables.items()], dict(others))


def _seen(
    position: int, file: Glance, outline: Outline, likeness: Likeness, pattern: Pattern
) -> _Seen:
    parts = outline.parts
    numbers = {name: each.bytes_in(file, parts[name]) for name, each in pattern.stamps.items()}
    fixed, origin = [likeness.form, repr(likeness.producers).encode()], []
    for name, part in sorted(parts.items()):
        units, packing = likeness.units[name].encode(), repr(likeness.packing[name]).encode()
        if name in pattern.stamps:
            fixed.append(packing)
        if name in pattern.origins:
            origin += [units, packing, numbers.get(name) or _sums(file, part)]
        elif name not in (*numbers, *pattern.stacked, pattern.lead):
            fixed += [units, packing, _sums(file, part)]
    return _Seen(
        position,
        file.first_stamp,
        digest_of(b"\0".join(fixed)),
        digest_of(b"\0".join(origin)),
        [parts[name].address for name in pattern.stacked],
        [likeness.packing[name] for name in pattern.stacked],
        list(numbers.values()),
    )


def _sums(file: Glance, part: Part) -> bytes:
    sums = [(place, len(piece), checksum_of(piece)) for place, piece in file.stored(part)]
    return repr(sums).encode()


def _table(pattern: Pattern, units: Sequence[str], files: Sequence[_Seen]) -> Array:
    table = np.empty(len(files), pattern.row)
    table["position"] = [each.position for each in files]
    table["stamp"] = [each.stamp for each in files]
    table["origin"] = [each.origin for each in files]
    table["addresses"] = [each.addresses for each in files]
    table["packing"] = [each.packing for each in files]
    for at, (name, stamps) in enumerate(pattern.stamps.items()):
        table["times"][name] = stamps.times(b"".join(each.numbers[at] for each in files), units[at])
    return table


def _habit_of_clock(pattern: Pattern, units: Sequence[str]) -> bytes:
    """How the units are written also shows a zone, and a producer."""
    own = units[list(pattern.stamps).index(pattern.time)]
    zone = utc_offset_of(pattern.stamps[pattern.time].clock_in(own))
    return repr((zone, producers_in({"time:units": own}))).encode()
