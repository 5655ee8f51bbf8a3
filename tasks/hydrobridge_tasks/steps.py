"""A whole job in two steps, as `forecast_cycle` runs it."""

import logging
from collections.abc import Mapping
from typing import Any

from prefect import task
from prefect.runtime import task_run

from hydrobridge.errors import described
from hydrobridge.pipeline import exporting
from hydrobridge.pipeline.job import Job
from hydrobridge.reports.report import Report
from hydrobridge_tasks.adapter import SETTINGS
from hydrobridge_tasks.run_log import forward_library_log
from hydrobridge_tasks.summary import publish_pictures, publish_summary

logger = logging.getLogger("hydrobridge")


def _import_name() -> str:
    return f"import_series {task_run.parameters['job'].get('name', '')}".strip()


def _export_name() -> str:
    return f"export_series {task_run.parameters['imported'].job.name}".strip()


@task(name="import_series", task_run_name=_import_name, **SETTINGS)
def import_series(job: Mapping[str, Any]) -> exporting.Delivery:
    """Describe a job's series, without computing them. `job` has the keys of a job file."""
    forward_library_log()
    return exporting.from_sources(Job.of(job, job.get("name") or "job"))


@task(name="export_series", task_run_name=_export_name, **SETTINGS)
def export_series(imported: exporting.Delivery, *, shows_pictures: bool = False) -> Report:
    """Compute, write, check and publish what `import_series` described.

    With `shows_pictures` the UI gets the job's pictures also if its report does not.
    """
    report = exporting.deliver(imported)
    name = report.name or imported.job.to
    publish_summary(name, report)
    if shows_pictures and not report.pictures:
        try:
            publish_pictures(name, exporting.pictures_of(imported))
        except Exception as error:  # the job's files are published, and right
            logger.warning("job '%s' has no picture: %s", name, described(error))
    return report
