"""Adding new steps to a file that HYPE already has."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from hydrobridge.errors import Refusal, listing
from hydrobridge.files.opening import InputFile
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.hype.file_set import Earlier, HypeFile
from hydrobridge.formats.hype.inputs import Input
from hydrobridge.formats.hype.keys import HypeTargetKeys
from hydrobridge.formats.hype.source import HypeSource, read_hype_file
from hydrobridge.series.limits import Screen, screened
from hydrobridge.series.model import location_ids
from hydrobridge.series.resample import on_shared_steps
from hydrobridge.series.splice import splice
from hydrobridge.series.timeaxis import span_of, starts_of, step_text, steps_of, times_of

MANY_VALUES = 100_000
_START_ANEW = "Move the old file away to start a new one."


def extended(file: HypeFile, folder: Path, context: Context[HypeTargetKeys]) -> HypeFile:
    """The file with what `folder` already holds under its name. New values win."""
    path, new, kind = folder / file.name, file.variables, file.kind
    path = _with_history(path, file, context)
    if not path.exists():
        context.notes.info(f"{path} does not exist yet, so there is nothing to extend")
        return file
    earlier = InputFile(path)
    if not HypeSource.recognises(earlier):
        raise Refusal(path, "this is not a HYPE series that can be extended", _START_ANEW)
    old = read_hype_file(earlier, context)
    if path.name != "Xobs.txt" and old.keys() != new.keys():
        raise Refusal(
            path, f"it holds {listing(old)}, and only {listing(new)} would be kept", _START_ANEW
        )
    if path.name != file.name:
        # Beyond the members' end, the deterministic run is not theirs.
        old = {name: _up_to_end_of(each, file.first) for name, each in old.items()}
    if file.as_given is not None:
        new = {name: _with_unread(new[name], old[name], file.as_given) for name in new}
    for variable in old.values():
        _require_fit(path, variable, next(iter(new.values())), kind)
    context.notes.info(f"{path}: extended, with the new values winning where both have one")
    joined = old | new
    for name in old.keys() & new.keys():
        joined[name] = splice([new[name], old[name]]).assign_coords(
            {key: new[name][key] for key in ("realization",) if key in new[name].coords}
        )
        times = times_of(joined[name])
        screen = Screen(kind.limits, times, str(path), name, _START_ANEW) if kind.limits else None
        values = screened(joined[name].data, screen)
        joined[name] = joined[name].copy(data=values)
    kept = _kept_rows(new[kind.name], old[kind.name]) if kind.is_forcing else 0
    unchanged = Earlier(earlier, kept) if kept else None
    return replace(file, variables=on_shared_steps(joined), earlier=unchanged)


def _kept_rows(new: xr.DataArray, old: xr.DataArray) -> int:
    """How many can be copied as they are, if that is worth it."""
    rows = int(np.searchsorted(times_of(old), times_of(new)[0]))
    is_alike = location_ids(old) == location_ids(new)
    return rows if is_alike and rows * old.sizes["location"] >= MANY_VALUES else 0


def _with_history(path: Path, file: HypeFile, context: Context[HypeTargetKeys]) -> Path:
    """A new member goes on from the deterministic forcing, as do all in a model job's cycle."""
    deterministic = path.with_stem(file.kind.name)
    needs_it = context.keys.model_period or (context.keys.model and not path.exists())
    if not (file.kind.is_forcing and needs_it and deterministic.exists()) or deterministic == path:
        return path
    earlier = next(iter(read_hype_file(InputFile(deterministic), context).values()))
    return deterministic if times_of(earlier)[-1] >= starts_of(file.first)[0] else path


def _up_to_end_of(old: xr.DataArray, new: xr.DataArray) -> xr.DataArray:
    return old.isel(time=slice(max(int((times_of(old) <= times_of(new)[-1]).sum()), 1)))


def _with_unread(new: xr.DataArray, old: xr.DataArray, as_given: xr.DataArray) -> xr.DataArray:
    """Columns that the model does not read go on too, if the source has them."""
    unread = set(location_ids(old)) - set(location_ids(new))
    if not (names := [name for name in location_ids(as_given) if name in unread]):
        return new
    parts = [new, as_given.sel(location=names)]
    own = [set(each.coords) for each in parts]
    parts = [each.drop_vars(own[0] ^ own[1], errors="ignore") for each in parts]
    return xr.concat(parts, "location", coords="minimal", compat="override")


def _require_fit(path: Path, old: xr.DataArray, new: xr.DataArray, kind: Input) -> None:
    step = steps_of(new)[0]
    old_span, new_span = span_of(old), span_of(new)
    if steps_of(old)[0] != step or (times_of(old)[0] - times_of(new)[0]) % step:
        raise Refusal(
            path,
            f"its steps of {step_text(steps_of(old)[0])} {old_span} do not line up with the new "
            f"ones of {step_text(step)} {new_span}",
            f"Give the same --step. {_START_ANEW}",
        )
    if not kind.is_forcing:
        return
    if times_of(old)[-1] < starts_of(new)[0] or times_of(new)[-1] < starts_of(old)[0]:
        raise Refusal(
            path,
            f"it runs {old_span} and the new values {new_span}, which leaves a gap",
            "Add a source that fills the gap.",
        )
    if differing := sorted(set(location_ids(old)) ^ set(location_ids(new))):
        raise Refusal(
            path,
            f"id {listing(differing)} is in only one of this file and the new values",
            f"Use the same subbasins. {_START_ANEW}",
        )
