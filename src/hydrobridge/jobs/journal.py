"""What the cycles of a job file have done. It guards their output, so it is not cached."""

import hashlib
import json
import logging
import os
import re
import socket
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from filelock import FileLock
from platformdirs import user_state_path

from hydrobridge.notes import redacted
from hydrobridge.system.access import is_writable
from hydrobridge.system.holds import move

logger = logging.getLogger(__name__)

FORMAT_VERSION = 1
FOLDER = "hydrobridge-state"
SUCCESSES, FAILURES = ("written", "up to date"), ("failed", "held back")
OVERRUN = "ended by its time limit"
_KEPT_EVENTS, _KEPT_OUTPUTS, _KEPT_NAMES = 2000, 2000, 12
_LOCK_SECONDS = 60
# Prefect may start a run shortly before it is due. A later cycle is no sign of a live schedule.
_EARLY = timedelta(minutes=1)
# A forecast that is run this far ahead of its time is still guarded.
_AHEAD = timedelta(days=1)


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None, microsecond=0)


def is_to_come(cycle: datetime) -> bool:
    """As with a mistyped year, which must not hold up the cycles of today."""
    return cycle > now() + _AHEAD


@dataclass(frozen=True)
class Claim:
    """The cycle for which a job last wrote to an `out`, with some of the names that it wrote."""

    at: float
    job_file: str
    job: str
    cycle: datetime
    names: set[str]

    def may_have(self, name: str) -> bool:
        is_cut_short = len(self.names) == _KEPT_NAMES
        return name in self.names or (is_cut_short and _family(name) in map(_family, self.names))


def _family(name: str) -> str:
    """The same for files that differ in their member's number, or in their point's id."""
    return re.sub(r"^.*_(?=\w)", "", re.sub(r"\d", "", name))


def _some_of(names: Sequence[str]) -> list[str]:
    """One of each family goes first."""
    firsts = {_family(name): name for name in sorted(names, reverse=True)}
    return list(dict.fromkeys([*firsts.values(), *sorted(names)]))[:_KEPT_NAMES]


