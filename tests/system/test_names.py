"""Paths and ids in any script. Files are made and read back under plain names."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pytest

import hydrobridge
from builders import (
    fews_grid,
    fews_stations,
    job_file,
    read,
    refused,
    text_file,
    vector_file,
)
from downloads import grib_file, grib_message, in_cell_12
from hydrobridge.system import names
from meshes import level, middles, ugrid_map
from rivers import observed, river, write_observed

windows_only = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs names that are bytes")
NO_CODE_PAGE = "Łódź Волга 長江"
HARD = [
    "Norrköping",
    NO_CODE_PAGE,
    "a;b! #1 100%",
    pytest.param("Link\udcf6ping", marks=linux_only, id="latin-1"),
    pytest.param("a\\b", marks=linux_only),
    pytest.param(f"{NO_CODE_PAGE} without short names", marks=windows_only),
]
CONVERT_THEN_RUN = """
import sys, hydrobridge, hydrobridge_cli.main
hydrobridge.convert(sys.argv[1], at=sys.argv[2], to="fews-series", out=sys.argv[3])
hydrobridge_cli.main.main(["run", "jobs.yaml"])
"""


@pytest.fixture(params=HARD)
def word(request, monkeypatch):
    """The name of a folder that is also the user's, with the cache and temporary files in it."""
    home = Path(request.param).absolute()
    (home / "temp").mkdir(parents=True)
    monkeypatch.setenv("HYDROBRIDGE_CACHE_DIR", str(home / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(home / "temp"))
    if "without short names" in request.param:
        monkeypatch.setattr(names, "_short_name", str)
    return request.param


def renamed(path, word):
    """With its companions."""
    for part in Path().glob(f"{Path(path).stem}.*"):
        part.replace(Path(word, word + part.suffix))
    return Path(word, word + Path(path).suffix)


def plain(path):
    return shutil.copyfile(path, "plain.nc")


@pytest.mark.parametrize("shapes", ["basins.gpkg", "basins.shp"])
def test_a_grid_to_series_with_a_report(word, shapes, cli):
    grid = renamed(fews_grid(T=([[[0, 1, 2, 3]] * 3] * 2, "oC")), word)
    out, report = Path(word, "out", f"{word}.nc"), Path(word, f"{word}.json")
    at = renamed(vector_file(shapes), word)
    result = cli("convert --to fews-series", grid, "--at", at, "--out", out, "--report", report)
    assert result.code == 0, result.err
    assert read(plain(out), "T") == pytest.approx(np.array([[0.5, 2.5]] * 2))
    assert json.loads(report.read_bytes())["jobs"][0]["outputs"] == [str(out)]
    assert list(Path(word, "temp").iterdir()) == []


def test_netcdf3_in_an_archive_extends_an_output(word):
    out = Path(word, f"{word}.nc")
    for hour in (0, 2):
        fews_stations("in.nc", ["Łódź"], [hour, hour + 1], H=([[hour], [hour + 1]], "m"))
        with zipfile.ZipFile(f"{word}/{word}{hour}.zip", "w") as archive:
            archive.write("in.nc", "長江.nc")
        hydrobridge.convert(archive.filename, to="fews-series", out=out, extend=True)
    assert read(plain(out), "H").tolist() == [[0], [1], [2], [3]]
    assert hydrobridge.extract(out)["location"].values.tolist() == ["Łódź"]


def test_grib(word):
    pytest.importorskip("eccodes")
    source = renamed(grib_file("a.grib", grib_message(5)), word)
    series = hydrobridge.extract(source, at=renamed(in_cell_12(), word))
    assert series["t2m"].values.item() == pytest.approx(17)


def test_ids_become_file_names(word):
    ugrid_map("map.nc", s1=[[1, 2, 3]] * 2, flowelem_bl=[-5] * 3)
    ids = {"a": "Brunsbüttel", "b": "Łódź", "c": "長江"}
    middles()
    head, *rows = Path("points.csv").read_text("utf-8").splitlines()
    text_file("points.csv", "\n".join([head, *(ids[row[0]] + row[1:] for row in rows)]))
    hydrobridge.convert(renamed("map.nc", word), to="protide", at="points.csv", out=word)
    for value, (short, name) in enumerate(ids.items(), 1):
        Path(word, f"{name}_water_level.nc").replace(f"{short}_water_level.nc")
        assert level(short, ".").tolist() == [value] * 2


@pytest.mark.parametrize("word", [NO_CODE_PAGE], indirect=True)
def test_a_model_runs_in_the_current_folder(word, request, cli, monkeypatch):
    model = river(request)
    write_observed("observed.nc", 0, 72)
    expected = model.unbroken(24, 72, observed)
    for name in ("model", "gis", "bin", "observed.nc"):
        Path(name).replace(Path(word, name))
    monkeypatch.chdir(word)
    job_file(
        {"sources": "observed.nc", "to": "hype", "at": "gis/subbasins.gpkg", "out": "tvång"}
        | {"step": "1d"},
        {"name": "älv", "run": "hype", "model": "model", "executable": "bin/hype", "out": "流量"}
        | {"forcing": "tvång", "start": "2026-03-02", "end": "2026-03-04"},
    )
    result = cli("run jobs.yaml")
    assert result.code == 0, result.err
    assert np.loadtxt("流量/timeCOUT.txt", skiprows=2, usecols=(1, 2)) == pytest.approx(expected)


@linux_only
def test_a_picture_of_a_file_whose_name_is_not_text(cli):
    source = fews_stations("in.nc", ["1"], H=([[1], [2]], "m")).rename("Link\udcf6ping.nc")
    assert cli("plot --out a.png", source).code == 0
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_a_damaged_file_is_called_that(word):
    source = renamed(fews_grid(T=([1, 2], "oC")), word)
    source.write_bytes(source.read_bytes()[:8] + bytes(5000))
    with refused(str(source), "damaged"):
        hydrobridge.extract(source, at=vector_file())


@pytest.mark.parametrize("file_format", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_large_file_without_a_name_and_on_another_volume(file_format, monkeypatch):
    from hydrobridge.netcdf.library import reading, writing

    def no_link(*_):
        raise OSError

    monkeypatch.setattr(Path, "hardlink_to", no_link)
    monkeypatch.setattr(names, "_short_name", str)
    path, values = Path(f"{NO_CODE_PAGE}.nc" if os.name == "nt" else "a\\b.nc"), np.arange(1e6)
    with writing(path, "w", file_format) as dataset:
        dataset.createDimension("n", len(values))
    with writing(path, "a") as dataset:
        dataset.createVariable("v", "f8", ("n",))[:] = values
    with reading(path) as dataset:
        assert np.array_equal(dataset["v"][:], values)
    path.unlink()


@linux_only
def test_a_locale_that_has_only_ascii():
    Path("Łódź").mkdir()
    renamed(fews_grid(T=([4, 5], "oC")), "Łódź")
    renamed(vector_file(), "Łódź")
    job_file({"sources": "grid.nc", "to": "fews-series", "out": "ö.nc"})
    result = subprocess.run(
        [sys.executable, "-c", CONVERT_THEN_RUN, "Łódź/Łódź.nc", "Łódź/Łódź.gpkg", "Łódź/ö.nc"],
        env=os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert (result.returncode, "PYTHONUTF8=1" in result.stderr) == (2, True), result.stderr
    assert read("Łódź/ö.nc", "T").tolist() == [[4, 4], [5, 5]]


@windows_only
@pytest.mark.parametrize("key", ["source", "pattern", "--at", "--out", "--report", "--diag"])
def test_a_drive_that_is_not_mapped(key, cli):
    drive = next(f"{letter}:" for letter in "QRSTUV" if not Path(f"{letter}:/").exists())
    paths = {"source": fews_grid(T=([1, 2], "oC")), "--at": vector_file(), "--out": "out.nc"}
    absent = Path(
        drive, "/data", {"pattern": "*.nc", "--at": "a.gpkg", "--report": "a.json"}.get(key, "a.nc")
    )
    paths["source" if key == "pattern" else key] = absent
    if key == "--diag":
        result = cli("run", job_file(), key, absent)
    else:
        source = paths.pop("source")
        result = cli("convert --to fews-series", source, *(f"{k}={v}" for k, v in paths.items()))
    assert (result.code, len(result.err.splitlines())) == (2, 1), result.err
    assert f"{absent}: the drive or share {drive} cannot be reached" in result.err
    assert not Path("out.nc").exists()


@windows_only
@pytest.mark.parametrize("out", ["06:00.nc", "what?/q.nc", "NUL/q.nc"])
def test_a_name_that_windows_does_not_allow(out):
    with refused("Windows does not allow"):
        hydrobridge.convert(
            fews_stations("in.nc", ["1"], H=([[1]], "m")), to="fews-series", out=out
        )
