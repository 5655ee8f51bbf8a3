"""Refusals whose cause or remedy once pointed the wrong way."""

import pytest
import xarray as xr

import hydrobridge
from builders import HOUR, T0, fews_grid, read_times, refused, vector_file


def test_a_key_of_another_task_is_not_taken_for_a_misspelt_one():
    with refused("no key 'out'", "belongs to convert and export"):
        hydrobridge.extract("grid.nc", out="out.nc")
    with refused("no key 'sources'", "belongs to convert and extract"):
        hydrobridge.export(xr.Dataset(), to="csv", out="out.csv", sources="grid.nc")


def test_one_interval_can_be_given_its_step():
    rain = (("time", "location"), [[3.0]], {"units": "mm", "timing": "interval_start"})
    series = xr.Dataset({"P": rain}, {"time": [T0], "location": ["1"]})
    with refused("single time", "the coordinate 'step'"):
        hydrobridge.export(series, to="fews-series", out="out.nc")
    hydrobridge.export(series.assign_coords(step=2 * HOUR), to="fews-series", out="out.nc")
    assert read_times("out.nc") == [T0 + 2 * HOUR]


def test_a_time_without_any_value_is_not_blamed_on_a_subbasins_area():
    fews_grid(P=([float("nan"), 1, 2], "mm"))
    with pytest.raises(hydrobridge.Refusal, match="when no subbasin has any") as caught:
        hydrobridge.convert("grid.nc", to="hype", at=vector_file(), out="out")
    assert "50%" not in str(caught.value)
