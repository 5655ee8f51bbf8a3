"""Every form of grid gives the area means that arithmetic gives."""

import geopandas
import netCDF4
import numpy as np
import pytest
import shapely
from pyproj import Proj, Transformer

import hydrobridge
from builders import (
    T0,
    X0,
    Y0,
    fews_grid,
    fews_time,
    km_box,
    points_file,
    read,
    refused,
    vector_file,
    write_netcdf,
)

# Each cell holds ten times its row plus its column.
CELLS = 10 * np.arange(3)[:, None] + np.arange(4.0)
X, Y = X0 + 500 + 1000 * np.arange(4), Y0 + 500 + 1000 * np.arange(3)


def means(source="grid.nc", at="basins.gpkg", **keys):
    return hydrobridge.extract(source, at=at, **keys)["T"].values[0]


def grid_of(variables, attrs=None, dims="time y x", values=CELLS):
    return write_netcdf(
        "grid.nc",
        {"time": fews_time([0]), "T": (dims, values[None], {"units": "oC"})} | variables,
        attrs,
    )


@pytest.fixture(autouse=True)
def _halves():
    vector_file()


def test_cells_count_by_their_share_of_the_polygon():
    fews_grid(T=([CELLS], "oC"))
    vector_file(
        shapes={
            1: km_box(0.5, 0, 2, 1),
            2: km_box(3.1, 2.1, 3.101, 2.101),
            3: km_box(0, 0, 3, 3) - km_box(0.5, 1, 1, 2),
        }
    )
    assert means() == pytest.approx([1 / 1.5, 23, (99 - 5) / 8.5])


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson"])
@pytest.mark.parametrize("crs", [28992, 4326, 3035])
def test_polygons_in_any_format_and_crs(suffix, crs):
    fews_grid(T=([CELLS], "oC"))
    geopandas.read_file("basins.gpkg").to_crs(crs).to_file(f"other{suffix}")
    assert means(at=f"other{suffix}") == pytest.approx([10.5, 12.5], abs=2e-3)


def test_rows_that_share_an_id_are_one_location_and_overlaps_count_once():
    fews_grid(T=([CELLS], "oC"))
    vector_file(
        shapes=[(7.0, km_box(0, 0, 2, 1)), (3.0, km_box(0, 2, 1, 3)), (7.0, km_box(1, 0, 3, 1))]
    )
    series = hydrobridge.extract("grid.nc", at="basins.gpkg")
    assert series["location"].values.tolist() == ["7", "3"]
    assert series["T"].values[0] == pytest.approx([1, 20])


def test_a_ring_that_crosses_itself_is_mended_and_reported():
    fews_grid(T=([CELLS], "oC"))
    bow_tie = shapely.Polygon(np.array([(0, 0), (2, 1), (2, 0), (0, 1)]) * 1000 + [X0, Y0])
    vector_file(shapes={1: bow_tie})
    for _ in ("measured", "cached"):
        report = hydrobridge.convert("grid.nc", to="fews-series", at="basins.gpkg", out="s.nc")
        assert read("s.nc", "T") == pytest.approx(0.5)
        assert "mended the invalid rings of 1" in report.warnings[0]


def test_long_edges_bend_under_reprojection():
    # Along 20 degrees of a parallel, the chord in a polar projection strays 45 km to the north.
    axis = np.arange(-4e6, 1e6, 1e4)
    lat = Transformer.from_crs(3995, 4326, always_xy=True).transform(*np.meshgrid(axis, axis))[1]
    fews_grid(x=axis, y=axis, epsg=3995, T=([lat], "oC"))
    vector_file(shapes={1: shapely.box(-10, 60, 10, 61)}, crs=4326)
    assert means() == pytest.approx(60.497, abs=2e-3)


def test_rows_of_latitude_weigh_by_true_area():
    fews_grid(x=[5, 15], y=[15, 45, 75], epsg=4326, T=([[[0, 0], [1, 1], [0, 0]]], "oC"))
    vector_file(shapes={1: shapely.box(0, 0, 20, 60)}, crs=4326)
    assert means() == pytest.approx(1 - 0.5 / np.sin(np.radians(60)), abs=2e-3)


