"""All that a run of HYPE needs, found and checked but not yet copied."""

import re
import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

from hydrobridge.errors import Refusal
from hydrobridge.formats.hype.members import SEQUENCES_FILE
from hydrobridge.formats.hype.model import FOLDER_CODES, Model
from hydrobridge.formats.hype.stamps import member_suffix
from hydrobridge.models.derived_info import derived_info
from hydrobridge.models.forcing import FORCING_NAME, Forcing, folder_of_forcing, read_forcing
from hydrobridge.models.job import ModelJob
from hydrobridge.models.period import RunPeriod, info_of, text_of
from hydrobridge.models.states import STATE_NAME, possible_states, start_state
from hydrobridge.notes import Notes

RESULT_NAME = re.compile(
    r"((time|map)[A-Z][A-Z0-9]{1,6}|\d{7,}|subass\d+|simass)(_\w+)?\.(txt|nc)|hyss_.*\.log"
)
# What HYPE looks for beside info.txt, wherever the rest is.
BESIDE_INFO = ("pmsf.txt", "optpar.txt")
_OBSERVATIONS = re.compile(rf"(?!{FORCING_NAME.pattern})\w+obs\w*\.(txt|nc)", re.IGNORECASE)
_HOUR_STAMP = re.compile(rb"^(\d{4})-?(\d\d)-?(\d\d) ?(\d\d):?(\d\d)(?::00)?(?=\s)")
_ABOUT_FORCING = re.compile(rf"forckey.*\.txt|{re.escape(SEQUENCES_FILE)}", re.IGNORECASE)
_CHOSEN_BY_THE_JOB = re.compile(r"(info|filedir|forckey(_\d{3})?)\.txt", re.IGNORECASE)


@dataclass(frozen=True)
class Setup:
    job: ModelJob
    model: Model
    period: RunPeriod
    state: Path | None
    forcing: Forcing
    notes: Notes

    @classmethod
    def of(cls, job: ModelJob, notes: Notes) -> "Setup":
        model = Model(job.model)
        _require_folders_apart(job, model)
        period = RunPeriod.of(job, info_of(model))
        _remark_on_settings(job, model, notes)
        state = start_state(job, model, period, notes)
        forcing = read_forcing(job, model, notes)
        # An export from 06:00 has no whole first day, and without a state that day is not needed.
        later = replace(period, start=period.start + period.step, starts_midway=False)
        lacks_first_step = any(file.first == later.start for file in forcing.files)
        is_left = later.start < (period.save_state or period.end)
        if period.starts_midway and not state and lacks_first_step and is_left:
            period = later
        notes.info(
            f"HYPE runs from {text_of(period.start)} to {text_of(period.end)} on its own clock, "
            + (f"from {state}" if state else "cold")
        )
        return cls(job, model, period, state, forcing.for_period(period, notes), notes)

    @property
    def files(self) -> dict[str, Path]:
        """By the names under which HYPE looks for them in one folder."""
        model, forcing = self.model, self.forcing
        files = {path.name: path for path in _of_the_model(self.job, model)}
        for sequence, run in forcing.runs.items():
            suffix = member_suffix(sequence)
            files |= {f"{kind}{suffix}{forcing.suffix}": file.path for kind, file in run.items()}
            keys = filter(Path.exists, map(model.forcing_key, (suffix, "")))
            if key := next(keys, None):
                files[f"ForcKey{suffix}.txt"] = key
            elif model.reads_forcing_key:
                raise Refusal(
                    model.forcing_key(),
                    "there is no such file, and HYPE stops without it",
                    "Add it, or set 'readobsid n' in info.txt.",
                )
        if self.state:
            files[self.period.state_name(self.period.start)] = self.state
        return files

    @property
    def members_file(self) -> Path | None:
        path = self.forcing.folder / SEQUENCES_FILE
        return path if any(self.forcing.runs) and path.exists() else None

    def copy(self, path: Path, destination: Path) -> None:
        """The job chooses readformat, and with it the one form in which HYPE reads hours."""
        is_text = path.suffix.lower() == ".txt"
        if self.period.step >= timedelta(days=1) or not (
            is_text and _OBSERVATIONS.match(path.name)
        ):
            shutil.copyfile(path, destination)
            return
        is_compact = self.forcing.suffix == ".nc" or info_of(self.model).word("readformat") == "1"
        form = rb"\1\2\3\4\5" if is_compact else rb"\1-\2-\3 \4:\5"
        with path.open("rb") as source, destination.open("wb") as copy:
            copy.writelines(_HOUR_STAMP.sub(form, line) for line in source)

    def info_text(self, inputs_at: str) -> str:
        return derived_info(
            info_of(self.model),
            self.period,
            inputs_at=inputs_at,
            keeps_warm_up=self.job.start is None,
            is_warm=self.state is not None,
            is_netcdf=self.forcing.suffix == ".nc",
            notes=self.notes,
        )


