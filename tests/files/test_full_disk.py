"""A disk that really is full: a small one in memory, which only the test's own process sees."""

import errno
import json
import shutil
import subprocess
import sys

import pytest

import hydrobridge
from builders import fews_grid, text_file, vector_file
from hydrobridge.files import full_disk
from meshes import middles, ugrid_map

PRIVATELY = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
MOUNT = "mkdir -p disk && mount -t tmpfs -o size=256k none disk"
# Runs each command with so many bytes free, and prints what came of it.
ON_THE_DISK = """
import contextlib, io, json, os, shutil, sys
from hydrobridge_cli.main import main
outcomes = []
for line, cache, free in json.loads(sys.argv[1]):
    shutil.rmtree("disk", ignore_errors=True)
    with open("disk/fill", "wb") as stream:
        stream.write(bytes(shutil.disk_usage("disk").free - free))
    os.environ["HYDROBRIDGE_CACHE_DIR"] = cache
    with contextlib.redirect_stderr(io.StringIO()) as said:
        try:
            main(line.split())
        except SystemExit as end:
            outcomes.append([end.code or 0, said.getvalue(), os.listdir("disk")])
print(json.dumps(outcomes))
"""
RAIN = "convert grid.nc --at basins.gpkg --to"


def outcomes(*runs):
    if not shutil.which("unshare") or subprocess.run([*PRIVATELY, MOUNT], check=False).returncode:
        pytest.skip("this system has no private mounts")
    command = [*PRIVATELY, f'{MOUNT} && exec "$@"', "sh", sys.executable, "-c", ON_THE_DISK]
    done = subprocess.run([*command, json.dumps(runs)], capture_output=True, text=True, check=True)
    assert not done.stderr
    return json.loads(done.stdout.splitlines()[-1])


@pytest.fixture(autouse=True)
def _inputs():
    fews_grid(P=(range(1500), "mm"))
    vector_file()


def test_whatever_is_written():
    ugrid_map(s1=[[1, 2, 3]] * 1500)
    middles()
    shutil.make_archive("packed", "zip", base_dir="grid.nc")
    targets = ("hype", "hype-text", "fews-series", "fews-pi", "csv", "fews-grid --like grid.nc")
    lines = [f"{RAIN} {to} --out disk/out" for to in targets]
    lines[-1] = lines[-1].replace("grid.nc --at", "gauges.nc --at")
    hydrobridge.convert("grid.nc", at="basins.gpkg", to="fews-series", out="gauges.nc")
    lines += ["convert map.nc --at points.csv --to protide --out disk/out"]
    runs = [(line, "cache", free) for line in lines for free in (0, 8192)]
    runs += [(f"{RAIN} hype --out out --report disk/report.json", "cache", 0)]
    runs += [(f"{RAIN} hype --out out".replace("grid.nc", "packed.zip"), "disk", 0)]
    *failed, cached = outcomes(*runs, (f"{RAIN} hype --out out", "disk", 0))
    for run, (code, said, left) in zip(runs, failed, strict=True):
        last = said.splitlines()[-1]
        assert code == 1, (run, said)
        assert last.startswith("error: disk"), (run, said)
        assert "the disk is full" in last, (run, said)
        assert set(left) <= {"fill", "unpacked"}
    assert cached[0] == 0
    assert "warning: disk: the disk is full" in cached[1]


def test_a_quota(cli, monkeypatch):
    def over_quota(_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr("os.fsync", over_quota)
    result = cli(f"{RAIN} hype --out out")
    assert result.code == 1
    assert "out: the disk is full up to its quota" in result.err


def test_another_error_keeps_its_name(tmp_path):
    text_file("disk/file", "")
    with pytest.raises(PermissionError), full_disk.naming_full_disk(tmp_path / "disk/out"):
        raise PermissionError(errno.EACCES, "in use")
    assert [path.name for path in (tmp_path / "disk").iterdir()] == ["file"]
