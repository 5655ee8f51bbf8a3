"""Large inputs for the benchmarks. Run as: inputs.py KIND PATH [NAME=NUMBER ...]"""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import geopandas
import netCDF4
import numpy as np
import shapely

X0, Y0 = 100_000.0, 400_000.0
FACE_METRES, CELL_METRES = 50.0, 500.0


def add(dataset: Any, name: str, dims: tuple[str, ...], values: Any, **attrs: Any) -> None:
    for dim, size in zip(dims, np.shape(values), strict=True):
        if dim not in dataset.dimensions:
            dataset.createDimension(dim, size)
    variable = dataset.createVariable(name, np.asarray(values).dtype, dims)
    variable.setncatts(attrs)
    variable[...] = values


def write_map(
    path: Path,
    side: int = 1000,
    steps: int = 145,
    netcdf4: int = 0,
    deflate: int = 0,
    layers: int = 0,
    rows: range | None = None,
    owners: Any = None,
) -> None:
    """A D-Flow FM map of `side` by `side` faces, with a tide and some turbulence."""
    rows = rows or range(side)
    x, y = np.meshgrid(
        X0 + FACE_METRES * np.arange(side + 1),
        Y0 + FACE_METRES * np.arange(rows.start, rows.stop + 1),
    )
    nodes = np.arange(x.size, dtype=np.int32).reshape(x.shape)
    faces = np.stack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]], -1).reshape(
        -1, 4
    )
    with netCDF4.Dataset(
        path, "w", format="NETCDF4" if netcdf4 else "NETCDF3_64BIT_OFFSET"
    ) as dataset:
        dataset.set_fill_off()
        dataset.createDimension("time", None)
        topology = {
            "node_coordinates": "mesh2d_node_x mesh2d_node_y",
            "face_node_connectivity": "mesh2d_face_nodes",
        }
        add(
            dataset,
            "mesh2d",
            (),
            np.int32(0),
            cf_role="mesh_topology",
            topology_dimension=np.int32(2),
            face_dimension="nFaces",
            **topology,
        )
        add(
            dataset,
            "mesh2d_node_x",
            ("nNodes",),
            x.ravel(),
            standard_name="projection_x_coordinate",
        )
        add(
            dataset,
            "mesh2d_node_y",
            ("nNodes",),
            y.ravel(),
            standard_name="projection_y_coordinate",
        )
        add(
            dataset, "mesh2d_face_nodes", ("nFaces", "nCorners"), faces + 1, start_index=np.int32(1)
        )
        add(dataset, "mesh2d_flowelem_bl", ("nFaces",), np.full(len(faces), -20.0))
        if owners is not None:
            add(
                dataset,
                "mesh2d_flowelem_domain",
                ("nFaces",),
                np.repeat(owners, side).astype(np.int32),
            )
        dataset.createVariable("time", "f8", ("time",)).units = "seconds since 2026-03-01 00:00:00"
        # As D-Flow FM does: one time in a chunk, and level 1 with shuffle.
        if layers:
            add(dataset, "mesh2d_interface_sigma", ("nInterfaces",), np.linspace(-1, 0, layers + 1))
            add(dataset, "mesh2d_layer_sigma", ("nLayers",), (np.arange(layers) + 0.5) / layers - 1)
        fields = []
        for name in ("s1", "ucx", "ucy"):
            sizes = {"time": 1, "nFaces": len(faces)}
            sizes |= {"nLayers": layers} if layers and name != "s1" else {}
            storage = {"chunksizes": (*sizes.values(),), "zlib": bool(deflate), "complevel": 1}
            fields.append(
                dataset.createVariable(
                    f"mesh2d_{name}", "f8", (*sizes,), **storage if netcdf4 else {}
                )
            )
        profile = np.log1p(20 * (np.arange(layers) + 0.5)) / 5
        place = (
            x[:-1, :-1] + 0.7 * y[:-1, :-1] + 30 * np.sin(x[:-1, :-1] * y[:-1, :-1])
        ).ravel() / 3e4
        waves = np.sin(place), np.cos(place)
        for step in range(steps):
            dataset["time"][step] = 600 * step
            for lag, field in enumerate(fields):
                values = waves[0] * np.cos(step / 12 + lag) + waves[1] * np.sin(step / 12 + lag)
                field[step] = np.outer(values, profile) if field.ndim == 3 else values


