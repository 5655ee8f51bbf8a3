"""A datum offset reaches every water level, in that level's unit, or the job is refused."""

import pytest

import hydrobridge
from builders import (
    fews_stations,
    points_file,
    refused,
    text_file,
)
from meshes import (
    middles,
    ugrid_map,
)


def levels(source, name, **keys):
    return hydrobridge.extract(source, **keys)[name].values[0].tolist()


@pytest.fixture(autouse=True)
def _map():
    ugrid_map(s1=[[1, 2, 3]], waterdepth=[[5] * 3])


def test_renamed_points_keep_their_own():
    points = points_file(columns="id,x,y,datum_offset", a=(50, 50, 0.25), b=(150, 50, -1))
    table = text_file("ids.csv", "station,subid\na,b\nb,a")
    series = hydrobridge.extract("map.nc", at=points, id_map=table)["water_level"]
    assert series.sel(location=["b", "a"]).values[0].tolist() == [1.25, 1]


def test_a_level_under_its_stored_name():
    keys = {"variables": {"mesh2d_s1": "level", "mesh2d_waterdepth": "depth"}, "datum_offset": 1}
    assert levels("map.nc", "level", at=middles(), **keys) == [2, 3, 4]
    assert levels("map.nc", "depth", at=middles(), **keys) == [5, 5, 5]


def test_a_gauge_in_centimetres():
    fews_stations("gauge.nc", ["a"], H=([[1]], "cm"))
    assert levels("gauge.nc", "H", datum_offset=0.5) == pytest.approx([51])


def test_a_length_that_may_not_be_a_level():
    fews_stations("gauge.nc", ["a"], v=([[1]], "m"))
    with refused("--var v=water_level"):
        levels("gauge.nc", "v", datum_offset=0.5)


@pytest.mark.parametrize("heading", ["datum_offset (cm)", "Datum offset NAP", "datum_ofset"])
def test_a_doubtful_column(heading):
    with refused(heading, "in metres"):
        levels("map.nc", "water_level", at=points_file(columns=f"id,x,y,{heading}", a=(50, 50, 25)))
