"""3D maps of one face, with layers as D-Flow FM's kernel lays them, and their true current."""

from dataclasses import dataclass

import numpy as np

from meshes import squares, ugrid_variables

UNWRITTEN = 9.969209968386869e36
Z = (-20.0, -16, -12, -9, -6, -4, -2, 0, 2, 4)


@dataclass(frozen=True)
class Column:
    bed: float = -13.0
    level: float = 1.3
    # How many of the layers of Z are sigma layers instead.
    sigma: int = 0
    # Keepzlayeringatbed.
    at_bed: int = 2

    @property
    def sides(self):
        """The interfaces from the bed up, NaN outside the water."""
        fixed = np.array(Z[: len(Z) - self.sigma])
        if self.sigma:
            base = max(fixed[-1], self.bed)
            fixed = np.append(fixed[:-1], np.linspace(base, self.level, self.sigma + 1))
        thin = 0.2 * np.diff(Z) * (self.at_bed == 0)
        is_deep = np.arange(1, len(Z)) >= len(Z) - self.sigma
        lowest = np.flatnonzero((fixed[1:] - thin > self.bed) | is_deep)[0]
        highest = min([*np.flatnonzero(fixed >= self.level - 0.01), len(Z) - 1])
        sides = np.full(len(Z), np.nan)
        sides[lowest : highest + 1] = self.bed, *fixed[lowest + 1 : highest], self.level
        if self.at_bed == 2 and highest - lowest > 1:
            sides[lowest + 1] = (self.bed + sides[lowest + 2]) / 2
        return sides

    @property
    def speeds(self):
        above_bed = (self.sides[1:] + self.sides[:-1]) / 2 - self.bed
        return 0.2 * np.log1p(above_bed / 0.005)

    def mean(self, metres=np.inf):
        thickness = np.diff(np.maximum(self.sides, self.level - metres))
        return np.nansum(self.speeds * thickness) / np.nansum(thickness)

    def true(self, layer="mean", draught=np.inf, depth=None):
        is_wet = np.isfinite(self.speeds)
        if depth is not None:
            centres = (self.sides[1:] + self.sides[:-1]) / 2
            return np.interp(self.level - depth, centres[is_wet], self.speeds[is_wet])
        outermost = {"surface": self.speeds[is_wet][-1], "bed": self.speeds[is_wet][0]}
        return outermost.get(layer, self.mean(draught))

    def coordinates(self):
        count = len(Z) - self.sigma
        own = {"interface_z": ("interface", [*Z[:count], *[UNWRITTEN] * self.sigma])}
        if not self.sigma:
            return own
        sigma = [*[UNWRITTEN] * count, *np.linspace(-1, 0, self.sigma + 1)[1:]]
        return own | {"interface_sigma": ("interface", sigma), "sigmazdepth": ("", -Z[count - 1])}

    def full_grid(self, **attrs):
        sides = np.nan_to_num([[self.sides]], nan=-999)
        return {"flowelem_zw": ("time nFaces interface", sides, {"_FillValue": -999.0} | attrs)}

    def map(self, coordinates=None, layers=slice(None), **changes):
        """`layers` are those that are kept; a field that is changed to None is left out."""
        speeds = self.speeds[None, None, layers]
        start, stop, _ = layers.indices(len(Z) - 1)
        kept = {
            name: (dims, np.asarray(values)[..., start : stop + 1] if dims else values, *attrs)
            for name, (dims, values, *attrs) in (
                self.coordinates() if coordinates is None else coordinates
            ).items()
        }
        fields = {
            "s1": [[self.level]],
            "waterdepth": [[self.level - self.bed]],
            "ucx": speeds,
            "ucy": 0 * speeds,
            "ucxa": [[self.mean()]],
            "ucya": [[0]],
        }
        fields = {
            name: each for name, each in (fields | kept | changes).items() if each is not None
        }
        return ugrid_variables(squares(1), **fields)
