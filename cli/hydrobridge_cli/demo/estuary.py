"""A made-up estuary on the Dutch coast: a D-Flow FM map of one day's tide, and fairway points."""

from pathlib import Path
from typing import Any

import numpy as np

from hydrobridge.arrays import Floats
from hydrobridge.netcdf.library import writing

_MOUTH_X, _MOUTH_Y = 30_000.0, 385_000.0
_LENGTH = 30e3
_ALONG, _ACROSS = 60, 16
_M2_HOURS = 12.42
_POINTS = {"pilot_station": 0.03, "outer_bend": 0.3, "inner_bend": 0.65, "harbour": 0.95}


def make_estuary(folder: Path) -> None:
    _write_map(folder / "input/estuary_map.nc")
    rows = [
        "{},{:.0f},{:.0f}".format(name, *_position(np.array(along), np.array(0.05)))
        for name, along in _POINTS.items()
    ]
    (folder / "input/fairway.csv").write_text("\n".join(["id,x,y", *rows, ""]), encoding="ascii")


def _position(along: Floats, across: Floats) -> tuple[Floats, Floats]:
    """A winding funnel. `along` runs from 0 at sea to 1, `across` from -1 to 1."""
    return _MOUTH_X + _LENGTH * along, _MOUTH_Y + 1800 * np.sin(
        2 * np.pi * along
    ) + across * 3500 * np.exp(-1.3 * along)


def _tide(hours: Floats, along: Floats, across: Floats) -> dict[str, tuple[Floats, str]]:
    """A wave that grows as it runs inland, over a channel between flats that fall dry."""
    bed = 1.0 - (19 - 5 * along) * np.exp(-((across / 0.5) ** 2))
    phase = 2 * np.pi * (hours - 0.9 * along) / _M2_HOURS
    level = np.maximum((1.8 + 0.4 * along) * np.cos(phase) + 0.15 * along * np.sin(2 * phase), bed)
    speed = 1.1 * np.sqrt((level - bed) / 18) * np.cos(phase + 1.1)
    heading = np.arctan2(
        _position(along + 1e-4, across)[1] - _position(along, across)[1], _LENGTH * 1e-4
    )
    return {
        "flowelem_bl": (bed, "m"),
        "s1": (level, "m"),
        "waterdepth": (level - bed, "m"),
        "ucx": (speed * np.cos(heading), "m s-1"),
        "ucy": (speed * np.sin(heading), "m s-1"),
    }


def _write_map(path: Path) -> None:
    along, across = np.meshgrid(np.linspace(0, 1, _ALONG + 1), np.linspace(-1, 1, _ACROSS + 1))
    nodes = np.arange(along.size).reshape(along.shape)
    faces = np.stack(
        [nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]], axis=-1
    ).reshape(-1, 4)
    hours = np.arange(0, 25.01, 1 / 6)
    with writing(path, "w", "NETCDF3_CLASSIC") as dataset:

        def add(name: str, dims: tuple[str, ...], values: Any, **attrs: Any) -> None:
            variable = dataset.createVariable(
                name, "f8" if np.asarray(values).dtype.kind == "f" else "i4", dims
            )
            variable.setncatts(attrs)
            variable[...] = values

        dataset.Conventions = "CF-1.8 UGRID-1.0"
        for name, size in (
            ("time", None),
            ("nNodes", nodes.size),
            ("nFaces", len(faces)),
            ("nCorners", 4),
        ):
            dataset.createDimension(name, size)
        add("projected_coordinate_system", (), 0, epsg=np.int32(28992))
        add(
            "mesh2d",
            (),
            0,
            cf_role="mesh_topology",
            topology_dimension=np.int32(2),
            node_coordinates="mesh2d_node_x mesh2d_node_y",
            face_node_connectivity="mesh2d_face_nodes",
        )
        for axis, values in zip("xy", _position(along.ravel(), across.ravel()), strict=True):
            add(
                f"mesh2d_node_{axis}",
                ("nNodes",),
                values,
                units="m",
                standard_name=f"projection_{axis}_coordinate",
            )
        add("mesh2d_face_nodes", ("nFaces", "nCorners"), faces + 1, start_index=np.int32(1))
        add(
            "time",
            ("time",),
            np.rint(hours * 3600),
            units="seconds since 2026-03-01 00:00:00 +00:00",
        )
        centres = along.ravel()[faces].mean(axis=1), across.ravel()[faces].mean(axis=1)
        for name, (values, units) in _tide(hours[:, None], *centres).items():
            add(
                f"mesh2d_{name}",
                ("time", "nFaces")[-values.ndim :],
                values,
                units=units,
                mesh="mesh2d",
                location="face",
            )
