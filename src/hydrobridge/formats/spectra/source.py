"""Wave spectra at points, each from the nearest output location."""

from collections.abc import Mapping, Sequence
from functools import partial

import dask.array as da
import numpy as np
import xarray as xr

from hydrobridge.arrays import Floats, Indices
from hydrobridge.errors import Refusal, listing
from hydrobridge.files.opening import InputFile
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.description import Description, extent_of
from hydrobridge.formats.contract.offers import Demand, Offer
from hydrobridge.formats.contract.source import Source
from hydrobridge.formats.spectra.keys import SpectraKeys
from hydrobridge.formats.spectra.model import Spectra
from hydrobridge.formats.spectra.netcdf import holds_spectra, read_netcdf_spectra
from hydrobridge.formats.spectra.north import turns
from hydrobridge.formats.spectra.sites import SiteChoice, SpectraFile, by_file
from hydrobridge.formats.spectra.swan_text import is_swan_text, read_swan_text
from hydrobridge.series.model import place_coords, quantity_attrs
from hydrobridge.series.pieces import Declaration, Piece
from hydrobridge.series.spectra import full_circle, rebinning
from hydrobridge.spatial.cells import Pairs
from hydrobridge.spatial.crs import WGS84

_NAME = "wave_spectrum"
_SAME_SITE_METRES = 10.0
# Files with the same times, and the site that each point takes in them.
_Choice = tuple[list[SpectraFile], Pairs]
_WW3_TEXT = "WAVEWATCH III SPECTRA"


class SpectraSource(Source[SpectraKeys]):
    """Where files overlap in time, the one that begins later wins."""

    def __init__(self, files: Sequence[InputFile], context: Context[SpectraKeys]) -> None:
        super().__init__(files, context)
        self.spectra = [_read(file) for file in files]

    @classmethod
    def recognises(cls, file: InputFile) -> bool:
        if file.is_netcdf:
            return holds_spectra(file.header)
        return is_swan_text(file.opening_text) or _WW3_TEXT in file.opening_text[:80]

    def offers(self) -> list[Offer]:
        attrs = quantity_attrs(_NAME)
        return [
            Offer(each.path, _NAME, attrs["units"], attrs["standard_name"], "", _NAME)
            for each in self.spectra
        ]

    def describe(self) -> Description:
        spectra = self.spectra[0]
        facts = {
            "output_locations": len(spectra.x),
            "frequencies": len(spectra.frequencies),
            "directions": len(spectra.directions),
        }
        crs = WGS84 if spectra.in_degrees else self.context.crs
        return Description(
            spectra.dialect,
            spectra.times,
            crs,
            extent_of(spectra.x, spectra.y),
            facts,
            spectrum=spectra.sample,
        )

    def read(self, wanted: Mapping[str, Demand]) -> list[Piece]:
        if self.context.locations.is_polygon.any():
            raise Refusal(
                self.context.locations.path,
                "spectra are taken at points, and it holds polygons",
                "Give points.",
            )
        files = [SpectraFile(each, self.context) for each in self.spectra]
        # Files with the same times are different places, such as one file for each station.
        runs: dict[bytes, list[SpectraFile]] = {}
        for file in sorted(files, key=lambda file: file.times[0], reverse=True):
            runs.setdefault(file.times.tobytes(), []).append(file)
        choices = [(run, SiteChoice(run, self.context).sites()) for run in runs.values()]
        # A point that one run skips must not get a series with a hole.
        kept = set.intersection(*(set(sites.locations.tolist()) for _, sites in choices))
        if not kept:
            raise Refusal(
                files[0].spectra.path,
                "no point has spectra in all the files",
                "Move the points, or raise --max-distance.",
            )
        choices = [(run, sites[np.isin(sites.locations, list(kept))]) for run, sites in choices]
        return [_piece(run, sites) for run, sites in self._nearest_first(choices)]

    def _nearest_first(self, choices: list[_Choice]) -> list[_Choice]:
        """Where runs have different output locations, a later run must not move a point."""
        least = np.min([sites.amounts for _, sites in choices], axis=0) + _SAME_SITE_METRES
        nearest = [(run, sites[sites.amounts <= least]) for run, sites in choices]
        farther = [(run, sites[sites.amounts > least]) for run, sites in choices]
        for run, sites in farther:
            if sites.cells.size:
                ids = listing(self.context.locations.ids[at] for at in sites.locations)
                self.context.notes.warn(
                    f"{run[0].spectra.path}: other files have spectra nearer to {ids}, so this one "
                    "only serves at times that those lack"
                )
        return [(run, sites) for run, sites in nearest + farther if sites.cells.size]


def _read(file: InputFile) -> Spectra:
    if file.is_netcdf:
        return read_netcdf_spectra(file.header)
    if is_swan_text(file.opening_text):
        return read_swan_text(file.path)
    raise Refusal(
        file.path,
        "these are WAVEWATCH III's ASCII spectra, which are not read",
        "Write them as NetCDF with ww3_ounp.",
    )


def _piece(run: Sequence[SpectraFile], chosen: Pairs) -> Piece:
    first, context = run[0].spectra, run[0].context
    centres, frequencies = full_circle(first.directions), np.sort(first.frequencies)
    parts, back = by_file(run, chosen.cells)
    densities = []
    for file, own in parts:
        spectra, order = file.spectra, np.argsort(file.spectra.frequencies)
        if not np.array_equal(spectra.frequencies[order], frequencies):
            raise Refusal(
                spectra.path,
                f"its frequencies differ from those of {first.path}",
                "Convert the files in separate jobs.",
            )
        bearings = turns(spectra, own, context)
        matrices = [rebinning(spectra.directions + bearing, centres) for bearing in bearings]
        density = file.density(own)
        densities.append(
            density.map_blocks(
                partial(_rebinned, order=order, matrices=matrices),
                chunks=(density.chunks[0], len(own), len(order), len(centres)),
                meta=np.empty((0,) * 4),
            )
        )
    places = {
        name: values[chosen.locations]
        for name, values in context.locations.places(run[0].crs).items()
    }
    coords = {"time": run[0].times, "frequency": frequencies, "direction": centres} | place_coords(
        places
    )
    values = da.concatenate(densities, axis=1)[:, back].rechunk({1: -1})
    stored = xr.DataArray(values, coords, ("time", "location", "frequency", "direction"))
    return Piece(_NAME, stored, Declaration.of_quantity(_NAME, first.path))


def _rebinned(block: Floats, *, order: Indices, matrices: list[Floats]) -> Floats:
    """From (time, frequency, direction, site) to (time, site, frequency, band), none negative."""
    block = np.maximum(block, 0)
    return np.stack(
        [block[:, order, :, site].swapaxes(0, 1) @ matrix for site, matrix in enumerate(matrices)],
        axis=1,
    )
