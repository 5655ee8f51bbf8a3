"""The flows, against a real Prefect server."""

import errno
import re
import shutil
import threading
from datetime import UTC, datetime
from pathlib import Path

import httpx
import numpy as np
import prefect.runtime.flow_run
import pytest
import yaml

from builders import (
    at_hours,
    fews_grid,
    job_file,
    read,
    read_times,
    text_file,
    vector_file,
)
from hydrobridge import Refusal
from hydrobridge.jobs.batch import JobsFailed
from hydrobridge.pipeline import exporting
from hydrobridge_cli.demo import make_inputs
from hydrobridge_flows.dflowfm_to_protide import dflowfm_to_protide
from hydrobridge_flows.fews_to_hype import fews_to_hype
from hydrobridge_flows.forecast_cycle import forecast_cycle
from hydrobridge_flows.hype_to_fews import hype_to_fews
from meshes import level, middles, ugrid_map
from processes import COMMAND, free_port, run_command, running, wait_for
from rivers import river, write_observed

pytestmark = pytest.mark.xdist_group("prefect")
PROJECT = Path(__file__).parents[2]
JOB = {"name": "rain", "sources": ["grid.nc"], "to": "hype", "at": "basins.gpkg", "out": "out"}


@pytest.fixture(autouse=True)
def api(prefect_api):
    fews_grid(P=([1, 2], "mm"))
    vector_file()
    with httpx.Client(base_url=prefect_api, trust_env=False, timeout=60) as client:
        yield client


def of_run(api, kind, run_id):
    reply = api.post(f"/{kind}/filter", json={kind: {"flow_run_id": {"any_": [str(run_id)]}}})
    return reply.json() if reply.is_success else []


def rain(folder="out"):
    return read(f"{folder}/Pobs.nc")[:, 0].tolist()


def test_there_and_back_with_logs_and_a_summary_in_the_ui(api):
    state = fews_to_hype(
        "grid.nc", at="basins.gpkg", out="out", options={"name": "a <b> job"}, return_state=True
    )
    assert (state.result().files, rain()) == ((Path("out/Pobs.nc"),), [1, 2])
    run_id = state.state_details.flow_run_id
    wait_for(
        lambda: any("moved back one step" in log["message"] for log in of_run(api, "logs", run_id))
    )
    assert "# a \\<b\\> job" in wait_for(lambda: of_run(api, "artifacts", run_id))[0]["data"]
    wait_for(
        lambda: (
            {run["name"] for run in of_run(api, "task_runs", run_id)}
            == {"import_fews grid.nc", "export_hype out"}
        )
    )

    hype_to_fews(["out/Pobs.nc"], at="basins.gpkg", like="grid.nc", out="back.nc")
    np.testing.assert_allclose(read("back.nc", "Pobs"), read("grid.nc", "P"))
    assert read_times("back.nc") == read_times("grid.nc")


def test_a_cycle_reads_well_in_the_ui(api):
    back = {"name": "back", "sources": "out/Pobs.nc", "to": "fews-series", "out": "back.nc"}
    late = JOB | {"name": "late", "sources": "absent.nc", "out": "late"}
    held = back | {"name": "held", "sources": "late/Pobs.nc", "out": "held.nc"}
    job_file(back | {"pictures": False}, JOB, held, late, wait="3s", settle="1s")
    state = forecast_cycle("jobs.yaml", time0=datetime(2026, 3, 1), return_state=True)
    run_id = state.state_details.flow_run_id
    assert api.get(f"/flow_runs/{run_id}").json()["name"] == "jobs 2026-03-01 00:00"
    expected = {"rain": "Completed", "export_series back": "Completed", "back": "Completed"}
    expected |= {"late": "Refused", "late waits for input": "Failed", "held": "HeldBack"}

    def tasks():
        found = {run["name"]: run for run in of_run(api, "task_runs", run_id)}
        return all(found.get(n, {}).get("state_name") == s for n, s in expected.items()) and found

    found = wait_for(tasks)
    assert "back waits for input" not in found
    assert [each["id"] for each in found["back"]["task_inputs"]["wait_for"]] == [
        found["rain"]["id"]
    ]
    pictures = [each for each in of_run(api, "artifacts", run_id) if each["type"] == "image"]
    assert {each["key"] for each in pictures} == {f"hydrobridge-rain-picture-{n}" for n in (1, 2)}
    wait_for(lambda: any("'late', 'held'" in log["message"] for log in of_run(api, "logs", run_id)))
    log = " ".join(each["message"] for each in of_run(api, "logs", run_id))
    assert ("Traceback" in log, log.count("after waiting")) == (False, 1), log


