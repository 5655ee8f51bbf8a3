from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from prefect import flow

from hydrobridge import Report
from hydrobridge_tasks import export_fews, import_hype
from hydrobridge_tasks.adapter import of_report


@flow(name="hype_to_fews")
def hype_to_fews(
    sources: list[Path] | Path,
    *,
    out: Path,
    like: Path | None = None,
    at: Path | None = None,
    id_field: str | None = None,
    to: Literal["fews-grid", "fews-series", "fews-pi"] | None = None,
    variables: dict[str, Any] | list[str] | None = None,
    step: str | None = None,
    start: datetime | None = None,
    end: datetime | None = None,
    scheduler: str | None = None,
    options: dict[str, Any] | None = None,
) -> Report:
    """HYPE results to a FEWS grid like `like`, or without that to FEWS series.

    The parameters are job keys. Any other job key goes in `options`.
    """
    to = to or ("fews-grid" if like else "fews-series")
    series = import_hype(
        sources,
        at=at,
        id_field=id_field,
        variables=variables,
        step=step,
        start=start,
        end=end,
        to=to,
        scheduler=scheduler,
        options=options,
    )
    return export_fews(series, out=out, to=to, like=like, options=of_report(options))
