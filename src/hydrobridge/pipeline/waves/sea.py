"""A sea state in a form that can be averaged: an angle never is, and a calm has no period."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hydrobridge.errors import Refusal
from hydrobridge.keys.variables import VariableRule
from hydrobridge.keys.waves import WavePart
from hydrobridge.pipeline.waves.naming import Stored
from hydrobridge.series.units import Unit, parse_unit

NAME = "wave_spectrum"
# The significant height, its square, and that times the period and the direction's sine and cosine.
TERMS = ("height", "energy", "period", "sine", "cosine")
# Under this height in metres, a sea that lacks a period or a direction is calm.
_RIPPLE = 0.01
# Any more is an undeclared mark for missing values, such as 99 or 9999.
_MOST_METRES, _MOST_SECONDS, _MOST_DEGREES = 40, 90, 720


@dataclass(frozen=True)
class Sea:
    """How three stored variables give the `TERMS`. Works alike on numpy and dask arrays."""

    height: Stored
    period: Stored
    direction: Stored
    # To metres of significant height, to seconds or hertz, and to degrees.
    scales: tuple[float, float, float]

    @classmethod
    def of(cls, found: Mapping[str, Stored], rules: Mapping[str, VariableRule]) -> "Sea":
        height, period, direction = (found[kind] for kind in ("height", "period", "direction"))
        first, second, third = (
            _scale(each, rules.get(each.name, VariableRule()).units or each.offer.units)
            for each in (height, period, direction)
        )
        factor = 2**0.5 if height.part == "rms_height" else 1
        return cls(height, period, direction, (first * factor, second, third))

    @property
    def stored(self) -> tuple[Stored, Stored, Stored]:
        return self.height, self.period, self.direction

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.stored)

    def term(self, name: str, *stored: Any) -> Any:
        return self.terms(*stored)[TERMS.index(name)]

    def terms(self, *stored: Any) -> list[Any]:
        """All are missing where there is no sea."""
        height, period, angle = (
            values.astype(float) * scale for values, scale in zip(stored, self.scales, strict=True)
        )
        period = np.where(period > 0, period, np.nan)
        if self.period.part == "peak_frequency":
            period = 1 / period
        is_whole = (period < _MOST_SECONDS) & (abs(angle) <= _MOST_DEGREES)
        is_known = (height >= 0) & (height < _MOST_METRES) & (is_whole | (height < _RIPPLE))
        height = np.where(is_known, np.where(is_whole, height, 0), np.nan)
        origin = np.radians(_origin(self.direction.part, np.where(is_whole, angle, 0)))
        factors = (1, np.where(is_whole, period, 0), np.sin(origin), np.cos(origin))
        return [height, *(height**2 * factor for factor in factors)]


def _origin(part: WavePart, angle: Any) -> Any:
    """Where the waves come from, clockwise."""
    if part == "cartesian_direction":
        return 270 - angle
    return angle + 180 if part == "to_direction" else angle


def _scale(stored: Stored, units: str) -> float:
    units = units.strip("[]")  # as in SWAN's tables
    if stored.part.endswith("direction"):
        return 180 / np.pi if re.match("rad", units, re.IGNORECASE) else 1.0
    needed = Unit(length=1) if stored.part.endswith("height") else Unit(time=1)
    if stored.part == "peak_frequency":
        needed, units = Unit(time=-1), re.sub(r"(?i)^(hz|hertz|1/s)$", "s-1", units)
    unit = parse_unit(units) if units else needed
    if unit is None or not unit.same_kind(needed):
        raise Refusal(
            stored.offer.path,
            f"the unit '{units}' of '{stored.name}' does not fit the waves' {stored.part}",
            f"Give it with --units {stored.name}=UNIT.",
        )
    return unit.scale
