"""Each layout of D-Flow FM and BAW, built from its specification."""

from pathlib import Path

import numpy as np
import pytest
import xugrid
from pyproj import Proj, Transformer

import hydrobridge
from builders import (
    X0,
    Y0,
    at_hours,
    points_file,
    read_times,
    refused,
    write_netcdf,
)
from meshes import (
    edges_of,
    flowelem_variables,
    level,
    middles,
    squares,
    time_axis,
    ugrid_map,
    ugrid_variables,
    vector,
    write_map,
)

ONES = np.ones((2, 3))
LEVELS = np.array([1.0, 2, 3]) * ONES
FILL = -2147483647
X, Y, FACES = squares()
NET = {"NetNode_x": ("nNetNode", X), "NetNode_y": ("nNetNode", Y)}


def convert(*sources, **keys):
    return hydrobridge.convert(
        sources or "map.nc", **{"to": "protide", "at": "points.csv", "out": "out"} | keys
    )


def levels():
    return [level(point)[0] for point in "abc"]


@pytest.fixture(autouse=True)
def _points():
    middles()


@pytest.mark.parametrize("prefix", ["mesh2d", "Mesh2D", "Mesh2", "estuary"])
@pytest.mark.parametrize("start_index", [0, 1])
def test_ugrid_with_any_prefix_and_start_index(prefix, start_index):
    described = {"standard_name": "sea_surface_height"}
    ugrid_map(
        prefix=prefix,
        start_index=start_index,
        s0=("time nFaces", 0 * ONES, described),
        s1=("time nFaces", LEVELS, described),
    )
    convert()
    assert levels() == [1, 2, 3]


def test_ugrid_with_a_transposed_table_and_no_start_index():
    variables = ugrid_variables(s1=LEVELS)
    variables["mesh2d"][2]["face_dimension"] = "nFaces"
    write_map("map.nc", variables | {"mesh2d_face_nodes": ("nMax nFaces", FACES.T + 1)})
    convert()
    assert levels() == [1, 2, 3]


def test_two_renamed_levels_are_not_guessed_between():
    described = {"standard_name": "sea_surface_height"}
    ugrid_map(now=("time nFaces", LEVELS, described), before=("time nFaces", ONES, described))
    with refused("no water level"):
        convert()
    convert(variables={"mesh2d_now": {"target": "water_level", "units": "m"}})
    assert levels() == [1, 2, 3]


def test_values_on_nodes_are_interpolated_and_one_dry_node_dries_the_face():
    ugrid_map(s1=("time nNodes", [X / 100 + Y / 1000, np.where(X == 300, -99999, 1)]))
    points_file(a=(25, 50), c=(210, 50))
    convert(dry="skip")
    assert level("a") == pytest.approx([0.3, 1])
    assert not Path("out/c_water_level.nc").exists()


def test_values_on_edges_are_averaged_over_a_faces_edges():
    middle = X[edges_of(FACES)].mean(axis=1)
    ugrid_map(windxu=("time nEdges", [middle / 100]), windyu=("time nEdges", [0 * middle]))
    convert()
    assert [vector(point, "wind")[0][0] for point in "abc"] == [0.5, 1.5, 2.5]


def net_cells(**extra):
    """A square, and two triangles that make the next square."""
    table = np.int32(
        [
            [4, 1, 2, 6, 5, FILL, FILL],
            [3, 2, 3, 7, FILL, FILL, FILL],
            [3, 2, 7, 6, FILL, FILL, FILL],
        ]
    )
    misspelt = {"coordinates": "NetCell_xc Netcell_yc"}
    return (
        NET
        | {
            "NetCellNode": ("nNetCell nMax", table),
            "time": time_axis(2),
            "s1": ("time nNetCell", LEVELS, misspelt),
        }
        | extra
    )


def test_netcell_rows_begin_with_a_node_count():
    write_map("map.nc", net_cells())
    points_file(a=(50, 50), b=(190, 10), c=(110, 90))
    convert()
    assert levels() == [1, 2, 3]


def test_netcell_faces_are_dry_by_the_bed_at_their_nodes():
    write_map("map.nc", net_cells(NetNode_z=("nNetNode", np.where(X < 200, 1.0, -5))))
    middles(2)
    with refused("point 'a' is dry at 2 of 2"):
        convert()


def test_netcell_with_padded_contours_only():
    variables = {
        name.replace("FlowElem", "NetCell"): (dims.replace("FlowElem", "NetCell"), *rest)
        for name, (dims, *rest) in flowelem_variables(s1=LEVELS).items()
    }
    write_map("map.nc", variables)
    convert()
    assert levels() == [1, 2, 3]


