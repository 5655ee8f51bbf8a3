"""HYPE's own rules for its settings, its input and the forms of its results."""

import json
from pathlib import Path

import netCDF4
import numpy as np
import pytest

import hydrobridge
from builders import at_hours, fews_stations, hype_model, hype_result, read, refused, text_file

ROWS = "DATE\t1\t2\n2026-03-01\t1\t2\n2026-03-02\t1\t2\n"


def weather(ids=("1", "2"), hours=(1, 2)):
    rain = np.tile([10 * int(name) for name in ids], (len(hours), 1))
    return fews_stations("in.nc", ids, hours, P=(rain, "mm"))


def to_model(source, **keys):
    return hydrobridge.convert(source, to="hype-text", model="model", out="model", **keys)


def columns(path="model/Pobs.txt"):
    head, *rows = (line.split("\t") for line in Path(path).read_text("utf-8").splitlines())
    return {name: [float(row[at]) for row in rows] for at, name in enumerate(head) if at}


def result(name, value, about="variable=crun; timestep=day; unit=mm per day"):
    return text_file(name, f"!! {about};\nDATE\t1\n2026-03-01\t{value}\n2026-03-02\t{value}\n")


@pytest.mark.parametrize(("switch", "first"), [("readobsid=n", 10), ("'readobsid' 'y'", 20)])
def test_info_has_apostrophes_and_equals_signs(switch, first):
    hype_model(key="subid pobsid\n1 2\n2 1\n")
    period = "bdate=2026-03-01 00:00\n'edate' = 2026-03-01 01:00\nsteplength '1h' !! hourly\n"
    text_file("model/info.txt", period + switch)
    to_model(weather())
    assert columns()["1"] == [first] * 2


def test_a_lone_quotation_mark_in_geodata_loses_no_row():
    hype_model()
    text_file("model/GeoData.txt", 'name\tsubid\n"Upper\t1\nLower\t2\n')
    to_model(weather())
    assert list(columns()) == ["1", "2"]


def test_rows_of_the_key_beyond_those_of_geodata_do_not_count():
    hype_model(key="subid pobsid tobselev\n9 109 0\n1 101 0\n2 102 0\n")
    warnings = " ".join(to_model(weather()).warnings)
    assert columns() == {"101": [10, 10], "2": [20, 20]}
    assert "only as many rows" in warnings
    assert "tobselev" in warnings


def test_a_folder_that_hype_does_not_read_is_named():
    hype_model(forcingdir="'.\\my weather\\'")
    Path("model/my weather").mkdir()
    assert any("its forcingdir is" in each for each in to_model(weather()).warnings)


def test_observations_follow_hypes_table():
    source = fews_stations("in.nc", ["1"], range(49), S=(np.full((49, 1), 10), "cm"))
    keys = {"to": "hype-text", "step": "1d", "out": "out"}
    hydrobridge.convert(source, variables={"S": ["RSWEobs", "REPOobs"]}, **keys)
    assert Path("out/Xobs.txt").read_text("utf-8").splitlines()[-1] == "2026-03-02\t100\t2400"
    report = hydrobridge.convert(source, variables={"S": "SWEQobs"}, **keys)
    assert "SWEQobs is for no variable" in report.warnings[0]


def test_hours_of_observations_beside_netcdf_forcing(cli):
    hype_model()
    to_model(fews_stations("in.nc", ["1"], Q=([[1], [2]], "m3/s")))
    assert "\n202603010100\t2" in Path("model/Qobs.txt").read_text("utf-8")
    text_file("model/Qobs.txt", "DATE\t1\n2026-03-01 00:00\t1\n2026-03-01 01:00\t1\n")
    assert cli("check model/Qobs.txt --model model").code == 2


def test_extending_keeps_columns_that_the_model_does_not_read():
    hype_model()
    text_file(
        "model/Pobs.txt", "DATE\t1\t2\t3\n2026-03-01 00:00\t7\t7\t7\n2026-03-01 01:00\t7\t7\t7\n"
    )
    to_model(weather("123", hours=(3, 4)), extend=True)
    assert columns()["3"] == [7, 7, 30, 30]


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("Pobs.txt", ROWS + "\n", "blank line"),
        ("Pobs.txt", ROWS.replace("\n2026-03-02", "\n!! b\n2026-03-02"), "a comment below"),
        ("Pobs.txt", ROWS.replace("-03-", "-3-"), "leading zeros"),
        ("Qobs.txt", "DATE\t1\n2026-03-01 00:00\t1\n2026-03-01 00:15\t1\n", "under an hour"),
        ("Xobs.txt", "x\twstr\n0\t1\n2026-03-01\t1\n2026-03-02\t1\n", "first row"),
        ("Xobs.txt", "!!\nx\tsweq\n0\t1\n2026-03-01\t1\n2026-03-02\t1\n", "no variable SWEQ"),
        ("Qobs.txt --model model", ROWS, "steplength is 1h"),
    ],
)
def test_check_refuses_what_hype_stops_on(cli, name, text, said):
    hype_model()
    text_file(name.split()[0], text)
    outcome = cli(f"check {name}")
    assert (outcome.code, said in outcome.out + outcome.err) == (2, True)


