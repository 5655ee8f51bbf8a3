"""What a variable is, and on which ground each fact about it rests."""

from dataclasses import asdict, dataclass
from typing import Generic, Literal, TypeAlias, TypeVar

from hydrobridge.keys.variables import Timing
from hydrobridge.series.model import Statistic
from hydrobridge.series.restarts import Restart

# In the order in which they count.
Ground: TypeAlias = Literal["job", "declaration", "producer", "values", "assumption"]
# The kinds that have rules of their own.
Kind: TypeAlias = Literal["precipitation", "air_temperature", "shortwave_radiation", "water_level"]
Value_co = TypeVar("Value_co", covariant=True)


@dataclass(frozen=True)
class Fact(Generic[Value_co]):
    value: Value_co
    ground: Ground
    # The evidence, in a few words.
    why: str = ""


@dataclass(frozen=True)
class Meaning:
    """Settled once, at import. Later steps read it, and never look at a name again."""

    quantity: Fact[Kind] | None
    units: Fact[str]
    timing: Fact[Timing]
    # How values combine over a longer step.
    statistic: Fact[Statistic]
    # When a running total starts again, where no bounds say so.
    restart: Restart | None = None

    @property
    def kind(self) -> Kind | None:
        return self.quantity.value if self.quantity else None

    def attrs(self) -> dict[str, str]:
        """As a series says it, in which every interval is stamped at its end."""
        is_instant = self.timing.value == "instant"
        attrs = {
            "units": self.units.value,
            "timing": "instant" if is_instant else "interval",
            "statistic": self.statistic.value,
        }
        # A name alone must not make a target take it as beyond doubt.
        if self.quantity and (self.quantity.why != "its name" or self.kind == "water_level"):
            attrs["quantity"] = self.quantity.value
        if is_instant and self.timing.ground in ("producer", "assumption"):
            attrs["assumed_timing"] = "instant"
        if self.statistic.ground == "assumption":
            attrs["assumed_statistic"] = self.statistic.value
        return attrs

    def as_json(self) -> dict[str, dict[str, str]]:
        names = ("quantity", "units", "timing", "statistic")
        return {name: asdict(fact) for name in names if (fact := getattr(self, name))}
