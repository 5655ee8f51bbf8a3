"""`check` finds what the receiving programs would get wrong."""

import os

import netCDF4
import numpy as np
import pytest

from builders import (
    fews_grid,
    fews_time,
    hype_model,
    job_file,
    snapshot,
    text_file,
    vector_file,
    write_netcdf,
)
from meshes import middles, ugrid_map

DAYS = "days since 2026-03-01 00:00:00"
FILL = {"_FillValue": 1e20}
ONES = np.ones((3, 2))


def pobs(path="Pobs.nc", **changes):
    variables = {
        "time": ("time", [0.0, 1, 2], {"units": DAYS}),
        "id": ("id", [1, 2]),
        "Pobs": ("time id", ONES, FILL),
    } | changes
    return write_netcdf(path, {name: value for name, value in variables.items() if value})


def time(units=DAYS, values=(0.0, 1, 2), **attrs):
    return {"time": ("time", values, {"units": units, **attrs})}


def rain(value, **attrs):
    return {"Pobs": ("time id", [[1, 1], [1, value], [1.0, 1]], FILL | attrs)}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        time("hours since 1900-01-01 00:00:00.0", [0, 24, 48]),
        time("Days since 2001-1-1 0:0:0 UTC", [-2.0, -1, 0], calendar="proleptic_gregorian"),
        time("seconds since 1970-01-01 00:00:00 +0000", [9.9e8, 9.9e8 + 900, 9.9e8 + 1800]),
        {"id": ("id", [2.0, 1.0]), "geo_x": ("id", [0.0, 0]), "second": ("time id", ONES)},
        rain(0, units="mm day**-1", _FillValue=np.nan),
    ],
)
def test_what_hype_tolerates_passes(cli, changes):
    assert cli("check", pobs(**changes)).out == "Pobs.nc: no fault found for HYPE\n"


@pytest.mark.parametrize(
    ("changes", "phrase"),
    [
        ({"Pobs": None, "pobs": ("time id", ONES, FILL)}, "no variable Pobs"),
        ({"id": None, "subid": ("id", [1, 2])}, "no variable id"),
        ({"Pobs": ("time member id", ONES[:, None], FILL)}, "is on (time, member, id)"),
        ({"Pobs": ("id time", np.ones((3, 3)), FILL), "id": ("id", [1, 2, 3])}, "transposed"),
        ({"Pobs": ("time id", ONES)}, "no _FillValue"),
        ({"id": ("id", ["1", "2"])}, "ids are text"),
        ({"id": ("id", [1, 2**31])}, "refuses the ids 2147483648"),
        ({"id": ("id", [1, 1])}, "repeated ids"),
        (time(values=[0.0]) | {"Pobs": ("time id", ONES[:1], FILL)}, "at least two"),
        (time("days since 1971-01-01"), "time units"),
        (time("days since 1971-01-01 00:00"), "time units"),
        (time("days since 1971-01-01T00:00:00"), "time units"),
        (time("minutes since 1970-01-01 00:00:00.0 +0000"), "time units"),
        (time("day since 1971-01-01 00:00:00"), "time units"),
        (time("seconds since 1900-01-01 00:00:00", 3.2e9 + np.arange(3) * 3600), "overflow"),
        (time(values=[0, 1 / 24, 2 / 24]), "fractions"),
        (time(DAYS + " +01:00"), "ignores the zone offset"),
        (time(calendar="noleap"), "noleap calendar"),
        (time(values=[0.0, 1, 3]), "by position"),
        (time(values=[0.0, 1, 1]), "by position"),
        (time("hours since 2026-03-01 00:00:00", [6.0, 30, 54]), "00:00"),
        (rain(1e20), "id '2' is missing at 1 of 3 times, first at 2026-03-02"),
        (rain(np.nan), "is missing"),
        (rain(-9999), "is missing"),
        (rain(-0.01), "is outside 0 to"),
        (rain(1, scale_factor=0.1), "ignores scale_factor"),
        (rain(1, units="kg m-2 s-1"), "ignores the unit"),
    ],
)
def test_hype_netcdf_faults(cli, changes, phrase):
    result = cli("check", pobs(**changes))
    assert (result.code, phrase in result.err) == (2, True), result.err


def test_string_units_file_name_and_several_faults_at_once(cli):
    with netCDF4.Dataset(pobs("pobs_001.nc", **rain(-3)), "a") as dataset:
        dataset["time"].setncattr_string("units", DAYS)
    faults = cli("check pobs_001.nc").err.splitlines()
    assert [
        phrase in fault
        for phrase, fault in zip(
            ("letter case", "string attribute", "outside"), faults, strict=True
        )
    ] == [True] * 3


