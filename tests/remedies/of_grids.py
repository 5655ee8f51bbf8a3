"""FEWS grids to write on, and files to extend."""

import shapely

import hydrobridge
from builders import X0, Y0, fews_grid, fews_stations, km_box, text_file, vector_file
from remedies.inputs import RAIN, also, grid
from remedies.scenario import Scenario as S

PAINT = "convert series.nc --to fews-grid --at basins.gpkg --out out.nc --like grids.xml"
SERIES = also(fews_stations, "series.nc", ["1"], Q=([[3], [4]], "m3/s"))
# Subbasin 1 covers six cells.
PAINTED = [3] * 6 + [4] * 6
EXPORT = {"--like grid.nc": PAINTED}
SIZE = "<rows>3</rows><columns>4</columns>"
DUTCH = "<geoDatum>Rijks Driehoekstelsel</geoDatum>"
CELLS = (
    f"<firstCellCenter><x>{X0 + 500}</x><y>{Y0 + 2500}</y></firstCellCenter>"
    "<xCellSize>1000</xCellSize><yCellSize>1000</yCellSize>"
)
CORNERS = "".join(f"<{tag}><x>1</x><y>1</y></{tag}>" for tag in ("upperLeft", "lowerRight"))


def defined(*grids, kind="regular", more=()):
    body = "".join(f'<{kind} locationId="g{at}">{text}</{kind}>' for at, text in enumerate(grids))
    xml = f'<grids xmlns="http://www.wldelft.nl/fews">{body}</grids>'
    return grid(SERIES, also(text_file, "grids.xml", xml), *more, P=RAIN)


def in_shapefile(*more, columns=""):
    cells = f"<esriShapeFile><file>cells.shp</file>{DUTCH}{columns}</esriShapeFile>"
    return defined(cells, kind="irregular", more=more)


def _earlier_series():
    fews_grid("old.nc", hours=[-2, -1], members=[0, 1], P=([[1, 1], [2, 2]], "mm"))
    hydrobridge.convert("old.nc", to="fews-series", at="basins.gpkg", out="out.nc")


POINT = {1: shapely.Point(X0, Y0)}
SCENARIOS = [
    S("it defines no grid", defined(), PAINT, EXPORT),
    S("it defines the grids", defined(*[SIZE + DUTCH + CELLS] * 2), PAINT,
      {"--like-id g1": PAINTED}),
    S("neither <firstCellCenter>", defined(SIZE + DUTCH), PAINT, EXPORT),
    S("corners cannot be placed",
      defined(f"{SIZE}{DUTCH}<gridCorners><geoDatum>Mars</geoDatum>{CORNERS}</gridCorners>"),
      PAINT, EXPORT),
    S("cell centres do not fill",
      defined(f"{SIZE}{DUTCH}<cellCentre><x>1</x><y>1</y></cellCentre>", kind="irregular"),
      PAINT, EXPORT),
    S("not listed in this file", defined(SIZE, kind="irregular"), PAINT, EXPORT),
    S("neither beside this file", in_shapefile(), PAINT, EXPORT),
    S("it cannot be read", in_shapefile(also(text_file, "cells.shp", "no")), PAINT, EXPORT),
    S("are not all points", in_shapefile(also(vector_file, "cells.shp")), PAINT, EXPORT),
    S("are not two %COLUMNS%",
      in_shapefile(also(vector_file, "cells.shp", POINT), columns="<x>1</x>"), PAINT, EXPORT),
    S("are not numbers",
      in_shapefile(also(vector_file, "cells.shp", POINT, a=["no"]), columns="<x>%a%</x><y>%a%</y>"),
      PAINT, EXPORT),
    S("is not a known one", defined(f"{SIZE}<geoDatum>Mars</geoDatum>{CELLS}"), PAINT,
      {"--like-crs EPSG:28992": PAINTED}),
    S("it has no x and y", defined(), PAINT.replace("grids.xml", "series.nc"), EXPORT),
    S("points cannot be painted", defined(more=[also(vector_file, shapes=POINT)]), PAINT,
      {"--to fews-series": [3, 4]}),
    S("no polygon that has values lies on this grid",
      defined(SIZE + DUTCH + CELLS, more=[
          also(vector_file, shapes={1: km_box(8, 0, 9, 3), 2: km_box(0, 0, 2, 3)}, code=[2, 1]),
          also(vector_file, "other.gpkg", {1: km_box(0, 0, 2, 3)})]),
      PAINT, {"--id-field code": PAINTED, "--at other.gpkg": PAINTED}),
    S("it cannot be extended", grid(_earlier_series, P=RAIN),
      "convert grid.nc --to fews-series --at basins.gpkg --out out.nc --extend",
      {"--out other.nc": [1, 2]}),
]  # fmt: skip
