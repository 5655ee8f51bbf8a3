"""Cycles: their calendar, their journal, and that none undoes a later one."""

import json
import os
import shutil
import subprocess
import sys
import time
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from builders import fews_grid, fews_stations, job_file, read, text_file, vector_file
from hydrobridge.jobs.cycles import cycle_at
from hydrobridge.jobs.freshness import when_ready
from hydrobridge.jobs.job_file import JobFile
from hydrobridge.jobs.journal import FOLDER, Journal, now
from hydrobridge.jobs.plan import plan, plan_scheduled
from hydrobridge_cli.schedules import calendar

DAILY = {"cron": "0 0 * * *"}
JOB = {"name": "q", "sources": "${time0:%d}.nc", "to": "fews-series", "out": "q.nc"}


def day(number):
    return datetime(2026, 1, number)


@pytest.fixture(autouse=True)
def _inputs():
    for number in (1, 2, 3):
        fews_stations(f"0{number}.nc", ["a"], Q=([[number], [number]], "m3/s"))


@pytest.mark.parametrize(
    ("first", "expected"),
    [
        # 02:15 does not exist, and becomes 03:15 of summer time.
        (datetime(2026, 3, 28, 23), ["23:15", "01:15", "02:15"]),
        # 02:15 comes twice, and counts once.
        (datetime(2026, 10, 24, 22), ["22:15", "00:15"]),
    ],
)
def test_clock_changes_are_as_in_prefect(first, expected):
    file = JobFile.read(
        job_file(JOB, schedule={"cron": "15 */2 * * *", "timezone": "Europe/Amsterdam"})
    )
    cycles = calendar(file, first, first + timedelta(hours=4))
    assert [f"{cycle:%H:%M}" for cycle in cycles] == expected
    assert [cycle_at(file, calendar, cycle + timedelta(minutes=1)) for cycle in cycles] == cycles


def test_a_long_backfill_has_every_cycle():
    file = JobFile.read(job_file(JOB, schedule={"cron": "* * * * *"}))
    assert len(set(calendar(file, day(1), day(2)))) == 24 * 60 + 1


class TestBackfill:
    BACKFILL = "run jobs.yaml --time0 2026-01-01 --until 2026-01-02"

    @pytest.fixture(autouse=True)
    def _latest(self, cli, _inputs):
        job_file(JOB, schedule=DAILY)
        cli("run jobs.yaml --time0 2026-01-03")
        shutil.rmtree(os.environ["HYDROBRIDGE_CACHE_DIR"])

    def test_does_not_replace_a_later_forecast(self, cli):
        result = cli(self.BACKFILL)
        assert (result.code, read("q.nc", "Q")[0, 0]) == (2, 3)
        assert "already holds the cycle of 2026-01-03" in result.err

    @pytest.mark.parametrize("line", [f"{BACKFILL} --force", "run jobs.yaml --time0 2026-01-02"])
    def test_goes_back_on_request_with_a_warning(self, cli, line):
        result = cli(line)
        assert (result.code, read("q.nc", "Q")[0, 0]) == (0, 2)
        assert "held the cycle of 2026-01-03" in result.err

    def test_nor_under_another_name_or_in_a_folder_that_has_moved(self, cli):
        job_file(JOB | {"name": "renamed"}, schedule=DAILY)
        shutil.copytree(".", "../moved" + Path.cwd().name)
        result = cli(self.BACKFILL.replace("jobs.yaml", f"../moved{Path.cwd().name}/jobs.yaml"))
        assert (result.code, "already holds" in result.err) == (2, True)

    def test_may_be_repeated_up_to_that_forecast(self, cli):
        assert cli(self.BACKFILL.replace("01-02", "01-03")).code == 0

    def test_going_back_shows_in_the_journal(self, cli):
        cli("run jobs.yaml --time0 2026-01-02")
        assert Journal(Path("jobs.yaml")).last_success("q") == day(2)

    def test_a_job_that_is_run_alone_is_told_of_another_cycles_input(self, cli):
        job_file(JOB, {"name": "b", "sources": "q.nc", "to": "csv", "out": "b.csv"})
        assert "for the cycle of 2026-01-03" in cli("run jobs.yaml --job b --time0 2026-01-04").err

    def test_that_fails_at_its_end_does_not_keep_the_later_success(self, cli):
        Path("03.nc").unlink()
        assert cli(self.BACKFILL.replace("01-02", "01-03")).code == 2
        assert (read("q.nc", "Q")[0, 0], Journal(Path("jobs.yaml")).last_success("q")) == (
            2,
            day(2),
        )

    def test_may_pass_through_a_shared_step(self, cli):
        job_file(
            JOB,
            {"sources": "q.nc", "to": "fews-series", "out": "out/${time0:%d}.nc"},
            schedule=DAILY,
        )
        assert cli(self.BACKFILL).code == 0
        assert [read(f"out/0{n}.nc", "Q")[0, 0] for n in (1, 2)] == [1, 2]

    def test_another_job_file_with_the_same_out_is_named(self, cli):
        job_file(JOB, path="other.yaml")
        assert (
            "also written by job 'q' of jobs.yaml" in cli("run other.yaml --time0 2026-01-03").err
        )

    def test_a_damaged_journal_stops_no_cycle(self, cli):
        text_file(f"{FOLDER}/jobs.yaml.json", "{")
        result = cli("run jobs.yaml --time0 2026-01-03")
        assert (result.code, "is damaged" in result.err) == (0, True)


