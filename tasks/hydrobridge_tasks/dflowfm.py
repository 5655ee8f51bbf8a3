"""From D-Flow FM."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import xarray as xr
from prefect import task

from hydrobridge_tasks.adapter import (
    SETTINGS,
    File,
    Files,
    Step,
    Time,
    Variables,
    imported,
    run_name,
)


@task(name="import_dflowfm", task_run_name=run_name, **SETTINGS)
def import_dflowfm(
    sources: Files,
    *,
    at: File | None = None,
    id_field: str | None = None,
    at_layer: str | None = None,
    at_crs: str | int | None = None,
    spacing: float | None = None,
    crs: str | int | None = None,
    outside: str | None = None,
    dry: str | None = None,
    max_distance: float | None = None,
    min_coverage: float | None = None,
    mesh: File | None = None,
    interpolation: Literal["face", "smooth"] | None = None,
    dry_depth: float | None = None,
    datum_offset: float | None = None,
    layer: Literal["mean", "surface", "bed"] | None = None,
    depth: float | None = None,
    draught: float | None = None,
    bed_layering: int | None = None,
    vector_crs: str | int | None = None,
    wind: Mapping[str, str] | None = None,
    id_map: File | None = None,
    quantities: Sequence[str] | None = None,
    spectrum: Literal["jonswap"] | None = None,
    spectrum_gamma: float | None = None,
    spectrum_spread: float | None = None,
    spectrum_from: Mapping[str, str] | None = None,
    variables: Variables | None = None,
    step: Step | None = None,
    start: Time | None = None,
    end: Time | None = None,
    to: str | None = None,
    strict: bool = False,
    scheduler: str | None = None,
    options: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """D-Flow FM maps or history files as a lazy series of water level, current and wind.

    Args:
        sources: Maps, their partitions, history files, or runs that follow each other.
        at: Polygons or points: a vector file, or a table with id,x,y or id,lon,lat.
        id_field: The field of `at` that holds the ids.
        at_layer: The layer or sheet of `at`, where it has several.
        at_crs: The CRS of `at`, where it is absent or wrong.
        spacing: Kilometres between points along the lines of `at`.
        crs: The sources' CRS, where it is absent or wrong.
        outside: For a location outside the source: fail (default), skip or nearest.
        dry: For a point that falls dry: fail (default), skip or nearest.
        max_distance: How far a location may move, in metres. Default: 1000.
        min_coverage: The share of a polygon that needs valid values. Default: 0.5.
        mesh: The geometry for result files that have none.
        interpolation: The face that holds a point (default), or smooth between wet faces.
        dry_depth: A face with no more water than this, in metres, is dry. Default: 0.01.
        datum_offset: Metres to add to water levels, for points without an offset of their own.
        layer: The part of the water column that gives the current. Default: mean.
        depth: Take the current at this many metres below the surface.
        draught: Take the mean current over this many metres below the surface.
        bed_layering: The model's Keepzlayeringatbed, for z layers without a stored depth mean.
        vector_crs: For a mesh that was reprojected, the CRS in which the model ran.
        wind: The variables with the wind, by part: east and north, x and y, or speed and direction.
        id_map: A table with the columns station and subid, which chooses and renames stations.
        quantities: Of water_level, current, wind and wave_spectrum. Default: all there are.
        spectrum: Build a synthetic wave_spectrum of this shape from height, period and direction.
        spectrum_gamma: Its peak enhancement. Default: 3.3.
        spectrum_spread: Its directional spread, in degrees. Default: 30.
        spectrum_from: Its variables, as in {"rms_height": "H"}. Default: by their names.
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
