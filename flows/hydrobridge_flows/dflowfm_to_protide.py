from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from prefect import flow

from hydrobridge import Report
from hydrobridge_flows._conversion import Sources, convert


@flow(name="dflowfm_to_protide")
def dflowfm_to_protide(
    sources: Sources,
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
    return convert(locals())
