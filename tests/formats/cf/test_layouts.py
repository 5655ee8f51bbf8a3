"""Wherever a file keeps its times and places, each value arrives at its own."""

import netCDF4
import numpy as np
import pytest
import shapely

import hydrobridge
from builders import points_file, read, refused, vector_file, write_netcdf
from downloads import AXES, CELLS, HOURS, LAT, LON, download, hours, hours_of, in_cell_12, on_cells

NAN = np.nan
RUNS = {"standard_name": "forecast_reference_time"}


def series_of(source="grid.nc", name="tas", **keys):
    series = hydrobridge.extract(source, at=in_cell_12(), **keys)
    return hours_of(series), (series[name].values[..., 0] - 12).tolist()


def runs(starts, steps, values, *, has_valid_time=True, **more):
    variables = {
        "time": hours("time", starts, **RUNS),
        "step": ("step", np.array(steps, float), {"units": "hours"}),
        "tas": on_cells("time step", values),
    }
    valid = {"valid_time": hours("time step", np.add.outer(starts, steps), standard_name="time")}
    return download(**variables | (valid if has_valid_time else {}) | more)


@pytest.mark.parametrize(
    "time",
    [
        lambda hour: {"valid_time": hours("", hour), "made": hours("", 99)},
        lambda hour: {"time": hours("time", [hour])},
        lambda hour: {
            "time": hours("", 0, **RUNS),
            "step": ("", 60.0 * hour, {"units": "minutes"}),
        },
    ],
)
def test_a_file_for_each_step(time):
    for hour in (1, 2, 3):
        download(f"step_{hour}.nc", **time(hour), tas=on_cells("", 5 * hour))
    assert series_of("step_*.nc") == ([1, 2, 3], [5, 10, 15])


def test_a_radar_image_covers_the_time_since_its_start():
    download(
        valid_time=hours("", 3, long_name="End of accumulation period"),
        start_time=hours("", 2.5),
        rain=on_cells("", 1, units="mm"),
    )
    series = hydrobridge.extract("grid.nc", at=in_cell_12())
    assert (hours_of(series), series["step"].values[0]) == ([3], np.timedelta64(30, "m"))


def test_the_start_of_a_run_is_only_assumed_to_be_the_valid_time():
    download(time=hours("time", [0, 1], **RUNS), tas=on_cells("time", [1, 2]))
    assert series_of() == ([0, 1], [1, 2])
    with refused("forecast's start", "valid_time"):
        series_of(strict=True)


@pytest.mark.parametrize("has_valid_time", [True, False])
@pytest.mark.usefixtures("tiny_blocks")
def test_runs_that_tile_the_time_lose_their_empty_slots(has_valid_time):
    values = [[NAN, NAN, 1], [2, 3, 4], [5, NAN, NAN]]
    runs([0, 3, 6], [1, 2, 3], values, has_valid_time=has_valid_time)
    assert series_of() == ([3, 4, 5, 6, 7], [1, 2, 3, 4, 5])


def test_steps_before_runs_and_members_between():
    values = np.arange(8.0).reshape(2, 2, 2)
    runs([0, 2], [1, 2], values[0], tas=on_cells("step number time", values))
    assert series_of() == ([1, 2, 3, 4], [[0, 2], [4, 6], [1, 3], [5, 7]])


def test_an_empty_slot_does_not_make_runs_overlap():
    runs([0, 2], [0, 1, 2], [[NAN, 1, 2], [NAN, 3, 4]])
    assert series_of() == ([1, 2, 3, 4], [1, 2, 3, 4])


def test_runs_that_overlap_need_a_choice():
    runs([0, 1], [1, 2], [[1, 2], [3, 4]])
    with refused("2 forecast runs that overlap", "--select time=2026-03-01T01:00."):
        series_of()
    assert series_of(select={"time": "2026-03-01T01:00"}) == ([2, 3], [3, 4])
    assert series_of(select={"run": 2026030100}) == ([1, 2], [1, 2])
    assert series_of(select={"step": 2}) == ([2, 3], [2, 4])


def test_stamps_may_repeat_where_their_bounds_differ():
    bounds = np.array([[0, 3], [0, 6], [6, 9], [0, 9.0]])
    rain = ("time latitude longitude", np.multiply.outer([1, 3, 3, 6], CELLS + 1), {"units": "mm"})
    download(time=hours("time", bounds[:, 1], bounds="ends"), ends=("time two", bounds), P=rain)
    series = hydrobridge.extract("grid.nc", at=in_cell_12())
    assert (hours_of(series), series["P"].values.ravel().tolist()) == ([3, 6, 9], [13, 26, 39])


