"""Which time a value is for, by its producer, by its stamps, or by an assumption said aloud."""

import numpy as np
import pytest

import hydrobridge
from builders import (
    T0,
    at_hours,
    fews_grid,
    fews_stations,
    hype_result,
    read,
    read_times,
    refused,
    vector_file,
)
from providers import DAYS, forcing, to_hype, weather_grid

MM, CELSIUS = {"units": "mm"}, {"units": "degC"}
RAIN = ([5, 0, 30], MM)
OWN_DATES, AT_THE_END = {0: 5, 24: 0, 48: 30}, {-24: 5, 0: 0, 24: 30}


@pytest.mark.parametrize(
    ("name", "attrs", "file", "expected"),
    [
        ("precip", {}, {"title": "CHIRPS Version 2.0"}, OWN_DATES),
        ("prcp", {"cell_methods": "time: sum"}, {"source": "Daymet Software Version 4"}, OWN_DATES),
        ("precipitation_amount", {"standard_name": "pr"}, {"author": "John Abatzoglou"}, OWN_DATES),
        ("RhiresD", {}, {}, OWN_DATES),
        ("rr", {}, {"E-OBS_version": "30.0e"}, OWN_DATES),
        ("precipitation", {}, {"title": "GPM IMERG Final Precipitation L3 1 day"}, OWN_DATES),
        ("P", {}, {"history": "Mon: cdo daysum in.nc out.nc"}, OWN_DATES),
        ("P", {}, {"timereference": "left interval boundary"}, OWN_DATES),
        ("pr", {}, {"keywords": "Lisflood, EFAS"}, AT_THE_END),
        ("pr", {"esri_pe_string": "GEOGCS"}, {"author": "John Abatzoglou"}, OWN_DATES),
        ("precip", {}, {"title": "CHIRPS", "fews_build_number": "1"}, AT_THE_END),
    ],
)
def test_a_producers_days(name, attrs, file, expected):
    weather_grid([0, 1, 2], DAYS, file=file, **{name: (RAIN[0], MM | attrs)})
    assert not to_hype(strict=True).warnings
    assert forcing() == expected


@pytest.mark.parametrize(
    ("timing", "expected"), [("own_date", OWN_DATES), ("interval_end", AT_THE_END)]
)
def test_an_unknown_producer_is_an_assumption_that_either_remedy_settles(timing, expected):
    weather_grid([0, 1, 2], DAYS, P=RAIN)
    (warning,) = to_hype().warnings
    assert (f"--timing P={timing}" in warning, forcing()) == (True, AT_THE_END)
    with refused("--strict does not allow", f"--timing P={timing}"):
        to_hype(strict=True)
    to_hype(strict=True, variables={"*": {"timing": timing}})
    assert forcing() == expected


def test_an_imports_assumption_is_refused_by_a_strict_export():
    series = hydrobridge.extract(weather_grid([0, 1, 2], DAYS, P=RAIN), at="basins.gpkg")
    with refused("its import made an assumption", "--timing P=own_date"):
        hydrobridge.export(series, to="hype", out="model", strict=True)


@pytest.mark.parametrize(("first", "warns"), [(0, True), (1, False)])
def test_a_whole_year_shows_which_end_is_stamped(first, warns):
    days = np.arange(365.0)
    weather_grid(days + first, "days since 2026-01-01", P=(days % 7, MM), T=(days % 5, CELSIUS))
    assert bool(to_hype().warnings) == warns
    assert read_times("model/Pobs.nc")[0] == np.datetime64("2026-01-01")
    assert [read(f"model/{name}.nc")[:2, 0].tolist() for name in ("Pobs", "Tobs")] == [[0, 1]] * 2


def test_stamps_halfway_with_lost_bounds():
    weather_grid([1.5, 4.5, 7.5], time={"bounds": "time_bnds"}, P=RAIN)
    assert "--timing P=interval_middle" in to_hype().warnings[0]
    assert forcing() == {0: 5, 3: 0, 6: 30}


