"""D-Flow FM's history files."""

import json

import numpy as np
import pytest

import hydrobridge
from builders import points_file, read, refused, text_file
from meshes import history_file, level, vector
from water_columns import Column

LEVELS = np.array([[1.0, 2, 3], [4, 5, 6]])
DRYING = {"waterlevel": LEVELS, "bedlevel": [1, -9, -9]}


def convert(*sources, **keys):
    return hydrobridge.convert(sources or "his.nc", to="protide", out="out", **keys)


@pytest.mark.parametrize("dim", ["stations", "station"])
def test_the_names_are_the_ids(dim):
    wind = {"windx": 0 * LEVELS, "windy": -LEVELS}
    history_file(dim=dim, waterlevel=LEVELS, waterdepth=LEVELS, **wind)
    convert()
    assert level("b").tolist() == [2, 5]
    np.testing.assert_array_equal(vector("c", "wind"), [[3, 6], [0, 0]])


def test_an_id_goes_before_the_nearest_station():
    history_file(waterlevel=LEVELS, waterdepth=LEVELS)
    report = convert(at=points_file(c=(50, 50), berth=(170, 50), same=(50, 50)))
    assert [level(point)[0] for point in ("c", "berth", "same")] == [3, 2, 1]
    assert ["'berth' takes the station 'b', 20 m" in each for each in report.warnings] == [True]


def test_a_dry_station_follows_the_rule():
    history_file(**DRYING)
    with refused("'a' is dry at 1 of 2 times"):
        convert()
    assert "moved 'a' by 100.0 m to the nearest station" in convert(dry="nearest").warnings[0]
    assert level("a").tolist() == [2, 5]


def test_a_table_of_ids_chooses_among_the_stations():
    history_file(**DRYING)
    convert(id_map=text_file("ids.csv", "station,subid\nc,berth\n"))
    assert level("berth").tolist() == [3, 6]


def test_stations_that_share_a_name_are_told_apart_by_position():
    history_file(names="aab", waterlevel=LEVELS, waterdepth=LEVELS)
    convert(at=points_file(a=(150, 50)))
    assert level("a")[0] == 2


def test_runs_follow_each_other():
    history_file(waterlevel=LEVELS)
    history_file("next.nc", waterlevel=10 * LEVELS, seconds=[600, 1200])
    convert("his.nc", "next.nc")
    assert level("a").tolist() == [1, 10, 40]


@pytest.mark.parametrize("part", [{}, {"draught": 5}, {"layer": "bed"}])
def test_layers_need_no_more_than_their_heights(part):
    column = Column(sigma=4)
    speeds = column.speeds[None, None]
    sides = ("time station laydimw", np.nan_to_num([[column.sides]], nan=-999))
    history_file(
        names="a",
        waterlevel=[[column.level]],
        x_velocity=speeds,
        y_velocity=0 * speeds,
        zcoordinate_w=sides,
    )
    convert(**part)
    assert vector("a")[0] == pytest.approx(column.true(**part))


def test_the_new_generation_still_gives_its_stored_variables():
    history_file(waterlevel=LEVELS, salinity=10 * LEVELS)
    hydrobridge.convert("his.nc", to="fews-series", out="series.nc")
    for name, expected in (("waterlevel", 1), ("water_level", 1), ("salinity", 10)):
        np.testing.assert_array_equal(read("series.nc", name), expected * LEVELS)


def test_inspect_is_not_stopped_by_a_dry_station(cli):
    history_file(**DRYING)
    facts = json.loads(cli("inspect his.nc --json").out)
    assert (facts["dialect"], facts["facts"]["ids"]) == ("D-Flow FM history", ["a", "b", "c"])


def test_twenty_real_layers_agree_with_the_models_own_mean(data):
    source = data / "providers/fm_layers_his.nc"
    convert(source)
    stored = np.hypot(*(read(source, f"depth-averaged_{axis}_velocity") for axis in "xy"))
    np.testing.assert_allclose(vector("station02")[0], stored[:, 1], atol=0.003)


def test_as_station_series_files_keep_their_priority_and_their_weather():
    history_file(rain=LEVELS, **DRYING)
    history_file("next.nc", rain=10 * LEVELS, seconds=[600, 9000], **DRYING)
    series = hydrobridge.extract(["his.nc", "next.nc"], variables=["rain"])
    assert series["rain"].sel(location="a").values.tolist() == [1, 4, 40]
