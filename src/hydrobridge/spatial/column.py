"""One value from the layers of a water column.

Arrays are on (time, layer, place), with layers in any order. Heights are relative to the water
surface, so they run from minus the depth to zero.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from hydrobridge.arrays import Array, Floats


@dataclass(frozen=True, eq=False)
class ColumnPart:
    """The mean over all or the top `metres`, the value `at` that depth, or an outermost layer."""

    kind: Literal["mean", "at", "surface", "bed"] = "mean"
    # One length, or one for each place.
    metres: float | Floats = np.inf

    @property
    def is_depth_mean(self) -> bool:
        return self.kind == "mean" and bool(np.isinf(self.metres).all())

    def at(self, places: Array) -> "ColumnPart":
        return (
            replace(self, metres=self.metres[places])
            if isinstance(self.metres, np.ndarray)
            else self
        )

    def __str__(self) -> str:
        if self.kind == "mean":
            top = "each point's draught" if np.ndim(self.metres) else f"the top {self.metres:g} m"
            over = "the depth" if self.is_depth_mean else top
            return f"the thickness-weighted mean over {over}"
        return (
            f"the value {self.metres:g} m below the surface"
            if self.kind == "at"
            else f"the {self.kind} layer"
        )

    def value(self, values: Floats, lower: Floats, upper: Floats, depth: Floats) -> Floats:
        """On (time, place). A layer without a value is not part of the column."""
        bed = -depth[:, None]
        active = np.isfinite(values + lower + upper) & (upper > bed) & (lower < 0) & (upper > lower)
        top = np.where(active, upper, -np.inf).argmax(axis=1, keepdims=True)
        bottom = np.where(active, lower, np.inf).argmin(axis=1, keepdims=True)
        layers = np.arange(values.shape[1])[:, None]
        # Fixed layers are cut off, or stretched, at the surface and at the bed.
        upper = np.where(active, np.where(layers == top, 0, upper), np.nan)
        lower = np.where(active, np.where(layers == bottom, bed, lower), np.nan)
        values = np.where(active, values, np.nan)
        if self.kind in ("surface", "bed"):
            return np.take_along_axis(values, top if self.kind == "surface" else bottom, axis=1)[
                :, 0
            ]
        if self.kind == "at":
            return np.where(
                self.metres <= depth, _at_height(values, (lower + upper) / 2, -self.metres), np.nan
            )
        thickness = np.where(active, (upper - np.maximum(lower, -self.metres)).clip(min=0), 0)
        total = thickness.sum(axis=1)
        return np.asarray(
            np.nansum(values * thickness, axis=1) / np.where(total > 0, total, np.nan)
        )


def _at_height(values: Floats, centres: Floats, height: float | Floats) -> Floats:
    """Linear between the centres of the layers, and constant beyond the outermost."""
    gaps, sides = [], []
    for gap in (centres - height, height - centres):
        gap = np.where(gap >= 0, gap, np.inf)  # noqa: PLW2901
        gaps.append(gap.min(axis=1))
        sides.append(np.take_along_axis(values, gap.argmin(axis=1, keepdims=True), axis=1)[:, 0])
    (to_above, to_below), (above, below) = gaps, sides
    with np.errstate(invalid="ignore"):
        between = above + (below - above) * np.nan_to_num(to_above / (to_above + to_below))
    return np.where(np.isinf(to_above), below, np.where(np.isinf(to_below), above, between))


def sides_from_interfaces(interfaces: Floats) -> tuple[Floats, Floats]:
    return np.minimum(interfaces[:, :-1], interfaces[:, 1:]), np.maximum(
        interfaces[:, :-1], interfaces[:, 1:]
    )


def sides_from_centres(centres: Floats, depth: Floats) -> tuple[Floats, Floats]:
    """The lower and upper side of each layer, where a file gives only their centres.

    If the centres are true middles, stacking the layers from the surface ends at the bed, and is
    exact. Otherwise the sides lie halfway between the centres.
    """
    order = np.argsort(-centres, axis=1)
    downward = np.take_along_axis(centres, order, axis=1)
    surface = np.zeros_like(downward[:, :1])
    stacked = [surface]
    for layer in range(downward.shape[1]):
        stacked.append(2 * downward[:, layer : layer + 1] - stacked[-1])
    exact = np.concatenate(stacked, axis=1)
    reaches_bed = np.abs(np.fmin.reduce(exact, axis=1) + depth) <= 1e-3 * depth + 1e-3
    is_exact = reaches_bed & ~(np.diff(exact, axis=1) >= 0).any(axis=1)
    halfway = np.concatenate(
        [surface + np.inf, (downward[:, :-1] + downward[:, 1:]) / 2, surface + np.nan], axis=1
    )
    halfway = np.nan_to_num(halfway, nan=-1e9, posinf=1e9)
    interfaces = np.where(is_exact[:, None], exact, halfway)
    back = np.argsort(order, axis=1)
    lower, upper = (
        np.take_along_axis(side, back, axis=1) for side in (interfaces[:, 1:], interfaces[:, :-1])
    )
    return np.where(np.isnan(centres), np.nan, lower), upper
