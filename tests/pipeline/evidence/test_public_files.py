"""Real files of weather services, against what netCDF4 and plain arithmetic give."""

import numpy as np
import pytest
from pyproj import Proj

import hydrobridge
from builders import points_file, read, read_times


def converted(path, name, lon, lat, **keys):
    """To HYPE at a point, whose cell has this longitude and latitude."""
    at = points_file(columns="id,lon,lat", **{"1": (lon, lat)})
    report = hydrobridge.convert(path, to="hype", at=at, out="model", **keys)
    return read_times(f"model/{name}.nc"), read(f"model/{name}.nc")[:, 0], report.warnings


def test_era5_land(data):
    path = data / "providers/era5_land_rwanda.nc"
    total = 1000 * read(path, "tp")
    row, column = np.unravel_index(total[-1].argmax(), total.shape[1:])
    place = read(path, "longitude")[column], read(path, "latitude")[row]
    times, rain, _ = converted(path, "Pobs", *place, strict=True)
    assert (times[0], len(times)) == (np.datetime64("2016-01-01T00:00"), 23)
    assert rain.cumsum() == pytest.approx(total[1:, row, column], abs=0.03)
    evaporation = hydrobridge.extract(path, at="points.csv", variables=["pev"])["pev"]
    assert evaporation.values[:, 0].cumsum() == pytest.approx(
        read(path, "pev")[1:, row, column], abs=1e-6
    )
    warmth = read(path, "t2m")[:23, row, column] - 273.15
    assert read("model/Tobs.nc")[:, 0] == pytest.approx(warmth, abs=1e-3)


def daymet_place(data, row, column):
    path = data / "providers/daymet.nc"
    lambert = Proj("+proj=lcc +lat_0=42.5 +lon_0=-100 +lat_1=25 +lat_2=60 +ellps=WGS84 +units=km")
    return lambert(read(path, "x")[column], read(path, "y")[row], inverse=True)


def test_daymet(data):
    path = data / "providers/daymet.nc"
    stored = read(path, "prcp")
    row, column = np.unravel_index(np.nanargmax(stored.sum(axis=0)), stored.shape[1:])
    times, rain, warnings = converted(path, "Pobs", *daymet_place(data, row, column))
    assert (times, warnings) == (read_times(path), ())
    assert rain == pytest.approx(stored[:, row, column])


def test_lisflood(data):
    path = data / "providers/lisflood_tp.nc"
    stored = read(path, "pr")
    row, column = np.unravel_index(np.nanargmax(stored.sum(axis=0)), stored.shape[1:])
    times, rain, warnings = converted(
        path, "Pobs", read(path, "lon")[column], read(path, "lat")[row]
    )
    assert (times[0], times[-1], warnings) == (
        np.datetime64("1986-01-01"),
        np.datetime64("1986-12-31"),
        (),
    )
    assert rain == pytest.approx(stored[:, row, column])


def test_wrf(data):
    path, name = data / "providers/wrf_guam.nc", "RAINNC_present"
    amounts = np.diff(read(path, name), axis=0)
    cell = np.unravel_index(amounts.sum(axis=0).argmax(), amounts.shape[1:])
    place = read(path, "XLONG")[cell], read(path, "XLAT")[cell]
    times, rain, _ = converted(path, "Pobs", *place, variables={name: "Pobs"})
    assert times[0] == np.datetime64("1989-12-01") + np.timedelta64(10563120, "m")
    assert rain == pytest.approx(amounts[:, *cell])
    assert rain.sum() > 0


@pytest.mark.parametrize("name", ["era5_land_rwanda.nc", "daymet.nc", "lisflood_tp.nc"])
def test_an_export_of_an_import_equals_the_conversion(data, name):
    path = data / "providers" / name
    place = {"era5": (30.0, -2.0), "daym": daymet_place(data, 0, 0)}.get(name[:4]) or (
        read(path, "lon")[1],
        read(path, "lat")[1],
    )
    times, rain, _ = converted(path, "Pobs", *place)
    hydrobridge.export(hydrobridge.extract(path, at="points.csv"), to="hype", out="other")
    assert read_times("other/Pobs.nc") == times
    assert read("other/Pobs.nc")[:, 0] == pytest.approx(rain, abs=1e-4)
