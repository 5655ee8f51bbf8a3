"""Water level and current from the grids of ocean models."""

import netCDF4
import numpy as np
import pytest
import shapely

import hydrobridge
from builders import points_file, refused, vector_file, write_netcdf
from meshes import vector
from oceans import EAST, NORTH, bed, field, layers, level, ocean, on_rows, turned

NAN = np.nan
LAND_FIRST = np.array([[NAN, 2, 3], [NAN, 5, 6]])


def first(name, sources="ocean.nc", **keys):
    quantity = "current" if name.startswith("current") else name
    series = hydrobridge.extract(sources, **{"at": "points.csv", "quantities": [quantity]} | keys)
    return series[name].values[0].ravel().tolist()


def east(**keys):
    return pytest.approx(first("current_east", **keys), abs=2e-3)


def warnings_of(**keys):
    report = hydrobridge.convert("ocean.nc", to="protide", at="points.csv", out="out", **keys)
    return " ".join(report.warnings)


@pytest.mark.parametrize(
    ("keys", "expected", "sign"),
    [
        ({}, (2 * 1 + 4 * 2 + 3 * 4) / 9, 1),
        ({"draught": 4}, 1.5, -1),
        ({"depth": 2.5}, 1.5, 1),
        ({"layer": "bed"}, 4, -1),
    ],
)
def test_parts_of_a_column_that_is_masked_below_the_bed(keys, expected, sign):
    bounds = sign * np.array([[0.0, 2], [2, 6], [6, 12], [12, 20]])[::sign]
    values, positive = np.array([1, 2, 4, NAN])[::sign], {1: "down", -1: "up"}[sign]
    column = layers(bounds.mean(axis=1), values, bounds="sides", positive=positive)
    ocean(**column, sides=("depth two", bounds), h=bed(8.5), zos=level(50, units="cm"))
    assert [expected] == east(strict=True, **keys)


def test_centres_meet_halfway_and_each_point_has_its_draught():
    ocean(**layers([0, 10, 20, 30], [1, 2, 3, NAN]))
    points_file(columns="id,lon,lat,draught", a=(3, 52, 10), b=(3, 52, ""))
    assert east(strict=True) == [1.5, (5 + 20 + 30) / 25]


def test_upper_levels_are_not_the_whole_column():
    ocean(**layers([1, 3], [1, 2]), h=bed(100))
    assert "only from 1 to 3 m below the surface" in warnings_of()
    assert east(draught=4, strict=True) == [1.5]
    for keys in ({"depth": 9}, {"layer": "bed"}):
        with refused("does not give"):
            east(**keys)


def test_lower_levels_are_not_the_surface():
    ocean(**layers([20, 30], [1, NAN]))
    with refused("does not give the surface layer", "--depth 20"):
        east(layer="surface")
    assert [1] == east(depth=20, strict=True) == east(select={"depth": 20}, strict=True).expected


def test_the_stored_mean_and_the_total_go_first():
    mean = {"ub": field(f"barotropic_{EAST}", 7), "vb": field(f"barotropic_{NORTH}", 0)}
    ocean(**layers([1, 3], [1, NAN]), **mean)
    assert east(strict=True) == [7]
    assert east(draught=2, strict=True) == [1]
    ocean(**mean)
    assert "only as the depth mean" in warnings_of(draught=2)
    shares = {
        f"{part}{kind}": field(f"surface_sea_water_{axis}_velocity", value)
        for kind, value in (("tide", 2), ("total", 3))
        for part, axis in ("ux", "vy")
    }
    ocean(**layers([0.49], [1]), **shares)
    assert east(layer="surface", strict=True) == [3]
    ocean(**layers([0.49], [1]), utide=shares["utide"], vtide=shares["vtide"])
    assert "without adding utide, vtide" in warnings_of(layer="surface")


def test_members_keep_their_own_current():
    values = np.array([[1, 3, NAN], [5, 7, NAN]])[..., None, None]
    dims = "time number depth lat lon"
    members = {"uo": field(EAST, values, dims), "vo": field(NORTH, values, dims)}
    ocean(**layers([1, 3, 5], [0] * 3) | members)
    assert east() == [2, 6]


@pytest.mark.parametrize(
    "variables",
    [
        {"zos": level(LAND_FIRST)},
        {"zos": level([0, 2, 3]), "mask": field("", [1, 0, 0], "lat lon")},
        {"zos": level([1, 2, 3]), "h": bed([-1, 5, 5])},
    ],
)
def test_land_follows_the_rule_for_dry_points(variables):
    ocean(**variables)
    points_file(columns="id,lon,lat", a=(3.02, 52.02), b=(3.2, 52))
    with refused("point 'a' is dry at 2 of 2 times"):
        first("water_level")
    assert first("water_level", dry="nearest") == [2, 3]


