"""Inputs that are made on first use, and commands that are measured in turn."""

import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from measure import Measurement, measure

HERE = Path(__file__).resolve().parent
HYDROBRIDGE = [sys.executable, "-m", "hydrobridge_cli"]
PEERS = [sys.executable, HERE / "peers.py"]
SCRIPTS = [sys.executable, HERE / "scripts.py"]
# Other kinds are folders.
_SUFFIXES = {"points": ".csv", "subbasins": ".gpkg", "map": ".nc", "grid": ".nc", "pi": ".xml"}
Command = Sequence[object]


class Bench:
    def __init__(self, work: Path, repeats: int) -> None:
        self.work, self.repeats = work, repeats
        self.ours, self.theirs, self.cache = work / "ours", work / "theirs", work / "cache"
        os.environ["HYDROBRIDGE_CACHE_DIR"] = str(self.cache)

    def input(self, kind: str, **settings: int) -> Path:
        """Made on first use, and kept."""
        words = [f"{name}={value}" for name, value in settings.items()]
        suffix = _SUFFIXES.get(kind, "")
        path = self.work / ("_".join([kind, *words]) + suffix)
        if not path.exists():
            unfinished = self.work / "unfinished"
            shutil.rmtree(unfinished, ignore_errors=True)
            unfinished.mkdir(parents=True)
            subprocess.run(
                [sys.executable, HERE / "inputs.py", kind, unfinished / path.name, *words],
                check=True,
            )
            (unfinished / path.name).rename(path)
        return path

    def convert(self, source: Path, to: str, at: Path | None, *more: object) -> Command:
        out = self.ours / {"fews-grid": "grid.nc", "fews-series": "series.nc"}.get(to, "")
        options = ["--to", to, *(["--at", at] if at else []), "--out", out, *more]
        return [*HYDROBRIDGE, "convert", "--quiet", source, *options]

    def weights(self, grid: Path, subbasins: Path) -> Path:
        """Made by exactextract, for a script that gets them for free."""
        path = self.work / "weights.npz"
        subprocess.run([*PEERS, "save_weights", grid, subbasins, path], check=True)
        return path

    def median(
        self, commands: Sequence[Command], before: Callable[[], object] = lambda: None
    ) -> list[Measurement]:
        """The commands take turns. A first round, which fills the caches, does not count."""
        rounds = []
        for _ in range(self.repeats + 1):
            for folder in (self.ours, self.theirs):
                shutil.rmtree(folder, ignore_errors=True)
            rounds.append([])
            for command in commands:
                before()
                _flush()
                rounds[-1].append(measure(command))
        return [sorted(own)[len(own) // 2] for own in zip(*rounds[1:], strict=True)]

    def against(
        self,
        title: str,
        ours: Command,
        theirs: Command,
        before: Callable[[], object] = lambda: None,
    ) -> None:
        own, peer = self.median([ours, theirs], before)
        subprocess.run([*PEERS, "require_agreement", self.ours, self.theirs], check=True)
        row(title, figures(own), figures(peer), f"{peer.seconds / own.seconds:.1f}x")

    def alone(
        self, title: str, command: Command, base: Measurement | None = None, *, fresh: bool = False
    ) -> Measurement:
        (own,) = self.median([command], self.empty_cache if fresh else lambda: None)
        growth = (
            f"{own.seconds / base.seconds:.1f}x time, {own.peak_bytes / base.peak_bytes - 1:+.0%} "
            "memory"
            if base
            else ""
        )
        row(title, figures(own), growth)
        return own

    def empty_cache(self) -> None:
        shutil.rmtree(self.cache, ignore_errors=True)


@contextmanager
def cluster(workers: int) -> Iterator[str]:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, local = (
        f"tcp://127.0.0.1:{port}",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    with ExitStack() as stack:
        for words in (
            ["scheduler", "--port", str(port)],
            *[["worker", address, "--nthreads", "1", "--no-nanny"]] * workers,
        ):
            process = stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-m", "dask", *words, *local], stderr=subprocess.DEVNULL
                )
            )
            stack.callback(process.kill)
            time.sleep(3)
        yield address


def _flush() -> None:
    """So that no run pays for writing out what the one before it left in the cache."""
    if hasattr(os, "sync"):
        os.sync()


def figures(own: Measurement) -> str:
    return f"{own.seconds:.2f} s, {own.peak_bytes / 1e6:.0f} MB, {own.read_bytes / 1e6:.0f} MB"


def head(*titles: str) -> None:
    print()
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)
