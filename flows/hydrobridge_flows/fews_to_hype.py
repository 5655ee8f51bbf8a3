from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from prefect import flow

from hydrobridge import Report
from hydrobridge_flows._conversion import Sources, Variables, convert


@flow(name="fews_to_hype")
def fews_to_hype(
    sources: Sources,
    *,
    out: Path,
    at: Path | None = None,
    id_field: str | None = None,
    to: Literal["hype", "hype-text"] = "hype",
    variables: Variables = None,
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
    return convert(locals())
