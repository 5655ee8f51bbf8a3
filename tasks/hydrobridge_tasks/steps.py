"""A whole job in two steps, as `forecast_cycle` runs it."""

from collections.abc import Mapping
from typing import Any

from prefect import task

from hydrobridge.pipeline import exporting
from hydrobridge.pipeline.job import Job
from hydrobridge.reports.report import Report
from hydrobridge_tasks.adapter import SETTINGS
from hydrobridge_tasks.run_log import forward_library_log
from hydrobridge_tasks.summary import publish_summary


@task(name="import_series", **SETTINGS)
def import_series(job: Mapping[str, Any]) -> exporting.Delivery:
    """Describe a job's series, without computing them. `job` has the keys of a job file."""
    forward_library_log()
    return exporting.from_sources(Job.of(job, job.get("name") or "job"))


@task(name="export_series", **SETTINGS)
def export_series(imported: exporting.Delivery) -> Report:
    """Compute, write, check and publish what `import_series` described."""
    report = exporting.deliver(imported)
    publish_summary(report.name or imported.job.to, report)
    return report
