"""Array types, and index arithmetic that several layers need."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.floating[Any]]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Times: TypeAlias = NDArray[np.datetime64]
Durations: TypeAlias = NDArray[np.timedelta64]
Geometries: TypeAlias = NDArray[np.object_]


def expand(counts: Indices) -> tuple[Indices, Indices]:
    """Group and rank of every item, from group sizes: [2, 1] gives [0, 0, 1] and [0, 1, 0]."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def batches(sizes: Array, budget: float) -> list[slice]:
    """Consecutive items, grouped so that each group's sizes add up to about the budget."""
    group = (np.cumsum(sizes) - sizes) // budget
    starts = np.flatnonzero(np.diff(group, prepend=-1)).tolist()
    return [slice(*ends) for ends in zip(starts, [*starts[1:], len(sizes)], strict=False)]