def test_bare_noon_stamps_are_refused_with_both_remedies():
    weather_grid([0.5, 1.5, 2.5], DAYS, P=RAIN)
    with refused("--hype-utc-offset", "--timing P=own_date"):
        to_hype()
    to_hype(variables={"P": {"timing": "own_date"}})
    assert forcing() == OWN_DATES
    to_hype(hype_utc_offset=12)
    assert forcing() == OWN_DATES


def test_a_date_is_that_of_the_files_own_clock():
    weather_grid([0, 1, 2], f"{DAYS} +01:00", P=RAIN)
    to_hype(variables={"P": {"timing": "own_date"}}, hype_utc_offset=1)
    assert forcing() == OWN_DATES


@pytest.mark.parametrize(
    ("first", "last", "warns"), [(0, 23, True), (1, 24, False), (0.5, 23.5, False), (0, 18, True)]
)
def test_cdos_bounds_are_its_first_and_last_stamps(first, last, warns):
    bounds = 24 * np.arange(3)[:, None] + [first, last]
    weather_grid(
        bounds.mean(axis=1), bounds=bounds, file={"CDO": "2.4"}, P=RAIN, T=([1, 2, 3], CELSIUS)
    )
    assert ["shifttime" in warning for warning in to_hype().warnings] == [True] * warns
    assert (forcing(), forcing("Tobs")) == (OWN_DATES, {0: 1, 24: 2, 48: 3})


def test_cdos_incomplete_last_day_is_no_day():
    bounds = [[0, 23], [24, 47], [48, 59]]
    weather_grid(
        np.mean(bounds, axis=1), bounds=bounds, file={"CDO": "2.4"}, T=([1, 2, 3], CELSIUS)
    )
    assert "incomplete step at the end" in to_hype().warnings[0]
    assert forcing("Tobs") == {0: 1, 24: 2}


def test_a_daily_maximum_is_stamped_like_its_rain():
    fews_grid("in.nc", hours=[24, 48], P=([1, 2], "mm"), Tmax=([7, 8], "degC"))
    vector_file()
    assert not to_hype().warnings
    assert forcing("TMAXobs") == {0: 7, 24: 8}
    for timing, hours in (("interval_end", (0, 24)), ("own_date", (24, 48))):
        weather_grid([24, 48], P=([1, 2], MM), tmax=([7, 8], CELSIUS))
        to_hype(variables={"P": {"timing": timing}, "*": {}}, strict=True)
        assert forcing("TMAXobs") == dict(zip(hours, (7, 8), strict=True))


def test_daymets_extremes_give_a_mean_unless_the_job_chooses():
    fields = {"prcp": RAIN, "tmin": ([0, 2, 4], CELSIUS), "tmax": ([10, 10, 10], CELSIUS)}
    weather_grid([0.5, 1.5, 2.5], DAYS, file={"source": "Daymet Software Version 4.0"}, **fields)
    assert "Tobs is taken halfway" in to_hype().warnings[0]
    assert (forcing(), forcing("Tobs")) == (OWN_DATES, {0: 5, 24: 6, 48: 7})
    assert [path.name for path in to_hype(variables=["tmin", "tmax"]).files] == [
        "TMINobs.nc",
        "TMAXobs.nc",
    ]


@pytest.mark.parametrize(
    ("days", "timing"),
    [
        ([0, 31, 61], "interval_start"),
        ([14, 45, 75], None),
        ([30, 60, 91], None),
        ([31, 61, 92], "interval_end"),
    ],
)
def test_months_end_where_the_calendar_says_and_are_not_for_hype(days, timing):
    keys = {"variables": {"P": {"timing": timing}}}
    series = hydrobridge.extract(weather_grid(days, DAYS, P=RAIN), at="basins.gpkg", **keys)
    assert list(series["time"].values) == at_hours(24 * 31, 24 * 61, 24 * 92)
    assert (series["step"] / np.timedelta64(1, "D")).values.tolist() == [31, 30, 31]
    with refused("a value for each month"):
        to_hype(**keys)


def test_the_label_julian_keeps_the_dates():
    weather_grid([0, 1], time={"calendar": "JULIAN"}, T=([1, 2], CELSIUS))
    to_hype()
    assert forcing("Tobs") == {0: 1, 1: 2}


