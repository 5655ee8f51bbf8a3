"""The fixed depths at which a grid gives the current."""

import re
from dataclasses import dataclass

import numpy as np

from hydrobridge.arrays import Floats, Mask
from hydrobridge.conventions.records import Field
from hydrobridge.netcdf.header import Header, Variable
from hydrobridge.series.units import Unit, parse_unit
from hydrobridge.spatial.column import ColumnPart
from hydrobridge.spatial.grid import edges_between

# A first level no deeper than this stands for the surface.
_SURFACE_METRES = 3.0
# A lone level without bounds stands for this much water above and below it.
_LONE_METRES = 0.5


@dataclass(frozen=True, eq=False)
class Levels:
    """In metres below the surface, and in the file's order."""

    name: str
    centres: Floats
    tops: Floats
    bottoms: Floats

    @classmethod
    def of(cls, header: Header, field: Field) -> "Levels | None":
        variable = field.variable
        for name in (*variable.dims, *variable.text("coordinates").split()):
            axis = header.variables.get(name)
            if axis and axis.dims in ((), (name,)) and (scale := _to_depth(axis)):
                centres = np.atleast_1d(axis.values()).astype(float) * scale
                bounds = header.variables.get(axis.text("bounds"))
                sides = (
                    np.sort(bounds.values().reshape(-1, 2) * scale)
                    if bounds and bounds.shape[-1:] == (2,)
                    else _sides(centres)
                )
                if name in field.chosen:
                    at = [np.abs(centres - float(field.chosen[name]) * scale).argmin()]
                    centres, sides = centres[at], sides[at]
                return cls(name, centres, sides[:, 0], sides[:, 1])
        return None

    def __str__(self) -> str:
        low, high = (f"{each:.4g}" for each in (self.centres.min(), self.centres.max()))
        return f"at {low} m" if low == high else f"from {low} to {high} m"

    def value(self, part: ColumnPart, values: Floats, bed: Floats) -> Floats:
        """From (time, level, place), with the depth of the bed on (time, place) or missing."""
        lower, upper = (
            np.broadcast_to(-side[:, None], values.shape) for side in (self.bottoms, self.tops)
        )
        # Where the file's levels end above the bed, the last one does not stand for the rest.
        depth = np.where(self._may_go_on(values, bed), np.nan, bed)
        return part.value(values, lower, upper, np.where(depth > 0, depth, self.reach(values)))

    def value_unless_gap(self, part: ColumnPart, values: Floats, bed: Floats) -> Floats:
        return np.where(self.has_gap(part, values, bed), np.nan, self.value(part, values, bed))

    def reach(self, values: Floats) -> Floats:
        return np.asarray(np.where(np.isfinite(values), self.bottoms[:, None], 0).max(axis=1))

    def fall_short(self, part: ColumnPart, values: Floats, bed: Floats) -> Mask:
        """On (time, place): where the part of the column takes in water that the file lacks."""
        top, bottom = self.tops.min(), self.bottoms.max()
        lacks_top = top > 0 and self.centres.min() > _SURFACE_METRES
        above = {"bed": False, "at": np.less(part.metres, top)}.get(part.kind, True)
        below = {"surface": False, "bed": True}.get(part.kind, np.greater(part.metres, bottom))
        is_cut = (lacks_top & above) | (self._may_go_on(values, bed) & below)
        return np.asarray(is_cut | self.has_gap(part, values, bed))

    def has_gap(self, part: ColumnPart, values: Floats, bed: Floats) -> Mask:
        """Whether levels that lie in the water, and in that part of it, have no value."""
        has_value = np.isfinite(values)
        # Without a bed, the water is as deep as the values reach at any time.
        floor = np.where(bed > 0, bed, self.reach(values).max(axis=0))
        asked = {"surface": 0.0, "bed": np.inf}.get(part.kind, part.metres)
        sides = (2 * self.bottoms - self.tops)[:, None], self.tops[:, None]
        is_missed = ~has_value & (sides[0] <= floor[:, None]) & (sides[1] < asked)
        lowest = np.where(has_value, self.centres[:, None], 0).max(axis=1)
        lacks_one = (~has_value & (self.centres[:, None] < floor[:, None])).any(axis=1)
        is_far_above = (part.kind == "bed") & (lowest < floor / 2) & lacks_one
        is_far_above &= floor > _SURFACE_METRES
        return np.asarray((is_missed.any(axis=1) | is_far_above) & has_value.any(axis=1))

    def _may_go_on(self, values: Floats, bed: Floats) -> Mask:
        last = self.centres.argmax()
        slack = (self.bottoms[last] - self.tops[last]) / 2
        return np.asarray(np.isfinite(values[:, last]) & ~(bed <= self.bottoms[last] + slack))


def _to_depth(axis: Variable) -> float:
    """The factor to metres below the surface. Zero if it is no such axis."""
    said = f"{axis.name} {axis.text('standard_name')}".lower()
    is_vertical = "positive" in axis.attrs or axis.text("axis") == "Z"
    unit = parse_unit(axis.text("units") or ("m" if axis.name == "depth" else ""))
    if not (axis.is_numeric and unit and unit.same_kind(Unit(length=1))):
        return 0
    if not (is_vertical or re.search(r"depth|^(z|lev(el)?) ", said)):
        return 0
    values = axis.values()
    if re.search("height|altitude", said) and values.min() > 0:
        return 0  # in the air, from a weather model that was merged with it
    # All of a sea's levels lie under water, whatever `positive` claims.
    is_up = values.max() <= 0 or (values.min() < 0 and axis.text("positive").lower() != "down")
    return -unit.scale if is_up else unit.scale


def _sides(centres: Floats) -> Floats:
    if len(centres) == 1:
        return centres[:, None] + np.array([-_LONE_METRES, _LONE_METRES])
    edges, rank = edges_between(np.sort(centres)), np.argsort(np.argsort(centres))
    return np.column_stack([edges[rank], edges[rank + 1]])
