"""What each message of a GRIB file holds, without its values."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from hydrobridge.conventions.choices import labels_of
from hydrobridge.errors import Refusal
from hydrobridge.formats.cf.grib.library import key_of, messages_of
from hydrobridge.netcdf.pinned import PinnedFile

# The step types for which a message's range of steps is the interval that its values cover.
_OVER_THE_RANGE = ("accum", "avg", "max", "min")
_ERA5_LAND = "l5"
# What else can tell two messages of one parameter, level, member and time apart.
_OTHER_KEYS = (
    "directionNumber",
    "frequencyNumber",
    "percentileValue",
    "forecastProbabilityNumber",
    "derivedForecast",
    "constituentType",
)
# By ecCodes' code for the unit of a step. Months and years have no fixed length.
_STEP_SECONDS = {
    0: 60,
    1: 3600,
    2: 86400,
    10: 10800,
    11: 21600,
    12: 43200,
    13: 1,
    14: 900,
    15: 1800,
}


@dataclass(frozen=True, slots=True)
class Entry:
    """One field: a parameter on one level, for one member and time."""

    file: PinnedFile
    # The message's offset, and the field's number in it.
    address: tuple[int, int]
    name: str
    # The checksum of its grid's definition.
    grid: str
    level_type: str
    level: str
    step_type: str
    others: tuple[tuple[str, str], ...]
    member: int | None
    run: np.datetime64
    start: np.datetime64
    end: np.datetime64

    @property
    def is_interval(self) -> bool:
        return self.step_type in _OVER_THE_RANGE


def index_of(file: PinnedFile) -> list[Entry]:
    with messages_of(file) as messages:
        return [_entry(file, address, message) for address, message in messages.items()]


def _entry(file: PinnedFile, address: int | tuple[int, int], message: Any) -> Entry:
    run = _time(file, message["dataDate"], message["dataTime"])
    start, end = _range(file, message, run)
    step_type = message["stepType"]
    if _is_total_of_its_run(message, step_type):
        step_type, start = "accum", run
    others = ((name, key_of(message, name)) for name in _OTHER_KEYS)
    return Entry(
        file,
        address if isinstance(address, tuple) else (address, 0),
        _name(message),
        message["md5GridSection"],
        key_of(message, "typeOfLevel", "unknown"),
        _level(message),
        step_type,
        tuple((name, str(value)) for name, value in others if value is not None),
        key_of(message, "number:int"),
        run,
        start,
        end,
    )


def _is_total_of_its_run(message: Any, step_type: str) -> bool:
    """In edition 1, ECMWF's forecasts and ERA5-Land label such a total as an instant."""
    if step_type == "accum":
        return bool(key_of(message, "marsClass") == _ERA5_LAND)
    return (
        step_type == "instant"
        and key_of(message, "stepTypeForConversion") == "accum"
        and key_of(message, "dataType") in ("fc", "cf", "pf")
    )


def _name(message: Any) -> str:
    """cfgrib's, or else the numbers by which its producer's tables list it."""
    for key in ("cfVarName", "shortName"):
        if (name := key_of(message, key)) not in (None, "unknown", "~"):
            return str(name)
    keys = ["discipline", "parameterCategory", "parameterNumber"]
    if message["edition"] == 1:
        keys = ["table2Version", "indicatorOfParameter"]
    return "_".join(["param", *(str(message[f"{key}:int"]) for key in keys)])


def _level(message: Any) -> str:
    """A layer has two, as in 0-10."""
    ends = [key_of(message, f"{key}:float", 0.0) for key in ("level", "topLevel", "bottomLevel")]
    is_layer = key_of(message, "typeOfLevel", "").endswith("Layer") and ends[1] != ends[2]
    return "-".join(labels_of(np.array(ends[1:] if is_layer else ends[:1], np.float32)))


def _range(
    file: PinnedFile, message: Any, run: np.datetime64
) -> tuple[np.datetime64, np.datetime64]:
    # A seasonal forecast gives a month's mean as an instant at that month's end.
    if month := key_of(message, "verifyingMonth:int"):
        first = np.datetime64(f"{month // 100:04}-{month % 100:02}")
        return first.astype("datetime64[s]"), (first + 1).astype("datetime64[s]")
    steps = [message[f"{key}:int"] for key in ("startStep", "endStep")]
    if (seconds := _STEP_SECONDS.get(message["stepUnits:int"])) is None:
        raise Refusal(
            file.path,
            "this GRIB file counts its steps in months or years, which have no fixed length",
            "Download it in days or hours.",
        )
    start, end = (run + np.timedelta64(step * seconds, "s") for step in steps)
    return start, end


def _time(file: PinnedFile, date: int, time: int) -> np.datetime64:
    try:
        parts = (date // 10000, date // 100 % 100, date % 100, time // 100, time % 100)
        return np.datetime64(datetime(*parts), "s")
    except ValueError:
        raise Refusal(
            file.path,
            f"this GRIB file has the date {date}, as a climatology may, which is no real date",
            "Give a forecast or an analysis.",
        ) from None
