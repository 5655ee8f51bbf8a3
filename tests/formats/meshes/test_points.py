"""Finding points on a mesh, and what becomes of those that are outside or dry."""

from pathlib import Path

import numpy as np
import pytest
import shapely
from pyproj import Proj

import hydrobridge
from builders import (
    X0,
    Y0,
    points_file,
    refused,
    text_file,
    vector_file,
)
from meshes import (
    level,
    middles,
    squares,
    ugrid_map,
    vector,
)

ONES = np.ones((3, 3))
LEVELS = np.array([1, 2, 3]) * ONES


def convert(**keys):
    return hydrobridge.convert(
        "map.nc", **{"to": "protide", "at": "points.csv", "out": "out"} | keys
    )


def test_a_point_takes_the_face_that_holds_it_not_the_nearest_centre():
    mesh = (
        np.array([0, 1000, 1000, 0, 1010.0]),
        np.array([0, 0, 100, 100, 50.0]),
        np.array([[0, 1, 2, 3], [1, 4, 2, -1]]),
    )
    ugrid_map(mesh=mesh, s1=[[1, 2]], waterdepth=[[1, 1]])
    points_file(a=(999, 50), b=(1001, 50), rim=(0, 0))
    convert()
    assert [level(point)[0] for point in ("a", "b", "rim")] == [1, 2, 1]


def test_points_in_another_crs_and_currents_turned_to_true_north():
    projection = Proj(32631)
    x, y = projection(6.0, 60.0)
    ugrid_map(
        mesh=squares(origin=(x - 150, y - 50)),
        epsg=32631,
        s1=LEVELS,
        waterdepth=ONES,
        ucx=0 * ONES,
        ucy=ONES,
    )
    points_file(columns="id,lon,lat", a=(6, 60))
    convert()
    assert level("a")[0] == 2
    assert vector("a")[1] == pytest.approx(
        projection.get_factors(6.0, 60.0).meridian_convergence, abs=1e-3
    )


def test_a_false_crs_is_ignored_with_a_warning():
    ugrid_map(epsg=28992, waterdepth=ONES, ucx=0 * ONES, ucy=ONES)
    middles(1)
    assert "treated as local" in convert().warnings[0]
    assert vector("a")[1][0] == 0
    points_file(columns="id,lon,lat", a=(3.3, 48))
    with refused("CRS is unknown", "--crs"):
        convert()


def test_a_spherical_mesh_in_the_other_longitude_convention():
    ugrid_map(mesh=squares(size=0.01, origin=(355, 50)), epsg=4326, s1=LEVELS, waterdepth=ONES)
    points_file(columns="id,lon,lat", a=(-4.985, 50.005))
    convert()
    assert level("a")[0] == 2


class TestOutside:
    @pytest.fixture(autouse=True)
    def _inputs(self):
        ugrid_map(s1=LEVELS, waterdepth=ONES)
        points_file(a=(50, 50), far=(330, 140))

    def test_is_refused(self):
        with refused("map.nc", "point 'far' at (330, 140) lies outside", "--outside nearest"):
            convert()

    def test_nearest_within_a_distance(self):
        assert convert(outside="nearest").warnings == (
            "map.nc: moved 'far' by 50.0 m to the nearest cell",
        )
        assert level("far")[0] == 3
        with refused("within 49 m", "--max-distance"):
            convert(outside="nearest", max_distance=49)

    def test_skipping_removes_the_older_file_of_that_point(self):
        convert(outside="nearest")
        assert convert(outside="skip").warnings == (
            "map.nc: skipped 'far', which lies 50.0 m outside",
        )
        assert [path.name for path in Path("out").iterdir()] == ["a_water_level.nc"]