def test_the_journal_of_a_read_only_folder_lies_with_the_user(cli, monkeypatch):
    monkeypatch.setattr("hydrobridge.jobs.journal.user_state_path", lambda name: Path("user"))
    text_file(FOLDER, "not a folder")
    cli(f"run {job_file(JOB)} --time0 2026-01-03")
    assert Journal(Path("jobs.yaml")).last_success("q") == day(3)


def test_missed_cycles_are_made_up_in_order_with_what_they_need(cli):
    reader = {"name": "reader", "sources": "q.nc", "to": "fews-series", "out": "${time0:%d}/q.nc"}
    other = JOB | {"name": "other", "out": "other.nc"}
    file = JobFile.read(job_file(JOB, reader, other, schedule=DAILY, catch_up="3d"))
    cli("run jobs.yaml --time0 2026-01-01")
    cli("run jobs.yaml --time0 2026-01-03 --job q --job other")

    def planned(number):
        cycles = plan_scheduled(file, calendar, [], day(number))
        return {cycle.time.day: [cycle.name_of(job)[0] for job in cycle.jobs] for cycle in cycles}

    assert list(planned(5).items()) == [(2, [*"qr"]), (3, [*"qr"]), (4, [*"qro"]), (5, [*"qro"])]
    assert min(planned(9)) == 6
    cli("run jobs.yaml --time0 2026-01-03")
    assert planned(2) == {}


def test_a_job_that_fails_twice_is_given_up(cli):
    file = JobFile.read(job_file(JOB, schedule=DAILY, catch_up="3d"))
    counts = []
    for _ in range(2):
        cli("run jobs.yaml --time0 2026-01-04")
        counts.append(len(plan_scheduled(file, calendar, [], day(5))))
    assert counts == [2, 1]


def test_a_job_that_was_held_back_is_made_up_when_its_maker_is(cli):
    reader = {"name": "reader", "sources": "q.nc", "to": "csv", "out": "${time0:%d}.csv"}
    file = JobFile.read(job_file(JOB, reader, schedule=DAILY, catch_up="3d"))

    def made_up():
        *missed, _ = plan_scheduled(file, calendar, [], day(5))
        return [cycle.name_of(job) for cycle in missed for job in cycle.jobs]

    cli("run jobs.yaml --time0 2026-01-04")
    assert made_up() == ["q", "reader"]
    cli("run jobs.yaml --time0 2026-01-04")
    assert made_up() == []
    shutil.copy("03.nc", "04.nc")
    cli("run jobs.yaml --time0 2026-01-04 --job q")
    assert made_up() == ["q", "reader"]


@pytest.mark.parametrize(
    ("source", "blamed"), [("Pobs.nc", ["rain"]), ("Tobs.nc", []), ("*obs.nc", ["rain"])]
)
def test_an_older_input_in_a_shared_folder_is_told_by_its_name(cli, source, blamed):
    fews_stations("in.nc", ["1"], P=([[1], [2]], "mm"), T=([[1], [2]], "degC"))
    forcing = {"sources": "in.nc", "to": "hype", "out": "model"}
    job_file(
        forcing | {"name": "rain", "variables": {"P": "Pobs"}},
        forcing | {"name": "warmth", "variables": {"T": "Tobs"}},
        {"name": "table", "sources": f"model/{source}", "to": "csv", "out": "t.csv"},
    )
    cli("run jobs.yaml --time0 2026-01-01")
    cli("run jobs.yaml --time0 2026-01-02 --job warmth")
    result = cli("run jobs.yaml --time0 2026-01-02 --job table")
    named = [name for name in ("rain", "warmth") if f"job '{name}' wrote" in result.err]
    assert (result.code, named) == (0, blamed)


def test_an_older_input_is_told_among_many_files_and_beside_a_dated_one(cli):
    fews_grid("in.nc", members=range(15), P=(np.ones((2, 15, 3, 4)), "mm"))
    sources = ["model/Pobs_014.nc", "${time0:%d}.nc"]
    rain = {"name": "rain", "sources": "in.nc", "to": "hype", "at": vector_file(), "out": "model"}
    table = {"name": "table", "sources": sources, "to": "csv", "out": "t.csv"}
    job_file(rain, table)
    cli("run jobs.yaml --time0 2026-01-01")
    assert "job 'rain' wrote" in cli("run jobs.yaml --time0 2026-01-02 --job table").err
    shutil.copy("01.nc", "model/own.nc")
    job_file(rain, table | {"sources": "model/own.nc"})
    result = cli("run jobs.yaml --time0 2026-01-02 --job table")
    assert (result.code, "job 'rain' wrote" in result.err) == (0, False)


