"""Wave spectra on equal direction bands over the full circle."""

import numpy as np

from hydrobridge.arrays import Floats

# Directions in files are rounded, as in 179.9999. Within this share of a band they are exact.
_ROUNDING = 0.01


def full_circle(directions: Floats) -> Floats:
    """Rising centres of equal bands, as wide as the narrowest given and in line with those."""
    ordered, gaps = _around(directions)
    count = max(round(360 / np.median(gaps[gaps < gaps.min() * 1.5])), 1)
    width = 360 / count
    first = round(float(ordered[0] % width), 3)
    return (0 if min(first, width - first) < _ROUNDING * width else first) + width * np.arange(
        count
    )


def rebinning(directions: Floats, centres: Floats) -> Floats:
    """The matrix from densities at `directions` to those in the bands at `centres`.

    Each band's variance is shared among the bands that it overlaps, so Hm0 stays the same.
    Directions outside a sector get none.
    """
    ordered, gaps = _around(directions)
    before, after = np.roll(gaps, 1), gaps.copy()
    widest = gaps.argmax()
    following = (widest + 1) % len(gaps)
    if len(gaps) > 1 and gaps[widest] > 1.5 * max(before[widest], after[following]):
        # A sector: its outer bands are as wide as their neighbours.
        after[widest], before[following] = before[widest], after[following]
    width = 360 / len(centres)
    # In bands, counted from the start of the first.
    low, high = ((ordered + side / 2 - centres[0]) / width + 0.5 for side in (-before, after))
    low, high = (
        np.where(np.abs(end - end.round()) < _ROUNDING, end.round(), end) for end in (low, high)
    )
    bands = np.arange(-len(centres), 2 * len(centres))
    shares = (np.minimum(high[:, None], bands + 1) - np.maximum(low[:, None], bands)).clip(min=0)
    shares = shares.reshape(len(ordered), 3, -1).sum(axis=1)
    # A direction that is given twice, as 0 and as 360, counts once.
    rows = np.abs((directions[:, None] - ordered + 180) % 360 - 180).argmin(axis=1)
    return np.asarray(shares[rows] / np.bincount(rows)[rows, None])


def _around(directions: Floats) -> tuple[Floats, Floats]:
    """Distinct directions in [0, 360) in order, and the gap from each to the next."""
    ordered = np.sort(directions.astype(float) % 360)
    ordered = ordered[np.diff(ordered, append=ordered[0] + 360) > 1e-2]
    return ordered, np.diff(ordered, append=ordered[0] + 360)
