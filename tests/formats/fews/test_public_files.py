"""Public FEWS exports and forcing grids, against independent calculations."""

import geopandas
import netCDF4
import numpy as np
import pytest
import shapely
import xarray as xr
from lxml import etree
from pyproj import Geod

import hydrobridge
from builders import (
    HOUR,
    fews_grid,
    hype_result,
    read,
    read_times,
    refused,
    text_file,
    vector_file,
)

EQUAL_AREA = "+proj=cea +ellps=WGS84"


def overlay_means(values, x, y, crs, polygons):
    """Means over time by geopandas, with areas in an equal-area projection."""
    half_x, half_y = abs(x[1] - x[0]) / 2, abs(y[1] - y[0]) / 2
    x, y = (axis.ravel() for axis in np.meshgrid(x, y))
    cells = geopandas.GeoDataFrame(
        {"cell": np.arange(x.size)},
        geometry=shapely.box(x - half_x, y - half_y, x + half_x, y + half_y),
        crs=crs,
    )
    parts = geopandas.overlay(cells, polygons.to_crs(crs), keep_geom_type=True)
    parts["area"] = parts.segmentize(half_x / 10).to_crs(EQUAL_AREA).area
    rows = values.reshape(len(values), -1)
    return np.column_stack(
        [
            np.average(rows[:, own["cell"]], axis=1, weights=own["area"])
            for _, own in parts.groupby("SUBID")
        ]
    )


@pytest.mark.parametrize(
    ("name", "epsg", "variables"),
    [
        ("ourthe_precip_old.nc", 32631, {"P": "Pobs", "TEMP": "Tobs"}),
        ("rd_precip_2017.nc", 28992, {"values": "Pobs"}),
    ],
)
def test_forcing_agrees_with_an_overlay(data, name, epsg, variables):
    source = data / "fews/grid" / name
    x, y = read(source, "x"), read(source, "y")
    centre = np.array([x.mean(), y.mean()])
    shapes = {
        1: shapely.Point(centre).buffer(17_300) - shapely.Point(centre + 2000).buffer(6100),
        2: shapely.Polygon(
            centre + np.array([(-25_100, -40_200), (20_700, -33_300), (-9900, -19_500)])
        ),
        3: shapely.Point(centre + np.array([-9450, 30_980])).buffer(310),
    }
    hydrobridge.convert(
        source, to="hype", at=vector_file(shapes=shapes, crs=epsg), variables=variables, out="model"
    )
    for variable, target in variables.items():
        expected = overlay_means(
            read(source, variable), x, y, epsg, geopandas.read_file("basins.gpkg")
        )
        records = (
            slice(None)
            if len(variables) == 1
            else slice(1, None)
            if target == "Pobs"
            else slice(-1)
        )
        assert expected.max() > 0.1
        np.testing.assert_allclose(read(f"model/{target}.nc"), expected[records], atol=1e-4)
    assert read_times("model/Pobs.nc")[-1] == read_times(source)[-1] - HOUR


GRIDS = {
    "fews_wind_small.nc": "eastward_wind",
    "hrrr_qpf_2018.nc": "QPF",
    "ndfd_temp_2018.nc": "TA_FCST",
    "ourthe_precip_old.nc": "TEMP",
    "qpe_gaugecorr_2018.nc": "QPE_GaugeCorr",
    "rd_evap_2017.nc": "values",
    "rd_precip_2017.nc": "values",
    "scattered_nodes_2017.nc": "Mesh2D_s1",
    "taiwan_tyx_2018.nc": "precipitation_observed",
    "wflow_grid_2020.nc": "precipitation",
    "wgs84_pressure_2021.nc": "p",
}


@pytest.mark.parametrize(("name", "variable"), GRIDS.items())
def test_a_small_polygon_gets_the_cell_that_the_file_puts_there(data, name, variable):
    """The cells with the highest totals stand out from their neighbours, so a shift would show."""
    source = data / "fews/grid" / name
    with netCDF4.Dataset(source) as dataset:
        values = (
            dataset[variable][:]
            .reshape(dataset[variable].shape[0], -1)
            .astype(float)
            .filled(np.nan)
        )
        lon, lat = (
            (dataset["lon"][:], dataset["lat"][:])
            if "lon" in dataset.variables
            else np.meshgrid(dataset["x"][:], dataset["y"][:])
        )
    cells = np.argsort(-np.nansum(values, axis=0))[:3]
    vector_file(
        shapes={
            int(cell): shapely.Point(lon.flat[cell], lat.flat[cell]).buffer(1e-5) for cell in cells
        },
        crs=4326,
    )
    hydrobridge.convert(source, to="fews-series", at="basins.gpkg", out="out.nc")
    np.testing.assert_allclose(read("out.nc", variable), values[:, cells], rtol=1e-6)
    assert read_times("out.nc") == read_times(source)


