"""Whether a job's inputs are ready, and whether there is anything new in them."""

import base64
import json
import logging
import time
from collections.abc import Callable, Collection
from datetime import timedelta
from importlib.metadata import version
from pathlib import Path

import numpy as np

from hydrobridge.deadline import time_check
from hydrobridge.errors import IncompleteInput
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
    job: AnyJob,
    run: Callable[[AnyJob], Report],
    wait: timedelta,
    settle: timedelta,
    shown: Callable[[Callable[[], None], str], None],
    finished: Collection[Path] = (),
) -> Report:
    """Run a job once its inputs are at rest; again if they prove incomplete and then change.

    `shown` calls the function that waits, and is told the reason. Files that other jobs have
    `finished` need no time to come to rest.
    """
    watch = _Watch(job, wait, settle, finished)
    while True:
        if not watch.is_ready():
            shown(watch.until_ready, watch.reason)
        try:
            return run(job)
        except IncompleteInput as incomplete:
            watch.note(incomplete)


class _Watch:
    def __init__(
        self, job: AnyJob, wait: timedelta, settle: timedelta, finished: Collection[Path]
    ) -> None:
        self._finished = finished
        self._job, self._wait, self._settle = job, wait, settle.total_seconds()
        self._since = time.monotonic()
        self._deadline = self._since + wait.total_seconds()
        self._state: str | None = None
        self._tried: str | None = None
        self._refusal: IncompleteInput | None = None

    @property
    def reason(self) -> str:
        return ": ".join(map(str, self._obstacle()))

    def note(self, refusal: IncompleteInput) -> None:
        if str(refusal) != str(self._refusal):
            logger.info("waiting for input: %s: %s", refusal.subject, refusal.cause)
        self._refusal = refusal

    def is_ready(self) -> bool:
        try:
            paths = _input_files(self._job)
            state = _state(paths)
            if state != self._state:
                # A file's own time counts only at first sight: copies keep that of their original.
                is_first = self._state is None and self._refusal is None
                others = (path for path in paths if path.resolve() not in self._finished)
                age = time.time() - max(map(_changed_at, others), default=0) if is_first else 0
                # A file server's clock may run ahead.
                self._state, self._since = state, time.monotonic() - max(age, 0)
        except IncompleteInput as incomplete:
            self.note(incomplete)
            return False
        except FileNotFoundError:  # its writer is replacing it
            return False
        if state == self._tried or time.monotonic() - self._since < self._settle:
            return False
        self._tried = state
        return True

    def until_ready(self) -> None:
        while time.monotonic() < self._deadline:
            time.sleep(_POLL_SECONDS)
            time_check()()
            if self.is_ready():
                return
        subject, cause = self._obstacle()
        raise IncompleteInput(
            subject,
            f"after waiting {self._wait}, {cause}",
            "Check the program that writes it, or raise 'wait' in the job file.",
        )

    def _obstacle(self) -> tuple[str | Path, str]:
        if self._refusal and self._state in (None, self._tried):
            return self._refusal.subject, self._refusal.cause
        return self._job.inputs[0], "the inputs are still being written"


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