def test_the_manuals_flows(monkeypatch):
    monkeypatch.chdir(make_inputs(Path("demo")).parent)
    for example in (PROJECT / "docs/python.md").read_text("utf-8").split("```python")[1:]:
        if re.search("hydrobridge_(flows|tasks)", code := example.partition("```")[0]):
            exec(code, {"__name__": __name__})
    plain, corrected = (
        read("model/Pobs.nc").reshape(7, 24, 14).sum(axis=1),
        read("corrected/Pobs.nc"),
    )
    np.testing.assert_allclose(corrected, 1.1 * plain, rtol=1e-5)
    np.testing.assert_allclose(
        read("corrected.nc", "P")[1:].sum(axis=0), corrected.sum(axis=0), rtol=1e-5
    )
    assert (read("model/Pobs.nc", "geo_x").shape, read("runoff.nc", "CRUN").shape) == (
        (14,),
        (7, 14),
    )


def test_a_parameter_overrules_the_same_key_in_options():
    fews_grid(P=([9, 1, 2, 3, 4], "mm"))
    fews_to_hype("grid.nc", at="basins.gpkg", out="out", step="2h", options={"step": "4h"})
    assert rain() == [3, 7]


def test_a_rewritten_source_is_read_again():
    for value in (1, 2):
        ugrid_map(s1=[[value] * 3])
        dflowfm_to_protide(["map.nc"], at=middles(), out="out")
        assert level("a") == value


@pytest.mark.parametrize(
    ("error", "attempts"), [(OSError(errno.ENOSPC, "full"), 2), (Refusal("x", "y", "z"), 1)]
)
def test_what_may_pass_is_retried_and_a_refusal_never(monkeypatch, error, attempts):
    calls, export = [], exporting.deliver

    def failing_once(imported):
        calls.append(imported)
        if len(calls) == 1:
            raise error
        return export(imported)

    monkeypatch.setattr(exporting, "deliver", failing_once)
    state = forecast_cycle(job_file(JOB), return_state=True)
    assert (len(calls), state.is_completed()) == (attempts, attempts == 2)


def test_independent_jobs_run_side_by_side_and_dependent_ones_in_order(monkeypatch):
    both_here, export = threading.Barrier(2, timeout=60), exporting.deliver

    def meeting(imported):
        if imported.job.name != "back":
            both_here.wait()
        return export(imported)

    monkeypatch.setattr(exporting, "deliver", meeting)
    back = {"name": "back", "sources": ["out/Pobs.nc"], "to": "fews-series", "out": "back.nc"}
    forecast_cycle(job_file(JOB, back, JOB | {"name": "twin", "out": "twin"}))
    assert rain("twin") == read("back.nc", "Pobs")[:, 0].tolist() == [1, 2]


def test_the_others_finish_and_then_the_run_fails():
    with pytest.raises(JobsFailed, match=r"job 'bad': absent\.nc"):
        forecast_cycle(job_file(JOB | {"name": "bad", "sources": ["absent.nc"]}, JOB))
    assert rain() == [1, 2]


def test_a_repeated_cycle_does_no_work_until_something_changes():
    def worked(**options):
        return not forecast_cycle("jobs.yaml", **options)[0].was_up_to_date

    job_file(JOB)
    assert worked()
    written = Path("out/Pobs.nc").stat().st_mtime_ns
    assert not worked()
    assert Path("out/Pobs.nc").stat().st_mtime_ns == written
    assert worked(force=True)
    for change in (
        lambda: fews_grid(P=([3, 4], "mm")),
        vector_file,
        lambda: job_file(JOB | {"geo": True}),
        Path("out/Pobs.nc").unlink,
    ):
        change()
        assert worked()
    assert rain() == [3, 4]


def test_a_cycle_waits_for_input_that_is_late_and_then_partial(caplog):
    whole = ugrid_map("whole.nc", s1=np.ones((900, 3))).read_bytes()

    def deliver():
        wait_for(lambda: "no file matches" in caplog.text)
        Path("late_map.nc").write_bytes(whole[:-5000])
        wait_for(lambda: "truncated" in caplog.text)
        Path("late_map.nc").write_bytes(whole)

    writer = threading.Thread(target=deliver)
    writer.start()
    forecast_cycle(
        job_file(
            {"sources": ["*_map.nc"], "to": "protide", "at": middles(), "out": "out"},
            wait="2min",
            settle="1s",
        )
    )
    writer.join()
    assert len(level("a")) == 900


def test_waiting_has_a_limit():
    with pytest.raises(JobsFailed, match="after waiting 0:00:01, there is no such file"):
        forecast_cycle(job_file(JOB | {"sources": ["absent.nc"]}, wait="1s"))


def test_the_example_schedule_can_be_backfilled():
    make_inputs(Path("site"))
    text_file(
        "site/jobs.yaml", (PROJECT / "configs/scheduled.yaml").read_text().replace("+24h", "+12h")
    )
    shutil.copyfile("site/input/fairway.csv", "site/fairway.csv")
    for hour in ("00", "06"):
        Path(f"site/runs/20260301{hour}").mkdir(parents=True)
        shutil.copyfile("site/input/estuary_map.nc", f"site/runs/20260301{hour}/estuary_map.nc")
    forecast_cycle(
        "site/jobs.yaml", time0=datetime(2026, 3, 1), until=datetime(2026, 3, 1, 7, tzinfo=UTC)
    )
    assert [
        read_times(f"site/protide/20260301{hour}/harbour_current.nc")[::72] for hour in ("00", "06")
    ] == [at_hours(0, 12), at_hours(6, 18)]


