"""The key `select`: one level, member or forecast run, by the value of its coordinate."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from hydrobridge.arrays import Array, Mask
from hydrobridge.errors import Refusal, listing
from hydrobridge.keys.values import parse_time
from hydrobridge.notes import Notes

# Names that serve for a coordinate whatever its file calls it.
LEVEL, MEMBER, RUN = "level", "member", "run"


class Choices:
    """What a job selects, and what the variables of one source had to choose from."""

    def __init__(self, select: Mapping[str, str], notes: Notes) -> None:
        self._select, self.notes = select, notes
        self._names: dict[str, None] = {}
        self._labels: dict[str, dict[str, None]] = defaultdict(dict)
        self._matched: set[str] = set()

    def key_for(self, names: Sequence[str]) -> str | None:
        """Under which of a coordinate's names the job selects, if it does."""
        known = {name.casefold() for name in names}
        return next((key for key in self._select if key.casefold() in known), None)

    def among(self, names: Sequence[str], labels: Callable[[], Sequence[str]]) -> Mask | None:
        """Which values of a coordinate are selected. None if the job leaves it open."""
        self._names[names[0]] = None
        if (key := self.key_for(names)) is None:
            return None
        own = labels()
        fits = {label: _is_same(label, self._select[key]) for label in dict.fromkeys(own)}
        self._labels[key].update(dict.fromkeys(fits))
        if any(fits.values()):
            self._matched.add(key)
        return np.array([fits[label] for label in own], dtype=bool)

    def lacking(
        self, path: Path, variable: str, names: Sequence[str], labels: Sequence[str]
    ) -> Refusal:
        """For a variable that has the coordinate, but not the selected value."""
        key = self.key_for(names) or ""
        return Refusal(
            path,
            f"'{variable}' has no {key} {self._select[key]}",
            f"Choose from: {listing(dict.fromkeys(labels), most=40)}; or leave it out with --var.",
        )

    def conclude(self, path: Path) -> None:
        """When all variables have been seen."""
        for key, value in self._select.items():
            if key not in self._labels:
                self.notes.warn(
                    f"the key 'select' has no effect for '{key}', because no variable in {path} "
                    f"has that coordinate (there is: {listing(self._names)})"
                )
            elif key not in self._matched:
                raise Refusal(
                    path,
                    f"it has no {key} {value}, which --select asks for",
                    f"Choose from: {listing(self._labels[key], most=40)}.",
                )


def choice_needed(path: Path, variable: str, name: str, labels: Sequence[str]) -> Refusal:
    return Refusal(
        path,
        f"'{variable}' also varies along '{name}' ({listing(labels)}), so it has no single value "
        "at a place",
        f"Choose one, as in --select {name}={labels[0]}.",
    )


def run_needed(path: Path, variable: str, name: str, labels: Sequence[str]) -> Refusal:
    return Refusal(
        path,
        f"'{variable}' has {len(labels)} forecast runs that overlap in time ({listing(labels, 4)})",
        f"Choose one, as in --select {name}={labels[-1]}.",
    )


def labels_of(values: Array) -> list[str]:
    """As a user would write them."""
    if values.dtype.kind == "M":
        return [str(time).removesuffix(":00") for time in values.astype("datetime64[s]").ravel()]
    if values.dtype.kind == "f":
        return [np.format_float_positional(value, trim="-") for value in values.ravel()]
    return [str(value) for value in values.ravel()]


def names_its_level(variable: str, label: str) -> bool:
    """Whether a name such as t2m or u10 leaves no choice of level."""
    return label in re.findall(r"\d+", variable)


def _is_same(label: str, value: str) -> bool:
    if label.casefold() == value.strip().casefold():
        return True
    with suppress(ValueError):
        return math.isclose(float(label), float(value), rel_tol=1e-6)
    with suppress(ValueError):
        # A run is often written as in its file's name: 2026030106.
        return bool(parse_time(label) == parse_time(re.sub(r"^(\d{8})(\d+)$", r"\1T\2", value)))
    return False
