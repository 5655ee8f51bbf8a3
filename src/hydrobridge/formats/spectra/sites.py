"""Which of a wave model's output locations each point takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import dask.array as da
import numpy as np
import xarray as xr
from pyproj import CRS

from hydrobridge.arrays import Floats, Indices, Mask, Times
from hydrobridge.errors import Refusal, listing
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.placement import coordinates_in, reach_of
from hydrobridge.formats.spectra.keys import SpectraKeys
from hydrobridge.formats.spectra.model import Spectra
from hydrobridge.formats.spectra.negatives import account_for, negative_share
from hydrobridge.formats.spectra.north import require_north
from hydrobridge.netcdf.blocks import computed
from hydrobridge.notes import Displacement
from hydrobridge.series.tally import Tally
from hydrobridge.series.timeaxis import time_text, times_of
from hydrobridge.spatial.cells import Pairs
from hydrobridge.spatial.crs import WGS84
from hydrobridge.spatial.sites import sites_near

# Wave models write spectra at few places, so this is wider than for meshes.
DEFAULT_REACH_METRES = 5000.0
_WITNESSES = 200


class SpectraFile:
    def __init__(self, spectra: Spectra, context: Context[SpectraKeys]) -> None:
        self.spectra, self.context = _on_settled_bands(spectra, context), context
        self.crs: CRS | None = WGS84 if spectra.in_degrees else context.crs
        self.times = self._stationary_times() if spectra.times is None else spectra.times
        if (
            not np.isfinite([*spectra.frequencies, *spectra.directions]).all()
            or len(np.unique(spectra.directions.round(1) % 360)) < 2
        ):
            raise Refusal(
                spectra.path,
                "its frequencies or directions are missing, or it has only one direction",
                "Write 2D spectra.",
            )
        if spectra.is_relative_to_current:
            context.notes.warn(
                f"{spectra.path}: its frequencies are relative to the current, not those at a "
                "fixed point"
            )
        require_north(spectra, context)

    def _stationary_times(self) -> Times:
        period = self.context.period
        if period.start is None:
            raise Refusal(
                self.spectra.path,
                "these are the spectra of a stationary run, which have no time",
                "Say when they hold with --start, and optionally --end.",
            )
        return np.unique([period.start, period.start if period.end is None else period.end])

    def density(self, sites: Indices) -> da.Array:
        density = self.spectra.density(sites)
        return da.broadcast_to(density, (len(self.times), *density.shape[1:]))


def _on_settled_bands(spectra: Spectra, context: Context[SpectraKeys]) -> Spectra:
    given = context.keys.first_frequency
    if spectra.first_frequency is None:
        context.without_effect("first_frequency", because=f"{spectra.path} gives its frequencies")
    elif given:
        return replace(spectra, frequencies=spectra.frequencies * given / spectra.first_frequency)
    elif spectra.doubt:
        context.notes.assume(spectra.path, spectra.doubt, "Give it with --first-frequency.")
    return spectra


@dataclass(frozen=True)
class _Survey:
    """What some sites hold in the job's period."""

    empty: Tally
    is_always_calm: Mask
    # The largest negative share of the variance, and when that is.
    negative: Floats
    negative_at: Times


def _site_offsets(run: Sequence[SpectraFile]) -> Indices:
    """The sites of a run's files are numbered on from one file to the next."""
    return np.cumsum([0, *(len(file.spectra.x) for file in run)])


