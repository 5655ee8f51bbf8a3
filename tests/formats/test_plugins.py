import json
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest

from builders import (
    at_hours,
    fews_grid,
    job_file,
    read,
    read_times,
    refused,
    text_file,
    vector_file,
)
from hydrobridge.formats.contract.target import Target
from hydrobridge.formats.registry import load_target
from hydrobridge.keys.model import Keys
from processes import run_command

GAUGES = {"gauges": {"5": [1, 2]}, "times": ["2026-03-01T01:00", "2026-03-01T02:00"]}
pytestmark = [pytest.mark.usefixtures("with_plugin"), pytest.mark.xdist_group("prefect")]


def test_a_plugins_source_feeds_a_built_in_target():
    assert (
        run_command(
            "convert", text_file("rain.json", json.dumps(GAUGES)), "--to", "hype", "--out", "model"
        ).returncode
        == 0
    )
    assert (read("model/Pobs.nc")[:, 0].tolist(), read_times("model/Pobs.nc")) == (
        [1, 2],
        at_hours(0, 1),
    )


def test_a_broken_plugin_is_named_and_stops_nothing_else():
    fews_grid(P=([1, 2], "mm"))
    arguments = ["convert", "grid.nc", "--at", vector_file(), "--out", "out", "--to"]
    working, broken = run_command(*arguments, "totals"), run_command(*arguments, "broken")
    assert json.loads(Path("out/P.json").read_text()) == pytest.approx({"1": 3, "2": 3})
    assert (working.returncode, broken.returncode) == (0, 2)
    for result in (working, broken):
        assert "plugin 'broken': it is broken" in result.stderr
        assert "gauge-json" in result.stderr


def test_plugins_work_in_a_flow(prefect_server, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", prefect_server)
    job_file(
        {"sources": [text_file("rain.json", json.dumps(GAUGES))], "to": "totals", "out": "out"}
    )
    assert run_command("run", "jobs.yaml", "--prefect").returncode == 0
    assert json.loads(Path("out/rain.json").read_text()) == {"5": 3}


def test_a_plugin_declares_keys_of_its_own():
    fews_grid(P=([1.26, 2], "mm"))
    arguments = ["convert", "grid.nc", "--at", vector_file(), "--out", "out", "--decimals"]
    assert run_command(*arguments, 1, "--to", "totals").returncode == 0
    assert json.loads(Path("out/P.json").read_text()) == {"1": 3.3, "2": 3.3}
    assert "'decimals' cannot be 'few'" in run_command(*arguments, "few", "--to", "totals").stderr
    assert "'decimals' has no effect" in run_command(*arguments, 1, "--to", "hype").stderr
    assert "To totals:\n  --decimals" in run_command("convert", "--help").stdout
    assert "decimals the totals are rounded" in run_command("schema").stdout


def test_a_plugin_cannot_take_a_built_in_key(monkeypatch):
    class Greedy(Keys):
        model: str = ""

    class GreedyTarget(Target[Greedy]):
        pass

    monkeypatch.setattr(json, "GreedyTarget", GreedyTarget, raising=False)
    entry = EntryPoint("greedy", "json:GreedyTarget", "hydrobridge.targets")
    monkeypatch.setattr("hydrobridge.formats.registry._plugins", lambda group: (entry,))
    with refused("plugin 'greedy'", "the key 'model' is one of hydrobridge's own"):
        load_target("greedy")
