"""The keys that say where values are wanted."""

from typing import Annotated, Literal, TypeAlias

from pydantic import Field

from hydrobridge.keys.model import InputPath, Keys, Option

Policy: TypeAlias = Literal["fail", "skip", "nearest"]


class Position(Keys):
    lon: float = Field(ge=-180, le=360)
    lat: float = Field(ge=-90, le=90)


class OutsideKeys(Keys):
    heading = "Locations"

    outside: Annotated[Policy, Option("RULE")] = "fail"
    """For a location that lies outside the source: fail, skip or nearest."""


class LocationKeys(OutsideKeys):
    at: InputPath = None
    """Polygons or points: a vector file, or a table with id,x,y or id,lon,lat."""
    id_field: Annotated[str | None, Option("NAME")] = None
    """The field of `at` that holds the ids."""
    at_layer: Annotated[str | None, Option("NAME")] = None
    """The layer or sheet of `at`, where it has several."""
    at_crs: Annotated[str | None, Option("EPSG:N")] = None
    """The CRS of `at`, where it is absent or wrong."""
    spacing: Annotated[float | None, Field(ge=0.001), Option("KM")] = None
    """Kilometres between points along the lines of `at`."""
    crs: Annotated[str | None, Option("EPSG:N")] = None
    """The source's CRS, where it is absent or wrong."""
    id_map: InputPath = None
    """A table with the columns station and subid, which renames the locations."""
    stand_ins: Annotated[dict[str, str | Position], Option("ID=OTHER", "--stand-in")] = {}
    """For an id, the neighbour, or the longitude and latitude, whose values it takes."""
    datum_offset: Annotated[float, Option("METRES")] = 0
    """Metres to add to water levels, for points without a datum_offset of their own."""
