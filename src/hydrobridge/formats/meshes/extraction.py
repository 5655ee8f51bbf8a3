"""Series at a job's locations from the runs of one model, with the rules for dry faces."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import dask.array as da
import numpy as np
import xarray as xr

from hydrobridge.arrays import Floats, Indices, Mask
from hydrobridge.formats.contract.column import column_part
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.dry import nearest_that_stay_wet, settle_dry
from hydrobridge.formats.contract.footprints import Relief
from hydrobridge.formats.contract.placement import Placement, reach_of
from hydrobridge.formats.meshes.findings import account_for
from hydrobridge.formats.meshes.geometry import Geometry
from hydrobridge.formats.meshes.keys import MeshKeys
from hydrobridge.formats.meshes.last_record import require_last_record
from hydrobridge.formats.meshes.quantities import Quantities, current_fields
from hydrobridge.formats.meshes.runs import Run, in_sequence
from hydrobridge.formats.meshes.sampler import Sampler
from hydrobridge.series.model import series_variable
from hydrobridge.series.pieces import Declaration, Piece
from hydrobridge.series.tally import Tally
from hydrobridge.series.timeaxis import times_of
from hydrobridge.series.vectors import NORTH_IS_UP
from hydrobridge.spatial.cells import Pairs
from hydrobridge.spatial.column import ColumnPart
from hydrobridge.spatial.weights import Weights

# Samples up to this size stay in memory; larger ones are read again for writing.
KEPT_BYTES = 32 * 2**20
_DIMS = ("time", "probe")
_WET, _FINDINGS = " is wet", " findings of "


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
    # NaN stands for the face as a whole.
    x: Floats
    y: Floats
    # A location of the placement that takes each.
    locations: Indices

    @classmethod
    def of_whole(cls, faces: Indices, locations: Indices) -> "_Probes":
        return cls(faces, np.full(len(faces), np.nan), np.full(len(faces), np.nan), locations)

    def __add__(self, other: "_Probes") -> "_Probes":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return _Probes(*(np.append(*pair) for pair in pairs))


@dataclass(frozen=True, eq=False)
class _Samples:
    probes: _Probes
    # Each location's shares of the probes. Those of points come first.
    shares: Pairs
    # On (time, probe).
    values: xr.Dataset


class Extraction:
    def __init__(self, runs: Sequence[Run], geometry: Geometry, context: Context[MeshKeys]) -> None:
        self._geometry, self._context, self._keys = geometry, context, context.keys
        self._path = runs[0].first.path
        self._is_on_faces = all(
            field.place == "face" for field in runs[0].first.result("level") or []
        )
        self._sequence = self._around_period(in_sequence(runs, context))

    def pieces(self, wanted: Mapping[str, Wanted], relief: Relief) -> list[Piece]:
        needs_water = any(each.needs_water for each in wanted.values())
        names = [*dict.fromkeys(each.reads for each in wanted.values()), *[_WET] * needs_water]
        placement = self._geometry.place(relief.outside)
        if not placement.kept.size:
            return []
        if not self._geometry.knows_north and any(name.endswith("_north") for name in names):
            self._context.notes.assume(self._path, NORTH_IS_UP, "Else give --crs.")
        self._require_written(placement)
        samples = self._sample_at(placement, names, moved=np.empty(0, dtype=int))
        if needs_water:
            settled, moved = self._settle_dry(placement, samples, relief)
            if not settled.kept.size:
                return []
            if settled is not placement:
                placement, samples = settled, self._sample_at(settled, names, moved)
        self._account_for_columns(placement, samples)
        is_area = self._geometry.are_areas(placement).any()
        least = self._keys.min_coverage if is_area else 0
        weights = Weights.of(samples.shares, len(placement.kept), least)
        return [
            _piece(name, each, samples.values, weights, placement) for name, each in wanted.items()
        ]

    def _require_written(self, placement: Placement) -> None:
        (run, _), end = self._sequence[-1], self._context.period.end
        if end is None or end >= run.times[-1]:
            for number in np.unique(self._geometry.locate(placement.shares.cells)[0]):
                require_last_record(run.domains[number])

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

    def _sample_at(self, placement: Placement, names: list[str], moved: Indices) -> _Samples:
        shares, is_area = placement.shares, self._geometry.are_areas(placement)
        holders, areas = shares[~is_area[shares.locations]], shares[is_area[shares.locations]]
        x, y = (
            np.where(np.isin(holders.locations, moved), np.nan, each[holders.locations])
            for each in (placement.x, placement.y)
        )
        own = replace(holders, cells=np.arange(len(holders.cells)))
        if self._keys.interpolation == "smooth" and self._is_on_faces and holders.cells.size:
            stays = np.isfinite(x)
            ids = [placement.ids[at] for at in holders.locations[stays]]
            around = self._geometry.around(holders.cells[stays], x[stays], y[stays], ids)
            areas = Pairs.joined([areas, around.renumbered(holders.locations[stays])])
            own = replace(own, amounts=np.where(stays, 0.0, 1.0))
        part = self._column_part(placement, names)
        # Locations share a face's probe unless their draughts differ.
        kinds = np.unique(np.broadcast_to(part.metres, is_area.shape), return_inverse=True)[1]
        keys = areas.cells * len(kinds) + kinds[areas.locations]
        _, first, probe = np.unique(keys, return_index=True, return_inverse=True)
        probes = _Probes(holders.cells, x, y, holders.locations) + _Probes.of_whole(
            areas.cells[first], areas.locations[first]
        )
        values = self._sample(probes, names, part.at(probes.locations))
        if values.nbytes <= KEPT_BYTES:
            # Looking for dry points and faulty columns reads them, and this way only once.
            values = self._context.loaded(values)
        shares = Pairs.joined([own, replace(areas, cells=probe + len(holders.cells))])
        return _Samples(probes, shares, values)

    def _column_part(self, placement: Placement, names: list[str]) -> ColumnPart:
        context, first = self._context, self._geometry.run.first
        takes_current = any(name.startswith("current_") for name in names)
        fields = [each for each in first.results if each.variable.name in names]
        fields += current_fields(first) if takes_current else []
        if any(map(first.layer_dims, fields)):
            return self._geometry.column_part(placement)
        if takes_current and context.has_locations and "draught" in context.locations.columns:
            context.notes.warn(
                f"{self._path} has no layers, so its current is the depth mean whatever the "
                f"draughts in {context.locations.path.name}"
            )
        return column_part(context, None)

    def _sample(self, probes: _Probes, names: list[str], part: ColumnPart) -> xr.Dataset:
        """On (time, probe). Only the domains that hold a probe are read."""
        domains, faces = self._geometry.locate(probes.faces)
        groups = {number: domains == number for number in np.unique(domains).tolist()}
        in_domains = replace(probes, faces=faces)
        tiles = [
            [
                self._tile(run, number, in_domains, own, names, part).isel(
                    time=slice(steps[0], steps[-1] + 1)
                )
                for number, own in groups.items()
            ]
            for run, steps in self._sequence
        ]
        back = np.argsort(np.argsort(domains, kind="stable"))

        def joined(name: Hashable, row: list[xr.Dataset]) -> da.Array:
            parts = [
                tile[name].data if name in tile else da.zeros_like(tile[names[0]].data, np.int16)
                for tile in row
            ]
            return parts[0] if len(row) == 1 else da.hstack(parts).rechunk({1: -1})[:, back]

        found = dict.fromkeys(name for row in tiles for tile in row for name in tile)
        times = np.concatenate([run.times[steps] for run, steps in self._sequence])
        values = {name: da.concatenate([joined(name, row) for row in tiles]) for name in found}
        return xr.Dataset({name: (_DIMS, each) for name, each in values.items()}, {"time": times})

    def _tile(
        self, run: Run, number: int, probes: _Probes, own: Mask, names: list[str], part: ColumnPart
    ) -> xr.Dataset:
        """The samples of one domain of one run."""
        geometry, faces = self._geometry, probes.faces[own]
        meshes = geometry.meshes[number], geometry.own_mesh(number)
        sampler = Sampler(
            run.domains[number], *meshes, faces, probes.x[own], probes.y[own], self._context
        )
        quantities = Quantities(
            sampler, part.at(own), partial(geometry.bearing_of_y, number, faces)
        )
        values = {name: quantities.variable(name) for name in names if name != _WET}
        if _WET in names:
            values[_WET] = quantities.is_wet()
        values |= {_FINDINGS + name: each for name, each in quantities.findings.items()}
        return xr.Dataset({name: (_DIMS, each) for name, each in values.items()})

    def _in_period(self, samples: xr.Dataset) -> Iterator[xr.Dataset]:
        period = self._context.period
        for _, block in self._context.blocks(samples.sel(time=slice(period.start, period.end))):
            yield block

    def _account_for_columns(self, placement: Placement, samples: _Samples) -> None:
        def file_of(probe: int, time: np.datetime64) -> Path:
            run = next(run for run, steps in self._sequence if time in run.times[steps])
            return run.domains[self._geometry.locate(samples.probes.faces[[probe]])[0][0]].path

        values, names = samples.values, placement.ids
        for key in (str(name) for name in values if str(name).startswith(_FINDINGS)):
            found = values[key].where(values[_WET], 0) if _WET in values else values[key]
            blocks = self._in_period(found.to_dataset(name=key))
            account_for(
                key.removeprefix(_FINDINGS),
                ((times_of(block), block[key].values) for block in blocks),
                [names[at] for at in samples.probes.locations],
                file_of,
                self._context.notes,
            )

    def _dry_tally(self, samples: xr.Dataset, ids: list[str]) -> Tally:
        tally = Tally(ids)
        for block in self._in_period(samples[[_WET]]):
            tally.add(times_of(block), ~block[_WET].values)
        return tally

    def _settle_dry(
        self, placement: Placement, samples: _Samples, relief: Relief
    ) -> tuple[Placement, Indices]:
        context, geometry, ids = self._context, self._geometry, placement.ids
        points = samples.probes.locations[: (~geometry.are_areas(placement)).sum()]
        tally = self._dry_tally(
            samples.values.isel(probe=slice(len(points))), [ids[at] for at in points]
        )
        return settle_dry(
            placement,
            points,
            tally,
            partial(self._nearest_wet, placement),
            context,
            self._path,
            noun=geometry.noun,
            left_to_others=relief.dry,
        )

    def _nearest_wet(self, placement: Placement, dry: Indices) -> Pairs:
        geometry, reach = self._geometry, reach_of(self._context)
        nearest = nearest_that_stay_wet(geometry.mesh, placement, self._fall_dry, reach, dry)
        if geometry.gaps:
            distances = np.full(len(placement.kept), reach)
            distances[nearest.locations] = nearest.amounts
            ids = [placement.ids[at] for at in dry]
            geometry.gaps.require_none_near(placement.x[dry], placement.y[dry], distances[dry], ids)
        return nearest

    def _fall_dry(self, faces: Indices) -> Mask:
        tally = self._dry_tally(
            self._sample(_Probes.of_whole(faces, faces), [_WET], ColumnPart()), [""] * len(faces)
        )
        return np.isin(np.arange(len(faces)), tally.affected)


def _piece(
    name: str, wanted: Wanted, samples: xr.Dataset, weights: Weights, placement: Placement
) -> Piece:
    values = samples[wanted.reads]
    values = values.where(samples[_WET]) if wanted.needs_water else values
    at_locations = weights.apply_lazily(da.asarray(values.data[:, weights.cells]).rechunk({1: -1}))
    stored = series_variable(at_locations, times_of(samples), placement.places, {})
    attrs = {**wanted.declared.attrs, **placement.attrs}
    return Piece(name, stored, replace(wanted.declared, attrs=attrs))
