"""What a model job does when things go wrong, with a stand-in for HYPE."""

import inspect
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

from builders import fews_grid, job_file, snapshot, text_file
from processes import COMMAND, wait_for
from rivers import KINDS, observed, river, write_ensemble, write_observed

FORCING = {
    "sources": "observed.nc",
    "to": "hype-text",
    "at": "gis/subbasins.gpkg",
    "out": "forcing",
}
RUN = {"name": "river", "run": "hype", "model": "model", "executable": "bin/hype"}
RUN |= {"forcing": "forcing", "start": "2026-03-02", "end": "2026-03-05", "out": "results"}
WARM = {"states": "states", "save_state": "2026-03-03"}
AFTER = {"name": "post", "sources": "results/timeCOUT.txt", "to": "fews-series", "out": "out.nc"}


@pytest.fixture
def run(request, cli):
    def with_keys(*more, before=FORCING, options="", **keys):
        job_file(before, RUN | keys, *more)
        return cli(f"run jobs.yaml {options}")

    with_keys.model = river(request, getattr(request, "param", "stand-in"))
    write_observed("observed.nc", 0, 120)
    return with_keys


def discharge(path="results/timeCOUT.txt"):
    lines = Path(path).read_text(encoding="utf-8").splitlines()[2:]
    return np.array([line.split("\t")[1:] for line in lines], float)


def are_gone(pids):
    def is_gone(pid):
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(is_gone, pids))


def pids_in(path):
    wait_for(lambda: path.exists() and path.read_text(encoding="utf-8").endswith("\n"))
    return list(map(int, path.read_text(encoding="utf-8").split()))


def test_a_broken_chain_of_states_is_refused_until_cold_start(run):
    text_file("states/state_save20260228.txt", "1\t1")
    result = run(**WARM)
    assert result.code == 2
    assert "the latest before it is state_save20260228.txt" in result.err
    assert "HYPE starts cold" in run(**WARM, cold_start=True).err
    assert discharge() == pytest.approx(run.model.unbroken(24, 96, observed))


def test_a_first_run_is_an_assumption(run):
    assert "--strict does not allow" in run(**WARM, strict=True).err
    assert run(**WARM, strict=True, cold_start=True).code == 0


def test_a_named_state_is_taken_and_an_empty_one_means_cold(run):
    cold = run.model.unbroken(24, 96, observed)
    assert "is empty, so HYPE starts cold" in run(state=text_file("in.txt", "")).err
    assert discharge() == pytest.approx(cold)
    assert "cold" not in run(state=text_file("in.txt", "100\t0")).err
    assert discharge() - cold == pytest.approx(np.array([[9, 0], [8.1, 0], [7.29, 0]]), abs=1e-5)
    assert "by its name it is not for" in run(state=text_file("state_save20260301.txt", "1")).err
    assert "no such file" in run(state="absent.txt").err


def test_a_model_that_starts_warm_takes_its_own_state(run):
    with Path("model/info.txt").open("a", encoding="utf-8") as info:
        info.write("instate\ty\n")
    assert "no state for 2026-03-02" in run().err
    text_file("model/state_save20260302.txt", "100\t0")
    assert run().code == run(**WARM).code == 0
    assert discharge()[0, 0] - discharge()[0, 1] == pytest.approx(9)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"executable": "bin/absent"}, "no such program"),
        ({"executable": "bin/${time0}"}, "no run file may choose the program"),
        ({"out": "model"}, "must not change"),
        (WARM | {"states": "model"}, "must not change"),
        ({"save_state": "2026-03-06"}, "cannot save a state"),
        ({"end": "2026-03-02T06:00"}, "no step of the model"),
        ({"state": "a", "states": "b"}, "Keep one of them"),
        ({"stats": "a"}, "Did you mean 'states'"),
        ({"forcing": "elsewhere"}, "it has no Pobs"),
    ],
    ids=str,
)
def test_refusals(run, keys, said):
    result = run(**keys)
    assert (result.code, said in result.err) == (2, True), result.err
    assert not Path("results").exists()


def test_forcing_is_checked_against_the_period_by_both_jobs(run):
    result = run(end="2026-03-08")
    assert "job 'job1'" in result.err
    assert "it was not run" in result.err
    assert run().code == 0
    result = run(end="2026-03-08", options="--job river")
    assert "those of the run from 2026-03-02 00:00 to 2026-03-07 00:00" in result.err


def test_both_sides_of_a_model_need_its_clock(run):
    assert "Give both the same 'hype_utc_offset'" in run(AFTER, hype_utc_offset=-6).err
    period = {"start": "2026-03-02T06:00", "end": "2026-03-05T06:00"}
    assert run(AFTER | {"hype_utc_offset": -6}, hype_utc_offset=-6, **period).code == 0
    shifted = run.model.unbroken(24, 96, lambda hours: observed(hours + 6))
    assert discharge() == pytest.approx(shifted)


