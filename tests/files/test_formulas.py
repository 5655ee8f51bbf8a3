"""A formula counts by the value that was stored with it."""

import zipfile

import openpyxl
import pytest

import hydrobridge
from builders import refused
from meshes import ugrid_map

HEADER = ["id", "x", "y", "datum_offset", "note"]
EMPTY_FORMULA = '<c r="D2"><f>1+1</f><v></v></c>'


def levels(*rows, changes=None):
    """At a level of 1 m. `changes` replace texts in the XML, as another program would save it."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save("made.xlsx")
    with zipfile.ZipFile("made.xlsx") as made, zipfile.ZipFile("points.xlsx", "w") as saved:
        texts = {name: made.read(name).decode() for name in made.namelist()}
        for old, new in (changes or {}).items():
            (name,) = (name for name, text in texts.items() if old in text)
            texts[name] = texts[name].replace(old, new)
        for name, text in texts.items():
            saved.writestr(name, text)
    ugrid_map(s1=[[1, 1, 1]])
    return hydrobridge.extract("map.nc", at="points.xlsx")["water_level"].values[0].tolist()


@pytest.mark.parametrize(
    ("rows", "cell"),
    [
        ([HEADER, ["a", 50, 50, "=1+1"]], "D2"),
        ([HEADER, ["a", 50, 50], ['="b"', "=50", "=50"]], "B3"),
        ([HEADER, ['="b"', "=50", "=50"]], "A2"),
        ([["id", "x", "y", '="datum_offset"'], ["a", 50, 50, 2]], "D1"),
    ],
)
def test_one_without_a_value(rows, cell):
    with refused("points.xlsx", f"cell {cell} has a formula"):
        levels(*rows)


def test_those_that_are_not_used():
    header = [*HEADER, None, "=TODAY()"]
    rows = [["=TODAY()"], header, ["a", 50, 50, 2, "=1+1", "beside"], [*[None] * 4, "=SUM(D:D)"]]
    assert levels(*rows, ["!! old", "=50"]) == [3]


@pytest.mark.parametrize(("kind", "value", "level"), [("n", "2", 3), ("n", "0", 1), ("str", "", 1)])
def test_one_that_was_calculated(kind, value, level):
    changes = {
        EMPTY_FORMULA: f'<c r="D2" t="{kind}"><f>1+1</f><v>{value}</v></c>',
        ' fullCalcOnLoad="1"': "",
    }
    assert levels(HEADER, ["a", 50, 50, "=1+1"], changes=changes) == [level]


def test_the_zero_that_a_script_stores_until_the_workbook_is_opened():
    changes = {EMPTY_FORMULA: EMPTY_FORMULA.replace("<v>", "<v>0")}
    with refused("cell D2 has a formula"):
        levels(HEADER, ["a", 50, 50, "=1+1"], changes=changes)


@pytest.mark.parametrize("size", ["A1:C2", "A1:XFD1048576"])
def test_a_sheet_that_misstates_its_size(size):
    rows = [HEADER, ["a", 50, 50, 1], ["b", 50, 50, 2]]
    assert levels(*rows, changes={"A1:E3": size}) == [2, 3]
