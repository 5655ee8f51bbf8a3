"""A job that is refused, and what comes of following each option that the refusal names."""

import csv
import re
import shlex
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import netCDF4
import numpy as np

OPTION = re.compile(r"(?<![\w-])--[a-z][a-z-]*")
_PRINTED = re.compile(
    r"--(?:to|dry|outside) [a-z-]+|--[a-z-]+ (?:[\w.]+=[\w/.:-]*\w|EPSG:\d+|\d+[a-z]*)"
    r'|--[a-z-]+ "[^"]+"'
)
_PLACEHOLDER = re.compile(r"\b(NAME|UNIT|SUBID|LON|FILE)\b")


@dataclass(frozen=True)
class Scenario:
    """`ways` maps a change of the command to the values that result, or to another refusal.

    A change replaces the options that it gives, drops those after `without`, or is a whole
    command. The values are those of everything written, in the order of files and then of time.
    """

    cause: str
    make_inputs: Callable[[], object]
    command: str
    ways: dict[str, list[float] | str]
    # For an assumption that --strict never gets to, as it refuses an earlier one.
    only_warns: bool = False

    def changed(self, change):
        if change.startswith(("convert", "run")):
            return shlex.split(change)
        added, _, dropped = change.partition("without ")
        gone = set(OPTION.findall(f"{added} {dropped}"))
        parts = re.split(r" (?=--)", self.command)
        return shlex.split(" ".join([*(p for p in parts if p.split()[0] not in gone), added]))


def printed_in_full(remedy):
    """The options that come with a value that can be typed as it stands."""
    return [found for found in _PRINTED.findall(remedy) if not _PLACEHOLDER.search(found)]


def values_in(out):
    assert out.exists()
    paths = sorted(out.iterdir()) if out.is_dir() else [out]
    readers = {".csv": _in_table, ".nc": _in_netcdf}
    return [v for path in paths if path.suffix in readers for v in readers[path.suffix](path)]


def _in_table(path):
    rows = list(csv.reader(Path(path).read_text(encoding="utf-8").splitlines()))
    return [float(row[-1] or "nan") for row in rows[1:]]


def _in_netcdf(path):
    with netCDF4.Dataset(path) as dataset:
        found = [
            np.ma.compressed(variable[:])
            for name, variable in dataset.variables.items()
            if "time" in variable.dimensions and not name.startswith("time")
        ]
    values = np.concatenate(found)
    # A spectrum is zero in all bins but the one that a scenario fills.
    return (values[values != 0] if "spectrum" in path.name else values).tolist()
