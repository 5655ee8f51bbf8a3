import netCDF4
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Proj

import hydrobridge
from builders import (
    at_hours,
    fews_time,
    points_file,
    read,
    read_times,
    refused,
    text_file,
    write_netcdf,
)
from hydrobridge.series.spectra import full_circle, rebinning

FREQUENCIES = [0.1, 0.2]
PER_RADIAN = 180 / np.pi


def swan_text(
    blocks,
    directions=(0, 90, 180, 270),
    kind="NDIR",
    quantity="VaDens",
    hours=(0,),
    sites=((0, 0),),
    path="waves.sp2",
):
    """`blocks` has, for each time and site, a keyword or the integers of the first frequency."""
    lines = [
        "SWAN 1",
        "$ comment",
        *(["TIME", "1"] if hours else []),
        "LOCATIONS",
        len(sites),
        *(f"{x} {y}" for x, y in sites),
    ]
    lines += [
        "AFREQ",
        2,
        *FREQUENCIES,
        kind,
        len(directions),
        *directions,
        "QUANT",
        1,
        quantity,
        "m2/Hz/degr",
        "-0.9900E+02",
    ]
    remaining = iter(blocks)
    for hour in hours or [None]:
        lines += [f"20260301.{hour:02}0000   date and time"] if hours else []
        for _, block in zip(sites, remaining, strict=False):
            lines += (
                [block]
                if isinstance(block, str)
                else ["FACTOR", "0.5E+00", " ".join(map(str, block)), "0 " * len(block)]
            )
    return text_file(path, "\n".join(map(str, lines)) + "\n")


def swan_netcdf(density, directions, direction_attrs, convention=None, units="m2 s rad-1", **extra):
    variables = {
        "time": fews_time([0]),
        "x": ("points", [0.0]),
        "y": ("points", [0.0]),
        "frequency": ("frequency", FREQUENCIES),
        "direction": ("direction", directions, direction_attrs),
        "density": (
            "time points frequency direction",
            np.array([[[density, 0 * density]]]),
            {"units": units},
        ),
    }
    return write_netcdf(
        "waves.nc", variables | extra, {"Directional_convention": convention} if convention else {}
    )


def convert(source, **keys):
    return hydrobridge.convert(source, to="protide", at="points.csv", out="out", **keys)


def bands(point="a", time=0):
    """The density at the first frequency, for each direction that has any."""
    path = f"out/{point}_wave_spectrum.nc"
    pairs = zip(
        read(path, "direction_deg").tolist(),
        read(path, "density_m2s_deg")[time, 0].tolist(),
        strict=True,
    )
    return {direction: density for direction, density in pairs if density}


@pytest.fixture(autouse=True)
def _point():
    points_file(a=(10, 0))


def test_file_layout(tiny_blocks):
    convert(swan_text([[2, 0, 0, 0], "ZERO"], hours=[0, 1]))
    with netCDF4.Dataset("out/a_wave_spectrum.nc") as dataset:
        assert {
            name: (variable.dtype.str[1:], variable.dimensions)
            for name, variable in dataset.variables.items()
        } == {
            "time": ("i4", ("time",)),
            "density_m2s_deg": ("f4", ("time", "frequency_hz", "direction_deg")),
            "frequency_hz": ("f4", ("frequency_hz",)),
            "direction_deg": ("f4", ("direction_deg",)),
        }
    assert (bands(), bands(time=1)) == ({0: 1}, {})


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"directions": [270, 179.9999, 90, -0.0001]}, {270: 1, 180: 2}),
        ({"kind": "CDIR"}, {270: 1, 180: 2}),
        ({"kind": "CDIR", "directions": [-10, 0, 10, 20]}, {280: 1, 270: 2}),
        ({"quantity": "EnDens"}, {0: 1 / (1025 * 9.81), 90: 2 / (1025 * 9.81)}),
    ],
)
def test_swan_text_conventions(options, expected):
    convert(swan_text([[2, 4, 0, 0]], **options))
    assert bands() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("directions", "attrs", "convention", "expected"),
    [
        (np.radians([0, 90, 180, 270]), {"units": "radians"}, "nautical", 90),
        (
            [0.0, 90, 180, 270],
            {"units": "degrees", "standard_name": "sea_surface_wave_to_direction"},
            "cartesian",
            180,
        ),
        ([0.0, 90, 180, 270], {"standard_name": "sea_surface_wave_to_direction"}, None, 270),
    ],
)
def test_netcdf_conventions(directions, attrs, convention, expected):
    convert(swan_netcdf(np.array([0, PER_RADIAN, 0, 0]), directions, attrs, convention))
    assert bands() == pytest.approx({expected: 1})


