"""The keys for writing FEWS's files."""

from typing import Annotated

from hydrobridge.formats.contract.keys import ExtendKeys
from hydrobridge.keys.model import InputPath, Option


class FewsGridKeys(ExtendKeys):
    heading = "To a FEWS grid"

    like: InputPath = None
    """The grid to write on: a NetCDF grid, or FEWS's grids.xml."""
    like_id: Annotated[str | None, Option("ID")] = None
    """The location id of that grid in grids.xml."""
    like_crs: Annotated[str | None, Option("CRS")] = None
    """The CRS of that grid, where it is absent, wrong or ambiguous."""
