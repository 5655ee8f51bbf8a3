"""hydrobridge status: each job's last success, for an operator or for monitoring."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from hydrobridge_cli import console
from hydrobridge_cli.schedules import calendar

EXAMPLE = "hydrobridge status river.yaml harbour.yaml"


def status(
    job_files: Annotated[
        list[Path], typer.Argument(metavar="JOBS.yaml...", help="Job files or patterns.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print the facts as JSON.")] = False,
) -> None:
    """Show each job's last success. Exits with 1 if one has failed or is overdue."""
    from hydrobridge.files.patterns import expand_patterns
    from hydrobridge.jobs.journal import now
    from hydrobridge.jobs.status import status_of

    found = [status_of(path, calendar, now()) for path in expand_patterns(job_files)]
    if as_json:
        typer.echo(json.dumps(found, indent=1))
    else:
        for line in (line for each in found for line in _lines(each)):
            console.say(line)
    raise typer.Exit(0 if all(each["is_healthy"] for each in found) else 1)


def _lines(facts: dict[str, Any]) -> Iterator[str]:
    yield facts["job_file"]
    if facts["fault"]:
        yield f"  no job runs: {facts['fault']}"
    for each in facts["running"]:
        yield f"  the cycle of {_time(each['cycle'])} is running since {_time(each['since'])}"
    width = max((len(job["name"]) for job in facts["jobs"]), default=0)
    for job in facts["jobs"]:
        success, last = job["last_success"], job["last"]
        text = (
            f"last success: the cycle of {_time(success['cycle'])}, at {_time(success['at'])}"
            if success
            else "no success on record"
        )
        text += f"; that of {_time(facts['due'])} is overdue" if job["is_overdue"] else ""
        yield f"  {job['name']:{width}}  {job['state']:8} {text}"
        if job["state"] == "failed":
            yield f"  {'':{width}}  {'':8} in the cycle of {_time(last['cycle'])}: {last['text']}"


def _time(text: str) -> str:
    return f"{text[:16].replace('T', ' ')} UTC"
