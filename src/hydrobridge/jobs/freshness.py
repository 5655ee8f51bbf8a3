"""Whether a job's inputs are ready, and whether there is anything new in them."""

import base64
import json
import logging
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from importlib.metadata import version
from pathlib import Path

import numpy as np

from hydrobridge.errors import IncompleteInput, Refusal
from hydrobridge.files.cache import fingerprint, recall, remember
from hydrobridge.files.opening import require_file
from hydrobridge.files.patterns import expand_patterns
from hydrobridge.jobs.kinds import AnyJob
from hydrobridge.locations.vector import companions
from hydrobridge.models.job import ModelJob
from hydrobridge.reports.report import Report, report_of

logger = logging.getLogger(__name__)

_POLL_SECONDS = 1.0
_MODEL_FILES = ("info", "geodata", "forckey")


def when_ready(
    job: AnyJob, run: Callable[[AnyJob], Report], wait: timedelta, settle: timedelta
) -> Report:
    """Run a job once its inputs are at rest; again if they prove incomplete and then change."""
    deadline = time.monotonic() + wait.total_seconds()
    state, since, tried = None, time.monotonic(), None
    refusal: IncompleteInput | None = None
    while True:
        try:
            paths = _input_files(job)
            if (current := _state(paths)) != state:
                # A file's own time counts only at first sight: copies keep that of their original.
                age = (
                    time.time() - max(_changed_at(path) for path in paths)
                    if state is refusal is None
                    else 0
                )
                state, since = current, time.monotonic() - age
            if state != tried and time.monotonic() - since >= settle.total_seconds():
                tried = state
                return run(job)
        except IncompleteInput as incomplete:
            if str(incomplete) != str(refusal):
                logger.info("waiting for input: %s: %s", incomplete.subject, incomplete.cause)
            refusal = incomplete
        if time.monotonic() >= deadline:
            raise _overdue(job, refusal if state is None or state == tried else None, wait)
        time.sleep(_POLL_SECONDS)


def _overdue(job: AnyJob, refusal: IncompleteInput | None, wait: timedelta) -> IncompleteInput:
    subject, cause = (
        (refusal.subject, refusal.cause)
        if refusal
        else (job.inputs[0], "the inputs are still being written")
    )
    return IncompleteInput(
        subject,
        f"after waiting {wait}, {cause}",
        "Check the program that writes it, or raise 'wait' in the job file.",
    )


def unless_unchanged(job: AnyJob, run: Callable[[AnyJob], Report]) -> Report:
    """Run a job, unless it has run on these very inputs and its output is still as it left it."""
    try:
        inputs = _state(_input_files(job))
    except IncompleteInput:
        return run(job)
    key = fingerprint(
        "finished",
        version("hydrobridge"),
        json.dumps(job.relative_to(Path.cwd()).as_json() | {"name": ""}),
        inputs,
    )
    if record := recall(key):
        files = tuple(map(Path, record["files"].tolist()))
        kept = (*files, *([job.report] if job.report else []))
        if all(path.exists() for path in kept) and _state(list(files)) == str(record["state"]):
            logger.info("job '%s' and its inputs are unchanged, so its output stands", job.name)
            details = json.loads(str(record["details"]))
            pictures = tuple(map(base64.b64decode, record["pictures"].tolist()))
            return report_of(job.name, files, details, pictures, was_up_to_date=True)
    report = run(job)
    outputs = [path.absolute() for path in report.files]
    remember(
        key,
        {
            "files": np.array(outputs, dtype=str),
            "state": np.array(_state(outputs)),
            "pictures": np.array([base64.b64encode(png) for png in report.pictures], dtype=bytes),
            "details": np.array(json.dumps(report.details)),
        },
    )
    return report


def unless_superseded(job: AnyJob, run: Callable[[AnyJob], Report], cycle: datetime) -> Report:
    """Cycles that were held up may start in any order, and none may undo a later one."""
    key = fingerprint("latest cycle", str(job.out.absolute()), job.name)
    if (record := recall(key)) and (latest := datetime.fromisoformat(str(record["cycle"]))) > cycle:
        raise Refusal(
            job.out,
            f"it already holds the cycle of {latest}, which is later than this one of {cycle}",
            "To go back to this cycle all the same, run the flow with its time0.",
        )
    report = run(job)
    remember(key, {"cycle": np.array(cycle.isoformat())})
    return report


def _input_files(job: AnyJob) -> list[Path]:
    if isinstance(job, ModelJob):
        from hydrobridge.models.setup import watched_files

        return watched_files(job)
    paths = expand_patterns(job.inputs)
    for path in paths:
        require_file(path)
    beside = [
        *(companions(job.at) if job.at else []),
        *(b for path in paths if (b := path.with_suffix(".bin")).exists()),
    ]
    model = job.format_keys.get("model")
    in_model = [
        path
        for pattern in ("*.[tT][xX][tT]", "*/*.[tT][xX][tT]")
        if model
        for path in model.glob(pattern)
    ]
    return [
        *paths,
        *beside,
        *sorted(path for path in in_model if path.name.lower().startswith(_MODEL_FILES)),
    ]


def _changed_at(path: Path) -> float:
    status = path.stat()
    return max(status.st_mtime, status.st_ctime)


def _state(paths: list[Path]) -> str:
    """Hashing the contents would take longer than converting them."""
    statuses = [(str(path.absolute()), path.stat()) for path in paths]
    return fingerprint(
        repr([(name, s.st_size, s.st_mtime_ns, s.st_ctime_ns, s.st_ino) for name, s in statuses])
    )
