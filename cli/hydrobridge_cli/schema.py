"""hydrobridge schema: the JSON Schema of job files."""

import json

import typer

EXAMPLE = "hydrobridge schema > jobs.schema.json"


def schema() -> None:
    """Print the JSON Schema with which an editor completes and checks job files."""
    from hydrobridge.jobs.schema import job_file_schema

    typer.echo(json.dumps(job_file_schema(), indent=1))
