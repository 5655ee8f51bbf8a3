"""A limit on the time that work may take, which long steps look at as they go."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta


class TimeLimitReached(TimeoutError):
    """Another try would only take as long again."""

    @classmethod
    def after(cls, limit: timedelta) -> "TimeLimitReached":
        return cls(
            f"the cycle was stopped, because it had not finished after {limit}. Raise the job "
            "file's 'time_limit' if it needs longer."
        )


_check = ContextVar[Callable[[], None]]("time check", default=lambda: None)


def time_check() -> Callable[[], None]:
    """A function that raises once the time is up. It may be handed to other threads."""
    return _check.get()


@contextmanager
def limited_to(limit: timedelta | None) -> Iterator[None]:
    started = time.monotonic()

    def check() -> None:
        if limit and time.monotonic() - started > limit.total_seconds():
            raise TimeLimitReached.after(limit)

    token = _check.set(check)
    try:
        yield
    finally:
        _check.reset(token)