def executable_of(job: ModelJob) -> Path:
    if found := shutil.which(job.executable):
        return Path(found).absolute()
    raise Refusal(
        job.executable,
        "there is no such program, or it may not be executed",
        "Give the path of HYPE as 'executable'.",
    )


def watched_files(job: ModelJob) -> list[Path]:
    """Those on which the job's results depend, found without reading any forcing."""
    model = Model(job.model)
    info = info_of(model)
    period = RunPeriod.of(job, info)
    others = [info.path, model.forcing_key(), job.state, Path(shutil.which(job.executable) or "")]
    others += possible_states(job, model, period)
    forcing = _files_in(folder_of_forcing(job, model), FORCING_NAME.fullmatch)
    for folder in dict.fromkeys((folder_of_forcing(job, model), model.folder_of("forcingdir"))):
        others += _files_in(folder, _ABOUT_FORCING.fullmatch)
    return [
        *(path for path in others if path and path.is_file()),
        *_of_the_model(job, model),
        *forcing,
    ]


def _of_the_model(job: ModelJob, model: Model) -> Iterator[Path]:
    """Of two with one name, the later counts."""
    yield from _files_in(model.folder_of("forcingdir"), _is_model_data)
    yield from _files_in(model.folder_of("modeldir"), _is_model_data)
    yield from _files_in(model.folder, BESIDE_INFO.__contains__)
    for folder in (model.folder_of("otherobsdir"), *filter(None, [job.forcing])):
        yield from _files_in(folder, _OBSERVATIONS.fullmatch)


def _is_model_data(name: str) -> bool:
    others = (FORCING_NAME, _OBSERVATIONS, STATE_NAME, RESULT_NAME, _CHOSEN_BY_THE_JOB)
    return name.lower().endswith((".txt", ".bin")) and not any(
        pattern.fullmatch(name) for pattern in others
    )


def _files_in(folder: Path, is_wanted: Callable[[str], object]) -> list[Path]:
    return sorted(path for path in folder.glob("*") if is_wanted(path.name) and path.is_file())


def _require_folders_apart(job: ModelJob, model: Model) -> None:
    own = [model.folder, *map(model.folder_of, FOLDER_CODES), folder_of_forcing(job, model)]
    for folder in job.outputs:
        if folder.resolve() in [each.resolve() for each in own]:
            raise Refusal(
                folder,
                "this folder holds the model or its forcing, which a run must not change",
                "Give 'out' and 'states' folders of their own.",
            )


def _remark_on_settings(job: ModelJob, model: Model, notes: Notes) -> None:
    info = info_of(model)
    for code in FOLDER_CODES:
        if info.word(code) and model.named_folder(code) is None:
            notes.assume(
                info.path,
                f"its {code} {info.word(code)} does not exist, and {model.folder_of(code)} is "
                "taken for it",
                "Correct that line, or remove it.",
            )
    if info.word("outstatedate") and not job.save_state:
        notes.warn(f"{info.path}: its outstatedate is not followed; give the job 'save_state'")