def test_era5_and_its_preliminary_months_are_merged():
    download(
        time=hours("time", [0, 1, 2]),
        expver=("expver", np.int32([5, 1])),
        tas=on_cells("time expver", [[NAN, 1], [9, 2], [3, NAN]]),
    )
    assert series_of() == ([0, 1, 2], [1, 2, 3])
    download(
        time=hours("time", [0, 1]), expver=("time", ["0001", "0005"]), tas=on_cells("time", [1, 2])
    )
    assert series_of() == ([0, 1], [1, 2])


@pytest.mark.parametrize("file_format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_wrf(file_format):
    def write(shift):
        lon, lat = (np.stack([each, each + shift]) for each in np.meshgrid(LON, LAT))
        text = np.array([b"2026-03-01_06:00:00", b"2026-03-01_07:00:00"]).view("S1").reshape(2, -1)
        dims = "Time south_north west_east"
        variables = {
            "Times": ("Time DateStrLen", text),
            "XLAT": (dims, lat, {"units": "degree_north"}),
            "XLONG": (dims, lon, {"units": "degree_east"}),
            "XTIME": ("Time", [360.0, 420], {"units": "minutes since simulation start"}),
            "tas": (dims, *on_cells("", [1, 2])[1:]),
        }
        write_netcdf("grid.nc", variables, file_format=file_format, unlimited=["Time"])

    write(0)
    assert series_of() == ([6, 7], [1, 2])
    assert list(hydrobridge.extract("grid.nc", at=in_cell_12())) == ["tas"]
    write(0.1)
    with refused("changes in time", "moving nest"):
        series_of()


@pytest.mark.parametrize("zlib", [True, False])
def test_groups(zlib):
    with netCDF4.Dataset("grid.nc", "w") as dataset:
        grid = dataset.createGroup("Grid")
        for name, values in {"time": [0, 1], "lon": LON, "lat": LAT}.items():
            grid.createDimension(name, len(values))
            grid.createVariable(name, "f8", name)[:] = values
        grid["time"].units = HOURS
        for group, name, first in (
            (grid, "tas", 1),
            (grid, "q", 3),
            (grid.createGroup("Raw"), "q", 5),
        ):
            variable = group.createVariable(name, "f4", ("time", "lon", "lat"), zlib=zlib)
            variable[:] = [CELLS.T + first, CELLS.T + first + 1]
    assert series_of() == ([0, 1], [1, 2])
    assert [series_of(name=name)[1] for name in ("Grid_q", "Grid_Raw_q")] == [[3, 4], [5, 6]]


class TestOnePoint:
    @pytest.fixture(autouse=True, params=["", "latitude longitude"])
    def _point(self, request):
        dims = request.param.split()
        variables = {
            name: (name if dims else "", np.reshape(at, [1] * bool(dims)), AXES[name][2])
            for name, at in (("latitude", 59.5), ("longitude", 11.0))
        }
        values = np.reshape([13.0, 14], [2, *[1] * len(dims)])
        tas = (f"time {request.param}", values, {"units": "degC"})
        write_netcdf("grid.nc", variables | {"time": hours("time", [0, 1]), "tas": tas})

    def test_serves_a_point_beside_it(self):
        assert series_of(strict=True) == ([0, 1], [1, 2])

    def test_is_assumed_to_stand_for_the_polygon_around_it(self):
        at = vector_file(shapes={1: shapely.box(10, 59, 12, 61)}, crs=4326)
        report = hydrobridge.convert("grid.nc", to="fews-series", at=at, out="out.nc")
        assert read("out.nc", "tas").ravel().tolist() == [13, 14]
        assert any("stand for all of '1'" in text for text in report.warnings)

    def test_goes_further_only_on_request(self):
        # A degree of latitude has 111.4 km here.
        at = points_file(columns="id,lon,lat", near=(11, 59.6), far=(11, 60.5))
        with refused("'near', 'far'", "--outside nearest --max-distance 1114"):
            hydrobridge.extract("grid.nc", at=at)
        with refused("unknown; 'far' would"):
            hydrobridge.extract("grid.nc", at=at, outside="nearest")
        series = hydrobridge.extract("grid.nc", at=at, outside="nearest", max_distance=111_500)
        assert series["tas"].values.tolist() == [[13, 13], [14, 14]]


def test_one_row_has_the_height_that_grib_gave_it():
    tas = ("time latitude longitude", CELLS[None, 1:2], {"GRIB_jDirectionIncrementInDegrees": 0.5})
    row = ("latitude", [59.3], AXES["latitude"][2])
    download(time=hours("time", [0]), latitude=row, tas=tas)
    assert series_of() == ([0], [0])