def test_serve_fires_its_schedule_and_takes_ad_hoc_runs(api, tmp_path):
    job_file(
        JOB | {"out": "${time0}"},
        JOB | {"name": "other", "out": "other${time0}"},
        path="every_minute.yaml",
        schedule={"cron": "* * * * *"},
    )

    def post(path, **body):
        """The server's database may be busy, which Prefect's own client also retries."""
        return (
            wait_for(lambda: (reply := api.post(path, json=body)).status_code != 503 and reply)
            .raise_for_status()
            .json()
        )

    def completed(scheduled):
        runs = post(
            "/flow_runs/filter",
            deployments={"name": {"any_": ["every_minute"]}},
            flow_runs={"state": {"type": {"any_": ["COMPLETED"]}}},
        )
        return [run for run in runs if run["auto_scheduled"] == scheduled]

    with running(
        [*COMMAND, "serve", "every_minute.yaml"],
        tmp_path / "log",
        PREFECT_RUNNER_POLL_FREQUENCY="1",
    ):
        deployment = wait_for(
            lambda: api.get("/deployments/name/forecast_cycle/every_minute").json().get("id")
        )
        create = f"/deployments/{deployment}/create_flow_run"
        post(create, parameters={"time0": "2026-03-01T07:00:00+01:00", "jobs": ["rain"]})
        late = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2026-01-02T03:04:30Z"}}
        post(create, state=late)
        wait_for(lambda: len(completed(False)) == 2 and completed(True), seconds=300, pause=1)
        due = datetime.fromisoformat(completed(True)[0]["expected_start_time"])
    assert rain("202603010600") == rain("202601020304") == rain(f"{due:%Y%m%d%H%M}") == [1, 2]
    assert not Path("other202603010600").exists()


@pytest.mark.parametrize("arguments", [["serve", "jobs.yaml"], ["run", "jobs.yaml", "--prefect"]])
def test_an_unreachable_server_gives_one_line(arguments, monkeypatch):
    job_file(JOB)
    address = f"http://127.0.0.1:{free_port()}/api"
    monkeypatch.setenv("PREFECT_API_URL", address)
    result = run_command(*arguments)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert f"the Prefect server at {address} does not answer" in result.stderr


def test_a_refusal_in_a_flow_exits_2_with_one_line():
    result = run_command("run", job_file(JOB | {"variables": ["Q"]}), "--prefect")
    assert (result.returncode, result.stderr) == (
        2,
        "error: job 'rain': grid.nc: there is no variable 'Q'. Choose from: P.\n",
    )


def test_the_work_pool_deployment_names_a_real_flow():
    from prefect.flows import load_flow_from_entrypoint

    (deployment,) = yaml.safe_load((PROJECT / "deployments/prefect.yaml").read_text())[
        "deployments"
    ]
    flow = load_flow_from_entrypoint(deployment["entrypoint"])
    assert flow.name == "forecast_cycle"
    assert flow.validate_parameters(deployment["parameters"])["job_file"] == Path(
        "/srv/hydrobridge/jobs.yaml"
    )


def test_a_held_up_cycle_does_not_undo_a_later_one(monkeypatch):
    def run_as_scheduled_for(day):
        due = datetime(2026, 3, day, tzinfo=UTC)
        monkeypatch.setitem(prefect.runtime.flow_run.FIELDS, "scheduled_start_time", lambda: due)
        forecast_cycle(job_file(JOB, schedule={"cron": "0 0 * * *"}))

    run_as_scheduled_for(2)
    fews_grid(P=([3, 4], "mm"))
    with pytest.raises(JobsFailed, match="already holds the cycle of 2026-03-02"):
        run_as_scheduled_for(1)
    assert rain() == [1, 2]


def test_a_job_that_is_up_to_date_keeps_its_pictures():
    first, again = (forecast_cycle(job_file(JOB), report="all.html")[0] for _ in range(2))
    assert (again.was_up_to_date, again.pictures) == (True, first.pictures)
    assert "<img" in Path("all.html").read_text("utf-8")


def test_hypes_own_error_reaches_the_log(api, request):
    river(request)
    write_observed("observed.nc", 0, 72)
    text_file("model/par.txt", "error 0")
    forcing = {"sources": "observed.nc", "to": "hype", "at": "gis/subbasins.gpkg", "out": "forcing"}
    run = {"run": "hype", "model": "model", "executable": "bin/hype", "forcing": "forcing"}
    jobs = job_file(forcing, run | {"start": "2026-03-01", "end": "2026-03-03", "out": "results"})
    run_id = forecast_cycle(jobs, return_state=True).state_details.flow_run_id
    wait_for(lambda: any("cmlt9" in log["message"] for log in of_run(api, "logs", run_id)))
    assert not Path("results").exists()
