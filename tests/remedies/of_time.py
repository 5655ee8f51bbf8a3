import numpy as np

from builders import X0, Y0, fews_grid, text_file, write_netcdf
from providers import DAYS, ERA5_RAIN, HOURS, weather_grid
from remedies.inputs import HYPE, PROTIDE, RAIN, TABLE, WARMTH, also, forcing_at, grid
from remedies.scenario import Scenario

WEATHER = "convert in.nc --to hype --at basins.gpkg --out out --strict"
MM = {"units": "mm"}
SUMMED = MM | {"cell_methods": "time: sum"}
AVERAGED = MM | {"cell_methods": "time: mean"}
ECMWF, BY_DAY = {"GRIB_centre": "ecmf"}, {"history": "cdo daymean in.nc out.nc"}


def timings(name, values, *kinds):
    return {f"--timing {name}={kind}": values for kind in kinds}


def _two_runs():
    values = np.array([[1.0, 2], [3, 4]])[..., None, None] + np.zeros((2, 2))
    variables = {
        "time": ("time", [0, 1], {"units": HOURS, "standard_name": "forecast_reference_time"}),
        "step": ("step", [1, 2], {"units": "hours", "standard_name": "forecast_period"}),
        "y": ("y", [Y0, Y0 + 2000], {"axis": "Y", "units": "m"}),
        "x": ("x", [X0, X0 + 2000], {"axis": "X", "units": "m"}),
        "T": ("time step y x", values, {"units": "degC"}),
    }
    write_netcdf("grid.nc", variables)


