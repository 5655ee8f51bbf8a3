"""The table that `--to csv` writes."""

import codecs
import csv
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hydrobridge
from builders import (
    fews_grid,
    fews_stations,
    fews_time,
    points_file,
    refused,
    text_file,
    vector_file,
    write_netcdf,
)
from processes import run_command

CHANGED = ["007", "1E5", "1.10", "1-2", "MAR1", "1 mei", "TRUE", "false", "123456789012", "12:30"]
CHANGED += ["=1+1", "+31", "-a", "@x", "#N/A", "(5)", "5%", "3 PM", '="x"', "1,5"]
PLAIN = ["0", "3532", "12345678901", "berth_7", "A1", "E5", "Marken2", "7_up", 'a "b", c', "May"]


def convert(*sources, **keys):
    return hydrobridge.convert(list(sources), to="csv", out="t.csv", **keys)


def rows():
    with Path("t.csv").open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.reader(stream))


def test_variables_on_other_times_and_places_share_the_table(tiny_blocks):
    fews_stations("a.nc", ["1", "x"], H=([[0.1, np.nan], [2, 3]], "m"))
    fews_stations("b.nc", ["y"], hours=[1, 2], Q=([[5], [6]], "m3/s"))
    convert("a.nc", "b.nc")
    assert Path("t.csv").read_bytes().decode().split("\n") == [
        'time,location,"H","Q"',
        '2026-03-01T00:00:00Z,"1",0.1,',
        '2026-03-01T00:00:00Z,"x",,',
        '2026-03-01T00:00:00Z,"y",,',
        '2026-03-01T01:00:00Z,"1",2.0,',
        '2026-03-01T01:00:00Z,"x",3.0,',
        '2026-03-01T01:00:00Z,"y",,5.0',
        '2026-03-01T02:00:00Z,"1",,',
        '2026-03-01T02:00:00Z,"x",,',
        '2026-03-01T02:00:00Z,"y",,6.0',
        "",
    ]


def test_members_get_a_column_and_the_notes_give_units_and_stamps():
    summed = {"cell_methods": "time: sum"}
    fews_grid(members=[3, 7], T=([9, 8], "degC"), P=([[1, 2], [3, 4]], "mm", summed))
    report = convert("grid.nc", at=vector_file())
    table = pd.read_csv("t.csv")
    assert list(table) == ["time", "location", "realization", "T", "P"]
    assert (
        table[["location", "realization"]].values.tolist() == [[1, 3], [1, 7], [2, 3], [2, 7]] * 2
    )
    assert table["P"].tolist() == pytest.approx([1, 2, 1, 2, 3, 4, 3, 4])
    assert table["T"].tolist() == pytest.approx([9] * 4 + [8] * 4)
    applied = " ".join(report.details["applied"])
    assert "'T' is in degC; each value is at its time" in applied
    assert (
        "'P' is in mm; each value is the sum over an interval of 1h, stamped at its end" in applied
    )


@pytest.mark.parametrize("kind", ["f4", "f8"])
def test_numbers_come_back_bit_for_bit(kind, monkeypatch):
    monkeypatch.setattr("hydrobridge.formats.csv.target._CELLS_AT_ONCE", 7)
    random = np.random.default_rng(0)
    values = (random.normal(size=(40, 5)) * 10.0 ** random.integers(-20, 20, (40, 5))).astype(kind)
    variables = {
        "time": fews_time(range(40)),
        "station_id": ("stations", np.arange(5)),
        "H": ("time stations", values),
    }
    convert(write_netcdf("a.nc", variables))
    assert np.array([float(row[2]) for row in rows()[1:]], kind).tobytes() == values.tobytes()
    assert [row[1] for row in rows()[1:]] == list("01234") * 40


def test_only_what_a_spreadsheet_would_change_becomes_a_formula():
    ids = CHANGED + PLAIN
    convert(fews_stations("a.nc", ids, H=([range(len(ids))], "m")), variables={"H": "=A1"})
    header, *others = rows()
    formulas = ['="{}"'.format(name.replace('"', '""')) for name in CHANGED]
    assert (header[2], [row[1] for row in others]) == ('="=A1"', formulas + PLAIN)


@pytest.mark.parametrize(("name", "has_mark"), [("Łeba", True), ("Leba", False)])
def test_only_other_letters_bring_a_byte_order_mark(name, has_mark):
    convert(fews_stations("a.nc", [name], H=([[1]], "m")))
    assert Path("t.csv").read_bytes().startswith(codecs.BOM_UTF8) == has_mark
    assert pd.read_csv("t.csv")["location"].tolist() == [name]


@pytest.mark.parametrize("name", ["time", "location", "realization", "step"])
def test_a_variable_cannot_take_the_name_of_an_axis(name):
    with refused(f"'{name}'", "--var H=NAME"):
        convert(fews_stations("a.nc", ["1"], H=([[1]], "m")), variables={"H": name})


def test_a_variable_can_take_the_name_of_a_position():
    convert(fews_grid(P=([1, 2], "mm")), at=vector_file(), variables={"P": "lat"})
    assert pd.read_csv("t.csv")["lat"].tolist() == pytest.approx([1, 1, 2, 2])


def test_spectra_are_refused():
    lines = "SWAN 1|TIME|1|LOCATIONS|1|0 0|AFREQ|2|0.1|0.2|NDIR|2|0|180|QUANT|1|VaDens|m2/Hz/degr"
    lines += "|-99|20260301.000000|FACTOR|1|1 1|1 1|"
    with refused("cannot hold spectra", "--to protide"):
        convert(text_file("a.sp2", lines.replace("|", "\n")), at=points_file(a=(0, 0)))


def test_a_plugin_named_csv_keeps_its_name(monkeypatch):
    text_file("site/own-1.dist-info/METADATA", "Name: own\nVersion: 1\n")
    text_file(
        "site/own-1.dist-info/entry_points.txt",
        "[hydrobridge.targets]\ncsv = gauge_json:TotalsTarget\n",
    )
    paths = [Path("site").resolve(), Path(__file__).parents[2] / "example_plugin"]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(str, paths)), prepend=os.pathsep)
    fews_stations("a.nc", ["1"], P=([[1], [2]], "mm"))
    assert run_command("convert", "a.nc", "--to", "csv", "--out", "out").returncode == 0
    assert json.loads(Path("out/P.json").read_text()) == {"1": 3}
