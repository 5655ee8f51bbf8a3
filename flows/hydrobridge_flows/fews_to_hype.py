from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from prefect import flow

from hydrobridge import Report
from hydrobridge_tasks import export_hype, import_fews
from hydrobridge_tasks.adapter import of_report


@flow(name="fews_to_hype")
def fews_to_hype(
    sources: list[Path] | Path,
    *,
    out: Path,
    at: Path | None = None,
    id_field: str | None = None,
    to: Literal["hype", "hype-text"] = "hype",
    variables: dict[str, Any] | list[str] | None = None,
    step: str | None = None,
    start: datetime | None = None,
    end: datetime | None = None,
    crs: str | None = None,
    outside: str | None = None,
    model: Path | None = None,
    scheduler: str | None = None,
    options: dict[str, Any] | None = None,
) -> Report:
    """FEWS grids or station series to HYPE forcing and observations.

    The parameters are job keys. Any other job key goes in `options`.
    """
    series = import_fews(
        sources,
        at=at,
        id_field=id_field,
        crs=crs,
        outside=outside,
        variables=variables,
        step=step,
        start=start,
        end=end,
        to=to,
        model=model,
        scheduler=scheduler,
        options=options,
    )
    return export_hype(series, out=out, to=to, model=model, options=of_report(options))
