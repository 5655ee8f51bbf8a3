"""hydrobridge demo: the three conversions on a made-up river and estuary."""

import os
import tempfile
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any

import typer

from hydrobridge import Refusal
from hydrobridge_cli import console
from hydrobridge_cli.schedules import calendar

EXAMPLE = "hydrobridge demo my-demo"


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = Path(
        "demo"
    ),
) -> None:
    """Make a small river basin and tidal estuary, and run the three flows on them."""
    job_file = make_inputs(folder)
    console.say(f"Inputs and jobs are in {folder}. Starting Prefect's embedded server...")
    page = folder / "report.html"
    _run_flows(job_file, page)
    console.say(f"To run the jobs again after changing them: hydrobridge run {job_file}")
    console.say(f"Open the report in a browser: {page.absolute().as_uri()}")


def make_inputs(folder: Path) -> Path:
    """Write the inputs and the job file, unless they are there: the user may have edited them."""
    from hydrobridge_cli.demo.basin import make_basin
    from hydrobridge_cli.demo.estuary import make_estuary

    job_file, jobs = folder / "jobs.yaml", files(__name__).joinpath("jobs.yaml").read_text("utf-8")
    if job_file.is_file() and job_file.read_bytes().startswith(jobs.partition("\n")[0].encode()):
        return job_file
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise Refusal(
            folder,
            "this is not an empty folder, and the demo would mix its files with yours",
            "Name a new folder.",
        )
    (folder / "input").mkdir(parents=True)
    make_basin(folder)
    make_estuary(folder)
    job_file.write_text(jobs, encoding="utf-8")
    return job_file


def _run_flows(job_file: Path, page: Path) -> None:
    # A database of its own, so that the demo leaves no trace on the user's Prefect server.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        for name in [
            name for name in os.environ if name.startswith("PREFECT_") and "LOGGING" not in name
        ]:
            del os.environ[name]
        os.environ |= {"PREFECT_HOME": home, "PREFECT_SERVER_EPHEMERAL_ENABLED": "true"}

        from hydrobridge.jobs.job_file import JobFile
        from hydrobridge.jobs.plan import plan
        from hydrobridge.pipeline.job import Job
        from hydrobridge.reports.report_file import write_report
        from hydrobridge_flows._server import embedded_server
        from hydrobridge_flows.dflowfm_to_protide import dflowfm_to_protide
        from hydrobridge_flows.fews_to_hype import fews_to_hype
        from hydrobridge_flows.hype_to_fews import hype_to_fews

        flows: dict[str, Any] = {
            "hype": fews_to_hype,
            "fews": hype_to_fews,
            "protide": dflowfm_to_protide,
        }
        reports = []
        with embedded_server():
            for job in plan(JobFile.read(job_file), calendar, report=page)[0].jobs:
                assert isinstance(job, Job)
                flow, keys = flows[job.to.partition("-")[0]], job.as_json()
                reports.append(
                    console.show(
                        flow(list(job.sources), out=job.out, at=job.at, to=job.to, options=keys)
                    )
                )
        write_report(page, reports)
