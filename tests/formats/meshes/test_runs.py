"""Partitions, and runs that follow each other."""

from pathlib import Path

import numpy as np
import pytest

import hydrobridge
from builders import (
    at_hours,
    points_file,
    read_times,
    refused,
)
from hydrobridge.netcdf import blocks
from meshes import (
    level,
    middles,
    squares,
    time_axis,
    ugrid_map,
    ugrid_variables,
    write_map,
)


def convert(*sources, **keys):
    return hydrobridge.convert(sources, to="protide", at="points.csv", out="out", **keys)


def partitions(count, name="run_{:04}_map.nc", value=0, seconds=(0, 600)):
    """Partition n owns face n, whose level is n plus `value`. Its neighbours are ghosts at 99."""
    for number in range(count):
        owners = np.arange(max(number - 1, 0), min(number + 2, count))
        levels = np.where(owners == number, number + value, 99) + np.zeros((len(seconds), 1))
        mesh = squares(len(owners), origin=(100 * owners[0], 0))
        ugrid_map(
            name.format(number),
            mesh,
            seconds=seconds,
            s1=levels,
            flowelem_bl=owners * 0 - 5,
            flowelem_domain=("nFaces", owners),
        )


@pytest.fixture(autouse=True)
def _points():
    points_file(c=(250, 50), a=(50, 50), b=(150, 50))


def test_only_the_owners_value_counts():
    partitions(3)
    convert("run_0002_map.nc", "run_0000_map.nc", "run_0001_map.nc")
    assert [level(point)[0] for point in "abc"] == [0, 1, 2]


def test_smooth_interpolation_crosses_partitions():
    for number in (0, 1):
        mesh = squares(1, 3, origin=(100 * number, 0))
        ugrid_map(
            f"run_000{number}_map.nc",
            mesh,
            s1=[[number] * 3],
            flowelem_domain=("nFaces", [number] * 3),
        )
    points_file(a=(75, 150))
    convert("run_*", interpolation="smooth")
    assert level("a")[0] == pytest.approx(0.25)


def test_256_partitions_are_read_only_where_a_point_lies(monkeypatch):
    partitions(256)
    points_file(a=(50, 50), b=(20050, 50))
    read_from, read_cells = set(), blocks.read_cells
    monkeypatch.setattr(
        "hydrobridge.formats.meshes.sampler.read_cells",
        lambda variable, *rest, **more: (
            read_from.add(variable.path.name) or read_cells(variable, *rest, **more)
        ),
    )
    convert("run_*_map.nc")
    assert [level(point)[0] for point in "ab"] == [0, 200]
    assert read_from == {"run_0000_map.nc", "run_0200_map.nc"}


@pytest.mark.parametrize("absent", [0, 1, 2])
def test_a_missing_partition_is_refused(absent):
    partitions(3)
    Path(f"run_000{absent}_map.nc").unlink()
    with refused(f"partition 000{absent} is missing", "run_*_map.nc"):
        convert("run_*_map.nc")


def test_a_partition_that_lags_is_refused():
    partitions(3, "short/run_{:04}_map.nc", seconds=[0])
    partitions(3)
    Path("short/run_0001_map.nc").replace("run_0001_map.nc")
    with refused("run_0001_map.nc", "has 1 times"):
        convert("run_*_map.nc")


def test_a_renamed_partition_is_refused_and_a_merged_file_is_not():
    partitions(3)
    with refused("does not say which"):
        convert(Path("run_0002_map.nc").rename("east_map.nc"))
    ugrid_map(
        "merged_2026_map.nc",
        s1=[[1, 2, 3]],
        flowelem_domain=("nFaces", [0, 0, 1]),
        flowelem_globalnr=("nFaces", [1, 2, 3]),
    )
    convert("merged_2026_map.nc")
    assert level("c") == 3


@pytest.mark.parametrize(
    "names",
    [
        ("b/run_{:04}_map.nc", "a/run_{:04}_map.nc"),
        ("run_{:04}_20260301_000000_map.nc", "run_{:04}_20260301_001000_map.nc"),
    ],
)
def test_the_later_run_wins_at_the_joint(names):
    partitions(3, names[0], value=10, seconds=[0, 600, 1200])
    partitions(3, names[1], value=20, seconds=[600, 900, 1500])
    convert("**/run_*.nc")
    assert level("b").tolist() == [11, 21, 21, 21]
    assert read_times("out/b_water_level.nc") == at_hours(0, 1 / 6, 1 / 4, 5 / 12)


def test_a_point_that_is_dry_in_the_later_run_does_not_get_the_earlier_value():
    ugrid_map("first.nc", s1=np.ones((2, 3)), waterdepth=np.ones((2, 3)))
    ugrid_map(
        "second.nc", seconds=[600, 1200], s1=np.ones((2, 3)), waterdepth=[[0, 1, 1], [1, 1, 1]]
    )
    with refused("point 'a' is dry at 1 of 3 times"):
        convert("first.nc", "second.nc")


