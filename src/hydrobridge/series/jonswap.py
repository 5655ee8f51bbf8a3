"""JONSWAP spectra with cos-2s spreading, on fixed bands so that runs can be joined."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydrobridge.arrays import Floats

# From 40 s to 0.64 s, in steps that are narrower than the peak.
FREQUENCIES = 0.025 * 1.06 ** np.arange(72)
DIRECTIONS = np.arange(0.0, 360, 10)
# The peak periods that these frequencies can hold, in seconds.
SHORTEST_PEAK, LONGEST_PEAK = 1.0, 30.0
_WIDTHS = np.gradient(FREQUENCIES)
# The orders of the two spectral moments whose ratio is each mean period.
_MOMENTS = {"tm10": (-1, 0), "tm01": (0, 1), "tm02": (0, 2)}


@dataclass(frozen=True)
class Jonswap:
    gamma: float
    # The circular standard deviation, in degrees.
    spread: float

    def density(self, height: Floats, peak_period: Floats, direction: Floats) -> Floats:
        """In m2 s/deg on (..., frequency, direction). Its Hm0 on these bands is `height`."""
        over_frequency = self._shape(peak_period.clip(SHORTEST_PEAK, LONGEST_PEAK))
        over_frequency *= (height[..., None] / 4) ** 2
        return over_frequency[..., None] * self._spreading(direction)[..., None, :]

    def peak_period(self, period: Floats, kind: str) -> Floats:
        """That of the spectrum which has this mean period on these bands."""
        if kind not in _MOMENTS:
            return period
        peaks, shapes = self._table
        low, high = _MOMENTS[kind]
        moments = [shapes @ (_WIDTHS * FREQUENCIES**order) for order in (low, high)]
        means = (moments[0] / moments[1]) ** (1 / (high - low))
        return np.asarray(period * np.interp(period, means, peaks / means))

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        peaks = np.geomspace(SHORTEST_PEAK, LONGEST_PEAK, 500)
        return peaks, self._shape(peaks)

    def _shape(self, peak_period: Floats) -> Floats:
        """Per hertz, with a variance of one."""
        relative = FREQUENCIES * peak_period[..., None]
        width = np.where(relative <= 1, 0.07, 0.09)
        enhancement = self.gamma ** np.exp(-0.5 * ((relative - 1) / width) ** 2)
        shape = relative**-5 * np.exp(-1.25 * relative**-4) * enhancement
        return np.asarray(shape / (shape @ _WIDTHS)[..., None])

    def _spreading(self, direction: Floats) -> Floats:
        """Per degree, adding up to one."""
        power = 2 / np.radians(self.spread) ** 2 - 1
        shares = ((1 + np.cos(np.radians(DIRECTIONS - direction[..., None]))) / 2) ** power
        return np.asarray(shares / shares.mean(axis=-1, keepdims=True) / 360)
