"""The files that PROTIDE gets."""

from pathlib import Path

import netCDF4
import numpy as np
import pytest

import hydrobridge
from builders import (
    X0,
    Y0,
    at_hours,
    fews_grid,
    fews_stations,
    points_file,
    read,
    read_times,
    refused,
    vector_file,
)
from meshes import (
    level,
    middles,
    squares,
    ugrid_map,
    vector,
)

ONES = np.ones((3, 3))


def convert(source="map.nc", **keys):
    return hydrobridge.convert(source, **{"to": "protide", "at": "points.csv", "out": "out"} | keys)


@pytest.fixture(autouse=True)
def _inputs():
    ugrid_map(
        s1=[[1, 2, 3], [4, 5, 6], [7, 8, 9]],
        waterdepth=ONES,
        ucx=ONES,
        ucy=0 * ONES,
        windx=ONES,
        windy=0 * ONES,
    )
    middles(2)


def test_files_have_exactly_the_specifications_variables(tiny_blocks):
    assert len(convert().files) == 6
    vector_variables = ["speed__m_s", "direction__deg"]
    for quantity, names in (
        ("water_level", ["water_level__m"]),
        ("current", vector_variables),
        ("wind", vector_variables),
    ):
        with netCDF4.Dataset(f"out/b_{quantity}.nc") as dataset:
            assert dataset.data_model == "NETCDF3_CLASSIC"
            found = {
                name: (v.dtype.str[1:], v.dimensions, v.ncattrs())
                for name, v in dataset.variables.items()
            }
            assert found == {"time": ("i4", ("time",), [])} | dict.fromkeys(
                names, ("f4", ("time",), [])
            )
            assert dataset["time"][:].tolist() == [1772323200, 1772323800, 1772324400]
    assert level("b").tolist() == [2, 5, 8]


def test_current_goes_towards_and_wind_comes_from():
    x, y = (
        np.array(values)[:, None] + np.zeros(3)
        for values in ([0, 3, 0, -3, 3, 0, -1e-12], [4, 0, -4, 0, 4, 0, 1])
    )
    ugrid_map(waterdepth=x * 0 + 1, ucx=x, ucy=y, windx=x, windy=y)
    convert()
    np.testing.assert_allclose(
        vector("a"), [[4, 3, 4, 3, 5, 0, 1], [0, 90, 180, 270, 36.8699, 0, 0]], atol=1e-4
    )
    np.testing.assert_allclose(
        vector("a", "wind")[1], [180, 270, 0, 90, 216.8699, 0, 180], atol=1e-4
    )
    convert(directions={"current": "from"})
    assert vector("a")[1][1] == 270


def test_datum_offset_of_the_point_goes_before_that_of_the_job():
    points_file(columns="id,x,y,datum_offset", a=(50, 50, ""), b=(150, 50, -0.5), c=(250, 50, 0))
    convert(datum_offset=2)
    assert [level(point)[0] for point in "abc"] == [3, 1.5, 3]


def test_a_step_thins_out_without_shifting_the_tide():
    convert(step="20min")
    assert (level("a").tolist(), read_times("out/a_water_level.nc")) == ([1, 7], at_hours(0, 1 / 3))
    with refused("no value at every 15min"):
        convert(step="15min")


def test_the_same_series_can_go_to_fews():
    convert(to="fews-series", out="out.nc", datum_offset=1, quantities=["water_level", "current"])
    assert read("out.nc", "station_id") == ["a", "b"]
    assert read("out.nc", "water_level")[0].tolist() == [2, 3]
    assert [read("out.nc", name)[0, 0] for name in ("current_east", "current_north")] == [1, 0]


def test_station_levels_can_be_named_as_the_water_level():
    fews_stations("obs.nc", ["pier", "buoy"], H=([[100, 1], [150, np.nan]], "cm"))
    with refused("point 'buoy' has no water_level at 1 of 2 times"):
        convert("obs.nc", at=None, variables={"H": "water_level"})
    convert("obs.nc", at=points_file(pier=(0, 0)), variables={"H": "water_level"}, datum_offset=1)
    assert level("pier").tolist() == [2, 2.5]


@pytest.mark.parametrize(
    ("seconds", "cause"), [([0, 1, 4e8], "int32"), ([0, 1, 1.2], "must rise by at least a second")]
)
def test_times_that_protide_cannot_hold(seconds, cause):
    ugrid_map(s1=ONES, seconds=seconds)
    with refused("map.nc", cause):
        convert()