class Journal:
    """A JSON file beside the job file, or in the user's state folder if that is read-only."""

    def __init__(self, job_file: Path) -> None:
        job_file = job_file.resolve()
        own = hashlib.sha256(os.fsencode(job_file.parent)).hexdigest()[:16]
        self.job_file = job_file
        self._folders = job_file.parent / FOLDER, user_state_path("hydrobridge") / own

    def read(self) -> dict[str, Any]:
        return _content(self._latest())

    def stamp(self) -> object:
        """Changes with the content."""
        with suppress(OSError):
            status = self._latest().stat()
            return status.st_mtime_ns, status.st_size
        return None

    def lock(self, purpose: str) -> FileLock:
        return FileLock(self._writable_folder() / f"{self.job_file.name}.{purpose}.lock")

    def note(
        self,
        cycle: datetime | None,
        job: str,
        state: str,
        text: str = "",
        *,
        replaced: datetime | None = None,
    ) -> None:
        """An event of a job; or, without a name, of the cycle or the schedule.

        `replaced` is a later cycle that the job's output no longer holds.
        """
        with self._editing() as content:
            event = _add_event(content, cycle.isoformat() if cycle else None, job, state, text)
            if not (job and cycle and cycle <= now() + _EARLY and state in (*SUCCESSES, *FAILURES)):
                return
            own = content["jobs"].setdefault(job, {})
            for key in ("last", *["last_success"] * (state in SUCCESSES)):
                if (replaced or cycle).isoformat() >= own.get(key, event)["cycle"]:
                    own[key] = event

    def last_success(self, job: str) -> datetime | None:
        event = self.read()["jobs"].get(job, {}).get("last_success")
        return datetime.fromisoformat(event["cycle"]) if event else None

    @contextmanager
    def running(self, cycle: datetime) -> Iterator[None]:
        """If the process is killed meanwhile, `note_interruptions` will tell."""
        process = _this_process()
        with self._editing() as content:
            _add_event(content, cycle.isoformat(), "", "started", "")
            content["running"][process] = {"cycle": cycle.isoformat(), "since": now().isoformat()}
        try:
            yield
        finally:
            with self._editing() as content:
                content["running"].pop(process, None)

    def still_running(self) -> list[dict[str, str]]:
        return [each for process, each in self.read()["running"].items() if _is_alive(process)]

    def note_interruptions(self) -> None:
        if all(map(_is_alive, self.read()["running"])):
            return
        with self._editing() as content:
            for process in [each for each in content["running"] if not _is_alive(each)]:
                cycle = content["running"].pop(process)["cycle"]
                _add_event(content, cycle, "", "interrupted", "its process was ended")

    def claim(self, out: Path, job: str, cycle: datetime, names: Sequence[str]) -> None:
        own = {"cycle": cycle.isoformat(), "names": _some_of(names), "at": time.time()}
        with self._editing() as content:
            outputs, key = content["outputs"], self._key(out)
            outputs[key] = outputs.pop(key, {}) | {job: own}
            content["outputs"] = dict(list(outputs.items())[-_KEPT_OUTPUTS:])

    def claims_on(self, out: Path) -> list[Claim]:
        """Of this job file and those beside it; the most recent first."""
        return self._claims()[self._key(out)]

    def last_writers(self, files: Iterable[Path]) -> Iterator[Claim]:
        """Of those files that a job has written, itself or in its folder."""
        claims = self._claims()
        for path in files:
            shared = [each for each in claims[self._key(path.parent)] if each.may_have(path.name)]
            yield from (claims[self._key(path)] or shared)[:1]

    def _claims(self) -> defaultdict[str, list[Claim]]:
        claims = defaultdict[str, list[Claim]](list)
        for file in {path.stem for folder in self._folders for path in folder.glob("*.json")}:
            for key, jobs in Journal(self.job_file.with_name(file)).read()["outputs"].items():
                for job, own in jobs.items():
                    cycle = datetime.fromisoformat(own["cycle"])
                    claims[key].append(Claim(own["at"], file, job, cycle, set(own["names"])))
                claims[key].sort(key=lambda each: -each.at)
        return claims

    def _key(self, out: Path) -> str:
        """Relative where it can be, so that a folder may move with its journal."""
        path = out.resolve()
        is_within = path.is_relative_to(self.job_file.parent)
        return os.path.normcase(path.relative_to(self.job_file.parent) if is_within else path)

    def _latest(self) -> Path:
        paths = [folder / f"{self.job_file.name}.json" for folder in self._folders]
        found = [path for path in paths if os.access(path, os.R_OK)]
        return max(found, key=lambda path: path.stat().st_mtime, default=paths[0])

    def _writable_folder(self) -> Path:
        beside, of_the_user = self._folders
        with suppress(OSError):
            beside.mkdir(exist_ok=True)
            if is_writable(beside):
                return beside
        of_the_user.mkdir(parents=True, exist_ok=True)
        return of_the_user

    @contextmanager
    def _editing(self) -> Iterator[dict[str, Any]]:
        """A journal that cannot be written must not stop a forecast."""
        with ExitStack() as stack:
            try:
                stack.enter_context(self.lock("journal").acquire(timeout=_LOCK_SECONDS))
            except OSError as error:
                logger.warning("the journal of %s cannot be kept: %s", self.job_file, error)
                yield _empty()
                return
            yield (content := self.read())
            try:
                _write(self._writable_folder() / f"{self.job_file.name}.json", content)
            except OSError as error:
                logger.warning("the journal of %s cannot be kept: %s", self.job_file, error)


def _empty() -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "jobs": {},
        "running": {},
        "outputs": {},
        "events": [],
    }


def _content(path: Path) -> dict[str, Any]:
    try:
        return _empty() | json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return _empty()
    except (OSError, ValueError, TypeError) as error:
        logger.warning("%s is damaged, so earlier cycles are unknown: %s", path, error)
        return _empty()


def _write(path: Path, content: dict[str, Any]) -> None:
    unfinished = path.with_suffix(".new")
    with unfinished.open("w", encoding="utf-8") as stream:
        stream.write(json.dumps(content))
        stream.flush()
        os.fsync(stream.fileno())
    move(unfinished, path)


def _add_event(
    content: dict[str, Any], cycle: str | None, job: str, state: str, text: str
) -> dict[str, Any]:
    events = content["events"]
    number = events[-1]["number"] + 1 if events else 1
    event = {"number": number, "at": now().isoformat(), "cycle": cycle, "job": job}
    event |= {"state": state, "text": redacted(text)[:1000]}
    content["events"] = [*events[1 - _KEPT_EVENTS :], event]
    return event


def _this_process() -> str:
    import psutil

    return f"{socket.gethostname()} {os.getpid()} {psutil.Process().create_time():.0f}"


def _is_alive(process: str) -> bool:
    """One on another machine, or in an earlier container, cannot be seen and counts as ended."""
    import psutil

    host, number, born = process.rsplit(maxsplit=2)
    with suppress(psutil.Error):
        found = psutil.Process(int(number))
        is_it = host == socket.gethostname() and abs(found.create_time() - float(born)) < 5
        return bool(is_it and found.status() != psutil.STATUS_ZOMBIE)
    return False