@pytest.mark.parametrize(
    ("mood", "code", "said"),
    [("error 0", 2, "ERROR: unknown parameter cmlt9"), ("crash", 1, "crashed or was killed")],
)
def test_a_failed_run_publishes_nothing_and_holds_back_its_readers(run, mood, code, said):
    if mood == "crash" and sys.platform == "win32":
        pytest.skip("Windows has no signals")
    assert run(AFTER, **WARM).code == 0
    before = snapshot("results"), snapshot("states"), Path("out.nc").read_bytes()
    text_file("model/par.txt", mood)
    result = run(AFTER, options="--diag diag.xml", **WARM | {"save_state": "2026-03-04"})
    assert (result.code, said in result.err) == (code, True)
    assert "'post': results: it was not run" in result.err
    assert said in Path("diag.xml").read_text(encoding="utf-8")
    assert (snapshot("results"), snapshot("states"), Path("out.nc").read_bytes()) == before


@pytest.mark.parametrize("run", ["real"], indirect=True)
def test_the_real_hypes_error_is_passed_on(run):
    result = run(state=text_file("in.txt", "1 2 3\n"))
    assert (result.code, "HYPE stopped with code" in result.err) == (2, True)
    Path("model/ClassData.txt").unlink()
    assert "GeoClass.txt" in run().err


def test_members_fail_together_and_old_ones_are_withdrawn(run, cli):
    write_ensemble("ensemble.nc", 24, 120)

    def with_members(**keys):
        forcing = FORCING | {"sources": "ensemble.nc", "out": "members"}
        job_file(forcing, RUN | {"forcing": "members"} | keys)
        return cli("run jobs.yaml")

    assert "the members differ" in with_members(**WARM).err
    text_file("model/par.txt", "error 2")
    assert "sequence 2: HYPE stopped" in with_members().err
    assert not Path("results").exists()
    text_file("model/par.txt", "!! none")
    assert with_members().code == run().code == 0
    assert [path.name for path in Path("results").iterdir()] == ["timeCOUT.txt"]


def test_a_run_without_results_is_refused(run):
    text_file("model/par.txt", "mute")
    assert "without writing any result" in run().err


def test_a_time_limit_leaves_no_process(run):
    text_file("model/par.txt", f"hang {Path('pids').absolute()}")
    result = run(time_limit="3s", **WARM)
    assert (result.code, "Raise the job's 'time_limit'" in result.err) == (1, True)
    wait_for(lambda: are_gone(pids_in(Path("pids"))))
    assert not Path("results").exists()
    assert not Path("states").exists()


@pytest.mark.parametrize("how", ["kill", "terminate"])
def test_hype_ends_with_the_command(run, how):
    text_file("model/par.txt", f"hang {Path('pids').absolute()}")
    job_file(FORCING, RUN | WARM)
    with subprocess.Popen([*COMMAND, "run", "jobs.yaml"]) as command:
        pids = pids_in(Path("pids"))
        getattr(command, how)()
    wait_for(lambda: are_gone(pids))
    assert not list(Path().glob("[rs]*/[ts]*.txt"))


@pytest.mark.parametrize("run", KINDS, indirect=True)
def test_a_prepared_folder_runs_by_hand(run):
    stale = text_file("results/results/timeCOUT_004.txt", "of an earlier run")
    assert run(prepare_only=True, executable="absent", save_state="2026-03-03").code == 0
    assert not list(stale.parent.iterdir())
    subprocess.run([run.model.executable, "-infodir", "./"], cwd="results", check=True)
    expected = run.model.unbroken(24, 96, observed)
    assert discharge("results/results/timeCOUT.txt") == pytest.approx(expected, rel=1e-4)
    assert Path("results/results/state_save20260303.txt").exists()


@pytest.mark.parametrize("run", KINDS, indirect=True)
def test_netcdf_results_that_would_be_corrupt_become_text(run):
    expected = run.model.unbroken(24, 96, observed)
    info = Path("model/info.txt").read_text(encoding="utf-8")
    text_file("model/info.txt", info.replace("timeoutput", "netcdfoutput"))
    assert "so it writes cout to timeXXXX.txt" in run().err
    assert discharge() == pytest.approx(expected, rel=1e-4)
    run(before=FORCING | {"to": "hype"}, prepare_only=True, out="ready")
    assert "netcdfoutput\tvariable" in Path("ready/info.txt").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("to", "given", "needed"),
    [
        ("hype", "2026-03-02 00:00", "202603020000"),
        ("hype-text", "202603020000", "2026-03-02 00:00"),
    ],
)
def test_hourly_observations_get_the_stamps_that_go_with_the_forcing(run, to, given, needed):
    text_file("model/info.txt", "bdate\t2001-01-01\nedate\t2001-01-02\nsteplength\t1h\n")
    text_file("model/Qobs.txt", f"DATE\t1\n{given}\t12.5\n")
    assert run(before=FORCING | {"to": to}, prepare_only=True).code == 0
    assert Path("results/Qobs.txt").read_text(encoding="utf-8") == f"DATE\t1\n{needed}\t12.5\n"


