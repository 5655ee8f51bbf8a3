"""Vectors as components, and as speed and bearing (degrees clockwise from north).

These work alike on numpy, dask and xarray arrays.
"""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np

from hydrobridge.errors import Refusal
from hydrobridge.keys.variables import WindPart
from hydrobridge.series.units import Unit, parse_unit

NORTH_IS_UP = "it has no CRS, so its y axis is taken to point north"
WIND_PAIRS: tuple[tuple[WindPart, WindPart], ...] = (
    ("east", "north"),
    ("x", "y"),
    ("speed", "from_direction"),
    ("speed", "to_direction"),
)
# What is offered wherever there is such a pair, each with its standard name.
DERIVED_WIND = {
    "wind_east": "eastward_wind",
    "wind_north": "northward_wind",
    "wind_speed": "wind_speed",
}


def as_wind_pair(named: Collection[WindPart]) -> tuple[WindPart, WindPart]:
    for pair in WIND_PAIRS:
        if set(pair) == set(named):
            return pair
    pairs = "; ".join(" and ".join(pair) for pair in WIND_PAIRS)
    raise Refusal("--wind", f"{' and '.join(named)} do not make a wind", f"Give one of: {pairs}.")


def to_true_north(along_x: Any, along_y: Any, bearing_of_y: Any) -> tuple[Any, Any]:
    """East and north components, from those along axes whose y points to `bearing_of_y`."""
    sin, cos = np.sin(np.radians(bearing_of_y)), np.cos(np.radians(bearing_of_y))
    return along_x * cos + along_y * sin, along_y * cos - along_x * sin


def bearing_towards(east: Any, north: Any) -> Any:
    return np.degrees(np.arctan2(east, north)) % 360


def components(speed: Any, towards: Any) -> tuple[Any, Any]:
    return speed * np.sin(np.radians(towards)), speed * np.cos(np.radians(towards))


def true_components(
    parts: tuple[WindPart, WindPart], first: Any, second: Any, bearing_of_y: Callable[[], Any]
) -> tuple[Any, Any]:
    """East and north from one of the `WIND_PAIRS`, with any angle in degrees."""
    if parts[0] == "speed":
        return components(first, second + (180 if parts[1] == "from_direction" else 0))
    return to_true_north(first, second, bearing_of_y()) if parts[0] == "x" else (first, second)


def wind_scale(part: WindPart, units: str, name: str, subject: str | Path) -> float:
    """The factor from a part of the wind to metres per second, or to degrees."""
    if part.endswith("direction"):
        return 180 / np.pi if "rad" in units.lower() else 1.0
    unit = parse_unit(units)
    if unit is None or not unit.same_kind(Unit(length=1, time=-1)):
        raise Refusal(
            subject,
            f"the unit '{units}' of '{name}' is not a known speed",
            f"Give it with --units {name}=m/s.",
        )
    return unit.scale


def derived_wind(name: str, east: Any, north: Any) -> Any:
    """One of the `DERIVED_WIND`."""
    return np.hypot(east, north) if name == "wind_speed" else east if name == "wind_east" else north