def test_density_packed_with_a_factor_for_each_spectrum():
    convert(
        swan_netcdf(
            np.int16([0, 100, 0, 0]),
            [0.0, 90, 180, 270],
            {},
            "nautical",
            scale_density=("time points", [[PER_RADIAN / 50]]),
        )
    )
    assert bands() == pytest.approx({90: 2})


def test_era5_with_its_newer_names():
    logarithm = np.full((1, 24, 30, 1, 2), np.nan)
    logarithm[0, 0, 0, 0, 1] = np.log10(PER_RADIAN)
    variables = {
        "valid_time": ("valid_time", *fews_time([0])[1:]),
        "directionNumber": ("directionNumber", np.arange(1, 25)),
        "frequencyNumber": ("frequencyNumber", np.arange(1, 31)),
        "latitude": ("latitude", [50.0]),
        "longitude": ("longitude", [0.0, 359.5]),
        "d2fd": ("valid_time directionNumber frequencyNumber latitude longitude", logarithm),
    }
    points_file(columns="id,lon,lat", a=(-0.5, 50), land=(0, 50))
    assert "no data" in convert(write_netcdf("era5.nc", variables), dry="skip").warnings[0]
    assert bands() == pytest.approx({187.5: 1})
    assert read("out/a_wave_spectrum.nc", "frequency_hz")[:2] == pytest.approx([0.03453, 0.037983])


def test_directions_on_a_projected_grid_are_turned():
    projection = Proj(32631)
    site, turn = projection(6.0, 60.0), projection.get_factors(6.0, 60.0).meridian_convergence
    points_file(a=site)
    convert(swan_text([[0, 2, 0]], directions=[80, 90, 100], sites=[site]), crs=32631)
    assert bands() == pytest.approx({90: 1 - turn / 10, 100: turn / 10}, abs=1e-4)


class TestChoiceOfLocation:
    @pytest.fixture(autouse=True)
    def _inputs(self):
        swan_text(["NODATA", [2, 0, 0, 0], [4, 0, 0, 0]], sites=[(0, 0), (300, 0), (9000, 0)])

    def test_the_nearest_within_a_distance(self):
        points_file(a=(4000, 0), far=(9000, 6000))
        with refused("'far' is 6000 m from the nearest spectra", "--max-distance"):
            convert("waves.sp2")
        assert [path.name for path in convert("waves.sp2", outside="skip").files] == [
            "a_wave_spectrum.nc"
        ]
        convert("waves.sp2", max_distance=6000)
        assert (bands(), bands("far")) == ({0: 1}, {0: 2})

    def test_no_data_is_never_delivered_as_calm(self):
        with refused("point 'a' have no data", "--dry nearest"):
            convert("waves.sp2")
        assert "moved to spectra 290 m away" in convert("waves.sp2", dry="nearest").warnings[-1]
        assert bands() == {0: 1}

    def test_among_files_for_different_places(self):
        points_file(a=(20000, 0), b=(300, 0))
        convert(["waves.sp2", swan_text([[6, 0, 0, 0]], sites=[(20000, 0)], path="other.sp2")])
        assert (bands(), bands("b")) == ({0: 3}, {0: 1})


