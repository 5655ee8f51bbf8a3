"""`serve` with a server of its own."""

from pathlib import Path

import httpx
import psutil
import pytest

from builders import fews_stations, job_file, read
from processes import COMMAND, OFFLINE, free_port, is_listening, running, wait_for

JOB = {"name": "q", "sources": "late.nc", "to": "fews-series", "out": "q.nc", "pictures": False}


def test_another_host_needs_a_password(cli, monkeypatch):
    # The address is reserved for documentation, and the refusal comes before any use of it.
    monkeypatch.setattr("hydrobridge_flows._server.configured_server", lambda: None)
    result = cli(f"serve {job_file(JOB)} --host 192.0.2.1")
    assert (result.code, "PREFECT_SERVER_API_AUTH_STRING" in result.err) == (2, True)


@pytest.mark.xdist_group("own server")
def test_a_cycle_that_a_kill_cut_short_is_run_after_a_restart(tmp_path, monkeypatch):
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    job_file(JOB, schedule={"cron": "0 0 1 1 *"}, wait="10min", settle="1s")
    port, log = free_port(), tmp_path / "log"
    command = [*COMMAND, "serve", "jobs.yaml", "--port", port]
    settings = OFFLINE | {
        "PREFECT_HOME": str(tmp_path / "prefect"),
        "PREFECT_SERVER_API_AUTH_STRING": "operator:secret",
        "PREFECT_RUNNER_POLL_FREQUENCY": "1",
    }

    def said(text):
        return wait_for(lambda: text in log.read_text("utf-8"))

    with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as api:
        with running(command, log, **settings) as first:
            said("Prefect is at")
            assert (api.get("/").status_code, api.post("/api/flows/filter").status_code) == (
                200,
                401,
            )
            api.auth = ("operator", "secret")
            named = "/api/deployments/name"
            cycle = wait_for(lambda: api.get(f"{named}/forecast_cycle/jobs").json().get("id"))
            assert api.get(f"{named}/hype_to_fews/ad-hoc").is_success
            create = f"/api/deployments/{cycle}/create_flow_run"
            cut = wait_for(lambda: api.post(create, json={}).json().get("id"))
            said("q: waiting: ")
            children = first.children(recursive=True)
            first.kill()
            wait_for(lambda: not is_listening(port) and not any(map(is_at_work, children)))
        fews_stations("late.nc", ["a"], Q=([[7], [7]], "m3/s"))
        with running(command, log, **settings) as second:
            said(": interrupted")
            said(": finished")
            assert api.get(f"/api/flow_runs/{cut}").json()["state_name"] == "Crashed"
            sockets = [c for each in second.children() for c in each.net_connections()]
            assert {c.laddr.ip for c in sockets if c.status == "LISTEN"} == {"127.0.0.1"}
            second.terminate()
            second.wait(120)
    assert (is_listening(port), "Traceback" in log.read_text("utf-8")) == (False, False)
    assert (read("q.nc", "Q")[0, 0], Path("prefect/ui").is_dir()) == (7, True)


def is_at_work(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
