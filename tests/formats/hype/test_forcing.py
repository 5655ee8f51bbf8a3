"""What HYPE gets: its layout, units and stamps, and what it must never get."""

from pathlib import Path

import netCDF4
import numpy as np
import pytest
import shapely

import hydrobridge
from builders import (
    at_hours,
    fews_grid,
    fews_stations,
    fews_time,
    km_box,
    read,
    read_times,
    refused,
    vector_file,
)


def convert(sources="grid.nc", to="hype", **keys):
    return hydrobridge.convert(sources, to=to, at="basins.gpkg", out="model", **keys)


def column(name):
    return read(f"model/{name}.nc")[:, 0]


@pytest.fixture(autouse=True)
def _halves():
    vector_file()


def test_layout_is_what_hype_reads():
    fews_grid(P=([1, 2, 3], "mm"))
    convert()
    with netCDF4.Dataset("model/Pobs.nc") as dataset:
        assert dataset.data_model == "NETCDF4"
        assert list(dataset.variables) == ["time", "id", "Pobs"]
        assert dataset.dimensions["time"].isunlimited()
        assert dataset["id"].dtype == np.int32
        assert dataset["Pobs"].dimensions == ("time", "id")
        assert dataset["Pobs"].filters()["complevel"] == 5
        assert dataset["Pobs"]._FillValue == np.float32(1e20)


@pytest.mark.parametrize(
    ("hours", "units", "numbers"),
    [
        ([24, 48], "days since 2026-03-01 00:00:00", [0, 1]),
        ([9, 15], "hours since 2026-03-01 00:00:00", [3, 9]),
        ([0.25, 0.5], "seconds since 2026-03-01 00:00:00", [0, 900]),
    ],
)
def test_time_is_whole_numbers_since_a_nearby_midnight(hours, units, numbers):
    fews_grid(hours=hours, P=([1, 2], "mm"))
    convert()
    with netCDF4.Dataset("model/Pobs.nc") as dataset:
        assert (dataset["time"].units, dataset["time"][:].tolist()) == (units, numbers)


def test_intervals_move_back_one_step_and_all_files_share_an_axis():
    fews_grid(P=([9, 1, 2, 3], "mm"), TEMP=([10, 11, 12, 13], "oC"))
    convert()
    assert read_times("model/Pobs.nc") == read_times("model/Tobs.nc") == at_hours(0, 1, 2)
    assert column("Pobs") == pytest.approx([1, 2, 3])
    assert column("Tobs") == pytest.approx([10, 11, 12])


@pytest.mark.parametrize(
    ("target", "value", "units", "expected"),
    [
        ("Pobs", 2, "mm/hr", 6),
        ("Pobs", 1e-4, "kg m-2 s-1", 1.08),
        ("Pobs", 0.002, "m", 2),
        ("Tobs", 283.15, "K", 10),
        ("TMINobs", 50, "degF", 10),
        ("TMAXobs", 10, "DEGC", 10),
        ("RHobs", 80, "%", 0.8),
        ("SFobs", 0.25, "-", 0.25),
        ("SWobs", 100, "W/m2", 8.64),
        ("SWobs", 1.08e6, "J m-2", 8.64),
        ("Uobs", 36, "km/h", 10),
        ("UWobs", -3, "m/s", -3),
        ("VWobs", 10, "knots", 5.1444),
    ],
)
def test_all_ten_files_in_their_units(target, value, units, expected):
    fews_grid(hours=[0, 3], v=([value] * 2, units))
    convert(variables={"v": target})
    assert column(target) == pytest.approx([expected] * 2, rel=1e-5)


def test_daily_steps_sum_average_and_take_extremes(tiny_blocks):
    hours = np.arange(-3, 53)
    fews_grid(hours=hours, P=(hours + 10, "mm"), T=(hours / 2, "oC"), sun=(hours + 10, "W/m2"))
    report = convert(
        step="1d", variables={"P": "Pobs", "T": ["Tobs", "TMINobs", "TMAXobs"], "sun": "SWobs"}
    )
    assert read_times("model/Pobs.nc") == at_hours(0, 24)
    assert column("Pobs") == pytest.approx([sum(range(11, 35)), sum(range(35, 59))])
    assert column("SWobs") == pytest.approx(np.array([22.5, 46.5]) * 0.0864)
    assert column("Tobs") == pytest.approx([5.75, 17.75])
    assert column("TMINobs") == pytest.approx([0, 12])
    assert column("TMAXobs") == pytest.approx([11.5, 23.5])
    assert "Pobs: dropped the incomplete step at the start (4 records" in " ".join(report.warnings)


def test_instants_count_in_the_step_that_holds_them():
    fews_grid(hours=np.arange(3, 48, 6), T=(np.arange(8), "oC"))
    convert(step="1d")
    assert column("Tobs") == pytest.approx([1.5, 5.5])


def test_variables_with_different_steps_in_different_files():
    fews_grid("rain.nc", P=(np.ones(7), "mm"))
    fews_grid("warmth.nc", hours=[0, 3, 6], T=([1, 2, 3], "oC"))
    convert(["rain.nc", "warmth.nc"])
    assert (column("Pobs").tolist(), column("Tobs").tolist()) == ([3, 3], [1, 2])


