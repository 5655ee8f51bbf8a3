"""From and to Delft-FEWS."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, Literal

import xarray as xr
from prefect import task

from hydrobridge.reports.report import Report
from hydrobridge_tasks.adapter import (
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


@task(name="import_fews", task_run_name=run_name, **SETTINGS)
def import_fews(
    sources: Files,
    *,
    at: File | None = None,
    id_field: str | None = None,
    at_layer: str | None = None,
    at_crs: str | int | None = None,
    crs: str | int | None = None,
    outside: str | None = None,
    dry: str | None = None,
    max_distance: float | None = None,
    min_coverage: float | None = None,
    id_map: File | None = None,
    stand_ins: Mapping[Any, Any] | None = None,
    variables: Variables | None = None,
    quantities: Sequence[str] | None = None,
    spectrum: Literal["jonswap"] | None = None,
    spectrum_gamma: float | None = None,
    spectrum_spread: float | None = None,
    spectrum_from: Mapping[str, str] | None = None,
    wind: Mapping[str, str] | None = None,
    datum_offset: float | None = None,
    layer: Literal["mean", "surface", "bed"] | None = None,
    depth: float | None = None,
    draught: float | None = None,
    pi_time_zone: float | str | None = None,
    select: Mapping[str, str | float | datetime] | None = None,
    step: Step | None = None,
    start: Time | None = None,
    end: Time | None = None,
    to: str | None = None,
    model: File | None = None,
    strict: bool = False,
    scheduler: str | None = None,
    options: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """FEWS's grids, station series or PI files, or other CF or GRIB files, as a lazy series.

    Args:
        sources: Files or patterns, in order of priority.
        at: Polygons or points: a vector file, or a table with id,x,y or id,lon,lat.
        id_field: The field of `at` that holds the ids.
        at_layer: The layer or sheet of `at`, where it has several.
        at_crs: The CRS of `at`, where it is absent or wrong.
        crs: The sources' CRS, where it is absent or wrong.
        outside: For a location outside the source: fail (default), skip or nearest.
        dry: For a point on land in an ocean grid: fail (default), skip or nearest.
        max_distance: How far a location may move, in metres. Default: 1000.
        min_coverage: The share of a polygon that needs valid values. Default: 0.5.
        id_map: A table with the columns station and subid, which renames the locations.
        stand_ins: For an id, the neighbour, or the lon and lat, whose values it takes.
        variables: Names, or for each name its target name, or its target, units and timing.
        quantities: Of water_level, current, wind and wave_spectrum. Default: all there are.
        spectrum: Build a synthetic wave_spectrum of this shape from height, period and direction.
        spectrum_gamma: Its peak enhancement. Default: 3.3.
        spectrum_spread: Its directional spread, in degrees. Default: 30.
        spectrum_from: Its variables, as in {"rms_height": "H"}. Default: by their names.
        wind: A grid's variables with the wind, as in {"speed": "FF", "from_direction": "DD"}.
        datum_offset: Metres to add to water levels, for points without an offset of their own.
        layer: The part of the water column that gives an ocean grid's current. Default: mean.
        depth: Take the current at this many metres below the surface.
        draught: Take the mean current over this many metres below the surface.
        pi_time_zone: For PI files that name no zone: hours east of GMT, or an IANA name.
        select: One level, member or forecast run, as in {"level": 850, "member": 3}.
        step: A coarser step, such as "1d". Default: the step that there is.
        start: The start of the period, in UTC unless it names an offset.
        end: The end of the period.
        to: The target, if there is only one. It then narrows what is read, as in a conversion.
        model: With `to` hype: the model whose step to take.
        strict: Refuse where an assumption would otherwise be made.
        scheduler: threads (default), synchronous, processes or the address of a dask scheduler.
        options: Any other job keys.
    """
    return imported(locals())


@task(name="export_fews", task_run_name=run_name, **SETTINGS)
def export_fews(
    series: xr.Dataset,
    *,
    out: File,
    like: File | None = None,
    like_id: str | None = None,
    like_crs: str | int | None = None,
    at: File | None = None,
    id_field: str | None = None,
    to: Literal["fews-grid", "fews-series", "fews-pi"] | None = None,
    variables: Variables | None = None,
    step: Step | None = None,
    start: Time | None = None,
    end: Time | None = None,
    extend: bool = False,
    name: str | None = None,
    report: File | None = None,
    strict: bool = False,
    scheduler: str | None = None,
    options: Mapping[str, Any] | None = None,
) -> Report:
    """A series as station series for FEWS, or painted on the grid `like`.

    Args:
        series: On (time, [realization], location), with the attributes units and timing.
        out: The file to write.
        like: The grid to write on: a NetCDF grid, or FEWS's grids.xml.
        like_id: The location id of that grid in grids.xml.
        like_crs: The CRS of that grid, where it is absent, wrong or ambiguous.
        at: The polygons to paint, or the locations to keep. Default: those of the import.
        id_field: The field of `at` that holds the ids.
        to: The kind of file. Default: fews-grid with `like`, and else fews-series.
        variables: Names, or for each name its target name, or its target, units and timing.
        step: A coarser step, such as "1d". Default: the step that there is.
        start: The start of the period, in UTC unless it names an offset.
        end: The end of the period.
        extend: Add to what `out` holds instead of replacing it. New values win.
        name: For the report, and its artifact in the UI.
        report: Where to write the run report: FILE.json, or FILE.html with pictures.
        strict: Refuse where an assumption would otherwise be made.
        scheduler: threads (default), synchronous, processes or the address of a dask scheduler.
        options: Any other job keys.
    """
    return exported(locals(), "fews-grid" if like or "like" in (options or {}) else "fews-series")
