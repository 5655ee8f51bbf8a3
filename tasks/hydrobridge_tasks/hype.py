"""From and to HYPE."""

import os
from collections.abc import Mapping
from typing import Any, Literal

import xarray as xr
from prefect import task

from hydrobridge.keys.validation import validated
from hydrobridge.models.job import ModelJob
from hydrobridge.reports.report import Report
from hydrobridge_tasks.adapter import (
    ONE_TRY,
    SETTINGS,
    File,
    Files,
    Step,
    Time,
    Variables,
    exported,
    imported,
    run_name,
)
from hydrobridge_tasks.run_log import forward_library_log
from hydrobridge_tasks.summary import publish_summary


@task(name="import_hype", task_run_name=run_name, **SETTINGS)
def import_hype(
    sources: Files,
    *,
    model: File | None = None,
    hype_utc_offset: float | None = None,
    at: File | None = None,
    id_field: str | None = None,
    id_map: File | None = None,
    variables: Variables | None = None,
    step: Step | None = None,
    start: Time | None = None,
    end: Time | None = None,
    to: str | None = None,
    strict: bool = False,
    scheduler: str | None = None,
    options: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """HYPE's results, forcing or observations, as a lazy series by subbasin id.

    Args:
        sources: Files or patterns, in order of priority.
        model: The model's folder, whose ForcKey.txt gives forcing to subbasins.
        hype_utc_offset: Hours by which HYPE's clock is ahead of UTC.
        at: Subbasins, which choose and order the ids and give them positions.
        id_field: The field of `at` that holds the ids.
        id_map: A table with the columns station and subid, which renames the locations.
        variables: Names, or for each name its target name, or its target, units and timing.
        step: A coarser step, such as "1d". Default: the step that there is.
        start: The start of the period, in UTC unless it names an offset.
        end: The end of the period.
        to: The target, if there is only one. It then narrows what is read, as in a conversion.
        strict: Refuse where an assumption would otherwise be made.
        scheduler: threads (default), synchronous, processes or the address of a dask scheduler.
        options: Any other job keys.
    """
    return imported(locals())


@task(name="export_hype", task_run_name=run_name, **SETTINGS)
def export_hype(
    series: xr.Dataset,
    *,
    out: File,
    to: Literal["hype", "hype-text"] | None = None,
    model: File | None = None,
    hype_utc_offset: float | None = None,
    model_period: tuple[Time, Time] | None = None,
    geo: bool = False,
    extend: bool = False,
    id_map: File | None = None,
    stand_ins: Mapping[Any, Any] | None = None,
    variables: Variables | None = None,
    step: Step | None = None,
    start: Time | None = None,
    end: Time | None = None,
    name: str | None = None,
    report: File | None = None,
    strict: bool = False,
    scheduler: str | None = None,
    options: Mapping[str, Any] | None = None,
) -> Report:
    """A series as forcing and observations for HYPE.

    Args:
        series: On (time, [realization], location), with the attributes units and timing.
        out: The folder to write to.
        to: NetCDF (default), or text.
        model: The model's folder, for its ForcKey.txt and to check ids, step and period.
        hype_utc_offset: Hours by which HYPE's clock is ahead of UTC.
        model_period: The start and end of `run_hype`, to check against instead of info.txt's.
        geo: Add geo_x, geo_y and geo_z to the NetCDF files.
        extend: Add to what `out` holds instead of replacing it. New values win.
        id_map: A table with the columns station and subid, which renames the locations.
        stand_ins: For an id, the neighbour, or the lon and lat, whose values it takes.
        variables: Names, or for each name its target name, or its target, units and timing.
        step: HYPE's step. Default: the model's, or else the longest in the series.
        start: The start of the period, in UTC unless it names an offset.
        end: The end of the period.
        name: For the report, and its artifact in the UI.
        report: Where to write the run report: FILE.json, or FILE.html with pictures.
        strict: Refuse where an assumption would otherwise be made.
        scheduler: threads (default), synchronous, processes or the address of a dask scheduler.
        options: Any other job keys.
    """
    return exported(locals(), "hype")


@task(name="run_hype", task_run_name=run_name, **ONE_TRY)
def run_hype(
    model: File,
    *,
    out: File,
    executable: File = "hype",
    forcing: File | None = None,
    start: Time | None = None,
    end: Time | None = None,
    hype_utc_offset: float | None = None,
    states: File | None = None,
    state: File | None = None,
    save_state: Time | None = None,
    cold_start: bool = False,
    prepare_only: bool = False,
    processes: int | None = None,
    time_limit: Step | None = None,
    strict: bool = False,
    name: str | None = None,
    report: File | None = None,
) -> Report:
    """Run HYPE in a folder of its own, once for each member, and publish results and state.

    Args:
        model: The folder with info.txt. It is never changed.
        out: The folder for the results.
        executable: A path, or a name on PATH.
        forcing: The folder with the forcing. Default: where the model keeps it.
        start: The start of the run, in UTC unless it names an offset. Default: bdate.
        end: The end of its last step. Default: that of edate.
        hype_utc_offset: Hours by which HYPE's clock is ahead of UTC.
        states: A folder of state_save<date>.txt. The run starts from the one dated `start`.
        state: The one state file to start from. An empty file means cold.
        save_state: The time for which a state is saved: in `states`, or else in `out`.
        cold_start: Start cold if there is no state for `start`, also after earlier ones.
        prepare_only: Make `out` a folder that HYPE can run in, and do not start it.
        processes: How many members run side by side. Default: one for each core.
        time_limit: How long all members together may take, such as "30min".
        strict: Refuse where an assumption would otherwise be made.
        name: For the report, and its artifact in the UI.
        report: Where to write the run report: FILE.json or FILE.html.
    """
    job = validated(ModelJob, locals() | {"executable": os.fspath(executable)}, "run_hype")
    forward_library_log()

    from hydrobridge.models.hype import run_model

    outcome = run_model(job)
    publish_summary(job.name or "run_hype", outcome)
    return outcome
