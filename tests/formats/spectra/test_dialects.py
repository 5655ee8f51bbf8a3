"""What wave models and wavespectra really leave in their files."""

import numpy as np
import pytest
import wavespectra
import xarray as xr
from pyproj import Proj

import hydrobridge
from builders import T0, fews_time, points_file, refused, text_file, write_netcdf

PER_RADIAN = 180 / np.pi
TOWARDS = {"standard_name": "sea_surface_wave_to_direction"}
QUARTERS = [0.0, 90, 180, 270]


def spectra_file(
    name, scales, attrs=None, *, direction=TOWARDS, dims=("frequency", "direction"), **more
):
    """At each site, its scale in the second band of the first frequency."""
    density = np.zeros((1, len(scales), 2, 4))
    density[0, :, 0, 1] = scales
    variables = {
        "time": fews_time([0]),
        "longitude": ("site", 4 + 0.01 * np.arange(len(scales))),
        "latitude": ("site", [52.0] * len(scales)),
        dims[0]: (dims[0], [0.1, 0.2]),
        dims[1]: (dims[1], QUARTERS, direction),
        name: (f"time site {' '.join(dims)}", density, attrs or {"units": "m2 s deg-1"}),
    }
    return write_netcdf("waves.nc", {key: each for key, each in (variables | more).items() if each})


def swan_text(directions, row, site=(0, 0)):
    lines = ["SWAN 1", "TIME", 1, "LOCATIONS", 1, "{} {}".format(*site), "AFREQ", 2, 0.1, 0.2]
    lines += ["NDIR", len(directions), *directions, "QUANT", 1, "VaDens", "m2/Hz/degr", -99]
    lines += ["20260301.000000", "FACTOR", 1, " ".join(map(str, row)), "0 " * len(row)]
    points_file(a=site)
    return text_file("waves.sp2", "\n".join(map(str, lines)) + "\n")


def spectrum(source, **keys):
    return hydrobridge.extract(source, at="points.csv", **keys)["wave_spectrum"][0, 0].load()


def bands(source, **keys):
    first = spectrum(source, **keys).sum("frequency").to_series()
    return {round(bearing, 2): density for bearing, density in first.items() if density}


@pytest.fixture(autouse=True)
def _point():
    points_file(columns="id,lon,lat", a=(4, 52))


@pytest.mark.parametrize("depth", [np.nan, -2, 0.03])
def test_zeros_without_water_are_dry(depth):
    source = spectra_file("density", [0, 2], depth=("time site", [[depth, 15]]))
    with refused("no data (land or dry)"):
        bands(source)
    assert bands(source, dry="nearest") == {270: 2}


def test_zeros_over_water_are_a_calm(caplog):
    assert bands(spectra_file("density", [0], depth=("time site", [[15.0]]))) == {}
    assert "zero throughout" not in caplog.text
    assert bands(spectra_file("density", [0])) == {}
    assert "zero throughout" in caplog.text


@pytest.mark.parametrize("labels", [TOWARDS, {"units": "radians"}])
def test_wavespectra_s_directions_are_degrees_from_whatever_their_labels(labels):
    assert bands(spectra_file("efth", [1], direction=labels, dims=("freq", "dir"))) == {90: 1}


def test_wavespectra_s_copies_of_real_files(data):
    def copy(reader, name):
        reader(str(data / name)).spec.to_netcdf(path := f"{reader.__name__}.nc")
        return path

    era5 = copy(wavespectra.read_era5, "mesh/waves/era5_d2fd.nc")
    points_file(columns="id,lon,lat", kenya=(36, 0))
    with refused("land or dry"):
        spectrum(era5)
    points_file(a=(30000, 404500))
    in_metres = spectrum(copy(wavespectra.read_swan, "mesh/waves/swan_stationary_ndir.sp2"))
    original = spectrum(data / "mesh/waves/swan_stationary_ndir.sp2", start="2026-03-01")
    np.testing.assert_allclose(in_metres, original, atol=1e-5)


def test_directions_that_wavespectra_has_scrambled():
    scrambled = ("dir", np.degrees(QUARTERS) % 360, {"units": "degrees", "mdc": 4})
    with refused("scrambled"):
        bands(spectra_file("efth", [1], dims=("freq", "dir"), dir=scrambled))


