"""The times and members of a data variable, and the way to its values."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np

from hydrobridge.arrays import Array, Indices, Times
from hydrobridge.conventions.choices import (
    choice_needed,
)
from hydrobridge.errors import Refusal
from hydrobridge.netcdf.header import Header, Variable
from hydrobridge.netcdf.times import time_variable
from hydrobridge.series.pieces import Declaration

_MEMBER_DIMS = (
    "realization",
    "realisation",
    "ensemble",
    "ensemble_member",
    "member",
    "number",
    "ens",
)


@dataclass(frozen=True)
class Records:
    """A variable's stamps and members, and what its file says about it."""

    times: Times
    realizations: Array | None
    declared: Declaration
    # From flat indices of cells, or None for all, to lazy values on (time, [realization], cell).
    read: Callable[[Indices | None], da.Array]


class Field(ABC):
    """A variable at its places, as far as the job's `select` narrows it."""

    def __init__(self, variable: Variable) -> None:
        self.variable = variable
        # For each coordinate on which it is held, the value.
        self.chosen: dict[str, str] = {}
        # For each along which it still varies, and a series cannot, the values.
        self.surplus: dict[str, list[str]] = {}
        # If it lacks a value that the job selects.
        self.mismatch: Refusal | None = None

    @property
    def obstacle(self) -> Refusal | None:
        """Why it gives no series."""
        needs = (
            choice_needed(self.variable.path, self.variable.name, name, labels)
            for name, labels in self.surplus.items()
        )
        return self.mismatch or next(needs, None)

    @abstractmethod
    def records(self) -> Records:
        """Or a refusal, if a choice is needed."""

    @abstractmethod
    def outline(self) -> tuple[Times, dict[str, Any]]:
        """Its times and some facts, whatever is still to be chosen."""


def time_of(header: Header, variable: Variable) -> Variable | None:
    """The time variable along which a variable varies."""
    found = [time for dim in variable.dims if (time := time_variable(header, dim))]
    return max(found, key=lambda time: time.shape, default=None)


def member_dims_of(header: Header, variable: Variable) -> tuple[str, ...]:
    return tuple(dim for dim in variable.dims if is_member(header, dim))[:1]


def is_member(header: Header, name: str) -> bool:
    return name.lower() in _MEMBER_DIMS or (
        name in header and header[name].text("standard_name") == "realization"
    )


def is_measurement(variable: Variable) -> bool:
    """False for flags, comments and the extremes that FEWS's archive adds."""
    is_ancillary = any(name in variable.attrs for name in ("real_variable", "flag_values"))
    return variable.is_numeric and not is_ancillary


def overlap(runs: Array, times: Array) -> bool:
    """Whether a run has a time that is not after all those of the runs before it."""
    order = np.lexsort((times, runs))
    runs, times = runs[order], times[order]
    return bool(((runs[1:] != runs[:-1]) & (times[1:] <= times[:-1])).any())
