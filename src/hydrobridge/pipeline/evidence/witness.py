"""All that can be known of a variable before its values are read."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from hydrobridge.arrays import Times
from hydrobridge.errors import listing
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.offers import Demand
from hydrobridge.keys.variables import Timing
from hydrobridge.series.meaning import Fact
from hydrobridge.series.names import is_flux
from hydrobridge.series.pieces import Declaration, Piece
from hydrobridge.series.producers import Producer
from hydrobridge.series.timeaxis import DAY, times_of, usual_step


@dataclass(frozen=True)
class Witness:
    """Pieces that say the same about themselves, and so mean the same."""

    pieces: Sequence[Piece]
    demand: Demand
    context: Context

    @property
    def name(self) -> str:
        return self.pieces[0].name

    @property
    def declared(self) -> Declaration:
        return self.pieces[0].declared

    @property
    def subject(self) -> str:
        files = (each.seams.names if each.seams else [each.declared.source] for each in self.pieces)
        return listing(dict.fromkeys(chain.from_iterable(files)), most=2)

    @property
    def names(self) -> str:
        return " ".join([self.name, self.declared.standard_name, self.declared.long_name])

    @property
    def units(self) -> Fact[str]:
        given, declared = self.demand.rule.units, self.declared
        if given and not declared.is_derived:
            return Fact(given, "job")
        return Fact(declared.units, "declaration")

    @cached_property
    def times(self) -> Times:
        return np.unique(np.concatenate([times_of(piece.values) for piece in self.pieces]))

    @cached_property
    def step(self) -> np.timedelta64 | None:
        own = usual_step(np.unique(self.pieces[0].first_times))
        return usual_step(self.times) if own is None else own

    @property
    def is_daily(self) -> bool:
        """Or longer, or perhaps so."""
        return self.step is None or bool(self.step >= DAY)

    @cached_property
    def producer(self) -> Producer | None:
        """The one whose rule for time holds."""
        return self.declared.habit.stamping(is_daily=self.is_daily)

    @cached_property
    def is_flux(self) -> bool:
        """Whether it piles up over an interval, as rain does."""
        if self.demand.is_interval is not None:
            return self.demand.is_interval
        known = self.declared.habit.known
        is_known_flux = known.quantity == "precipitation" or bool(known.is_total)
        return is_known_flux or is_flux(f"{self.names} {self.new_name}", self.units.value)

    @property
    def new_name(self) -> str:
        """The name that the job gives it, which is its word on what the variable is."""
        return "" if self.demand.name == self.name else self.demand.name

    def assume(self, assumption: str, remedy: str) -> None:
        self.context.notes.assume(self.subject, f"'{self.name}' {assumption}", remedy)

    def option(self, timing: Timing) -> str:
        return f"--timing {self.name}={timing}"


def witnesses(pieces: Iterable[Piece], demand: Demand, context: Context) -> list[Witness]:
    alike: dict[object, list[Piece]] = defaultdict(list)
    for piece in pieces:
        said = piece.declared
        names = (said.units, said.standard_name, said.long_name, said.habit, said.is_derived)
        alike[*names, said.timing, said.statistic, said.bounds is None, piece.gather].append(piece)
    return [Witness(each, demand, context) for group in alike.values() for each in _by_step(group)]


def _by_step(pieces: Sequence[Piece]) -> Iterable[list[Piece]]:
    """A file with a single time goes with the others, if those agree."""
    steps = [usual_step(np.unique(piece.first_times)) for piece in pieces]
    is_one_step = len({step for step in steps if step is not None}) < 2
    groups: dict[str, list[Piece]] = defaultdict(list)
    for piece, step in zip(pieces, steps, strict=True):
        groups["" if is_one_step else str(step)].append(piece)
    return groups.values()
