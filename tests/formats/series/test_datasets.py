"""Datasets that users build themselves, and files that series were saved to."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hydrobridge
from builders import (
    at_hours,
    fews_grid,
    fews_time,
    km_box,
    points_file,
    read,
    read_times,
    refused,
    vector_file,
    write_netcdf,
)

RAIN = {"units": "mm/hr", "timing": "interval"}


@pytest.fixture
def series():
    table = pd.DataFrame(
        {
            "location": [7, 7, 7, 3, 3, 3],
            "time": pd.date_range("2026-03-01 03:00", periods=3, freq="3h").tolist() * 2,
            "P": [1, 2, 3, 4, 5, 6],
        }
    )
    dataset = table.set_index(["location", "time"]).to_xarray()
    dataset["P"].attrs = dict(RAIN)
    return dataset


def to_hype(series, **keys):
    hydrobridge.export(series, to="hype", out="model", **keys)
    columns = dict(zip(read("model/Pobs.nc", "id"), read("model/Pobs.nc").T.tolist(), strict=True))
    return columns, read_times("model/Pobs.nc")


def in_zone(series):
    return series.assign_coords(time=series.indexes["time"].tz_localize("UTC").tz_convert("CET"))


@pytest.mark.parametrize(
    "change",
    [
        lambda series: series,
        lambda series: series["P"],
        lambda series: series.isel(time=[2, 0, 1]).chunk(location=1),
        lambda series: series.assign_coords(location=series["location"] * 1.0, note="mine"),
        lambda series: series.assign_coords(step=np.timedelta64(3, "h")),
        lambda series: (series["P"] * 10).assign_attrs(scale_factor=0.1),
        in_zone,
    ],
)
def test_a_table_becomes_forcing(series, change):
    assert to_hype(change(series)) == ({3: [12, 15, 18], 7: [3, 6, 9]}, at_hours(0, 3, 6))


def test_its_timing_may_be_any_that_a_job_knows(series):
    series["P"].attrs = {"units": "mm", "timing": "interval_start"}
    assert to_hype(series) == ({3: [4, 5, 6], 7: [1, 2, 3]}, at_hours(3, 6, 9))
    series["P"].attrs = {}
    rule = {"P": {"units": "mm", "timing": "accumulated"}}
    assert to_hype(series, variables=rule) == ({3: [1, 1], 7: [1, 1]}, at_hours(3, 6))


def with_attrs(**attrs):
    return lambda series: series.assign(P=series["P"].drop_attrs().assign_attrs(attrs))


@pytest.mark.parametrize(
    ("change", "phrase"),
    [
        (with_attrs(timing="interval"), "'P' has no attribute 'units'"),
        (with_attrs(units=None, timing="interval"), "'P' has no attribute 'units'"),
        (with_attrs(**RAIN, _FillValue=2), "subbasin '7' has no Pobs"),
        (lambda series: series.assign_coords(lon=("location", ["4", "5"])), "'lon' does not hold"),
        (with_attrs(units="mm"), "'P' has no attribute 'timing'"),
        (with_attrs(units="mm", timing="intervals"), "Did you mean 'interval'?"),
        (with_attrs(units="mm", timing="instant", statistic="sum"), "the statistic 'sum'"),
        (with_attrs(units="buckets", timing="interval"), "unknown unit 'buckets'"),
        (lambda series: series.rename(location="station"), "no coordinate 'location'"),
        (lambda series: series.drop_vars("time"), "no coordinate 'time'"),
        (lambda series: series.assign_coords(time=[1, 2, 3]), "pandas.to_datetime"),
        (lambda series: series.assign_coords(location=[1, np.nan]), "not every location has an id"),
        (lambda series: series.isel(location=[0, 0]), "twice"),
        (lambda series: series.isel(time=[0, 1, 1]), "twice"),
        (lambda series: series.isel(time=[]), "'time' is empty"),
        (lambda series: series.expand_dims(height=[2, 10]), "'P' is on (height,"),
        (lambda series: series.expand_dims(realization=["wet", "dry"]), "whole numbers"),
        (lambda series: series.assign(area=("location", [1, 2])), "'area' is on (location)"),
        (lambda series: series.astype(str), "not numbers"),
        (lambda series: series.assign_coords(step=("time", [3] * 3)), "'step' does not hold"),
        (lambda series: series.assign_coords(step=np.timedelta64(6, "h")), "unclear what each"),
        (lambda series: series.where(series["P"] != 2), "subbasin '7' has no Pobs"),
        (lambda series: series.to_dataframe(), "to_xarray()"),
    ],
)
def test_what_is_missing_or_contradictory_is_refused_by_name(series, change, phrase):
    with refused(phrase):
        to_hype(change(series))
    assert not Path("model").exists()


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_saved_series_is_read_by_its_ids_and_blends_no_neighbours(form):
    fews_grid(P=(np.arange(4.0) + np.zeros((2, 3, 1)), "mm"))
    shapes = {"007": km_box(0, 0, 3, 3), "Łeba": km_box(3, 0, 4, 1), "c": km_box(3, 1, 4, 3)}
    series = hydrobridge.extract("grid.nc", at=vector_file(shapes=shapes))
    series.to_netcdf("saved.nc", format=form)
    again = hydrobridge.extract("saved.nc", at="basins.gpkg")
    assert again["P"].values[0] == pytest.approx([1, 3, 3])
    xr.testing.assert_equal(again, series)


def test_a_single_interval_keeps_its_length_through_a_file():
    fews_grid(hours=[3, 6], P=([1, 2], "mm/hr"))
    hydrobridge.extract("grid.nc", at=vector_file()).isel(time=[1]).to_netcdf("saved.nc")
    assert hydrobridge.extract("saved.nc")["step"].values == np.timedelta64(3, "h")


def test_others_nodes_along_a_dimension_location_stay_a_grid():
    variables = {
        "time": fews_time([0]),
        "location": ("location", [0, 1, 2]),
        "x": ("location", [0.0, 1000, 0], {"units": "m"}),
        "y": ("location", [0.0, 0, 1000], {"units": "m"}),
        "T": ("time location", [[1.0, 2, 3]], {"units": "degC"}),
    }
    series = hydrobridge.extract(write_netcdf("nodes.nc", variables), at=points_file(a=(900, 0)))
    assert series["T"].values.tolist() == [[2]]
