"""Mesh results in each dialect, built from the specifications' headers.

The default mesh is a row of square faces, 100 m each, from the origin eastwards.
"""

import numpy as np

from builders import points_file, read, write_netcdf

SECONDS = "seconds since 2026-03-01 00:00:00"


def squares(columns=3, rows=1, size=100.0, origin=(0.0, 0.0)):
    """Node x, node y, and the nodes of each face from zero."""
    x, y = np.meshgrid(
        origin[0] + size * np.arange(columns + 1), origin[1] + size * np.arange(rows + 1)
    )
    nodes = np.arange(x.size).reshape(x.shape)
    faces = np.stack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]], -1)
    return x.ravel(), y.ravel(), faces.reshape(-1, 4)


def edges_of(faces):
    sides = np.stack([faces, np.roll(faces, -1, axis=1)], -1).reshape(-1, 2)
    return np.unique(np.sort(sides, axis=1), axis=0)


def time_axis(count, seconds=None):
    return (
        "time",
        600.0 * np.arange(count) if seconds is None else np.array(seconds, float),
        {"units": SECONDS},
    )


def _fields(fields, prefix, face_dim):
    """A field is values on (face), (time, face) or (time, face, layer), or a whole variable."""
    variables = {}
    for name, field in fields.items():
        if isinstance(field, tuple):
            variables[prefix + name] = field
        else:
            values = np.nan_to_num(np.asarray(field, float), nan=-999)
            dims = [face_dim, f"time {face_dim}", f"time {face_dim} layer"][values.ndim - 1]
            variables[prefix + name] = (dims, values, {"_FillValue": -999.0})
    return variables


def _times_for(variables, seconds):
    counts = [len(values) for dims, values, *_ in variables.values() if dims.startswith("time")]
    return {"time": time_axis(counts[0], seconds)} if counts else {}


def ugrid_variables(mesh=None, *, prefix="mesh2d", start_index=1, epsg=0, seconds=None, **fields):
    x, y, faces = mesh or squares()
    names = (
        ("longitude", "latitude")
        if epsg == 4326
        else ("projection_x_coordinate", "projection_y_coordinate")
    )
    topology = {
        "cf_role": "mesh_topology",
        "topology_dimension": 2,
        "node_coordinates": f"{prefix}_node_x {prefix}_node_y",
        "face_node_connectivity": f"{prefix}_face_nodes",
        "edge_node_connectivity": f"{prefix}_edge_nodes",
    }
    index = {"start_index": start_index, "_FillValue": -999}
    variables = {
        prefix: ("", 0, topology),
        "projected_coordinate_system": ("", 0, {"epsg": epsg}),
        f"{prefix}_node_x": ("nNodes", x, {"standard_name": names[0]}),
        f"{prefix}_node_y": ("nNodes", y, {"standard_name": names[1]}),
        f"{prefix}_face_nodes": (
            "nFaces nMax",
            np.where(faces < 0, -999, faces + start_index),
            index,
        ),
        f"{prefix}_edge_nodes": (
            "nEdges Two",
            edges_of(np.where(faces < 0, faces[:, :1], faces)) + start_index,
            index,
        ),
    } | _fields(fields, f"{prefix}_", "nFaces")
    return variables | _times_for(variables, seconds)


def write_map(path, variables):
    return write_netcdf(path, variables, file_format="NETCDF3_CLASSIC", unlimited=["time"])


def ugrid_map(path="map.nc", mesh=None, **options):
    return write_map(path, ugrid_variables(mesh, **options))


def flowelem_variables(mesh=None, *, suffix="", seconds=None, **fields):
    """The old format, with contours that are padded with the default fill value."""
    x, y, faces = mesh or squares()
    dim = f"nFlowElem{suffix}"
    contours = {
        f"FlowElemContour_{axis}": (
            f"{dim} nPts",
            np.pad(values[faces], ((0, 0), (0, 5)), constant_values=9.969209968386869e36),
        )
        for axis, values in (("x", x), ("y", y))
    }
    variables = {
        name + suffix: field for name, field in (contours | _fields(fields, "", dim)).items()
    }
    return variables | _times_for(variables, seconds)


def middles(count=3, path="points.csv", origin=(0, 0)):
    """Points a, b, c, ... in the first faces of the default mesh."""
    return points_file(
        path, **{"abcdefgh"[at]: (origin[0] + 50 + 100 * at, origin[1] + 50) for at in range(count)}
    )


def level(point, folder="out"):
    return read(f"{folder}/{point}_water_level.nc", "water_level__m")


def vector(point, quantity="current", folder="out"):
    """Speed and direction."""
    return [
        read(f"{folder}/{point}_{quantity}.nc", name) for name in ("speed__m_s", "direction__deg")
    ]


def history_file(path="his.nc", names="abc", dim="station", seconds=None, **fields):
    """Stations in the middles of the default mesh's faces."""
    characters = np.array([name.encode() for name in names], "S16").view("S1").reshape(-1, 16)
    metres = {"units": "m"}
    variables = {
        "station_name": (f"{dim} name_len", characters, {"cf_role": "timeseries_id"}),
        "station_x_coordinate": (dim, 50 + 100.0 * np.arange(len(names)), metres),
        "station_y_coordinate": (dim, np.full(len(names), 50.0), metres),
    } | _fields(fields, "", dim)
    return write_map(path, variables | _times_for(variables, seconds))