def test_every_grid_is_accounted_for(data):
    (without_data,) = {path.name for path in (data / "fews/grid").iterdir()} - set(GRIDS)
    with refused("no variable on that grid varies in time"):
        hydrobridge.extract(data / "fews/grid" / without_data, at=vector_file())


class TestBow:
    @pytest.fixture
    def bow(self, data):
        return data / "hype/bow"

    def extract(self, bow, source, **keys):
        return hydrobridge.extract(source, at=bow / "Bow_merit_dem.shp", id_field="GRU_ID", **keys)

    def test_weights_match_the_published_overlay(self, bow):
        lon, lat = (
            read(bow / "ERA5_NA_19790101.ncNaN", name) for name in ("longitude", "latitude")
        )
        # One cell is 1 at each time, so the means are the weights.
        fews_grid(
            x=lon,
            y=lat,
            epsg=4326,
            w=(np.eye(lat.size * lon.size).reshape(-1, lat.size, lon.size), "1"),
        )
        weights = hydrobridge.extract("grid.nc", at=bow / "Bow_merit_dem.shp", id_field="HRU_ID")[
            "w"
        ].compute()
        published = geopandas.read_file(bow / "Bow_merit_dem_ERA5_grid.shp")
        cells = np.rint(
            (52 - published["S_2_lat"]) * 4 * lon.size + (published["S_2_lon"] + 120) * 4
        ).astype(int)
        ours = [
            weights.sel(location=str(hru)).values[cell]
            for hru, cell in zip(published["S_1_HRU_ID"], cells, strict=True)
        ]
        np.testing.assert_allclose(ours, published["AP1N"], atol=5e-4)

    def test_three_files_of_era5_make_daily_forcing(self, bow):
        hydrobridge.convert(
            bow / "ERA5_*.ncNaN",
            to="hype",
            at=bow / "Bow_merit_dem.shp",
            id_field="GRU_ID",
            step="1d",
            out="model",
        )
        files = sorted(bow.glob("ERA5_*.ncNaN"))
        rain, warmth = (
            np.concatenate([read(path, name) for path in files]) for name in ("pptrate", "airtemp")
        )
        daily = np.stack(
            [
                rain[1:49].reshape(2, 24, 9, 41).sum(axis=1) * 3600,
                warmth[:48].reshape(2, 24, 9, 41).mean(axis=1) - 273.15,
            ]
        )
        polygons = geopandas.read_file(bow / "Bow_merit_dem.shp").rename(
            columns={"GRU_ID": "SUBID"}
        )
        for target, values in zip(("Pobs", "Tobs"), daily, strict=True):
            expected = overlay_means(
                values, read(files[0], "longitude"), read(files[0], "latitude"), 4326, polygons
            )
            np.testing.assert_allclose(
                read(f"model/{target}.nc")[:, np.argsort(read("model/Pobs.nc", "id"))],
                expected,
                atol=1e-3,
            )

    def test_rotated_grid_with_a_model_calendar(self, bow):
        source = bow / "CanRCM4_prcp.nc"
        lon, lat = read(source, "lon"), read(source, "lat")
        cell = np.hypot(lon - 244, lat - 51.3).argmin()
        vector_file(
            shapes={1: shapely.Point(lon.flat[cell] - 360, lat.flat[cell]).buffer(0.05)}, crs=4326
        )
        series = hydrobridge.extract(source, at="basins.gpkg")
        np.testing.assert_allclose(
            series["pr"][:, 0], read(source, "pr").reshape(5, -1)[:, cell], rtol=1e-6
        )
        assert series["time"].values[0] == np.datetime64("1950-01-02")
        with refused("365_day calendar"):
            hydrobridge.convert(source, to="hype", at="basins.gpkg", out="model")

    @pytest.mark.parametrize("suffix", ["nconegrid", "nconerow"])
    def test_cells_of_unknown_size(self, bow, suffix):
        with refused("size of a cell is unknown"):
            self.extract(bow, bow / f"ERA5_NA_19790101.{suffix}")

    def test_results_on_the_era5_grid_keep_their_area_integral(self, data, bow):
        source = data / "hype/fhimp/timeEVAP.nc"
        hydrobridge.convert(
            source,
            to="fews-grid",
            at=bow / "Bow_merit_dem.shp",
            id_field="GRU_ID",
            like=bow / "ERA5_NA_19790101.ncNaN",
            out="out.nc",
        )
        basins = (
            geopandas.read_file(bow / "Bow_merit_dem.shp")
            .make_valid()
            .groupby(geopandas.read_file(bow / "Bow_merit_dem.shp")["GRU_ID"])
            .agg(shapely.union_all)
        )
        x, y = np.meshgrid(read("out.nc", "x"), read("out.nc", "y"))
        covered = shapely.intersection(
            shapely.box(x - 0.125, y - 0.125, x + 0.125, y + 0.125), shapely.union_all(basins)
        )
        area = np.vectorize(
            lambda shape: (
                Geod(ellps="WGS84").geometry_area_perimeter(
                    shapely.orient_polygons(shapely.segmentize(shape, 0.005))
                )[0]
                if shape.area
                else 0.0
            )
        )
        ids = read(source, "id").tolist()
        expected = read(source, "EVAP")[:, [ids.index(int(name)) for name in basins.index]] @ area(
            basins.values
        )
        assert expected.max() > 0
        np.testing.assert_allclose(
            np.nansum(read("out.nc", "EVAP") * area(covered), axis=(1, 2)), expected, rtol=1e-5
        )
        assert (np.isfinite(read("out.nc", "EVAP")) == (area(covered) > 0)).all()

    @pytest.mark.parametrize(
        "location", ["ERA5Bow", "GEPS", "NAM", "RDPA", "REPS", "RDPS", "HRDPA"]
    )
    def test_results_on_grids_of_a_real_configuration(self, data, bow, location):
        result = hype_result("timeX.nc", [[7]], ids=[1], name="X")
        vector_file(shapes={1: shapely.Point(-116, 51.3).buffer(0.3)}, crs=4326)
        hydrobridge.convert(
            result,
            to="fews-grid",
            at="basins.gpkg",
            like=data / "fews/config/Grids_canada.xml",
            like_id=location,
            out="out.nc",
        )
        with xr.open_dataset("out.nc") as grid:
            painted = grid["X"][0].notnull()
            lon, lat = (
                grid[name] if name in grid.variables else grid[axis]
                for name, axis in (("lon", "x"), ("lat", "y"))
            )
            middle = [float(each.where(painted).mean()) for each in (lon % 360, lat)]
        assert middle == pytest.approx([244, 51.3], abs=0.25)