def test_flow_elements_need_not_be_in_the_order_of_the_net():
    net = NET | {
        "NetElemNode": ("nNetElem nMax", FACES[::-1] + 1),
        "NetNode_z": ("nNetNode", np.where(X > 100, 3.0, -5)),
    }
    write_map("map.nc", flowelem_variables(s1=LEVELS) | net)
    assert "skipped 'c'" in convert(dry="skip").warnings[0]
    assert [level(point)[0] for point in "ab"] == [1, 2]


def test_face_velocity_from_normal_velocities():
    # A flow of (3, 4) m/s through the middle face. Links point from first face to second.
    links = {
        "FlowLink": ("nFlowLink two", [[1, 2], [3, 2], [4, 2], [5, 2]]),
        "FlowLink_xu": ("nFlowLink", [100.0, 200, 150, 150]),
        "FlowLink_yu": ("nFlowLink", [50.0, 50, 0, 100]),
        "unorm": ("time nFlowLink", [[3.0, -3, 4, -4]] * 2),
    }
    write_map("map.nc", flowelem_variables(s1=LEVELS) | links)
    convert()
    np.testing.assert_allclose(np.array(vector("b"))[:, 0], [5, 36.8699], rtol=1e-6)
    # The first face is closed on three sides.
    np.testing.assert_allclose(np.array(vector("a"))[:, 0], [1.5, 90])


def test_subdomains_have_their_own_layer_counts():
    variables = {}
    for number, layers in ((1, 2), (2, 4)):
        dims = f"nFlowElem_{number} nLayer{number}"
        sigma = (
            dims,
            [(np.arange(layers) + 0.5) / layers - 1],
            {"standard_name": "ocean_sigma_coordinate"},
        )
        speeds = np.arange(layers, dtype=float)[None, None]
        variables |= flowelem_variables(
            squares(1, origin=(100 * (2 - number), 0)),
            suffix=f"_{number}",
            s1=[[number]],
            FlowElem_bl=[-5],
            FlowElem_zc=sigma,
            ucx=(f"time {dims}", speeds),
            ucy=(f"time {dims}", 0 * speeds),
        )
    write_map("map.nc", variables)
    middles(2)
    convert()
    assert [(level(point)[0], vector(point)[0][0]) for point in "ab"] == [(2, 1.5), (1, 0.5)]


def test_normal_velocities_without_a_table_of_edge_faces():
    # A flow of (3, 4) m/s. A normal points to the right of its edge.
    start, end = edges_of(FACES).T
    ugrid_map(u1=("time nEdges", [(3 * (Y[end] - Y[start]) - 4 * (X[end] - X[start])) / 100]))
    convert()
    np.testing.assert_allclose(np.array(vector("b"))[:, 0], [5, 36.8699], rtol=1e-6)


def test_a_mesh_that_was_never_written_is_blamed():
    ugrid_map(mesh=(X, Y, 0 * FACES - 1), s1=LEVELS)
    with refused("map.nc", "never written"):
        convert()


@pytest.mark.parametrize(
    ("wind", "expected"),
    [
        (
            {"x": "mesh2d_one", "y": "mesh2d_one"},
            [np.hypot(10, 10), 225],
        ),
        ({"speed": "mesh2d_one", "from_direction": "mesh2d_two"}, [10 * np.cos(np.radians(10)), 0]),
    ],
)
def test_wind_by_name_is_averaged_as_components(wind, expected):
    ugrid_map(one=("time nNodes", [10 + 0 * X]), two=("time nNodes", [np.where(Y > 0, 350.0, 10)]))
    convert(wind=wind)
    speed, direction = np.array(vector("a", "wind"))[:, 0]
    assert [speed, (direction + 1) % 360 - 1] == pytest.approx(expected, abs=1e-4)


def test_an_eastward_current_is_not_turned_after_a_reprojection():
    east, north = (
        {"standard_name": f"{each}ward_sea_water_velocity"} for each in ("east", "north")
    )
    origin = (600_000, 5_760_000)
    flow = {"ucx": ("time nFaces", ONES, east), "ucy": ("time nFaces", 0 * ONES, north)}
    ugrid_map(mesh=squares(origin=origin), epsg=32631, **flow)
    middles(origin=origin)
    convert()
    assert vector("a")[1].tolist() == [90, 90]


