"""How often something happens at each location, counted over blocks of time."""

import numpy as np

from hydrobridge.arrays import Indices, Mask, Times
from hydrobridge.errors import listing
from hydrobridge.series.timeaxis import time_text


class Tally:
    def __init__(self, ids: list[str]) -> None:
        self._ids = ids
        self._times = 0
        self._counts = np.zeros(len(ids), dtype=np.int64)
        self._first = np.full(len(ids), np.datetime64("NaT"), dtype="datetime64[s]")

    def add(self, times: Times, happened: Mask) -> None:
        """Count a block on (time, ..., location). Other axes, such as members, count once."""
        self._times += len(times)
        if happened.any():
            happened = np.asarray(happened.reshape(len(times), -1, len(self._ids)).any(axis=1))
            is_new = (self._counts == 0) & happened.any(axis=0)
            self._first[is_new] = times[happened.argmax(axis=0)[is_new]]
            self._counts += happened.sum(axis=0)

    def forget(self, locations: Mask) -> None:
        self._counts[locations] = 0

    @property
    def affected(self) -> Indices:
        return np.flatnonzero(self._counts)

    def count(self, location: int) -> int:
        return int(self._counts[location])

    def first(self, location: int) -> np.datetime64:
        return np.datetime64(self._first[location], "s")

    def is_always(self, location: int) -> bool:
        return bool(self._counts[location] == self._times)

    def how_often(self, location: int) -> str:
        first = time_text(self._first[location])
        return f"at {self._counts[location]} of {self._times} times, first at {first}"

    def describe(self, noun: str, state: str) -> str:
        """For example "point 'berth_7' is dry at 14 of 289 times, first at ..."."""
        first, *others = self.affected
        also = listing(f"'{self._ids[other]}'" for other in others)
        described = f"{noun} '{self._ids[first]}' {state} {self.how_often(first)}"
        return f"{described} (also: {also})" if others else described