class SiteChoice:
    """Which site each point takes, after the job's rules for far points and sites without data."""

    def __init__(self, run: Sequence[SpectraFile], context: Context[SpectraKeys]) -> None:
        self._run, self._context, self._path = run, context, run[0].spectra.path
        self._reach, self._ids = reach_of(context, DEFAULT_REACH_METRES), context.locations.ids

    def sites(self) -> Pairs:
        notes = self._context.notes
        nearest = self._near(None).smallest()
        if len(nearest.cells) < len(self._ids):
            raise Refusal(
                self._path,
                "the points cannot be placed among its output locations",
                "Check --crs and --at-crs.",
            )
        chosen = self._with_data(self._within_reach(nearest))
        for at, distance in zip(chosen.locations, chosen.amounts, strict=True):
            notes.info(f"{self._path}: '{self._ids[at]}' takes the spectra {distance:.0f} m away")
        return chosen

    def _near(self, reach: float | None) -> Pairs:
        found = []
        for file, first in zip(self._run, _site_offsets(self._run), strict=False):
            x, y = coordinates_in(file.crs, self._context.locations, file.spectra.path)
            pairs = sites_near(file.spectra.x, file.spectra.y, x, y, file.crs, reach)
            found.append(Pairs(pairs.locations, pairs.cells + first, pairs.amounts))
        return Pairs.joined(found)

    def _within_reach(self, nearest: Pairs) -> Pairs:
        far = nearest[nearest.amounts > self._reach + 1e-6]
        for at, distance in zip(far.locations, far.amounts, strict=True):
            cause = (
                f"point '{self._ids[at]}' is {distance:.0f} m from the nearest spectra, more than "
                f"{self._reach:g} m"
            )
            if len(far.cells) == len(nearest.cells):
                raise Refusal(self._path, cause, "Move it, or raise --max-distance.")
            if self._context.keys.outside != "skip":
                raise Refusal(
                    self._path, cause, "Move it, raise --max-distance, or use --outside skip."
                )
            skipped = Displacement(self._ids[at], "skipped", "outside", float(distance))
            self._context.notes.warn(f"{self._path}: skipped, as {cause}", skipped)
        return nearest[~np.isin(nearest.locations, far.locations)]

    def _with_data(self, nearest: Pairs) -> Pairs:
        policy, ids = self._context.keys.dry, [self._ids[at] for at in nearest.locations]
        survey = self._survey(nearest.cells, ids)
        tally = survey.empty
        empty = nearest.locations[tally.affected]
        others = Pairs.joined([])
        if empty.size:
            self._require_no_gap(tally.first(int(tally.affected[0])))
        if empty.size and policy == "nearest":
            near = self._near(self._reach)
            near = near[np.isin(near.locations, empty)]
            others = near[
                ~np.isin(
                    np.arange(len(near.cells)),
                    self._survey(near.cells, [""] * len(near.cells)).empty.affected,
                )
            ].smallest()
        moved = dict(zip(others.locations.tolist(), others.amounts.tolist(), strict=True))
        for at, location in zip(tally.affected, empty.tolist(), strict=True):
            cause = (
                f"the spectra nearest to point '{ids[at]}' have no data (land or dry) "
                f"{tally.how_often(at)}"
            )
            if location in moved:
                self._context.notes.warn(
                    f"{self._path}: moved to spectra {moved[location]:.0f} m away, as {cause}",
                    Displacement(ids[at], "moved", "dry", moved[location]),
                )
            elif policy == "skip" and len(empty) < len(ids):
                self._context.notes.warn(
                    f"{self._path}: skipped, as {cause}", Displacement(ids[at], "skipped", "dry")
                )
            elif policy == "nearest":
                raise Refusal(
                    self._path,
                    f"{cause}, nor have any within {self._reach:g} m",
                    "Move it, or raise --max-distance.",
                )
            else:
                skip = " or --dry skip" if len(empty) < len(ids) else ""
                raise Refusal(self._path, cause, f"Move it, or use --dry nearest{skip}.")
        chosen = Pairs.joined([nearest[~np.isin(nearest.locations, empty)], others]).smallest()
        ids = [self._ids[at] for at in chosen.locations]
        self._account_for(self._survey(chosen.cells, ids) if empty.size else survey, ids)
        return chosen

    def _require_no_gap(self, time: np.datetime64) -> None:
        """Land does not come and go at all output locations at once."""
        file = self._run[0]
        count, at = len(file.spectra.x), int(np.searchsorted(file.times, time))
        if count < 2 or len(self._run) > 1 or len(file.times) < 2:
            return
        density = file.density(np.unique(np.linspace(0, count - 1, _WITNESSES).astype(int)))
        then, beside = (computed(da.isfinite(density[step]).any()) for step in (at, abs(at - 1)))
        if beside and not then:
            raise Refusal(
                self._path,
                f"it has no spectra at any of its output locations at {time_text(time)}",
                "Let the wave model finish, or narrow the period.",
            )

    def _account_for(self, survey: _Survey, ids: list[str]) -> None:
        spectra, notes = self._run[0].spectra, self._context.notes
        account_for(survey.negative, survey.negative_at, ids, spectra, notes)
        if spectra.may_hide_land and survey.is_always_calm.any():
            calm = listing(f"'{ids[at]}'" for at in np.flatnonzero(survey.is_always_calm))
            notes.warn(
                f"{self._path}: the spectra for {calm} are zero throughout, and the file has no "
                "depth to tell a calm sea from land"
            )

    def _survey(self, sites: Indices, ids: list[str]) -> _Survey:
        period, times = self._context.period, self._run[0].times
        parts, back = by_file(self._run, sites)
        found: dict[str, list[da.Array]] = {"peak": [], "negative": []}
        for file, own in parts:
            density = file.density(own)
            found["peak"].append(density.max(axis=(1, 2)))
            found["negative"].append(negative_share(density, file.spectra))
        series = xr.Dataset(
            {
                name: (("time", "site"), da.concatenate(each, axis=1)[:, back])
                for name, each in found.items()
            },
            {"time": times},
        ).sel(time=slice(period.start, period.end))
        tally, is_calm = Tally(ids), np.full(len(ids), series.sizes["time"] > 0)
        negative, negative_at = np.zeros(len(ids)), np.full(len(ids), times[0])
        for _, block in self._context.blocks(series) if series.sizes["time"] else ():
            tally.add(times_of(block), np.isnan(block["peak"].values))
            is_calm &= (block["peak"].values == 0).all(axis=0)
            shares = np.nan_to_num(block["negative"].values)
            is_worse = shares.max(axis=0) > negative
            negative_at[is_worse] = times_of(block)[shares.argmax(axis=0)[is_worse]]
            negative = np.maximum(negative, shares.max(axis=0))
        return _Survey(tally, is_calm, negative, negative_at)


def by_file(
    run: Sequence[SpectraFile], sites: Indices
) -> tuple[list[tuple[SpectraFile, Indices]], Indices]:
    """Each file's distinct sites, and the position of each of `sites` among all those."""
    distinct, back = np.unique(sites, return_inverse=True)
    offsets = _site_offsets(run)
    parts = [
        (file, distinct[(distinct >= low) & (distinct < high)] - low)
        for file, low, high in zip(run, offsets, offsets[1:], strict=False)
    ]
    return [(file, own) for file, own in parts if own.size], back