@pytest.mark.parametrize("epsg", [4326, 32631, 28992])
def test_vectors_stay_along_the_models_axes_when_xugrid_moves_the_mesh(epsg):
    x, y, faces = squares(origin=(X0, Y0))  # where the Dutch grid's north is true
    corners = {"face_x_bnd": ("nFaces nMax", x[faces]), "face_y_bnd": ("nFaces nMax", y[faces])}
    ugrid_map("own.nc", (x, y, faces), epsg=28992, ucx=ONES, ucy=0 * ONES, **corners)
    with xugrid.open_dataset("own.nc") as dataset:
        dataset.ugrid.set_crs(28992, allow_override=True)
        (dataset if epsg == 28992 else dataset.ugrid.to_crs(epsg)).ugrid.to_netcdf("map.nc")
    middles(1, origin=(X0, Y0))
    convert(at_crs="EPSG:28992", strict=True)
    assert vector("a")[1] == pytest.approx(90, abs=0.05)


class TestSeparateGeometry:
    @pytest.fixture(autouse=True)
    def _results(self):
        centres = {
            "mesh2d_face_x": ("nmesh2d_face", [50.0, 150, 250]),
            "mesh2d_face_y": ("nmesh2d_face", [50.0] * 3),
        }
        write_map(
            "map.nc", {"time": time_axis(2), "mesh2d_s1": ("time nmesh2d_face", LEVELS)} | centres
        )

    def test_is_asked_for(self):
        with refused("map.nc", "--mesh"):
            convert()

    def test_from_a_ugrid_or_an_old_net_file(self):
        for net in (ugrid_variables(), NET | {"NetElemNode": ("nNetElem nMax", FACES + 1)}):
            convert(mesh=write_map("net.nc", net))
            assert levels() == [1, 2, 3]
            with refused("net.nc", "net file"):
                convert("net.nc")

    @pytest.mark.parametrize(
        ("mesh", "cause"),
        [((X, Y, FACES[::-1]), "numbers it otherwise"), (squares(4), "has 4 faces")],
    )
    def test_that_does_not_fit_is_refused(self, mesh, cause):
        with refused("net.nc", cause):
            convert(mesh=ugrid_map("net.nc", mesh))


