"""hydrobridge serve: job files on their schedules."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from hydrobridge_cli import console

EXAMPLE = "hydrobridge serve river.yaml harbour.yaml"
_LOOPBACK = "127.0.0.1"


def serve(
    job_files: Annotated[
        list[Path], typer.Argument(metavar="JOBS.yaml...", help="Job files or patterns.")
    ],
    port: Annotated[
        int, typer.Option(min=1, max=65535, help="The port of the local server and its UI.")
    ] = 4200,
    host: Annotated[
        str,
        typer.Option(
            metavar="ADDRESS", help="Its address. Any but loopback needs Prefect's authentication."
        ),
    ] = _LOOPBACK,
) -> None:
    """Run job files on their schedules, until stopped.

    Uses the Prefect server at PREFECT_API_URL, or else starts one.
    """
    from hydrobridge.files.patterns import expand_patterns
    from hydrobridge.jobs.job_file import JobFile

    files = [JobFile.read(path) for path in expand_patterns(job_files)]

    from hydrobridge_flows import _server, _serving, _tether

    configured = _server.configured_server()
    server = None if configured else _server.LocalServer(host, port)
    if configured and host != _LOOPBACK:
        console.logger.warning("--host has no effect, because PREFECT_API_URL names a server")
    with (
        _serving.claimed(files),
        _tether.holding_children(),
        server.running() if server else nullcontext(),
    ):
        for file in files:
            schedule = file.settings.schedule
            when = f"at '{schedule.cron}' {schedule.timezone}" if schedule else "on request only"
            console.say(f"forecast_cycle/{file.path.stem} runs {when}")
        address = server.address if server else str(configured)
        console.say(f"Prefect is at {address.removesuffix('/api')}; stop with Ctrl+C")
        _serving.serve(files, server, console.say)
