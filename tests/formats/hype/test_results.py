"""HYPE's results on their way back to FEWS."""

import netCDF4
import numpy as np
import pytest

import hydrobridge
from builders import (
    FEWS_TIME,
    X0,
    Y0,
    at_hours,
    fews_grid,
    hype_result,
    km_box,
    read,
    read_times,
    refused,
    text_file,
    vector_file,
    write_netcdf,
)

NAN = np.nan


def to_grid(*sources, like="grid.nc", **keys):
    return hydrobridge.convert(
        sources, to="fews-grid", at="basins.gpkg", like=like, out="out.nc", **keys
    )


@pytest.fixture(autouse=True)
def _inputs():
    fews_grid(y=Y0 + np.array([2500, 1500, 500]), P=([0], "mm"))
    vector_file(shapes={2: km_box(1.25, 0, 2.1, 1), 1: km_box(0, 0, 1.25, 2)})
    hype_result("timeCOUT.nc", [[4, 8], [-9999, 6]])


def test_cells_get_the_mean_of_the_subbasins_that_overlap_them(tiny_blocks):
    to_grid("timeCOUT.nc")
    expected = [
        [[4, 7, 8, NAN], [4, 4, NAN, NAN], [NAN] * 4],
        [[NAN, 6, 6, NAN], [NAN] * 4, [NAN] * 4],
    ]
    np.testing.assert_allclose(read("out.nc", "COUT"), expected)
    assert read_times("out.nc") == at_hours(24, 48)


def test_grid_is_laid_out_as_fews_does():
    to_grid("timeCOUT.nc")
    with netCDF4.Dataset("out.nc") as dataset:
        assert dataset.Conventions == "CF-1.6"
        assert dataset["COUT"].dimensions == ("time", "y", "x")
        assert (dataset["COUT"].units, dataset["COUT"].grid_mapping) == ("m3/s", "crs")
        assert (dataset["time"].units, dataset["time"].dtype) == (FEWS_TIME, np.float64)
        assert not dataset.dimensions["time"].isunlimited()
        assert [dataset[name].axis for name in ("time", "y", "x")] == ["T", "Y", "X"]
        assert (dataset["y"][:] - Y0).tolist() == [500, 1500, 2500]
        assert dataset["x"].long_name == "x coordinate according to Rijks Driehoekstelsel"
        assert dataset["crs"].epsg_code == "EPSG:28992"
        assert dataset["lat"][0, 0] == pytest.approx(52.1597, abs=1e-4)


def test_members_become_realizations_and_variables_share_a_file():
    for number in (2, 1):
        hype_result(f"timeCOUT_00{number}.nc", [[number, number]])
    hype_result("timeSNOW.nc", [[7, 7]], ids=[2, 1], name="SNOW", units="mm water")
    to_grid("timeCOUT_*.nc", "timeSNOW.nc")
    assert read("out.nc", "realization").tolist() == [1, 2]
    assert read("out.nc", "COUT")[0, :, 0, 0].tolist() == [1, 2]
    assert read("out.nc", "SNOW")[0, 0, 0] == 7


def test_non_rectangular_grid():
    x, y = np.meshgrid(X0 + 500 + 1000 * np.arange(3), Y0 + 500 + 1000 * np.arange(2))
    write_netcdf("skew.nc", {"x": ("row col", x + np.array([[0], [1]])), "y": ("row col", y)})
    to_grid("timeCOUT.nc", like="skew.nc", crs=28992)
    with netCDF4.Dataset("out.nc") as dataset:
        assert (dataset["COUT"].dimensions, dataset["COUT"].coordinates) == (
            ("time", "row", "col"),
            "y x",
        )
    np.testing.assert_allclose(read("out.nc", "COUT")[0], [[4, 7, 8], [4, 4, NAN]], atol=0.01)


CENTRES = "".join(
    f"<cellCentre><x>{X0 + x}</x><y>{Y0 + y}</y></cellCentre>"
    for y in (500, 1500)
    for x in (500, 1500, 2500)
)
GRIDS = f"""<grids xmlns="http://www.wldelft.nl/fews">
<regular locationId="first"><rows>2</rows><columns>3</columns>
  <geoDatum>Rijks Driehoekstelsel</geoDatum>
  <firstCellCenter><x>{X0 + 500}</x><y>{Y0 + 1500}</y></firstCellCenter>
  <xCellSize>1000</xCellSize><rowHeight>1000</rowHeight><rowHeight>1000</rowHeight></regular>
<regular locationId="corners"><rows>2</rows><columns>3</columns><geoDatum>EPSG:28992</geoDatum>
  <gridCorners><lowerLeft><x>{X0}</x><y>{Y0}</y></lowerLeft>
  <upperRight><x>{X0 + 3000}</x><y>{Y0 + 2000}</y></upperRight></gridCorners></regular>
<irregular locationId="centres"><rows>2</rows><columns>3</columns><geoDatum>EPSG:28992</geoDatum>
  {CENTRES}
</irregular>
<irregular locationId="elsewhere"><csvFile/></irregular>
</grids>"""


