"""Folders that Windows calls writable, though an access control list forbids it."""

import gzip
import os
import tempfile
from pathlib import Path

import pytest

import hydrobridge
from downloads import download, hours, in_cell_12, on_cells
from hydrobridge.files.cache import cache_folder
from hydrobridge.system import names
from hydrobridge.system.access import is_writable


@pytest.fixture
def forbid(monkeypatch):
    make, forbidden = os.mkdir, []

    def mkdir(path, *more, **options):
        if Path(path).parent in forbidden:
            raise PermissionError(13, "Access is denied", path)
        make(path, *more, **options)

    def add(folder):
        folder.mkdir(parents=True, exist_ok=True)
        forbidden.append(folder)
        return folder

    monkeypatch.setattr(os, "mkdir", mkdir)
    return add


def test_the_trial_leaves_nothing(tmp_path):
    assert (is_writable(tmp_path), is_writable(tmp_path / "absent")) == (True, False)
    assert not list(tmp_path.iterdir())


def test_an_archive_is_unpacked_elsewhere(forbid):
    forbid(cache_folder() / "unpacked")
    plain = download("part.nc", time=hours("time", [0, 1]), tas=on_cells("time", [1, 2]))
    Path("part.nc.gz").write_bytes(gzip.compress(plain.read_bytes()))
    series = hydrobridge.extract("part.nc.gz", at=in_cell_12())
    assert series["tas"].values.ravel().tolist() == [13, 14]


def test_a_file_is_copied_to_the_next_temporary_folder(forbid, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(forbid(tmp_path / "temp")))
    monkeypatch.setenv("PROGRAMDATA", str(tmp_path))
    Path("a;b.gpkg").write_bytes(b"content")
    with names.gdal_path(Path("a;b.gpkg")) as copy:
        assert (copy.parents[1], copy.read_bytes()) == (tmp_path, b"content")
