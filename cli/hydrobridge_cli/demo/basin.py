"""A made-up river basin in Sweden: subbasins, a week of weather, a HYPE model and its result."""

from pathlib import Path

import numpy as np
import pyogrio.raw
import shapely

from hydrobridge.arrays import Floats, Geometries
from hydrobridge.netcdf.library import writing

_EPSG = 3006
_CENTRE = np.array([530_000.0, 6_430_000.0])
_DAYS = 7
_SUBBASINS = 14
_FIRST_DAY = np.datetime64("2026-03-01")


def make_basin(folder: Path) -> None:
    subbasins = _subbasins()
    subids = np.arange(101, 101 + len(subbasins), dtype=np.int32)
    pyogrio.raw.write(
        folder / "input/subbasins.gpkg",
        shapely.to_wkb(subbasins),
        [subids],
        ["SUBID"],
        geometry_type="Polygon",
        crs=f"EPSG:{_EPSG}",
    )
    _write_weather(folder / "input/meteo.nc")
    _write_model(folder / "model", subids.tolist(), shapely.area(subbasins))
    _write_runoff(
        folder / "input/timeCRUN.nc",
        subids.tolist(),
        shapely.get_coordinates(shapely.centroid(subbasins)),
    )


def _subbasins() -> Geometries:
    """A pear-shaped basin in parts of similar size, from upstream in the west to the outlet."""
    angle = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    radius = 1 - 0.18 * np.cos(3 * angle) + 0.06 * np.sin(7 * angle)
    outline = shapely.Polygon(
        _CENTRE + radius[:, None] * np.column_stack([28e3 * np.cos(angle), 17e3 * np.sin(angle)])
    )
    seeds = _CENTRE + np.random.default_rng(4).uniform(-1, 1, (_SUBBASINS, 2)) * [18e3, 10e3]
    for _ in range(4):
        cells = shapely.voronoi_polygons(shapely.multipoints(seeds), extend_to=outline)
        parts = shapely.intersection(shapely.get_parts(cells), outline)
        seeds = shapely.get_coordinates(shapely.centroid(parts))
    return parts[np.argsort(seeds[:, 0])]


def _rain(hours: Floats, east: Floats, north: Floats) -> Floats:
    """Millimetres in an hour: two fronts from the west, heavier on the hills there."""
    fronts = sum(
        peak * np.exp(-(((hours - at - east / 12e3) / 5) ** 2))
        for at, peak in ((40, 2.2), (105, 1.3))
    )
    return np.round(fronts * (1 - east / 70e3) * (1 + 0.3 * np.sin(north / 8e3)), 2)


def _write_weather(path: Path) -> None:
    """As FEWS exports it, with a record at both ends of the period."""
    hours, east, north = (
        np.arange(24 * _DAYS + 1.0),
        np.arange(-38e3, 39e3, 2e3),
        np.arange(-26e3, 27e3, 2e3),
    )
    on_grid = hours[:, None, None], east, north[:, None]
    warmth = (
        2
        + hours[:, None, None] / 50
        - 4 * np.cos(2 * np.pi * (on_grid[0] - 3) / 24)
        + east / 20e3
        - on_grid[2] / 60e3
    )
    minutes = (_FIRST_DAY - np.datetime64("1970-01-01")) / np.timedelta64(1, "m") + 60 * hours
    with writing(path, "w") as dataset:
        dataset.Conventions = "CF-1.6"
        for name, values, units in (
            ("time", minutes, "minutes since 1970-01-01 00:00:00.0 +0000"),
            ("y", _CENTRE[1] + north, "m"),
            ("x", _CENTRE[0] + east, "m"),
        ):
            dataset.createDimension(name, len(values))
            dataset.createVariable(name, "f8", (name,)).setncatts(
                {"units": units, "axis": name[0].upper()}
            )
            dataset[name][:] = values
        dataset.createVariable("crs", "i4").epsg_code = f"EPSG:{_EPSG}"
        for name, values, units in (("P", _rain(*on_grid), "mm"), ("TEMP", warmth, "oC")):
            variable = dataset.createVariable(name, "f4", ("time", "y", "x"), fill_value=-999)
            variable.setncatts({"units": units, "grid_mapping": "crs"})
            variable[:] = values


def _write_model(folder: Path, subids: list[int], areas: Floats) -> None:
    """Only the files that hydrobridge reads; HYPE itself needs more."""
    folder.mkdir()
    rows = [
        f"{subid}\t{down}\t{area:.0f}"
        for subid, down, area in zip(subids, [*subids[1:], 0], areas, strict=True)
    ]
    (folder / "GeoData.txt").write_text(
        "\n".join(["SUBID\tMAINDOWN\tAREA", *rows, ""]), encoding="ascii"
    )
    settings = (
        f"bdate {_FIRST_DAY}\nedate {_FIRST_DAY + _DAYS - 1}\nsteplength 1d\nreadformat "
        "4\nreadobsid n\n"
    )
    (folder / "info.txt").write_text(settings, encoding="ascii")


def _write_runoff(path: Path, subids: list[int], centres: Floats) -> None:
    """A linear reservoir stands in for HYPE, and writes as HYPE does."""
    rain = (
        _rain(np.arange(1.0, 24 * _DAYS + 1)[:, None], *(centres - _CENTRE).T)
        .reshape(_DAYS, 24, -1)
        .sum(axis=1)
    )
    runoff = np.full(rain.shape, 0.8)
    for day in range(1, _DAYS):
        runoff[day] = 0.7 * runoff[day - 1] + 0.2 * rain[day]
    with writing(path, "w") as dataset:
        dataset.setncatts({"title": "Made-up runoff", "frequency": "day"})
        dataset.createDimension("time", None)
        dataset.createDimension("id", len(subids))
        dataset.createVariable("id", "i4", ("id",))[:] = subids
        dataset.createVariable("time", "f8", ("time",)).units = f"days since {_FIRST_DAY} 00:00:00"
        dataset["time"][:] = np.arange(_DAYS)
        variable = dataset.createVariable("CRUN", "f4", ("time", "id"), fill_value=1e20)
        variable.setncatts({"units": "mm per timestep", "long_name": "local runoff"})
        variable[:] = runoff
