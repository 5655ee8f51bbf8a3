"""Whether a receiving program will read a file correctly, and whether jobs would succeed."""

import re
import tempfile
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from hydrobridge.errors import Refusal
from hydrobridge.files.atomic import require_usable
from hydrobridge.files.cache import unwritten
from hydrobridge.files.full_disk import naming_full_disk
from hydrobridge.files.opening import InputFile, require_file
from hydrobridge.files.patterns import expand_patterns
from hydrobridge.files.staging import Staging
from hydrobridge.formats.baw.source import BawSource
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.dflowfm.source import DflowfmSource
from hydrobridge.formats.fews.pi_source import PiSource
from hydrobridge.formats.fews.run_info import read_run_info
from hydrobridge.formats.hype.expectations import model_faults
from hydrobridge.formats.hype.keys import HypeKeys
from hydrobridge.formats.hype.model import Model
from hydrobridge.formats.hype.source import HypeSource
from hydrobridge.formats.protide.files import holds_protide
from hydrobridge.formats.registry import load_target
from hydrobridge.formats.spectra.source import SpectraSource
from hydrobridge.jobs.cycles import Calendar, cycle_at
from hydrobridge.jobs.job_file import JobFile
from hydrobridge.jobs.kinds import AnyJob
from hydrobridge.jobs.order import check_together, read_from
from hydrobridge.jobs.placeholders import Placeholders
from hydrobridge.jobs.plan import as_utc
from hydrobridge.models.job import ModelJob
from hydrobridge.models.period import RunPeriod, info_of
from hydrobridge.models.setup import Setup, executable_of
from hydrobridge.models.states import start_state
from hydrobridge.notes import Notes
from hydrobridge.pipeline.exporting import from_sources, write_and_check
from hydrobridge.pipeline.job import Job, Options

_PROGRAMS = {"hype": "HYPE", "protide": "PROTIDE", "fews-grid": "FEWS", "fews-pi": "FEWS"}


def check_file(path: Path, options: Options) -> tuple[str, list[Refusal]]:
    """The program that a file is meant for, and all that would keep it from the right numbers."""
    program, faults = "", list[Refusal]()
    try:
        file = InputFile(path)
        target = _target_of(file)
        program = _PROGRAMS[target]
        faults += load_target(target).faults(file)
        if target == "hype" and not faults:
            faults += model_faults(file, Context.of(options).with_keys(options.keys_for(HypeKeys)))
    except Refusal as refusal:
        faults.append(refusal)
    return program, faults


def _target_of(file: InputFile) -> str:
    name = file.path.name
    if re.match(r"((time|map)\w+|\d{7}\w*)\.(nc|txt)$", name) and HypeSource.recognises(file):
        raise Refusal(
            file.path,
            "this is a result of HYPE, which FEWS does not read as it is",
            "Convert it --to fews-series or fews-grid.",
        )
    if re.search(r"obs(_\w+)?\.(nc|txt)$", name, re.IGNORECASE) and not _has_fews_places(file):
        return "hype"
    if (
        file.is_netcdf
        and (
            holds_protide(file.header)
            or re.search("_(water_level|current|wind|wave_spectrum).nc$", name)
        )
        and not _has_fews_places(file)
    ):
        return "protide"
    if HypeSource.recognises(file):
        return "hype"
    if file.is_netcdf and not _is_model_output(file):
        return "fews-grid"
    if PiSource.recognises(file):
        return "fews-pi"
    raise Refusal(
        file.path,
        "this is not a file for FEWS, HYPE or PROTIDE, nor a job file",
        "See what it is with hydrobridge inspect.",
    )


def _is_model_output(file: InputFile) -> bool:
    return any(source.recognises(file) for source in (BawSource, DflowfmSource, SpectraSource))


def _has_fews_places(file: InputFile) -> bool:
    """For a station or grid file that happens to be named like another program's."""
    return (
        file.is_netcdf
        and "id" not in file.header
        and any(name in file.header for name in ("station_id", "x", "lon"))
    )


def check_jobs(
    path: Path, calendar: Calendar, time0: datetime | None, run_info: Path | None
) -> list[Refusal]:
    """A dry run. Each job goes as far as its faults allow, into a folder that is thrown away."""
    notes = Notes()
    try:
        file = JobFile.read(path)
        run = read_run_info(run_info, notes) if run_info else None
        if file.settings.schedule:
            latest = cycle_at(file, calendar, as_utc(datetime.now(UTC)))
            time0 = time0 or (None if run else latest)
    except Refusal as refusal:
        return [refusal]
    faults: list[Refusal] = []
    earlier: list[AnyJob] = []
    with unwritten():
        for job, own in file.jobs_as_far_as_possible(file.names, Placeholders(time0, run), run):
            faults += [*own, *(_job_faults(job, earlier, notes) if job else ())]
    try:
        check_together(earlier, file.names)
    except Refusal as refusal:
        faults.append(refusal)
    return faults


def _job_faults(job: AnyJob, earlier: list[AnyJob], notes: Notes) -> Iterator[Refusal]:
    makers = [other.name for other in earlier if read_from(job, other)]
    earlier.append(job)
    if isinstance(job, ModelJob):
        faults = list(_model_trial(job, is_fed=bool(makers)))
    else:
        absent = [fault for pattern in job.inputs for fault in _absence(pattern)]
        if absent and makers:
            notes.warn(
                f"job '{job.name}' is not tried, because it reads what job '{makers[0]}' has yet "
                "to write"
            )
            return
        faults = absent or list(_trial(job))
    for fault in faults:
        yield Refusal(f"job '{job.name}': {fault.subject}", fault.cause, fault.remedy)


def _model_trial(job: ModelJob, *, is_fed: bool) -> Iterator[Refusal]:
    """All but starting HYPE. Forcing that an earlier job writes is that job's to answer for."""
    notes = Notes(is_strict=job.strict)
    try:
        if not job.prepare_only:
            executable_of(job)
        require_usable(job.out, is_folder=True)
        if is_fed:
            model = Model(job.model)
            start_state(job, model, RunPeriod.of(job, info_of(model)), notes)
        else:
            Setup.of(job, notes).info_text("./")
    except Refusal as refusal:
        yield refusal


def _absence(pattern: Path) -> Iterator[Refusal]:
    try:
        for path in expand_patterns([pattern]):
            require_file(path)
    except Refusal as refusal:
        yield refusal


def _trial(job: Job) -> Iterator[Refusal]:
    is_folder = load_target(job.to).writes_folder
    try:
        require_usable(job.out, is_folder=is_folder)
        if job.report:
            require_usable(job.report, is_folder=False)
    except Refusal as refusal:
        yield refusal
    try:
        with tempfile.TemporaryDirectory() as workspace, naming_full_disk(Path(workspace).parent):
            folder, file_name = (job.out, "") if is_folder else (job.out.parent, job.out.name)
            write_and_check(
                from_sources(job), Staging(folder, Path(workspace), file_name=file_name)
            )
    except Refusal as refusal:
        yield refusal
