"""When new values may join those in a file for FEWS."""

from pathlib import Path
from typing import NamedTuple

from hydrobridge.notes import Notes
from hydrobridge.series.extension import not_extendable
from hydrobridge.series.units import parse_unit
from hydrobridge.series.vertical_datums import DATUM, split_unit


class Written(NamedTuple):
    """What a file says of a variable."""

    units: str
    timing: str
    has_members: bool
    # Where it is named beside the unit.
    datum: str


def require_alike(path: Path, name: str, old: Written, new: Written) -> None:
    datums = [split_unit(each.units)[1] or each.datum for each in (old, new)]
    # Files from before the attribute lack it, but a unit has always been passed on.
    is_in_unit = any(split_unit(each.units)[1] for each in (old, new))
    if not _is_same_unit(old.units, new.units) or (is_in_unit and datums[0] != datums[1]):
        raise not_extendable(
            path, f"'{name}' is in '{old.units}' there, and the new values are in '{new.units}'"
        )
    if all(datums) and datums[0].casefold() != datums[1].casefold():
        raise not_extendable(
            path,
            f"'{name}' is measured from {datums[0]} there, and the new values from {datums[1]}",
        )
    if old.timing != new.timing:
        raise not_extendable(
            path,
            f"the timing of '{name}' is {old.timing} there, and the new one {new.timing}",
        )
    if old.has_members != new.has_members:
        side = "old" if old.has_members else "new"
        raise not_extendable(path, f"only the {side} values of '{name}' have ensemble members")


def question_datum(path: Path, name: str, old: Written, new: Written, notes: Notes) -> None:
    if old.datum and not (new.datum or split_unit(new.units)[1]):
        notes.assume(
            path,
            f"'{name}' is measured from {old.datum} there, and the new values, which name no "
            "datum, are taken to be so too",
            f"If so, give their source the attribute {DATUM}.",
        )


def _is_same_unit(one: str, other: str) -> bool:
    unit = parse_unit(one)
    return one == other or (unit is not None and unit == parse_unit(other))
