import numpy as np

from builders import hype_model, text_file
from remedies.inputs import BASIN, HYPE, PROTIDE, RAIN, TABLE, WARMTH, also, forcing_at, grid
from remedies.scenario import Scenario as S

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

SCENARIOS = [
    S("is HYPE input beyond doubt", grid(X=WARMTH), HYPE, {"--var X=Tobs": [5, 7]}),
    S("is HYPE input beyond doubt", grid(X=RAIN), HYPE, {"--var X=Pobs": [1, 2]}),
    S("is HYPE input beyond doubt", grid(X=([3, 4], "m/s")), HYPE, {"--var X=Uobs": [3, 4]}),
    S("is HYPE input beyond doubt", grid(X=([3, 4], "hPa"), Y=WARMTH), HYPE,
      {"--var Y=Tobs": [5, 7]}),
    S("it is unclear what 'X' is", grid(X=([3, 4], "m3/s")), f"{HYPE} --var X",
      {"--var X=Qobs": [3, 4]}),
    S("it is unclear what 'X' is", grid(X=LEVEL), f"{HYPE} --var X", {"--var X=Wobs": [1, 2]}),
    S("could be Pobs", grid(P=RAIN, precip=([4, 8], "mm")), HYPE, {"--var P=Pobs": [1, 2]}),
    S("must include snow", grid(rain=RAIN, snowfall=RAIN), HYPE, {"--var rain=Pobs": [1, 2]}),
    S("has no unit", grid(T=([278.15, 280.15], "")), HYPE, {"--units T=K": [5, 7]}),
    S("is impossible for air", grid(T=([278.15, 280.15], "degC")), HYPE, {"--units T=K": [5, 7]}),
    S("cannot name a variable in a table", grid(P=RAIN), f"{TABLE} --var P=time",
      {"--var P=rain": [1, 2]}),
    S("cannot name a variable in a file for FEWS", grid(P=RAIN),
      "convert grid.nc --to fews-series --at points.csv --out out.nc --var P=time",
      {"--var P=rain": [1, 2]}),
    S("also varies along 'height'", ON_LEVELS, f"{TABLE} --var T", {"--select height=2": [5, 5]}),
    S("'T' has no height 50",
      grid(P=RAIN, extra=LEVELS | {"height1": ("height1", [50.0, 80], {"standard_name": "height"}),
                                   "U": ("time height1 y x", np.ones((2, 2, 3, 4)), {"units": "m"})}),
      f"{TABLE} --var T --var U --select height=50", {"--var U": [1, 1]}),
    S("it holds no water level", grid(H=LEVEL, a=(*EAST[:2],), b=(*NORTH[:2],)), PROTIDE,
      {"--var H=water_level": [1, 2], "--wind east=a --wind north=b": WIND}),
    S("PROTIDE has no use for 'gust'", grid(u=EAST, v=NORTH), f"{PROTIDE} --var u=gust",
      {"--quantity wind without --var": WIND}),
    S("cannot become wave_spectrum", grid(u=EAST, v=NORTH), f"{PROTIDE} --var u=wave_spectrum",
      {"--quantity wind without --var": WIND}),
    S("wind also needs", grid(u=EAST, v=NORTH), f"{PROTIDE} --var u=wind_east",
      {"--quantity wind without --var": WIND}),
    S("it has no current", grid(u=EAST, v=NORTH), f"{PROTIDE} --quantity wind --quantity current",
      {"--quantity wind": WIND}),
    S("is not a known speed", grid(s=([3, 3], "bft"), d=([270, 270], "degrees")),
      f"{PROTIDE} --wind speed=s --wind from_direction=d", {"--units s=m/s": WIND}),
    S("is an angle",
      grid(d=([270, 270], "degrees", {"standard_name": "wind_from_direction"}),
           s=([3, 3], "m/s", {"standard_name": "wind_speed"})),
      f"{BASIN} --var d", {"--var s": [3, 3], "--quantity wind without --var": [0, 0]}),
    S("is known to be a water level", grid(X=LEVEL), f"{TABLE} --datum-offset 10",
      {"--var X=water_level": [11, 12]}),
    S("a datum offset in metres cannot be added", grid(X=([1, 2], "mNAP?")),
      f"{TABLE} --datum-offset 10 --var X=water_level", {"--units X=m": [11, 12]}),
    S("is for a class group", grid(X=LEVEL),
      "convert grid.nc --to hype-text --at basins.gpkg --out out --var X=SNOWobs_forest",
      {"--to hype": [1, 2]}),
    S("the model needs steps from", grid(also(hype_model, subids=[1]), earlier_forcing, hours=[2, 3], P=([4, 8], "mm")),
      f"{HYPE} --model model", {"--extend": [1, 2, 4, 8]}),
    S("and the target writes a folder", grid(also(text_file, "out", ""), P=RAIN), HYPE,
      {"--out other": [1, 2]}),
    S("nothing can be written below it", grid(P=RAIN), HYPE.replace("out out", "out grid.nc/out"),
      {"--out other": [1, 2]}),
]  # fmt: skip
