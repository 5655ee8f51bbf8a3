"""What a variable is, and on which ground each fact about it rests."""

from dataclasses import dataclass
from typing import Generic, Literal, TypeAlias, TypeVar

from hydrobridge.keys.variables import Timing
from hydrobridge.series.model import Statistic

# In the order in which they count.
Ground: TypeAlias = Literal["job", "declaration", "producer", "values", "assumption"]
Value_co = TypeVar("Value_co", covariant=True)


@dataclass(frozen=True)
class Fact(Generic[Value_co]):
    value: Value_co
    ground: Ground


@dataclass(frozen=True)
class Meaning:
    """Settled once, at import. Later steps read it, and never look at a name again."""

    units: Fact[str]
    timing: Fact[Timing]
    # How values combine over a longer step.
    statistic: Fact[Statistic]
    is_water_level: bool

    def attrs(self) -> dict[str, str]:
        """As a series says it, in which every interval is stamped at its end."""
        is_instant = self.timing.value == "instant"
        attrs = {
            "units": self.units.value,
            "timing": "instant" if is_instant else "interval",
            "statistic": self.statistic.value,
        }
        if self.is_water_level:
            attrs["quantity"] = "water_level"
        if is_instant and self.timing.ground == "assumption":
            attrs["assumed_timing"] = "instant"
        if self.statistic.ground == "assumption":
            attrs["assumed_statistic"] = self.statistic.value
        return attrs