def test_a_quantity_that_the_source_lacks():
    with refused("map.nc", "no wave_spectrum", "water_level, current, wind"):
        convert(quantities="wave_spectrum")


@pytest.mark.parametrize(
    "ids",
    [
        ["../up"],
        ["a\\b"],
        ["a:b"],
        ["what?"],
        ["nul.1"],
        [".hidden"],
        ["x" * 201],
        ["Pier", "pier"],
    ],
)
def test_ids_that_cannot_name_a_file_everywhere(ids):
    points_file(**dict.fromkeys(ids, (50, 50)))
    with refused("points.csv", "Rename"):
        convert()
    assert not Path("out").exists()


def test_ids_keep_accents_spaces_and_leading_zeros():
    points_file(**dict.fromkeys(["Brunsbüttel Süd", "007"], (50, 50)))
    assert [path.name for path in convert(quantities="wind").files] == [
        "Brunsbüttel Süd_wind.nc",
        "007_wind.nc",
    ]


class TestWindFromAGrid:
    @pytest.fixture(autouse=True)
    def _point(self):
        points_file(a=(X0 + 1, Y0 + 1))

    @pytest.mark.parametrize(
        ("fields", "keys"),
        [
            ({"eastward_wind": ([-3], "m/s"), "northward_wind": ([-4], "m/s")}, {}),
            ({"u10": ([-10.8], "km/h"), "v10": ([-4], "m s**-1")}, {}),
            ({"wind_speed": ([5], "m/s"), "wind_direction": ([36.87], "degrees")}, {}),
            (
                {
                    "s": ([5], "m/s", {"standard_name": "wind_speed"}),
                    "d": ([216.87], "deg", {"standard_name": "wind_to_direction"}),
                },
                {},
            ),
            (
                {"ff": ([5], None), "dd": ([0.6435], "rad")},
                {
                    "wind": {"speed": "ff", "from_direction": "dd"},
                    "variables": {"*": None, "ff": {"units": "m/s"}},
                },
            ),
        ],
    )
    def test_as_components_or_as_speed_and_direction(self, fields, keys):
        fews_grid(**fields)
        convert("grid.nc", **keys)
        np.testing.assert_allclose(vector("a", "wind"), [[5], [36.87]], atol=0.02)

    def test_components_are_averaged_and_never_angles(self):
        directions = np.array([[[350, 10, 0, 0]] * 3])
        fews_grid(wind_speed=([5], "m/s"), wind_direction=(directions, "degrees"))
        wind = hydrobridge.extract("grid.nc", at=vector_file(), quantities="wind").isel(
            time=0, location=0
        )
        assert [wind["wind_east"].values, wind["wind_north"].values] == pytest.approx(
            [0, -5 * np.cos(np.radians(10))], abs=1e-5
        )

    def test_each_quantity_keeps_its_own_times(self):
        fews_grid(eastward_wind=([1, 2], "m/s"), northward_wind=([0, 0], "m/s"))
        ugrid_map(mesh=squares(origin=(X0, Y0)), s1=ONES, waterdepth=ONES)
        convert(["map.nc", "grid.nc"])
        assert (len(level("a")), read_times("out/a_wind.nc")) == (3, at_hours(0, 1))


@pytest.mark.parametrize("upper_names", [("u", "v"), ("u100", "v100")])
def test_the_wind_at_ten_metres_goes_before_others(upper_names):
    upper = zip(upper_names, ("eastward_wind", "northward_wind"), strict=True)
    fields = {name: ([20], "m/s", {"standard_name": known}) for name, known in upper}
    fews_grid(x=[4, 5], y=[52, 53], epsg=4326, **fields, u10=([5], "m/s"), v10=([0], "m/s"))
    points_file(columns="id,lon,lat", a=(4, 52))
    convert("grid.nc")
    np.testing.assert_allclose(vector("a", "wind"), [[5], [270]])


def test_the_crs_for_a_map_leaves_a_wind_grid_in_degrees_alone():
    ugrid_map(mesh=squares(origin=(X0, Y0)), s1=[[1, 2, 3]], waterdepth=[[1] * 3])
    fews_grid(x=[5, 6], y=[52, 53], epsg=4326, u10=([5], "m/s"), v10=([0], "m/s"))
    middles(origin=(X0, Y0))
    convert(["map.nc", "grid.nc"], crs="EPSG:28992", at_crs="EPSG:28992")
    assert (level("b").tolist(), vector("b", "wind")[0].tolist()) == ([2], [5])
