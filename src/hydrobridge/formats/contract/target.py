"""What a format that is written has to provide."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

import xarray as xr

from hydrobridge.errors import Refusal
from hydrobridge.files.opening import InputFile
from hydrobridge.files.staging import Staging
from hydrobridge.formats.contract.context import Context, Format, K_co
from hydrobridge.formats.contract.offers import Demand, Offer
from hydrobridge.keys.variables import VariableKeys, VariableRule
from hydrobridge.series.model import Series, group_by_axes
from hydrobridge.series.resample import Steps
from hydrobridge.series.timeaxis import EPOCH


class Target(Format[K_co], ABC):
    """Writes series in one format. Only `write` is required."""

    # Whether `out` is a folder of files, or one file.
    writes_folder: ClassVar[bool] = True
    # Whether a single ensemble member stays one, or becomes deterministic. A target with no
    # place for its number has none for a second ensemble either.
    keeps_lone_member: ClassVar[bool] = True

    def __init__(self, context: Context[K_co]) -> None:
        self.context = context

    @classmethod
    def names_written(cls, keys: VariableKeys) -> list[str]:
        """Patterns for all that a job with these keys may write in its folder."""
        return ["*"]

    def choose(self, offers: Sequence[Offer]) -> list[Offer]:
        """What to convert when the job does not say."""
        return [offer for offer in offers if offer.by_default]

    def demand(self, offer: Offer, name: str | None, rule: VariableRule) -> Demand:
        """How an offer is wanted, under the `name` that the job gives it, if any."""
        return Demand(name or offer.name, rule)

    def steps(self, pieces: Sequence[xr.DataArray]) -> Steps | None:
        """The steps to resample to, or None to keep the source's times."""
        step, start = self.context.step, self.context.period.start
        return None if step is None else Steps(step, EPOCH if start is None else start)

    def arrange(self, variables: Mapping[str, xr.DataArray]) -> list[Series]:
        """The series to write: by default, one for each set of times and locations."""
        return group_by_axes(variables)

    @abstractmethod
    def write(self, series: Sequence[Series], staging: Staging) -> None: ...

    def files_to_check(self, staging: Staging) -> list[str]:
        return staging.written

    @classmethod
    def faults(cls, file: InputFile) -> Iterator[Refusal]:
        """Why the receiving program would not read a file correctly. Guards our own output."""
        return iter(())