def test_time_bounds_overrule_the_defaults():
    time = fews_time([12, 36])
    bounds = {
        "time": (*time[:2], time[2] | {"bounds": "b"}),
        "b": ("time two", time[1][:, None] + [-720, 720]),
    }
    fews_grid(P=([1, 2], "mm/hr"), T=([5, 6], "oC"), extra=bounds)
    convert()
    assert read_times("model/Tobs.nc") == at_hours(0, 24)
    assert (column("Pobs").tolist(), column("Tobs").tolist()) == ([24, 48], [5, 6])


def test_a_job_can_say_that_stamps_mark_the_start():
    fews_grid(P=([1, 2], "mm"))
    convert(variables={"P": {"timing": "interval_start"}})
    assert read_times("model/Pobs.nc") == at_hours(0, 1)


def test_rain_beside_snow_is_not_the_precipitation():
    fews_grid(rain=([1, 1], "mm"), snow=([9, 9], "mm"))
    with refused("must include snow", "--var rain=Pobs"):
        convert()
    assert "is not added to" in convert(variables={"rain": "Pobs", "snow": "Pobs"}).warnings[0]


def test_an_undeclared_missing_value_is_no_discharge():
    fews_stations("gauge.nc", ["1"], Q=([[5], [1e20]], "m3/s"))
    with refused("1e+20 m3/s", "missing value"):
        convert("gauge.nc")


def test_a_million_cubic_metres_are_not_cubic_millimetres():
    fews_stations("gauge.nc", ["1", "2"], Q=([[0.0864, 0]] * 2, "Mm3/day"))
    convert("gauge.nc")
    assert column("Qobs") == pytest.approx([1, 1])


def test_tiny_negative_rain_is_clipped_and_reported():
    fews_grid(P=([-0.001, 2], "mm"))
    assert "Pobs: clipped 2 values" in convert().warnings[0]
    assert column("Pobs").tolist() == [0, 2]


@pytest.mark.parametrize(
    ("target", "value", "units"),
    [
        ("Pobs", -1, "mm"),
        ("Pobs", 5, "kg m-2 s-1"),
        ("Tobs", 283, "oC"),
        ("Tobs", 10, "K"),
        ("RHobs", 80, "1"),
        ("Uobs", -2, "m/s"),
        ("SWobs", 1e6, "W/m2"),
    ],
)
def test_impossible_values_are_refused(target, value, units):
    fews_grid(v=([value] * 2, units))
    with refused("grid.nc", "impossible", "--units"):
        convert(variables={"v": target})


def test_an_undeclared_fill_value_cannot_hide_in_a_mean():
    rain = np.full((2, 3, 4), 20.0)
    rain[1, 0, 1] = -99
    fews_grid(P=(rain, "mm"))
    vector_file(shapes={1: km_box(0, 0, 1.01, 1)})
    with refused("'P' is -99 mm at 2026-03-01 01:00 UTC"):
        convert()


@pytest.mark.parametrize(
    ("grid", "keys", "phrases"),
    [
        (
            {"hours": [0, 1, 2, 4, 5]},
            {},
            ["1 gap", "between 2026-03-01 02:00 UTC and 2026-03-01 04:00 UTC"],
        ),
        ({"hours": [0, 2, 4, 5, 6.5]}, {}, ["unclear what each value covers"]),
        ({"hours": [0, 3, 6, 9, 12]}, {"step": "1h"}, ["would be invented"]),
        ({"hours": [0, 2, 4, 6, 8]}, {"step": "3h"}, ["falls in two steps"]),
        ({"hours": [6, 30, 54, 78, 102]}, {}, ["--hype-utc-offset"]),
        ({}, {"step": "1d"}, ["no complete step"]),
        ({}, {"step": "4h"}, ["at least two"]),
        ({}, {"end": "2026-03-01T09:00"}, ["does not cover the period"]),
        ({}, {"start": "2026-02-28T22:00"}, ["does not cover the period"]),
        ({"P": ([1] * 5, None)}, {}, ["has no unit", "--units P="]),
        ({"P": ([1] * 5, "buckets")}, {}, ["unknown unit 'buckets'"]),
        ({"P": ([1], "mm")}, {}, ["single time"]),
        ({}, {"variables": {"P": "Tobs"}}, ["cannot be converted to the 'degC'"]),
        ({}, {"variables": {"P": "Pob"}}, ["Did you mean 'Pobs'?"]),
        ({}, {"variables": "PP"}, ["no variable 'PP'", "Did you mean 'P'?"]),
        ({"rain": ([1] * 5, "mm")}, {}, ["both", "could be Pobs"]),
        (
            {
                "extra": {
                    "time": (
                        "time",
                        np.arange(5.0),
                        {"units": "days since 2001-01-01", "calendar": "365_day"},
                    )
                }
            },
            {},
            ["365_day calendar"],
        ),
    ],
)
def test_refusals_leave_no_output(grid, keys, phrases):
    fews_grid(**{"P": ([1] * 5, "mm")} | grid)
    with refused(*phrases):
        convert(**keys)
    assert not Path("model").exists()