@pytest.mark.parametrize(("unit", "seconds"), [("seconds", 1), ("minutes", 60), ("days", 86400)])
def test_times_in_single_precision_are_rounded(unit, seconds):
    true = T0.astype(int) + 900 * np.arange(9)
    weather_grid(np.float32(true / seconds), f"{unit} since 1970-01-01", T=(range(9), CELSIUS))
    to_hype()
    assert forcing("Tobs") == {quarter / 4: quarter for quarter in range(9)}


@pytest.mark.parametrize("first", [0, 0.5])
def test_the_sources_own_step_moves_nothing(first):
    hours = first + np.arange(3)
    fews_stations("in.nc", ["a"], hours=hours, H=([[1], [2], [3]], "m"), P=([[4], [5], [6]], "mm"))
    hydrobridge.convert("in.nc", to="fews-series", step="1h", out="out.nc")
    assert read_times("out.nc") == at_hours(*hours)
    assert [read("out.nc", name)[:, 0].tolist() for name in "HP"] == [[1, 2, 3], [4, 5, 6]]


def test_whole_days_cover_a_period_that_begins_at_six():
    hype_result("timeCOUT.nc", [[1, 2], [3, 4]])
    assert (
        hydrobridge.extract("timeCOUT.nc", start="2026-02-28T06:00", end="2026-03-03T06:00").sizes[
            "time"
        ]
        == 2
    )
    with refused("does not cover"):
        hydrobridge.extract("timeCOUT.nc", end="2026-03-04")


def test_the_report_gives_each_fact_with_its_ground():
    weather_grid([0, 1], DAYS, file={"title": "CHIRPS"}, precip=([1, 2], {"units": "?"}))
    (meaning,) = to_hype(variables={"precip": {"units": "mm"}}).details["meanings"]
    assert (meaning["name"], meaning["from"]) == ("Pobs", "precip")
    assert meaning["facts"]["timing"] == {
        "value": "own_date",
        "ground": "producer",
        "why": "CHIRPS",
    }
    assert meaning["facts"]["units"]["ground"] == "job"


def test_what_hype_needs_is_not_left_out_in_silence():
    weather_grid([0, 1], T=([1, 2], CELSIUS), rain_hourly_sum=([1, 2], MM))
    assert "--var rain_hourly_sum=Pobs" in to_hype().warnings[0]


@pytest.mark.parametrize(
    "file",
    [
        {"title": "CHIRPS", "history": "cdo shifttime,1day in.nc out.nc"},
        {"institution": "Norwegian Meteorological Institute"},
    ],
)
def test_a_habit_does_not_hold_for_moved_stamps_or_for_days_made_by_others(file):
    weather_grid([0, 1, 2], DAYS, file=file, precip=RAIN)
    assert "--timing precip=own_date" in to_hype().warnings[0]
    assert forcing() == AT_THE_END


def test_a_daily_mean_of_hourly_rain_is_not_the_days_rain():
    attrs = MM | {"cell_methods": "time: mean"}
    file = {"GRIB_centre": "ecmf", "history": "cdo daymean in.nc out.nc"}
    weather_grid([0, 1], DAYS, file=file, tp=([1, 2], attrs))
    with refused("a mean of shorter amounts", "--units tp=mm/h"):
        to_hype()
    to_hype(variables={"tp": {"units": "mm/h"}}, strict=True)
    assert forcing() == {0: 24, 24: 48}


def test_ecmwfs_months_are_under_their_own_date_and_for_one_day():
    weather_grid([0, 31, 61], DAYS, file={"GRIB_centre": "ecmf"}, tp=([2, 1, 3], MM))
    with refused("--units tp=mm/d"):
        hydrobridge.extract("in.nc", at="basins.gpkg", strict=True)
    rule = {"tp": {"units": "mm/d"}}
    series = hydrobridge.extract("in.nc", at="basins.gpkg", variables=rule, strict=True)
    assert series["time"].dt.month.values.tolist() == [4, 5, 6]


def test_gfss_means_without_their_ranges_are_a_doubt():
    attrs = {"units": "mm/h", "GRIB_stepType": "avg", "standard_name": "precipitation_flux"}
    weather_grid([3, 6, 9], prate=([1, 2, 1], attrs))
    assert "GFS counts from every sixth hour" in to_hype().warnings[0]