def test_a_missing_run_is_refused():
    ugrid_map("first.nc", s1=np.ones((2, 3)))
    ugrid_map("third.nc", seconds=[1800, 2400], s1=np.ones((2, 3)))
    with refused("third.nc", "leaves a gap"):
        convert("first.nc", "third.nc")
    convert("first.nc", "third.nc", start="2026-03-01T00:30")
    assert len(level("a")) == 2


def test_partitions_of_the_midnight_cycle():
    partitions(3, "run_20260301_0000_{:04}_map.nc")
    middles()
    convert("run_*_map.nc")
    assert [level(point)[0] for point in "abc"] == [0, 1, 2]


def test_a_last_record_that_is_not_yet_written_is_not_dry():
    ugrid_map(s1=[[1, 1, 1], [2, 2, 2], [3, np.nan, np.nan]], flowelem_bl=[-20] * 3)
    middles()
    with refused("not yet written", "--end"):
        convert("map.nc", dry="skip")
    convert("map.nc", end="2026-03-01T00:10")
    assert level("c").tolist() == [1, 2]


def test_maps_on_different_meshes_count_in_the_order_given():
    ugrid_map("a.nc", s1=np.ones((2, 3)), flowelem_bl=[-5] * 3)
    ugrid_map("b.nc", squares(4), s1=np.full((2, 4), 2), flowelem_bl=[-5] * 4, seconds=[600, 1200])
    middles()
    assert "different meshes" in convert("a.nc", "b.nc").warnings[0]
    assert level("a").tolist() == [1, 1, 2]


def test_inspect_suggests_the_partitions_of_one_cycle_only(cli):
    partitions(3, "run_20260301_0600_{:04}_map.nc")
    assert "run_20260301_0600_*_map.nc" in cli("inspect run_20260301_0600_0001_map.nc").out


class TestSomePartitions:
    @pytest.fixture(autouse=True)
    def _without_the_last(self):
        partitions(4)
        Path("run_0003_map.nc").unlink()

    def test_do_if_they_own_every_point(self):
        points_file(b=(150, 50))
        convert("run_0001_map.nc")
        assert level("b")[0] == 1

    @pytest.mark.parametrize("outside", ["skip", "nearest"])
    def test_a_point_beyond_them_is_not_outside(self, outside):
        points_file(a=(50, 50), d=(350, 50))
        with refused("partition 0003 is missing, which holds 'd'"):
            convert("run_*", outside=outside)

    def test_interpolation_needs_the_neighbours(self):
        with refused("partition 0003 is missing, which borders on 'c'"):
            convert("run_*", interpolation="smooth")

    def test_one_may_hold_only_a_1d_network(self):
        network = {"cf_role": "mesh_topology", "topology_dimension": 1}
        write_map("run_0003_map.nc", {"mesh1d": ("", 0, network), "time": time_axis(2)})
        points_file(a=(50, 50), far=(9000, 50))
        assert "skipped 'far'" in convert("run_*", outside="skip").warnings[-1]


@pytest.mark.parametrize(
    ("name", "numbers", "marks", "is_doubted"),
    [
        (
            "run_0000_20260301_map.nc",
            [4, 7, 9],
            {"partitions_face_count": ("nParts", [2, 1])},
            False,
        ),
        ("run_0000_20260301_merged_map.nc", [4, 7, 9], {}, False),
        ("run_20260301_0000_map.nc", [1, 2, 3], {}, True),
        ("cut_map.nc", [4, 7, 9], {"nFaces": ("nFaces", [3, 6, 8])}, True),
    ],
)
def test_a_merged_map_is_told_by_its_content(name, numbers, marks, is_doubted):
    owners = {"flowelem_domain": ("nFaces", [0, 0, 1]), "flowelem_globalnr": ("nFaces", numbers)}
    write_map(name, ugrid_variables(s1=[[1, 2, 3]], waterdepth=[[9] * 3], **owners) | marks)
    assert any("taken as merged" in each for each in convert(name).warnings) == is_doubted
    assert level("c") == 3


def test_a_small_partition_that_holds_every_face_is_known_by_its_neighbour():
    owners = {"flowelem_domain": ("nFaces", [0, 0, 1]), "flowelem_globalnr": ("nFaces", [1, 2, 3])}
    for number in (0, 1):
        ugrid_map(f"run_000{number}_map.nc", s1=[[1, 2, 3]], **owners)
    with refused("partition 0001 is missing"):
        convert("run_0000_map.nc")


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"flowelem_bl": [-9, -9, 0]},
        {"waterdepth": [[9, 9, 1], [9, 9, 0]]},
        {"waterdepth": [[9, 9, 1], [9, 9, np.nan]]},
    ],
)
def test_a_last_face_that_has_just_fallen_dry_is_written(more):
    ugrid_map(s1=[[1, 1, 1], [-1, -1, np.nan]], **more)
    middles(1)
    convert("map.nc")
    assert level("a").tolist() == [1, -1]


def test_layers_that_are_not_yet_written():
    speeds = np.array([1, np.nan])[:, None, None] * np.ones((2, 3, 2))
    ugrid_map(s1=np.ones((2, 3)), waterdepth=np.ones((2, 3)), ucx=speeds, ucy=speeds)
    with refused("'mesh2d_ucx' is not yet written"):
        convert("map.nc")
