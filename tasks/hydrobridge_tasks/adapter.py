"""What the tasks share: their settings, and the way from their parameters to the library."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import xarray as xr
from prefect.cache_policies import NO_CACHE
from prefect.runtime import task_run

import hydrobridge
from hydrobridge.deadline import TimeLimitReached
from hydrobridge.errors import listing
from hydrobridge.notes import redacted
from hydrobridge.reports.report import Report
from hydrobridge_tasks.run_log import forward_library_log
from hydrobridge_tasks.summary import publish_summary

File: TypeAlias = str | PathLike[str]
Files: TypeAlias = File | Sequence[File]
Time: TypeAlias = str | datetime
Step: TypeAlias = str | timedelta
Variables: TypeAlias = Mapping[str, Any] | Sequence[str]

_OF_THE_REPORT = ("name", "report", "pictures")


def _may_pass(task: Any, task_run: Any, state: Any) -> bool:
    """A full disk, a locked file or a lost connection may pass. A refusal or a bug will not."""
    error = state.data
    if isinstance(error, TimeLimitReached):
        return False
    return isinstance(error, OSError) or type(error).__name__ in (
        "KilledWorker",
        "FutureCancelledError",
    )


SETTINGS: dict[str, Any] = {
    # Prefect's default hashes the arguments, and would serve old results for a rewritten file.
    "cache_policy": NO_CACHE,
    "persist_result": False,
    "retries": 2,
    "retry_delay_seconds": [2, 15],
    "retry_condition_fn": _may_pass,
}
# After a model's time-out or crash, another try would only take as long again.
ONE_TRY: dict[str, Any] = SETTINGS | {"retries": 0}


def run_name() -> str:
    """The task's name, and what it writes or else reads."""
    files = task_run.parameters.get("out") or task_run.parameters.get("sources")
    paths = files if isinstance(files, list | tuple) else [files]
    return redacted(
        f"{task_run.task_name} {listing((Path(str(path)).name for path in paths), most=2)}"
    )


def imported(parameters: Mapping[str, Any]) -> xr.Dataset:
    keys = _keys(parameters)
    if keys.get("to"):
        # So that a flow can hand it the options of a whole job.
        keys = {key: value for key, value in keys.items() if key not in ("out", *_OF_THE_REPORT)}
    forward_library_log()
    return hydrobridge.extract(keys.pop("sources", ()), **keys)


def of_report(options: Mapping[str, Any] | None) -> dict[str, Any]:
    """The keys of a whole job that an import does not pass on to its export."""
    return {key: value for key, value in (options or {}).items() if key in _OF_THE_REPORT}


def exported(parameters: Mapping[str, Any], usual_target: str) -> Report:
    keys = _keys(parameters)
    keys.setdefault("to", usual_target)
    forward_library_log()
    report = hydrobridge.export(**keys)
    publish_summary(report.name or keys["to"], report)
    return report


def _keys(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters that are given, over those in `options`."""
    given = {
        key: value for key, value in parameters.items() if value is not None and value is not False
    }
    return {**given.pop("options", {}), **given}