class TestBaw:
    ORIGIN = (3_480_000.0, 5_970_000.0)
    GAUSS_KRUEGER = Proj("+proj=tmerc +lon_0=9 +k=1 +x_0=3500000 +ellps=WGS84")

    def write(self, face="face", degrees=False, leave_out=(), **results):
        x, y, faces = squares(origin=self.ORIGIN)
        crs = {
            "grid_mapping_name": "transverse_mercator",
            "scale_factor_at_central_merdian": 1.0,
            "longitude_of_central_meridian": 9.0,
            "latitude_of_projection_origin": 0.0,
            "false_easting": 3_500_000.0,
            "false_northing": 0.0,
        }
        geometry = {
            "crs": ("", 0, crs),
            "Mesh2_node_x": ("nMesh2_node", x, {"standard_name": "projection_x_coordinate"}),
            "Mesh2_node_y": ("nMesh2_node", y, {"standard_name": "projection_y_coordinate"}),
            f"Mesh2_{face}_subnode_x": (
                "nMesh2_subnode",
                x + 17,
                {"standard_name": "projection_x_coordinate"},
            ),
            f"Mesh2_{face}_subnode_y": (
                "nMesh2_subnode",
                y + 17,
                {"standard_name": "projection_y_coordinate"},
            ),
            f"Mesh2_{face}_nodes": (f"nMesh2_{face} nMax", faces),
            "Mesh2_edge_nodes": ("nMesh2_edge Two", edges_of(faces)),
            f"Mesh2_{face}_sub{face}_depth_classes": (
                f"nMesh2_{face} nClasses",
                [[-4, 9, 1e31]] * 3,
                {"_FillValue": 1e31},
            ),
        }
        if degrees:
            lon, lat = Transformer.from_crs(31467, 4326, always_xy=True).transform(x, y)
            geometry |= {
                "Mesh2_node_lon": ("nMesh2_node", lon),
                "Mesh2_node_lat": ("nMesh2_node", lat),
            }
        time = {
            "nMesh2_data_time": (
                "nMesh2_data_time",
                [0.0, 1],
                {"units": "hours since 2026-03-01 03:00:00 01:00"},
            )
        }
        results = {
            f"{face}_Wasserstand_2d": (
                f"nMesh2_data_time nMesh2_{face}",
                LEVELS,
                {"_FillValue": 1e31},
            )
        } | results
        variables = geometry | time | {f"Mesh2_{name}": field for name, field in results.items()}
        middles(origin=self.ORIGIN)
        write_netcdf("geometry.nc", geometry)
        return write_netcdf(
            "map.nc",
            {name: field for name, field in variables.items() if not name.startswith(leave_out)},
        )

    @pytest.mark.parametrize("face", ["face", "poly"])
    def test_both_namings_and_the_unsigned_zone(self, face):
        self.write(face)
        convert()
        assert (levels(), read_times("out/a_water_level.nc")) == ([1, 2, 3], at_hours(2, 3))

    def test_a_face_without_any_water_is_dry(self):
        self.write(face_Wasservolumen_2d=("nMesh2_data_time nMesh2_face", [[5.0, 0, 5]] * 2))
        with refused("point 'b' is dry"):
            convert()

    def test_results_without_geometry(self):
        self.write(
            leave_out=("crs", "Mesh2_node", "Mesh2_edge", "Mesh2_face_nodes", "Mesh2_face_sub")
        )
        convert(mesh="geometry.nc")
        assert levels() == [1, 2, 3]

    def test_the_misspelt_projection_places_points(self):
        self.write()
        points_file(
            columns="id,lon,lat",
            b=self.GAUSS_KRUEGER(self.ORIGIN[0] + 150, self.ORIGIN[1] + 50, inverse=True),
        )
        assert "names no datum" in convert().warnings[0]
        assert level("b")[0] == 2

    def test_longitudes_in_the_file_go_before_a_projection_without_datum(self):
        along_y = {
            f"face_Stroemungsgeschwindigkeit_{axis}_2d": (
                "nMesh2_data_time nMesh2_layer_2d nMesh2_face",
                speed * ONES[:, None],
            )
            for axis, speed in (("x", 0), ("y", 1))
        }
        self.write(degrees=True, **along_y)
        position = Transformer.from_crs(31467, 4326, always_xy=True).transform(
            self.ORIGIN[0] + 150, self.ORIGIN[1] + 50
        )
        points_file(columns="id,lon,lat", b=position)
        convert()
        assert level("b")[0] == 2
        assert vector("b")[1][0] == pytest.approx(
            360 + Proj(31467).get_factors(*position).meridian_convergence, abs=0.01
        )

    def test_the_deepest_class_decides_whether_a_face_is_dry(self):
        self.write(
            face_subface_depth_classes=("nMesh2_face nClasses", [[-4, -0.5], [-4, -2], [-3.5, -4]])
        )
        with refused("point 'b' is dry", "also: 'c'"):
            convert()

    def test_edge_classes_cut_off_puddles_and_dry_edges(self):
        middle = X[edges_of(FACES)].mean(axis=1)
        classes = np.where(middle >= 150, -8.0, 5)[:, None] + np.array([0, -1])
        speeds = {
            f"edge_Stroemungsgeschwindigkeit_{axis}_R_2d": (
                "nMesh2_data_time nMesh2_edge",
                [np.where(middle < 150, 2.0, 0) * (axis == "x")] * 2,
            )
            for axis in "xy"
        }
        self.write(edge_subedge_depth_classes=("nMesh2_edge nEdgeClasses", classes), **speeds)
        assert any("skipped 'c'" in warning for warning in convert(dry="skip").warnings)
        assert [vector(point)[0][0] for point in "ab"] == [2, 2]

    @pytest.mark.parametrize("order", [1, -1])
    def test_layers_come_before_faces_and_are_positive_down(self, order):
        # At the first face the water is 10 m deep, in layers of 2 and 8 m.
        dims = "nMesh2_data_time nMesh2_layer_3d nMesh2_face"
        centres, speeds = (
            np.array(values)[::order, None] + np.zeros((2, 1, 3)) for values in ([0, 5], [2, 1])
        )
        self.write(
            face_z_face_3d=(dims, centres, {"positive": "down"}),
            face_Stroemungsgeschwindigkeit_x_3d=(dims, speeds),
            face_Stroemungsgeschwindigkeit_y_3d=(dims, 0 * speeds),
        )
        for keys, expected in (({}, 1.2), ({"layer": "surface"}, 2)):
            convert(**keys)
            assert vector("a")[0] == pytest.approx(expected)

    def test_layers_without_heights_give_way_to_the_stored_mean(self):
        dims = "nMesh2_data_time nMesh2_layer_3d nMesh2_face"
        self.write(
            **{
                f"face_Stroemungsgeschwindigkeit_{axis}_{form}": field
                for axis, mean in (("x", 3), ("y", 4))
                for form, field in (
                    ("3d", (dims, np.ones((2, 4, 3)))),
                    ("2d", ("nMesh2_data_time nMesh2_face", mean * ONES)),
                )
            }
        )
        convert()
        assert vector("a")[0] == pytest.approx(5)


def test_a_wind_that_is_misnamed_is_not_replaced_by_the_models_own():
    misnamed = {"x": "air_x", "y": "air_y"}
    ugrid_map(s1=LEVELS, waterdepth=ONES, windx=ONES, windy=ONES)
    with refused("--wind", "lacks that pair"):
        convert(wind=misnamed)
    assert "lacks that pair" in convert(wind=misnamed, quantities=["water_level"]).warnings[0]
