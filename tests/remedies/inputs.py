"""Inputs that several topics share. Each function returns what makes the files."""

from functools import partial

import hydrobridge
from builders import X0, Y0, fews_grid, km_box, points_file, vector_file

TABLE = "convert grid.nc --to csv --at points.csv --out out.csv"
BASIN = "convert grid.nc --to csv --at basins.gpkg --out out.csv"
HYPE = "convert grid.nc --to hype --at basins.gpkg --out out"
PROTIDE = "convert grid.nc --to protide --at points.csv --out out"
SUMS = {"cell_methods": "time: sum"}
RAIN, WARMTH = ([1, 2], "mm"), ([5, 7], "degC")


def grid(*more, **fields):
    """The default grid, with point `a` and subbasin 1 on it, and whatever `more` makes."""

    def make():
        fews_grid(**fields)
        points_file(a=(X0 + 500, Y0 + 500))
        vector_file(shapes={1: km_box(0, 0, 2, 3)})
        for each in more:
            each()

    return make


def forcing_at(hours=(-2, -1)):
    """An earlier run's 1 and 2 mm, in the folder that HYPE jobs write to."""
    hydrobridge.convert(
        fews_grid("old.nc", hours=hours, P=RAIN), to="hype", at="basins.gpkg", out="out"
    )


def also(function, *args, **keys):
    return partial(function, *args, **keys)


def together(*makers):
    return lambda: [make() for make in makers]
