"""What a source can deliver, and how a target wants it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hydrobridge.conventions.records import time_method
from hydrobridge.keys.variables import VariableRule
from hydrobridge.netcdf.header import Variable
from hydrobridge.series.limits import Limits
from hydrobridge.series.model import Statistic
from hydrobridge.series.timeaxis import HOUR, SECOND
from hydrobridge.series.units import conversion, parse_unit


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
    # Whether a component along a grid's axis must be turned to east or north.
    true_north: bool = False

    def cell_limits(self, stored_units: str, step: np.timedelta64 | None) -> Limits | None:
        """The limits for a source's cells, where one bad value is not yet hidden in a mean."""
        units = self.rule.units or stored_units
        source, target = parse_unit(units), parse_unit(self.units or "")
        if not (
            self.limits and source and target and source.same_kind(target, apart_from_time=True)
        ):
            return None
        factor, offset = conversion(source, target)
        factor *= float((HOUR if step is None else step) / SECOND) ** (target.time - source.time)
        high = np.inf if self.rule.timing == "accumulated" else self.limits.high
        low, high = (self.limits.low - offset) / factor, (high - offset) / factor
        return Limits(low, high, units, self.limits.meaning)


def offer_of(variable: Variable, name: str | None = None, *, by_default: bool = True) -> Offer:
    texts = map(variable.text, ("units", "standard_name", "long_name"))
    units, standard_name, long_name = texts
    return Offer(
        variable.path,
        name or variable.name,
        units,
        standard_name,
        long_name,
        None,
        by_default,
        time_method(variable),
    )
