"""Each public mesh, wind and wave file either matches an independent value, or is refused."""

from pathlib import Path

import netCDF4
import numpy as np
import pytest
import wavespectra
import xarray as xr
import xugrid
from pyproj import Proj

import hydrobridge
from builders import (
    points_file,
    read,
    read_times,
    refused,
)
from meshes import (
    level,
    vector,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning:xugrid")


def convert(source, x, y, columns="id,x,y", **keys):
    points_file(
        columns=columns,
        **{f"p{at}": position for at, position in enumerate(zip(x, y, strict=True))},
    )
    return hydrobridge.convert(source, to="protide", at="points.csv", out="out", **keys)


def levels(count):
    return np.column_stack([level(f"p{at}") for at in range(count)])


def vectors(count, quantity="current"):
    """As complex numbers east + i north, pointing where the water or the air goes."""
    speed, direction = np.transpose([vector(f"p{at}", quantity) for at in range(count)], (1, 2, 0))
    return speed * 1j * np.exp(-1j * np.radians(direction)) * (-1 if quantity == "wind" else 1)


def stored_vectors(path, x_name, y_name):
    return read(path, x_name) + 1j * read(path, y_name)


def like_its_stations(path):
    stations = path.with_name(path.name.replace("map", "his"))
    convert(
        path,
        read(stations, "station_x_coordinate"),
        read(stations, "station_y_coordinate"),
        "id,lon,lat",
    )
    shared = np.isin(read(stations, "time"), read(path, "time"))
    np.testing.assert_array_equal(levels(25), np.float32(read(stations, "waterlevel")[shared]))
    np.testing.assert_allclose(
        vectors(25),
        stored_vectors(stations, "x_velocity", "y_velocity")[shared].mean(axis=2),
        atol=2e-6,
    )
    np.testing.assert_allclose(
        vectors(25, "wind"),
        stored_vectors(stations, "windx", "windy")[shared],
        atol=1e-5 if "run1" in path.name else 0.1,
    )
    assert read_times("out/p0_current.nc") == read_times(path)


def like_its_map(path):
    positions = [read(path, f"station_{axis}_coordinate") for axis in "xy"]
    found = []
    for source in (path.with_name(path.name.replace("his", "map")), path):
        assert not convert(source, *positions, "id,lon,lat", draught=2).warnings
        found.append((read(source, "time"), levels(25), vectors(25)))
    (map_times, *of_map), (times, *own) = found
    assert len(times) > len(map_times)
    for expected, values in zip(of_map, own, strict=True):
        np.testing.assert_allclose(values[np.isin(times, map_times)], expected, atol=2e-6)


def like_its_own_depth_mean(path):
    faces = slice(None, None, 97)
    convert(path, read(path, "FlowElem_xcc")[faces], read(path, "FlowElem_ycc")[faces])
    np.testing.assert_allclose(
        vectors(12), stored_vectors(path, "ucxa", "ucya")[:, faces], atol=0.003
    )


def like_its_faces(path):
    """For one file of the old format, or the faces that a partition owns."""
    is_partition = "partitioned" in path.parts
    faces = np.flatnonzero((read(path, "s1") - read(path, "FlowElem_bl") > 0.01).all(axis=0))
    faces = (
        faces[read(path, "FlowElemDomain")[faces] == int(path.name[11:15])]
        if is_partition
        else faces
    )
    x, y = (read(path, f"FlowElemContour_{axis}")[faces].mean(axis=1) for axis in "xy")
    convert(path.parent / "*.nc" if is_partition else path, x, y)
    np.testing.assert_array_equal(levels(len(faces)), np.float32(read(path, "s1")[:, faces]))
    dutch = Proj(28992)
    turn = (
        0
        if is_partition
        else np.radians(dutch.get_factors(*dutch(x, y, inverse=True)).meridian_convergence)
    )
    np.testing.assert_allclose(
        vectors(len(faces)),
        stored_vectors(path, "ucx", "ucy")[:, faces] * np.exp(-1j * turn),
        atol=2e-4,
    )


def like_xugrid(level_name, depth_name, current=None, start=None):
    def check(path):
        with xugrid.open_dataset(path) as dataset:
            during = dataset.sel(time=slice(start, None))
            depth = during[depth_name]
            wet = np.flatnonzero((depth > 0.01).all("time"))
            grid = depth.ugrid.grid
            faces = wet[:: max(len(wet) // 20, 1)]
            corners = grid.node_coordinates[grid.face_node_connectivity[faces, 0]]
            x, y = (0.3 * grid.centroids[faces] + 0.7 * corners).T
            at_points = {
                name: during[name].ugrid.sel_points(x=x, y=y).values
                for name in (level_name, *(current or ()))
            }
        convert(path, x, y, start=start)
        np.testing.assert_array_equal(levels(len(x)), np.float32(at_points[level_name]))
        if current:
            np.testing.assert_allclose(
                vectors(len(x)), at_points[current[0]] + 1j * at_points[current[1]], atol=2e-6
            )

    return check


def like_the_mean_of_its_nodes(path):
    nodes = read(path, "element")[::2000] - 1
    nodes = nodes[np.isfinite(read(path, "ssh")[:, nodes]).all(axis=(0, 2))]
    convert(
        path,
        read(path, "longitude")[nodes].mean(axis=1),
        read(path, "latitude")[nodes].mean(axis=1),
        "id,lon,lat",
    )
    np.testing.assert_allclose(
        levels(len(nodes)), read(path, "ssh")[:, nodes].mean(axis=2), atol=1e-5
    )
    np.testing.assert_allclose(
        vectors(len(nodes)), stored_vectors(path, "u", "v")[:, nodes].mean(axis=2), atol=1e-5
    )


def like_its_cell(path):
    convert(path, [read(path, "x")[3]], [read(path, "y")[2]], "id,lon,lat")
    np.testing.assert_allclose(
        vectors(1, "wind")[:, 0],
        stored_vectors(path, "eastward_wind", "northward_wind")[:, 2, 3],
        atol=1e-5,
    )


def like_its_cell_turned(path):
    lon, lat = read(path, "longitude")[40, 30], read(path, "latitude")[40, 30]
    convert(path, [lon], [lat], "id,lon,lat")
    # The convergence of a Lambert cone that touches a sphere at 63 degrees north.
    turn = np.radians(lon - 15) * np.sin(np.radians(63))
    np.testing.assert_allclose(
        vectors(1, "wind")[:, 0],
        stored_vectors(path, "x_wind_10m", "y_wind_10m")[:, 40, 30] * np.exp(-1j * turn),
        atol=5e-3,
    )


def spectrum(point="p0"):
    with xr.open_dataset(f"out/{point}_wave_spectrum.nc") as dataset:
        return (
            dataset["density_m2s_deg"]
            .rename(frequency_hz="freq", direction_deg="dir")
            .rename("efth")
            .load()
        )


def like_wavespectra(reader, **keys):
    def check(path):
        expected = (
            reader(str(path))
            .stack(point=[dim for dim in ("site", "lat", "lon") if dim in reader(str(path)).dims])
            .load()
        )
        heights = expected.spec.hs(tail=False)
        chosen = expected.isel(point=int(np.nan_to_num(heights.isel(time=0)).argmax()))
        convert(path, [chosen["lon"].values.flat[0]], [chosen["lat"].values.flat[0]], **keys)
        np.testing.assert_allclose(
            spectrum().spec.hs(tail=False), chosen.spec.hs(tail=False), rtol=1e-4
        )
        np.testing.assert_allclose(spectrum().spec.dm(), chosen.spec.dm(), atol=0.01)

    return check


def like_the_twin(path):
    with xr.open_dataset(path.with_name("ww3_points_as_wavespectra.nc")) as twin:
        convert(path, twin["lon"].values, twin["lat"].values, "id,lon,lat")
        for site in (0, 1):
            np.testing.assert_allclose(
                spectrum(f"p{site}"), twin["efth"][:, site].sortby("dir"), rtol=1e-6, atol=2e-9
            )
    assert float(spectrum().spec.hs(tail=False)[0]) == pytest.approx(0.7435, abs=1e-4)
    assert float(spectrum().spec.dm()[0]) == pytest.approx(209.6, abs=0.05)


def like_its_own_numbers(path):
    """A sector around the x axis: the variance is the file's, and the waves come from the west."""
    convert(path, [0], [0], start="2026-03-01")
    factor, *rows = path.read_text().split("FACTOR")[1].split()
    assert float(spectrum().sum()) == pytest.approx(float(factor) * sum(map(int, rows)), rel=1e-5)
    assert float(spectrum().spec.dm()[0]) == pytest.approx(270, abs=0.1)


FM = ("mesh2d_s1", "mesh2d_waterdepth", ("mesh2d_ucx", "mesh2d_ucy"))
CONVERTS = {
    "fm_old/sph3d_run1_map.nc": like_its_stations,
    "fm_old/sph3d_run2_map.nc": like_its_stations,
    "fm_old/sph3d_run1_his.nc": like_its_map,
    "fm_old/sph3d_run2_his.nc": like_its_map,
    "fm_old/flume3d_map.nc": like_its_own_depth_mean,
    "fm_old/simple_waal_2013_map.nc": like_its_faces,
    **{f"fm_old/partitioned/dd_example_000{number}_map.nc": like_its_faces for number in range(4)},
    "fm_ugrid/simplebox_hex7_map.nc": like_xugrid(*FM),
    "fm_ugrid/compound_wetting_map.nc": like_xugrid(*FM, start="2001-01-02"),
    "fm_ugrid/manzese_1d2d_map.nc": like_xugrid(*FM, start="2017-01-01T00:40"),
    "fm_ugrid/tiny_Mesh2d_map.nc": like_xugrid(
        "Mesh2d_s1", "Mesh2d_waterdepth", ("Mesh2d_ucx", "Mesh2d_ucy")
    ),
    "fm_ugrid/postprocessed_renamed.nc": like_xugrid("water_level", "water_depth"),
    "other_ugrid/adcirc_nodes.nc": like_the_mean_of_its_nodes,
    "wind/fews_wind_grid.nc": like_its_cell,
    "wind/arome_lambert.nc": like_its_cell_turned,
    "waves/ww3_points.nc": like_the_twin,
    "waves/ww3_points_as_wavespectra.nc": like_the_twin,
    "waves/swan_points.nc": like_wavespectra(wavespectra.read_ncswan),
    "waves/era5_d2fd.nc": like_wavespectra(wavespectra.read_era5),
    "waves/swan_grid_nodata.spec": like_wavespectra(wavespectra.read_swan),
    "waves/swan_stationary_ndir.sp2": like_wavespectra(
        lambda path: wavespectra.read_swan(path, as_site=True), start="2026-03-01"
    ),
    "waves/swan_cdir_sector.sp2": like_its_own_numbers,
}
REFUSED = {
    "fm_ugrid/classmap_clm.nc": "class map",
    "fm_ugrid/no_waterlevel_map.nc": "no water level, current, wind or wave spectrum",
    "fm_ugrid/only1d_map.nc": "1D network",
    "fm_ugrid/postprocessed_zlayer_salinity.nc": "no water level, current, wind or wave spectrum",
    "other_ugrid/sim2ugrid_no_epoch_map.nc": "name no epoch",
    "wind/cdo_global_uv.nc": "lev",
    "waves/swan_cdir_nodata.sp2": "have no data",
    "waves/swan_hotfile.nc": "action density",
    "waves/swan_stationary_1d.sp1": "1D spectra",
    "waves/ww3_station_ascii.spec": "ASCII spectra",
    "waves/wwm_points.nc": "action density",
}


def test_every_file_is_accounted_for(data):
    found = {path.relative_to(data / "mesh").as_posix() for path in (data / "mesh").rglob("*.*")}
    assert found == {*CONVERTS, *REFUSED, "SOURCES.md"}


@pytest.mark.parametrize("name", [*CONVERTS, *REFUSED])
def test_file_converts_or_is_refused(data, name):
    path = data / "mesh" / name
    if name in CONVERTS:
        CONVERTS[name](path)
    else:
        with refused(path.name, REFUSED[name]):
            convert(path, [10000], [3950], start="2026-03-01" if "cdir" in name else None)


def test_the_second_run_wins_at_the_joint(data):
    first, second = (data / f"mesh/fm_old/sph3d_run{number}_map.nc" for number in (1, 2))
    convert([first, second], read(first, "FlowElem_xcc"), read(first, "FlowElem_ycc"))
    np.testing.assert_array_equal(
        levels(25), np.float32(np.concatenate([read(first, "s1")[:-1], read(second, "s1")]))
    )


def test_velocity_from_normals_is_the_models_own(data):
    source = data / "mesh/fm_old/sph3d_run1_map.nc"
    copy = Path("normals.nc")
    copy.write_bytes(source.read_bytes())
    with netCDF4.Dataset(copy, "a") as dataset:
        for name in ("ucx", "ucy", "ucxa", "ucya"):
            dataset[name].delncattr("standard_name")
            dataset.renameVariable(name, f"no{name}")
    convert(copy, read(source, "FlowElem_xcc"), read(source, "FlowElem_ycc"))
    expected = stored_vectors(source, "ucx", "ucy").mean(axis=2)
    assert np.abs(expected).max() > 0.5
    assert np.quantile(np.abs(vectors(25) - expected), 0.95) < 0.01


def test_normals_by_the_direction_of_their_edges(data):
    source = data / "mesh/fm_ugrid/simplebox_hex7_map.nc"
    with xr.open_dataset(source, decode_cf=False) as whole:
        whole.drop_vars(["mesh2d_ucx", "mesh2d_ucy"]).to_netcdf("normals.nc")
    faces = slice(None, None, 40)
    convert(
        "normals.nc", read(source, "mesh2d_face_x")[faces], read(source, "mesh2d_face_y")[faces]
    )
    expected = stored_vectors(source, "mesh2d_ucx", "mesh2d_ucy")[:, faces]
    assert np.abs(expected).max() > 0.2
    assert np.abs(vectors(expected.shape[1]) - expected).sum() < 0.1 * np.abs(expected).sum()


def test_dry_land_is_not_a_water_level(data):
    source = data / "mesh/fm_ugrid/manzese_1d2d_map.nc"
    face = read(source, "mesh2d_s1")[-1].argmax()
    with refused("point 'p0' is dry"):
        convert(
            source, [read(source, "mesh2d_face_x")[face]], [read(source, "mesh2d_face_y")[face]]
        )


def test_a_truncated_map(data):
    whole = (data / "mesh/fm_ugrid/simplebox_hex7_map.nc").read_bytes()
    Path("cut_map.nc").write_bytes(whole[: len(whole) * 4 // 5])
    with refused("cut_map.nc", "truncated"):
        convert("cut_map.nc", [500], [500])