class TestDry:
    DEPTHS = np.array([[1, 1, 1], [0, 0.005, 1], [0, 1, 1]])

    @pytest.fixture(autouse=True)
    def _inputs(self):
        ugrid_map(s1=LEVELS, waterdepth=self.DEPTHS, windx=ONES, windy=ONES)
        points_file(a=(40, 50), c=(250, 50))

    @pytest.mark.parametrize(
        "fields",
        [
            {"waterdepth": DEPTHS},
            {"flowelem_bl": [-9, -9, -9], "mor_bl": LEVELS - DEPTHS},
            {"s1": np.where(DEPTHS > 0, LEVELS, np.nan)},
            {"s1": LEVELS + DEPTHS, "flowelem_bl": LEVELS[0]},
        ],
    )
    def test_is_refused_however_the_file_shows_it(self, fields, tiny_blocks):
        ugrid_map(**{"s1": LEVELS} | fields)
        message = (
            "map.nc: point 'a' is dry at 2 of 3 times, first at 2026-03-01 00:10 UTC. Move it, or "
            "use --dry nearest or --dry skip."
        )
        with refused(message):
            convert()

    def test_nearest_takes_a_face_that_stays_wet(self):
        assert (
            "moved 'a' by 160.0 m" in convert(dry="nearest", quantities="water_level").warnings[0]
        )
        assert level("a").tolist() == [3, 3, 3]
        with refused("no face within 100 m stays wet"):
            convert(dry="nearest", max_distance=100)

    def test_a_film_is_dry_unless_the_job_says_otherwise(self):
        convert(dry="nearest", dry_depth=0.001)
        assert level("a").tolist() == [2, 2, 2]

    def test_skip(self):
        assert (
            "skipped 'a', which is dry at 2 of 3"
            in convert(dry="skip", quantities="water_level").warnings[0]
        )
        assert [path.name for path in Path("out").iterdir()] == ["c_water_level.nc"]

    def test_matters_only_in_the_period_and_not_for_wind(self):
        convert(end="2026-03-01T00:05")
        assert level("a").tolist() == [1]
        convert(quantities="wind")
        assert len(vector("a", "wind")[0]) == 3

    def test_the_stored_level_is_guarded_too(self):
        with refused("point 'a' is dry"):
            convert(to="fews-series", out="out.nc", variables="mesh2d_s1")

    def test_an_area_mean_leaves_dry_faces_out(self):
        with pytest.warns(UserWarning, match="crs"):
            vector_file(shapes={1: shapely.box(50, 0, 300, 100)}, crs=None)
        levels = hydrobridge.extract("map.nc", at="basins.gpkg", quantities="water_level")[
            "water_level"
        ]
        np.testing.assert_allclose(levels[:, 0], [5.5 / 2.5, np.nan, 2.5])

    def test_a_file_that_cannot_show_it_draws_a_warning(self):
        ugrid_map(s1=LEVELS)
        assert "a dry face would go unnoticed" in convert().warnings[0]


def test_smooth_interpolation_reproduces_a_slope_and_leaves_dry_faces_out():
    x, y, faces = mesh = squares(4, 4)
    plane = 0.01 * x[faces].mean(axis=1) + 0.002 * y[faces].mean(axis=1)
    is_dry = np.arange(16) == 6
    ugrid_map(mesh=mesh, s1=[plane, np.where(is_dry, 40, 1)], waterdepth=[np.ones(16), ~is_dry])
    points_file(a=(190, 160), rim=(10, 20))
    convert(interpolation="smooth")
    assert level("a") == pytest.approx([1.9 + 0.32, 1])
    assert level("rim") == pytest.approx([0.6, 1])


@pytest.mark.parametrize("kind", ["table", "line"])
def test_points_along_a_fairway(kind):
    ugrid_map(
        mesh=squares(3, 2, 1000, (X0, Y0)),
        epsg=28992,
        s1=[np.arange(6)],
        waterdepth=np.ones((1, 6)),
    )
    vertices = [(X0 + 500, Y0 + 500), (X0 + 2500, Y0 + 500), (X0 + 2500, Y0 + 1900)]
    if kind == "table":
        at = text_file(
            "line.csv", "id,x,y,km_start\n" + "\n".join(f"main,{x},{y},10.2" for x, y in vertices)
        )
    else:
        at = vector_file(
            "line.gpkg", {"main": shapely.LineString(vertices)}, field="name", km_start=[10.2]
        )
    convert(at=at, spacing=1)
    assert [level(f"main_km{km}")[0] for km in (11, 12, 13)] == [1, 2, 5]
    assert len(list(Path("out").iterdir())) == 3
    with refused("--spacing"):
        convert(at=at)


def test_a_face_with_its_bed_on_nodes_is_dry_as_a_whole():
    ugrid_map(mesh=squares(1), s1=[[1.5]], node_z=("nNodes", [0.5, 2.5, 2.5, 3]))
    points_file(low_corner=(5, 5))
    with refused("is dry"):
        convert()
