"""When a running total starts again."""

from dataclasses import dataclass

import numpy as np

from hydrobridge.arrays import Times
from hydrobridge.series.timeaxis import DAY, EPOCH, HOUR, NO_TIME, SECOND, step_text


@dataclass(frozen=True)
class Restart:
    period: np.timedelta64
    # How long after midnight UTC the first one is.
    offset: np.timedelta64 = NO_TIME

    def last_before(self, times: Times) -> Times:
        """A value at the moment of a restart still holds all that came before it."""
        return times - SECOND - (times - SECOND - EPOCH - self.offset) % self.period

    @property
    def is_usual(self) -> bool:
        return self in USUAL_RESTARTS

    def __str__(self) -> str:
        first = f"{self.offset // HOUR:02}:00" if self.offset else "midnight"
        return f"every {step_text(self.period)} from {first}"


DAILY = Restart(DAY)
# The longest first, since falls at every midnight are also falls at a sixth hour.
USUAL_RESTARTS = (DAILY, Restart(12 * HOUR), Restart(6 * HOUR))
# As after a move to local time.
OTHER_RESTARTS = (
    *(Restart(hours * HOUR, at * HOUR) for hours in (24, 12, 6) for at in range(1, hours)),
    *(Restart(3 * HOUR, at * HOUR) for at in range(3)),
)
