import numpy as np
from pyproj import Transformer

import hydrobridge
from builders import X0, Y0, hype_model, points_file, text_file
from remedies.inputs import BASIN, HYPE, PROTIDE, RAIN, TABLE, WARMTH, also, forcing_at, grid
from remedies.scenario import Scenario

LEVEL = ([1, 2], "m")
EAST, NORTH = (
    ([speed] * 2, "m/s", {"standard_name": f"{name}ward_wind"})
    for name, speed in (("east", 3), ("north", 0))
)
# Wind towards the east comes from 270 degrees.
WIND = [3, 3, 270, 270]
LEVELS = {
    "height": ("height", [2.0, 10.0]),
    "T": ("time height y x", np.ones((2, 2, 3, 4)) * [[[5]], [[9]]], {"units": "degC"}),
}
earlier_forcing = also(forcing_at, [0, 1])
ON_LEVELS = grid(P=RAIN, extra=LEVELS)

ALONG_X, ALONG_Y = (
    ([speed] * 2, "m/s", {"standard_name": f"{axis}_wind"}) for axis, speed in (("x", 3), ("y", 0))
)
# 500 m east of the central meridian at latitude 52.16, the grid's north is 0.0058 degrees off.
TURNED = [3, 3, 270.0058, 270.0058]
LON, LAT = Transformer.from_crs(28992, 4326, always_xy=True).transform(
    *np.meshgrid(X0 + 500 + 1000 * np.arange(4), Y0 + 500 + 1000 * np.arange(3))
)
DEGREES = {
    "lon": ("y x", LON, {"units": "degrees_east", "standard_name": "longitude"}),
    "lat": ("y x", LAT, {"units": "degrees_north", "standard_name": "latitude"}),
}
GRIB_ALONG_GRID = {"GRIB_uvRelativeToGrid": 1, "GRIB_gridType": "lambert"}
STEREOGRAPHIC = {
    "grid_mapping_name": "stereographic",
    "longitude_of_projection_origin": 5.387,
    "latitude_of_projection_origin": 52.155,
    "scale_factor_at_projection_origin": 1.0,
    "false_easting": X0,
    "false_northing": Y0,
}


def _saved_series():
    hydrobridge.extract("grid.nc", at="points.csv").to_netcdf("series.nc")


