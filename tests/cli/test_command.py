"""The command's promises: exit codes, one clear message, and earlier output left alone."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from builders import (
    fews_grid,
    fews_stations,
    job_file,
    read,
    snapshot,
    text_file,
    vector_file,
)
from meshes import middles, ugrid_map

FORCING = "--to hype --at basins.gpkg --out out"
JOB = {"sources": ["grid.nc"], "to": "hype", "at": "basins.gpkg", "out": "out"}


@pytest.fixture(autouse=True)
def _inputs():
    fews_grid(P=([1, 2], "mm"), v=([280, 281], None))
    vector_file()


def test_convert(cli):
    result = cli(
        f"convert *.nc {FORCING} --var P --var v=Tobs --var v=TMAXobs --units v=K --timing "
        "P=interval_start"
    )
    assert (result.code, result.err) == (0, "")
    assert result.out == "wrote 3 files in out: Pobs.nc, Tobs.nc, TMAXobs.nc\n"
    assert read("out/TMAXobs.nc")[:, 0] == pytest.approx([6.85, 7.85])


def test_a_corrected_unit_does_not_narrow_the_choice(cli):
    fews_grid(P=([0, 1, 2], "mm"), T=([280, 281, 282], "oC"))
    assert cli(f"convert grid.nc {FORCING} --units T=K").code == 0
    assert (read("out/Pobs.nc")[0, 0], read("out/Tobs.nc")[0, 0]) == pytest.approx((1, 6.85))


@pytest.mark.parametrize(
    ("line", "phrases"),
    [
        (
            f"convert gird.nc {FORCING}",
            ["gird.nc: there is no such file", "Did you mean 'grid.nc'?"],
        ),
        (f"convert none*.nc {FORCING}", ["no file matches"]),
        (f"convert empty.nc {FORCING}", ["empty.nc: the file is empty"]),
        (f"convert page.nc {FORCING}", ["page.nc: this is not a file of a known format"]),
        (f"convert out {FORCING}", ["out: this is not a file"]),
        (
            f"convert grid.nc {FORCING} --var Q",
            ["grid.nc: there is no variable 'Q'", "Choose from: P, v"],
        ),
        (f"convert grid.nc {FORCING} --id-field subdi", ["basins.gpkg", "Did you mean 'SUBID'?"]),
        (f"convert grid.nc {FORCING} --step 1", ["'step' cannot be '1'", "such as 1d"]),
        (f"convert grid.nc {FORCING} --start 01/03/2026", ["'start' cannot be"]),
        (f"convert grid.nc {FORCING} --dry wet", ["'fail', 'skip' or 'nearest'"]),
        (f"convert grid.nc {FORCING} --crs 99999999", ["--crs", "EPSG"]),
        (f"convert grid.nc {FORCING} --units P", ["NAME=VALUE"]),
        ("convert grid.nc --to hyp --out out", ["Did you mean 'hype'?"]),
        ("convert grid.nc --to hype --out out", ["--at", "needs locations"]),
        (
            "convert grid.nc --to hype --at page.nc --out out",
            ["page.nc: this is not a readable vector file"],
        ),
        ("convert grid.nc --to fews-series --at basins.gpkg --out out", ["out: this is a folder"]),
        (
            "convert grid.nc --to fews-series --at basins.gpkg --out grid.nc",
            ["would be overwritten"],
        ),
        (
            "convert map.nc --to protide --at points.csv --out out",
            ["map.nc: point 'd'", "outside", "--outside"],
        ),
        (
            "convert map.nc --to protide --at points.csv --out out --outside skip",
            ["map.nc: point 'b' is dry", "--dry"],
        ),
        (
            "run jobs.yaml",
            ["jobs.yaml, job 'job1': there is no key 'id_feild'", "Did you mean 'id_field'?"],
        ),
    ],
)
def test_bad_input_exits_2_with_one_message_and_changes_nothing(cli, line, phrases):
    assert cli(f"convert grid.nc {FORCING}").code == 0
    Path("empty.nc").touch()
    text_file("page.nc", "<html>Not found</html>")
    ugrid_map(s1=np.ones((2, 3)), waterdepth=[[1, 0, 1]] * 2)
    middles(4)
    job_file(JOB | {"id_feild": "SUBID"})
    before = snapshot(".")
    result = cli(line, "--quiet")
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    for phrase in phrases:
        assert phrase in result.err
    assert snapshot(".") == before


def test_a_bug_exits_1_and_shows_its_traceback_only_on_request(cli, monkeypatch):
    monkeypatch.setattr("hydrobridge.pipeline.assemble.select", lambda *_: 1 / 0)
    plain, debug = (cli(f"convert grid.nc {FORCING} {flag}") for flag in ("", "--debug"))
    assert (plain.code, debug.code) == (1, 1)
    assert "ZeroDivisionError" in plain.err
    assert "Traceback" not in plain.err
    assert "Traceback" in debug.err


def test_verbose_tells_the_rules_and_quiet_nothing(cli):
    assert "moved back one step" in cli(f"--verbose convert grid.nc {FORCING}").err
    quiet = cli(f"convert grid.nc {FORCING} -q")
    assert (quiet.out, quiet.err) == ("", "")


def test_paths_in_a_job_file_are_relative_to_it(cli):
    text_file(
        "conf [1]/jobs.yaml",
        "jobs:\n- name: rain\n  sources: ..\\gr*.nc\n  to: hype\n  at: ../basins.gpkg\n  out: "
        "model/\n  variables: {P: Pobs}",
    )
    assert cli("run", "conf [1]/jobs.yaml").code == 0
    assert read("conf [1]/model/Pobs.nc")[:, 0].tolist() == [1, 2]


def test_other_jobs_finish_but_not_one_that_reads_a_failed_job(cli):
    job_file(
        JOB | {"name": "first", "variables": ["Q"]},
        {"name": "reader", "sources": ["out/Pobs.nc"], "to": "fews-series", "out": "back.nc"},
        JOB | {"name": "other", "out": "other"},
    )
    cli(f"convert grid.nc {FORCING}")
    result = cli("run jobs.yaml")
    assert result.code == 2
    assert "it reads the output of 'first', which failed" in result.err
    assert (Path("back.nc").exists(), Path("other/Pobs.nc").exists()) == (False, True)


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("- just a list", "not a job file"),
        ("jobs: []", "'jobs' cannot be []"),
        ("job:\n- to: hype", "Did you mean 'jobs'?"),
        ("jobs:\n- to: hype\n  out: o", "'sources' is missing"),
        ("jobs:\n- to: hype\n  to: protide", "line 3 repeats the key 'to'"),
        ("jobs:\n- name: a\n- name: a", "several jobs are named 'a'"),
        ("jobs:\n- to: hype\n out: o", "line 3 is not valid YAML"),
        (
            "jobs:\n- {sources: a, to: hype, out: o, variables: {P: {unit: mm}}}",
            "Did you mean 'units'?",
        ),
        ("jobs:\n- {sources: '${time0}.nc', to: hype, out: o}", "--time0"),
        ("jobs: !!python/object/apply:pathlib.Path [x]", "not valid YAML"),
        (
            "a: &a [x, x, x, x]\n"
            + "".join(
                f"{b}: &{b} [*{a}, *{a}, *{a}, *{a}]\n"
                for a, b in zip("abcdefghijk", "bcdefghijkl", strict=True)
            ),
            "expands to over",
        ),
        pytest.param("jobs: []\n" + "#" * 2**20, "over the limit of 1 MiB", id="large"),
    ],
)
def test_job_files_that_are_refused(cli, text, phrase):
    result = cli("run", text_file("jobs.yaml", text))
    assert result.code == 2
    assert phrase in result.err


def test_yaml_does_not_reinterpret_ids_or_names(cli):
    fews_stations("obs.nc", ["010"], NO=([[1], [2]], "mm"))
    text_file(
        "jobs.yaml",
        "jobs:\n- {sources: obs.nc, to: fews-series, out: o.nc, variables: {NO: on}, stand_ins: "
        "{0123: 010}}",
    )
    assert cli("run jobs.yaml").code == 0
    assert (read("o.nc", "station_id"), read("o.nc", "on")[0].tolist()) == (["010", "0123"], [1, 1])


def test_a_range_of_cycles(cli):
    fews_grid("in/2026030100.nc", P=(np.arange(9), "mm"))
    fews_grid("in/2026030106.nc", hours=np.arange(6, 15), P=(np.arange(9) + 10, "mm"))
    cycle = {
        "sources": ["in/${time0:%Y%m%d%H}.nc"],
        "start": "${time0-15min}",
        "end": "${time0 - 15min + 6h}",
        "extend": True,
    }
    job_file(JOB | cycle, schedule={"cron": "15 1,7 * * *", "timezone": "Europe/Amsterdam"})
    assert cli("run jobs.yaml --time0 2026-03-01 --until 2026-03-01T23:00").code == 0
    assert read("out/Pobs.nc")[:, 0].tolist() == [*range(1, 7), *range(11, 17)]


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [("--help", "pydantic"), ("run jobs.yaml", "numpy"), (f"convert grid.nc {FORCING}", "prefect")],
)
def test_heavy_libraries_are_imported_only_when_needed(arguments, absent):
    job_file(JOB | {"stp": "1d"})
    command = [sys.executable, "-X", "importtime", "-m", "hydrobridge_cli", *arguments.split()]
    imports = subprocess.run(command, capture_output=True, text=True, check=False).stderr.split()
    assert "typer" in imports
    assert absent not in imports


SERIES = JOB | {"to": "fews-series", "variables": ["P"], "out": "series.nc"}


@pytest.mark.parametrize("command", ["run", "check"])
def test_two_jobs_may_not_write_one_file(cli, command):
    result = cli(f"{command} {job_file(SERIES, SERIES)}")
    assert (result.code, "both 'job1' and 'job2'" in result.err) == (2, True)


def test_a_failed_jobs_old_output_is_not_passed_on_through_a_pattern(cli):
    assert cli("convert grid.nc --to hype --at basins.gpkg --out runs/a").code == 0
    failing = JOB | {"sources": ["absent.nc"], "out": "runs/a"}
    result = cli(f"run {job_file(failing, SERIES | {'sources': ['runs/*/Pobs.nc']})}")
    assert "reads the output of 'job1'" in result.err


def test_a_report_or_diagnostics_never_replace_an_input(cli):
    vector_file("basins.json")
    job_file(JOB)
    before = snapshot(".")
    for line in (
        "convert grid.nc --to hype --at basins.json --out out --report basins.json",
        "run jobs.yaml --diag jobs.yaml",
    ):
        assert "would be overwritten" in cli(line).err
    assert before.items() <= snapshot(".").items()


def test_an_unclosed_placeholder(cli):
    assert "is not closed" in cli(f"run {job_file(JOB | {'out': '${time0'})}").err


def test_a_backfill_names_the_cycle_that_failed(cli):
    jobs = job_file(JOB | {"sources": ["absent.nc"]}, schedule={"cron": "0 0 * * *"})
    assert (
        "job1 for 2026-03-02 00:00" in cli(f"run {jobs} --time0 2026-03-01 --until 2026-03-02").err
    )
