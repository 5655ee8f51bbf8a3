"""Whether a model, as info.txt sets it up, will read the files that a job writes."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from hydrobridge.arrays import Times
from hydrobridge.errors import Refusal, listing
from hydrobridge.files.opening import InputFile
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.hype.info import Info
from hydrobridge.formats.hype.inputs import FORCING
from hydrobridge.formats.hype.keys import HypeKeys, HypeTargetKeys
from hydrobridge.formats.hype.model import Model
from hydrobridge.formats.hype.source import clock_offset, read_hype_file
from hydrobridge.formats.hype.stamps import member_suffix, stem_and_member
from hydrobridge.formats.hype.text import read_text_series
from hydrobridge.formats.hype.variables import statistic_of
from hydrobridge.notes import Notes
from hydrobridge.series.model import location_ids, source_of
from hydrobridge.series.timeaxis import HOUR, starts_of, step_text, steps_of

UNDER_AN_HOUR = "HYPE 5.24 stops on text files with steps under an hour"


def require_model_period(
    model: Model, variable: xr.DataArray, starts: Times, context: Context[HypeTargetKeys]
) -> None:
    """`starts` are on HYPE's clock. edate is the start of the model's last step."""
    if model.info is None:
        return
    if period := context.keys.model_period:
        first, end = (np.datetime64(time, "s") + clock_offset(context) for time in period)
        last, names = end - model.info.step, ("start", "last step")
    else:
        first, last, names = model.info.date("bdate"), model.info.date("edate"), ("bdate", "edate")
    if not (period and last < first) and (first not in starts or last > starts[-1]):
        ends = [str(time).replace("T", " ")[:16] for time in (first, last, starts[0], starts[-1])]
        extend = "" if context.keys.extend else " add to earlier forcing with --extend,"
        raise Refusal(
            model.info.path,
            f"the model needs steps from {ends[0]} ({names[0]}) to {ends[1]} ({names[1]}), but "
            f"{source_of(variable)} gives {variable.name} from {ends[2]} to {ends[3]}",
            f"Export a longer period,{extend} or change the dates.",
        )


def model_faults(
    file: InputFile, context: Context[HypeKeys], *, checks_period: bool = True
) -> Iterator[Refusal]:
    """For a file that is sound in itself: what HYPE 5.24, or the job's model, still stops on."""
    stem, member = stem_and_member(file.path)
    if stem not in FORCING and not file.is_netcdf and len(read_text_series(file).starts) < 2:
        return  # a lone observation shows no step
    variables = read_hype_file(file, context)
    variable = next(iter(variables.values())).rename(stem)
    step, is_text = steps_of(variable)[0], not file.is_netcdf
    if is_text and step < HOUR:
        yield Refusal(file.path, UNDER_AN_HOUR, "Use NetCDF, or hours.")
    if stem == "Xobs" and (unknown := [name for name in variables if not statistic_of(name)]):
        yield Refusal(file.path, f"HYPE has no variable {listing(unknown)}", "Use one of its ids.")
    if context.keys.model is None:
        return
    model = Model(context.keys.model)
    if info := model.info:
        yield from _step_faults(file, step, info, is_forcing=stem in FORCING)
    if stem not in FORCING:
        return
    needed = model.forcing_ids(stem, member_suffix(member))
    if absent := sorted(set(needed) - set(map(int, location_ids(variable)))):
        yield Refusal(
            file.path,
            f"it lacks id {listing(absent, most=50)}, which the model reads",
            "Add those columns.",
        )
    if checks_period:
        starts = starts_of(variable) + clock_offset(context)
        require_model_period(model, variable, starts, context.with_keys(HypeTargetKeys()))


def _step_faults(
    file: InputFile, step: np.timedelta64, info: Info, *, is_forcing: bool
) -> Iterator[Refusal]:
    if step != info.step:
        yield Refusal(
            file.path,
            f"its step is {step_text(step)}, and steplength is {step_text(info.step)}",
            "Make them equal: HYPE does not resample.",
        )
    if re.fullmatch(r"24h|([6-9]\d|\d{3,})min|\d+H", info.step_as_written):
        yield Refusal(
            info.path,
            f"HYPE stops on steplength {info.step_as_written}",
            "Write whole days, hours under 24 or minutes under 60, as 1d, 6h or 15min.",
        )
    has_dashed_hours = not file.is_netcdf and re.search(r"(?m)^[\d-]{10} \d\d:", file.opening_text)
    if has_dashed_hours and not is_forcing and info.word("readformat") == "4":
        yield Refusal(
            file.path,
            "under 'readformat 4' HYPE stops on stamps like 2001-01-31 06:00",
            "Write them like 200101310600.",
        )


def advise_on_key(model: Model, notes: Notes) -> None:
    if (key := model.key_table()) is None:
        return
    if unread := model.beyond_the_key():
        notes.warn(
            f"{key.path}: HYPE reads only as many rows as GeoData.txt has, so subid "
            f"{listing(unread)} gets the column of its own number; remove the surplus rows"
        )
    if key.find("tobselev"):
        notes.warn(
            f"{key.path}: with tcobselev in par.txt, HYPE corrects temperature from the heights in "
            "tobselev, which need not be those of this forcing"
        )


def advise_on_folders(model: Model, written: Sequence[str], folder: Path, notes: Notes) -> None:
    """HYPE runs on whatever older files it finds where info.txt sends it."""
    is_in_model = folder.resolve().is_relative_to(model.folder.resolve())
    for name in written if is_in_model else ():
        code = "forcingdir" if stem_and_member(Path(name))[0] in FORCING else "otherobsdir"
        if (read := model.folder_of(code)).resolve() != folder.resolve():
            notes.warn(f"HYPE will not read what is written to {folder}: its {code} is {read}")


def advise_on_settings(model: Model, written: Sequence[str], folder: Path, notes: Notes) -> None:
    info = model.info
    forcing = [Path(name) for name in written if stem_and_member(Path(name))[0] in FORCING]
    if not forcing:
        return
    if info is None:
        notes.warn(
            f"{model.geodata.path.parent} has no info.txt, so step and period are not checked"
        )
        return
    suffix = forcing[0].suffix
    if (info.word("readformat") == "4") != (suffix == ".nc"):
        needed = "readformat 4" if suffix == ".nc" else "readformat 0"
        notes.warn(f"{info.path}: HYPE will not read the {suffix} files until it says '{needed}'")
    for member in dict.fromkeys(stem_and_member(path)[1] for path in forcing):
        key = model.forcing_key(member_suffix(member))
        if model.reads_forcing_key and not key.exists():
            way = "copy ForcKey.txt to it" if model.key_table() else "add it, or set 'readobsid n'"
            notes.warn(f"HYPE will stop for lack of {key}; {way}")
            break
    stems = {stem_and_member(path)[0] for path in forcing}
    for name in FORCING:
        is_read = name in ("Pobs", "Tobs") or info.is_on(f"read{name.lower()}")
        if name in stems and not is_read:
            notes.warn(
                f"{info.path}: HYPE will not read {name} until it says 'read{name.lower()} y'"
            )
        if is_read and name not in stems and not any(folder.glob(f"{name}*{suffix}")):
            notes.warn(f"{info.path}: the model also needs {name}, which {folder} does not hold")