def test_land_is_skipped_and_is_no_part_of_an_area():
    ocean(zos=level([0, 2, 3]), m=field("land_binary_mask", [1, 0, 0], "lat lon"))
    points_file(columns="id,lon,lat", a=(3.02, 52.02), b=(3.2, 52))
    assert first("water_level", dry="skip") == [3]
    at = vector_file(shapes={1: shapely.box(3.04, 51.96, 3.14, 52.04)}, crs=4326)
    assert first("water_level", at=at) == pytest.approx([2])


def test_a_time_without_values_is_not_blamed_on_the_point():
    ocean(zos=level(np.array([NAN, 1])[:, None, None]))
    ocean("older.nc", zos=level(2))
    assert first("water_level", ["ocean.nc", "older.nc"]) == [2]


def test_stored_variables_convert_as_they_are():
    ocean(zos=level(LAND_FIRST), **layers([0.49], [1]))
    report = hydrobridge.convert("ocean.nc", to="csv", at="points.csv", out="a.csv", dry="skip")
    assert "'dry' has no effect" in " ".join(report.warnings)
    assert list(hydrobridge.extract("ocean.nc", at="points.csv")) == ["zos", "uo", "vo"]


def test_a_current_along_the_grid_is_turned():
    ocean(**turned(30), velu=on_rows(0), velv=on_rows(2), sep=on_rows(1, units="m"))
    assert [1] == east() == first("water_level")
    renamed = hydrobridge.extract("ocean.nc", at="points.csv", variables={"velu": "current_east"})
    assert renamed["current_east"].values == pytest.approx(1, abs=2e-3)


def test_components_in_separate_files():
    column = layers([1, 3, 5], [1, 2, NAN])
    files = [
        ocean(f"{name}.nc", depth=column["depth"], **{name: column[name]}) for name in ("vo", "uo")
    ]
    assert east(sources=files) == [1.5]
    ocean(**turned(30), velu=on_rows(1))
    with refused("cannot be turned without the other component"):
        hydrobridge.extract("ocean.nc", at="points.csv", variables={"velu": "current_east"})


def test_a_download_of_one_point():
    def cut(dims, values, attrs):
        return dims, values[..., :1, :1] if "lat" in dims else values, attrs

    column = {name: cut(*each) for name, each in layers([1, 3, 5], [1, 2, NAN]).items()}
    ocean(**column, lon=("lon", [3.02]), lat=("lat", [52.02]))
    assert east() == [1.5]


def test_s_levels_are_named_and_leave_the_level():
    values = np.ones((2, 2, 2, 3))
    ocean(
        zos=level(),
        s_rho=("s_rho", [-0.75, -0.25], {"positive": "up"}),
        u=field(EAST, values, "time s_rho lat lon"),
        v=field(NORTH, values, "time s_rho lat lon"),
    )
    assert "That quantity is left out" in warnings_of()
    with refused("no depth in metres", "ROMS"):
        east()


def test_roms_on_z_agrees_with_its_own_depth_mean(data):
    path = data / "providers/roms_arctic.nc"
    with netCDF4.Dataset(path) as file:
        lon, lat, u, v = (
            float(file[name][..., 25, 40].ravel()[0])
            for name in ("longitude", "latitude", "ubar", "vbar")
        )
        meridian = file["polar_stereographic"].straight_vertical_longitude_from_pole
    points_file(columns="id,lon,lat", a=(lon, lat))
    turn = np.radians(lon - meridian)
    expected = [u * np.cos(turn) + v * np.sin(turn)]
    assert expected == east(sources=path)
    assert expected == pytest.approx(first("current_east", path, draught=5000), abs=0.01)


def _delft3d():
    """Two cells of 100 m in a row, amid dummy cells. The second dries at the second time."""
    kinds, x, y = np.zeros((3, 4, 3))
    kinds[1:3, 1], x[1:3, 1], y[1:3, 1] = 1, [1050, 1150], 2050
    corners = np.meshgrid(1000.0 + 100 * np.arange(4), 2000.0 + 100 * np.arange(3), indexing="ij")
    is_open = np.zeros((2, 4, 3))
    is_open[:, 0, 1] = is_open[0, 1, 1] = 1
    places = {
        f"{axis.upper()}{kind}": (dims, values, {"standard_name": f"projection_{axis}_coordinate"})
        for kind, dims, both in (("COR", "MC NC", corners), ("Z", "M N", (x, y)))
        for axis, values in zip("xy", both, strict=True)
    }
    variables = {
        "time": ("time", [0.0, 60], {"units": "seconds since 2026-03-01"}),
        "KCS": ("M N", kinds),
        "S1": ("time M N", [x / 1000] * 2, {"units": "m", "long_name": "Water-level"}),
        "KFU": ("time MC N", is_open),
        "KFV": ("time M NC", is_open * 0),
    }
    return write_netcdf("trim.nc", places | variables)


