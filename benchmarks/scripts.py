"""What a skilled user writes instead: weights are given, and nothing is checked.

Run as: scripts.py NAME ARG... Each imports only what it needs.
"""

import sys
from pathlib import Path
from typing import Any


def _write_forcing(out: str, minutes: Any, step: float, means: Any) -> None:
    import netCDF4
    import numpy as np

    Path(out).mkdir()
    with netCDF4.Dataset(Path(out, "Pobs.nc"), "w") as file:
        file.createDimension("time", len(means))
        file.createDimension("id", means.shape[1])
        file.createVariable("time", "f8", ("time",)).units = "hours since 1986-01-01 00:00:00"
        file["time"][:] = (minutes - step) / 60
        file.createVariable("id", "i4", ("id",))[:] = np.arange(1, means.shape[1] + 1)
        rain = file.createVariable("Pobs", "f4", ("time", "id"), zlib=True, fill_value=1e20)
        rain[:] = means


def _mean_weights(path: str) -> Any:
    from scipy import sparse

    shares = sparse.load_npz(path).T.tocsr()
    return (sparse.diags_array(1 / shares.sum(axis=1)) @ shares).tocsr()


def archive_means(folder: str, weights: str, out: str) -> None:
    import netCDF4
    import numpy as np

    matrix, minutes, means = _mean_weights(weights), [], []
    for path in sorted(Path(folder).glob("*.nc")):
        with netCDF4.Dataset(path) as day:
            day.set_auto_mask(False)
            minutes.append(day["time"][0])
            means.append(matrix @ day["P"][0].ravel())
    _write_forcing(out, np.array(minutes), 1440, np.array(means, "f4"))


def grid_means(source: str, weights: str, out: str) -> None:
    import netCDF4
    import numpy as np

    matrix = _mean_weights(weights)
    with netCDF4.Dataset(source) as grid:
        grid.set_auto_mask(False)
        minutes = grid["time"][:]
        means = np.array([matrix @ grid["P"][at].ravel() for at in range(len(minutes))], "f4")
    _write_forcing(out, minutes, 60, means)


def text_to_stations(source: str, out: str) -> None:
    import netCDF4
    import numpy as np
    import polars as pl

    table = pl.read_csv(source, separator="\t", skip_rows=1)
    ids, days = table.columns[1:], table["DATE"].to_numpy().astype("datetime64[D]")
    Path(out).mkdir()
    with netCDF4.Dataset(Path(out, "series.nc"), "w") as file:
        for name, size in (("time", len(days)), ("stations", len(ids)), ("char_leng_id", 64)):
            file.createDimension(name, size)
        file.createVariable("time", "f8", ("time",)).units = "minutes since 1970-01-01 00:00:00"
        file["time"][:] = 1440 * (days.astype(int) + 1)
        names = file.createVariable("station_id", "S1", ("stations", "char_leng_id"))
        names[:] = np.array(ids, "S64").view("S1").reshape(-1, 64)
        values = table.drop("DATE").cast(pl.Float32).to_numpy()
        file.createVariable("COUT", "f4", ("time", "stations"))[:] = values


def forcing_to_text(source: str, out: str) -> None:
    import netCDF4
    import numpy as np
    import polars as pl

    with netCDF4.Dataset(source) as file:
        file.set_auto_mask(False)
        days = np.datetime64(file["time"].units.split()[2]) + file["time"][:].astype(int)
        table = pl.from_numpy(file["Pobs"][:], [str(each) for each in file["id"][:]])
    Path(out).mkdir()
    table.insert_column(0, pl.Series("DATE", days)).write_csv(Path(out, "Pobs.txt"), separator="\t")


def find_faces(folder: str, points: str, out: str) -> None:
    """Not timed: the script below gets the partition and face of each point for free."""
    import netCDF4
    import numpy as np

    x, y = np.loadtxt(points, delimiter=",", skiprows=1, usecols=(1, 2)).T
    found = np.zeros((len(x), 2), int)
    for number, path in enumerate(sorted(Path(folder).glob("*.nc"))):
        with netCDF4.Dataset(path) as part:
            nodes = part["mesh2d_face_nodes"][:] - 1
            (west, east), (south, north) = (
                part[f"mesh2d_node_{axis}"][:][nodes[:, ::2]].T for axis in "xy"
            )
            is_own = part["mesh2d_flowelem_domain"][:] == number
        for at in range(len(x)):
            holds = (west <= x[at]) & (x[at] < east) & (south <= y[at]) & (y[at] < north) & is_own
            if holds.any():
                found[at] = number, holds.argmax()
    np.save(out, found)


def draught_means(folder: str, faces: str, draught: str, out: str) -> None:
    import netCDF4
    import numpy as np

    found = np.load(faces)
    Path(out).mkdir()
    for number, path in enumerate(sorted(Path(folder).glob("*.nc"))):
        points = np.flatnonzero(found[:, 0] == number)
        own = found[points, 1]
        with netCDF4.Dataset(path) as part:
            part.set_auto_mask(False)
            seconds = part["time"][:] + np.datetime64("2026-03-01", "s").astype(int)
            level, east, north = (
                np.array([part[f"mesh2d_{name}"][at][own] for at in range(len(seconds))])
                for name in ("s1", "ucx", "ucy")
            )
            depth = level - part["mesh2d_flowelem_bl"][:][own]
            sides = np.maximum(
                depth[..., None] * part["mesh2d_interface_sigma"][:], -float(draught)
            )
        thickness = np.diff(sides)
        east, north = ((each * thickness).sum(-1) / thickness.sum(-1) for each in (east, north))
        speed, direction = np.hypot(east, north), np.degrees(np.arctan2(east, north)) % 360
        quantities = {
            "water_level": {"water_level__m": level},
            "current": {"speed__m_s": speed, "direction__deg": direction},
        }
        for at, point in enumerate(points):
            for quantity, variables in quantities.items():
                name = Path(out, f"p{point}_{quantity}.nc")
                with netCDF4.Dataset(name, "w", format="NETCDF3_CLASSIC") as file:
                    file.createDimension("time", len(seconds))
                    file.createVariable("time", "i4", ("time",))[:] = seconds
                    for key, values in variables.items():
                        file.createVariable(key, "f4", ("time",))[:] = values[:, at]


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
