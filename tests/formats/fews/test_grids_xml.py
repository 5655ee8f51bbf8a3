"""Grids from grids.xml: a small polygon must be painted on the cell that PROJ puts there."""

import re
from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely
from pyproj import CRS, Transformer

import hydrobridge
from builders import X0, Y0, fews_grid, hype_result, km_box, read, refused, text_file, vector_file
from hydrobridge import Refusal

SPHERE = "+R=6371229"
RD = "<geoDatum>Rijks Driehoekstelsel</geoDatum>"
OVER_CANADA = "+proj=ob_tran +o_proj=longlat +o_lat_p=31.758 +lon_0=267.597 +datum=WGS84"


def tags(element, **children):
    inner = "".join(f"<{tag}>{value}</{tag}>" for tag, value in children.items())
    return f"<{element}>{inner}</{element}>"


def grids(body, kind="regular", path="grids.xml"):
    return text_file(path, f'<grids><{kind} locationId="G">{body}</{kind}></grids>')


def regular(projection, x, y, size, count=30, **keys):
    first = tags("firstCellCenter", x=x, y=y)
    sizes = f"<xCellSize>{size}</xCellSize><yCellSize>{size}</yCellSize>"
    shape = f"<rows>{count}</rows><columns>{count}</columns>"
    return grids(shape + projection + first + sizes, **keys)


def basin_at(truth, x, y, size):
    to_degrees = Transformer.from_crs(truth, 4326, always_xy=True)
    ring = shapely.box(x - size / 9, y - size / 9, x + size / 9, y + size / 9).exterior.coords
    vector_file(shapes={1: shapely.Polygon([to_degrees.transform(*xy) for xy in ring])}, crs=4326)


def paint(like="grids.xml", source=None, **keys):
    source = source or hype_result("timeCOUT.nc", [[7]], ids=[1])
    return hydrobridge.convert(
        source, to="fews-grid", at="basins.gpkg", like=like, out="out.nc", **keys
    )


def painted(name="COUT"):
    rows, columns = np.nonzero(np.isfinite(read("out.nc", name)[0]))
    return [*read("out.nc", "x")[columns], *read("out.nc", "y")[rows]]


def assert_painted(projection, truth, x, y, size, **keys):
    regular(projection, x, y, size)
    centre = [x + 20 * size, y - 10 * size]
    basin_at(truth, *centre, size)
    report = paint(**keys)
    assert painted() == pytest.approx(centre)
    return report


ORIGIN = {"originLatitude": 50, "originLongitude": 10}
AT_ORIGIN = "+lat_0=50 +lon_0=10"
PROJECTIONS = [
    (
        tags("polarStereographic", originLatitude=90, originLongitude=0, trueScalingLatitude=60),
        "stere +lat_0=90 +lat_ts=60 +ellps=WGS84",
    ),
    (
        tags("polarStereographic", originLatitude=-90, originLongitude=0, trueScalingLatitude=71),
        "stere +lat_0=-90 +lat_ts=-71 +ellps=WGS84",
    ),
    (
        tags("polarStereographic", **ORIGIN, scaleAtOrigin=0.9, equatorRadius="", poleRadius=""),
        f"stere {AT_ORIGIN} +k=0.9 +ellps=WGS84",
    ),
    (
        tags(
            "lambertConformalConic",
            **ORIGIN,
            firstStandardParallelLatitude=40,
            secondStandardParallelLatitude=60,
        ),
        f"lcc {AT_ORIGIN} +lat_1=40 +lat_2=60 {SPHERE}",
    ),
    (tags("lambertAzimuthalEqualArea", **ORIGIN), f"laea {AT_ORIGIN} {SPHERE}"),
    (tags("azimuthalEquidistant", **ORIGIN, earthRadius=6.36e6), f"aeqd {AT_ORIGIN} +R=6360000"),
    (
        tags(
            "albersEqualArea",
            **ORIGIN,
            standardParallel1=40,
            standardParallel2=60,
            equatorRadius=6378137,
            poleRadius=6356752.314,
        ),
        f"aea {AT_ORIGIN} +lat_1=40 +lat_2=60 +ellps=WGS84",
    ),
    (
        tags("mercator", originLongitude=-90, standardParallelLatitude=14),
        f"merc +lon_0=-90 +lat_ts=14 {SPHERE}",
    ),
]


@pytest.mark.parametrize(("projection", "truth"), PROJECTIONS)
def test_projections(projection, truth):
    assert not assert_painted(projection, f"+proj={truth}", 9e5, -2e6, 200, strict=True).warnings


