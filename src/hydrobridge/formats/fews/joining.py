"""When new values may join those in a file for FEWS."""

import re
from pathlib import Path
from typing import NamedTuple

from hydrobridge.series.extension import not_extendable
from hydrobridge.series.units import Unit, parse_unit


class Written(NamedTuple):
    """What a file says of a variable."""

    units: str
    timing: str
    has_members: bool


def require_alike(path: Path, name: str, old: Written, new: Written) -> None:
    if not _is_same_unit(old.units, new.units):
        raise not_extendable(
            path, f"'{name}' is in '{old.units}' there, and the new values are in '{new.units}'"
        )
    if old.timing != new.timing:
        raise not_extendable(
            path,
            f"the timing of '{name}' is {old.timing} there, and the new one {new.timing}",
        )
    if old.has_members != new.has_members:
        side = "old" if old.has_members else "new"
        raise not_extendable(path, f"only the {side} values of '{name}' have ensemble members")


def _is_same_unit(one: str, other: str) -> bool:
    unit = parse_unit(one)
    if unit == Unit(length=1):
        # "m NAP" and "m TAW" are both metres, on other datums.
        return _datum(one) == _datum(other) and unit == parse_unit(other)
    return one == other or (unit is not None and unit == parse_unit(other))


def _datum(metres: str) -> str:
    return re.sub(r"^m(et(er|re)s?)?|[ _.+]", "", metres.lower())
