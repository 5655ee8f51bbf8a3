"""Vectors as components, and as speed and bearing (degrees clockwise from north).

These work alike on numpy, dask and xarray arrays.
"""

from typing import Any

import numpy as np


def to_true_north(along_x: Any, along_y: Any, bearing_of_y: Any) -> tuple[Any, Any]:
    """East and north components, from those along axes whose y points to `bearing_of_y`."""
    sin, cos = np.sin(np.radians(bearing_of_y)), np.cos(np.radians(bearing_of_y))
    return along_x * cos + along_y * sin, along_y * cos - along_x * sin


def bearing_towards(east: Any, north: Any) -> Any:
    return np.degrees(np.arctan2(east, north)) % 360


def components(speed: Any, towards: Any) -> tuple[Any, Any]:
    return speed * np.sin(np.radians(towards)), speed * np.cos(np.radians(towards))
