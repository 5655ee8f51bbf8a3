"""Files as people save them give the same result as clean ones, or a message with the cause."""

from pathlib import Path

import openpyxl
import pytest

import hydrobridge
from builders import (
    T0,
    X0,
    Y0,
    fews_stations,
    refused,
    text_file,
)
from hydrobridge.formats.fews.run_info import read_run_info
from hydrobridge.jobs.job_file import JobFile
from hydrobridge.notes import Notes
from meshes import squares, ugrid_map
from samples import JOBS, POINTS, RUN, SERIES

ENCODINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "cp1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "empty rows": lambda text: text.replace("\n", "\n\n").encode(),
}
LAYOUTS = {
    "semicolons and decimal commas": lambda text: (
        text.replace(",", ";").replace("\t", ";").replace(".", ",")
    ),
    "tabs and decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "commas": lambda text: text.replace("\t", ","),
    "letter case": lambda text: text.replace("id,x,y", "ID,X (m),Y").replace("DATE", "date"),
    "spaces": lambda text: text.replace(",", " , ").replace("\t", "   ").replace("\n", " \n"),
    "title": lambda text: "Harbour points, spring 2026\n\n" + text,
    "empty cells": lambda text: text.replace("\n", ",,\n" if "," in text else "\t\t\n") + ",,,,\n",
}


def saved(name, text, form):
    Path(name).write_bytes(
        ENCODINGS[form](text) if form in ENCODINGS else LAYOUTS[form](text).encode()
    )
    return Path(name)


def levels_at(path, **keys):
    series = hydrobridge.extract("map.nc", at=path, **keys)
    return list(
        zip(
            *(series[name].values.ravel().tolist() for name in ("location", "x", "water_level")),
            strict=True,
        )
    )


@pytest.fixture(autouse=True)
def _mesh():
    ugrid_map(s1=[[1, 2, 3]])


@pytest.mark.parametrize("form", [*ENCODINGS, *LAYOUTS])
class TestTables:
    def test_point_lists(self, form):
        assert levels_at(saved("points.csv", POINTS, form)) == [
            ("Åby 1", 50.5, 1),
            ("007", 150.25, 2),
        ]

    def test_id_tables(self, form):
        fews_stations("obs.nc", ["Åby 1", "007"], Q=([[1, 2]], "m3/s"))
        series = hydrobridge.extract(
            "obs.nc", id_map=saved("ids.csv", "Station ID,SUBID\n007,5\nÅby 1,6\n", form)
        )
        assert (series["location"].values.tolist(), series["Q"].values.tolist()) == (
            ["5", "6"],
            [[2, 1]],
        )

    def test_hype_series(self, form):
        assert hydrobridge.extract(saved("timeCOUT.txt", SERIES, form))["COUT"].values.tolist() == [
            [1.5, 2],
            [3, 4.25],
        ]


@pytest.mark.parametrize("form", ENCODINGS)
def test_job_files_and_run_files(form):
    assert JobFile.read(saved("jobs.yaml", JOBS, form)).names == ["Åby"]
    run = read_run_info(saved("run_info.xml", RUN, form), Notes())
    assert (run.start, run.properties) == (T0.item(), {"k": "Åby"})


def test_a_workbook():
    book = openpyxl.Workbook()
    book.active.append(["Notes on another sheet"])
    sheet = book.create_sheet()
    for row in (
        ["Harbour points"],
        [],
        [None, "ID", "X", "Y"],
        [None, "Åby 1", 50.5, 50],
        [],
        [None, 7, "150.25", 50],
    ):
        sheet.append(row)
    sheet["B6"].number_format = "000"
    book.save("points.xlsx")
    assert levels_at("points.xlsx") == [("Åby 1", 50.5, 1), ("007", 150.25, 2)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,x,y\na,5.39,52.16", "looks like degrees"),
        ("id,lon,lat\na,52.1556,5.388", "longitude and latitude swapped"),
        ("id,lon,lat\na,35.6,139.7", "look swapped"),
        ("id,lon,lat\na,155050,463050", "are not degrees"),
        ("id,x,y\na,463050,155050", "x and y swapped"),
        ("id;x;y\na;155.050;463050,5", "thousands separator"),
        ("id,x,y\na,155050,5,463050,5", "decimal commas"),
        ("id,x,y\na,155050,", "line 2 has '' under 'y'"),
        ("id,x,y\n,155050,463050", "line 2 has no id"),
        ("id,x,y\na,155050,463050\na,155150,463050", "2 different points share the id 'a'"),
        ("a,155050,463050", "no header"),
    ],
)
def test_what_is_ambiguous_names_its_cause(text, cause):
    ugrid_map(mesh=squares(origin=(X0, Y0)), epsg=28992, s1=[[1, 2, 3]])
    with refused("points.csv", cause):
        levels_at(text_file("points.csv", text))


def test_a_workbook_with_several_lists():
    book = openpyxl.Workbook()
    for title, x in (("old", 250), ("north", 50), ("south", 150)):
        sheet = book.create_sheet(title)
        sheet.append(["id", "x", "y"])
        sheet.append(["a", x, 50])
    book["old"].sheet_state = "hidden"
    book.save("points.xlsx")
    with refused("the sheets north, south", "--at-layer"):
        levels_at("points.xlsx")
    assert levels_at("points.xlsx", at_layer="south") == [("a", 150, 2)]


def test_an_accent_apart_from_its_letter():
    fews_stations("gauges.nc", ["Åby"], Q=([[1]], "m3/s"))
    table = text_file("ids.csv", "station,subid\nA\N{COMBINING RING ABOVE}by,7")
    assert hydrobridge.extract("gauges.nc", id_map=table)["location"].values.tolist() == ["7"]


def test_a_result_may_lack_its_last_newline_but_not_its_last_digits():
    rows = "DATE\t1\n2026-03-01\t1.500E+02\n2026-03-02\t2.600E+02"
    whole = hydrobridge.extract(text_file("timeCOUT.txt", rows))
    assert whole["COUT"].values.tolist() == [[150], [260]]
    for cut in range(1, 9):
        with refused("middle of a number"):
            hydrobridge.extract(text_file("timeCOUT.txt", rows[:-cut]))
