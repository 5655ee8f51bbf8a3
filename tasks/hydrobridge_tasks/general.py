"""From and to any format, such as wave spectra, BAW meshes, CSV and those of plugins."""

from typing import Any

import xarray as xr
from prefect import task

from hydrobridge.reports.report import Report
from hydrobridge_tasks.adapter import (
    SETTINGS,
    File,
    Files,
    exported,
    imported,
    run_name,
)


@task(name="import_any", task_run_name=run_name, **SETTINGS)
def import_any(sources: Files, **keys: Any) -> xr.Dataset:
    """Files of any known format as a lazy series.

    Args:
        sources: Files or patterns, in order of priority.
        **keys: Job keys.
    """
    return imported(keys | {"sources": sources})


@task(name="export_any", task_run_name=run_name, **SETTINGS)
def export_any(series: xr.Dataset, *, to: str, out: File, **keys: Any) -> Report:
    """A series to any target.

    Args:
        series: On (time, [realization], location), with the attributes units and timing.
        to: The target's name.
        out: The file or folder to write.
        **keys: Job keys.
    """
    return exported(keys | {"series": series, "out": out}, to)