def test_delft3d_4_has_its_true_cells():
    def s1(x, y, **keys):
        at = points_file(a=(x, y))
        return hydrobridge.extract(path, at=at, variables=["S1"], **keys)["S1"].values.ravel()

    path = _delft3d()
    assert s1(1001, 2099) == pytest.approx([1.05, 1.05])
    assert s1(1150, 2050, dry="nearest") == pytest.approx([1.05, 1.05])
    with refused("dry at 1 of 2 times", "Delft3D 4"):
        s1(1150, 2050)
    with refused("outside", "Delft3D 4"):
        s1(500, 1000)


@pytest.mark.parametrize("exact", ["Times", "Itime2"])
def test_fvcom_has_its_exact_times(exact):
    stamps = np.array(["2026-03-01T00:07:00.000000", "2026-03-01T00:14:00.000000"], "S26")
    days = {"units": "days since 1858-11-17 00:00:00"}
    clocks = {
        "Times": {"Times": ("time length", stamps.view("S1").reshape(2, 26))},
        "Itime2": {
            "Itime": ("time", np.int32([61100] * 2), days),
            "Itime2": ("time", np.int32([420000, 840000]), {"units": "msec since 00:00:00"}),
        },
    }
    variables = {
        "time": ("time", np.float32(61100 + np.array([7, 14]) / 1440), days),
        "lon": ("node", [3.0, 3.1, 3.0]),
        "lat": ("node", [52.0, 52.0, 52.1]),
        "nv": ("three nele", [[1], [2], [3]]),
        "zeta": ("time node", np.ones((2, 3)), {"units": "m"}),
    }
    path = write_netcdf("fvcom.nc", variables | clocks[exact], {"source": "FVCOM_4.3"})
    at = points_file(columns="id,lon,lat", a=(3.01, 52.01))
    times = hydrobridge.extract(path, at=at)["time"].values
    assert times.astype("datetime64[s]").tolist() == stamps.astype("datetime64[s]").tolist()
    with refused("no variable 'u'", "FVCOM"):
        hydrobridge.extract(path, at=at, variables=["u"])


def test_schism_and_telemac_are_named(tmp_path):
    at = points_file(a=(0, 0))
    with refused("SCHISM"):
        hydrobridge.extract(write_netcdf("a.nc", {"elev": ("nSCHISM_hgrid_node", [1.0])}), at=at)
    (tmp_path / "result").write_bytes(b"\0\0\0P" + b"SERAFIN ".rjust(80) + b"\0\0\0P\0\0\0\x08")
    with refused("TELEMAC"):
        hydrobridge.extract(tmp_path / "result", at=at)


@pytest.mark.parametrize("values", [[1, 1, NAN, NAN, NAN, NAN], [1, NAN, 1, 1, 1, 1]])
def test_levels_in_the_water_must_have_values(values):
    ocean(**layers([1, 3, 5, 7, 9, 11], values), h=bed(12))
    with refused("with gaps"):
        east(draught=10)


@pytest.mark.parametrize("keys", [{"layer": "bed"}, {"draught": 10}, {}])
def test_a_gap_at_a_single_time_is_a_missing_value(keys):
    column = layers([1, 3, 5, 7, 9, 11], [1] * 6)
    for name in ("uo", "vo"):
        dims, values, attrs = column[name]
        values = values.repeat(3, axis=0)
        values[1, 1:] = NAN
        column[name] = dims, values, attrs
    ocean(**column, time=("time", np.arange(6.0), {"units": "hours since 2026-03-01"}), h=bed(12))
    series = hydrobridge.extract("ocean.nc", at="points.csv", quantities=["current"], **keys)
    assert series["current_east"].values.ravel() == pytest.approx([1, NAN, 1, 1, 1, 1], nan_ok=True)


@pytest.mark.parametrize("metres", [7, 9])
def test_the_lowest_level_in_shallow_water_may_lie_far_above_the_bed(metres):
    ocean(**layers([0, 3, 10, 15], [1, 2, NAN, NAN]), h=bed(metres))
    assert east(layer="bed") == [2]


def test_a_height_in_the_air_is_no_depth():
    air = ("", 2.0, {"units": "m", "positive": "up"})
    flow = {
        name: field(standard, 1, coordinates="height")
        for name, standard in (("uo", EAST), ("vo", NORTH))
    }
    ocean(height=air, **flow)
    assert "without a depth" in warnings_of(depth=2)


def test_the_sea_in_a_wind_grid_does_not_stop_its_wind():
    ocean(zos=level(LAND_FIRST), u10=field("eastward_wind", 3), v10=field("northward_wind", 4))
    assert "skipped 'a', which is dry" in warnings_of()
    assert vector("a", "wind")[0].tolist() == [5, 5]
