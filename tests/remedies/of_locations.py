import geopandas
import numpy as np
import openpyxl
import shapely

from builders import (
    X0,
    Y0,
    fews_stations,
    hype_model,
    km_box,
    points_file,
    text_file,
    vector_file,
    write_netcdf,
)
from remedies.inputs import BASIN, HYPE, RAIN, TABLE, also, grid
from remedies.scenario import Scenario

BOX = km_box(0, 0, 2, 3)
ON_GRID = "5.4,52.16"
LINE = shapely.LineString([(X0 + 500, Y0 + 500), (X0 + 1500, Y0 + 500)])
LONG_LINE = shapely.LineString([(X0, Y0), (X0, Y0 + 1_500_000)])
COAST = (np.array([1, 2])[:, None, None] * np.tile([np.nan, np.nan, 1, 1], (3, 1)), "mm")
GAUGES = also(fews_stations, "grid.nc", ["A"], Q=([[3], [4]], "m3/s"))
OBSERVED = "convert grid.nc --to hype --out out --var Q=Qobs"


def rain(*more, **keys):
    return grid(*more, P=RAIN, **keys)


def basins(shapes=None, **keys):
    return also(vector_file, shapes=shapes or {1: BOX}, **keys)


def table(text, path="points.csv"):
    return also(text_file, path, text)


def _two_layers():
    geopandas.GeoDataFrame({"id": [5]}, geometry=[BOX], crs=28992).to_file("basins.gpkg", layer="b")


def _two_sheets():
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("other")):
        sheet.append(["id", "x", "y"])
        sheet.append(["a", X0 + 500, Y0 + 500])
    book.save("points.xlsx")


def _one_point():
    variables = {
        "time": ("time", [0, 1], {"units": "hours since 2026-03-01"}),
        "lat": ("lat", [52.16], {"units": "degrees_north"}),
        "lon": ("lon", [5.4], {"units": "degrees_east"}),
        "T": ("time lat lon", [[[5.0]], [[7.0]]], {"units": "degC"}),
    }
    write_netcdf("grid.nc", variables)


