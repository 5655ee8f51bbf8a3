"""Whether the layers of a water column are what their file says, and the value that they give.

Layers must span bed to surface, and their mean must agree with a stored one. Arrays are on
([component], [layer], column), and heights are relative to the surface.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntFlag, auto
from functools import cached_property

import numpy as np

from hydrobridge.arrays import Array, Floats, Indices, Mask
from hydrobridge.spatial.column import ColumnPart

# Differences between the layers' mean and a stored one, in m/s and as a share of the speed. Real
# files stay under LOOSE even where the stored mean comes from discharges.
EXACT, CLOSE, LOOSE = 1e-5, 0.002, 0.02
_VOUCHING = 10 * EXACT
# A change of the result that is worth a word.
_NOTABLE = 1e-3


class Finding(IntFlag):
    # Faults, which leave the part that was asked without a true value.
    UNPLACED = auto()
    SHORT_OF_SURFACE = auto()
    SHORT_OF_BED = auto()
    HOLE = auto()
    IN_THE_AIR = auto()
    DISAGREES = auto()
    # Set beside a fault that the stored mean has made good.
    STORED = auto()
    # Doubts.
    INEXACT = auto()
    VALUES_ABOVE = auto()
    BED_ASSUMED = auto()
    ORDER_ASSUMED = auto()
    UPSIDE_DOWN = auto()
    TOO_SHALLOW = auto()
    STRETCHED = auto()


@dataclass(frozen=True)
class Layering:
    """What a file leaves open about its layers."""

    # Whether they keep their height while the water moves.
    is_fixed: bool = False
    # The share of a layer by which they may end short of the bed or the surface.
    bed_slack: float = 0
    surface_slack: float = 0
    # Whether the two lowest are equally thick, whatever their heights say. None: perhaps.
    is_equal_at_bed: bool | None = False
    # Whether the upper ones may be sigma layers that are described as fixed.
    may_hide_sigma: bool = False
    # Whether a stored mean is the thickness-weighted one, and not merely near it.
    is_mean_exact: bool = False


@dataclass(frozen=True, eq=False)
class Columns:
    values: Floats
    lower: Floats
    upper: Floats
    depth: Floats

    def __getitem__(self, chosen: Indices) -> "Columns":
        arrays = (self.values, self.lower, self.upper, self.depth)
        return Columns(*(each[..., chosen] for each in arrays))

    @cached_property
    def has_value(self) -> Mask:
        return np.asarray(np.isfinite(self.values).all(axis=0))

    @cached_property
    def in_water(self) -> Mask:
        lower, upper = self.lower, self.upper
        return self.has_value & (upper > -self.depth) & (lower < 0) & (upper > lower)

    @cached_property
    def top(self) -> Floats:
        return np.asarray(np.where(self.in_water, self.upper, -np.inf).max(axis=0))

    @cached_property
    def bottom(self) -> Floats:
        return np.asarray(np.where(self.in_water, self.lower, np.inf).min(axis=0))

    def value(self, part: ColumnPart = ColumnPart()) -> Floats:  # noqa: B008
        lower, upper, depth = self.lower[None], self.upper[None], self.depth[None]
        shape = self.values.shape
        return part.value(
            self.values, np.broadcast_to(lower, shape), np.broadcast_to(upper, shape), depth
        )

    def where(self, stays: Mask, other: "Columns") -> "Columns":
        return replace(
            self,
            lower=np.where(stays, self.lower, other.lower),
            upper=np.where(stays, self.upper, other.upper),
        )

    def equal_at_bed(self) -> "Columns":
        lowest = self.in_water & (self.lower == self.bottom)
        others = np.where(self.in_water & ~lowest, self.lower, np.inf)
        second = np.isfinite(others) & (others == others.min(axis=0))
        top = np.where(second, np.where(self.upper == self.top, 0, self.upper), 0).sum(axis=0)
        middle = (top - self.depth) / 2
        return replace(
            self,
            lower=np.where(second, middle, self.lower),
            upper=np.where(lowest & second.any(axis=0), middle, self.upper),
        )

    def with_sigma_on_top(self, count: int) -> "Columns":
        """For layers from the bed up, of which the upper `count` share the water above the rest."""
        total, lowest = len(self.lower), self.has_value.argmax(axis=0)
        first = np.maximum(lowest, total - count)
        base = np.where(first == lowest, -self.depth, self.lower[total - count])
        rank = np.arange(total)[:, None] - first
        lower, upper = (base * (1 - (rank + side) / (total - first)) for side in (0, 1))
        return self.where(rank < 0, replace(self, lower=lower, upper=upper))


def proven(
    columns: Columns, level: Floats, stored: Floats, part: ColumnPart, layering: Layering
) -> tuple[Floats, Array]:
    """The values of that part, and the findings for each column. `stored` may be NaN."""
    stored = _if_valid(stored, columns.values)
    has_bed = _reaches_bed(columns, layering)
    columns, misfit = _best_fit(columns, stored, has_bed, layering)
    is_proven = misfit <= CLOSE
    has_bed, has_surface = _reaches_ends(columns, level, misfit, layering)
    is_whole = has_bed & has_surface
    # A column that was cut must not be stretched.
    held = replace(columns, depth=np.where(has_bed, columns.depth, -columns.bottom))
    values = held.value(part)
    above = (
        columns.has_value & (columns.lower > _slack(columns)) & columns.values.any(axis=0)
    ).any(axis=0) & ~is_proven
    # Values above the surface are real ones if their writer masks other layers.
    are_real = ~columns.has_value.all(axis=0) | np.isfinite(misfit)
    is_wrong = is_whole & (misfit > LOOSE) & layering.is_mean_exact
    found = {
        Finding.SHORT_OF_SURFACE: ~has_surface & (part.kind != "bed"),
        Finding.SHORT_OF_BED: ~has_bed & _needs_more(held, part),
        Finding.HOLE: _has_hole(columns, part),
        Finding.IN_THE_AIR: above & are_real,
        Finding.DISAGREES: is_wrong,
        Finding.INEXACT: is_whole & (misfit > (CLOSE if layering.is_mean_exact else LOOSE)),
        Finding.VALUES_ABOVE: above,
        Finding.STRETCHED: (-columns.top > _slack(columns)) & (misfit > _VOUCHING) & is_whole,
        Finding.TOO_SHALLOW: (part.metres > columns.depth) & (part.kind == "at"),
    }
    if layering.is_equal_at_bed is None:
        # A bed layer that has joined the next one shows that the heights hold.
        is_open = has_bed & (columns.bottom <= -columns.depth) & np.isfinite(values).all(axis=0)
        is_open &= np.isnan(misfit) | (not layering.is_mean_exact)
        change = _misfit(columns.equal_at_bed().value(part), values)
        found[Finding.BED_ASSUMED] = is_open & (change > _NOTABLE)
    findings = sum(np.where(where, int(finding), 0) for finding, where in found.items())
    has_values = columns.has_value.any(axis=0)
    is_lost = np.where(has_values, ~columns.in_water.any(axis=0), np.isfinite(stored).all(axis=0))
    findings = np.where(is_lost, int(Finding.UNPLACED), np.where(has_values, findings, 0))
    return _made_good(values, findings, stored, part)


def unplaced(
    values: Floats, stored: Floats, part: ColumnPart, *, is_bed_first: bool
) -> tuple[Floats, Array]:
    """The same, for layers of which at most the order is known."""
    stored, has_value = _if_valid(stored, values), np.asarray(np.isfinite(values).all(axis=0))
    low, high = np.fmin.reduce(values, axis=1) - LOOSE, np.fmax.reduce(values, axis=1) + LOOSE
    is_cut = ((stored < low) | (stored > high)).any()
    if is_bed_first and part.kind in ("surface", "bed") and not is_cut:
        last = len(has_value) - 1 - has_value[::-1].argmax(axis=0)
        layer = last if part.kind == "surface" else has_value.argmax(axis=0)
        outermost = np.take_along_axis(values, layer[None, None], axis=1)[:, 0]
        return outermost, np.full(len(layer), int(Finding.ORDER_ASSUMED))
    is_the_mean = (len(has_value) == 1) & ~(_misfit(values[:, 0], stored) > CLOSE)
    findings = np.where(is_the_mean | ~has_value.any(axis=0), 0, int(Finding.UNPLACED))
    return _made_good(np.where(is_the_mean, values[:, 0], np.nan), findings, stored, part)


def faults_in(findings: Array) -> Array:
    return findings & (Finding.STORED - 1)


def _made_good(
    values: Floats, findings: Array, stored: Floats, part: ColumnPart
) -> tuple[Floats, Array]:
    faults = faults_in(findings)
    is_asked = np.isinf(part.metres) & (part.kind == "mean")
    takes_stored = (faults != 0) & is_asked & np.isfinite(stored).all(axis=0)
    findings = np.where(faults != 0, faults | takes_stored * int(Finding.STORED), findings)
    return np.where(takes_stored, stored, np.where(faults != 0, np.nan, values)), findings


def _if_valid(stored: Floats, values: Floats) -> Floats:
    """Some versions leave the mean zero, throughout or at the first time."""
    is_still = (values == 0).any(axis=(0, 1)) & ~np.nan_to_num(values).any(axis=(0, 1))
    return np.where(stored.any(axis=0) | is_still, stored, np.nan)


def _misfit(values: Floats, stored: Floats) -> Floats:
    return np.asarray(
        np.linalg.norm(values - stored, axis=0) / (1 + np.linalg.norm(stored, axis=0))
    )


def _best_fit(
    columns: Columns, stored: Floats, has_bed: Mask, layering: Layering
) -> tuple[Columns, Floats]:
    """Of the ways in which the model may have laid the layers, the one with the stored mean."""
    best = columns
    if layering.is_equal_at_bed:
        best = columns.where(~has_bed, columns.equal_at_bed())
    if np.isnan(stored).all():
        return best, np.full(len(columns.depth), np.nan)
    misfit = _misfit(best.value(), stored)
    if not (misfit > EXACT).any():
        return best, misfit
    # The model may also count the part of its lowest layer that lies under the bed.
    uncut = replace(columns, depth=np.maximum(columns.depth, -columns.bottom))
    misfit = np.fmin(misfit, _misfit(uncut.value(), stored))
    if not layering.is_mean_exact:
        return best, misfit
    if layering.is_equal_at_bed is None:
        other = columns.where(~has_bed, columns.equal_at_bed())
        own = _misfit(other.value(), stored)
        best, misfit = best.where(~(own < misfit), other), np.fmin(misfit, own)
    if layering.may_hide_sigma and ((misfit > EXACT) & columns.has_value[-1]).any():
        for other in _with_sigma_layers(columns):
            own = _misfit(other.value(), stored)
            # Among so many, only an exact match is evidence.
            fits = (own <= EXACT) & (misfit > EXACT) & columns.has_value[-1] & has_bed
            best, misfit = best.where(~fits, other), np.where(fits, own, misfit)
    return best, misfit


def _with_sigma_layers(columns: Columns) -> Iterator[Columns]:
    for count in range(2, len(columns.lower) + 1):
        yield (other := columns.with_sigma_on_top(count))
        yield other.equal_at_bed()


def _slack(columns: Columns) -> Floats:
    """A top layer under a centimetre joins the next, and stored depths are millimetres off."""
    return 0.02 + 0.005 * columns.depth


def _thickness_at(columns: Columns, height: Floats) -> Floats:
    """Of the thicker of the layers that meet there."""
    meets = (columns.lower == height) | (columns.upper == height)
    return np.asarray(np.nan_to_num(np.where(meets, columns.upper - columns.lower, 0)).max(axis=0))


def _reaches_bed(columns: Columns, layering: Layering) -> Mask:
    slack = _slack(columns) + layering.bed_slack * _thickness_at(columns, columns.bottom)
    return columns.bottom + columns.depth <= slack


def _reaches_ends(
    columns: Columns, level: Floats, misfit: Floats, layering: Layering
) -> tuple[Mask, Mask]:
    """The bed and the surface. The outermost of fixed layers stretch to whatever lies beyond."""
    thickness, rise = _thickness_at(columns, columns.top), -columns.top
    has_bed = _reaches_bed(columns, layering)
    has_surface = rise <= _slack(columns) + layering.surface_slack * thickness
    may_rise = layering.is_fixed & (columns.top >= np.fmax.reduce(columns.upper, axis=0))
    # They end at the still water level, which is about the datum.
    is_likely = (columns.top + level >= -0.5) | (rise <= thickness / 4)
    is_denied = (misfit > CLOSE) & layering.is_mean_exact
    has_surface = has_surface | (may_rise & is_likely & ~is_denied)
    # The mean can vouch for one end only: a cut at both may leave it as it was.
    is_vouched = misfit <= _VOUCHING
    return (
        has_bed | (has_surface & is_vouched & (layering.bed_slack > 0)),
        has_surface | (has_bed & is_vouched & may_rise),
    )


def _needs_more(columns: Columns, part: ColumnPart) -> Mask:
    """Whether a part takes anything from below these layers."""
    if part.kind == "at":
        centres = np.where(columns.in_water, (columns.lower + columns.upper) / 2, np.inf)
        return np.asarray(-part.metres < centres.min(axis=0))
    return np.asarray((-part.metres < columns.bottom) & (part.kind != "surface"))


def _has_hole(columns: Columns, part: ColumnPart) -> Mask:
    if part.kind in ("surface", "bed"):
        return np.zeros(len(columns.depth), dtype=bool)
    top = np.minimum(columns.top, 0)
    floor = np.minimum(np.maximum(np.maximum(columns.bottom, -columns.depth), -part.metres), top)
    held = np.minimum(columns.upper, 0) - np.maximum(columns.lower, floor)
    covered = np.where(columns.in_water, held.clip(min=0), 0).sum(axis=0)
    return np.asarray(top - floor - covered > _slack(columns))
