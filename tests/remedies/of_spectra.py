"""Wave spectra whose bands or north are in doubt, and spectra from bulk waves."""

import numpy as np
from wavespectra.construct import direction, frequency

from builders import X0, Y0, fews_grid, fews_time, points_file, write_netcdf
from hydrobridge.series.jonswap import DIRECTIONS, FREQUENCIES
from remedies.inputs import also, together
from remedies.scenario import Scenario

SPECTRA = "convert waves.nc --to protide --at points.csv --out out"
BULK = "convert grid.nc --to protide --at points.csv --out out"
BUILD = f"{BULK} --spectrum jonswap"
# The point lies on the meridian of this pole, where both norths are the same.
POLE = "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +o_lon_p=0 +lon_0=4 +datum=WGS84"


def spectra(name, value, frequencies, directions, empty, attrs):
    density = np.full((1, 1, len(frequencies), len(directions)), empty)
    density[0, 0, 0, 0] = value
    variables = {
        "time": fews_time([0]),
        "longitude": ("station", [4.0]),
        "latitude": ("station", [52.0]),
        "frequency": ("frequency", frequencies),
        "direction": ("direction", directions, {"standard_name": "sea_surface_wave_to_direction"}),
        name: ("time station frequency direction", density, attrs),
    }
    points = also(points_file, columns="id,lon,lat", a=(4, 52))
    return together(also(write_netcdf, "waves.nc", variables), points)


def bulk(epsg=4326, **fields):
    x, y = (4, 52) if epsg else (X0, Y0)
    waves = {"swh": ([1], "m"), "pp1d": ([1.5], "s"), "mwd": ([45], "degree")} | fields
    waves = {name: each for name, each in waves.items() if each}
    grid = also(fews_grid, epsg=epsg, x=x + np.arange(2), y=y + np.arange(2), **waves)
    return together(grid, also(points_file, a=(x, y)))


def jonswap(height=1.0):
    """The densities that single precision can tell from zero."""
    shape = frequency.jonswap(FREQUENCIES, 1 / 1.5)
    density = (shape * direction.cartwright(DIRECTIONS, 45, 30)).values
    density *= (height / 4) ** 2 / (density.sum(axis=1) * 10 @ np.gradient(FREQUENCIES))
    return density[density.astype("f4") != 0].tolist()


SCENARIOS = [
    Scenario(
        "are only numbered",
        spectra("d2fd", 2, np.arange(1, 26), np.arange(1, 13), np.nan, {}),
        f"{SPECTRA} --strict",
        {"--first-frequency 0.04177": [100 * np.pi / 180]},
    ),
    Scenario(
        "the north of a rotated pole",
        spectra(
            "efth",
            3,
            [0.1, 0.2],
            [0.0, 90, 180, 270],
            0.0,
            {"units": "m2 s deg-1", "direction_reference": "Rotated Pole Grid North"},
        ),
        SPECTRA,
        {f'--crs "{POLE}"': [3]},
    ),
    Scenario("but no wave spectrum", bulk(), BULK, {"--spectrum jonswap": jonswap()}),
    Scenario(
        "no wave period is recognised",
        bulk(pp1d=None, T=([1.5], "s")),
        BUILD,
        {"--spectrum-from peak_period=T": jonswap()},
    ),
    Scenario(
        "is taken to be the rms height",
        bulk(swh=None, hwav=([1], "m")),
        f"{BUILD} --strict",
        {"--spectrum-from rms_height=hwav": jonswap(2**0.5)},
    ),
    Scenario(
        "does not fit the waves'",
        bulk(swh=([100], "Hoehe")),
        BUILD,
        {"--units swh=cm": jonswap()},
    ),
    Scenario(
        "its y axis is taken to point north",
        bulk(epsg=None, mwd=None, thetamean=([45], "deg")),
        f"{BUILD} --strict",
        {f'--crs "+proj=tmerc +lon_0=4 +lat_0=52 +x_0={X0} +y_0={Y0} +datum=WGS84"': jonswap()},
    ),
]