SCENARIOS = [
    Scenario(
        "holds no complete step of 1d",
        grid(hours=[1, 2], P=RAIN),
        f"{TABLE} --step 1d",
        {"--step 2h": [3], "--step 1h": [1, 2]},
    ),
    Scenario(
        "HYPE cannot run in steps of 7h",
        grid(hours=range(1, 49), P=([1] * 48, "mm")),
        f"{HYPE} --step 7h",
        {"--step 1d": [24, 24], "--step 1h": [1] * 48},
    ),
    Scenario(
        "HYPE cannot run in steps of 16h",
        grid(hours=range(-8, 104, 16), P=([1] * 7, "mm")),
        HYPE,
        {"--step 2d": [3, 3]},
    ),
    Scenario(
        "it gives one step of 2h",
        grid(also(forcing_at, [-2, 0]), hours=[1, 2], P=RAIN),
        f"{HYPE} --step 2h",
        {"--step 1h": [1, 2], "--extend": [1, 2, 3]},
    ),
    Scenario(
        "it gives one step of 1h",
        grid(forcing_at, hours=[0, 1], P=([4, 8], "mm")),
        f"{HYPE} --end 2026-03-01T00:00",
        {"--extend": [1, 2, 4]},
    ),
    Scenario(
        "do not line up",
        grid(also(forcing_at, [-1, 0]), hours=[0, 0.5, 1, 1.5, 2], P=([1] * 5, "mm")),
        f"{HYPE} --extend --start 2026-03-01T00:00",
        {"--step 1h": [1, 2, 2, 2]},
    ),
    Scenario(
        "falls in two steps of 3h",
        grid(hours=[2, 4, 6], P=([1, 2, 4], "mm")),
        f"{TABLE} --step 3h",
        {"--step 6h": [7]},
    ),
    Scenario(
        "falls in two steps of 1d",
        grid(hours=[30, 54], P=RAIN),
        f"{HYPE} --step 1d",
        {
            f"{TABLE} --step 1d --start 2026-03-01T06:00": [1, 2],
            "--hype-utc-offset -6": [1, 2],
            "--timing P=own_date": [1, 2],
        },
    ),
    Scenario(
        "falls in two steps of 4h",
        grid(hours=[3, 5, 7, 9], P=([1, 2, 4, 8], "mm")),
        f"{TABLE} --step 4h",
        {"--start 2026-03-01T01:00": [3, 12], f"{HYPE} --step 4h --hype-utc-offset -1": [3, 12]},
    ),
    Scenario(
        "so it is unclear what each value covers",
        grid(hours=[0, 2, 4, 5, 6, 8], P=([0, 1, 2, 4, 8, 9], "mm")),
        f"{TABLE} --step 2h",
        {"--timing P=accumulated": [1, 1, 6, 1], "--timing P=instant": [0, 1, 3, 8, 9]},
    ),
    Scenario(
        "has no value at every 90min",
        grid(H=([1, 2, 3], "m")),
        f"{PROTIDE} --var H=water_level --step 90min",
        {"--step 2h --start 2026-03-01T00:00": [1, 3]},
    ),
    Scenario(
        "has two stamps in one of its steps",
        grid(hours=[0, 23, 47, 71], P=([1, 2, 4, 8], "mm")),
        f"{TABLE} --timing P=own_date",
        timings("P", [1, 2, 4, 8], "interval_start", "interval_end"),
    ),
    Scenario(
        "has 1 gap",
        grid(hours=[1, 2, 5, 6], P=([1, 2, 4, 8], "mm")),
        HYPE,
        {"--end 2026-03-01T02:00": [1, 2], "--start 2026-03-01T04:00": [4, 8]},
    ),
    Scenario(
        "holds instants here",
        grid(
            also(
                fews_grid,
                "b.nc",
                hours=[1, 2],
                T=([9, 11], "degC", {"cell_methods": "time: point"}),
            ),
            T=(*WARMTH, {"cell_methods": "time: mean"}),
        ),
        TABLE.replace("grid.nc", "grid.nc b.nc"),
        {"--timing T=instant": [5, 7, 11], "--step 1h": [5, 7, 9, 11]},
    ),
    Scenario(
        "is taken to be stamped at the end",
        also(weather_grid, [1, 2], pr=([1, 2], MM)),
        WEATHER,
        timings("pr", [1, 2], "interval_end", "interval_start", "interval_middle"),
    ),
    Scenario(
        "is taken for the day that holds its stamp",
        also(weather_grid, [1, 2], DAYS, tas=([5, 7], {"units": "degC"})),
        WEATHER,
        timings("tas", [5, 7], "instant", "interval_end"),
    ),
    Scenario(
        "runs from 1 January to 31 December",
        also(weather_grid, range(365), "days since 2026-01-01", pr=([2, 1, 0, 4, 3] * 73, MM)),
        WEATHER,
        timings("pr", [2, 1, 0, 4, 3] * 73, "own_date", "interval_end"),
    ),
    Scenario(
        "is stamped halfway",
        also(weather_grid, [12, 36], time={"bounds": "lost"}, pr=([2, 1], SUMMED)),
        WEATHER,
        {
            "--timing pr=interval_middle": [2, 1],
            "--timing pr=interval_end": "falls in two steps of 1d",
        },
    ),
    Scenario(
        "is taken to cover the whole 1d",
        also(weather_grid, [24, 48, 72], tp=([0.001, 0.003, 0.004], ERA5_RAIN)),
        WEATHER.removesuffix(" --strict"),
        timings("tp", [1, 3, 4], "interval_end", "interval_start")
        | timings("tp", [2, 1], "accumulated"),
        only_warns=True,
    ),
    Scenario(
        "ERA5's monthly means are for one day",
        also(weather_grid, [0, 31, 61], DAYS, file=ECMWF, tp=([2, 1, 3], MM)),
        "convert in.nc --to csv --at basins.gpkg --out out.csv --strict",
        {"--units tp=mm/d": [2, 1, 3], "--units tp=mm": [2, 1, 3]},
    ),
    Scenario(
        "is a mean of shorter amounts",
        also(weather_grid, [0, 24], file=ECMWF | BY_DAY, tp=([2, 1], AVERAGED)),
        WEATHER,
        {"--units tp=mm/h": [48, 24], "--units tp=mm": [2, 1]},
    ),
    Scenario(
        "may be a mean of shorter amounts",
        also(weather_grid, [0, 24], file=BY_DAY, pr=([2, 1], AVERAGED)),
        WEATHER,
        {"--units pr=mm/h": [48, 24], "--units pr=mm": [2, 1]},
    ),
    Scenario(
        "GFS counts from every sixth hour",
        also(weather_grid, [3, 6], pr=([2, 1], {"units": "mm/h", "GRIB_stepType": "avg"})),
        WEATHER,
        timings("pr", [6, 3], "interval_end"),
    ),
    Scenario(
        "which is unusual",
        also(weather_grid, range(50), tp=(np.arange(50) % 24 / 1000 + 0.001, ERA5_RAIN)),
        WEATHER,
        timings("tp", [1] * 50, "accumulated")
        | timings("tp", list(np.arange(50) % 24 + 1), "interval_end"),
    ),
    Scenario(
        "cannot add to a file",
        grid(also(text_file, "out.csv", "old"), hours=[1, 2], P=RAIN),
        f"{TABLE} --extend",
        {"without --extend": [1, 2], "--out new.csv": [1, 2]},
    ),
    Scenario(
        "never decreases",
        grid(P=(np.arange(60), "mm")),
        f"{HYPE} --strict",
        {"--timing P=accumulated": [1] * 59, "--timing P=interval_end": list(range(60))},
    ),
    Scenario(
        "is taken as an amount and summed",
        grid(hours=[1, 2, 3, 4], X=([8, 2, 4, 1], "mm")),
        f"{TABLE} --step 2h --strict",
        {"--timing X=instant": [3], "--timing X=interval_end": [10, 5]},
    ),
    Scenario(
        "is impossible for precipitation",
        grid(P=([1990, 2000, 2020], "mm")),
        HYPE,
        {"--timing P=accumulated": [10, 20], "--units P=mm/day": [1990 / 24, 2000 / 24, 2020 / 24]},
    ),
    Scenario(
        "although MET Norway",
        also(weather_grid, [1, 2, 3], precipitation_amount_acc=([1, 3, 0], MM)),
        WEATHER,
        timings("precipitation_amount_acc", [1, 3, 0], "interval_end"),
    ),
    Scenario(
        "was put together by cdo",
        also(
            weather_grid,
            [11.5, 35.5],
            time={"bounds": "time_bnds"},
            bounds=[[0, 23], [24, 47]],
            file={"CDO": "Climate Data Operators"},
            pr=([2, 1], SUMMED),
        ),
        WEATHER,
        timings("pr", [2, 1], "own_date"),
    ),
    Scenario(
        "Tobs is taken halfway",
        also(
            weather_grid,
            [0.5, 1.5],
            DAYS,
            file={"source": "Daymet Software Version 4.0"},
            tmin=([0, 2], {"units": "degC"}),
            tmax=([9, 8], {"units": "degC"}),
        ),
        WEATHER,
        {"--var tmin --var tmax": [9, 8, 0, 2]},
    ),
    Scenario(
        "forecast runs that overlap",
        grid(_two_runs, P=RAIN),
        TABLE,
        {"--select time=2026-03-01T01:00": [3, 4]},
    ),
]
