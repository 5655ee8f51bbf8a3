"""Meshes and wave spectra."""

from pathlib import Path

import numpy as np
from pyproj import Proj

from builders import X0, Y0, points_file, text_file, write_netcdf
from meshes import history_file, middles, squares, time_axis, ugrid_map, ugrid_variables, write_map
from remedies.inputs import also, together
from remedies.scenario import Scenario
from water_columns import Column

MAP = "convert map.nc --to protide --at points.csv --out out"
WAVES = "convert waves.sp2 --to protide --at points.csv --out out"
LEVELS = [[1, 2, 3], [4, 5, 6]]
# The first face falls dry at the second time.
DRYING = {"s1": LEVELS, "waterdepth": [[1, 1, 1], [0, 1, 1]]}
FLOW = {"ucx": [[3] * 3] * 2, "ucy": [[0] * 3] * 2}
# A current towards the east. On the central meridian of the Dutch grid, its north is true.
EASTWARDS = [3, 3, 90, 90]


def mesh(*more, points=1, **fields):
    return together(also(ugrid_map, **fields), also(middles, points), *more)


def bare_results(**more):
    variables = {"time": time_axis(2), "mesh2d_s1": ("time nmesh2d_face", np.array(LEVELS, float))}
    return also(write_netcdf, "map.nc", variables | more)


def spectra(*sites, times=("20260301.000000",), **points):
    """Each site is its x, and its one density or a keyword."""
    lines = ["SWAN 1", *(["TIME", "1"] if times else []), "LOCATIONS", len(sites)]
    lines += [f"{X0 + x} {Y0}" for x, _ in sites]
    lines += ["AFREQ", 2, 0.1, 0.2, "NDIR", 4, 0, 90, 180, 270]
    lines += ["QUANT", 1, "VaDens", "m2/Hz/degr", -99]
    for time in times or [None]:
        lines += [time] if time else []
        for _, own in sites:
            lines += [own] if isinstance(own, str) else ["FACTOR", 1, f"{own} 0 0 0", "0 0 0 0"]
    places = {name: (X0 + x, Y0) for name, x in (points or {"a": 0}).items()}
    text = "\n".join(map(str, lines)) + "\n"
    return together(also(text_file, "waves.sp2", text), also(points_file, **places))


NET = also(ugrid_map, "net.nc")
OTHER_NET = also(ugrid_map, "other.nc", squares(4))
UTM = {
    "grid_mapping_name": "transverse_mercator",
    "longitude_of_central_meridian": 3.0,
    "latitude_of_projection_origin": 0.0,
    "scale_factor_at_central_meridian": 0.9996,
    "false_easting": 500_000.0,
    "false_northing": 0.0,
}
NO_DATUM = {"projected_coordinate_system": ("", 0, UTM)}


HISTORY = "convert his.nc --to protide --at points.csv --out out"
STATIONS = also(history_file, waterlevel=LEVELS)
COLUMN = Column()
# A current along the x axis of the Dutch grid, at its centre, on a mesh that is now in degrees.
REPROJECTED = ugrid_variables(squares(size=0.001, origin=(5.387, 52.155)), epsg=4326, **FLOW) | {
    "projected_coordinate_system": ("", 0),
    "mesh2d_crs": ("", 0, {"epsg": 4326}),
    "nFaces": ("nFaces", [0, 1, 2]),
}
UTM_NORTH = Proj(32631).get_factors(5.3875, 52.1555).meridian_convergence

