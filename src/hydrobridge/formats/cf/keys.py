"""The keys for reading grids and station series."""

from datetime import date
from typing import Annotated, Any

from pydantic import BeforeValidator

from hydrobridge.formats.contract.keys import AreaKeys, ColumnKeys, DryKeys, WindKeys
from hydrobridge.keys.model import Keys, Option
from hydrobridge.keys.variables import VariableKeys


def _as_written(value: Any) -> Any:
    """YAML makes dates of what looks like one."""
    return value.isoformat() if isinstance(value, date) else value


class SelectKeys(Keys):
    heading = "From grids and station series"

    select: Annotated[
        dict[str, Annotated[str, BeforeValidator(_as_written, json_schema_input_type=str | float)]],
        Option("DIM=VALUE"),
    ] = {}
    """One level, member or forecast run, by the value of its coordinate."""


class GridKeys(SelectKeys, WindKeys, ColumnKeys, AreaKeys, DryKeys, VariableKeys):
    """Those of NetCDF and GRIB grids alike."""