@pytest.mark.parametrize(
    ("lon", "west", "east", "expected"),
    [
        ([0, 90, 180, 270], -135, 45, (3 + 0) / 2),
        ([-180, -90, 0, 90, 180], 150, 210, 0),
        ([178.5, 179.5, -179.5, -178.5], 179, -179, 1.5),
        ([178.5, 179.5, 180.5, 181.5], -180, -178, 2.5),
        ([0.5, 1.5, 358.5, 359.5], -1, 1, 1.5),
        ([181.5, 180.5, 179.5, 178.5], 179, 182, 1),
    ],
)
def test_longitudes_in_any_convention(lon, west, east, expected):
    values = np.arange(len(lon)) % 4 + np.zeros((2, 1))
    fews_grid(x=lon, y=[-0.5, 0.5], epsg=4326, T=([values], "oC"))
    vector_file(shapes={1: shapely.box(west, -1, east, 1)}, crs=4326)
    assert means() == pytest.approx(expected)


def test_non_rectangular_grid_with_time_under_another_name():
    turn = np.exp(0.5j)
    centres = (X - X0 + 1j * (Y[:, None] - Y0)) * turn
    variables = {
        "date": ("date", [0.0], {"units": "hours since 2026-03-01 01:00:00 +0100", "axis": "T"}),
        "row": ("row", np.arange(3), {"axis": "Y"}),
        "col": ("col", np.arange(4), {"axis": "X"}),
        "x": ("row col", X0 + centres.real),
        "y": ("row col", Y0 + centres.imag),
        "T": (
            "date row col",
            np.int16([CELLS * 10 - 50]),
            {"scale_factor": 0.1, "add_offset": 5.0},
        ),
    }
    write_netcdf("grid.nc", variables, {"coordinate_system": "Rijks Driehoekstelsel"})
    vector_file(
        shapes={1: shapely.affinity.rotate(km_box(0.5, 0, 2, 1), 0.5, (X0, Y0), use_radians=True)}
    )
    assert means() == pytest.approx(1 / 1.5)
    assert hydrobridge.extract("grid.nc", at="basins.gpkg")["time"].values == T0


def test_longitudes_and_latitudes_place_a_grid_that_has_no_crs():
    lon, lat = Transformer.from_crs(28992, 4326, always_xy=True).transform(*np.meshgrid(X, Y))
    grid_of({"x": ("x", X), "y": ("y", Y), "lon": ("y x", lon), "lat": ("y x", lat)})
    assert means() == pytest.approx([10.5, 12.5], abs=2e-3)


def test_a_crs_that_contradicts_the_longitudes_is_ignored():
    lon, lat = Transformer.from_crs(28992, 4326, always_xy=True).transform(*np.meshgrid(X, Y))
    fews_grid(epsg=32631, T=([CELLS], "oC"), extra={"lon": ("y x", lon), "lat": ("y x", lat)})
    assert means() == pytest.approx([10.5, 12.5], abs=2e-3)


def test_the_datum_at_the_end_of_a_long_name():
    grid_of(
        {
            "x": ("x", X, {"long_name": "x coordinate according to Rijks Driehoekstelsel"}),
            "y": ("y", Y),
        }
    )
    assert means() == pytest.approx([10.5, 12.5])


def test_axes_in_kilometres_and_x_before_y():
    axes = {"x": ("x", X / 1000, {"units": "km"}), "y": ("y", Y / 1000, {"units": "km"})}
    grid_of(
        axes | {"crs": ("", 0, {"proj4_params": "EPSG:28992"})}, dims="time x y", values=CELLS.T
    )
    assert means() == pytest.approx([10.5, 12.5])


def test_a_grid_without_crs_needs_one_only_if_the_polygons_have_one():
    fews_grid(epsg=None, T=([CELLS], "oC"))
    with refused("grid.nc", "CRS is unknown", "--crs"):
        means()
    assert means(crs="EPSG:28992") == pytest.approx([10.5, 12.5])
    with pytest.warns(UserWarning, match="crs"):
        vector_file(crs=None)
    assert means() == pytest.approx([10.5, 12.5])


def test_rotated_pole():
    pole = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 39.25,
        "grid_north_pole_longitude": -162.0,
    }
    grid_of(
        {
            "rlon": ("x", np.arange(4.0) - 1),
            "rlat": ("y", np.arange(3.0) - 1),
            "pole": ("", 0, pole),
        }
    )
    # The rotated origin lies a quarter turn from the pole.
    vector_file(shapes={1: shapely.Point(18, 50.75).buffer(0.1)}, crs=4326)
    assert means() == pytest.approx(11)


def test_scattered_nodes_stand_for_their_thiessen_polygons():
    x, y = np.meshgrid(X, Y)
    order = np.random.default_rng(0).permutation(12)
    nodes = {"x": ("node", x.ravel()[order]), "y": ("node", y.ravel()[order])}
    grid_of(nodes, dims="time node", values=CELLS.ravel()[order])
    vector_file(shapes={1: km_box(0.5, 0, 2, 1), 2: km_box(9, 9, 10, 10)})
    np.testing.assert_allclose(means(crs=28992), [1 / 1.5, np.nan])