SCENARIOS = [
    Scenario(
        "no station is called",
        together(STATIONS, also(points_file, a=(50, 50), far=(2250, 50))),
        HISTORY,
        {"--max-distance 3000": [1, 4, 3, 6], "--outside skip": [1, 4]},
    ),
    Scenario(
        "several stations called",
        together(also(history_file, names="aab", waterlevel=LEVELS), also(middles, 1)),
        HISTORY.replace(" --at points.csv", ""),
        {"--at points.csv": [1, 4]},
    ),
    Scenario(
        "meet the bed",
        together(also(write_map, "map.nc", COLUMN.map(ucxa=None, ucya=None)), also(middles, 1)),
        f"{MAP} --quantity current",
        {"--bed-layering 2": [COLUMN.mean(), 90]},
        only_warns=True,
    ),
    Scenario(
        "may have been reprojected",
        together(also(write_map, "map.nc", REPROJECTED), also(points_file, a=(5.3875, 52.1555))),
        f"{MAP} --strict",
        {
            "--vector-crs EPSG:28992": EASTWARDS,
            "--vector-crs EPSG:32631": [3, 3, *[90 + UTM_NORTH] * 2],
        },
    ),
    Scenario(
        "is dry",
        mesh(points=2, **DRYING),
        MAP,
        {"--dry nearest": [2, 5, 2, 5], "--dry skip": [2, 5]},
    ),
    Scenario("is dry", mesh(**DRYING), MAP, {"--dry nearest": [2, 5]}),
    Scenario(
        "stays wet",
        mesh(points=2, **DRYING),
        f"{MAP} --dry nearest --max-distance 1",
        {"--max-distance 200": [2, 5, 2, 5], "--dry skip": [2, 5]},
    ),
    Scenario(
        "only the depth mean",
        mesh(**FLOW),
        f"{MAP} --layer surface",
        {"without --layer --depth --draught": EASTWARDS},
    ),
    Scenario(
        "which leaves a gap",
        mesh(also(ugrid_map, "late.nc", s1=LEVELS, seconds=[3600, 4200]), s1=LEVELS),
        MAP.replace("map.nc", "map.nc late.nc"),
        {"--end 2026-03-01T00:10": [1, 4], "--start 2026-03-01T01:00": [1, 4]},
    ),
    Scenario(
        "does not fit",
        mesh(s1=("time nFaces", np.array(LEVELS, float), {"units": "kg"})),
        MAP,
        {"--units mesh2d_s1=cm": [0.01, 0.04]},
    ),
    Scenario(
        "it is a net file",
        mesh(NET, bare_results()),
        MAP.replace("map.nc", "net.nc"),
        {f"{MAP} --mesh net.nc": [1, 4]},
    ),
    Scenario(
        "results but not their mesh", mesh(NET, bare_results()), MAP, {"--mesh net.nc": [1, 4]}
    ),
    Scenario(
        "its results do not fit",
        mesh(NET, OTHER_NET, bare_results()),
        f"{MAP} --mesh other.nc",
        {"--mesh net.nc": [1, 4]},
    ),
    Scenario(
        "do not lie in the faces",
        mesh(
            NET,
            also(ugrid_map, "other.nc", squares(origin=(0, 900))),
            bare_results(
                mesh2d_face_x=("nmesh2d_face", [50.0, 150, 250]),
                mesh2d_face_y=("nmesh2d_face", [50.0] * 3),
            ),
        ),
        f"{MAP} --mesh other.nc",
        {"--mesh net.nc": [1, 4]},
    ),
    Scenario(
        "is not yet written for its last time",
        mesh(s1=[*LEVELS, [np.nan] * 3]),
        MAP,
        {"--end 2026-03-01T00:10": [1, 4]},
    ),
    Scenario(
        "north",
        mesh(also(middles, 1, origin=(X0 - 50, Y0)), mesh=squares(origin=(X0 - 50, Y0)), **FLOW),
        f"{MAP} --strict",
        {"--crs EPSG:28992": EASTWARDS},
    ),
    Scenario("north", spectra((0, 2)), f"{WAVES} --strict", {"--crs EPSG:28992": [2]}),
    Scenario(
        "a table cannot hold spectra",
        spectra((0, 2)),
        WAVES.replace("protide", "csv"),
        {"--to protide": [2], "--var hs": "hs"},
    ),
    Scenario(
        "a FEWS series cannot hold spectra",
        spectra((0, 2)),
        WAVES.replace("protide", "fews-series"),
        {"--to protide": [2]},
    ),
    Scenario(
        "of a stationary run",
        spectra((0, 2), times=()),
        WAVES,
        {"--start 2026-03-01": [2], "--start 2026-03-01 --end 2026-03-02": [2, 2]},
    ),
    Scenario(
        "from the nearest spectra",
        spectra((0, 2), a=0, b=90_000),
        WAVES,
        {"--max-distance 90000": [2, 2], "--outside skip": [2]},
    ),
    Scenario(
        "from the nearest spectra", spectra((0, 2), b=90_000), WAVES, {"--max-distance 90000": [2]}
    ),
    Scenario(
        "have no data",
        spectra((0, "NODATA"), (100, 2), a=0, b=100),
        WAVES,
        {"--dry nearest": [2, 2], "--dry skip": [2]},
    ),
    Scenario("have no data", spectra((0, "NODATA"), (100, 2)), WAVES, {"--dry nearest": [2]}),
    Scenario(
        "nor have any within",
        spectra((0, "NODATA"), (100, 2)),
        f"{WAVES} --dry nearest --max-distance 10",
        {"--max-distance 100": [2]},
    ),
    Scenario(
        "is converted by default",
        mesh(salt=LEVELS),
        "convert map.nc --to csv --at points.csv --out out.csv",
        {"--var mesh2d_salt": [1, 4]},
    ),
    Scenario(
        "names no datum",
        together(
            also(write_map, "map.nc", ugrid_variables(s1=LEVELS) | NO_DATUM), also(middles, 1)
        ),
        f"{MAP} --at-crs EPSG:32631 --strict",
        {"--crs EPSG:32631": [1, 4]},
    ),
    Scenario(
        "cannot be placed among",
        spectra((0, 2)),
        # This projection shows only the southern hemisphere.
        f"{WAVES} --at-crs EPSG:32631 --crs ESRI:102037",
        {"--crs EPSG:28992 --at-crs EPSG:28992": [2]},
    ),
    Scenario(
        "no point has spectra in all the files",
        together(
            spectra((90_000, 3), times=["20260301.010000"]),
            lambda: Path("waves.sp2").rename("late.sp2"),
            spectra((0, 2), a=0, b=90_000),
        ),
        WAVES.replace("waves.sp2", "waves.sp2 late.sp2") + " --outside skip",
        {"--max-distance 90000": [2, 3, 2, 3]},
    ),
]
