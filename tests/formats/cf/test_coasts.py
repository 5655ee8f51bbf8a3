"""Locations on cells that never have values."""

import json
from pathlib import Path

import numpy as np
import pytest
from pyproj import Transformer

import hydrobridge
from builders import X0, Y0, fews_grid, km_box, points_file, read, refused, vector_file

# Cells of 10 km. The two western columns are sea.
X, Y = X0 + 5000 + 10_000 * np.arange(4), Y0 + 5000 + 10_000 * np.arange(3)
CELLS = 10 * np.arange(3)[:, None] + np.arange(4.0)
LAND = np.where(np.arange(4) < 2, np.nan, CELLS)


def grid(path="grid.nc", steps=(LAND, LAND + 1), **keys):
    return fews_grid(path, x=X, y=Y, T=(np.array(steps), "oC"), **keys)


def forcing(source="grid.nc", **keys):
    hydrobridge.convert(source, to="hype", at="basins.gpkg", out="out", report="r.json", **keys)
    return read("out/Tobs.nc").tolist()


def displaced():
    return {
        each["id"]: each["metres"]
        for each in json.loads(Path("r.json").read_text())["jobs"][0]["displaced"]
    }


@pytest.fixture(autouse=True)
def _files():
    grid()
    vector_file(
        shapes={1: km_box(12, 12, 14, 14), 2: km_box(12, 2, 22, 4), 3: km_box(32, 2, 34, 4)}
    )


def test_the_part_that_has_values_or_else_the_nearest_cell():
    with refused("subbasin '1' has no Tobs", "Use --outside nearest"):
        forcing()
    assert forcing(outside="nearest") == [[12, 2, 3], [13, 3, 4]]
    assert displaced() == {"1": pytest.approx(7000), "2": 0}
    assert len(json.loads(Path("r.json").read_text())["jobs"][0]["meanings"]) == 1


def test_beyond_the_reach_it_stays_missing():
    at = points_file(a=(X0 + 1000, Y0 + 15_000), b=(X0 + 11_000, Y0 + 15_000))
    values = hydrobridge.extract("grid.nc", at=at, outside="nearest")["T"].values[0]
    np.testing.assert_array_equal(values, [np.nan, 12])
    with refused("Raise --max-distance"):
        forcing(outside="nearest", max_distance=6000)
    far = hydrobridge.extract("grid.nc", at=at, outside="nearest", max_distance=1e6)
    assert far["T"].values[0].tolist() == [12, 12]


def test_another_source_comes_before_a_neighbour():
    grid("model.nc", [CELLS + 20, CELLS + 20])
    assert [row[0] for row in forcing(["grid.nc", "model.nc"], outside="nearest")] == [31, 31]
    assert displaced() == {}
    fews_grid("past.nc", x=X + 1, y=Y, T=([CELLS + 20], "oC"))
    assert [row[0] for row in forcing(["grid.nc", "past.nc"], outside="nearest")] == [31, 13]


def test_a_gap_moves_nothing():
    for hour, cells in enumerate([LAND, CELLS]):
        grid(f"hour_{hour}.nc", [cells], hours=[hour])
    with refused("at 1 of 2 times", "Fill the source's missing values"):
        forcing("hour_?.nc", outside="nearest")


def test_a_stand_in_takes_the_place_of_a_shape():
    lon, lat = Transformer.from_crs(28992, 4326, always_xy=True).transform(X[3], Y[2])
    forcing(outside="nearest")  # leaves the weights of all three shapes in the cache
    stand_ins = {name: {"lon": lon, "lat": lat} for name in ("01", "2")}
    assert forcing(stand_ins=stand_ins)[0] == [23, 23, 3]
