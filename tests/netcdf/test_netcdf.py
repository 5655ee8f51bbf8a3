import os

import netCDF4
import numpy as np
import pytest

from builders import refused, write_netcdf
from hydrobridge.netcdf.blocks import read_cells
from hydrobridge.netcdf.header import read_header
from hydrobridge.netcdf.times import read_times


def times(values, units, **attrs):
    path = write_netcdf("t.nc", {"t": ("t", values, {"units": units, **attrs})})
    return read_times(read_header(path)["t"]).astype(str).tolist()


@pytest.mark.parametrize(
    ("units", "expected"),
    [
        ("minutes since 1970-01-01 00:00:00.0 +0000", "1970-01-01T00:01:00"),
        ("minutes since 1969-12-31 19:00:00.0 -0500", "1970-01-01T00:01:00"),
        ("minutes since 1970-01-01 10:00:00.0 +1000", "1970-01-01T00:01:00"),
        ("hours since 2010-01-01 03:00:00 01:00", "2010-01-01T03:00:00"),
        ("hours since 2010-01-01 03:00:00 +1:00", "2010-01-01T03:00:00"),
        ("hours since 2010-01-01 03:00:00 -3:30", "2010-01-01T07:30:00"),
        ("hours since 2010-01-01 03:00 +530", "2009-12-31T22:30:00"),
        ("seconds since 2006-10-01T00:00:00+02:00", "2006-09-30T22:00:01"),
        ("Days since 1990-1-1T0:0:0Z", "1990-01-02T00:00:00"),
        ("day since 1971-01-01", "1971-01-02T00:00:00"),
        ("hours since 2010-01-01 06:00", "2010-01-01T07:00:00"),
        ("hours since 2010-01-01 00:00:00 UTC", "2010-01-01T01:00:00"),
    ],
)
def test_time_units(units, expected):
    assert times([1.0], units) == [expected]


def test_an_epoch_before_the_calendar_reform_is_julian():
    # NCEP's reanalysis begins here.
    assert times([17067072.0], "hours since 1-1-1 00:00:0.0") == ["1948-01-01T00:00:00"]


def test_model_calendars_keep_their_dates():
    assert times([58.0, 59.0], "days since 2000-01-01", calendar="noleap") == [
        "2000-02-28T00:00:00",
        "2000-03-01T00:00:00",
    ]


def test_absolute_days():
    assert times([19790131.75], "day as %Y%m%d.%f") == ["1979-01-31T18:00:00"]


@pytest.mark.parametrize(
    ("values", "units", "attrs", "cause"),
    [
        ([0.0], "seconds", {}, "name no epoch"),
        ([0.0], "months since 2000-01-01", {}, "no fixed length"),
        ([0.0], "hours since 2000-01-01 00:00 CET", {}, "cannot be read"),
        ([59.0], "days since 2001-01-01", {"calendar": "360_day"}, "real dates"),
        ([0.1, 0.3], "seconds since 2000-01-01", {}, "must rise"),
        ([0.0, 9.969209968386869e36], "seconds since 2000-01-01", {}, "has not finished"),
    ],
)
def test_times_that_are_refused(values, units, attrs, cause):
    with refused("t.nc", cause):
        times(values, units, **attrs)


@pytest.mark.parametrize(
    ("stored", "attrs", "expected"),
    [
        (
            np.int16([-32768, 15]),
            {"_FillValue": np.int16(-32768), "scale_factor": np.float32(0.1), "add_offset": 1.0},
            [np.nan, 2.5],
        ),
        (np.float32([1e20, 1]), {"missing_value": 1e20}, [np.nan, 1]),
        (np.float64([1e20, 1]), {"missing_value": np.float32(1e20)}, [np.nan, 1]),
        (
            np.float32([-999, -9999, 1]),
            {"_FillValue": np.float32(-999), "missing_value": "-9999"},
            [np.nan, np.nan, 1],
        ),
        (np.float64([9.969209968386869e36, 1]), {}, [np.nan, 1]),
        (np.int8([-1, -2]), {"_Unsigned": "true", "_FillValue": np.int8(-1)}, [np.nan, 254]),
        (
            np.int16([5, 500]),
            {"valid_range": np.int16([0, 100]), "scale_factor": 0.5},
            [2.5, np.nan],
        ),
        (np.int16([5, 500]), {"valid_range": [0.0, 300.0], "scale_factor": 0.5}, [2.5, 250]),
    ],
)
def test_decoding(stored, attrs, expected):
    path = write_netcdf("v.nc", {"v": ("n", stored, attrs)})
    np.testing.assert_array_equal(read_header(path)["v"].values(), expected)


@pytest.mark.parametrize(
    "file_format", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]
)
@pytest.mark.parametrize("others", [{}, {"w": ("time", np.ones(4))}])
def test_every_truncation_is_refused(file_format, others):
    variables = {"v": ("time n", np.ones((4, 3001), "i2"), {"units": "m"})} | others
    path = write_netcdf("v.nc", variables, file_format=file_format, unlimited=["time"])
    whole = path.read_bytes()
    assert read_header(path).sizes["time"] == 4
    for length in np.linspace(4, len(whole) - 4, 40).astype(int):
        path.write_bytes(whole[:length])
        with refused("v.nc", "finish"):
            read_header(path)


def test_a_record_in_progress_is_refused_but_padding_is_not():
    path = write_netcdf(
        "v.nc",
        {"v": ("time n", np.ones((4, 500)))},
        file_format="NETCDF3_CLASSIC",
        unlimited=["time"],
    )
    whole = path.read_bytes()
    path.write_bytes(whole + bytes(100))
    assert read_header(path).sizes["time"] == 4
    path.write_bytes(whole + whole[-8:])
    with refused("still being written"):
        read_header(path)


def test_a_file_that_changes_during_a_read_is_refused():
    path = write_netcdf(
        "v.nc",
        {"v": ("time n", np.ones((2, 3)))},
        file_format="NETCDF3_CLASSIC",
        unlimited=["time"],
    )
    # Two writes can fall in one tick of the file system's clock.
    os.utime(path, (1e9, 1e9))
    lazy = read_cells(read_header(path)["v"], "time", ["n"])
    with netCDF4.Dataset(path, "a") as dataset:
        dataset["v"][2] = 5
    with refused("changed while it was being read"):
        lazy.compute()


def test_cells_are_read_in_blocks_whatever_the_order_of_dimensions(tiny_blocks):
    values = np.arange(3 * 5 * 2 * 4.0).reshape(3, 5, 1, 2, 4)
    path = write_netcdf("v.nc", {"v": ("x time height member y", values)})
    lazy = read_cells(
        read_header(path)["v"], "time", ["y", "x"], np.array([4, 11]), other_dims=["member"]
    )
    assert lazy.chunks[0] == (1,) * 5
    np.testing.assert_array_equal(
        lazy.compute(), np.stack([values[1, :, 0, :, 1], values[2, :, 0, :, 3]], -1)
    )
