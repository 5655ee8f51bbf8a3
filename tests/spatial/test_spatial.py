import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS, Geod, Proj

from hydrobridge.spatial.crs import WGS84, bearing_of_y_axis, is_plausible
from hydrobridge.spatial.grid import Grid
from hydrobridge.spatial.interpolate import corner_weights
from hydrobridge.spatial.mesh import Mesh
from hydrobridge.spatial.polygons import shared_areas
from meshes import squares

seeds = st.integers(0, 10**6)


def random_polygon(random):
    """Concave, with a hole, and from far smaller than a cell to larger than the grid."""
    centre, size = random.uniform(-2, 12, 2), 10 ** random.uniform(-2, 1.2)
    angles = np.sort(random.uniform(0, 2 * np.pi, 12))
    star = centre + size * random.uniform(0.4, 1, (12, 1)) * np.column_stack(
        [np.cos(angles), np.sin(angles)]
    )
    return shapely.get_parts(
        shapely.Polygon(star).buffer(0) - shapely.Point(centre).buffer(size / 5)
    )[0]


def as_matrix(pairs, rows, columns):
    matrix = np.zeros((rows, columns))
    np.add.at(matrix, (pairs.locations, pairs.cells), pairs.amounts)
    return matrix


@given(seeds)
def test_grid_overlap_equals_intersection_by_shapely(seed):
    random = np.random.default_rng(seed)
    x, y = (np.sort(random.uniform(0, 10, 8))[:: random.choice([1, -1])] for _ in "xy")
    polygons = np.array(
        [*(random_polygon(random) for _ in range(6)), shapely.box(x[1], y[2], x[4], y[5])]
    )
    boxes = shapely.box(x[None, :-1], y[:-1, None], x[None, 1:], y[1:, None]).ravel()
    expected = shapely.area(shapely.intersection(polygons[:, None], boxes))
    found = as_matrix(Grid(x, y, None).overlap(polygons), 7, 49)
    np.testing.assert_allclose(found, expected, atol=1e-9)
    assert not found[expected == 0].any()


@given(seeds)
def test_distances_to_cells_equal_those_of_shapely(seed):
    random = np.random.default_rng(seed)
    node_x, node_y, faces = squares(4, 3)
    x, y = random.uniform(-100, 500, (2, 20))
    warped = node_x + random.uniform(-40, 40, 20), node_y + random.uniform(-40, 40, 20)
    grid = Grid(100.0 * np.arange(5), 100.0 * np.arange(4), None)
    for cells, nodes in ((grid, (node_x, node_y)), (Mesh(*warped, faces, None), warped)):
        distances = shapely.distance(
            shapely.points(x, y)[:, None], shapely.polygons(np.column_stack(nodes)[faces])
        )
        near = cells.near(x, y, 60)
        assert set(zip(near.locations, near.cells, strict=True)) == set(
            zip(*np.nonzero(distances <= 60), strict=True)
        )
        np.testing.assert_allclose(near.amounts, distances[near.locations, near.cells], atol=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_point_on_a_grid_line_takes_the_same_cell_either_way(sign):
    grid = Grid(np.arange(3.0)[::sign], np.arange(3.0)[::sign], None)
    holder = grid.near(np.array([1.0, 2.0]), np.array([1.0, 0.0]), 0).smallest()
    assert np.column_stack(grid.centres(holder.cells)).tolist() == [[1.5, 1.5], [1.5, 0.5]]


@pytest.mark.parametrize(
    ("crs", "edges"), [(WGS84, np.arange(0, 90.0, 5)), (CRS(3395), np.arange(0, 12e6, 1e4))]
)
def test_areas_are_true_areas(crs, edges):
    polygon = shapely.box(11, 41, 23, 67)
    areas, coverage = shared_areas(np.array([polygon]), WGS84, Grid(edges, edges, crs))
    expected = Geod(ellps="WGS84").geometry_area_perimeter(shapely.segmentize(polygon, 0.01))[0]
    assert areas.amounts.sum() == pytest.approx(expected, rel=1e-4)
    assert coverage == pytest.approx(1)


def test_a_face_across_the_date_line_stays_small():
    mesh = Mesh(
        np.array([179.0, -179, -179, 179]),
        np.array([0.0, 0, 1, 1]),
        np.array([[0, 1, 2, 3]]),
        WGS84,
    )
    assert mesh.near(
        np.array([0.0, -179.5, 179.5, 180.5]), np.full(4, 0.5), 0
    ).smallest().locations.tolist() == [1, 2, 3]


@given(seeds)
def test_corner_weights_reproduce_a_plane(seed):
    random = np.random.default_rng(seed)
    angles = np.sort(random.choice(12, random.integers(3, 7), replace=False)) * np.pi / 6
    corners = np.column_stack([np.cos(angles), np.sin(angles)])
    point = random.dirichlet(np.ones(len(angles))) @ corners
    mesh = Mesh(*corners.T, np.array([[*range(len(angles)), -1]]), None)
    weights = corner_weights(mesh, np.array([0]), point[:1], point[1:])[:-1, 0]
    np.testing.assert_allclose(weights @ corners, point, atol=1e-8)


def test_bearing_of_y_axis_is_the_meridian_convergence():
    projection = Proj(32631)
    x, y = projection(6.0, 60.0)
    expected = projection.get_factors(6.0, 60.0).meridian_convergence
    assert expected == pytest.approx(3 * np.sin(np.radians(60)), abs=0.01)
    assert bearing_of_y_axis(CRS(32631), np.array([x]), np.array([y])) == pytest.approx(
        expected, abs=1e-3
    )


@pytest.mark.parametrize(
    ("epsg", "x", "y", "expected"),
    [
        (28992, 800, 800, False),
        (28992, -50e3, 400e3, True),
        (32631, 900, 900, False),
        (25832, 900e3, 5.8e6, True),
        (4326, 75e3, 4e5, False),
    ],
)
def test_plausibility_of_a_crs(epsg, x, y, expected):
    assert is_plausible(CRS(epsg), np.array([x]), np.array([y])) is expected