def write_partitions(path: Path, count: int = 64, side: int = 1000, **more: int) -> None:
    """The same map in bands of rows, each with a row of ghosts on either side."""
    path.mkdir()
    owners = np.arange(side) * count // side
    for number in range(count):
        own = np.flatnonzero(owners == number)
        rows = range(max(own[0] - 1, 0), min(own[-1] + 2, side))
        write_map(path / f"run_{number:04}_map.nc", side, rows=rows, owners=owners[rows], **more)


def write_points(path: Path, count: int = 200, side: int = 1000) -> None:
    """Scattered at random, which is the worst case: hardly two share a page of the file."""
    positions = np.random.default_rng(1).uniform(0, side * FACE_METRES, (count, 2)) + np.array(
        [X0, Y0]
    )
    path.write_text(
        "id,x,y\n" + "".join(f"p{at},{x},{y}\n" for at, (x, y) in enumerate(positions)),
        encoding="ascii",
    )


def write_grid(
    path: Path,
    side: int = 500,
    steps: int = 240,
    members: int = 0,
    hours: int = 1,
    default_chunks: int = 0,
    first_step: int = 0,
) -> None:
    """Showers as FEWS exports them, to a hundredth of a millimetre, with deflate 4."""
    random, axis = (
        np.random.default_rng(2 + first_step),
        (np.arange(side) + 0.5) * CELL_METRES * 500 / side,
    )
    with netCDF4.Dataset(path, "w") as dataset:
        add(
            dataset,
            "time",
            ("time",),
            60.0 * hours * (first_step + np.arange(1, steps + 1)),
            units="minutes since 1986-01-01 00:00:00.0 +0000",
        )
        add(dataset, "y", ("y",), Y0 + axis, axis="Y", units="m")
        add(dataset, "x", ("x",), X0 + axis, axis="X", units="m")
        add(dataset, "crs", (), np.int32(0), epsg_code="EPSG:28992")
        if members:
            add(dataset, "realization", ("realization",), np.arange(members, dtype=np.int32))
        dims = ("time", "realization", "y", "x") if members else ("time", "y", "x")
        chunks = None if default_chunks else (*[1] * (len(dims) - 2), side, side)
        rain = dataset.createVariable(
            "P", "f4", dims, zlib=True, complevel=4, chunksizes=chunks, fill_value=-999
        )
        rain.units = "mm"
        length = rain.chunking()[0]
        for first in range(0, steps, length):
            times = np.arange(first, min(first + length, steps)).reshape(-1, *[1] * (len(dims) - 1))
            times += first_step
            showers = (
                np.sin(axis / 2e4 + times / 7) * np.cos(axis[:, None] / 3e4 - times / 11) + 0.3
            )
            rain[first : first + len(times)] = np.round(
                showers.clip(min=0) * random.gamma(4, 0.5, (len(times), *rain.shape[1:])), 2
            )


def write_archive(path: Path, days: int = 3650, side: int = 100) -> None:
    """A file for each day."""
    path.mkdir()
    for day in range(days):
        date = np.datetime64("1986-01-02") + day
        write_grid(path / f"rain_{date}.nc", side, steps=1, hours=24, first_step=day)


def _daily_values(days: range, count: int) -> Iterator[Any]:
    """Dry half of the time."""
    for day in days:
        wetness = np.sin(np.arange(count) / 300 + day / 2).clip(min=0)
        yield wetness * np.random.default_rng(day).gamma(2, 3, count)