@pytest.mark.parametrize("location", ["first", "corners", "centres"])
def test_grids_xml(location):
    to_grid("timeCOUT.nc", like=text_file("grids.xml", GRIDS), like_id=location)
    np.testing.assert_allclose(read("out.nc", "COUT")[0], [[4, 7, 8], [4, 4, NAN]])


@pytest.mark.parametrize(
    ("location", "phrase"),
    [(None, "--like-id"), ("frist", "Did you mean 'first'?"), ("elsewhere", "NetCDF export")],
)
def test_grids_xml_refusals(location, phrase):
    with refused("grids.xml", phrase):
        to_grid("timeCOUT.nc", like=text_file("grids.xml", GRIDS), like_id=location)


def test_series_follow_the_order_of_the_locations():
    vector_file(shapes={2: km_box(0, 0, 1, 1), 5: km_box(1, 0, 2, 1), 1: km_box(2, 0, 3, 1)})
    report = hydrobridge.convert(
        "timeCOUT.nc", to="fews-series", at="basins.gpkg", variables={"cout": "Q.sim"}, out="out.nc"
    )
    assert read("out.nc", "station_id") == ["2", "5", "1"]
    np.testing.assert_array_equal(read("out.nc", "Q.sim"), [[8, NAN, 4], [6, NAN, NAN]])
    assert read("out.nc", "lat") == pytest.approx(52.1597, abs=1e-4)
    assert "no values for 5" in report.warnings[0]


def test_polygons_with_other_ids_are_refused():
    vector_file(shapes={9: km_box(0, 0, 1, 1)})
    with refused("basins.gpkg", "none of its ids", "--id-field"):
        to_grid("timeCOUT.nc")


@pytest.mark.parametrize(
    ("units", "expected"),
    [("mm per timestep", 3), ("mm per day", 1.5), ("mm water", 1.5), ("m3/s", 1.5)],
)
def test_coarser_steps_keep_the_unit_true(units, expected):
    hype_result("timeX.nc", [[1, 1], [2, 2]], name="X", units=units)
    series = hydrobridge.extract("timeX.nc", step="2d", start="2026-03-01")
    assert (series["X"].values[0, 0], series["time"].values) == (expected, at_hours(48))


@pytest.mark.parametrize(
    ("hours", "frequency"), [([5, 6, 7], "hour"), ([3, 9, 15], "six-hour"), ([0.25, 0.5, 0.75], "")]
)
def test_inexact_stamps_are_rounded_to_the_step(hours, frequency):
    days = (np.array(hours) * 3600 + [-28, 25, -20]) / 86400
    hype_result("timeCOUT.nc", np.ones((3, 2)), days=days, frequency=frequency)
    step = hours[1] - hours[0]
    assert list(hydrobridge.extract("timeCOUT.nc")["time"].values) == at_hours(*np.add(hours, step))


@pytest.mark.parametrize(
    ("days", "frequency"),
    [
        ([0.0, 1, 3], "day"),
        ([0.0, 0, 0], "day"),
        ([-2591970.0, -2332742, -2591911], "month"),
        ([0.0, 1, 2], "unknown"),
        ([0.0, 1, 2], "week"),
    ],
)
def test_corrupt_axes_point_to_the_text_output(days, frequency):
    hype_result("timeCOUT.nc", np.ones((3, 2)), days=days, frequency=frequency)
    with refused("timeCOUT.nc", "text output"):
        hydrobridge.extract("timeCOUT.nc")


@pytest.mark.parametrize(
    ("dates", "ends"),
    [
        (["2026-03-01", "2026-03-02"], ["2026-03-02", "2026-03-03"]),
        (["2026-03-01 05:00", "2026-03-01 06:00"], ["2026-03-01T06", "2026-03-01T07"]),
        (["202603010500", "202603010600"], ["2026-03-01T06", "2026-03-01T07"]),
        (["2026-01", "2026-02"], ["2026-02-01", "2026-03-01"]),
        (["2024", "2025"], ["2025-01-01", "2026-01-01"]),
    ],
)
def test_text_results(dates, ends):
    text_file(
        "timeCOUT.txt",
        "!! variable=cout; timestep=; "
        f"unit=m3/s;\nDATE\t1\t2\n{dates[0]}\t1.5E+00\t-9999\n{dates[1]}\t*****\t4",
    )
    series = hydrobridge.extract("timeCOUT.txt")
    assert list(series["time"].values) == [np.datetime64(end) for end in ends]
    np.testing.assert_array_equal(series["COUT"], [[1.5, NAN], [NAN, 4]])
    assert series["COUT"].attrs["units"] == "m3/s"


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("2001-2002\t1\t2", "whole run"),
        ("01/03/2026\t1\t2", "not the start of one step"),
        ("2026-03-01\t1", "1 values for 2 ids"),
        ("2026-03-01\t1\tx", "cannot be read"),
    ],
)
def test_text_that_is_refused(rows, cause):
    text_file("timeCOUT.txt", f"DATE\t1\t2\n{rows}\n")
    with refused("timeCOUT.txt", cause):
        hydrobridge.extract("timeCOUT.txt").compute()
