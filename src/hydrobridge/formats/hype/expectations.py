"""Whether a model, as info.txt sets it up, will read the files that a job writes."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import xarray as xr

from hydrobridge.arrays import Times
from hydrobridge.errors import Refusal, listing
from hydrobridge.files.opening import InputFile
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.hype.inputs import FORCING
from hydrobridge.formats.hype.keys import HypeKeys
from hydrobridge.formats.hype.model import Model
from hydrobridge.formats.hype.source import read_hype_file
from hydrobridge.formats.hype.stamps import member_suffix, stem_and_member
from hydrobridge.notes import Notes
from hydrobridge.series.model import location_ids, source_of
from hydrobridge.series.timeaxis import starts_of, step_text, steps_of


def require_model_period(model: Model, variable: xr.DataArray, starts: Times) -> None:
    """`starts` are on HYPE's clock. edate is the start of the model's last step."""
    if model.info is None:
        return
    first, last = model.info.date("bdate"), model.info.date("edate")
    if first not in starts or last > starts[-1]:
        ends = [str(time).replace("T", " ")[:16] for time in (first, last, starts[0], starts[-1])]
        raise Refusal(
            model.info.path,
            f"the model needs steps from {ends[0]} (bdate) to {ends[1]} (edate), but "
            f"{source_of(variable)} gives {variable.name} from {ends[2]} to {ends[3]}",
            "Export a longer period, add to earlier forcing with --extend, or change the dates.",
        )


def model_faults(file: InputFile, context: Context[HypeKeys]) -> Iterator[Refusal]:
    """For a forcing file that is sound in itself."""
    stem, member = stem_and_member(file.path)
    if stem not in FORCING or context.keys.model is None:
        return
    model, variable = Model(context.keys.model), read_hype_file(file, context)[stem].rename(stem)
    needed = model.forcing_ids(stem, member_suffix(member))
    if absent := sorted(set(needed) - set(map(int, location_ids(variable)))):
        yield Refusal(
            file.path,
            f"it lacks id {listing(absent, most=50)}, which the model reads",
            "Add those columns.",
        )
    if model.info and (step := steps_of(variable)[0]) != model.info.step:
        yield Refusal(
            file.path,
            f"its step is {step_text(step)}, and steplength is {step_text(model.info.step)}",
            "Make them equal: HYPE does not resample.",
        )
    require_model_period(model, variable, starts_of(variable))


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
            notes.warn(f"HYPE will stop for lack of {key}; add it, or set 'readobsid n'")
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