def test_the_earth_of_a_transverse_mercator_is_an_assumption():
    projection = tags("transverseMercator", **ORIGIN, scaleFactorAtOrigin=1)
    truth = f"+proj=tmerc {AT_ORIGIN}"
    with refused("names no earth", "--like-crs"):
        assert_painted(projection, f"{truth} {SPHERE}", 3e5, 9e5, 100, strict=True)
    assert assert_painted(projection, f"{truth} {SPHERE}", 3e5, 9e5, 100).warnings
    truth += " +ellps=WGS84"
    assert_painted(projection, truth, 3e5, 9e5, 100, like_crs=truth, strict=True)


@pytest.mark.parametrize(
    ("name", "registered", "x", "y", "size"),
    [
        ("GDA94", "GDA94", 146, -35, 0.05),
        ("TM65", "TM65 / Irish Grid", 2e5, 2.5e5, 1000),
        ("Colombia East Zone", "Bogota 1975 / Colombia East zone", 1e6, 1e6, 1000),
        ("Gauss Krueger Meridian3", "DHDN / 3-degree Gauss-Kruger zone 3", 3.5e6, 5.5e6, 1000),
        ("Indonesia TM-3 zone 46.2", "DGN95 / Indonesia TM-3 zone 46.2", 2e5, 2e6, 1000),
        ("Indonesia TM-3 zone 54.1", "DGN95 / Indonesia TM-3 zone 54.1", 2e5, 1e6, 1000),
    ],
)
def test_geodatum_names(name, registered, x, y, size):
    assert_painted(f"<geoDatum>{name}</geoDatum>", CRS(registered), x, y, size)


def test_radians_become_degrees():
    regular("<geoDatum>WGS 1984 Radians</geoDatum>", *np.radians([5, 53, 0.1]))
    basin_at(4326, 6, 52, 0.1)
    paint()
    assert painted() == pytest.approx([6, 52])


def test_corners_on_both_sides_of_the_date_line():
    corners = tags("upperLeft", x=170, y=-10) + tags("lowerRight", x=-170, y=-20)
    shape = "<rows>10</rows><columns>20</columns><geoDatum>WGS 1984</geoDatum>"
    grids(f"{shape}<gridCorners>{corners}</gridCorners>")
    basin_at(4326, -175.5, -12.5, 1)
    paint()
    assert painted() == pytest.approx([184.5, -12.5])


@pytest.mark.parametrize(
    ("projection", "cause"),
    [
        ("<geoDatum>KNMI Radar</geoDatum>", "no known definition of the geoDatum 'KNMI Radar'"),
        ("<geoDatum>$DATUM$</geoDatum>", "a property that only FEWS fills in"),
        ("<projectionFile>rd.prj</projectionFile>", "nor in MapLayerFiles"),
        (tags("geostationarySatelliteView", centralMeridian=0), "satellite"),
    ],
)
def test_an_unknown_projection_is_refused_until_it_is_given(projection, cause):
    with refused(cause, "--like-crs"):
        assert_painted(projection, 28992, X0, Y0, 100)
    for key in ("like_crs", "crs"):
        assert not assert_painted(projection, 28992, X0, Y0, 100, **{key: 28992}).warnings


def test_a_turned_grid_is_not_painted_unturned():
    turned = tags("rotatedCartesian", geoDatum="EPSG:28992", x=X0, y=Y0, counterClockwiseAngle=30)
    for keys in ({}, {"crs": 28992}):
        with refused("rotatedCartesian", "NetCDF export"):
            assert_painted(turned, 28992, X0, Y0, 100, **keys)


