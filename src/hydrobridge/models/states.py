"""Which state a run starts from."""

import re
from pathlib import Path

from hydrobridge.errors import Refusal
from hydrobridge.files.opening import require_file
from hydrobridge.formats.hype.model import Model
from hydrobridge.models.derived_info import RESULTS
from hydrobridge.models.job import ModelJob
from hydrobridge.models.period import RunPeriod, info_of, text_of
from hydrobridge.notes import Notes

STATE_NAME = re.compile(r"state_save\d{8}(\d{4})?\.txt")


def folder_of_states(job: ModelJob, model: Model) -> Path | None:
    """A model that is set to start warm has its own states beside its forcing."""
    has_its_own = not job.state and info_of(model).is_on("instate")
    return job.states or (model.folder_of("forcingdir") if has_its_own else None)


def possible_states(job: ModelJob, model: Model, period: RunPeriod) -> list[Path]:
    """A prepared run leaves its state among its results. A model's own begins a new chain."""
    folders = [
        job.out / RESULTS if job.states and job.prepare_only else None,
        folder_of_states(job, model),
        model.folder_of("forcingdir") if info_of(model).is_on("instate") else None,
    ]
    return [folder / period.state_name(period.start) for folder in folders if folder]


def start_state(job: ModelJob, model: Model, period: RunPeriod, notes: Notes) -> Path | None:
    """None for a cold start."""
    if job.state:
        if job.state.is_file() and not job.state.stat().st_size:
            notes.warn(f"{job.state} is empty, so HYPE starts cold")
            return None
        require_file(job.state)
        _require_its_date(job.state, period)
        return job.state
    folder, name = folder_of_states(job, model), period.state_name(period.start)
    if folder is None:
        notes.info("the job names no states, so HYPE starts cold")
        return None
    for path in possible_states(job, model, period):
        if path.exists() and (path.stat().st_size or path.parent == folder):
            require_file(path)
            return path
    absent = f"it has no state for {text_of(period.start)} ({name})"
    held = [*folder.glob("*.txt"), *((job.out / RESULTS).glob("*.txt") if job.prepare_only else ())]
    names = sorted(path.name for path in held if STATE_NAME.fullmatch(path.name))
    earlier = [each for each in names if each < name]
    if job.cold_start:
        notes.warn(f"{folder}: {absent}, so HYPE starts cold")
    elif earlier or not job.states:
        raise Refusal(
            folder,
            absent + (f"; the latest before it is {earlier[-1]}" if earlier else ""),
            "Run the cycles that were missed, or give the job the 'start' of a state that there "
            "is. To give up the model's history, set 'cold_start'.",
        )
    else:
        notes.assume(
            folder,
            f"{absent} nor an earlier one, so this is taken for a first run and HYPE starts cold",
            "Its results need a spin-up. Set 'cold_start' if that is meant.",
        )
    return None


def _require_its_date(state: Path, period: RunPeriod) -> None:
    """A state holds no date, so its name is all there is to go by."""
    if STATE_NAME.fullmatch(state.name) and state.name != period.state_name(period.start):
        raise Refusal(
            state,
            f"by its name it is not for {text_of(period.start)}, where the run starts",
            "Correct the job's 'start' or 'state'.",
        )