def write_results(path: Path, days: int = 7300, count: int = 5000) -> None:
    """Discharge as HYPE writes it with four significant figures."""
    path.mkdir()
    with (path / "timeCOUT.txt").open("w", encoding="ascii", newline="\n") as stream:
        stream.write("!! model=HYPE; variable=cout; timestep=day; unit=m3/s; comment=outflow\n")
        stream.write("\t".join(["DATE", *map(str, range(1, count + 1))]) + "\n")
        for day, values in enumerate(_daily_values(range(days), count)):
            date = np.datetime64("1986-01-01") + day
            stream.write(("%s" + "\t%.3E" * count + "\n") % (date, *(values + 0.05).tolist()))


def write_forcing(path: Path, days: int = 7300, count: int = 5000, first_day: int = 0) -> None:
    path.mkdir()
    with netCDF4.Dataset(path / "Pobs.nc", "w") as dataset:
        own = range(first_day, first_day + days)
        add(
            dataset, "time", ("time",), np.array(own, float), units="days since 1986-01-01 00:00:00"
        )
        add(dataset, "id", ("id",), np.arange(1, count + 1, dtype=np.int32))
        rain = dataset.createVariable(
            "Pobs", "f4", ("time", "id"), zlib=True, chunksizes=(1, count), fill_value=1e20
        )
        for at, values in enumerate(_daily_values(own, count)):
            rain[at] = values


def write_pi(path: Path, days: int = 7300, count: int = 500) -> None:
    dates = np.datetime64("1986-01-02") + np.arange(days)
    with path.open("w", encoding="ascii") as stream:
        stream.write('<TimeSeries xmlns="http://www.wldelft.nl/fews/PI"><timeZone>0</timeZone>\n')
        for number, values in enumerate(_daily_values(range(count), days), 1):
            stream.write(
                f"<series><header><type>accumulative</type><locationId>{number}</locationId>"
                '<parameterId>P</parameterId><timeStep unit="day"/><units>mm</units></header>\n'
            )
            stream.writelines(
                f'<event date="{date}" time="00:00:00" value="{value:.2f}" flag="0"/>\n'
                for date, value in zip(dates.tolist(), values.tolist(), strict=True)
            )
            stream.write("</series>\n")
        stream.write("</TimeSeries>\n")


def write_subbasins(path: Path, count: int = 5000) -> None:
    """Wiggly polygons of about 250 vertices that tile the grid, but for its rim."""
    low, high = np.array([X0, Y0]) + 1000, np.array([X0, Y0]) + 500 * CELL_METRES - 1000
    seeds, whole = (
        shapely.multipoints(np.random.default_rng(3).uniform(low, high, (count, 2))),
        shapely.box(*low, *high),
    )
    cells = shapely.intersection(
        shapely.get_parts(shapely.voronoi_polygons(seeds, extend_to=whole)), whole
    )
    spacing = shapely.length(cells).mean() / 247
    wiggly = shapely.transform(
        shapely.segmentize(cells, spacing),
        lambda xy: xy + spacing * np.sin(xy[:, ::-1] / (3 * spacing)),
    )
    geopandas.GeoDataFrame({"SUBID": np.arange(1, count + 1)}, geometry=wiggly, crs=28992).to_file(
        path, driver="GPKG"
    )


WRITERS: dict[str, Callable[..., None]] = {
    "map": write_map,
    "partitions": write_partitions,
    "points": write_points,
    "grid": write_grid,
    "archive": write_archive,
    "results": write_results,
    "forcing": write_forcing,
    "pi": write_pi,
    "subbasins": write_subbasins,
}

if __name__ == "__main__":
    kind, destination, *settings = sys.argv[1:]
    WRITERS[kind](
        Path(destination),
        **{name: int(value) for name, value in (each.split("=") for each in settings)},
    )
