"""From a sea's terms at the locations to lazy spectra."""

from dataclasses import replace
from functools import partial

import dask.array as da
import numpy as np
import xarray as xr

from hydrobridge.arrays import Floats
from hydrobridge.errors import listing
from hydrobridge.formats.contract.context import Context
from hydrobridge.netcdf import blocks
from hydrobridge.pipeline.waves.sea import NAME
from hydrobridge.series.jonswap import DIRECTIONS, FREQUENCIES, LONGEST_PEAK, SHORTEST_PEAK, Jonswap
from hydrobridge.series.model import location_ids, quantity_attrs
from hydrobridge.series.pieces import Piece
from hydrobridge.series.producers import Known
from hydrobridge.series.tally import Tally
from hydrobridge.series.timeaxis import times_of

# Terms up to this size stay in memory, since each block of spectra needs only a few of them.
_KEPT_BYTES = 32 * 2**20
# The period of lower waves than this, in metres, is not worth a warning.
_NOTABLE = 0.1


def spectra_of(
    piece: Piece, shape: Jonswap, period_kind: str, turns: Floats, context: Context
) -> Piece:
    """`turns` are the degrees that take each location's directions to true north."""
    piece = _around_period(piece, context)
    terms = piece.values.drop_vars("bearing_of_y", errors="ignore").transpose("time", ..., "term")
    series = terms.to_dataset(name="terms")
    if terms.nbytes <= _KEPT_BYTES:
        series = context.loaded(series)
    _warn_of_oddities(series, shape, period_kind, piece.declared.source, context)
    bands = (len(FREQUENCIES), len(DIRECTIONS))
    steps = max(blocks.BLOCK_BYTES // (8 * terms[0, ..., 0].size * bands[0] * bands[1]), 1)
    lazy = da.asarray(series["terms"].data).rechunk((steps, *[-1] * (terms.ndim - 1)))
    density = lazy.map_blocks(
        partial(_density, shape=shape, period_kind=period_kind, turns=turns),
        chunks=(*lazy.chunks[:-1], *bands),
        new_axis=lazy.ndim,
        meta=np.empty((0,) * (lazy.ndim + 1)),
    )
    coords = {**terms.coords, "frequency": FREQUENCIES, "direction": DIRECTIONS}
    values = xr.DataArray(density, coords, (*terms.dims[:-1], "frequency", "direction"))
    stored, attrs = piece.declared, quantity_attrs(NAME)
    said = f"synthetic JONSWAP, gamma {shape.gamma:g}, spread {shape.spread:g} degrees"
    declared = replace(
        stored,
        units=attrs["units"],
        standard_name=attrs["standard_name"],
        long_name=said,
        timing=stored.timing or "instant",
        statistic=None,
        resolution=0,
        habit=replace(stored.habit, known=Known()),
        is_derived=True,
        attrs={},
    )
    return Piece(NAME, values, declared)


def _around_period(piece: Piece, context: Context) -> Piece:
    """With a margin, which shows that the period is covered however the records are stamped."""
    times, period, bounds = times_of(piece.values), context.period, piece.declared.bounds
    if (np.diff(times).astype(int) <= 0).any():
        return piece
    first = 0 if period.start is None else int(np.searchsorted(times, period.start)) - 2
    last = len(times) if period.end is None else int(np.searchsorted(times, period.end)) + 3
    span = slice(max(first, 0), last)
    declared = replace(piece.declared, bounds=None if bounds is None else bounds[span])
    return Piece(piece.name, piece.values.isel(time=span), declared)


def _bulk(terms: Floats, shape: Jonswap, period_kind: str) -> tuple[Floats, Floats, Floats]:
    """Height, peak period and direction. Those of a calm are arbitrary."""
    height, energy, period, sine, cosine = np.moveaxis(terms, -1, 0)
    period = np.divide(period, energy, out=np.ones_like(period), where=energy > 0)
    return height, shape.peak_period(period, period_kind), np.degrees(np.arctan2(sine, cosine))


def _density(terms: Floats, *, shape: Jonswap, period_kind: str, turns: Floats) -> Floats:
    height, peak, direction = _bulk(terms, shape, period_kind)
    return shape.density(height, peak, direction + turns)


def _warn_of_oddities(
    series: xr.Dataset, shape: Jonswap, period_kind: str, subject: str, context: Context
) -> None:
    ids = location_ids(series)
    calm, beyond = Tally(ids), Tally(ids)
    for _, block in context.blocks(series):
        height, peak, _ = _bulk(block["terms"].values, shape, period_kind)
        calm.add(times_of(block), height == 0)
        is_beyond = (peak < SHORTEST_PEAK) | (peak > LONGEST_PEAK)
        beyond.add(times_of(block), is_beyond & (height > _NOTABLE))
    if always := [f"'{ids[at]}'" for at in calm.affected if calm.is_always(at)]:
        context.notes.warn(
            f"{subject}: the wave height is zero throughout at {listing(always)}, which may be "
            "land, or outside the wave model"
        )
    if beyond.affected.size:
        state = f"has a peak period outside {SHORTEST_PEAK:g} to {LONGEST_PEAK:g} s"
        context.notes.warn(
            f"{subject}: {beyond.describe('location', state)}; the nearest of those is used"
        )
