"""A port's map, and a coarser one for the points that it lacks."""

from pathlib import Path

import numpy as np
import pytest

import hydrobridge
from builders import X0, Y0, at_hours, fews_grid, points_file, read_times, refused
from meshes import history_file, level, squares, ugrid_map, vector

SOURCES = ["port.nc", "sea.nc"]


def port(seconds=(0, 600, 1200), **fields):
    ones = np.ones((len(seconds), 1))
    ugrid_map("port.nc", squares(1), seconds=seconds, s1=ones, waterdepth=ones, **fields)


def sea(seconds=(0, 600, 1200), depths=(9, 9, 9), **fields):
    ones = np.ones((len(seconds), 3))
    ugrid_map("sea.nc", seconds=seconds, s1=2 * ones, waterdepth=depths * ones, **fields)


def convert(sources=SOURCES, **keys):
    return hydrobridge.convert(sources, to="protide", at="points.csv", out="out", **keys)


@pytest.fixture(autouse=True)
def _points():
    points_file(offshore=(250, 50), berth=(50, 50))


@pytest.mark.parametrize("outside", ["fail", "skip", "nearest"])
def test_each_point_takes_the_first_map_that_holds_it(outside):
    port()
    sea(depths=(0, 9, 9))  # the berth is land to the coarse model
    report = convert(outside=outside)
    assert (level("berth").tolist(), level("offshore").tolist()) == ([1] * 3, [2] * 3)
    assert not any("skipped" in each or "moved" in each for each in report.warnings)


def test_a_history_file_fills_in_too():
    history_file(names=["berth"], waterlevel=np.ones((3, 1)))
    sea()
    convert(["his.nc", "sea.nc"])
    assert (level("berth")[0], level("offshore")[0]) == (1, 2)


@pytest.mark.parametrize("in_two_steps", [False, True])
def test_each_point_keeps_the_times_of_its_map(in_two_steps):
    port(seconds=(0, 1200, 2400, 3600))
    sea(seconds=(0, 1800, 3600))
    if in_two_steps:
        hydrobridge.export(hydrobridge.extract(SOURCES, at="points.csv"), to="protide", out="out")
    else:
        convert()
    assert (level("berth").tolist(), level("offshore").tolist()) == ([1] * 4, [2] * 3)
    assert read_times("out/offshore_water_level.nc") == at_hours(0, 0.5, 1)
    convert(step="1h")
    assert (level("berth").tolist(), level("offshore").tolist()) == ([1] * 2, [2] * 2)


def test_a_coarse_map_that_ends_early_leaves_a_gap():
    port(seconds=600 * np.arange(9))
    sea(seconds=(0, 1200, 2400))
    with refused("'offshore' has no water_level"):
        convert()


def test_a_point_in_neither_map_follows_the_rule():
    port()
    sea()
    points_file(berth=(50, 50), offshore=(250, 50), far=(9000, 50))
    with refused("'far'", "outside"):
        convert()
    convert(outside="skip")
    assert sorted(path.name[:3] for path in Path("out").iterdir()) == ["ber", "off"]


def test_a_quantity_that_the_coarse_map_lacks_is_not_dropped():
    port(ucx=np.ones((3, 1)), ucy=np.zeros((3, 1)))
    sea()
    with refused("port.nc", "'offshore'", "outside"):
        convert()
    convert(outside="skip")
    assert (vector("berth")[0][0], level("offshore")[0]) == (1, 2)


def test_a_later_run_does_not_fill_in_for_an_earlier_one():
    port()
    sea(seconds=(1200, 1800))
    with refused("port.nc", "'offshore'", "outside"):
        convert()


@pytest.mark.parametrize(("start", "end"), [("00:10", "00:50"), ("00:00", "01:20")])
def test_each_map_must_cover_the_period_for_its_own_points(start, end):
    port(seconds=600 * np.arange(12))
    sea(seconds=(0, 3600))
    with refused("sea.nc", "does not cover"):
        convert(start=f"2026-03-01T{start}", end=f"2026-03-01T{end}")


def test_a_point_beyond_both_moves_to_the_nearer():
    port()
    sea()
    points_file(berth=(50, 50), beyond=(340, 50))
    moves = [each for each in convert(outside="nearest").warnings if "moved" in each]
    assert (level("beyond")[0], len(moves)) == (2, 1)


def test_an_ocean_grid_fills_in_and_is_filled_in_for():
    ugrid_map("port.nc", squares(1, origin=(X0, Y0)), s1=[[1], [1]], seconds=[0, 3600], epsg=28992)
    tide = np.full((2, 3, 4), 2.0)
    tide[:, 0, 0] = np.nan  # land, where the port lies
    fews_grid("ocean.nc", zos=(tide, "m", {"standard_name": "sea_surface_height_above_geoid"}))
    points_file(berth=(X0 + 50, Y0 + 50), offshore=(X0 + 2500, Y0 + 50))
    convert(["port.nc", "ocean.nc"])
    assert (level("berth").tolist(), level("offshore").tolist()) == ([1, 1], [2, 2])


def test_maps_on_two_datums_are_not_spliced():
    for path, datum in (("port.nc", "m TAW"), ("sea.nc", "m NAP")):
        ugrid_map(
            path,
            squares(3 + (datum == "m NAP")),
            s1=("time nFaces", np.ones((2, 3 + (datum == "m NAP"))), {"units": datum}),
        )
    with refused("NAP", "TAW"):
        convert()


def test_runs_on_one_mesh_keep_their_datums():
    for path, name, start in (("port.nc", "level (m TAW)", 0), ("sea.nc", "level in m+NAP", 600)):
        ugrid_map(path, s1=("time nFaces", np.ones((1, 3)), {"long_name": name}), seconds=[start])
    with refused("NAP", "TAW"):
        convert()
