"""A model job: HYPE runs in a folder of its own, and its results are published whole."""

import filecmp
import re
import shutil
import time
from contextlib import ExitStack
from pathlib import Path

from hydrobridge.errors import Refusal
from hydrobridge.files.atomic import staged
from hydrobridge.files.full_disk import naming_full_disk, require_room
from hydrobridge.files.staging import Staging
from hydrobridge.formats.hype.members import MEMBERS_FILE
from hydrobridge.formats.hype.stamps import member_suffix
from hydrobridge.models.derived_info import RESULTS
from hydrobridge.models.forcing import FORCING_NAME
from hydrobridge.models.job import ModelJob
from hydrobridge.models.log import failure_of, pass_on_remarks
from hydrobridge.models.period import text_of
from hydrobridge.models.processes import run_all
from hydrobridge.models.setup import BESIDE_INFO, RESULT_NAME, Setup, executable_of
from hydrobridge.models.states import STATE_NAME
from hydrobridge.notes import Notes
from hydrobridge.pipeline.record import record_of
from hydrobridge.reports.report import Report, report_of
from hydrobridge.reports.report_file import keep_report, report_bytes
from hydrobridge.system.cores import usable_cores
from hydrobridge.system.holds import move

_INPUTS = "input"


def run_model(job: ModelJob) -> Report:
    started, notes = time.monotonic(), Notes(is_strict=job.strict)
    executable = None if job.prepare_only else executable_of(job)
    setup = Setup.of(job, notes)
    seconds = {"import": time.monotonic() - started}
    # Published in reverse: a state appears only once its results are there.
    with ExitStack() as stack:
        for_report = job.report and stack.enter_context(staged(job.report, is_folder=False))
        folders = {path.resolve(): path for path in reversed(job.outputs)}.values()
        stagings = [stack.enter_context(staged(path, is_folder=True)) for path in folders]
        if executable:
            _run(setup, executable, results=stagings[-1], states=stagings[0])
        else:
            _prepare(setup, stagings[-1], states=stagings[0])
        files = tuple(each.folder / name for each in reversed(stagings) for name in each.written)
        seconds["export"] = time.monotonic() - started - seconds["import"]
        read = list(dict.fromkeys(setup.files.values()))
        details = record_of(job.name, job.as_json(), read, files, notes, seconds)
        report = report_of(job.name, files, details, ())
        if for_report and job.report:
            with naming_full_disk(job.report):
                for_report.path(job.report.name).write_bytes(report_bytes(job.report, [report]))
    if not job.report:
        keep_report(report, job.out)
    return report


def _prepare(setup: Setup, staging: Staging, *, states: Staging) -> None:
    staging.path("info.txt").write_text(setup.info_text("./"), encoding="utf-8")
    for name, path in setup.files.items():
        setup.copy(path, staging.path(name))
    (staging.workspace / RESULTS).mkdir()
    (staging.folder / RESULTS).mkdir(exist_ok=True)
    for path in staging.folder.iterdir():
        if FORCING_NAME.fullmatch(path.name) or STATE_NAME.fullmatch(path.name):
            staging.withdraw(path.name)
    _withdraw_results(staging, RESULTS, setup)
    for path in (staging.folder / RESULTS).iterdir() if setup.job.states else ():
        # A run that was killed may have left an empty one.
        if STATE_NAME.fullmatch(path.name) and path.stat().st_size:
            shutil.copyfile(path, states.path(path.name))
    if setup.period.save_state and any(setup.forcing.runs):
        setup.notes.assume(
            staging.folder,
            "all members will save their state under one name, and are taken to share their "
            "forcing up to then",
            "If they do not, save states in a deterministic run of its own.",
        )
    if setup.members_file:
        shutil.copyfile(setup.members_file, staging.path(f"{RESULTS}/{MEMBERS_FILE}"))


