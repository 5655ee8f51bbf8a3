"""To PROTIDE."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr
from prefect import task

from hydrobridge.reports.report import Report
from hydrobridge_tasks.adapter import (
    SETTINGS,
    File,
    Step,
    Time,
    Variables,
    exported,
    run_name,
)


@task(name="export_protide", task_run_name=run_name, **SETTINGS)
def export_protide(
    series: xr.Dataset,
    *,
    out: File,
    quantities: Sequence[str] | None = None,
    variables: Variables | None = None,
    directions: Mapping[str, str] | None = None,
    datum_offset: float | None = None,
    extend: bool = False,
    step: Step | None = None,
    start: Time | None = None,
    end: Time | None = None,
    name: str | None = None,
    report: File | None = None,
    strict: bool = False,
    scheduler: str | None = None,
    options: Mapping[str, Any] | None = None,
) -> Report:
    """A series as a file for each point and quantity.

    Args:
        series: On (time, [realization], location), with the attributes units and timing.
        out: The folder to write to.
        quantities: Of water_level, current, wind and wave_spectrum. Default: all there are.
        variables: Names, or for each name its target name, or its target, units and timing.
        directions: As in {"current": "from"}. Default: current towards, wind and waves from.
        datum_offset: Metres to add to water levels, for points without an offset of their own.
        extend: Add to what `out` holds instead of replacing it. New values win.
        step: Keep only the values at this spacing, without averaging.
        start: The start of the period, in UTC unless it names an offset.
        end: The end of the period.
        name: For the report, and its artifact in the UI.
        report: Where to write the run report: FILE.json, or FILE.html with pictures.
        strict: Refuse where an assumption would otherwise be made.
        scheduler: threads (default), synchronous, processes or the address of a dask scheduler.
        options: Any other job keys.
    """
    return exported(locals(), "protide")
