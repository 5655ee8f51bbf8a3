"""From the layers of a domain's field to one value, with what the water columns showed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import dask.array as da
import numpy as np

from hydrobridge.arrays import Floats
from hydrobridge.formats.meshes.heights import Coordinate, coordinate_of, upward
from hydrobridge.formats.meshes.partitions import says_merged
from hydrobridge.formats.meshes.sampler import Sampler
from hydrobridge.formats.meshes.vocabulary import Field
from hydrobridge.spatial.column import ColumnPart, sides_from_centres, sides_from_interfaces
from hydrobridge.spatial.layering import Columns, Finding, Layering, proven, unplaced

# D-Flow FM joins a bed layer with less than this share of water to the next.
_THIN_BED_LAYER = 0.2
_EQUAL_AT_BED = 2
# What `sides_from_centres` gives for the open side of an outermost layer lies beyond this.
_ENDLESS = 1e8


@dataclass(frozen=True)
class Layered:
    """A field's components on (time, layer, probe), and their stored means on (time, probe)."""

    field: Field
    components: Sequence[da.Array]
    means: Sequence[da.Array] = ()
    is_mean_exact: bool = False


def from_layers(
    layered: Layered,
    part: ColumnPart,
    sampler: Sampler,
    level: da.Array | None,
    depth: da.Array | None,
) -> tuple[list[da.Array], da.Array]:
    """Each component, and the findings, on (time, probe)."""
    values = da.stack(layered.components).astype(float)
    values = values.reshape(*values.shape[:2], -1, values.shape[-1])
    count, steps, layers, probes = values.shape
    nothing = da.full_like(values[0, :, 0], np.nan)
    stored = da.stack(layered.means or [nothing] * count)
    is_plain = len(sampler.domain.layer_dims(layered.field)) == 1
    coordinate = coordinate_of(sampler.domain, layers) if is_plain else None
    if coordinate and (ends := _ends(coordinate, layers, part, sampler, level, depth)):
        level, depth = (
            end if isinstance(end, da.Array) else da.full_like(nothing, end or np.nan)
            for end in ends
        )
        heights = da.asarray(coordinate.heights(sampler, level, depth))
        heights = da.broadcast_to(heights, (steps, heights.shape[1], probes))
        layering = _layering(coordinate, heights.shape[1] == layers, layered, sampler)
        reduce: Callable[..., Floats] = _Placed(
            part, layering, may_be_upside_down=coordinate.sigma is None
        )
        more: tuple[Any, ...] = (heights, "thp", level, "tp", depth, "tp")
    else:
        # mapmerge drops the coordinates and keeps all layers. Other tools may have cut them.
        is_bed_first = is_plain and says_merged(sampler.domain.header)
        reduce, more = _Unplaced(part, is_bed_first), ()
    result = da.blockwise(
        reduce,
        "rtp",
        *(values, "ctlp", stored, "ctp", *more),
        new_axes={"r": count + 1},
        concatenate=True,
        meta=np.empty((0, 0, 0)),
    )
    return [result[at] for at in range(count)], result[count].astype(np.int16)


def _ends(
    coordinate: Coordinate,
    layers: int,
    part: ColumnPart,
    sampler: Sampler,
    level: da.Array | None,
    depth: da.Array | None,
) -> tuple[Any, Any] | None:
    """The level and the depth, as far as the layers need them."""
    z, domain = coordinate.z, sampler.domain
    if z is None and "sigma_depth" not in domain.roles:
        if depth is None and np.isinf(part.metres).all():
            return level, 1.0  # shares of the depth are all that it takes
        return None if depth is None else (level, depth)
    if z and domain.varies(z) and z.variable.sizes[domain.layer_dims(z)[0]] == layers + 1:
        sides = upward(sampler, z)
        if level is None:
            level = da.where(da.isnan(sides), -_ENDLESS, sides).max(axis=1)
        if depth is None:
            depth = level - da.where(da.isnan(sides), _ENDLESS, sides).min(axis=1)
    return None if level is None or depth is None else (level, depth)