def test_class_groups_and_parameter_runs_stay_apart():
    series = hydrobridge.extract([result("timeCRUN_DD_a.txt", 1), result("timeCRUN_DD_b.txt", 2)])
    assert {name: each.values[0, 0] for name, each in series.items()} == {
        "CRUN_DD_a": 1,
        "CRUN_DD_b": 2,
    }
    for names in (["000002", "000005"], ["DD_002_a", "DD_005_a"]):
        runs = [result(f"timeCRUN_{name}.txt", at) for at, name in enumerate(names)]
        assert hydrobridge.extract(runs)["CRUN"].sel(realization=5).values.tolist() == [[1], [1]]


def test_members_go_back_under_their_own_numbers_and_names():
    members = {"realizations": [4, 0], "names": ["wet", ""], "ensemble": "EPS"}
    text_file("members.json", json.dumps({"format_version": 1} | members))
    runs = [result(f"timeCRUN_00{number}.txt", number) for number in (1, 2)]
    wet = hydrobridge.extract(runs)["CRUN"].sel(realization=4)
    assert (wet.values[0, 0], wet["member_name"].item(), wet.attrs["ensemble"]) == (1, "wet", "EPS")
    with refused("would both be realization 0"):
        hydrobridge.extract([*runs, result("timeCRUN.txt", 9)])


def test_writeformat_1_keeps_its_unit_and_its_months():
    about = "%!! variable=crun; timestep={}; unit=mm per {};\n%DATE\t1\n"
    hours = "".join(f"20260301{hour:02}00\t1\n" for hour in range(24))
    text_file("timeCRUN.txt", about.format("hour", "timestep") + hours)
    assert hydrobridge.extract("timeCRUN.txt", step="1d")["CRUN"].values.tolist() == [[24]]
    text_file("timeCRUN.txt", about.format("month", "month") + "202601\t1\n202602\t2\n")
    assert hydrobridge.extract("timeCRUN.txt")["time"].values[-1] == at_hours(0)[0]


def test_basin_output_and_maps():
    for subid in (7, 8):
        rows = f"2026-03-01\t{subid}\t1\t9\n2026-03-02\t{subid}\t2\t9\n"
        text_file(f"{subid:07}.txt", "DATE\tcout\tprec\tsnow\nUNITS\tm3/s\tmm\tmm\n" + rows)
    series = hydrobridge.extract("000000?.txt", step="2d", start="2026-03-01")
    found = {name: each.values[0].tolist() for name, each in series.items()}
    assert found == {"COUT": [7, 8], "PREC": [3, 3], "SNOW": [9, 9]}
    text_file(
        "mapCOUT.txt", "!! variable=cout; unit=m3/s;\nSUBID,2026-03-01,2026-03-02\n1,1,2\n2,3,4\n"
    )
    series = hydrobridge.extract("mapCOUT.txt")
    assert series["COUT"].values.tolist() == [[1, 3], [2, 4]]
    assert list(series["time"].values) == at_hours(24, 48)


def test_real_basin_output_and_a_map_of_a_whole_run(data):
    path = data / "providers/0003587.txt"
    hydrobridge.convert(path, to="fews-series", out="out.nc")
    assert read("out.nc", "station_id") == ["3587"]
    assert read("out.nc", "COUT")[:, 0] == pytest.approx(np.loadtxt(path, skiprows=2, usecols=8))
    with refused("means over a whole run"):
        hydrobridge.extract(data / "hype/nytorp/mapCOUT.txt")


def test_daily_means_of_an_hourly_model_have_corrupt_dates_in_any_year():
    hype_result("timeCOUT.nc", np.ones((3, 2)), days=[-82777.0, -82753, -82729])
    with netCDF4.Dataset("timeCOUT.nc", "a") as dataset:
        dataset.hype_version, dataset["time"].units = "5.24.0", "hours since 2026-03-02 00:00:00"
    with refused("corrupt", "text output"):
        hydrobridge.extract("timeCOUT.nc")


def test_inspect_takes_a_models_folder(cli):
    facts = json.loads(cli("inspect --json", hype_model(readswobs="y")).out)["facts"]
    assert (facts["subbasins"], facts["steplength"]) == (2, "1h")
    assert facts["reads"] == ["Pobs.nc", "Tobs.nc", "SWobs.nc"]
