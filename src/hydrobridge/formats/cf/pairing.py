"""Vectors whose components are each in a file of their own, as many providers keep them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import permutations
from typing import TypeVar

from hydrobridge.conventions.records import Field
from hydrobridge.errors import Refusal
from hydrobridge.formats.cf.grid_file import GridFile
from hydrobridge.formats.cf.wind import Component, find_wind
from hydrobridge.keys.variables import WindPart
from hydrobridge.series.vectors import WIND_PAIRS

Half = TypeVar("Half")


def with_halves(grids: Sequence[GridFile], named: Mapping[WindPart, str]) -> set[GridFile]:
    """The files with half of a vector, whose other half another may have."""
    return {grid for grid, *_ in _lone_wind(grids, named)} | {g for g in grids if g.lone_currents}


def share_wind(grids: Sequence[GridFile], named: Mapping[WindPart, str]) -> None:
    for grid, _, other in _on_same_axes(_lone_wind(grids, named)):
        grid.borrow(other)


def _lone_wind(
    grids: Sequence[GridFile], named: Mapping[WindPart, str]
) -> list[tuple[GridFile, Field, Component]]:
    lone = [
        (grid, component.field, component)
        for grid in grids
        if not find_wind(grid.components, named)
        for component in grid.components
        if not component.field.obstacle
    ]
    # Years of wind speed alone need not have their coordinates read.
    parts = {component.part for *_, component in lone}
    return lone if any(map(parts.issuperset, WIND_PAIRS)) else []


def share_currents(grids: Sequence[GridFile]) -> None:
    lone = [(grid, field, field) for grid in grids for field in grid.lone_currents]
    for grid, own, other in _on_same_axes(lone):
        grid.borrow_current(other, beside=own)


def _on_same_axes(
    halves: Sequence[tuple[GridFile, Field, Half]],
) -> Iterator[tuple[GridFile, Half, Half]]:
    """Each file with a half of its own, and one that fits it."""
    groups = defaultdict(list)
    for grid, field, half in halves:
        with suppress(Refusal):  # it comes again if the job wants that variable
            groups[grid.axes_of(field)].append((grid, half))
    for group in groups.values():
        for (grid, own), (_, other) in permutations(group, 2):
            yield grid, own, other
