"""The same work as hydrobridge does, by the best scripts we know. Run as: peers.py NAME ARG...

Each imports only what it needs, as a user's script would.
"""

import sys
from pathlib import Path


def xugrid_points(source: str, points: str, out: str, chunked: str) -> None:
    import netCDF4
    import numpy as np
    import pandas as pd
    import xugrid

    table = pd.read_csv(points)
    dataset = xugrid.open_dataset(source, chunks={"time": 1} if chunked == "chunked" else None)
    wanted = dataset[["mesh2d_s1", "mesh2d_ucx", "mesh2d_ucy"]]
    found = wanted.ugrid.sel_points(x=table["x"].to_numpy(), y=table["y"].to_numpy()).compute()
    seconds = found["time"].to_numpy().astype("datetime64[s]").astype("i4")
    level, east, north = (found[f"mesh2d_{name}"].to_numpy() for name in ("s1", "ucx", "ucy"))
    quantities = {
        "water_level": {"water_level__m": level},
        "current": {
            "speed__m_s": np.hypot(east, north),
            "direction__deg": np.degrees(np.arctan2(east, north)) % 360,
        },
    }
    Path(out).mkdir()
    for at, name in enumerate(table["id"]):
        for quantity, variables in quantities.items():
            with netCDF4.Dataset(
                Path(out, f"{name}_{quantity}.nc"), "w", format="NETCDF3_CLASSIC"
            ) as file:
                file.createDimension("time", len(seconds))
                file.createVariable("time", "i4", ("time",))[:] = seconds
                for key, values in variables.items():
                    file.createVariable(key, "f4", ("time",))[:] = values[:, at]


def exactextract_means(source: str, subbasins: str, out: str) -> None:
    import geopandas
    import netCDF4
    from exactextract import exact_extract
    from exactextract.raster import NumPyRasterSource

    polygons = geopandas.read_file(subbasins)
    with netCDF4.Dataset(source) as grid:
        grid.set_auto_mask(False)
        x, y, rain, minutes = (grid[name][:] for name in ("x", "y", "P", "time"))
    half = (x[1] - x[0]) / 2
    extent = x[0] - half, y[0] - half, x[-1] + half, y[-1] + half
    bands = [
        NumPyRasterSource(band[::-1], *extent, nodata=-999, name=f"t{at}")
        for at, band in enumerate(rain)
    ]
    means = exact_extract(bands, polygons, "mean", output="pandas").to_numpy().T
    Path(out).mkdir()
    with netCDF4.Dataset(Path(out, "Pobs.nc"), "w") as file:
        file.createDimension("time", None)
        file.createDimension("id", len(polygons))
        file.createVariable("time", "f8", ("time",)).units = "hours since 1986-01-01 00:00:00"
        file["time"][:] = minutes / 60 - 1
        file.createVariable("id", "i4", ("id",))[:] = polygons["SUBID"].to_numpy()
        file.createVariable("Pobs", "f4", ("time", "id"), zlib=True, complevel=5, fill_value=1e20)[
            :
        ] = means


def save_weights(grid: str, subbasins: str, out: str) -> None:
    """Not timed: the script below gets its weights for free."""
    import geopandas
    import numpy as np
    import xarray as xr
    from exactextract import exact_extract
    from exactextract.raster import NumPyRasterSource
    from scipy import sparse

    with xr.open_dataset(grid) as like:
        x, y = like["x"].to_numpy(), like["y"].to_numpy()
    half = (x[1] - x[0]) / 2
    numbers = np.arange(x.size * y.size, dtype=float).reshape(y.size, x.size)[::-1]
    raster = NumPyRasterSource(numbers, x[0] - half, y[0] - half, x[-1] + half, y[-1] + half)
    found = exact_extract(
        raster, geopandas.read_file(subbasins), ["values", "coverage"], output="pandas"
    )
    owners = np.repeat(np.arange(len(found)), found["values"].map(len))
    entries = (
        np.concatenate(found["coverage"]),
        (np.concatenate(found["values"]).astype(int), owners),
    )
    with Path(out).open("wb") as stream:
        sparse.save_npz(
            stream, sparse.csr_array(entries, shape=(numbers.size, len(found))), compressed=False
        )


def xarray_paint(source: str, grid: str, weights: str, out: str) -> None:
    import numpy as np
    import xarray as xr
    from scipy import sparse

    rain, like, matrix = (
        xr.open_dataset(source)["Pobs"],
        xr.open_dataset(grid),
        sparse.load_npz(weights),
    )
    with np.errstate(invalid="ignore"):
        painted = (matrix @ rain.to_numpy().T).T / matrix.sum(axis=1)
    coords = {"time": rain["time"] + np.timedelta64(1, "h"), "y": like["y"], "x": like["x"]}
    result = xr.DataArray(
        painted.astype("f4").reshape(len(rain), like.sizes["y"], -1), coords, name="Pobs"
    )
    Path(out).mkdir()
    result.to_netcdf(Path(out, "grid.nc"))


def require_agreement(ours: str, theirs: str) -> None:
    import netCDF4
    import numpy as np

    names = sorted(path.name for path in Path(theirs).iterdir())
    if not names or names != sorted(path.name for path in Path(ours).iterdir()):
        sys.exit(f"{ours} and {theirs} hold different files")
    for name in names:
        if name.endswith(".txt"):
            _require_same_table(Path(ours, name), Path(theirs, name))
            continue
        with netCDF4.Dataset(Path(ours, name)) as own, netCDF4.Dataset(Path(theirs, name)) as other:
            times = [
                netCDF4.num2date(
                    each["time"][:], getattr(each["time"], "units", "seconds since 1970-01-01")
                )
                for each in (own, other)
            ]
            np.testing.assert_array_equal(*([time.isoformat() for time in each] for each in times))
            if "station_id" in other.variables:
                np.testing.assert_array_equal(own["station_id"][:], other["station_id"][:])
            for key in other.variables.keys() - {"time", "station_id"}:
                values = (each[key][:].astype("f4").filled(np.nan) for each in (own, other))
                np.testing.assert_allclose(*values, rtol=1e-4, atol=1e-4, err_msg=f"{name}: {key}")


def _require_same_table(ours: Path, theirs: Path) -> None:
    import numpy as np
    import pandas as pd

    own, other = (pd.read_csv(path, sep="\t", index_col=0) for path in (ours, theirs))
    if not (own.index.equals(other.index) and own.columns.equals(other.columns)):
        sys.exit(f"{ours} and {theirs} differ in their dates or ids")
    np.testing.assert_allclose(own, other, rtol=1e-6)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