@pytest.mark.parametrize(
    ("name", "units", "attrs"),
    [
        ("p", "Pa", {}),
        ("PET", "mm", {}),
        ("T_dew", "oC", {}),
        ("temp", "oC", {"standard_name": "sea_water_temperature"}),
        ("precipitation_amount_acc", "kg/m^2", {"standard_name": "precipitation_amount"}),
        ("values", "mm/hr", {}),
    ],
)
def test_what_is_in_doubt_is_not_matched(name, units, attrs):
    fews_grid(**{name: ([1, 1], units, attrs)})
    with refused("beyond doubt", f"--var {name}="):
        convert()


def test_extremes_are_matched_by_name_despite_their_standard_name():
    air = {"standard_name": "air_temperature"}
    fews_grid(tmin=([1, 1], "oC", air), foo=([2, 2], "oC", air))
    assert [path.name for path in convert().files] == ["TMINobs.nc", "Tobs.nc"]


def test_the_period_trims_and_a_gap_outside_it_is_harmless():
    fews_grid(hours=[0, 2, 3, 4, 5, 6], P=([0, 2, 3, 4, 5, 6], "mm"), T=([0, 2, 3, 4, 5, 6], "oC"))
    convert(start="2026-03-01T04:00+01:00", end="2026-03-01 05:00")
    assert read_times("model/Pobs.nc") == at_hours(3, 4)
    assert (column("Pobs").tolist(), column("Tobs").tolist()) == ([4, 5], [3, 4])


def test_a_day_that_begins_at_six_is_stamped_at_midnight_and_comes_back():
    fews_grid(hours=[30, 54], P=([1, 2], "mm"))
    convert(hype_utc_offset=-6)
    assert read_times("model/Pobs.nc") == at_hours(0, 24)
    assert list(
        hydrobridge.extract("model/Pobs.nc", hype_utc_offset=-6)["time"].values
    ) == at_hours(30, 54)


@pytest.mark.parametrize("subid", ["upper", 2**31, -1, 1.5])
def test_ids_must_fit_hype(subid):
    fews_grid(P=([1, 2], "mm"))
    vector_file(shapes={subid: km_box(0, 0, 1, 1)})
    with refused("basins.gpkg", "whole numbers", str(subid)):
        convert()


@pytest.mark.parametrize(
    ("hours", "dates"),
    [([24, 48], ["2026-03-01", "2026-03-02"]), ([1, 2], ["2026-03-01 00:00", "2026-03-01 01:00"])],
)
def test_text_form(hours, dates):
    fews_grid(hours=hours, P=([0.125, 30], "mm"))
    convert(to="hype-text")
    assert (
        Path("model/Pobs.txt").read_text()
        == f"DATE\t1\t2\n{dates[0]}\t0.125\t0.125\n{dates[1]}\t30\t30\n"
    )


def test_each_member_gets_a_whole_file_set():
    fews_grid(members=[15, 32], P=([[0, 0], [1, 2], [3, 4]], "mm"), T=([5, 6, 7], "oC"))
    assert {path.name for path in convert().files} == {
        f"{name}_00{n}.nc" for name in ("Pobs", "Tobs") for n in (1, 2)
    }
    assert [column(name).tolist() for name in ("Pobs_001", "Pobs_002", "Tobs_002")] == [
        [1, 3],
        [2, 4],
        [5, 6],
    ]
    fews_grid(members=[0], P=([[1], [3]], "mm"))
    report = convert()
    assert column("Pobs").tolist() == [1, 3]
    assert "Pobs_001.nc, Pobs_002.nc" in report.warnings[0]


def test_positions_on_request():
    fews_grid(P=([1, 2], "mm"))
    vector_file(shapes={1: km_box(-0.001, -0.001, 0.001, 0.001)}, elev_mean=[12.0])
    convert(geo=True, outside="nearest")
    # The tower at Amersfoort.
    assert [read("model/Pobs.nc", f"geo_{axis}")[0] for axis in "xyz"] == pytest.approx(
        [5.38720, 52.15517, 12], abs=1e-4
    )


def test_wind_along_a_grids_axes_is_turned_however_it_is_chosen():
    # At 90 degrees east, the y axis of this polar grid points east.
    axis = np.array([-1000.0, 1000])
    fews_grid(x=3e6 + axis, y=axis, epsg=3995, x_wind=([0, 0], "m/s"), y_wind=([5, 5], "m/s"))
    vector_file(shapes={1: shapely.box(3e6 - 500, -500, 3e6 + 500, 500)}, crs=3995)
    for variables in (None, {"x_wind": "UWobs", "y_wind": "VWobs", "wind_speed": "Uobs"}):
        convert(variables=variables)
        assert [column("UWobs")[0], column("VWobs")[0]] == pytest.approx([5, 0], abs=1e-3)
    assert column("Uobs") == pytest.approx(5)
