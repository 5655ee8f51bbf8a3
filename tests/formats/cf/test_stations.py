"""The ids and flags of station files."""

import numpy as np
import pytest

import hydrobridge
from builders import fews_time, read, refused, write_netcdf

NAN = np.nan
QUALITIES = [
    f"{origin}_{quality}"
    for quality in ("reliable", "doubtful", "unreliable")
    for origin in ("original", "corrected", "completed")
] + ["original_missing", "deleted", "set_original_reliable", "set_original_unreliable"]


def ids(*texts):
    return ("stations", np.array(texts), {"cf_role": "timeseries_id"})


def stations(**variables):
    values = ("time stations", np.arange(13.0)[:, None], {"units": "m3/s"})
    return write_netcdf("q.nc", {"time": fews_time(range(13)), **variables, "Q": values})


@pytest.mark.usefixtures("tiny_blocks")
@pytest.mark.parametrize(
    "attrs",
    [
        {
            "flag_meanings": " ".join(QUALITIES),
            "flag_values": ", ".join(map("{}b".format, range(13))),
        },
        {
            "flag_meanings": " ".join(QUALITIES[::-1]),
            "flag_values": np.arange(13, dtype="i1")[::-1],
        },
        {"real_variable": "Q"},
    ],
)
def test_values_that_the_archive_rejects_are_missing(attrs):
    flags = ("time stations", np.arange(13, dtype="i1")[:, None], attrs)
    source = stations(station_id=ids("a"), Q_status_flag=flags)
    report = hydrobridge.convert(source, to="fews-series", out="out.nc")
    np.testing.assert_array_equal(read("out.nc", "Q")[:, 0], [*range(6), *[NAN] * 5, 11, NAN])
    assert "6 values of 'Q' flagged unreliable" in report.warnings[0]


def test_the_flags_of_other_producers_are_not_read_as_those_of_fews():
    attrs = {"flag_meanings": "raw checked", "flag_values": np.int8([0, 7])}
    flags = ("time stations", np.full((13, 1), 7, "i1"), attrs)
    assert (
        hydrobridge.extract(stations(station_id=ids("a"), Q_status_flag=flags))["Q"].count() == 13
    )


@pytest.mark.parametrize("name", ["station_id", "code"])
def test_names_do_not_pass_for_ids(name):
    source = stations(station_names=ids("Upper"), **{name: ids("1")})
    assert hydrobridge.extract(source, strict=True)["location"].values.tolist() == ["1"]


def test_other_rival_ids_are_an_assumption():
    with refused("'wmo' also has the cf_role"):
        hydrobridge.extract(stations(code=ids("1"), wmo=ids("2")), strict=True)
