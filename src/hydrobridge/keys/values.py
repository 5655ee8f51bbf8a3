"""Steps, times and lists, as users write them."""

import re
from datetime import UTC, date, datetime, timedelta
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from pydantic import (
    AfterValidator,
    BeforeValidator,
)

from hydrobridge.system.names import require_no_loop, require_spellable

_STEP = re.compile(r"(\d{1,6}) ?(d|day|h|hr|hour|min|minute|s|sec|second)s?", re.IGNORECASE)
_STEP_UNITS = {"d": "days", "h": "hours", "m": "minutes", "s": "seconds"}


class Implied(str):
    """A value that a job got from its run file, and that is no fault where it has no effect."""

    __slots__ = ()


def parse_step(value: Any) -> Any:
    if isinstance(value, timedelta) or (isinstance(value, str) and value.startswith("P")):
        return value
    if match := _STEP.fullmatch(str(value).strip()):
        return timedelta(**{_STEP_UNITS[match[2][0].lower()]: int(match[1])})
    raise ValueError("write a whole number and a unit, such as 1d, 6h or 15min")


def _whole_seconds(step: timedelta) -> timedelta:
    if step.microseconds or step.total_seconds() < 1:
        raise ValueError("a step is a positive, whole number of seconds")
    return step


def parse_time(value: Any) -> Any:
    if isinstance(value, date):
        value = value.isoformat()
    try:
        time = datetime.fromisoformat(str(value).strip().removesuffix(" UTC"))
        return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time
    except (ValueError, OverflowError):
        raise ValueError("write a time such as 2026-03-01 or 2026-03-01T06:00") from None


def one_or_more(value: Any) -> Any:
    if value is None:
        return ()
    return (value,) if isinstance(value, str | PathLike) else value


def placed_in(folder: Path, value: Any) -> Any:
    """A key's value, with each relative path in it taken from `folder`."""
    if isinstance(value, tuple):
        return tuple(placed_in(folder, each) for each in value)
    if not isinstance(value, Path):
        return value
    require_spellable(value)
    require_no_loop(folder / value)
    # A name may begin with a ~ that stands for no user.
    return folder / (value.expanduser() if value.parts[:1] == ("~",) else value)


Step: TypeAlias = Annotated[
    timedelta,
    BeforeValidator(parse_step, json_schema_input_type=str),
    AfterValidator(_whole_seconds),
]
Time: TypeAlias = Annotated[datetime, BeforeValidator(parse_time)]