def _run(setup: Setup, executable: Path, *, results: Staging, states: Staging) -> None:
    job, workspace = setup.job, results.workspace.with_name("run")
    folders = _laid_out(setup, workspace)
    commands = {
        folder: [str(executable), "-infodir", "./", *(["-sequence", str(number)] if number else [])]
        for number, folder in folders.items()
    }
    failed = run_all(commands, job.processes or usable_cores(), job.time_limit)
    require_room(results.folder)
    if failed:
        folder, code = failed
        member = f", sequence {int(folder.name)}" if int(folder.name) else ""
        raise failure_of(folder, code, f"{job.model}{member}")
    if setup.period.save_state:
        name = setup.period.state_name(setup.period.save_state)
        shutil.move(_saved_state(setup, folders, name), states.path(name))
    _withdraw_results(results, "", setup)
    for number, folder in folders.items():
        pass_on_remarks(folder, setup.notes)
        written = [p for p in sorted((folder / RESULTS).iterdir()) if not STATE_NAME.match(p.name)]
        if not (written or setup.period.save_state):
            raise Refusal(
                job.model,
                "HYPE ended without writing any result",
                "Ask for one in info.txt, as with 'timeoutput variable cout'.",
            )
        for path in written:
            move(path, results.path(_with_sequence(path, number)))
        for log in folder.glob("hyss_*.log"):
            move(log, results.path(f"hyss_{number:03}.log"))
    if setup.members_file:
        shutil.copyfile(setup.members_file, results.path(MEMBERS_FILE))


def _laid_out(setup: Setup, workspace: Path) -> dict[int, Path]:
    """One copy of the inputs, since HYPE may write there, and a folder for each run."""
    files, info = setup.files, setup.info_text(f"../{_INPUTS}/")
    (workspace / _INPUTS).mkdir(parents=True)
    for name, path in files.items():
        setup.copy(path, workspace / _INPUTS / name)
    folders = {number: workspace / f"{number:03}" for number in setup.forcing.runs}
    for folder in folders.values():
        (folder / RESULTS).mkdir(parents=True)
        (folder / "info.txt").write_text(info, encoding="utf-8")
        for name in files.keys() & set(BESIDE_INFO):
            shutil.copyfile(files[name], folder / name)
    return folders


def _saved_state(setup: Setup, folders: dict[int, Path], name: str) -> Path:
    """The one that the members share, or else the deterministic run's."""
    assert setup.period.save_state
    paths = {number: folder / RESULTS / name for number, folder in folders.items()}
    if not all(path.exists() and path.stat().st_size for path in paths.values()):
        raise Refusal(
            setup.job.model,
            f"HYPE ended without writing {name}",
            "Check that 'executable' is HYPE, and that info.txt asks for a plain simulation.",
        )
    deterministic, when = paths.pop(0, None), text_of(setup.period.save_state)
    members = list(paths.values())
    is_shared = all(filecmp.cmp(members[0], other, shallow=False) for other in members[1:])
    if deterministic and not (is_shared and len(members) > 1):
        return deterministic
    if not is_shared:
        raise Refusal(
            "save_state",
            f"the members differ at {when}, and there is no deterministic run to take the state "
            "from",
            "Choose a time up to which they share their forcing, such as time zero.",
        )
    if deterministic and not filecmp.cmp(deterministic, members[0], shallow=False):
        setup.notes.assume(
            setup.forcing.folder,
            f"the members share a history up to {when} that the deterministic run does not, and "
            "their state is saved",
            "Remove the deterministic forcing if it is left from an earlier run.",
        )
    return members[0]


def _with_sequence(path: Path, number: int) -> str:
    """HYPE numbers most results of a member, but not its loads and water balances."""
    suffix = member_suffix(number)
    return path.name if suffix in path.stem else f"{path.stem}{suffix}{path.suffix}"


def _withdraw_results(staging: Staging, subfolder: str, setup: Setup) -> None:
    """Those of an earlier run, as of a member that is gone, would pass for this one's."""
    subids = set(setup.model.subids)
    for path in (staging.folder / subfolder).iterdir():
        is_old_state = bool(subfolder and STATE_NAME.fullmatch(path.name))
        # A date, as in a user's 20260301.txt, is no subid.
        number = re.match(r"\d+", path.name)
        is_result = RESULT_NAME.fullmatch(path.name) and (not number or int(number[0]) in subids)
        if is_result or path.name == MEMBERS_FILE or is_old_state:
            staging.withdraw(path.relative_to(staging.folder).as_posix())
