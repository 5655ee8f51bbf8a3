"""The keys for reading and writing HYPE's files."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from hydrobridge.formats.contract.keys import ExtendKeys
from hydrobridge.keys.model import Keys, Option
from hydrobridge.keys.values import Time


class HypeKeys(Keys):
    heading = "From and to HYPE"

    model: Annotated[Path | None, Option("FOLDER")] = None
    """The model's folder, to take ForcKey.txt from and to check ids, step and period against."""
    hype_utc_offset: Annotated[float, Field(ge=-24, le=24), Option("HOURS")] = 0
    """Hours by which HYPE's clock is ahead of UTC; -6 makes its day begin at 06:00 UTC."""


class HypeTargetKeys(HypeKeys, ExtendKeys):
    heading = "To HYPE"

    geo: bool = False
    """Add geo_x, geo_y and geo_z to the NetCDF files."""
    model_period: tuple[Time, Time] | None = None
    """The start and end of the model's run, to check forcing against instead of bdate and edate."""
