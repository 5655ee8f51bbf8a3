"""Progress of long work: a bar in a terminal, and else a line now and then."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

# Work that is done sooner shows nothing.
SECONDS_BEFORE_BAR = 1.0
SECONDS_BETWEEN_LINES = 10.0


@contextmanager
def shown() -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share of the work that is done."""
    lock, last, bar = threading.Lock(), time.monotonic(), None

    def update(share: float) -> None:
        nonlocal last, bar
        with lock:
            waited = time.monotonic() - last
            if bar is None and sys.stderr.isatty() and waited >= SECONDS_BEFORE_BAR:
                bar = stack.enter_context(_bar())
            if bar:
                bar(share)
            elif waited >= SECONDS_BETWEEN_LINES:
                last = time.monotonic()
                print(f"reading: {share:.0%}", file=sys.stderr, flush=True)

    with ExitStack() as stack:
        yield update


@contextmanager
def _bar() -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task("reading", total=1)
        yield lambda share: progress.update(task, completed=share)
