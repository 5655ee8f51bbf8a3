"""The keys for reading and writing FEWS's files."""

from typing import Annotated

from pydantic import PlainValidator

from hydrobridge.formats.contract.keys import ExtendKeys
from hydrobridge.formats.fews.zones import parse_zone
from hydrobridge.keys.model import InputPath, Keys, Option


def _known_zone(value: object) -> str:
    text = value if isinstance(value, str) else str(value)
    parse_zone(text)
    return text


class PiKeys(Keys):
    heading = "From FEWS's PI files"

    pi_time_zone: Annotated[
        Annotated[str, PlainValidator(_known_zone, json_schema_input_type=str | float)] | None,
        Option("ZONE"),
    ] = None
    """The zone of a file that names none: hours east of GMT, or a name like Europe/Stockholm."""


class FewsGridKeys(ExtendKeys):
    heading = "To a FEWS grid"

    like: InputPath = None
    """The grid to write on: a NetCDF grid, or FEWS's grids.xml."""
    like_id: Annotated[str | None, Option("ID")] = None
    """The location id of that grid in grids.xml."""
    like_crs: Annotated[str | None, Option("CRS")] = None
    """The CRS of that grid, where it is absent, wrong or ambiguous."""
