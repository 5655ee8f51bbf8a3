"""The forcing of each run of a model job, checked before HYPE starts."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from hydrobridge.errors import IncompleteInput, Refusal, listing
from hydrobridge.files.opening import InputFile
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.keys import CommonKeys
from hydrobridge.formats.hype.expectations import model_faults
from hydrobridge.formats.hype.info import Info
from hydrobridge.formats.hype.inputs import FORCING
from hydrobridge.formats.hype.keys import HypeKeys
from hydrobridge.formats.hype.members import SEQUENCES_FILE, read_members
from hydrobridge.formats.hype.model import Model
from hydrobridge.formats.hype.rules import input_faults
from hydrobridge.formats.hype.source import read_hype_file
from hydrobridge.formats.hype.stamps import member_suffix
from hydrobridge.models.job import ModelJob
from hydrobridge.models.period import RunPeriod, info_of, text_of
from hydrobridge.notes import Notes
from hydrobridge.series.timeaxis import starts_of

FORCING_NAME = re.compile(rf"({'|'.join(FORCING)})(?:_(\d{{3}}))?\.(nc|txt)", re.IGNORECASE)
_SECONDS_OF_A_CYCLE = 2 * 3600


@dataclass(frozen=True)
class ForcingFile:
    path: Path
    # The starts of its first and its last step, on HYPE's clock.
    first: datetime
    last: datetime

    def covers(self, period: RunPeriod) -> bool:
        is_in_step = not (period.start - self.first) % period.step
        return self.first <= period.start and self.last >= period.last_step and is_in_step


@dataclass(frozen=True)
class Forcing:
    folder: Path
    suffix: str
    # By HYPE's sequence number, which is 0 for the deterministic run, and then by kind.
    runs: Mapping[int, Mapping[str, ForcingFile]]

    @property
    def files(self) -> list[ForcingFile]:
        return list(dict.fromkeys(file for run in self.runs.values() for file in run.values()))

    def for_period(self, period: RunPeriod, notes: Notes) -> "Forcing":
        """Beside members, deterministic forcing may hold no more than their history."""
        runs = dict(self.runs)
        if len(runs) > 1 and not all(file.covers(period) for file in runs.get(0, {}).values()):
            notes.info("the deterministic forcing does not cover the period, so only members run")
            del runs[0]
        if 0 in runs and len(runs) > 1:
            own, members = (runs[number]["Pobs"].path.stat().st_mtime for number in (0, max(runs)))
            if members - own > _SECONDS_OF_A_CYCLE:
                notes.assume(
                    self.folder,
                    "its deterministic forcing is hours older than the members', and is still run",
                    "Remove it if it is left from an earlier cycle, or else write it again.",
                )
        used = Forcing(self.folder, self.suffix, runs)
        for file in used.files:
            if not file.covers(period):
                raise Refusal(
                    file.path,
                    f"its steps begin from {text_of(file.first)} to {text_of(file.last)}, and "
                    f"those of the run from {text_of(period.start)} to {text_of(period.last_step)}",
                    "Write the forcing for that period, or change the job's 'start' and 'end'.",
                )
        return used


def folder_of_forcing(job: ModelJob, model: Model) -> Path:
    return job.forcing or model.folder_of("forcingdir")


def kinds_read(info: Info) -> list[str]:
    return [k for k in FORCING if k in ("Pobs", "Tobs") or info.is_on(f"read{k.lower()}")]


def read_forcing(job: ModelJob, model: Model, notes: Notes) -> Forcing:
    folder, info = folder_of_forcing(job, model), info_of(model)
    kinds = kinds_read(info)
    found = [match for path in folder.glob("*") if (match := FORCING_NAME.fullmatch(path.name))]
    suffix = _suffix([folder / match[0] for match in found if match[1].lower() == "pobs"], notes)
    paths = {
        (match[1].lower(), int(match[2] or 0)): folder / match[0]
        for match in found
        if match[0].lower().endswith(suffix)
    }
    if unread := {name for name, _ in paths} - {kind.lower() for kind in kinds}:
        switches = listing(f"'read{name} y'" for name in sorted(unread))
        notes.warn(f"{folder} holds forcing that HYPE does not read without {switches} in info.txt")
    members = sorted({number for _, number in paths if number})
    if listed := read_members(folder / SEQUENCES_FILE):
        count = 0 if listed.are_older else len(listed.realizations)
        if older := [number for number in members if number > count]:
            notes.warn(
                f"{folder}: sequence {listing(older)} is older than the rest, and is not run"
            )
        members = [number for number in members if number <= count]
    has_deterministic = not members or all((kind.lower(), 0) in paths for kind in kinds)
    checked: dict[Path, ForcingFile] = {}

    def file_of(kind: str, sequence: int) -> ForcingFile:
        # Where the members differ in their rain alone, they share the rest.
        is_shared = not any(name == kind.lower() and number for name, number in paths)
        own = 0 if is_shared else sequence
        if (path := paths.get((kind.lower(), own))) is None:
            raise IncompleteInput(
                folder,
                f"it has no {kind}{member_suffix(own)}{suffix}, which the model reads",
                "Write it with a job to hype, or correct 'forcing'.",
            )
        if path not in checked:
            checked[path] = _checked(path, job)
        return checked[path]

    sequences = [0, *members] if has_deterministic else members
    runs = {sequence: {kind: file_of(kind, sequence) for kind in kinds} for sequence in sequences}
    return Forcing(folder, suffix, runs)


def _suffix(rain: list[Path], notes: Notes) -> str:
    latest = max(rain, key=lambda path: path.stat().st_mtime_ns, default=Path("Pobs.txt"))
    if len({path.suffix.lower() for path in rain}) > 1:
        notes.assume(
            latest.parent,
            f"it has forcing as text and as NetCDF, and the newer {latest.suffix} files are taken",
            "Remove the others, or give 'forcing' a folder of its own.",
        )
    return latest.suffix.lower()


def _checked(path: Path, job: ModelJob) -> ForcingFile:
    keys = HypeKeys(model=job.model)
    file, context = InputFile(path), Context.of(CommonKeys()).with_keys(keys)
    for fault in input_faults(file):
        raise fault
    for fault in model_faults(file, context, checks_period=False):
        raise fault
    (variable,) = (each for name, each in read_hype_file(file, context).items() if name in FORCING)
    first, last = starts_of(variable)[[0, -1]].astype(np.dtype("datetime64[s]")).tolist()
    return ForcingFile(path, first, last)
