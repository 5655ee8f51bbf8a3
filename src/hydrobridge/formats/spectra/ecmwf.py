"""ECMWF numbers its bands, and stores the logarithm of the density per radian."""

import dask.array as da
import numpy as np

from hydrobridge.arrays import Floats
from hydrobridge.errors import Refusal
from hydrobridge.netcdf.header import Header, Variable

FREQUENCY_RATIO = 1.1
ERA5_FIRST_HERTZ = 0.03453
# The archives with 25 bands lack ERA5's lowest two.
_FIRST_OF_25_HERTZ = 0.04177


def bands_of(frequency: Variable, direction: Variable) -> tuple[Floats, Floats, str]:
    """Hertz, directions from, and what is uncertain about the frequencies."""
    bands, sectors = (_numbers(axis) for axis in (frequency, direction))
    highest, last = int(bands.max()), int(sectors.max())
    count = 12 if last == 12 and highest <= 25 else 24 if last <= 24 else 36 if last <= 36 else last
    if len(sectors) < count and not (count == 24 and highest <= 30):
        raise Refusal(
            direction.path,
            f"it has {len(sectors)} of at least {count} numbered directions, so a part of each "
            "spectrum is absent",
            "Download all directions.",
        )
    first = _FIRST_OF_25_HERTZ if highest == 25 else ERA5_FIRST_HERTZ
    is_era5 = count == 24 and highest <= 30 and highest != 25
    doubt = (
        f"its {highest} frequencies and {count} directions are only numbered, and the first "
        f"frequency is taken to be {first} Hz"
    )
    towards = (sectors - 0.5) * 360 / count
    return first * FREQUENCY_RATIO ** (bands - 1), towards + 180, "" if is_era5 else doubt


def _numbers(axis: Variable) -> Floats:
    values = axis.values().astype(float)
    if (values % 1).any() or values.min() < 1 or values.max() > 72:
        raise Refusal(
            axis.path,
            f"'{axis.name}' no longer holds ECMWF's band numbers, so it is unknown what else was "
            "changed",
            "Use the original download, or save it with wavespectra.",
        )
    return values


def density_from(logarithm: da.Array) -> da.Array:
    """Missing means land where the whole spectrum is, and else a band with next to no energy."""
    is_land = da.isnan(logarithm).all(axis=(1, 2), keepdims=True)
    return da.where(is_land, np.nan, da.nan_to_num(10**logarithm) * np.pi / 180)


def is_origin_of(header: Header, frequencies: Floats) -> bool:
    """For a file that another program has saved."""
    return (
        "grib_to_netcdf" in header.text("history")
        or header.text("GRIB_centre") == "ecmf"
        or bool(np.isclose(frequencies.min(), ERA5_FIRST_HERTZ, rtol=1e-5))
    )
