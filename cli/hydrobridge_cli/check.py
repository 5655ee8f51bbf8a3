"""hydrobridge check: will the receiving program read this correctly?"""

from pathlib import Path
from typing import Annotated

import typer

from hydrobridge_cli import console
from hydrobridge_cli.run import time_option
from hydrobridge_cli.schedules import calendar

EXAMPLE = "hydrobridge check model/Pobs.nc model/Tobs.nc --model model\nhydrobridge check jobs.yaml"


def check(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Files for FEWS, HYPE or PROTIDE, or job files."),
    ],
    model: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER", help="HYPE: also check ids, step and period against this model."
        ),
    ] = None,
    time0: Annotated[
        str | None, typer.Option(metavar="TIME", help="For a job file: the cycle's time.")
    ] = None,
    run_info: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For a job file: FEWS's run file.")
    ] = None,
) -> None:
    """List each fault in files, whoever wrote them. A job file gets a dry run."""
    from hydrobridge.files.patterns import expand_patterns
    from hydrobridge.looking.checking import check_file, check_jobs
    from hydrobridge.pipeline.job import Options

    has_faults = False
    for path in expand_patterns(files):
        if path.suffix.lower() in (".yaml", ".yml", ".json"):
            verdict, faults = (
                "no problem found",
                check_jobs(path, calendar, time_option("--time0", time0), run_info),
            )
        else:
            program, faults = check_file(path, Options.of({"model": model}, "check"))
            verdict = f"no fault found for {program}"
        for fault in faults:
            has_faults = bool(console.fail(fault))
        if not faults:
            console.say(f"{path}: {verdict}")
    raise typer.Exit(2 if has_faults else 0)
