"""hydrobridge run: a job file, by hand or under FEWS's General Adapter."""

import os
from contextlib import nullcontext
from datetime import datetime
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from hydrobridge import Refusal
from hydrobridge_cli import console
from hydrobridge_cli.diagnostics import diagnostics
from hydrobridge_cli.schedules import calendar

EXAMPLE = """\
hydrobridge run jobs.yaml
hydrobridge run jobs.yaml --job forcing --run-info run_info.xml
hydrobridge run jobs.yaml --time0 2026-03-01 --until 2026-03-07"""
_SEE_HELP = "See hydrobridge run --help."


class Command(TyperCommand):
    """Refuses an option that cannot be parsed, in the diagnostics file too."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words = [part for word in args for part in word.split("=", 1)]
        paths = {option: Path(value) for option, value in pairwise(words)}
        others = [word for before, word in pairwise(["", *words]) if before != "--diag"]
        try:
            return super().parse_args(ctx, args)
        except typer.Exit:
            raise
        except Exception as error:  # typer does not export the class of its usage errors
            # Which word is the job file is unknown, so none of them may be overwritten.
            diag = _diag_file(paths.get("--diag"), paths.get("--run-info"), others)
            with diagnostics(diag) if diag else nullcontext():
                raise Refusal("hydrobridge run", _cause(error), _SEE_HELP) from error


def _cause(error: Exception) -> str:
    if type(error).__name__ == "NoSuchOption":
        return f"there is no option {vars(error)['option_name']}"
    return str(error).rstrip(".")


def run(
    words: Annotated[
        list[str] | None, typer.Argument(metavar="JOBS.yaml", help="The job file.")
    ] = None,
    job: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Run only this job; repeatable.")
    ] = None,
    run_info: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="FEWS's run file: run_info.xml or run_info.nc."),
    ] = None,
    diag: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write FEWS's diagnostics here. Default: where the run file says."
        ),
    ] = None,
    time0: Annotated[
        str | None, typer.Option(metavar="TIME", help="The cycle's time, in UTC.")
    ] = None,
    until: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="Backfill: run every cycle of the schedule from --time0 to here."
        ),
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Write one report of all jobs: FILE.json, or FILE.html with pictures.",
        ),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Let a backfill replace what later cycles wrote.")
    ] = False,
    prefect: Annotated[
        bool, typer.Option("--prefect", help="Run as the flow forecast_cycle.")
    ] = False,
) -> None:
    """Run the jobs of a job file. If one fails, the others still run."""
    diag = _diag_file(diag, run_info, words or [])
    with diagnostics(diag) if diag else nullcontext():
        path, first, last = (
            _job_file(words or []),
            time_option("--time0", time0),
            time_option("--until", until),
        )
        settings = {
            "time0": first,
            "until": last,
            "run_info": run_info,
            "report": report,
            "force": force,
        }
        (_run_as_flow if prefect else _run_directly)(path, job or [], settings)


def _diag_file(diag: Path | None, run_info: Path | None, job_files: list[str]) -> Path | None:
    if run_info and not diag:
        from hydrobridge.formats.fews.run_info import diagnostics_path

        diag = diagnostics_path(run_info)
    if diag:
        from hydrobridge.files.atomic import require_not_in_use

        require_not_in_use([diag], [*map(Path, job_files), *([run_info] if run_info else [])])
    return diag


def _run_directly(path: Path, names: list[str], settings: dict[str, Any]) -> None:
    from hydrobridge.jobs.job_file import JobFile
    from hydrobridge.jobs.plan import plan

    cycles = plan(JobFile.read(path), calendar, names, **settings)

    from hydrobridge.jobs.batch import reports_of
    from hydrobridge.jobs.cycle_run import CycleRun
    from hydrobridge.jobs.kinds import run_any

    runs = [CycleRun(cycle) for cycle in cycles]
    for each in runs:
        with each.under_way(end_process=partial(os._exit, 1)):
            for job in each.cycle.jobs:
                each.attempt(job, lambda job: console.show(run_any(job)))
    reports_of([outcome for each in runs for outcome in each.outcomes], settings["report"])


def _run_as_flow(path: Path, names: list[str], settings: dict[str, Any]) -> None:
    from hydrobridge.jobs.job_file import JobFile

    # Before the seconds that Prefect takes to start.
    JobFile.read(path).require_known_keys()

    from hydrobridge_flows._server import configured_server, embedded_server
    from hydrobridge_flows.forecast_cycle import forecast_cycle

    with nullcontext() if configured_server() else embedded_server():
        for report in forecast_cycle(path, jobs=names, **settings):
            console.show(report)


def _job_file(words: list[str]) -> Path:
    if len(words) != 1:
        raise Refusal(
            "hydrobridge run",
            f"it needs one job file, and got {len(words)}",
            "Put a path with spaces in quotes.",
        )
    return Path(words[0])


def time_option(option: str, text: str | None) -> datetime | None:
    from hydrobridge.keys.values import parse_time

    try:
        return parse_time(text) if text else None
    except ValueError as error:
        raise Refusal(option, f"'{text}' is not a time", f"{str(error).capitalize()}.") from None
