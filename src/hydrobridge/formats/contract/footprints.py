"""Where and when each model of a job has a variable, so that one can fill in for another."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from hydrobridge.arrays import Floats, Mask
from hydrobridge.series.timeaxis import Period


@dataclass(frozen=True, eq=False)
class Footprint:
    # Whatever its source knows the model by.
    model: Hashable
    # The variable's name in the target.
    name: str
    first: np.datetime64
    last: np.datetime64
    # How far each of the job's locations would have to move to get its values; or infinity.
    distances: Callable[[], Floats]


@dataclass(frozen=True, eq=False)
class Relief:
    """The locations at which a model may lie outside, or be dry, without anything being lost."""

    outside: Mask | None = None
    dry: Mask | None = None

    @property
    def key(self) -> Hashable:
        return tuple(None if each is None else each.tobytes() for each in (self.outside, self.dry))


def relief_for(
    model: Hashable, name: str, footprints: Sequence[Footprint], period: Period
) -> Relief:
    """`footprints` are those of the whole job, in order of priority."""
    rivals = [each for each in footprints if each.name == name]
    own = next((each for each in rivals if each.model == model), None)
    if own is None:
        return Relief()
    first = own.first if period.start is None else max(own.first, period.start)
    last = own.last if period.end is None else min(own.last, period.end)
    covering = [each for each in rivals if each.first <= first and last <= each.last]
    # A run that merely follows this one gives nothing for its times.
    overlapping = [each for each in rivals if each.first < last and first < each.last]
    preferred = [each for each in rivals[: rivals.index(own)] if each in covering]
    others = [each for each in rivals if each is not own and each in covering + overlapping]
    return Relief(
        (_least(others) == 0) | (_least(others) < own.distances()) if others else None,
        _least(preferred) == 0 if preferred else None,
    )


def _least(footprints: Sequence[Footprint]) -> Floats:
    return np.min([each.distances() for each in footprints], axis=0)
