"""Ocean grids, and levels on several datums."""

import numpy as np

from builders import fews_stations, points_file, write_netcdf
from oceans import bed, layers, level, ocean, on_rows
from remedies.inputs import also
from remedies.scenario import Scenario

JOB = "convert ocean.nc --to protide --at points.csv --out out"
# A current of 1 m/s towards 90 degrees.
EASTWARD = [1, 1, 90, 90]
TOP_ONLY = also(ocean, **layers([0.49], [1]))
SPLICE = "convert taw.nc nap.nc --to csv --out out.csv"


def _gauges():
    fews_stations("taw.nc", ["a"], [0], H=([[2.33]], "m TAW"))
    fews_stations("nap.nc", ["a"], [1], H=([[0.5]], "m NAP"))


def _on_bare_axes():
    parts = {f"u{a}": on_rows(a == "x", f"sea_water_{a}_velocity") for a in "xy"}
    axes = {a: (a, 52.0 * np.arange(size), {"units": "m"}) for a, size in (("x", 3), ("y", 2))}
    origin = {"x": 155000, "y": 463000}
    write_netcdf(
        "ocean.nc",
        {a: (a, values + origin[a], attrs) for a, (_, values, attrs) in axes.items()}
        | {"time": ("time", [0.0, 1.0], {"units": "hours since 2026-03-01"})}
        | parts,
    )
    points_file(a=tuple(origin.values()))


SCENARIOS = [
    Scenario(
        "taken for the depth mean", TOP_ONLY, f"{JOB} --strict", {"--layer surface": EASTWARD}
    ),
    Scenario(
        "does not give",
        TOP_ONLY,
        f"{JOB} --draught 14",
        {"--layer surface without --draught": EASTWARD},
    ),
    Scenario(
        "less than 30 m deep",
        also(ocean, **layers([5, 15], [2, 1]), h=bed(20)),
        f"{JOB} --depth 30",
        {"--depth 15": EASTWARD, "--layer bed without --depth": EASTWARD},
    ),
    Scenario(
        "could be the water level",
        also(ocean, one=level(1), two=level(2)),
        JOB,
        {"--var one=water_level": [1, 1]},
    ),
    Scenario(
        "is not a known length",
        also(ocean, zos=level(units="")),
        JOB,
        {"--units zos=m --quantity water_level": [0.7, 0.7]},
    ),
    Scenario("point north", _on_bare_axes, JOB, {"--crs EPSG:28992": EASTWARD}, only_warns=True),
    Scenario(
        "cannot be spliced",
        _gauges,
        SPLICE,
        {
            "convert taw.nc --to csv --datum-offset -2.33 --out out.csv": [0],
        },
    ),
]
