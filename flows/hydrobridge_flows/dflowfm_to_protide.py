from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from prefect import flow

from hydrobridge import Report
from hydrobridge_tasks import export_fews, export_protide, import_dflowfm
from hydrobridge_tasks.adapter import of_report


@flow(name="dflowfm_to_protide")
def dflowfm_to_protide(
    sources: list[Path] | Path,
    *,
    out: Path,
    at: Path,
    id_field: str | None = None,
    to: Literal["protide", "fews-series", "fews-pi"] = "protide",
    quantities: list[str] | None = None,
    outside: str | None = None,
    dry: str | None = None,
    step: str | None = None,
    start: datetime | None = None,
    end: datetime | None = None,
    crs: str | None = None,
    scheduler: str | None = None,
    options: dict[str, Any] | None = None,
) -> Report:
    """D-Flow FM maps, BAW meshes, wind grids and wave spectra to PROTIDE series at points.

    The parameters are job keys. Any other job key goes in `options`.
    """
    series = import_dflowfm(
        sources,
        at=at,
        id_field=id_field,
        crs=crs,
        outside=outside,
        dry=dry,
        quantities=quantities,
        step=step,
        start=start,
        end=end,
        to=to,
        scheduler=scheduler,
        options=options,
    )
    if to == "protide":
        return export_protide(series, out=out, options=of_report(options))
    return export_fews(series, out=out, to=to, options=of_report(options))
