"""Whatever happens to a run, each published file is whole and the next run succeeds."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import hydrobridge
from builders import (
    fews_grid,
    fews_stations,
    read,
    refused,
    snapshot,
    text_file,
    vector_file,
)
from meshes import level, middles, ugrid_map
from processes import COMMAND, run_command

FILES = {f"{point}_water_level.nc" for point in "abc"}
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork or resource limits")

# Forks a run for each change that it makes on disk, and kills it just before that change.
KILLER = """
import os, shutil, signal, sys
import hydrobridge, hydrobridge.pipeline.exporting
EVENTS = {"os.mkdir", "os.rename", "os.link", "os.remove", "os.rmdir", "open"}

def convert(out):
    hydrobridge.convert("new.nc", to="protide", at="points.csv", out=out, scheduler="synchronous")

convert("warm-up")
for moment in range(1000):
    out = shutil.copytree("out", f"killed/{moment}")
    if not (child := os.fork()):
        seen = []
        def hook(event, arguments):
            if event in EVENTS and ("killed" in str(arguments[0]) or event != "open"):
                seen.append(event)
                if len(seen) > moment:
                    os.kill(os.getpid(), signal.SIGKILL)
        sys.addaudithook(hook)
        convert(out)
        os._exit(0)
    if os.waitpid(child, 0)[1] != signal.SIGKILL:
        break
"""


def convert(source, out="out"):
    return hydrobridge.convert(source, to="protide", at="points.csv", out=out)


def levels(folder="out"):
    return [tuple(set(level(point, folder).tolist())) for point in "abc"]


@pytest.fixture(autouse=True)
def _earlier_output():
    for name, value in (("old.nc", 1), ("new.nc", 2)):
        ugrid_map(name, s1=np.full((2000, 3), value), flowelem_bl=[-5] * 3)
    middles()
    convert("old.nc")


@posix_only
def test_sigkill_at_every_moment():
    subprocess.run([sys.executable, "-c", KILLER], check=True)
    states = set()
    for folder in Path("killed").iterdir():
        states.add(tuple(levels(folder)))
        convert("new.nc", folder)
        assert ({path.name for path in folder.iterdir()}, levels(folder)) == (FILES, [(2,)] * 3)
    old, new = (1,), (2,)
    assert states == {(old, old, old), (new, old, old), (new, new, old), (new, new, new)}


@posix_only
@pytest.mark.parametrize(
    ("to", "out"), [("protide", "out"), ("fews-series", "out/a.nc"), ("fews-pi", "out/a.xml")]
)
def test_a_disk_that_fills_up(to, out):
    import resource

    before = snapshot("out")
    arguments = ["convert", "new.nc", "--to", to, "--at", "points.csv", "--out", out]
    full = run_command(
        *arguments, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))
    )
    assert (full.returncode, snapshot("out")) == (1, before)
    assert len(full.stderr.splitlines()) == 1
    assert "internal error" not in full.stderr
    assert run_command(*arguments).returncode == 0


def test_a_file_that_cannot_be_replaced_rolls_the_others_back(monkeypatch):
    """As on Windows, while another program has it open."""
    before, replace = snapshot("out"), Path.replace

    def locked(path, destination):
        if destination.name == "c_water_level.nc":
            raise PermissionError(errno.EACCES, "in use", str(destination))
        return replace(path, destination)

    monkeypatch.setattr(Path, "replace", locked)
    monkeypatch.setattr("hydrobridge.system.holds.PATIENCE_SECONDS", 0)
    with pytest.raises(PermissionError):
        convert("new.nc")
    assert snapshot("out") == before


@posix_only
def test_an_unwritable_folder():
    before = snapshot("out")
    Path("out").chmod(0o555)
    # Root may write anywhere, unless it gives up that right.
    without_privilege = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    arguments = ["convert", "new.nc", "--to", "protide", "--at", "points.csv", "--out", "out"]
    result = subprocess.run(
        [*without_privilege, *COMMAND, *arguments], capture_output=True, text=True, check=False
    )
    Path("out").chmod(0o755)
    assert (result.returncode, snapshot("out")) == (2, before)
    assert "out: nothing can be written in this folder" in result.stderr


def test_runs_into_one_folder_take_turns():
    vector_file()
    for name, hours in (
        ("first", [1, 2, 3]),
        ("before", [0, 1]),
        ("after", [3, 4]),
        ("within", [2, 3]),
    ):
        fews_grid(f"{name}.nc", hours=hours, P=(hours, "mm"))
    hydrobridge.convert("first.nc", to="hype", at="basins.gpkg", out="model")
    extend = ["--to", "hype", "--at", "basins.gpkg", "--extend", "--out", "model", "-q"]
    runs = [
        subprocess.Popen([*COMMAND, "convert", f"{name}.nc", *extend])
        for name in ("before", "after", "within")
    ]
    assert [run.wait() for run in runs] == [0, 0, 0]
    assert read("model/Pobs.nc")[:, 0].tolist() == [0, 1, 2, 3, 4]
    assert [path.name for path in Path("model").iterdir()] == ["Pobs.nc"]


class TestWeightCache:
    def means(self):
        return hydrobridge.extract("grid.nc", at="basins.gpkg")["T"].values[0].tolist()

    @pytest.fixture
    def entries(self):
        fews_grid(T=([[[0, 1, 2, 3]] * 3], "oC"))
        vector_file()
        assert self.means() == pytest.approx([0.5, 2.5])
        return list(Path(os.environ["HYDROBRIDGE_CACHE_DIR"]).glob("*.npz"))

    @pytest.mark.parametrize(
        "spoil",
        [
            lambda data: b"",
            lambda data: data[: len(data) // 2],
            lambda data: data[:300] + bytes(200) + data[500:],
        ],
    )
    def test_a_corrupt_entry_is_rebuilt(self, entries, spoil):
        for path in entries:
            path.write_bytes(spoil(path.read_bytes()))
        assert self.means() == pytest.approx([0.5, 2.5])
        assert [len(dict(np.load(path))) > 1 for path in entries] == [True, True]

    def test_one_that_cannot_be_written_is_no_error(self, entries, monkeypatch):
        monkeypatch.setenv("HYDROBRIDGE_CACHE_DIR", str(entries[0] / "below a file"))
        assert self.means() == pytest.approx([0.5, 2.5])

    def test_a_hit_does_not_import_the_vector_libraries(self, entries):
        script = (
            "import sys, hydrobridge; hydrobridge.convert('grid.nc', to='fews-series', "
            "at='basins.gpkg', out='o.nc'); print(*sys.modules)"
        )
        modules = subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, check=True
        ).stdout.split()
        assert {"shapely", "pyogrio", "netCDF4"} & set(modules) == {"netCDF4"}


def test_a_target_that_cannot_extend_does_not_replace_the_file():
    source, table = fews_stations("in.nc", ["1"], P=([[1], [2]], "mm")), text_file("a.csv", "old")
    with refused("cannot add to a file"):
        hydrobridge.convert(source, to="csv", out=table, extend=True)
    assert table.read_text(encoding="utf-8") == "old"