class TestWhichCrsCounts:
    # The same numbers, 200 m apart on the ground.
    WRONG, RIGHT = "EPSG:23031", "EPSG:32631"

    @pytest.mark.parametrize(("key", "warnings"), [("like_crs", 0), ("crs", 1)])
    def test_the_job_overrules_the_file(self, key, warnings):
        wrong = f"<geoDatum>{self.WRONG}</geoDatum>"
        report = assert_painted(wrong, self.RIGHT, 6e5, 5.8e6, 50, **{key: self.RIGHT})
        assert len(report.warnings) == warnings

    def test_a_crs_that_misses_the_polygons_does_not(self):
        report = assert_painted(RD, 28992, X0, Y0, 100, crs=3006)
        assert "keeps its own" in report.warnings[0]

    def test_nor_does_that_of_a_source_grid(self):
        fews_grid(x=6e5 + 2e3 * np.arange(2), y=5.799e6 + 2e3 * np.arange(2), epsg=0, H=([7], "m"))
        keys = {"source": "grid.nc", "crs": self.WRONG}
        regular(f"<geoDatum>{self.RIGHT}</geoDatum>", 6e5, 5.8e6, 50)
        basin_at(self.RIGHT, 601_000, 5_799_500, 50)
        assert not paint(**keys).warnings
        assert painted("H") == [601_000, 5_799_500]
        series = hydrobridge.extract("grid.nc", at="basins.gpkg", crs=self.WRONG)
        hydrobridge.export(series, to="fews-grid", like="grids.xml", out="out.nc")
        assert painted("H") == [601_000, 5_799_500]

    def test_a_pole_that_can_be_read_both_ways(self):
        pole = tags("rotatedNorthPole", latitude=31.758, longitude=-92.403)
        regular(pole, -54, 45, 1, count=100)
        basin_at(OVER_CANADA, -21, 15, 1)
        with pytest.raises(Refusal, match="either way") as caught:
            paint()
        readings = re.findall(
            r'--like-crs "(.*?)" \(centred on longitude (-?\d+)', str(caught.value)
        )
        (western,) = [text for text, lon in readings if int(lon) < 0]
        for keys in ({"like_crs": western}, {"crs": OVER_CANADA}):
            assert not paint(**keys, strict=True).warnings
            assert painted() == [-21, 15]

    def test_a_south_pole_is_where_it_says(self):
        regular(tags("rotatedSouthPole", latitude=-31.758, longitude=-92.403), -54, 45, 1, 100)
        basin_at(OVER_CANADA, -21, 15, 1)
        paint()
        assert painted() == [-21, 15]


class TestOtherFiles:
    GRIDS = "Config/RegionConfigFiles/Grids.xml"
    LAYERS = Path("Config/MapLayerFiles/models")
    X, Y = (each.ravel() for each in np.meshgrid(*np.add([[X0], [Y0]], [500, 1500, 2500])))

    def assert_sixth_cell(self, body, shape=(9,)):
        vector_file(shapes={1: km_box(2.3, 1.3, 2.6, 1.6)})
        paint(grids(body, "irregular", self.GRIDS))
        values = read("out.nc", "COUT")[0]
        assert (values.shape, np.flatnonzero(values == 7).tolist()) == (shape, [5])

    def test_a_projection_file(self):
        text_file(self.LAYERS / "RD.prj", CRS(28992).to_wkt("WKT1_ESRI"))
        regular("<projectionFile>rd.prj</projectionFile>", X0, Y0, 1000, path=self.GRIDS)
        basin_at(28992, X0 + 3000, Y0 - 2000, 1000)
        paint(self.GRIDS)
        assert painted() == [X0 + 3000, Y0 - 2000]

    def test_one_row_and_column_means_scattered(self):
        cells = "".join(tags("cellCentre", x=x, y=y) for x, y in zip(self.X, self.Y, strict=True))
        self.assert_sixth_cell(f"<rows>1</rows><columns>1</columns>{RD}{cells}")

    def test_a_table_is_in_degrees_by_default(self):
        body = "<rows>3</rows><columns>3</columns>" + tags("csvFile", file="c", x="%E%", y="%N%")
        with refused("'c', which is neither beside this file nor in MapLayerFiles"):
            self.assert_sixth_cell(body)
        lon, lat = Transformer.from_crs(28992, 4326, always_xy=True).transform(self.X, self.Y)
        rows = [f"{n},{e}" for e, n in zip(lon, lat, strict=True)]
        text_file(self.LAYERS / "c.csv", "\n".join(["N,E", *rows]))
        self.assert_sixth_cell(body, (3, 3))

    def test_a_shapefile_of_points(self):
        self.LAYERS.mkdir(parents=True)
        points = geopandas.GeoSeries.from_xy(self.X, self.Y, crs=28992)
        cells = geopandas.GeoDataFrame({"E": self.X, "N": self.Y}, geometry=points)
        cells.to_file(self.LAYERS / "c.shp")
        self.assert_sixth_cell(tags("esriShapeFile", file="c.shp", projectionFileAvailable="true"))
        by_columns = tags("esriShapeFile", file="c", geoDatum="EPSG:28992", x="%E%", y="%N%")
        self.assert_sixth_cell(by_columns)
        cells.set_geometry(points.buffer(400)).to_file(self.LAYERS / "c.shp")
        with refused("not all points", "NetCDF export"):
            self.assert_sixth_cell(by_columns)

    def test_a_mesh_is_refused(self):
        with refused("UGRID mesh", "NetCDF export"):
            self.assert_sixth_cell(tags("netcdfFile", file="mesh.nc"))
