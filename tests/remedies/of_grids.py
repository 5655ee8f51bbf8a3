"""FEWS grids to write on, and files to extend."""

import shapely

import hydrobridge
from builders import X0, Y0, fews_grid, fews_stations, km_box, text_file, vector_file
from remedies.inputs import RAIN, also, grid
from remedies.scenario import Scenario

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
MERCATOR = (
    "<transverseMercator><originLatitude>52.155</originLatitude>"
    f"<originLongitude>5.387</originLongitude><falseEasting>{X0}</falseEasting>"
    f"<falseNorthing>{Y0}</falseNorthing></transverseMercator>"
)
# Longitude 10, latitude 50 has the rotated latitude 80 with the one, and 0 with the other.
NEAR_POLE, FAR_POLE = (
    f'--like-crs "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +o_lon_p=0 +lon_0={lon} +datum=WGS84"'
    for lon in (-170, 10)
)


def rotated(rows, basin, crs=4326):
    """Cells of ten degrees, upwards from the rotated latitude -5."""
    return defined(
        f"<rows>{rows}</rows><columns>2</columns><rotatedNorthPole><latitude>40</latitude>"
        "<longitude>-170</longitude></rotatedNorthPole><firstCellCenter><x>-5</x>"
        f"<y>{10 * rows - 10}</y></firstCellCenter><xCellSize>10</xCellSize>"
        "<yCellSize>10</yCellSize>",
        more=[also(vector_file, shapes={1: basin}, crs=crs)],
    )


def pi_file(path, ensemble="", zone="<timeZone>0</timeZone>"):
    member = f"<ensembleId>{ensemble}</ensembleId><ensembleMemberIndex>0</ensembleMemberIndex>"
    return text_file(
        path,
        f'<TimeSeries xmlns="http://www.wldelft.nl/fews/PI">{zone}<series><header>'
        "<type>instantaneous</type><locationId>1</locationId><parameterId>Q</parameterId>"
        f'{member if ensemble else ""}<timeStep unit="second" multiplier="3600"/>'
        '<units>m3/s</units></header><event date="2026-03-01" time="00:00:00" value="3"/>'
        '<event date="2026-03-01" time="01:00:00" value="4"/></series></TimeSeries>',
    )


def _earlier_ensemble():
    hydrobridge.convert(pi_file("a.xml", "A"), to="fews-series", out="out.nc")
    pi_file("b.xml", "B")


SCENARIOS = [
    Scenario("it defines no grid", defined(), PAINT, EXPORT),
    Scenario(
        "it defines the grids",
        defined(*[SIZE + DUTCH + CELLS] * 2),
        PAINT,
        {"--like-id g1": PAINTED},
    ),
    Scenario("neither <firstCellCenter>", defined(SIZE + DUTCH), PAINT, EXPORT),
    Scenario(
        "corners cannot be placed",
        defined(f"{SIZE}{DUTCH}<gridCorners><geoDatum>Mars</geoDatum>{CORNERS}</gridCorners>"),
        PAINT,
        EXPORT,
    ),
    Scenario(
        "cell centres do not fill",
        defined(f"{SIZE}{DUTCH}<cellCentre><x>1</x><y>1</y></cellCentre>", kind="irregular"),
        PAINT,
        EXPORT,
    ),
    Scenario("not listed in this file", defined(SIZE, kind="irregular"), PAINT, EXPORT),
    Scenario("neither beside this file", in_shapefile(), PAINT, EXPORT),
    Scenario("it cannot be read", in_shapefile(also(text_file, "cells.shp", "no")), PAINT, EXPORT),
    Scenario("are not all points", in_shapefile(also(vector_file, "cells.shp")), PAINT, EXPORT),
    Scenario(
        "are not two %COLUMNS%",
        in_shapefile(also(vector_file, "cells.shp", POINT), columns="<x>1</x>"),
        PAINT,
        EXPORT,
    ),
    Scenario(
        "are not numbers",
        in_shapefile(
            also(vector_file, "cells.shp", POINT, a=["no"]), columns="<x>%a%</x><y>%a%</y>"
        ),
        PAINT,
        EXPORT,
    ),
    Scenario(
        "is not a known one",
        defined(f"{SIZE}<geoDatum>Mars</geoDatum>{CELLS}"),
        PAINT,
        {"--like-crs EPSG:28992": PAINTED},
    ),
    Scenario("it has no x and y", defined(), PAINT.replace("grids.xml", "series.nc"), EXPORT),
    Scenario(
        "points cannot be painted",
        defined(more=[also(vector_file, shapes=POINT)]),
        PAINT,
        {"--to fews-series": [3, 4]},
    ),
    Scenario(
        "no polygon that has values lies on this grid",
        defined(
            SIZE + DUTCH + CELLS,
            more=[
                also(
                    vector_file, shapes={1: km_box(8, 0, 9, 3), 2: km_box(0, 0, 2, 3)}, code=[2, 1]
                ),
                also(vector_file, "other.gpkg", {1: km_box(0, 0, 2, 3)}),
            ],
        ),
        f"{PAINT} --outside skip",
        {"--id-field code": PAINTED, "--at other.gpkg": PAINTED},
    ),
    Scenario(
        "it cannot be extended",
        grid(_earlier_series, P=RAIN),
        "convert grid.nc --to fews-series --at basins.gpkg --out out.nc --extend",
        {"--out other.nc": [1, 2]},
    ),
    Scenario(
        "rotatedCartesian count",
        defined(
            f"{SIZE}<rotatedCartesian>{DUTCH}<x>1</x><y>1</y>"
            f"<counterClockwiseAngle>9</counterClockwiseAngle></rotatedCartesian>{CELLS}"
        ),
        PAINT,
        EXPORT,
    ),
    Scenario(
        "names no earth",
        defined(SIZE + MERCATOR + CELLS),
        f"{PAINT} --strict",
        {"--like-crs EPSG:28992": PAINTED},
    ),
    Scenario(
        "so that of the sources is taken",
        defined(f"{SIZE}<geoDatum>Mars</geoDatum>{CELLS}"),
        PAINT.replace("series.nc", "grid.nc") + " --crs EPSG:28992 --strict",
        {"--like-crs EPSG:28992": [1] * 6 + [2] * 6},
    ),
    Scenario(
        "lie on it either way",
        rotated(9, shapely.box(11, 51, 12, 52)),
        PAINT,
        {NEAR_POLE: [3, 4], FAR_POLE: [3, 4]},
    ),
    Scenario(
        "with which it covers all",
        rotated(8, shapely.box(11, 51, 12, 57)),
        f"{PAINT} --strict",
        {NEAR_POLE: [3, 4], FAR_POLE: [3, 3, 4, 4]},
    ),
    Scenario(
        "the north pole's is taken",
        rotated(9, shapely.box(1, 1, 2, 2), crs=None),
        PAINT,
        {NEAR_POLE: [3, 4], FAR_POLE: [3, 4]},
        only_warns=True,
    ),
    Scenario(
        "it names no time zone",
        also(pi_file, "a.xml", zone=""),
        "convert a.xml --to csv --out out.csv --strict",
        {"--pi-time-zone 1": [3, 4]},
    ),
    Scenario(
        "is of the ensemble 'A' there",
        _earlier_ensemble,
        "convert b.xml --to fews-series --out out.nc --extend",
        {"--var Q=Q_B": [3, 4, 3, 4], "--out other.nc": [3, 4]},
    ),
]
