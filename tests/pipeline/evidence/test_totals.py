"""Running totals are told from amounts by their bounds, their producer and their values."""

import json
import re

import numpy as np
import pytest

import hydrobridge
from builders import fews_grid, read, refused, vector_file
from providers import ERA5_RAIN, ERA5_WARMTH, forcing, to_hype, weather_grid

HOURLY = np.arange(49)
# A millimetre in every hour, counted from each midnight.
SINCE_MIDNIGHT = (HOURLY - 1) % 24 + 1
MM = {"units": "mm"}


def test_era5_and_era5_land_differ_only_in_their_values():
    for rain, days in ((SINCE_MIDNIGHT, 24), (HOURLY % 2, 12)):
        weather_grid(HOURLY, tp=(rain / 1000, ERA5_RAIN), t2m=(273.15 + HOURLY // 24, ERA5_WARMTH))
        to_hype(step="1d", strict=True)
        assert (forcing(), forcing("Tobs")) == ({0: days, 24: days}, {0: 0, 24: 1})


def test_era5_lands_midnight_takes_its_base_from_the_file_before():
    for day, hours in enumerate((HOURLY[:24], HOURLY[24:48], HOURLY[48:])):
        weather_grid(hours * 1.0, path=f"{day}.nc", tp=(SINCE_MIDNIGHT[hours] / 1000, ERA5_RAIN))
    to_hype("?.nc", step="1d")
    assert forcing() == {0: 24, 24: 24}


def test_era5_land_with_hours_left_out_loses_no_rain():
    weather_grid(HOURLY[::6] * 1.0, tp=(SINCE_MIDNIGHT[::6] / 1000, ERA5_RAIN))
    to_hype(strict=True)
    assert forcing() == dict.fromkeys(range(0, 48, 6), 6)


def test_era5_with_hours_left_out_is_a_doubt():
    weather_grid([0, 6, 12, 18], tp=([0.002, 0.001, 0, 0.001], ERA5_RAIN))
    assert "only the last hour" in to_hype().warnings[0]
    with refused("Download every hour"):
        to_hype(strict=True)


def test_packing_noise_is_neither_a_restart_nor_negative_rain():
    packed = np.array([0, 50, 49, 50, 100, 99])
    weather_grid(range(6), precipitation_amount_acc=(packed, MM | {"scale_factor": 0.1}))
    assert not to_hype().warnings
    assert forcing() == {0: 5, 1: 0, 2: 0.1, 3: 5, 4: 0}


def test_meps_needs_no_word_from_the_job():
    air = {"units": "K", "standard_name": "air_temperature"}
    weather_grid(
        range(3),
        file={"institution": "Norwegian Meteorological Institute, MET Norway"},
        air_temperature_0m=([263.15] * 3, air),
        air_temperature_2m=([274.15] * 3, air),
        precipitation_amount_acc=(
            [0, 1, 4],
            {"units": "kg/m^2", "standard_name": "precipitation_amount"},
        ),
        snowfall_amount_acc=([0, 1, 1], {"units": "kg/m^2"}),
    )
    assert not to_hype(strict=True).warnings
    assert (forcing(), forcing("Tobs")) == ({0: 1, 1: 3}, {0: 1, 1: 1})


def test_a_producers_total_that_was_differenced_since_is_not_differenced_again():
    weather_grid([1, 2, 3], precipitation_amount_acc=([1, 3, 0], MM))
    assert "although MET Norway writes a running total" in to_hype().warnings[0]
    assert forcing() == {0: 1, 1: 3, 2: 0}


def test_wrfs_rain_is_a_total_and_only_a_part():
    weather_grid([0, 6, 12], RAINNC=([50, 52, 55], MM))
    assert "RAINC plus RAINNC" in to_hype(variables={"RAINNC": "Pobs"}).warnings[0]
    assert forcing() == {0: 2, 6: 3}


@pytest.mark.parametrize(
    ("long_name", "expected"),
    [("accumulated precipitation", 1), ("1-hour accumulated precipitation", 13), ("rain", 13)],
)
def test_values_that_never_fall_are_only_a_doubt_unless_the_name_agrees(long_name, expected):
    weather_grid(range(14), P=(range(14), MM | {"long_name": long_name}))
    warnings = " ".join(to_hype(variables={"P": "Pobs"}).warnings)
    assert (read("model/Pobs.nc")[-1], "P=accumulated" in warnings) == (expected, expected > 1)


def test_a_daily_restart_in_a_fews_export_is_not_followed_in_silence():
    fews_grid("in.nc", P=(np.tile([24, *range(1, 24)], 3), "mm"))
    vector_file()
    assert "--timing P=accumulated" in to_hype().warnings[0]
    to_hype(variables={"P": {"timing": "accumulated"}})
    assert set(read("model/Pobs.nc").ravel()) == {1}


def test_gfs_buckets_of_amounts_and_of_means():
    bounds = [[0, 3], [0, 6], [6, 9], [6, 12]]
    sun = {"units": "W/m2", "cell_methods": "time: mean"}
    weather_grid([3, 6, 9, 12], bounds=bounds, P=([1, 3, 5, 5], MM), sw=([100, 150, 300, 200], sun))
    to_hype(strict=True)
    assert forcing() == {0: 1, 3: 2, 6: 5, 9: 0}
    assert forcing("SWobs") == {
        hour: 0.0864 * watts for hour, watts in ((0, 100), (3, 200), (6, 300), (9, 100))
    }


def test_a_total_that_falls_at_any_hour_is_refused_with_another_remedy():
    weather_grid(range(3), P=([0, 4, 1], MM))
    with refused("-3 mm", "--timing P=interval_end"):
        to_hype(variables={"P": {"timing": "accumulated"}})
    keys = {"at": "basins.gpkg", "out": "out.nc", "variables": {"P": {"timing": "accumulated"}}}
    assert "negative amount" in hydrobridge.convert("in.nc", to="fews-series", **keys).warnings[0]


@pytest.mark.parametrize("is_total", [True, False])
def test_evaporation_goes_both_ways_and_may_still_be_a_total(is_total):
    hourly = np.where(
        (HOURLY - 1) % 24 < 6, 0.1, -0.4 * np.sin(np.pi * ((HOURLY - 1) % 24 - 6) / 18)
    )
    totals = np.tile(hourly[1:25].cumsum(), 3)[23:72]
    attrs = {"units": "mm", "long_name": "Evaporation"}
    weather_grid(HOURLY, file={"GRIB_centre": "ecmf"}, e=(totals if is_total else hourly, attrs))
    series = hydrobridge.extract("in.nc", at="basins.gpkg", step="1d", strict=True)
    assert series["e"].values[:, 0] == pytest.approx([hourly[1:25].sum()] * 2, abs=1e-4)


def test_a_forecasts_growing_evaporation_is_a_doubt():
    attrs = {"units": "mm", "long_name": "Evaporation"}
    weather_grid(HOURLY, file={"GRIB_centre": "ecmf"}, e=(np.sin(HOURLY) / 3 - HOURLY / 4, attrs))
    with refused("keeps growing in size", "--timing e=accumulated"):
        hydrobridge.extract("in.nc", at="basins.gpkg", strict=True)


def test_inspect_gives_what_a_conversion_concludes(cli):
    weather_grid(HOURLY, tp=(SINCE_MIDNIGHT / 1000, ERA5_RAIN))
    (variable,) = json.loads(cli("inspect in.nc --json").out)["variables"]
    timing = variable["meaning"]["timing"]
    assert (timing["value"], timing["ground"]) == ("accumulated", "values")
    assert re.search(r"accumulated +values: it falls only", cli("inspect in.nc").out)


def test_boms_accumulation_is_for_one_step():
    attrs = MM | {"long_name": "Accumulated precipitation"}
    weather_grid([1, 2, 3], file={"source": "rainfields 3.2.2"}, precipitation=([3, 1, 2], attrs))
    to_hype(strict=True)
    assert forcing() == {0: 3, 1: 1, 2: 2}


@pytest.mark.usefixtures("tiny_blocks")
def test_era5_land_is_seen_whatever_is_read_at_a_time():
    weather_grid(HOURLY, tp=(SINCE_MIDNIGHT / 1000, ERA5_RAIN))
    for hour in HOURLY:
        weather_grid([hour], path=f"h{hour:02}.nc", tp=([SINCE_MIDNIGHT[hour] / 1000], ERA5_RAIN))
    for sources in ("in.nc", "h*.nc"):
        to_hype(sources, step="1d", strict=True)
        assert forcing() == {0: 24, 24: 24}


@pytest.mark.parametrize(("period", "first"), [(24, 23), (24, 2), (3, 0)])
def test_a_total_that_starts_again_at_other_hours(period, first):
    hours = np.arange(73)
    weather_grid(hours, tp=(((hours - 1 - first) % period + 1) / 1000, ERA5_RAIN))
    assert "which is unusual" in to_hype(step="1d").warnings[0]
    assert forcing() == {0: 24, 24: 24, 48: 24}
    to_hype(step="1d", variables={"tp": {"timing": "accumulated"}}, strict=True)
    assert forcing() == {0: 24, 24: 24, 48: 24}


def test_era5_land_after_era5_is_refused_and_works_by_way_of_series():
    weather_grid(HOURLY, path="a.nc", tp=(HOURLY % 2 / 1000, ERA5_RAIN))
    weather_grid(HOURLY + 48, path="b.nc", tp=(SINCE_MIDNIGHT / 1000, ERA5_RAIN))
    with refused("b.nc: 'tp' is a running total here", "a series of its own"):
        to_hype(["a.nc", "b.nc"])
    for name in "ab":
        hydrobridge.convert(f"{name}.nc", to="fews-series", at="basins.gpkg", out=f"{name}2.nc")
    to_hype(["a2.nc", "b2.nc"], step="1d", variables={"tp": "Pobs"})
    assert forcing() == {0: 12, 24: 12, 48: 24, 72: 24}


@pytest.mark.parametrize("steps", [[0.2, 1.5, 1.4, -0.1], [-0.1, 0.2, 1.5, 1.4]])
def test_a_nights_dew_is_no_restart(steps):
    weather_grid(np.arange(17) * 6.0, evap=(np.cumsum([0, *steps * 4]), MM))
    rule = {"evap": {"timing": "accumulated"}}
    series = hydrobridge.extract("in.nc", at="basins.gpkg", variables=rule)
    assert series["evap"].values[:, 0] == pytest.approx(steps * 4, abs=1e-5)


def test_winter_sunshine_that_grows_until_dusk_is_no_total():
    sun, attrs = [0, 0, 1.1e6, 1.7e6] * 30, {"units": "J m-2", "GRIB_stepType": "accum"}
    weather_grid(np.arange(120) * 6.0, file={"GRIB_centre": "ecmf"}, ssrd=(sun, attrs))
    found = hydrobridge.extract("in.nc", at="basins.gpkg")["ssrd"].values[:, 0]
    assert found.tolist() == pytest.approx(sun, rel=1e-12)


def test_one_shower_that_swells_until_midnight_is_only_a_doubt():
    rain = np.zeros(49)
    rain[20:25] = [1, 2, 2, 3, 4]
    weather_grid(HOURLY, tp=(rain / 1000, ERA5_RAIN))
    assert "--timing tp=accumulated" in to_hype(step="1d").warnings[0]
    assert forcing() == {0: 12, 24: 0}