def test_one_cell_needs_bounds():
    fews_grid(x=[X0 + 2000], y=[Y0 + 1500], T=([5], "oC"))
    with refused("size of a cell is unknown"):
        means()
    with netCDF4.Dataset("grid.nc", "a") as dataset:
        dataset.createDimension("two", 2)
        for axis, ends in (("x", [X0, X0 + 4000]), ("y", [Y0, Y0 + 3000])):
            dataset.createVariable(f"{axis}_bnds", "f8", (axis, "two"))[:] = [ends]
            dataset[axis].bounds = f"{axis}_bnds"
    assert means() == pytest.approx([5, 5])


def test_missing_cells_are_left_out_until_under_half_is_valid():
    steps = np.stack([CELLS] * 3)
    steps[1, :, 0] = steps[2, :, 0] = steps[2, 0, 1] = np.nan
    fews_grid(T=(steps, "oC"))
    np.testing.assert_allclose(
        hydrobridge.extract("grid.nc", at="basins.gpkg")["T"][:, 0], [10.5, 11, np.nan]
    )
    assert hydrobridge.extract("grid.nc", at="basins.gpkg", min_coverage=0.3)["T"][
        2, 0
    ] == pytest.approx(16)
    with refused(
        "grid.nc", "subbasin '1' has no Tobs at 1 of 3 times, first at 2026-03-01 02:00 UTC"
    ):
        hydrobridge.convert("grid.nc", to="hype", at="basins.gpkg", out="model")


class TestPolygonsOffTheGrid:
    @pytest.fixture(autouse=True)
    def _files(self):
        fews_grid(T=([CELLS, CELLS], "oC"))
        vector_file(
            shapes={1: km_box(0, 0, 1, 1), 2: km_box(3, 0, 6, 1), 3: km_box(4.2, 2, 4.8, 3)}
        )

    def test_are_missing_for_fews(self):
        np.testing.assert_allclose(means(), [0, np.nan, np.nan])

    def test_are_refused_for_hype(self):
        with refused("subbasin '2'", "only 33% of it lies on the grid", "--outside nearest"):
            hydrobridge.convert("grid.nc", to="hype", at="basins.gpkg", out="model")

    def test_can_be_skipped(self):
        assert means(outside="skip") == pytest.approx([0])

    def test_can_take_the_nearest_cells_within_a_distance(self):
        assert means(outside="nearest") == pytest.approx([0, 3, 23])
        with refused("polygon '3'", "within 400 m"):
            means(outside="nearest", max_distance=400)


def test_levels_are_refused_but_a_single_height_is_dropped():
    grid_of({"x": ("x", X), "y": ("y", Y)}, dims="time height y x", values=CELLS[None])
    assert means(crs=28992) == pytest.approx([10.5, 12.5])
    grid_of({"x": ("x", X), "y": ("y", Y)}, dims="time height y x", values=np.stack([CELLS] * 2))
    with refused("also varies along 'height'"):
        means(crs=28992, variables="T")


def test_angles_are_never_averaged():
    fews_grid(wind_direction=([CELLS], "degrees"))
    with refused("'wind_direction' is an angle"):
        hydrobridge.extract("grid.nc", at="basins.gpkg")


def test_weights_follow_a_rewritten_polygon_file():
    fews_grid(T=([CELLS], "oC"))
    assert means() == pytest.approx([10.5, 12.5])
    vector_file(shapes={1: km_box(0, 0, 1, 1), 2: km_box(1, 0, 2, 1)})
    assert means() == pytest.approx([0, 1])


@pytest.mark.parametrize("false_easting", [400.0, 400_000.0])
def test_a_false_origin_is_in_the_unit_of_the_axes(false_easting):
    mapping = {
        "grid_mapping_name": "lambert_azimuthal_equal_area",
        "longitude_of_projection_origin": 10.0,
        "latitude_of_projection_origin": 52.0,
        "earth_radius": 6371000.0,
        "false_easting": false_easting,
    }
    axes = {
        "x": ("x", [400.0, 410, 420], {"units": "km"}),
        "y": ("y", [0.0, 10], {"units": "km"}),
        "crs": ("", 0, mapping),
    }
    fews_grid(x=[0] * 3, y=[0] * 2, T=([[[1, 2, 3], [4, 5, 6]]], "degC"), extra=axes)
    place = Proj("+proj=laea +lon_0=10 +lat_0=52 +R=6371000")(10_000, 0, inverse=True)
    points = points_file(columns="id,lon,lat", a=place)
    assert hydrobridge.extract("grid.nc", at=points)["T"].values.tolist() == [[2]]
