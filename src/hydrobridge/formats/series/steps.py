"""Whether a variable's step is still the one that it was imported with."""

import numpy as np
import xarray as xr

from hydrobridge.errors import Refusal
from hydrobridge.notes import Notes
from hydrobridge.series.timeaxis import step_text, steps_of, times_of


def with_true_step(
    variable: xr.DataArray, timing: str | None, subject: str, notes: Notes
) -> xr.DataArray:
    """`timing` is "interval" as an import leaves it, and more exact where a user has set it."""
    imported, name = variable.attrs.get("step"), variable.name
    spacings = np.unique(np.diff(times_of(variable)))
    has_steps = "step" in variable.coords
    steps = np.unique(steps_of(variable)) if has_steps else spacings[:1]
    is_thinned = len(spacings) == 1 and variable.sizes["time"] > 2 and spacings[0] > steps[0]
    found = spacings if is_thinned else steps
    if not imported or not found.size or imported in map(step_text, found):
        return variable
    change = f"'{name}' was imported with steps of {imported}, and now has {step_text(found[0])}"
    remedy = (
        "If you have summed or averaged it, set its attribute timing to interval_start or "
        "interval_end, whichever end is stamped."
    )
    if timing == "interval" and has_steps:
        raise Refusal(
            subject,
            f"{change}, so it is unclear what each value covers",
            f"{remedy} If it comes from another import, give all sources to one import instead.",
        )
    if timing in ("interval", "instant"):
        taken = "an instant" if timing == "instant" else "the interval that ends at its stamp"
        hint = "xarray's resample stamps the start, unless it is told label='right'."
        notes.assume(subject, f"{change}; each value is taken for {taken}", f"{remedy} {hint}")
    return variable.drop_vars("step") if is_thinned else variable