SCENARIOS = [
    Scenario(
        "there is no column 'id'",
        rain(table(f"code,x,y\na,{X0 + 9},{Y0 + 9}")),
        TABLE,
        {"--id-field code": [1, 2]},
    ),
    Scenario(
        "different points share the id",
        rain(table(f"id,x,y\na,{X0 + 500},{Y0 + 500}\na,{X0 + 1500},{Y0 + 500}")),
        TABLE,
        {"--spacing 1": [1, 1, 2, 2]},
    ),
    Scenario(
        "which gives no points or over",
        rain(basins({1: LONG_LINE})),
        f"{BASIN} --spacing 0.001",
        {"--spacing 1000": "lies outside its cells"},
    ),
    Scenario("it holds", rain(basins({1: LINE})), BASIN, {"--spacing 1": [1, 1, 2, 2]}),
    Scenario(
        "without an id", rain(basins({"": BOX}, code=[4])), BASIN, {"--id-field code": [1, 2]}
    ),
    Scenario("its layers of shapes are", rain(_two_layers), BASIN, {"--at-layer b": [1, 2]}),
    Scenario(
        "each have the columns",
        rain(_two_sheets),
        TABLE.replace("points.csv", "points.xlsx"),
        {"--at-layer other": [1, 2]},
    ),
    Scenario(
        "which field holds the ids",
        rain(basins(field="one", two=[4])),
        BASIN,
        {"--id-field two": [1, 2]},
    ),
    Scenario(
        "it has no CRS, so it is taken",
        rain(basins(crs=None)),
        f"{BASIN} --strict",
        {"--at-crs EPSG:28992": [1, 2]},
    ),
    Scenario(
        "stand-ins by longitude and latitude",
        rain(basins(crs=None)),
        f"{HYPE} --stand-in 2={ON_GRID}",
        {"--at-crs EPSG:28992": [1, 1, 2, 2]},
    ),
    Scenario(
        "its CRS is unknown, so the locations of",
        rain(epsg=None),
        BASIN,
        {"--crs EPSG:28992": [1, 2]},
    ),
    Scenario(
        "its coordinates cannot be in",
        rain(extra={"crs": ("", 0, {"epsg_code": "EPSG:4326"})}),
        f"{TABLE} --strict",
        {"--crs EPSG:28992": [1, 2]},
    ),
    Scenario(
        "lies outside its cells",
        rain(also(points_file, a=(X0 + 9, Y0 + 9), b=(X0 - 99, Y0 + 9))),
        TABLE,
        {"--outside nearest": [1, 1, 2, 2], "--outside skip": [1, 2]},
    ),
    Scenario(
        "lies outside its cells",
        rain(also(points_file, b=(X0 - 99, Y0 + 9))),
        TABLE,
        {"--outside nearest": [1, 2]},
    ),
    Scenario(
        "lies outside its cells",
        rain(also(points_file, b=(X0 - 5000, Y0 + 9))),
        f"{TABLE} --outside nearest",
        {"--max-distance 6000": [1, 2]},
    ),
    Scenario(
        "lies outside its cells",
        rain(table(f"id,x,y\na,{ON_GRID}")),
        TABLE,
        {"--at-crs EPSG:4326": [1, 2]},
    ),
    Scenario(
        "of it lies on the grid",
        rain(basins({1: km_box(-3, 0, 1, 3)})),
        HYPE,
        {"--outside nearest": [1, 2], f"--stand-in 1={ON_GRID}": [1, 2]},
    ),
    Scenario(
        "of its area has values",
        grid(P=COAST),
        HYPE,
        {"--outside nearest": [1, 2], "--stand-in 1=5.43,52.16": [1, 2]},
    ),
    Scenario(
        "would get no",
        rain(hype_model),
        f"{HYPE} --model model --start 2026-02-28T23:00",
        {"--stand-in 2=1": "the model needs steps", f"--stand-in 2={ON_GRID}": "the model needs"},
    ),
    Scenario(
        "is a subid in",
        rain(
            also(hype_model, bdate="2026-02-28 23:00", edate="2026-03-01 00:00"),
            also(vector_file, shapes={71: BOX, 72: BOX}, code=[1, 2]),
        ),
        f"{HYPE} --model model --start 2026-02-28T23:00",
        {"--id-field code": [1, 1, 2, 2]},
    ),
    Scenario(
        "so it is unclear which they stand for",
        rain(
            also(fews_stations, "in.nc", list("1234"), [1, 2], P=([[1, 2, 3, 4]] * 2, "mm")),
            also(hype_model, key="subid pobsid\n1 3\n2 4\n"),
            table("station,subid\n3,3\n4,4", "ids.csv"),
        ),
        "convert in.nc --to hype --model model --out out",
        {"--id-map ids.csv": [3, 4, 3, 4]},
    ),
    Scenario(
        "HYPE needs ids that are whole",
        rain(basins({"A": BOX}, code=[4]), table("station,subid\nA,4", "ids.csv")),
        HYPE,
        {"--id-field code": [1, 2], "--id-map ids.csv": [1, 2]},
    ),
    Scenario(
        "for which there are observations",
        rain(
            GAUGES,
            hype_model,
            table("station,subid\nA,9", "a.csv"),
            table("station,subid\nA,1", "b.csv"),
        ),
        f"{OBSERVED} --model model --id-map a.csv",
        {"--id-map b.csv": [3, 4]},
    ),
    Scenario(
        "none of its ids", rain(GAUGES, basins(code=["A"])), BASIN, {"--id-field code": [3, 4]}
    ),
    Scenario(
        "is taken to stand for all of",
        rain(_one_point),
        f"{BASIN} --strict",
        {"--outside nearest": [5, 7]},
    ),
    Scenario(
        "it holds one point",
        rain(_one_point, table("id,lon,lat\na,5.4,52.26")),
        TABLE,
        {"--outside nearest --max-distance 11128": [5, 7]},
    ),
]