@pytest.mark.parametrize(
    ("name", "variable"),
    [
        ("areal_precip_2018.nc", "MAP"),
        ("ensemble31_2019.nc", "ADIMF"),
        ("ensemble33_old.nc", "QINE"),
        ("ensemble3_small.nc", "SEP"),
        ("swmm_rain_2019.nc", "P"),
        ("waterlevel_2021.nc", "waterlevel"),
    ],
)
def test_stations_pass_unchanged(data, name, variable):
    source = data / "fews/station" / name
    hydrobridge.convert(source, to="fews-series", out="out.nc")
    with netCDF4.Dataset(source) as dataset:
        expected = dataset[variable][:].astype(float).filled(np.nan)
    np.testing.assert_allclose(read("out.nc", variable), expected, rtol=1e-6)
    assert (read("out.nc", "station_id"), read_times("out.nc")) == (
        read(source, "station_id"),
        read_times(source),
    )


def test_non_equidistant_stations_are_averaged_on_their_own_times(data):
    source = data / "fews/station/nonequidistant_2018.nc"
    text_file("ids.csv", "station,subid\nKTRI,1\nKMEM,2")
    hydrobridge.convert(source, to="fews-series", out="same.nc")
    is_reliable = np.isfinite(read(source, "XC_KTRI")) & (read(source, "XC_KTRI_status_flag") < 6)
    assert np.isfinite(read("same.nc", "XC")[:, 0]).sum() == is_reliable.sum() == 717
    hydrobridge.convert(
        source, to="hype", id_map="ids.csv", variables={"XC": "CLOUobs"}, step="1h", out="model"
    )
    with xr.open_dataset(source) as dataset:
        hourly = dataset["XC_KMEM"].to_series().resample("1h").mean()
    ours = dict(zip(read_times("model/CLOUobs.nc"), read("model/CLOUobs.nc")[:, 1], strict=True))
    pairs = np.array(
        [(ours.get(np.datetime64(time, "s"), np.nan), value) for time, value in hourly.items()]
    )
    known = np.isfinite(pairs[:, 0])
    assert known.mean() > 0.9
    np.testing.assert_allclose(pairs[known, 0], pairs[known, 1], rtol=1e-5)


@pytest.mark.parametrize("name", ["fewspy_sample.xml", "rtc_timeseries_import.xml"])
def test_pi_series_come_back_valid_and_whole(data, name):
    def events(path):
        return {
            (
                series.findtext("{*}header/{*}locationId"),
                event.get("date"),
                event.get("time"),
            ): np.float32(event.get("value"))
            for series in etree.parse(path).iterfind("{*}series")
            for event in series.iterfind("{*}event")
            if event.get("value") not in ("NaN", "-999.0")
        }

    source = data / "fews/pi_timeseries" / name
    hydrobridge.convert(source, to="fews-pi", out="out.xml")
    etree.XMLSchema(etree.parse(data / "fews/xsd/pi/pi_timeseries.xsd")).assertValid(
        etree.parse("out.xml")
    )
    assert events("out.xml") == events(source) != {}
