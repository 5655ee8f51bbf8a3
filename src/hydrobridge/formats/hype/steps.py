"""The steps on which HYPE gets its input."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from hydrobridge.errors import Refusal
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.hype.info import Info
from hydrobridge.formats.hype.keys import HypeKeys
from hydrobridge.formats.hype.source import clock_offset
from hydrobridge.notes import Notes
from hydrobridge.series.model import is_interval, source_of
from hydrobridge.series.resample import Steps
from hydrobridge.series.stamps import calendar_unit
from hydrobridge.series.timeaxis import (
    DAY,
    EPOCH,
    HOUR,
    SECOND,
    Period,
    require_known_step,
    span_of,
    starts_of,
    step_text,
    steps_of,
    times_of,
)


def hype_steps(
    pieces: Sequence[xr.DataArray], info: Info | None, context: Context[HypeKeys]
) -> Steps:
    """The job's step, or the model's, or else the longest of the sources."""
    for piece in pieces:
        require_known_step(piece)
        if calendar := piece.attrs.get("calendar"):
            raise Refusal(
                source_of(piece),
                f"it has a {calendar} calendar, and HYPE would take its steps for real days",
                "Convert it to the standard calendar first, deciding there how to fill leap days.",
            )
    coarsest = max(pieces, key=lambda piece: (steps_of(piece).max(), is_interval(piece)))
    length = context.step or (info.step if info else steps_of(coarsest).max())
    if info and length != info.step:
        raise Refusal(
            info.path,
            f"its steplength is {step_text(info.step)}, not the job's {step_text(length)}",
            "Make them equal: HYPE does not resample.",
        )
    if length > 27 * DAY and (unit := calendar_unit(times_of(coarsest))):
        raise Refusal(
            source_of(coarsest),
            f"'{coarsest.name}' has a value for each {'month' if unit == 'M' else 'year'}, and "
            "HYPE has no such step",
            "Give a source with days or hours.",
        )
    if length % np.timedelta64(1, "m") or (DAY % length and length % DAY):
        raise Refusal(
            source_of(coarsest),
            f"HYPE cannot run in steps of {step_text(length)}",
            f"Give {_possible_steps(steps_of(coarsest).max())}.",
        )
    return Steps(length, _origin(length, coarsest, info, context))


def _possible_steps(own: np.timedelta64) -> str:
    """Steps that HYPE can run in, and that hold a whole number of the source's."""
    days = DAY * (math.lcm(int(own / SECOND), int(DAY / SECOND)) // int(DAY / SECOND))
    steps = [days] if HOUR % own else [days, HOUR]
    return " or ".join(f"--step {step_text(step)}" for step in steps)


def _origin(
    length: np.timedelta64, coarsest: xr.DataArray, info: Info | None, context: Context[HypeKeys]
) -> np.datetime64:
    offset = clock_offset(context)
    midnight = EPOCH - offset
    # HYPE gives no text results for days that begin at another hour.
    if length == DAY:
        return midnight
    is_own_step = (
        length == steps_of(coarsest).max() and not (np.diff(times_of(coarsest)) % length).any()
    )
    origin = (
        info.date("bdate") - offset
        if info
        else starts_of(coarsest)[0]
        if is_own_step
        else context.period.start or midnight
    )
    return origin if length < DAY else origin - (origin - midnight) % DAY


def on_one_axis(forcing: Mapping[str, xr.DataArray], notes: Notes) -> dict[str, xr.DataArray]:
    """The steps that every part of the forcing has."""
    shared = Period(
        max(starts_of(each)[0] for each in forcing.values()),
        min(times_of(each)[-1] for each in forcing.values()),
    )
    trimmed = {name: shared.trim(variable) for name, variable in forcing.items()}
    for name, variable in forcing.items():
        kept, given = trimmed[name].sizes["time"], variable.sizes["time"]
        if not kept:
            spans = "; ".join(f"{key} {span_of(each)}" for key, each in forcing.items())
            raise Refusal(
                source_of(variable),
                f"the forcing has no step in common: {spans}",
                "Export all of it for one period.",
            )
        if kept < given:
            # One step is usual: FEWS exports a record at both ends of its period.
            tell = notes.info if given - kept == 1 else notes.warn
            tell(f"{name}: dropped {given - kept} of {given} steps, which other forcing lacks")
    return trimmed
