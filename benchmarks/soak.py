"""Takes `serve` through one-minute cycles, with late and truncated inputs and kills at random.

    python benchmarks/soak.py FOLDER [--cycles 30] [--seed 1]

Afterwards each cycle's output must be right, or its failure on record in the journal.
"""

import argparse
import json
import os
import random
import socket
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import psutil

MINUTE = timedelta(minutes=1)
JOBS = """\
schedule: {cron: "* * * * *"}
wait: 30s
settle: 2s
time_limit: 3min
catch_up: 5min
jobs:
  - {name: live, sources: 'out/${time0}.nc', to: fews-series, out: live.nc, pictures: false}
  - {name: archive, sources: 'in/${time0}.nc', to: fews-series, out: 'out/${time0}.nc'}
"""
# For each fate of an input: the seconds after its cycle at which a part, and the whole, appear.
FATES = {
    "on time": (None, -5),
    "late": (None, 25),
    "truncated at first": (-5, 25),
    "too late": (None, 100),
    "truncated for good": (-5, None),
    "absent": (None, None),
}
CHANCES = (10, 4, 4, 1, 1, 1)
VICTIMS = ("serve", "server", "run", "all")
SECONDS_BETWEEN_KILLS = (100, 260)
RESTART_SECONDS = 5


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def value_of(cycle: datetime) -> int:
    return cycle.hour * 60 + cycle.minute + 1440 * cycle.day


def station_file(cycle: datetime) -> bytes:
    dataset = netCDF4.Dataset("in memory", "w", format="NETCDF3_CLASSIC", memory=1)
    for name, size in (("time", None), ("stations", 1), ("letters", 1)):
        dataset.createDimension(name, size)
    dataset.createVariable("station_id", "S1", ("stations", "letters"))[:] = [[b"a"]]
    dataset.createVariable("time", "f8", ("time",)).units = "minutes since 2026-01-01"
    dataset.createVariable("H", "f4", ("time", "stations")).units = "m"
    dataset["time"][:], dataset["H"][:] = np.arange(500), np.full((500, 1), value_of(cycle))
    return bytes(dataset.close())


def values_in(path: Path) -> np.ndarray:
    with netCDF4.Dataset(path.name, memory=path.read_bytes()) as dataset:
        return np.ma.filled(dataset["H"][:], np.nan).ravel()


class Service:
    """`serve`, restarted as systemd would."""

    def __init__(self, folder: Path) -> None:
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self._port = probe.getsockname()[1]
        self._folder, self._ended = folder, None
        self._process = self._started()

    def _started(self) -> psutil.Popen:
        own = {"PREFECT_HOME": "prefect", "HYDROBRIDGE_CACHE_DIR": "cache"}
        settings = os.environ | {key: str(self._folder / name) for key, name in own.items()}
        settings.pop("PREFECT_API_URL", None)
        command = ["-m", "hydrobridge_cli", "serve", "jobs.yaml", "--port", str(self._port)]
        with (self._folder / "serve.log").open("ab") as log:
            return psutil.Popen(
                [sys.executable, *command],
                cwd=self._folder,
                env=settings,
                stdout=log,
                stderr=subprocess.STDOUT,
            )

    def keep_up(self) -> None:
        if self._process.poll() is not None:
            self._ended = self._ended or time.monotonic()
            if time.monotonic() - self._ended > RESTART_SECONDS:
                self._process, self._ended = self._started(), None

    def kill(self, victim: str) -> bool:
        """False if there is no such process now."""
        with suppress(psutil.Error):
            children = self._process.children(recursive=True)
            chosen = {
                "serve": [self._process],
                "server": [each for each in children if "server" in each.cmdline()],
                "run": [each for each in children if "prefect.engine" in each.cmdline()],
                "all": [self._process, *children],
            }[victim]
            for each in chosen:
                each.kill()
            return bool(chosen)
        return False

    def stop(self) -> None:
        self._process.terminate()
        self._process.wait(120)


def soak(folder: Path, count: int, seed: int) -> dict[str, Any]:
    chance = random.Random(seed)
    (folder / "in").mkdir(parents=True)
    (folder / "jobs.yaml").write_text(JOBS, encoding="utf-8")
    first = now().replace(second=0, microsecond=0) + 2 * MINUTE
    fates = {first + at * MINUTE: chance.choices([*FATES], CHANCES)[0] for at in range(count)}
    # Before and after them all is well, so that the run has a clean start and end.
    calm = {first + at * MINUTE: "on time" for at in (-2, -1, *range(count, count + 4))}
    deliveries = sorted(
        (cycle + timedelta(seconds=delay), cycle, share)
        for cycle, fate in (fates | calm).items()
        for delay, share in zip(FATES[fate], (0.6, 1), strict=True)
        if delay is not None
    )
    service, kills, live = Service(folder), [], []
    victims, next_kill = chance.sample(VICTIMS, 4), first + MINUTE
    try:
        while now() < max(calm):
            while deliveries and deliveries[0][0] <= now():
                _, cycle, share = deliveries.pop(0)
                content = station_file(cycle)
                (folder / f"in/{cycle:%Y%m%d%H%M}.nc").write_bytes(
                    content[: int(share * len(content))]
                )
            victim = victims[len(kills) % len(victims)]
            if next_kill <= now() <= max(fates) and service.kill(victim):
                kills.append((victim, now()))
                next_kill = now() + timedelta(seconds=chance.uniform(*SECONDS_BETWEEN_KILLS))
            if (folder / "live.nc").exists():
                live.append(values_in(folder / "live.nc")[0])
            service.keep_up()
            time.sleep(0.5)
    finally:
        service.stop()
    return verdict(folder, fates, kills) | {"live output went back": int((np.diff(live) < 0).sum())}


def verdict(
    folder: Path, fates: dict[datetime, str], kills: list[tuple[str, datetime]]
) -> dict[str, Any]:
    events = json.loads((folder / "hydrobridge-state/jobs.yaml.json").read_bytes())["events"]

    def is_on_record(cycle: datetime) -> bool:
        own = [each for each in events if each["cycle"] == cycle.isoformat()]
        spans = [
            each["text"].partition(" from ")[2].split(" to ")
            for each in events
            if each["state"] == "missed"
        ]
        return any(each["state"] in ("failed", "interrupted") for each in own) or any(
            start <= str(cycle) <= end for start, end in spans
        )

    def outcome(cycle: datetime) -> str:
        path = folder / f"out/{cycle:%Y%m%d%H%M}.nc"
        if not path.exists():
            return "failure on record" if is_on_record(cycle) else "LOST IN SILENCE"
        return "right" if np.array_equal(values_in(path), [value_of(cycle)] * 500) else "WRONG"

    starts = [datetime.fromisoformat(each["at"]) for each in events if each["state"] == "started"]
    pauses = [
        (victim, min(((each - at).seconds for each in starts if each > at), default=None))
        for victim, at in kills
    ]
    outcomes = Counter(f"{fate}: {outcome(cycle)}" for cycle, fate in fates.items())
    return {
        "cycles": dict(sorted(outcomes.items())),
        "seconds from a kill to the next cycle": pauses,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new folder to work in")
    parser.add_argument("--cycles", type=int, default=30)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    found = soak(given.folder.absolute(), given.cycles, given.seed)
    print(json.dumps(found, indent=1))
    is_slow = any(
        pause is None or pause > 120 for _, pause in found["seconds from a kill to the next cycle"]
    )
    is_wrong = any(each.endswith(("SILENCE", "WRONG")) for each in found["cycles"])
    sys.exit(int(is_slow or is_wrong or found["live output went back"] > 0))


if __name__ == "__main__":
    main()
