"""From stored numbers to physical values: fill values, valid ranges and packing."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hydrobridge.arrays import Array, Floats, Mask
from hydrobridge.netcdf.library import netCDF4

# What the netCDF library leaves in values that were never written.
DEFAULT_FLOAT_FILL = 9.969209968386869e36
_NEARLY_DEFAULT_FILL = 0.999 * DEFAULT_FLOAT_FILL


def default_fill(stored: np.dtype[Any]) -> Any:
    return netCDF4.default_fillvals[stored.str[1:]]


def decoded_type(stored: np.dtype[Any]) -> np.dtype[Any]:
    return np.dtype(np.float32 if stored.str[1:] == "f4" else np.float64)


def decode(stored: Array, attrs: Mapping[str, Any]) -> Floats:
    """Physical values, with NaN for all that are missing. May overwrite `stored`."""
    missing = _is_fill(stored, attrs)
    if str(attrs.get("_Unsigned")).lower() == "true" and stored.dtype.kind == "i":
        stored = stored.view(stored.dtype.str.replace("i", "u"))
    values = stored
    scale, offset = _number(attrs, "scale_factor", 1.0), _number(attrs, "add_offset", 0.0)
    if (scale, offset) != (1, 0):
        values = stored.astype(np.float64)
        values *= scale
        values += offset
    if valid := _valid_range(attrs):
        # CF gives the range in packed numbers, but a range of floats can only mean values.
        in_values = stored.dtype.kind != "f" and any(
            end.dtype.kind == "f" for end in valid.values()
        )
        compared = values if in_values else stored
        missing = (
            missing | (compared < valid.get("min", -np.inf)) | (compared > valid.get("max", np.inf))
        )
    values = np.asarray(values, dtype=decoded_type(stored.dtype))
    if missing is not False:
        np.copyto(values, np.nan, where=missing)
    return values


def _is_fill(stored: Array, attrs: Mapping[str, Any]) -> Mask | bool:
    """False if the extremes already show that there is none, which is much quicker."""
    if not stored.size:
        return False
    low, high = np.fmin.reduce(stored, axis=None), np.fmax.reduce(stored, axis=None)
    fills = [*numbers_in(attrs, "_FillValue"), *numbers_in(attrs, "missing_value")]
    missing: Mask | bool = False
    if stored.dtype.kind == "f":
        with np.errstate(over="ignore"):
            # A double 1e20 as the attribute must match a float 1e20 in the data, and the reverse.
            fills = [stored.dtype.type(same) for fill in fills for same in (fill, float(str(fill)))]
        if max(-low, high) >= _NEARLY_DEFAULT_FILL:
            missing = (stored >= _NEARLY_DEFAULT_FILL) | (stored <= -_NEARLY_DEFAULT_FILL)
    elif "_FillValue" not in attrs and stored.dtype.itemsize > 1:
        fills.append(default_fill(stored.dtype))
    for fill in set(fills):
        if low <= fill <= high:
            missing = missing | (stored == fill)
    return missing


def _valid_range(attrs: Mapping[str, Any]) -> dict[str, Any]:
    if len(both := numbers_in(attrs, "valid_range")) == 2:
        return dict(zip(("min", "max"), both, strict=True))
    return {end: found[0] for end in ("min", "max") if (found := numbers_in(attrs, f"valid_{end}"))}


def _number(attrs: Mapping[str, Any], name: str, default: float) -> float:
    # Through its digits, so that a single-precision 0.1 means 0.1.
    return float(str(found[0])) if (found := numbers_in(attrs, name)) else default


def numbers_in(attrs: Mapping[str, Any], name: str) -> list[Any]:
    value = attrs.get(name, ())
    if isinstance(value, str | bytes):
        try:
            return [np.float64(value)]
        except ValueError:
            return []
    return list(value) if isinstance(value, list) else list(np.ravel(value))
