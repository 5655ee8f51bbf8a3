"""Series at a job's locations from the runs of one model, with the rules for dry faces."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import dask.array as da
import numpy as np
import xarray as xr

from hydrobridge.arrays import Floats, Indices, Mask
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.dry import nearest_that_stay_wet, settle_dry
from hydrobridge.formats.contract.placement import Placement, place, reach_of
from hydrobridge.formats.meshes.geometry import Geometry
from hydrobridge.formats.meshes.keys import MeshKeys
from hydrobridge.formats.meshes.quantities import Quantities
from hydrobridge.formats.meshes.runs import Run, in_sequence
from hydrobridge.formats.meshes.sampler import Sampler
from hydrobridge.series.model import series_variable
from hydrobridge.series.pieces import Declaration, Piece
from hydrobridge.series.tally import Tally
from hydrobridge.series.timeaxis import times_of
from hydrobridge.series.vectors import NORTH_IS_UP
from hydrobridge.spatial.cells import Pairs
from hydrobridge.spatial.interpolate import between_faces
from hydrobridge.spatial.weights import Weights

# Samples up to this size stay in memory; larger ones are read again for writing.
KEPT_BYTES = 32 * 2**20
_WET = " is wet"


@dataclass(frozen=True)
class Wanted:
    # A quantity's variable, or the name of a stored one.
    reads: str
    declared: Declaration
    # Wind is just as real over a dry face.
    needs_water: bool


@dataclass(frozen=True, eq=False)
class _Probes:
    faces: Indices
    x: Floats
    y: Floats

    @classmethod
    def of_whole(cls, faces: Indices) -> "_Probes":
        return cls(faces, np.full(len(faces), np.nan), np.full(len(faces), np.nan))


class Extraction:
    def __init__(self, runs: Sequence[Run], geometry: Geometry, context: Context[MeshKeys]) -> None:
        self._geometry, self._context, self._keys = geometry, context, context.keys
        self._path = runs[0].first.path
        self._is_on_faces = all(
            field.place == "face" for field in runs[0].first.result("level") or []
        )
        self._sequence = self._around_period(in_sequence(runs, context))

    def pieces(self, wanted: Mapping[str, Wanted]) -> list[Piece]:
        context = self._context
        needs_water = any(each.needs_water for each in wanted.values())
        names = [
            *dict.fromkeys(each.reads for each in wanted.values()),
            *([_WET] if needs_water else []),
        ]
        placement = place(self._geometry.mesh, context, self._path)
        if not self._geometry.knows_north and any(name.endswith("_north") for name in names):
            context.notes.assume(self._path, NORTH_IS_UP, "Else give --crs.")
        self._require_written(placement)
        shares, samples = self._sample_at(placement, names, moved=np.empty(0, dtype=int))
        if needs_water:
            settled, moved = self._settle_dry(placement, shares, samples)
            if settled is not placement:
                placement = settled
                shares, samples = self._sample_at(placement, names, moved)
        is_area = context.locations.is_polygon.any()
        weights = Weights.of(shares, len(placement.kept), self._keys.min_coverage if is_area else 0)
        pieces = []
        for name, each in wanted.items():
            values = (
                samples[each.reads].where(samples[_WET])
                if each.needs_water
                else samples[each.reads]
            )
            at_locations = weights.apply_lazily(
                da.asarray(values.data[:, weights.cells]).rechunk({1: -1})
            )
            stored = series_variable(at_locations, times_of(samples), placement.places, {})
            attrs = {**each.declared.attrs, **placement.attrs}
            pieces.append(Piece(name, stored, replace(each.declared, attrs=attrs)))
        return pieces

    def _require_written(self, placement: Placement) -> None:
        (run, _), end = self._sequence[-1], self._context.period.end
        if end is None or end >= run.times[-1]:
            for number in np.unique(self._geometry.locate(placement.shares.cells)[0]):
                run.domains[number].require_last_record()

    def _around_period(self, sequence: list[tuple[Run, Indices]]) -> list[tuple[Run, Indices]]:
        """The times in the job's period and one on either side, which shows that it is covered."""
        times, period = (
            np.concatenate([run.times[part] for run, part in sequence]),
            self._context.period,
        )
        if (period.start is not None and times[0] > period.start) or (
            period.end is not None and times[-1] < period.end
        ):
            return sequence
        first = (
            0
            if period.start is None
            else max(int(np.searchsorted(times, period.start, side="right")) - 1, 0)
        )
        last = (
            len(times) - 1
            if period.end is None
            else min(int(np.searchsorted(times, period.end)), len(times) - 1)
        )
        cut = [
            (run, part[(run.times[part] >= times[first]) & (run.times[part] <= times[last])])
            for run, part in sequence
        ]
        return [(run, part) for run, part in cut if part.size]

    def _sample_at(
        self, placement: Placement, names: list[str], moved: Indices
    ) -> tuple[Pairs, xr.Dataset]:
        """Samples at probes, and each location's shares of those. Points' own probes come first."""
        shares, is_polygon = placement.shares, self._context.locations.is_polygon[placement.kept]
        holders, areas = shares[~is_polygon[shares.locations]], shares[is_polygon[shares.locations]]
        x, y = (
            np.where(np.isin(holders.locations, moved), np.nan, each[holders.locations])
            for each in (placement.x, placement.y)
        )
        own = replace(holders, cells=np.arange(len(holders.cells)))
        if self._keys.interpolation == "smooth" and self._is_on_faces and holders.cells.size:
            stays = np.isfinite(x)
            around = between_faces(self._geometry.mesh, holders.cells[stays], x[stays], y[stays])
            areas = Pairs.joined([areas, around.renumbered(holders.locations[stays])])
            own = replace(own, amounts=np.where(stays, 0.0, 1.0))
        faces, probe = np.unique(areas.cells, return_inverse=True)
        whole = _Probes.of_whole(faces)
        probes = _Probes(
            np.append(holders.cells, faces), np.append(x, whole.x), np.append(y, whole.y)
        )
        samples = self._sample(probes, names)
        if samples.nbytes <= KEPT_BYTES:
            # Looking for dry points reads the level, and this way it is read only once.
            samples = self._context.loaded(samples)
        return Pairs.joined([own, replace(areas, cells=probe + len(holders.cells))]), samples

    def _sample(self, probes: _Probes, names: list[str]) -> xr.Dataset:
        """On (time, probe). Only the domains that hold a probe are read."""
        geometry = self._geometry
        domains, faces = geometry.locate(probes.faces)
        back = np.argsort(np.argsort(domains, kind="stable"))
        in_time: dict[str, list[da.Array]] = {name: [] for name in names}
        for run, part in self._sequence:
            in_space: dict[str, list[da.Array]] = {name: [] for name in names}
            for number in np.unique(domains).tolist():
                own = domains == number
                sampler = Sampler(
                    run.domains[number],
                    geometry.meshes[number],
                    geometry.own_mesh(number),
                    faces[own],
                    probes.x[own],
                    probes.y[own],
                    self._context,
                )
                quantities = Quantities(sampler, partial(geometry.bearing_of_y, number, faces[own]))
                for name in names:
                    values = quantities.is_wet() if name == _WET else quantities.variable(name)
                    values = (
                        da.ones((len(run.times), own.sum()), dtype=bool)
                        if values is None
                        else values
                    )
                    in_space[name].append(values[part[0] : part[-1] + 1])
            for name, parts in in_space.items():
                joined = (
                    parts[0]
                    if len(parts) == 1
                    else da.concatenate(parts, axis=1).rechunk({1: -1})[:, back]
                )
                in_time[name].append(joined)
        times = np.concatenate([run.times[part] for run, part in self._sequence])
        return xr.Dataset(
            {name: (("time", "probe"), da.concatenate(parts)) for name, parts in in_time.items()},
            {"time": times},
        )

    def _dry_tally(self, samples: xr.Dataset, ids: list[str]) -> Tally:
        tally = Tally(ids)
        for _, block in self._context.blocks(
            samples[[_WET]].sel(time=slice(self._context.period.start, self._context.period.end))
        ):
            tally.add(times_of(block), ~block[_WET].values)
        return tally

    def _settle_dry(
        self, placement: Placement, shares: Pairs, samples: xr.Dataset
    ) -> tuple[Placement, Indices]:
        context, ids = self._context, placement.ids
        points = shares.locations[: (~context.locations.is_polygon[placement.kept]).sum()]
        tally = self._dry_tally(samples.isel(probe=slice(len(points))), [ids[at] for at in points])
        nearest = partial(
            nearest_that_stay_wet, self._geometry.mesh, placement, self._fall_dry, reach_of(context)
        )
        return settle_dry(placement, points, tally, nearest, context, self._path)

    def _fall_dry(self, faces: Indices) -> Mask:
        tally = self._dry_tally(self._sample(_Probes.of_whole(faces), [_WET]), [""] * len(faces))
        return np.isin(np.arange(len(faces)), tally.affected)
