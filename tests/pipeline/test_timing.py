"""What a value covers in time: running totals, time bounds and uneven steps."""

import numpy as np
import pytest

import hydrobridge
from builders import (
    at_hours,
    fews_grid,
    fews_stations,
    fews_time,
    read,
    read_times,
    refused,
    vector_file,
)

TOTAL = {"P": {"target": "Pobs", "timing": "accumulated"}}


def convert(*sources, to="hype", **keys):
    return hydrobridge.convert(sources or "grid.nc", to=to, at="basins.gpkg", out="model", **keys)


def column(name="Pobs"):
    return read(f"model/{name}.nc")[:, 0].tolist()


def bounds(starts, ends):
    return {"time_bnds": ("time two", np.column_stack([fews_time(starts)[1], fews_time(ends)[1]]))}


def forecast(hour):
    return {"analysis_time": ("analysis_time", *fews_time([hour])[1:])}


@pytest.fixture(autouse=True)
def _halves():
    vector_file()


class TestRunningTotals:
    def test_widening_steps(self, tiny_blocks):
        fews_grid(hours=[0, 1, 2, 3, 6], P=([0, 0.001, 0.003, 0.003, 0.010], "m"))
        convert(step="3h", variables=TOTAL)
        assert read_times("model/Pobs.nc") == at_hours(0, 3)
        assert column() == pytest.approx([3, 7])

    def test_one_that_restarts_is_refused(self):
        fews_grid(P=([0, 4, 1], "mm"))
        with refused("-3 mm at 2026-03-01 02:00 UTC", "impossible"):
            convert(variables=TOTAL)

    def test_a_cell_that_goes_missing_invents_no_rain(self):
        totals = np.full((4, 3, 4), 60.0)
        totals[:, 0, 0] = [0, 0, np.nan, np.nan]
        fews_grid(P=(totals, "mm"))
        convert(variables=TOTAL)
        assert column() == [0, 0, 0]

    def test_files_for_each_time_are_not_joined_across_forecasts(self):
        for run, rate, hours in (("a", 1, range(4)), ("b", 5, range(2, 6))):
            for lead, hour in enumerate(hours):
                fews_grid(f"{run}{lead}.nc", hours=[hour], P=([rate * lead], "mm"))
        convert("a*.nc", "b*.nc", variables=TOTAL)
        assert column() == pytest.approx([1, 1, 1, 5, 5])

    def test_files_of_one_forecast_lose_no_step_at_their_joint(self):
        fews_grid("a.nc", hours=[0, 1], P=([0, 1], "mm"), extra=forecast(0))
        fews_grid("b.nc", hours=[2, 3], P=([3, 6], "mm"), extra=forecast(0))
        convert("b.nc", "a.nc", variables=TOTAL)
        assert column() == pytest.approx([1, 2, 3])

    def test_at_stations(self):
        fews_stations("gauges.nc", ["1", "2"], P=([[0, 0], [2, 1], [5, 1]], "mm"))
        convert("gauges.nc", variables=TOTAL)
        assert read("model/Pobs.nc").tolist() == [[2, 1], [3, 0]]

    @pytest.mark.parametrize("step", ["1h", "1d"])
    def test_an_undeclared_one_draws_a_warning(self, step, tiny_blocks):
        fews_grid(P=(np.minimum(np.arange(49), 5), "mm"))
        assert "--timing P=accumulated" in convert(step=step).warnings[0]

    def test_rain_that_once_eased_draws_none(self, tiny_blocks):
        fews_grid(P=([1, *range(20)], "mm"))
        assert not convert().warnings


class TestTimeBounds:
    def test_the_job_overrules_them(self):
        fews_grid(hours=[12, 36], T=([1, 2], "degC"), extra=bounds([0, 24], [24, 48]))
        convert(step="1d", variables={"T": {"timing": "instant"}})
        assert read_times("model/Tobs.nc") == at_hours(0, 24)

    def test_from_the_start_of_a_forecast(self):
        fews_grid(P=([0, 2, 5], "mm"), extra=bounds([0, 0, 0], [0, 1, 2]))
        for keys in ({"step": "1h"}, {"variables": TOTAL}):
            convert(**keys)
            assert column() == pytest.approx([2, 3])


def test_instants_that_thin_out_count_for_their_spacing():
    hours = [*range(12), *range(12, 48, 6)]
    fews_grid(hours=hours, T=([0] * 12 + [10] * 6, "degC"))
    convert(step="1d")
    assert column("Tobs") == pytest.approx([5, 10])


def test_amounts_that_thin_out_may_have_gaps():
    fews_grid(hours=[*range(12), *range(12, 49, 6)], P=([1] * 19, "mm"))
    with refused("gaps"):
        convert(step="1d")


def test_a_daily_maximum_is_not_the_mean_temperature():
    attrs = {"standard_name": "air_temperature", "cell_methods": "time: maximum"}
    fews_grid(hours=[24, 48], tx=([5, 6], "degC", attrs))
    assert [path.name for path in convert().files] == ["TMAXobs.nc"]


def test_a_single_time_says_whose_step_it_takes():
    fews_grid("one.nc", hours=[1], P=([24], "mm"))
    fews_grid("more.nc", hours=[2, 3], P=([1, 1], "mm"))
    assert "taken to cover 1h" in convert("one.nc", "more.nc").warnings[0]


def test_millimetres_alone_are_summed_with_a_warning():
    fews_grid(hours=[6, 12, 18, 24, 30], SM=([100] * 5, "mm"))
    job = {"to": "fews-series", "at": "basins.gpkg", "step": "1d", "out": "out.nc"}
    assert "--timing SM=instant" in hydrobridge.convert("grid.nc", **job).warnings[0]
    fews_grid(hours=[0, 6, 12, 18], SM=([100] * 4, "mm"))
    hydrobridge.convert("grid.nc", **job, variables={"SM": {"timing": "instant"}})
    assert read("out.nc", "SM").tolist() == [[100, 100]]


def test_readings_taken_now_and_then_become_daily_observations():
    fews_stations("gauge.nc", ["1"], hours=[8, 56.5, 104], Q=([[1], [2], [3]], "m3/s"))
    hydrobridge.convert("gauge.nc", to="hype", step="1d", out="model")
    np.testing.assert_array_equal(column("Qobs"), [1, np.nan, 2, np.nan, 3])
