"""`spectrum: jonswap`. wavespectra says what the spectra should be, and what they hold."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from pyproj import Proj
from wavespectra.construct import direction, frequency

import hydrobridge
from builders import (
    X0,
    Y0,
    fews_grid,
    fews_stations,
    km_box,
    points_file,
    read,
    refused,
    vector_file,
)
from hydrobridge.formats.protide.writer import QuantityFiles
from meshes import middles, squares, ugrid_map

WAVE = "sea_surface_wave_"
ON_FACES = "time nFaces"
RMS = {"standard_name": WAVE + "rms_height", "units": "m"}


def built(source, at="points.csv", **keys):
    series = hydrobridge.extract(source, at=at, spectrum="jonswap", **keys)
    return series["wave_spectrum"].rename(frequency="freq", direction="dir").rename("efth").load()


def bulk(spectra):
    """Height, peak period and direction, at the first time and location."""
    one = spectra.isel(time=0, location=0).spec
    return [float(one.hs(tail=False)), float(one.tp()), float(one.dm())]


def about(height, period, bearing):
    return [pytest.approx(height), pytest.approx(period, 0.01), pytest.approx(bearing, abs=0.02)]


def convert(source, **keys):
    return hydrobridge.convert(source, to="protide", at="points.csv", out="out", **keys)


def wave_map(height=RMS, **fields):
    waves = {
        "hwav": (ON_FACES, [[1.0] * 3], height),
        "twav": [[8] * 3],
        "thetamean": [[350, 30, 30]],
        "waterdepth": [[5] * 3],
    }
    return ugrid_map(**waves | fields)


def wave_grid(path="grid.nc", **fields):
    era5 = {"swh": ([2], "m"), "pp1d": ([8], "s"), "mwd": ([300], "Degree true")}
    return fews_grid(path, **{name: each for name, each in (era5 | fields).items() if each})


def first_column(first, others):
    return np.broadcast_to([first, others, others, others], (1, 3, 4))


@pytest.fixture(autouse=True)
def _point():
    points_file(a=(X0 + 900, Y0 + 500))


def test_the_shape_is_that_of_wavespectra(tiny_blocks):
    source = wave_grid(swh=([2, 0], "m"), pp1d=([8, np.nan], "s"), mwd=([303, np.nan], "degree"))
    spectra = built(source, spectrum_gamma=2, spectrum_spread=20).isel(location=0)
    shape = frequency.jonswap(spectra["freq"].values, 1 / 8, gamma=2, hs=2)
    expected = shape * direction.cartwright(spectra["dir"].values, 303, 20)
    np.testing.assert_allclose(spectra[0], expected, rtol=1e-3, atol=1e-12)
    assert not spectra[1].any()


def test_only_on_request_and_never_in_silence():
    source = wave_grid()
    with refused("bulk waves (swh, pp1d, mwd)", "--spectrum jonswap"):
        convert(source)
    assert "wave_spectrum" not in hydrobridge.extract(source, at="points.csv")
    (warning,) = convert(source, spectrum="jonswap", report="run.json", strict=True).warnings
    assert "synthetic, a JONSWAP shape with gamma 3.3 and a directional spread of 30" in warning
    assert json.dumps(warning) in Path("run.json").read_text("utf-8")
    density, hertz = (
        read("out/a_wave_spectrum.nc", name) for name in ("density_m2s_deg", "frequency_hz")
    )
    variance = (density[0].sum(axis=1) * 10 * np.gradient(hertz)).sum()
    assert 4 * variance**0.5 == pytest.approx(2, 1e-5)


@pytest.mark.parametrize(("name", "orders"), [("mwp", (-1, 0)), ("mp1", (0, 1)), ("VTM02", (0, 2))])
def test_a_mean_period_is_kept(name, orders):
    spectra = built(wave_grid(pp1d=None, tp=([1], "m"), **{name: ([6], "s")})).spec
    ratio = (spectra.momf(orders[0]) / spectra.momf(orders[1])).item()
    assert ratio ** (1 / (orders[1] - orders[0])) == pytest.approx(6, 1e-3)


def test_the_whole_sea_by_its_standard_names_in_a_file_each():
    def named(value, units, name):
        return [value], units, {"standard_name": name}

    files = [
        fews_grid("0.nc", hs=named(9, "m", "sea_surface_swell_wave_significant_height")),
        fews_grid("1.nc", A=named(150, "cm", WAVE + "significant_height")),
        fews_grid("2.nc", B=named(0.1, "s-1", WAVE + "peak_frequency")),
        fews_grid("3.nc", C=named(np.pi / 2, "rad", WAVE + "to_direction")),
    ]
    assert bulk(built(files)) == about(1.5, 10, 270)


def test_grib():
    eccodes = pytest.importorskip("eccodes")
    with Path("waves.grib").open("wb") as stream:
        for parameter, value in ((140229, 2), (140231, 8), (140230, 300)):
            message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
            eccodes.codes_set(message, "paramId", parameter)
            eccodes.codes_set_values(message, [value] * eccodes.codes_get_size(message, "values"))
            eccodes.codes_write(message, stream)
            eccodes.codes_release(message)
    points_file(columns="id,lon,lat", a=(4, 52))
    assert bulk(built("waves.grib")) == about(2, 8, 300)


@pytest.mark.parametrize(
    ("attrs", "height"), [(RMS, 2**0.5), ({"long_name": "Significant wave height"}, 1)]
)
def test_a_map_says_which_height_it_holds(attrs, height):
    middles()
    assert bulk(built(wave_map(attrs))) == about(height, 8, 350)


def test_a_map_s_directions_are_turned_to_true_north():
    projection = Proj(32631)
    origin, turn = projection(6.0, 60.0), projection.get_factors(6.0, 60.0).meridian_convergence
    middles(origin=origin)
    source = wave_map(mesh=squares(origin=origin), epsg=32631)
    assert bulk(built(source)) == about(2**0.5, 8, 350 + turn)


def test_cartesian_angles_and_dry_zeros_of_d_waves():
    towards = {"standard_name": WAVE + "to_direction"}
    with xr.open_dataset(
        fews_grid(
            hsign=(first_column(0, 2), "m"),
            pdir=([0], "deg", towards | {"long_name": "Peak wave direction"}),
            dir=([30], "deg", towards),
            rtp=([8], "sec"),
            depth=(first_column(-1, 9), "m"),
        )
    ) as grid:
        grid.assign_attrs(Directional_convention="cartesian").to_netcdf("wavm.nc")
    with refused("'a' is dry", "--dry nearest"):
        built("wavm.nc")
    factors = Proj(28992).get_factors(*Proj(28992)(X0 + 900, Y0 + 500, inverse=True))
    assert bulk(built("wavm.nc", dry="nearest")) == about(2, 8, 240 + factors.meridian_convergence)


class TestAnglesAreNotAveraged:
    def test_over_the_cells_of_a_polygon(self):
        areas = vector_file(shapes={1: km_box(0, 0, 2, 1)})
        assert bulk(built(wave_grid(mwd=(first_column(350, 30), "deg")), areas)) == about(2, 8, 10)

    def test_between_faces(self):
        points_file(a=(100, 150))
        ones = np.ones((1, 6))
        fields = {"hwav": (ON_FACES, ones, RMS), "twav": 8 * ones, "waterdepth": ones}
        source = ugrid_map(mesh=squares(2, 3), thetamean=[[350, 30] * 3], **fields)
        assert bulk(built(source, interpolation="smooth")) == about(2**0.5, 8, 10)

    def test_between_nodes(self):
        x = squares()[0]
        values = {"hs": 2 + 0 * x, "tps": 8 + 0 * x, "mwd": np.where(x == 0, 350.0, 30)}
        middles()
        source = ugrid_map(**{name: ("time nNodes", [each]) for name, each in values.items()})
        assert bulk(built(source)) == about(2, 8, 10)

    def test_a_calm_has_no_say_in_period_and_direction(self):
        fields = {"swh": (2, "m"), "pp1d": (8, "s"), "mwd": (200, "deg")}
        source = fews_grid(**{name: (first_column(0, v), u) for name, (v, u) in fields.items()})
        assert bulk(built(source, vector_file(shapes={1: km_box(0, 0, 2, 1)}))) == about(1, 8, 200)


def test_land_is_no_calm_sea():
    source = wave_grid(swh=(first_column(np.nan, 2), "m"))
    points_file(a=(X0 + 900, Y0 + 500), b=(X0 + 1500, Y0 + 500))
    with refused("'a' is dry", "--dry skip"):
        built(source)
    report = convert(source, spectrum="jonswap", dry="skip")
    assert [path.name for path in report.files] == ["b_wave_spectrum.nc"]
    assert "no effect" not in " ".join(report.warnings)


def test_a_dry_face_is_no_calm_sea():
    middles()
    source = wave_map(hwav=(ON_FACES, [[0.0, 1, 1]], RMS), waterdepth=[[0, 5, 5]])
    with refused("'a' is dry"):
        built(source)
    assert bulk(built(source, dry="nearest")) == about(2**0.5, 8, 30)


def test_waves_without_a_period_are_missing():
    source = fews_stations(
        "buoy.nc", ["a"], H=([[1], [1]], "m"), T=([[8], [0]], "s"), D=([[90], [90]], "degrees")
    )
    parts = {"significant_height": "H", "peak_period": "T", "to_direction": "D"}
    spectra = built(source, at=None, spectrum_from=parts)
    assert bulk(spectra) == about(1, 8, 270)
    assert spectra[1].isnull().all()


def test_an_export_of_the_import_equals_the_conversion():
    middles()
    source = wave_map(s1=[[1, 2, 3]])
    convert(source, spectrum="jonswap")
    series = hydrobridge.extract(source, at="points.csv", spectrum="jonswap")
    report = hydrobridge.export(series, to="protide", out="again")
    assert "synthetic" in " ".join(report.warnings)
    assert "a_water_level.nc" in [path.name for path in report.files]
    first, second = (
        read(f"{out}/b_wave_spectrum.nc", "density_m2s_deg") for out in ("out", "again")
    )
    np.testing.assert_array_equal(first, second)


def test_files_that_mean_different_heights_are_not_joined():
    middles()
    wave_map(path="1.nc")
    wave_map({"long_name": "Significant wave height"}, path="2.nc", seconds=[600])
    with refused("'mesh2d_hwav' is the", "separate jobs"):
        built(["1.nc", "2.nc"])


def test_keys_without_effect():
    middles()
    source = wave_map(s1=[[1, 2, 3]])
    assert "'spectrum_gamma' has no effect" in convert(source, spectrum_gamma=2).warnings[0]
    report = convert(source, spectrum="jonswap", quantities="water_level")
    assert "'spectrum' has no effect" in report.warnings[0]


def test_spectra_beside_a_level_are_computed_in_short_spans(monkeypatch):
    sizes, append = [], QuantityFiles.append

    def measured(files, span, block):
        sizes.append(block.nbytes)
        append(files, span, block)

    monkeypatch.setattr(QuantityFiles, "append", measured)
    middles(1)
    ones = np.ones((900, 3))
    convert(ugrid_map(s1=ones, hwav=ones, twav=8 * ones, thetamean=ones), spectrum="jonswap")
    assert max(sizes) < sum(sizes) / 2


class TestOnGrids:
    @staticmethod
    def grid(path="waves.nc", heights=(2.0, 2.0), **more):
        named = {"standard_name": "sea_surface_wave_significant_height"}
        swell = ([1.0, 1.0], "m", named | {"long_name": "Swell height"})
        others = {"tp": ([8, 8], "s"), "mwd": ([270, 270], "degree")}
        return fews_grid(path, a=swell, b=(np.array(heights), "m", named), **others, **more)

    @staticmethod
    def heights(*sources):
        at = points_file(near=(X0 + 500, Y0 + 500), far=(X0 + 3500, Y0 + 500))
        series = hydrobridge.extract(
            sources, at=at, spectrum="jonswap", quantities=["wave_spectrum"]
        )
        density = series["wave_spectrum"].rename(frequency="freq", direction="dir")
        return density.spec.hs(tail=False).where(density.notnull().any(["freq", "dir"])).values

    def test_a_coarse_grid_fills_in_and_swell_is_not_the_sea(self):
        fine = self.grid("fine.nc", (3.0, 3.0), x=X0 + np.array([250, 750]))
        np.testing.assert_allclose(self.heights(fine, self.grid()), [[3, 2]] * 2, rtol=0.01)

    def test_a_time_without_waves_anywhere_is_a_gap(self):
        found = self.heights(self.grid("first.nc", (3.0, np.nan)), self.grid())
        np.testing.assert_allclose(found, [[3, 3], [2, 2]], rtol=0.01)
