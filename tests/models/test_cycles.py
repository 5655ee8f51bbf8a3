"""Three warm cycles equal one unbroken run, with a stand-in and with the real HYPE."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from builders import HOUR, T0, at_hours, read, read_times, snapshot, text_file
from rivers import (
    KINDS,
    KINDS_AND_STEPS,
    MEMBERS,
    observed,
    of_member,
    river,
    write_ensemble,
    write_observed,
)

SCHEDULED = Path(__file__).parents[2] / "configs/hype/scheduled.yaml"
CYCLES = (30, 54, 78)
WEEK = 7 * 24


def day_of(hour):
    return f"{(T0 + hour * HOUR).item():%Y%m%d}"


def run_cycles(run):
    shutil.copyfile(SCHEDULED, "jobs.yaml")
    for time0 in CYCLES:
        write_observed(f"weather/observed_{day_of(time0)}.nc", time0 - 30, time0)
        write_ensemble(f"weather/ensemble_{day_of(time0)}.nc", time0, time0 + WEEK)
    return [run((T0 + time0 * HOUR).item()) for time0 in CYCLES]


def assert_last_cycle_is_unbroken(model):
    time0, step = CYCLES[-1], model.step_hours
    first, start, end = (hour - hour % step for hour in (6, time0 - 24, time0 + WEEK))
    path = f"runs/{day_of(time0)}/discharge.nc"
    assert read_times(path) == at_hours(*range(start + step, end + 1, step))
    assert read(path, "station_id") == list(map(str, model.subids))
    realizations = read(path, "realization").tolist()
    assert sorted(realizations) == sorted(MEMBERS)
    for at, member in enumerate(realizations):
        expected = model.unbroken(first, end, of_member(member, time0))[(start - first) // step :]
        np.testing.assert_allclose(read(path, "COUT")[:, at], expected, rtol=1e-4, atol=1e-7)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("step_hours", [24, 1])
def test_from_the_command(request, cli, kind, step_hours):
    model = river(request, kind, step_hours)
    before = snapshot("model")
    results = run_cycles(lambda time0: cli("run jobs.yaml --time0", time0.isoformat()))
    assert [each.code for each in results] == [0] * 3, results[0].err
    assert ["HYPE starts cold" in each.err for each in results] == [True, False, False]
    assert snapshot("model") == before
    assert_last_cycle_is_unbroken(model)


@pytest.mark.parametrize(("kind", "step_hours"), KINDS_AND_STEPS)
@pytest.mark.xdist_group("prefect")
@pytest.mark.usefixtures("prefect_api")
def test_as_a_flow(request, kind, step_hours):
    from hydrobridge_flows.forecast_cycle import forecast_cycle

    def run(time0):
        text = Path("jobs.yaml").read_text(encoding="utf-8")
        return forecast_cycle(text_file("now.yaml", text.replace("wait: 45min", "")), time0=time0)

    model = river(request, kind, step_hours)
    run_cycles(run)
    assert_last_cycle_is_unbroken(model)
    again = run((T0 + CYCLES[-1] * HOUR).item())
    assert [report.was_up_to_date for report in again] == [True] * 3


@pytest.mark.parametrize("kind", KINDS)
def test_members_go_on_from_the_deterministic_history(request, cli, kind):
    model = river(request, kind)
    write_observed("observed.nc", 0, 72)
    write_ensemble("ensemble.nc", 72, 120)
    forcing = "to: hype-text, at: gis/subbasins.gpkg, out: forcing"
    text_file(
        "jobs.yaml",
        f"""jobs:
- {{sources: observed.nc, {forcing}}}
- {{sources: ensemble.nc, {forcing}, extend: true}}
- {{run: hype, model: model, executable: bin/hype, forcing: forcing, out: results,
   start: 2026-03-01, end: 2026-03-06, save_state: 2026-03-04}}
- {{sources: results/timeCOUT_*, to: fews-series, out: out.nc}}""",
    )
    result = cli("run jobs.yaml")
    assert result.code == 0, result.err
    for at, member in enumerate(read("out.nc", "realization")):
        expected = model.unbroken(0, 120, of_member(member, 72))
        np.testing.assert_allclose(read("out.nc", "COUT")[:, at], expected, rtol=1e-4)
    assert Path("results/state_save20260304.txt").exists()
    assert (expected[:3] == model.unbroken(0, 72, observed)).all()
