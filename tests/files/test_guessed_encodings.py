"""Bytes that are not UTF-8 are read as Windows-1252, and that is said where it can matter."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import hydrobridge
import samples
from builders import fews_grid, fews_stations, fews_time, km_box, refused, vector_file, write_netcdf
from hydrobridge.formats.fews.run_info import read_run_info
from hydrobridge.formats.hype.info import Info
from hydrobridge.jobs.job_file import JobFile
from hydrobridge.notes import Notes
from meshes import ugrid_map

GUESS = "guessed to be Windows-1252"
# In Windows-1250. Windows-1252 has £ for its first byte.
LEBA = "Łeba"


def ids(source, **keys):
    return hydrobridge.extract(source, **keys)["location"].values.tolist()


TEXTS = {
    "points.csv": ("id,x,y,note\nNAME,50,50,REMARK\n", lambda path: ids("map.nc", at=path)),
    "ids.csv": ("station,subid,note\n1,NAME,REMARK\n", lambda path: ids("gauges.nc", id_map=path)),
    "timeCOUT.txt": (samples.SERIES.replace("cout;", "NAME; comment=REMARK;"), ids),
    "series.xml": (samples.PI.replace(">a<", ">NAME<") + "<!-- REMARK -->", ids),
    "series.json": (samples.PI_JSON.replace('"a"', '"NAME", "stationName": "REMARK"'), ids),
    "jobs.yaml": ("jobs: [{out: NAME}] # REMARK", JobFile.read),
    "info.txt": ("modeldir NAME !! REMARK", Info.read),
    "run_info.xml": (
        samples.RUN.replace("Åby", "NAME") + "<!-- REMARK -->",
        lambda path: read_run_info(path, Notes()),
    ),
}


@pytest.fixture(autouse=True)
def _sources():
    ugrid_map(s1=[[1, 2, 3]])
    fews_stations("gauges.nc", ["1"], Q=([[1]], "m3/s"))


@pytest.mark.parametrize("name", TEXTS)
def test_text_files(name, caplog):
    text, read = TEXTS[name]
    for word, encoding, is_said in (
        (LEBA, "utf-8", False),
        ("Leba", "cp1250", False),
        (LEBA, "cp1250", True),
    ):
        Path(name).write_bytes(text.replace("NAME", word).replace("REMARK", LEBA).encode(encoding))
        read(Path(name))
        assert (GUESS in caplog.text) == is_said


def test_xml_that_declares_its_encoding(caplog):
    text = '<?xml version="1.0" encoding="windows-1250"?>' + samples.PI.replace(">a<", f">{LEBA}<")
    Path("series.xml").write_bytes(text.encode("cp1250"))
    assert ids("series.xml") == [LEBA]
    assert GUESS not in caplog.text


def stations(encoding):
    letters = np.frombuffer(LEBA.encode(encoding), "S1")[None]
    variables = {
        "time": fews_time([0]),
        "station_id": ("stations length", letters, {"cf_role": "timeseries_id"}),
        "Q": ("time stations", [[1.0]], {"units": "m3/s"}),
    }
    return write_netcdf(f"{encoding}.nc", variables, file_format="NETCDF3_CLASSIC")


def test_ids_in_netcdf(caplog):
    assert ids(stations("utf-8"), strict=True) == [LEBA]
    assert ids(stations("cp1250")) == ["£eba"]
    assert GUESS in caplog.text
    with refused(GUESS, "'£eba'", "--strict"):
        ids("cp1250.nc", strict=True)


def test_the_name_of_a_variable_in_netcdf():
    path = stations("utf-8")
    path.write_bytes(path.read_bytes().replace(b"\x01Q", b"\x01\xa3"))
    with refused("utf-8.nc", "is not UTF-8"):
        ids(path)


@pytest.mark.parametrize("at", ["shapes/basins.shp", "shapes.zip"])
@pytest.mark.parametrize(
    ("encoding", "declared", "expected"),
    [("cp1250", None, "£eba"), ("cp1250", "1250", LEBA), ("utf-8", None, LEBA)],
)
def test_shapefiles(at, encoding, declared, expected, caplog):
    fews_grid(P=([1, 2], "mm"))
    Path("shapes").mkdir()
    table = vector_file("shapes/basins.shp", {"#####": km_box(0, 0, 2, 3)}).with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b"#####", LEBA.encode(encoding).ljust(5)))
    table.with_suffix(".cpg").unlink()
    if declared:
        table.with_suffix(".cpg").write_text(declared)
    shutil.make_archive("shapes", "zip", "shapes")
    for _ in ("read", "cached"):
        caplog.clear()
        assert ids("grid.nc", at=at) == [expected]
        assert (GUESS in caplog.text) == (expected != LEBA)


def test_cells_padded_with_nul_keep_their_columns():
    Path("p.csv").write_bytes(b"id\0,x,y,datum_offset\0\na\0\0,50\0,50,2.5\nb,50,50,1\n\0\0\0")
    series = hydrobridge.extract("map.nc", at="p.csv")
    assert series["location"].values.tolist() == ["a", "b"]
    assert series["water_level"].values.tolist() == [[3.5, 2]]
