"""The import and the export task."""

from collections.abc import Mapping
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from hydrobridge import Report
from hydrobridge.pipeline import steps
from hydrobridge.pipeline.job import Job
from hydrobridge_tasks.run_log import forward_library_log
from hydrobridge_tasks.summary import publish_summary


def _may_pass(task: Any, task_run: Any, state: Any) -> bool:
    """A full disk, a locked file or a lost connection may pass. A refusal or a bug will not."""
    error = state.data
    return isinstance(error, OSError) or type(error).__name__ in (
        "KilledWorker",
        "FutureCancelledError",
    )


_OPTIONS: dict[str, Any] = {
    # Prefect's default hashes the arguments, and would serve old results for a rewritten file.
    "cache_policy": NO_CACHE,
    "persist_result": False,
    "retries": 2,
    "retry_delay_seconds": [2, 15],
    "retry_condition_fn": _may_pass,
}


@task(name="import_series", **_OPTIONS)
def import_series(job: Mapping[str, Any]) -> steps.Imported:
    """Describe a job's series, without computing them. `job` has the keys of a job file."""
    forward_library_log()
    return steps.import_series(Job.of(job, job.get("name") or "job"))


@task(name="export_series", **_OPTIONS)
def export_series(imported: steps.Imported) -> Report:
    """Compute, write, check and publish what `import_series` described."""
    report = steps.export_series(imported)
    publish_summary(report.name or imported.job.to, report)
    return report
