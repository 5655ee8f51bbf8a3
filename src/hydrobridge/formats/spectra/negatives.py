"""Negative densities: a wave model's numerical noise if they are small, and else a fault."""

from collections.abc import Sequence

import dask.array as da
import numpy as np

from hydrobridge.arrays import Floats, Times
from hydrobridge.errors import Refusal
from hydrobridge.formats.spectra.model import Spectra
from hydrobridge.notes import Notes
from hydrobridge.series.timeaxis import time_text

# Real output of SWAN reaches 7%. To set this share of the variance to zero raises Hm0 by 5%.
_LARGEST_SHARE = 0.1
# The variance of waves of a centimetre, in m2. In a calm, noise is all there is.
_NEGLIGIBLE = (0.01 / 4) ** 2


def negative_share(density: da.Array, spectra: Spectra) -> da.Array:
    """On (time, site): the negative variance, as a share of the positive."""
    frequencies = spectra.frequencies
    widths = np.abs(np.gradient(frequencies)) if len(frequencies) > 1 else np.ones(1)
    variance = density * (widths * 360 / len(spectra.directions))[:, None, None]
    negative, positive = (da.maximum(each, 0).sum(axis=(1, 2)) for each in (-variance, variance))
    return negative / da.maximum(positive, _NEGLIGIBLE / _LARGEST_SHARE)


def account_for(
    shares: Floats, times: Times, ids: Sequence[str], spectra: Spectra, notes: Notes
) -> None:
    """`shares` is each point's largest, and `times` is when it has that."""
    worst = int(shares.argmax())
    if shares[worst] > _LARGEST_SHARE:
        size = f"{shares[worst]:.0%} of" if shares[worst] < 1 else "more than"
        raise Refusal(
            spectra.path,
            f"the spectrum for point '{ids[worst]}' at {time_text(times[worst])} has negative "
            f"densities that add up to {size} its positive ones, which is more than noise",
            "Use the model's own file if this is a copy, since wavespectra does not undo "
            "WAVEWATCH III's log10. Else check that the run was stable.",
        )
    if shares[worst] > 0:
        notes.warn(
            f"{spectra.path}: negative densities were set to zero; they were at most "
            f"{100 * shares[worst]:.2g}% of a spectrum's variance, for point '{ids[worst]}'"
        )