ROWS = "DATE\t1\t2\n2026-03-01\t1\t1\n2026-03-02\t1\t1\n"


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("!! note\r\n" + ROWS.replace("\t", " ").replace("\n", "\r\n").strip(), "no fault"),
        (ROWS.replace("\t", ","), "commas"),
        (ROWS.replace("\t2\n", "\t2.0\n"), "decimal point"),
        (ROWS.replace("01\t", "01T00:00\t"), "a T between"),
        (ROWS + "2026-03-03\t\t1", "1 values for 2 ids"),
        (ROWS.removeprefix("DATE"), "no word above the dates"),
        (ROWS + "2026-03-03\tNaN\t-9999", "is missing"),
        (ROWS + "2026-03-04\t1\t1", "by position"),
    ],
)
def test_hype_text(cli, text, phrase):
    result = cli("check", text_file("Pobs.txt", text))
    assert (result.code, phrase in result.out + result.err) == (
        0 if phrase == "no fault" else 2,
        True,
    )


def test_against_a_model(cli):
    hype_model(subids=[1, 7], edate="2026-03-09")
    errors = cli("check --model model", pobs()).err
    assert [phrase in errors for phrase in ("lacks id 7", "steplength is 1h", "(edate)")] == [
        True
    ] * 3


def test_files_that_the_real_hype_accepted_pass(cli, data):
    patterns = ("nytorp/?obs.txt", "fhimp/*obs.*", "generated_hype524/*/?obs.nc")
    result = cli("check", *(data / "hype" / pattern for pattern in patterns))
    assert (result.code, result.out.count("no fault")) == (0, 4 + 5 + 6)


def test_fews_own_exports_pass(cli, data):
    result = cli(
        "check",
        *(
            data / "fews" / pattern
            for pattern in ("grid/[!w]*", "station/[!nr]*", "pi_timeseries/*")
        ),
    )
    assert (result.code, result.err) == (0, "")


LEVEL = {"time": ("time", np.int32([0, 600])), "water_level__m": ("time", np.float32([0, 1]))}
SPECTRUM = {
    "time": ("time", np.int32([0])),
    "density_m2s_deg": ("time frequency_hz direction_deg", np.ones((1, 1, 3), "f4")),
    "frequency_hz": ("frequency_hz", np.float32([0.1])),
    "direction_deg": ("direction_deg", np.float32([0, 10, 20])),
}


@pytest.mark.parametrize(
    ("variables", "file_format", "phrase"),
    [
        (LEVEL, "NETCDF4", "NetCDF3 classic"),
        (LEVEL | {"time": ("time", [0.0, 600])}, "NETCDF3_CLASSIC", "'time' is float64"),
        (LEVEL | {"time": ("time", np.int32([600, 0]))}, "NETCDF3_CLASSIC", "does not rise"),
        (
            LEVEL | {"time": (*LEVEL["time"], {"units": "minutes since 2026-01-01"})},
            "NETCDF3_CLASSIC",
            "seconds since 1970",
        ),
        (
            LEVEL | {"water_level__m": ("time", np.float32([0, np.nan]))},
            "NETCDF3_CLASSIC",
            "missing values",
        ),
        (LEVEL | {"water_level__m": ("time", np.float32([0, -999]))}, "NETCDF3_CLASSIC", "outside"),
        (SPECTRUM, "NETCDF3_CLASSIC", "not equal over the full circle"),
    ],
)
def test_protide_faults(cli, variables, file_format, phrase):
    result = cli("check", write_netcdf("a.nc", variables, file_format=file_format))
    assert (result.code, phrase in result.err) == (2, True)


def test_fews_faults(cli):
    write_netcdf(
        "grid.nc",
        {
            "time": fews_time([1, 0]),
            "x": ("x", [0.0, 1]),
            "y": ("y", [0.0, 1]),
            "P": ("time x y", np.ones((2, 2, 2))),
        },
    )
    errors = cli("check grid.nc").err
    assert [
        phrase in errors
        for phrase in ("CF conventions", "must rise", "no units", "axis = 'Y'", "on (time, y, x)")
    ] == [True] * 5


def test_a_dry_run_reports_every_problem_and_writes_nothing(cli):
    fews_grid(P=([1, -7], "mm"), T=([1, 2], "oC"))
    ugrid_map(s1=np.ones((2, 3)), waterdepth=np.zeros((2, 3)))
    common = {"sources": ["grid.nc"], "to": "hype", "at": vector_file(), "out": "out"}
    good = common | {"variables": ["T"], "out": "good", "report": "report.html"}
    job_file(
        common | {"stpe": "1d", "dry": "wet", "variables": ["P"]},
        common | {"sources": ["absent.nc"], "at": "absent.gpkg"},
        {"sources": ["map.nc"], "to": "protide", "at": middles(), "out": "out"},
        good,
        {"sources": ["good/Tobs.nc"], "to": "fews-series", "out": "back.nc"},
    )
    before = snapshot(".")
    result = cli("check jobs.yaml -q")
    phrases = (
        "Did you mean 'step'",
        "'dry' cannot be",
        "impossible",
        "absent.nc",
        "absent.gpkg",
        "is dry",
    )
    assert [
        phrase in line for phrase, line in zip(phrases, result.err.splitlines(), strict=True)
    ] == [True] * 6
    assert (result.code, cli("check", job_file(good)).code) == (2, 0)
    assert snapshot(".").keys() == before.keys()
    assert not snapshot(os.environ["HYDROBRIDGE_CACHE_DIR"])