def test_small_negative_densities_are_clipped_aloud(caplog):
    assert bands(swan_text(QUARTERS, [-1, 9000, -99, 0])) == {90: 9000}
    assert "set to zero; they were at most 1.1%" in caplog.text
    with refused("negative densities that add up to 33% of"):
        bands(swan_text(QUARTERS, [-3000, 9000, 0, 0]))


def test_wavewatch_s_valid_range_hides_no_station():
    km = {"units": "km", "valid_min": 0.0, "valid_max": 10000.0}
    places = {"x": ("time site", [[-1.0, 2]], km), "y": ("time site", [[5.0, 5]], km)}
    points_file(a=(-1000, 5000))
    assert bands(spectra_file("efth", [1, 2], longitude=None, latitude=None, **places)) == {270: 1}


def test_directions_from_a_rotated_pole():
    # Seen from (4 E, 0 N), a pole at (94 E, 60 N) lies 30 degrees east of north.
    crs = "+proj=ob_tran +o_proj=longlat +o_lat_p=60 +o_lon_p=0 +lon_0=-86 +R=6371000"
    points_file(columns="id,lon,lat", a=(4, 0))
    source = spectra_file(
        "efth",
        [3],
        direction=TOWARDS | {"direction_reference": "Rotated Pole Grid North"},
        latitude=("site", [0.0]),
    )
    assert bands(source, crs=crs) == pytest.approx({270: 2, 0: 1}, abs=0.02)


@pytest.mark.parametrize("has_set_north", [False, True])
def test_swan_s_north_is_turned_once(has_set_north):
    projection = Proj(32631)
    site, turn = projection(6.0, 60.0), projection.get_factors(6.0, 60.0).meridian_convergence
    directions = 265 - 10 * np.arange(36) + (turn if has_set_north else 0)
    found = bands(swan_text(directions, [1] + [0] * 35, site), crs=32631)
    assert sum(bearing * share for bearing, share in found.items()) == pytest.approx(
        265 + turn, abs=0.01
    )


@pytest.mark.parametrize(
    ("frequencies", "directions", "first"),
    [(36, 36, 0.03453), (29, 36, 0.03453), (25, 12, 0.04177)],
)
def test_ecmwf_s_band_counts(frequencies, directions, first, caplog):
    logarithm = np.full((1, 1, frequencies, directions), np.nan)
    logarithm[0, 0, 3, 0] = np.log10(PER_RADIAN)
    source = write_netcdf(
        "waves.nc",
        {
            "time": fews_time([0]),
            "longitude": ("site", [4.0]),
            "latitude": ("site", [52.0]),
            "frequency": ("frequency", np.arange(frequencies) + 1),
            "direction": ("direction", np.arange(directions) + 1),
            "d2fd": ("time site frequency direction", logarithm),
        },
    )
    assert bands(source) == pytest.approx({180 + 180 / directions: 1})
    assert f"first frequency is taken to be {first} Hz" in caplog.text
    given = spectrum(source, first_frequency=0.04, strict=True)
    assert given["frequency"].values[:2] == pytest.approx([0.04, 0.044])


def test_met_norway_s_wam():
    source = spectra_file(
        "SPEC", [PER_RADIAN], {"units": "m**2 s"}, direction={}, dims=("freq", "direction")
    )
    assert bands(source) == pytest.approx({270: 1})


def test_one_time_that_was_picked_out():
    with xr.open_dataset(spectra_file("efth", [1], dims=("freq", "dir"))) as spectra:
        spectra.isel(time=0).to_netcdf("one.nc")
    assert bands("one.nc") == {90: 1}
    assert spectrum("one.nc")["time"] == T0


def test_a_time_without_any_spectra_is_the_files_fault():
    density = np.array([1, np.nan])[:, None, None, None] * np.ones((2, 2, 2, 4))
    efth = ("time site frequency direction", density, {"units": "m2 s rad-1"})
    with refused("no spectra at any of its output locations at 2026-03-01 01:00"):
        bands(spectra_file("efth", [1, 1], time=fews_time([0, 1]), efth=efth))
