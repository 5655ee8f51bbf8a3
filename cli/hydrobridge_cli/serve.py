"""hydrobridge serve: job files on their schedules."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from hydrobridge_cli import console

EXAMPLE = "hydrobridge serve river.yaml harbour.yaml"


def serve(
    job_files: Annotated[
        list[Path], typer.Argument(metavar="JOBS.yaml...", help="Job files or patterns.")
    ],
    port: Annotated[
        int, typer.Option(min=1, max=65535, help="The port of the local server and its UI.")
    ] = 4200,
) -> None:
    """Run job files on their schedules, until stopped.

    Uses the Prefect server at PREFECT_API_URL, or else starts one on 127.0.0.1.
    """
    from hydrobridge.files.patterns import expand_patterns
    from hydrobridge.jobs.job_file import JobFile

    files = [JobFile.read(path) for path in expand_patterns(job_files)]

    from hydrobridge_flows import _serving

    _serving.check_servable(files)
    configured = _serving.configured_server()
    with nullcontext(configured) if configured else _serving.local_server(port) as address:
        for file in files:
            schedule = file.settings.schedule
            when = f"at '{schedule.cron}' {schedule.timezone}" if schedule else "on request only"
            console.say(f"forecast_cycle/{file.path.stem} runs {when}")
        console.say(f"Prefect is at {address.removesuffix('/api')}; stop with Ctrl+C")
        _serving.serve(files)