SCENARIOS = [
    Scenario("is HYPE input beyond doubt", grid(X=WARMTH), HYPE, {"--var X=Tobs": [5, 7]}),
    Scenario("is HYPE input beyond doubt", grid(X=RAIN), HYPE, {"--var X=Pobs": [1, 2]}),
    Scenario("is HYPE input beyond doubt", grid(X=([3, 4], "m/s")), HYPE, {"--var X=Uobs": [3, 4]}),
    Scenario(
        "is HYPE input beyond doubt",
        grid(X=([3, 4], "hPa"), Y=WARMTH),
        HYPE,
        {"--var Y=Tobs": [5, 7]},
    ),
    Scenario(
        "it is unclear what 'X' is",
        grid(X=([3, 4], "m3/s")),
        f"{HYPE} --var X",
        {"--var X=Qobs": [3, 4]},
    ),
    Scenario(
        "it is unclear what 'X' is", grid(X=LEVEL), f"{HYPE} --var X", {"--var X=Wobs": [1, 2]}
    ),
    Scenario("could be Pobs", grid(P=RAIN, precip=([4, 8], "mm")), HYPE, {"--var P=Pobs": [1, 2]}),
    Scenario(
        "must include snow", grid(rain=RAIN, snowfall=RAIN), HYPE, {"--var rain=Pobs": [1, 2]}
    ),
    Scenario("has no unit", grid(T=([278.15, 280.15], "")), HYPE, {"--units T=K": [5, 7]}),
    Scenario(
        "is impossible for air", grid(T=([278.15, 280.15], "degC")), HYPE, {"--units T=K": [5, 7]}
    ),
    Scenario(
        "cannot name a variable in a table",
        grid(P=RAIN),
        f"{TABLE} --var P=time",
        {"--var P=rain": [1, 2]},
    ),
    Scenario(
        "cannot name a variable in a file for FEWS",
        grid(P=RAIN),
        "convert grid.nc --to fews-series --at points.csv --out out.nc --var P=time",
        {"--var P=rain": [1, 2]},
    ),
    Scenario(
        "also varies along 'height'", ON_LEVELS, f"{TABLE} --var T", {"--select height=2": [5, 5]}
    ),
    Scenario(
        "'T' has no level 50",
        grid(
            P=RAIN,
            extra=LEVELS
            | {
                "height1": ("height1", [50.0, 80], {"standard_name": "height"}),
                "U": ("time height1 y x", np.ones((2, 2, 3, 4)), {"units": "m"}),
            },
        ),
        f"{TABLE} --var T --var U --select level=50",
        {"--var U": [1, 1]},
    ),
    Scenario(
        "it holds no water level",
        grid(H=LEVEL, a=(*EAST[:2],), b=(*NORTH[:2],)),
        PROTIDE,
        {"--var H=water_level": [1, 2], "--wind east=a --wind north=b": WIND},
    ),
    Scenario(
        "PROTIDE has no use for 'gust'",
        grid(u=EAST, v=NORTH),
        f"{PROTIDE} --var u=gust",
        {"--quantity wind without --var": WIND},
    ),
    Scenario(
        "cannot become wave_spectrum",
        grid(u=EAST, v=NORTH),
        f"{PROTIDE} --var u=wave_spectrum",
        {"--quantity wind without --var": WIND},
    ),
    Scenario(
        "wind also needs",
        grid(u=EAST, v=NORTH),
        f"{PROTIDE} --var u=wind_east",
        {"--quantity wind without --var": WIND},
    ),
    Scenario(
        "it has no current",
        grid(u=EAST, v=NORTH),
        f"{PROTIDE} --quantity wind --quantity current",
        {"--quantity wind": WIND},
    ),
    Scenario(
        "is not a known speed",
        grid(s=([3, 3], "bft"), d=([270, 270], "degrees")),
        f"{PROTIDE} --wind speed=s --wind from_direction=d",
        {"--units s=m/s": WIND},
    ),
    Scenario(
        "is an angle",
        grid(
            d=([270, 270], "degrees", {"standard_name": "wind_from_direction"}),
            s=([3, 3], "m/s", {"standard_name": "wind_speed"}),
        ),
        f"{BASIN} --var d",
        {"--var s": [3, 3], "--quantity wind without --var": [0, 0]},
    ),
    Scenario(
        "is known to be a water level",
        grid(X=LEVEL),
        f"{TABLE} --datum-offset 10",
        {"--var X=water_level": [11, 12]},
    ),
    Scenario(
        "a datum offset in metres cannot be added",
        grid(X=([1, 2], "mNAP?")),
        f"{TABLE} --datum-offset 10 --var X=water_level",
        {"--units X=m": [11, 12]},
    ),
    Scenario(
        "is for a class group",
        grid(X=LEVEL),
        "convert grid.nc --to hype-text --at basins.gpkg --out out --var X=SNOWobs_forest",
        {"--to hype": [1, 2]},
    ),
    Scenario(
        "the model needs steps from",
        grid(also(hype_model, subids=[1]), earlier_forcing, hours=[2, 3], P=([4, 8], "mm")),
        f"{HYPE} --model model",
        {"--extend": [1, 2, 4, 8]},
    ),
    Scenario(
        "and the target writes a folder",
        grid(also(text_file, "out", ""), P=RAIN),
        HYPE,
        {"--out other": [1, 2]},
    ),
    Scenario(
        "nothing can be written below it",
        grid(P=RAIN),
        HYPE.replace("out out", "out grid.nc/out"),
        {"--out other": [1, 2]},
    ),
    Scenario(
        "cannot be turned without its pair",
        grid(u=(*EAST[:2], EAST[2] | GRIB_ALONG_GRID), b=NORTH[:2]),
        f"{HYPE} --var u=UWobs",
        {"--wind x=u --wind y=b --var wind_east=UWobs": [3, 3]},
    ),
    Scenario(
        "north",
        grid(u=ALONG_X, v=ALONG_Y, epsg=None),
        f"{PROTIDE} --strict",
        {"--crs EPSG:28992": TURNED},
    ),
    Scenario(
        "north",
        grid(_saved_series, u=ALONG_X, v=ALONG_Y, epsg=None),
        "convert series.nc --to protide --out out --strict",
        {f"{PROTIDE} --crs EPSG:28992": TURNED},
    ),
    Scenario(
        "taken to lie along the grid's rows and columns",
        grid(
            also(points_file, columns="id,lon,lat", a=(LON[0, 0], LAT[0, 0])),
            u10=ALONG_X[:2],
            v10=ALONG_Y[:2],
            epsg=None,
            extra=DEGREES,
        ),
        f"{PROTIDE} --strict",
        {"--wind x=u10 --wind y=v10": TURNED, "--wind east=u10 --wind north=v10": WIND},
    ),
    Scenario(
        "disagrees with its longitudes",
        grid(P=RAIN, epsg=32631, extra=DEGREES),
        f"{BASIN} --strict",
        {"--crs EPSG:28992": [1, 2]},
    ),
    Scenario(
        "names no shape of the earth",
        grid(P=(*RAIN, {"grid_mapping": "crs"}), extra={"crs": ("", 0, STEREOGRAPHIC)}),
        f"{TABLE} --strict",
        {"--crs EPSG:28992": [1, 2]},
    ),
    Scenario(
        "its coordinates are not degrees",
        grid(P=RAIN),
        f"{TABLE} --crs EPSG:4326",
        {"--crs EPSG:28992": [1, 2]},
    ),
    Scenario(
        "there is no transformation",
        grid(P=RAIN),
        f"{BASIN} --crs IAU_2015:49910",
        {"--crs EPSG:28992 --at-crs EPSG:28992": [1, 2]},
    ),
]