def test_the_later_run_wins():
    first = swan_text([[2, 0, 0, 0]] * 2, hours=[0, 1], path="first.sp2")
    convert([first, swan_text([[4, 0, 0, 0]] * 2, hours=[1, 2], path="second.sp2")])
    assert [bands(time=time)[0] for time in range(3)] == [1, 2, 2]


def test_a_stationary_run_needs_a_time():
    source = swan_text([[2, 0, 0, 0]], hours=None)
    with refused("stationary", "--start"):
        convert(source)
    convert(source, start="2026-03-01", end="2026-03-01T06:00")
    assert read_times("out/a_wave_spectrum.nc") == at_hours(0, 6)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: swan_text([[2, 0, 0, 0]], quantity="AcDens"), "not a variance or energy density"),
        (lambda: swan_text([[2, 0, 0, 0]], hours=[0, 1]), "cut short"),
        (lambda: swan_text([[2, 0, 0]]), "not a factor and 8 numbers"),
        (lambda: swan_netcdf(np.ones(2), [0.0, 180], {}), "whether waves come from or go towards"),
        (
            lambda: swan_netcdf(np.ones(2), [0.0, 180], {}, "nautical", "J m-2 s rad-1"),
            "not a variance density",
        ),
    ],
)
def test_refusals(make, cause):
    with refused("waves.", cause):
        convert(make())


@given(st.floats(-360, 360), st.floats(1, 40), st.integers(2, 9), st.floats(-5, 5))
def test_rebinning_a_sector_keeps_the_variance(first, width, count, turn):
    directions = first + width * np.arange(count)
    centres = full_circle(directions)
    np.testing.assert_allclose(np.diff(centres), 360 / len(centres))
    assert 0 <= centres[0] <= centres[-1] < 360
    variance = rebinning(directions + turn, centres).sum(axis=1) * 360 / len(centres)
    np.testing.assert_allclose(variance, width, rtol=0.021)


def test_a_direction_that_closes_the_circle_counts_once():
    convert(swan_text([[2, 4, 0, 0, 2]], directions=[0, 90, 180, 270, 360]))
    assert bands() == {0: 1, 90: 2}


def test_positions_in_kilometres():
    variables = {"x": ("points", [50.0], {"units": "km"})}
    source = swan_netcdf(
        np.array([PER_RADIAN, 0, 0, 0]), [0.0, 90, 180, 270], {}, "nautical", **variables
    )
    points_file(a=(50_000, 0))
    convert(source)
    assert bands() == pytest.approx({0: 1})


def test_wavewatch_packed_as_a_logarithm():
    packed = np.round(np.log10(np.array([[[[0, PER_RADIAN, 0, 0], [0] * 4]]]) + 1e-12) / 0.0004)
    attrs = {"units": "log10(m2 s rad-1 +1E-12)", "scale_factor": 0.0004, "valid_min": 0.0}
    efth = ("time points frequency direction", packed.astype("i2"), attrs)
    towards = {"standard_name": "sea_surface_wave_to_direction"}
    swan_netcdf(np.zeros(4), [0.0, 90, 180, 270], towards, efth=efth)
    with netCDF4.Dataset("waves.nc", "a") as dataset:
        dataset.renameVariable("density", "unused")
    convert("waves.nc")
    assert bands()[270] == pytest.approx(1, rel=1e-3)
    assert sum(bands().values()) == pytest.approx(bands()[270])


def test_a_later_file_does_not_move_a_point_to_a_farther_site():
    near = swan_text([[2, 0, 0, 0]] * 3, hours=[0, 1, 2], path="near.sp2")
    far = swan_text([[20, 0, 0, 0]] * 3, hours=[1, 2, 3], sites=[(4000, 0)], path="far.sp2")
    assert "nearer to a" in " ".join(convert([near, far]).warnings)
    assert [bands(time=time)[0] for time in range(4)] == [1, 1, 1, 10]
