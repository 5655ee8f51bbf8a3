import json
import shlex

import numpy as np
import pytest

from builders import (
    X0,
    Y0,
    fews_grid,
    hype_result,
    vector_file,
)
from meshes import middles, ugrid_map, ugrid_variables, write_map

ONES = np.ones((2, 3))


@pytest.fixture
def facts(cli):
    def inspect(path):
        result = cli("inspect --json", path)
        assert result.code == 0, result.err
        return json.loads(result.out)

    return inspect


def test_a_grid(facts, cli):
    fews_grid(members=[0, 1], P=([[1, 1]] * 3, "mm"), other=([0] * 3, None))
    found = facts("grid.nc")
    assert (found["crs"], found["step"], found["facts"]["members"]) == ("EPSG:28992", "1h", 2)
    assert found["extent"] == [X0 + 500, Y0 + 500, X0 + 3500, Y0 + 2500]
    assert found["period"] == {
        "first": "2026-03-01 00:00 UTC",
        "last": "2026-03-01 02:00 UTC",
        "times": 3,
    }
    assert [each["becomes"] for each in found["variables"]] == [
        {"hype": "Pobs", "fews": "P"},
        {"fews": "other"},
    ]
    assert "Amersfoort / RD New (EPSG:28992)" in cli("inspect grid.nc").out


def test_one_partition_with_layers(facts):
    speeds = np.ones((2, 3, 4))
    ugrid_map(
        "run_0001_map.nc",
        ucx=speeds,
        ucy=speeds,
        interface_z=("interface", np.arange(5.0)),
        flowelem_domain=("nFaces", [0, 1, 1]),
    )
    found = facts("run_0001_map.nc")
    assert found["facts"]["layers"] == {"count": 4, "kind": "z"}
    assert found["facts"]["partition"] == {"number": 1, "own_faces": 2, "ghosts_of": [0]}
    assert "run_*_map.nc" in found["convert"]


def test_geometry_with_subgrid_classes(facts):
    variables = {
        name.replace("face", "poly"): value
        for name, value in ugrid_variables(prefix="Mesh2").items()
        if name != "Mesh2"
    }
    variables["Mesh2_poly_nodes"] = ("nMesh2_poly nMax", *variables["Mesh2_poly_nodes"][1:])
    found = facts(
        write_map(
            "baw.nc",
            variables | {"Mesh2_poly_subpoly_depth_classes": ("nMesh2_poly n", np.ones((3, 7)))},
        )
    )
    assert (found["dialect"], found["facts"]["subgrid_classes"]) == (
        "BAW (poly), geometry only",
        {"face": 7},
    )


def test_locations_whose_id_field_is_not_obvious(facts):
    found = facts(vector_file(field="GRU", other=[5, 6]))
    assert (found["facts"]["ids"], found["facts"]["fields"]) == (["1", "2"], ["GRU", "other"])


@pytest.mark.parametrize(
    "make",
    [
        lambda: fews_grid("my grid.nc", P=([1, 2], "mm")),
        lambda: hype_result("timeCOUT.nc", ONES[:, :2]),
        lambda: ugrid_map(s1=ONES),
        lambda: ugrid_map(sa1=ONES),
    ],
)
def test_the_suggested_command_works(facts, cli, make):
    vector_file("subbasins.gpkg")
    middles()
    assert cli("", *shlex.split(facts(make())["convert"])[1:]).code == 0


def test_every_public_file_gets_an_answer_and_a_picture_or_a_reason(data, cli):
    codes = [
        cli(command, path).code
        for folder in (
            "fews/grid",
            "fews/station",
            "fews/run",
            "fews/pi_timeseries",
            "hype/nytorp",
            "mesh",
        )
        for path in sorted((data / folder).rglob("*.*"))
        for command in (["inspect", "plot"] if path.stat().st_size < 130_000 else ["inspect"])
    ]
    assert set(codes) == {0, 2}
    assert codes.count(0) > 80
