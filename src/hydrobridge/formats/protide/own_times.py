"""Points that different models give, each on the times of its own model."""

from collections import defaultdict

import numpy as np
import xarray as xr

from hydrobridge.arrays import Mask, Times
from hydrobridge.formats.contract.context import Context
from hydrobridge.series.model import LONGEST_OWN_STEP
from hydrobridge.series.timeaxis import SECOND, times_of, usual_step, with_steps


def by_own_times(variable: xr.DataArray, context: Context) -> list[xr.DataArray]:
    """A part for each group of points that share their times. True gaps stay missing values."""
    if LONGEST_OWN_STEP not in variable.attrs:
        return [variable]
    times, longest = times_of(variable), int(variable.attrs[LONGEST_OWN_STEP]) * SECOND
    others = [dim for dim in variable.dims if dim not in ("time", "location")]
    has_value = context.loaded(variable.notnull().any(others).to_dataset(name="any"))["any"].values
    groups = defaultdict(list)
    for at, column in enumerate(has_value.T):
        groups[(column | _in_a_gap(times, column, longest)).tobytes()].append(at)
    parts = [
        variable.isel(time=np.frombuffer(own, dtype=bool), location=places)
        for own, places in groups.items()
    ]
    return [with_steps(part, usual_step(times_of(part)) or longest) for part in parts]


def _in_a_gap(times: Times, has_value: Mask, longest: np.timedelta64) -> Mask:
    """The times between two values that are further apart than any source's step."""
    own = np.concatenate([[times[0] - SECOND], times[has_value], [times[-1] + SECOND]])
    is_gap = (np.diff(own) > longest) | (not has_value.any())
    return np.asarray(is_gap[np.searchsorted(own, times) - 1])
