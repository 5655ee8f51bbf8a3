"""By how much a file's directions must be turned to count from true north."""

import numpy as np

from hydrobridge.arrays import Floats, Indices
from hydrobridge.errors import Refusal
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.spectra.model import Spectra
from hydrobridge.series.vectors import NORTH_IS_UP
from hydrobridge.spatial.crs import WGS84, bearing_of_y_axis, transform

_ROUNDING_DEGREES = 0.02
# SWAN has one north for its whole grid, over which the true one varies.
_SAME_NORTH_DEGREES = 1.0


def require_north(spectra: Spectra, context: Context) -> None:
    crs = context.crs
    if spectra.north == "rotated_pole":
        if not (crs and crs.is_geographic and crs.is_derived):
            raise Refusal(
                spectra.path,
                "its directions count from the north of a rotated pole, which it does not name",
                "Give the model's rotated CRS with --crs, or run WAVEWATCH III with UNROT = T.",
            )
    elif not spectra.in_degrees and crs is None:
        context.notes.assume(spectra.path, NORTH_IS_UP, "Else give --crs.")


def turns(spectra: Spectra, sites: Indices, context: Context) -> Floats:
    """Degrees clockwise, for each of these sites."""
    crs, x, y, path = context.crs, spectra.x[sites], spectra.y[sites], spectra.path
    if crs is None or (spectra.in_degrees and spectra.north != "rotated_pole"):
        return np.zeros(len(sites))
    bearings = bearing_of_y_axis(
        crs, *(transform(x, y, WGS84, crs) if spectra.in_degrees else (x, y))
    )
    if not bearings.any():
        return bearings
    if spectra.north == "nautical":
        shift = _shift_of_bands(spectra.directions)
        if shift is None:
            context.notes.warn(
                f"{path}: its bands do not show whether SWAN had SET NORTH; if it had, the turn "
                f"of {bearings.mean():.1f} degrees to true north is one too many"
            )
        elif abs(shift) > _ROUNDING_DEGREES:
            width = 360 / len(spectra.directions)
            agrees = abs(_within(bearings - shift, width)).min() < _SAME_NORTH_DEGREES
            said = f"{path}: directions not turned, as its bands show that SWAN had SET NORTH"
            if agrees:
                context.notes.info(said)
            else:
                context.notes.warn(f"{said}, although to another north than that of the CRS")
            return np.zeros(len(sites))
    context.notes.info(f"{path}: directions turned from the model's y axis to true north")
    return bearings


def _shift_of_bands(directions: Floats) -> float | None:
    """SWAN's full circle begins half a band from the x axis, so SET NORTH shows as a shift.

    None for a sector, and for the bands centred on the axes that other programs write.
    """
    width = 360 / len(directions)
    shifts = _within(directions - (270 - width / 2), width)
    is_circle = np.ptp(shifts) < _ROUNDING_DEGREES
    if not is_circle or abs(shifts[0]) > width / 2 - _ROUNDING_DEGREES:
        return None
    return float(shifts.mean())


def _within(angles: Floats, width: float) -> Floats:
    return (angles + width / 2) % width - width / 2