def test_older_members_are_not_run(run):
    write_ensemble("ensemble.nc", 24, 120)
    assert run(before=FORCING | {"sources": "ensemble.nc"}).code == 0
    assert (
        "under one name" in run(options="--job river", prepare_only=True, out="ready", **WARM).err
    )
    assert "sequence 1, 2 is older than the rest" in run().err
    listed = json.loads(Path("forcing/sequences.json").read_text("utf-8"))
    assert sorted(listed["realizations"]) == [3, 7]
    assert [path.name for path in Path("results").iterdir()] == ["timeCOUT.txt"]


def test_older_deterministic_forcing_does_not_give_the_state(run):
    write_ensemble("ensemble.nc", 48, 120)
    members = FORCING | {"sources": ["observed.nc", "ensemble.nc"], "end": "2026-03-05"}
    write_observed("observed.nc", 0, 48)
    assert run(before=members, **WARM).code == 0
    state = snapshot("states")
    fews_grid("wet.nc", P=([1] * 121, "mm"), TEMP=([5] * 121, "oC"))
    assert run(before=FORCING | {"sources": "wet.nc"}, **WARM).code == 0
    assert snapshot("states") != state
    assert "that the deterministic run does not" in run(before=members, **WARM).err
    assert snapshot("states") == state


def test_prepared_runs_hand_on_their_states(run):
    for start, saved in (("2026-03-02", "2026-03-03"), ("2026-03-03", "2026-03-04")):
        assert run(prepare_only=True, states="states", start=start, save_state=saved).code == 0
        subprocess.run([run.model.executable, "-infodir", "./"], cwd="results", check=True)
    expected = run.model.unbroken(24, 96, observed)[1:]
    assert discharge("results/results/timeCOUT.txt") == pytest.approx(expected)
    kept = snapshot("states")
    assert list(kept) == [Path("state_save20260303.txt")]
    text_file("results/results/state_save20260303.txt", "")
    assert run(prepare_only=True, states="states", start=start, save_state=saved).code == 0
    assert snapshot("states").items() >= kept.items()


def test_only_results_are_withdrawn(run):
    own, old = text_file("results/20260301.txt", "mine"), text_file("results/0000002.txt", "old")
    assert run().code == 0
    assert (own.exists(), old.exists()) == (True, False)


def test_the_models_own_period_keeps_its_warm_up(run):
    text_file("model/info.txt", "bdate 2026-03-01\ncdate 2026-03-03\nedate 2026-03-04\n")
    assert run(prepare_only=True, start=None, end=None).code == 0
    assert "cdate\t2026-03-03\nedate\t2026-03-04\n" in Path("results/info.txt").read_text("utf-8")
    assert run(prepare_only=True, start=None, end="2026-03-03").code == 0
    assert "cdate\t2026-03-01\n" in Path("results/info.txt").read_text("utf-8")


def test_a_folder_is_found_in_any_letter_case_or_its_absence_is_said(run):
    with Path("model/info.txt").open("a", encoding="utf-8") as info:
        info.write("otherobsdir\t.\\Gauges\\\n")
    assert "otherobsdir .\\Gauges\\ does not exist" in run(prepare_only=True).err
    text_file("model/gauges/Qobs.txt", "DATE\t1\n2026-03-02\t1\n")
    assert run(prepare_only=True).code == 0
    assert Path("results/Qobs.txt").exists()


def test_check_tries_a_model_job_without_running_it(run, cli):
    job_file(FORCING, RUN, AFTER)
    assert cli("check jobs.yaml").code == 0
    assert run().code == 0
    text_file("model/par.txt", "error 0")
    assert cli("check jobs.yaml").code == 0
    text_file("states/state_save20260228.txt", "1\t1")
    job_file(FORCING, RUN | WARM)
    result = cli("check jobs.yaml")
    assert (result.code, "no state for" in result.out + result.err) == (2, True)


def test_the_reports_hold_a_model_job(run):
    assert run(options="--report all.html", report="own.json").code == 0
    (job,) = json.loads(Path("own.json").read_text(encoding="utf-8"))["jobs"]
    assert str(Path("forcing/Pobs.txt")) in [each["path"] for each in job["inputs"]]
    assert "<h2>river</h2>" in Path("all.html").read_text(encoding="utf-8")


@pytest.mark.xdist_group("prefect")
@pytest.mark.usefixtures("prefect_api")
def test_the_task_has_the_keys_of_a_job_and_passes_on_hypes_error(run):
    from hydrobridge import Refusal
    from hydrobridge.models.job import ModelJob
    from hydrobridge_tasks import run_hype

    assert {"run", *inspect.signature(run_hype.fn).parameters} == set(ModelJob.model_fields)
    run(options="--job job1")
    keys = {key: value for key, value in RUN.items() if key != "run"}
    assert run_hype(**keys).files == (Path("results/timeCOUT.txt"),)
    text_file("model/par.txt", "error 0")
    with pytest.raises(Refusal, match="cmlt9"):
        run_hype(**keys)