def test_a_maker_that_runs_after_its_reader_is_not_made_up_for_it(cli):
    first = {"name": "first", "sources": "b.nc", "to": "fews-series", "out": "a.nc"}
    second = {"name": "second", "sources": "a.nc", "to": "fews-series", "out": "b.nc"}
    file = JobFile.read(job_file(first, second, schedule=DAILY, catch_up="3d"))
    shutil.copy("01.nc", "b.nc")
    cli("run jobs.yaml --time0 2026-01-01")
    cli("run jobs.yaml --time0 2026-01-02 --job second")
    missed, _ = plan_scheduled(file, calendar, [], day(3))
    assert [missed.name_of(job) for job in missed.jobs] == ["first"]


def test_a_backfill_of_other_files_leaves_the_last_success(cli):
    job_file(JOB | {"out": "q${time0:%d}.nc"}, schedule={"cron": "0 0,12 * * *"})
    backfill = "run jobs.yaml --time0 2026-01-01 --until 2026-01-01T12:00"
    for line in (backfill, "run jobs.yaml --time0 2026-01-03", backfill):
        assert cli(line).code == 0
    assert Journal(Path("jobs.yaml")).last_success("q") == day(3)


def test_status_shows_success_failure_and_what_is_overdue(cli):
    def status():
        result = cli("status jobs.yaml --json")
        return result.code, json.loads(result.out)[0]["jobs"][0]["state"]

    job_file(JOB | {"sources": "01.nc"}, schedule=DAILY)
    today = f"run jobs.yaml --time0 {now():%Y-%m-%d}"
    cli("run jobs.yaml --time0 2026-01-01")
    assert status() == (1, "overdue")
    assert "last success: the cycle of 2026-01-01 00:00 UTC" in cli("status jobs.yaml").out
    cli(today)
    assert status() == (0, "ok")
    Path("01.nc").unlink()
    cli(today)
    assert status() == (1, "failed")
    assert "there is no such file" in cli("status jobs.yaml").out
    job_file(JOB | {"sorces": "01.nc"})
    assert "no job runs" in cli("status jobs.yaml").out


def test_nothing_is_published_after_the_time_limit(cli, monkeypatch):
    from hydrobridge.pipeline import exporting

    write = exporting.write_and_check
    monkeypatch.setattr(
        exporting, "write_and_check", lambda *given: (write(*given), time.sleep(1.1))
    )
    result = cli(f"run {job_file(JOB, time_limit='1s')} --time0 2026-01-01")
    assert (result.code, Path("q.nc").exists()) == (1, False)
    assert "had not finished after 0:00:01" in result.err


def test_a_cycle_that_hangs_is_ended_and_on_record():
    hanging = (
        "import time, hydrobridge.jobs.cycle_run as run, hydrobridge.jobs.kinds as kinds\n"
        "run._GRACE_SECONDS, kinds.run_any = 0, lambda job: time.sleep(600)\n"
        "from hydrobridge_cli.main import main\n"
        "main('run jobs.yaml --time0 2026-01-01'.split())"
    )
    job_file(JOB, time_limit="1s")
    ended = subprocess.run(
        [sys.executable, "-c", hanging], capture_output=True, text=True, check=False
    )
    assert (ended.returncode, "had not finished" in ended.stderr) == (1, True)
    journal = Journal(Path("jobs.yaml"))
    journal.note_interruptions()
    assert [each["state"] for each in journal.read()["events"]] == [
        "started",
        "failed",
        "ended by its time limit",
        "interrupted",
    ]


def test_a_file_from_the_future_comes_to_rest():
    os.utime("01.nc", (time.time() + 3600,) * 2)
    (job,) = plan(JobFile.read(job_file(JOB)), calendar, time0=day(1))[0].jobs
    waits = timedelta(seconds=30), timedelta(seconds=1)
    assert (
        when_ready(job, lambda job: "ran", *waits, lambda until_ready, why: until_ready()) == "ran"
    )


class TestOtherCalendars:
    BACKFILL = "run jobs.yaml --time0 2026-01-01 --until 2026-01-02"

    def test_a_mistyped_year_holds_up_no_cycle(self, cli):
        job_file(JOB, schedule=DAILY)
        assert cli("run jobs.yaml --time0 2206-01-03").code == 0
        assert (cli(self.BACKFILL).code, read("q.nc", "Q")[0, 0]) == (0, 2)

    def test_another_job_file_may_have_extended_the_output_later(self, cli):
        job_file(JOB | {"extend": True}, schedule=DAILY).rename("other.yaml")
        assert cli("run other.yaml --time0 2026-01-03").code == 0
        job_file(JOB | {"extend": True}, schedule=DAILY)
        result = cli(self.BACKFILL)
        assert (result.code, read("q.nc", "Q")[0, 0]) == (0, 2)
        assert "later than this one" not in result.err
