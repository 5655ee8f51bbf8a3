"""Downloads in an archive, and files that are not what their name says."""

import bz2
import gzip
import json
import os
import zipfile
from pathlib import Path

import pytest

import hydrobridge
from builders import read, refused, snapshot
from downloads import download, hours, in_cell_12, on_cells


def netcdf(name="tas"):
    path = download("part.nc", time=hours("time", [0, 1]), **{name: on_cells("time", [1, 2])})
    content = path.read_bytes()
    path.unlink()
    return content


def zipped(members, path="era5.nc"):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return Path(path)


def extract(source="era5.nc", **keys):
    return hydrobridge.extract(source, at=in_cell_12(), **keys)


@pytest.mark.parametrize("scheduler", ["threads", "processes"])
def test_a_zip_under_the_name_of_netcdf(scheduler):
    zipped({"instant.nc": netcdf(), "accum.nc": netcdf("tb"), "README": "Licence"})
    keys = {"to": "fews-series", "out": "out.nc", "report": "r.json", "scheduler": scheduler}
    report = hydrobridge.convert("era5.nc", at=in_cell_12(), **keys)
    assert [read("out.nc", name).ravel().tolist() for name in ("tas", "tb")] == [[13, 14]] * 2
    assert "era5.nc: not NetCDF or GRIB, and left out: README" in report.warnings
    assert json.loads(Path("r.json").read_text())["jobs"][0]["inputs"][0]["path"] == "era5.nc"


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress])
def test_a_compressed_file(compress):
    Path("era5.nc").write_bytes(compress(netcdf()))
    assert extract()["tas"].values.tolist() == [[13], [14]]


def test_a_zip_is_inspected_as_its_data(cli):
    zipped({"a.nc": netcdf()}, "era5.zip")
    assert "convert era5.zip" in cli("inspect era5.zip").out


def test_names_in_a_zip_lead_nowhere(tmp_path):
    zipped({"../../out.nc": netcdf(), f"{tmp_path.as_posix()}/out.nc": netcdf()})
    in_cell_12()
    before, cache = snapshot(tmp_path), Path(os.environ["HYDROBRIDGE_CACHE_DIR"])
    assert extract()["tas"].values.tolist() == [[13], [14]]
    assert snapshot(tmp_path) == before
    assert sorted(path.name for path in snapshot(cache)) == ["0", "1"]


def test_a_new_download_is_unpacked_again_and_an_old_series_still_reads():
    zipped({"a.nc": netcdf()})
    old = extract()
    zipped({"longer_name.nc": netcdf("tb")})
    assert (list(extract()), old["tas"].values.tolist()) == (["tb"], [[13], [14]])


def test_faulty_archives(monkeypatch):
    content = zipped({"a.nc": netcdf()[:-500]}).read_bytes()
    with refused(f"{Path('era5.nc/a.nc')}: the NetCDF file is damaged"):
        extract()
    Path("era5.nc").write_bytes(content[:-50])
    with refused("era5.nc: this zip archive is damaged"):
        extract()
    zipped({"table.csv": "a,b"})
    with refused("zip archive without NetCDF or GRIB", "table.csv"):
        extract()
    monkeypatch.setattr("hydrobridge.files.archives._MOST_BYTES", 2**20)
    zipped({"a.nc": b"CDF\x01" + bytes(2**21)})
    with refused("unpacks to over 1 MiB"):
        extract()


@pytest.mark.parametrize(
    ("head", "name"),
    [
        (b"\x0e\x03\x13\x01", "HDF4"),
        (b"II*\0", "GeoTIFF"),
        (b"\n<!DOCTYPE html><title>401", "HTML page"),
        (b'<?xml version="1.0"?><Error><Code>NoSuchKey', "error message"),
        (b"version https://git-lfs.github.com/spec/v1", "Git LFS"),
        (b"Deltares, NEFIS Data File; 5.00.00", "Delft3D 4"),
        (bytes(257) + b"ustar", "tar archive"),
    ],
)
def test_a_file_is_refused_as_what_it_is(head, name):
    Path("era5.nc").write_bytes(head + b" " * 100)
    with refused(name):
        extract()


def test_a_zarr_store():
    Path("era5.nc").mkdir()
    Path("era5.nc/.zgroup").write_text("{}")
    with refused("Zarr store", "to_netcdf"):
        extract()


def test_delft3d_4(data):
    with refused("Delft3D 4"):
        extract(data / "providers/trim-estuary.nc")
