"""Other commands than convert, and files of the wrong kind or in the wrong place."""

from pathlib import Path

from builders import hype_result, job_file, text_file
from remedies.inputs import BASIN, HYPE, RAIN, also, grid
from remedies.scenario import Scenario

JOB = {"sources": "grid.nc", "to": "csv", "at": "points.csv", "out": "out.csv"}
DAILY = grid(also(job_file, JOB, schedule={"cron": "0 6 * * *"}), P=RAIN)
RUN = (
    '<Run><timeZone>0</timeZone><startDateTime date="2026-02-28" time="23:00:00"/>'
    '<endDateTime date="2026-03-01" time="01:00:00"/>'
    '<time0 date="2026-03-01" time="00:00:00"/></Run>'
)


def named_by(placeholder):
    job = JOB | {"name": f"job ${{{placeholder}:%Y}}"}
    return grid(also(job_file, job), also(text_file, "run.xml", RUN), P=RAIN)


SCENARIOS = [
    Scenario(
        "no cycle is due",
        DAILY,
        "run jobs.yaml --time0 2026-03-01T07:00 --until 2026-03-01T08:00",
        {"--time0 2026-03-01T05:00": [1, 2], "--until 2026-03-02T07:00": [1, 2]},
    ),
    Scenario(
        "needs a first one",
        DAILY,
        "run jobs.yaml --until 2026-03-01T08:00",
        {"--time0 2026-03-01T05:00 without --run-info": [1, 2]},
    ),
    Scenario(
        "time0",
        named_by("time0"),
        "run jobs.yaml",
        {"--time0 2026-03-01": [1, 2], "--run-info run.xml": [1, 2]},
    ),
    Scenario("start", named_by("start"), "run jobs.yaml", {"--run-info run.xml": [1, 2]}),
    Scenario(
        "this is a result of HYPE",
        also(hype_result, "timeCOUT.nc", [[3, 4]]),
        "check timeCOUT.nc",
        {"convert timeCOUT.nc --to fews-series --out out.nc": [3, 4]},
    ),
    Scenario(
        "cannot be drawn on it",
        grid(P=RAIN, epsg=None),
        "plot grid.nc --at basins.gpkg --out map.png",
        {"--crs EPSG:28992": []},
    ),
    Scenario(
        "a GeoPackage or shapefile",
        grid(P=RAIN),
        "convert basins.gpkg --to csv --out out.csv",
        {BASIN: [1, 2]},
    ),
    Scenario(
        "nothing can be written in this folder",
        grid(lambda: Path("out").symlink_to("gone"), P=RAIN),
        HYPE,
        {"--out other": [1, 2]},
    ),
]
