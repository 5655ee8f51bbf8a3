"""What a source can deliver, and how a target wants it."""

from dataclasses import dataclass, field
from pathlib import Path

from hydrobridge.conventions.declarations import habit_in, time_method
from hydrobridge.conventions.records import time_of
from hydrobridge.errors import Refusal
from hydrobridge.keys.variables import VariableRule
from hydrobridge.netcdf.header import Header, Variable
from hydrobridge.series.limits import Limits
from hydrobridge.series.meaning import Kind
from hydrobridge.series.model import Statistic, quantity_of
from hydrobridge.series.vectors import DERIVED_WIND


@dataclass(frozen=True)
class Offer:
    """A variable that a source can deliver."""

    path: Path
    name: str
    units: str = ""
    standard_name: str = ""
    long_name: str = ""
    # Set for the variables in `QUANTITY_VARIABLES`.
    quantity: str | None = None
    # False for one that is only converted on request.
    by_default: bool = True
    # How the file says that each value came from its step, such as "maximum".
    time_method: str = ""
    # Whether a user may have chosen its name, which then says what it is to become.
    is_named: bool = False
    # What its producer is known to mean by it, such as "precipitation".
    known_as: str = ""
    # Why it is not converted by default, if asking for it is not enough.
    obstacle: Refusal | None = field(default=None, kw_only=True, compare=False)
    # Whether its source heeds a demand's `empty_at`.
    can_move: bool = field(default=False, kw_only=True)
    # For a wind above 10 m, which only the job can make a wind at the surface.
    is_aloft: bool = field(default=False, kw_only=True)


@dataclass(frozen=True)
class Demand:
    """How a target wants one variable. What is None stays as the source has it."""

    name: str
    rule: VariableRule
    units: str | None = None
    # "sum" lets a rate become an amount, and the reverse.
    statistic: Statistic | None = None
    # The timing if neither the job nor the file gives one.
    is_interval: bool | None = None
    limits: Limits | None = None
    gaps_allowed: bool = False
    # Ids that no source has values for, and that may move to the nearest cells that have.
    empty_at: frozenset[str] = field(default=frozenset(), kw_only=True)
    # Whether a component along a grid's axis must be turned to east or north.
    true_north: bool = False
    # What the target takes it for, and whether it makes an interval of each instant.
    quantity: Kind | None = None
    needs_intervals: bool = False


def offer_of(
    header: Header, variable: Variable, name: str | None = None, *, by_default: bool = True
) -> Offer:
    known = habit_in(header, variable, time_of(header, variable)).known
    return Offer(
        variable.path,
        name or variable.name,
        variable.text("units"),
        variable.text("standard_name"),
        variable.text("long_name"),
        by_default=by_default,
        time_method=time_method(variable) or known.statistic or "",
        known_as=known.quantity or "",
    )


def wind_offers(path: Path) -> list[Offer]:
    return [
        Offer(path, name, "m/s", standard_name, quantity=quantity_of(name), by_default=False)
        for name, standard_name in DERIVED_WIND.items()
    ]