def _layering(
    coordinate: Coordinate, has_centres: bool, layered: Layered, sampler: Sampler
) -> Layering:
    domain, rule = sampler.domain, sampler.context.keys.bed_layering
    follows_kernel = coordinate.is_table_of_z and domain.vocabulary.layers_rise
    is_fixed = coordinate.z is not None and not domain.varies(coordinate.z)
    bed_slack = 1 if has_centres else _THIN_BED_LAYER if is_fixed else 0
    return Layering(
        is_fixed=is_fixed and coordinate.sigma is None,
        # A face may be deeper than all its edges.
        bed_slack=_ENDLESS if layered.field.place == "edge" else bed_slack,
        surface_slack=1 if has_centres else 0,
        is_equal_at_bed=follows_kernel and (None if rule is None else rule == _EQUAL_AT_BED),
        may_hide_sigma=follows_kernel and coordinate.sigma is None,
        is_mean_exact=layered.is_mean_exact,
    )


@dataclass(frozen=True, eq=False)
class _Unplaced:
    part: ColumnPart
    is_bed_first: bool

    def __call__(self, values: Floats, stored: Floats) -> Floats:
        part = _for_columns(self.part, stored)
        found = unplaced(_in_columns(values), _flat(stored), part, is_bed_first=self.is_bed_first)
        return np.vstack(found).reshape(-1, *stored.shape[1:])


@dataclass(frozen=True, eq=False)
class _Placed:
    part: ColumnPart
    layering: Layering
    may_be_upside_down: bool

    def __call__(
        self, values: Floats, stored: Floats, heights: Floats, level: Floats, depth: Floats
    ) -> Floats:
        mirrored = -heights - 2 * level[:, None]
        is_upside_down = self.may_be_upside_down and _fits_better(mirrored, heights, values, depth)
        sides = _sides(mirrored if is_upside_down else heights, values.shape[2], depth)
        lower, upper = map(_in_columns, sides)
        columns = Columns(_in_columns(values), lower, upper, depth.ravel())
        part = _for_columns(self.part, stored)
        with np.errstate(invalid="ignore"):
            found, findings = proven(columns, level.ravel(), _flat(stored), part, self.layering)
        findings |= is_upside_down * int(Finding.UPSIDE_DOWN)
        return np.vstack([found, findings]).reshape(-1, *depth.shape)


def _in_columns(values: Floats) -> Floats:
    """From (..., time, layer, probe) to (..., layer, column)."""
    return _flat(values.swapaxes(-3, -2))


def _flat(values: Floats) -> Floats:
    return values.reshape(*values.shape[:-2], -1)


def _for_columns(part: ColumnPart, like: Floats) -> ColumnPart:
    return replace(part, metres=np.broadcast_to(part.metres, like.shape[-2:]).ravel())


def _fits_better(one: Floats, other: Floats, values: Floats, depth: Floats) -> bool:
    """Whether far more of the layers with values lie in the water by one set of heights."""
    layers = values.shape[2]

    def outside(heights: Floats) -> float:
        lower, upper = (
            _sides(heights, layers, depth) if heights.shape[1] != layers else 2 * [heights]
        )
        beyond = np.maximum(lower, -depth[:, None] - upper).clip(min=0)
        return float(np.nansum(np.where(np.isfinite(values[0]), beyond, 0)))

    return (stray := outside(other)) > 0 and outside(one) < 0.01 * stray


def _sides(heights: Floats, layers: int, depth: Floats) -> tuple[Floats, Floats]:
    if heights.shape[1] == layers + 1:
        return sides_from_interfaces(heights)
    if heights.shape[1] != layers:
        bounds = heights.reshape(len(heights), layers, 2, -1)
        return bounds.min(axis=2), bounds.max(axis=2)
    lower, upper = sides_from_centres(heights, depth)
    # An outermost layer is as thick on its open side as on the other, to show where layers end.
    return (
        np.where(lower < -_ENDLESS, 2 * heights - upper, lower),
        np.where(upper > _ENDLESS, 2 * heights - lower, upper),
    )
