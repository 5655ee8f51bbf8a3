"""Sources, targets and options in any mix give files or a refusal, never an internal error."""

import random

import numpy as np
import pytest

import hydrobridge
from builders import (
    X0,
    Y0,
    fews_grid,
    fews_stations,
    hype_model,
    hype_result,
    points_file,
    text_file,
    vector_file,
)
from meshes import (
    squares,
    ugrid_map,
)

SOURCES = [
    "hourly.nc",
    "coarse.nc",
    "members.nc",
    "lone*.nc",
    "gauges.nc",
    "timeCOUT*.nc",
    "Pobs.txt",
    "map.nc",
    "later_map.nc",
    "wind.nc",
]
OUT = {
    "hype": "model",
    "hype-text": "model",
    "protide": "protide",
    "fews-series": "series.nc",
    "fews-grid": "grid.nc",
    "fews-pi": "series.xml",
    "csv": "series.csv",
}
CHOICES = {
    "step": ["1h", "3h", "1d"],
    "start": ["2026-03-01T01:00", "2026-03-01T06:00"],
    "end": ["2026-03-01T03:00", "2026-03-02"],
    "variables": [
        "P",
        "T",
        {"P": {"timing": "accumulated"}},
        {"P": {"timing": "interval_start"}},
        {"T": ["Tobs", "TMAXobs"]},
        {"P": "Pobs", "Pobs": "Pobs"},
        {"mesh2d_s1": "Wobs"},
    ],
    "quantities": ["water_level", "current", "wind"],
    "extend": [True],
    "geo": [True],
    "model": ["model"],
    "id_map": ["ids.csv"],
    "stand_ins": [{"3": "1"}, {"3": {"lon": 5.4, "lat": 52.16}}],
    "outside": ["skip", "nearest"],
    "dry": ["skip", "nearest"],
    "datum_offset": [1.5],
    "interpolation": ["smooth"],
    "hype_utc_offset": [1],
}


@pytest.fixture(autouse=True)
def _inputs():
    rain = np.arange(26.0)
    fews_grid("hourly.nc", P=(rain, "mm"), T=(rain, "degC"))
    fews_grid("coarse.nc", hours=range(0, 49, 6), P=(rain[:9], "mm/hr"), T=(rain[:9] + 273, "K"))
    fews_grid("members.nc", hours=[2, 3, 4], members=[0, 1], P=([[1, 2]] * 3, "mm"))
    for hour in range(3):
        fews_grid(f"lone{hour}.nc", hours=[hour], P=([hour], "mm"))
    fews_grid("wind.nc", u10=(rain, "m/s"), v10=(rain, "m/s"))
    fews_stations("gauges.nc", ["1", "7"], P=([[1, 2]] * 7, "mm"), Q=([[1, np.nan]] * 7, "m3/s"))
    for name in ("timeCOUT_001.nc", "timeCOUT_002.nc"):
        hype_result(name, [[1, 2], [3, 4]])
    text_file("Pobs.txt", "DATE\t1\t2\n2026-03-01 00:00\t1\t2\n2026-03-01 01:00\t3\t4\n")
    depth = np.array([[1, 1, 0, 1]] * 4)
    for name, first in (("map.nc", 0), ("later_map.nc", 2)):
        mesh, seconds = squares(4, size=1000, origin=(X0, Y0)), 3600 * np.arange(first, first + 4)
        fields = dict.fromkeys(("s1", "waterdepth", "ucx", "ucy"), depth)
        ugrid_map(name, mesh, epsg=28992, seconds=seconds, **fields)
    vector_file()
    points_file(**{"1": (X0 + 500, Y0 + 500), "2": (X0 + 2500, Y0 + 500)})
    text_file("ids.csv", "station,subid\n1,1\n7,2")
    hype_model()


@pytest.mark.parametrize("seed", range(4))
def test_any_mix(seed):
    chance, written = random.Random(seed), 0
    for _ in range(80):
        to = chance.choice(list(OUT))
        keys = {key: chance.choice(CHOICES[key]) for key in CHOICES if chance.random() < 0.15}
        keys |= {"at": chance.choice(["basins.gpkg", "points.csv"]), "like": "hourly.nc"}
        sources = chance.sample(SOURCES, chance.choice([1, 1, 2, 3]))
        print(sources, to, keys)
        try:
            report = hydrobridge.convert(sources, to=to, out=OUT[to], **keys)
        except hydrobridge.Refusal:
            continue
        assert all(path.stat().st_size for path in report.files)
        written += 1
    assert written >= 10
