"""Jobs run in the order of what they read and write, and only true dependants are held back."""

import os
from pathlib import Path

import pytest

from builders import fews_grid, job_file, points_file, read, vector_file
from hydrobridge.files.patterns import may_meet
from meshes import level, squares, ugrid_map

FORCING = {"sources": "grid.nc", "to": "hype", "at": "basins.gpkg", "out": "model"}


def series(source, out):
    return {"sources": source, "to": "fews-series", "out": out}


@pytest.fixture(autouse=True)
def _inputs():
    fews_grid(P=([1, 2, 3], "mm"), T=([5, 6, 7], "degC"))
    vector_file()


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        ("runs/*/Pobs.nc", "runs/a/*obs.nc", True),
        ("runs/**/P*.nc", "runs/a/b/*obs_*.nc", True),
        ("runs/*.nc", "runs/a/Pobs.nc", False),
        ("runs/[ab]/pobs.NC", "runs/a/../a/Pobs.nc", True),
        ("model/*.gpkg", "model/*obs.nc", False),
        ("site [1]/q.nc", "site [1]/q.nc", True),
    ],
)
def test_patterns_that_share_a_file(one, other, expected):
    assert may_meet(Path(one), Path(other)) == may_meet(Path(other), Path(one)) == expected


def test_a_chain_that_is_listed_backwards_passes_on_this_cycles_numbers(cli):
    job_file(series("mid.nc", "end.nc"), series("model/P*.nc", "mid.nc"), FORCING)
    for rain in (1, 7):
        fews_grid(P=([rain, rain], "mm"))
        result = cli("run jobs.yaml")
        assert (result.code, read("end.nc", "Pobs")[0, 0]) == (0, rain)
        assert "earlier run" not in result.err


def test_jobs_that_need_each_other_keep_their_order_and_warn(cli):
    cli("convert grid.nc --to fews-series --at basins.gpkg --out a.nc")
    result = cli(f"run {job_file(series('a.nc', 'b.nc'), series('b.nc', 'a.nc'))}")
    assert (result.code, "'job1' and 'job2' need each other" in result.err) == (0, True)


def test_a_failure_holds_back_only_what_reads_its_files(cli):
    cli("convert grid.nc --to hype --at basins.gpkg --out model")
    vector_file("model/basins.gpkg")
    job_file(
        FORCING | {"name": "rain", "sources": "absent.nc", "variables": {"P": "Pobs"}},
        series("grid.nc", "polygons.nc") | {"at": "model/basins.gpkg"},
        series("model/Tobs.nc", "warmth.nc"),
        series("model/Pobs.nc", "held.nc"),
        series("held.nc", "also_held.nc"),
    )
    assert cli("run jobs.yaml").err.count("it was not run") == 2
    assert {path.stem for path in Path().glob("*.nc")} == {"grid", "polygons", "warmth"}


def test_a_job_that_replaces_anothers_files_says_so(cli):
    job_file(FORCING, FORCING | {"variables": {"P": "Pobs"}})
    assert (
        "'job2' replaces Pobs.nc in model, which 'job1'" in cli("run jobs.yaml --report r.json").err
    )
    assert "replaces Pobs.nc" in Path("r.json").read_text("utf-8")


def test_a_skipped_point_keeps_the_file_that_another_job_gave_it(cli):
    points_file(a=(50, 50), b=(1050, 50))
    jobs = []
    for number in (0, 1):
        source = ugrid_map(f"{number}.nc", squares(1, origin=(1000 * number, 0)), s1=[[number]])
        jobs.append(
            {
                "sources": str(source),
                "to": "protide",
                "at": "points.csv",
                "out": "out",
                "outside": "skip",
            }
        )
    assert cli(f"run {job_file(*jobs)}").code == 0
    assert (level("a"), level("b")) == (0, 1)


def test_a_failed_part_of_an_extended_file_holds_its_reader_back(cli):
    failing = FORCING | {"sources": "absent.nc", "extend": True}
    job_file(FORCING | {"extend": True}, failing, series("model/Pobs.nc", "held.nc"))
    assert "reads the output of 'job2'" in cli("run jobs.yaml").err


def test_a_reader_between_two_writers_of_one_folder_is_told_of_an_old_file(cli):
    cli("convert grid.nc --to hype --at basins.gpkg --out model")
    fews_grid("rain.nc", P=([1, 2], "mm"))
    fews_grid("warmth.nc", T=([1, 2], "degC"))
    rain, warmth = (FORCING | {"sources": name} for name in ("rain.nc", "warmth.nc"))
    job_file(rain, series("model/Tobs.nc", "a.nc"), warmth, series("model/Tobs.nc", "b.nc"))
    assert "job 'job2' has read model/Tobs.nc of an earlier run" in cli(
        "run jobs.yaml"
    ).err.replace("\\", "/")


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege on Windows")
class TestLinks:
    def test_one_that_is_moved_changes_the_order_of_the_next_run(self, cli):
        job_file(series("now/P*.nc", "end.nc"), FORCING)
        for target in ("elsewhere", "model"):
            Path("now").unlink(missing_ok=True)
            Path("now").symlink_to(target)
            assert ("runs after it" in cli("run jobs.yaml").err) == (target == "model")

    @pytest.mark.parametrize("key", ["sources", "out", "at", "report"])
    def test_one_to_itself_is_refused(self, cli, key):
        Path("loop.json").symlink_to("loop.json")
        job = FORCING | {"report": "report.json", key: "loop.json"}
        line = "convert {sources} --to hype --at {at} --out {out} --report {report}".format(**job)
        for result in (cli(line), cli(f"run {job_file(job)}")):
            assert (result.code, "leads back to itself" in result.err) == (2, True)
