"""Which files a job's variables make: a set for each member, and the observations."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from hydrobridge.arrays import batches
from hydrobridge.errors import Refusal
from hydrobridge.files.opening import InputFile
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.hype.columns import forcing_columns, require_known_subids, with_whole_ids
from hydrobridge.formats.hype.inputs import FORCING, Input, input_named
from hydrobridge.formats.hype.members import Members
from hydrobridge.formats.hype.model import Model
from hydrobridge.formats.hype.stamps import member_suffix
from hydrobridge.notes import Notes
from hydrobridge.series import blocks
from hydrobridge.series.model import source_of
from hydrobridge.series.resample import on_shared_steps

_MEMBERS_IN_A_BLOCK = 16


class Earlier(NamedTuple):
    file: InputFile
    rows: int


@dataclass(frozen=True)
class HypeFile:
    name: str
    kind: Input
    # On (time, location). Only Xobs.txt has more than one.
    variables: dict[str, xr.DataArray]
    # For forcing: also the ids that the model does not read.
    as_given: xr.DataArray | None = None
    # A file that holds its first rows already.
    earlier: Earlier | None = None

    @property
    def first(self) -> xr.DataArray:
        return next(iter(self.variables.values()))


def file_set(
    variables: Mapping[str, xr.DataArray],
    suffix: str,
    members: Members | None,
    model: Model | None,
    context: Context,
) -> list[HypeFile]:
    numbered = {name: with_whole_ids(variable, context) for name, variable in variables.items()}
    forcing = {name: numbered.pop(name) for name in variables if name in FORCING}
    return [
        *_forcing_files(forcing, suffix, members, model, context),
        *_observation_files(numbered, suffix, model, context.notes),
    ]


def _forcing_files(
    forcing: Mapping[str, xr.DataArray],
    suffix: str,
    members: Members | None,
    model: Model | None,
    context: Context,
) -> Iterator[HypeFile]:
    forcing = {name: _in_long_blocks(variable) for name, variable in forcing.items()}
    numbered = enumerate(members.realizations, 1) if members else [(0, 0)]
    for sequence, member in ((member_suffix(number), member) for number, member in numbered):
        for name, variable in forcing.items():
            own = variable.sel(realization=member) if "realization" in variable.dims else variable
            read = forcing_columns(own, name, sequence, model, context) if model else own
            yield HypeFile(f"{name}{sequence}{suffix}", FORCING[name], {name: read}, own)


def _in_long_blocks(variable: xr.DataArray) -> xr.DataArray:
    """Each member of each block becomes a task, and thousands take longer than the work."""
    if "realization" not in variable.dims or not variable.chunks:
        return variable
    lengths = np.array(variable.chunksizes["time"])
    budget = blocks.RESULT_BYTES * variable.sizes["realization"] / _MEMBERS_IN_A_BLOCK
    groups = batches(lengths * variable.nbytes / lengths.sum(), budget)
    return variable.chunk(time=tuple(int(lengths[group].sum()) for group in groups))


def _observation_files(
    observations: Mapping[str, xr.DataArray], suffix: str, model: Model | None, notes: Notes
) -> Iterator[HypeFile]:
    by_file: dict[str, dict[str, xr.DataArray]] = defaultdict(dict)
    kinds = {}
    for name, variable in observations.items():
        if "realization" in variable.dims:
            raise Refusal(
                source_of(variable),
                f"{name} holds observations, which have no members",
                "Export one member.",
            )
        if model:
            require_known_subids(variable, model)
        if suffix == ".nc":
            notes.warn(
                f"HYPE 5.24 reads observations from text only; {name}.nc needs a later version"
            )
        file_name, column = (f"{name}.nc", name) if suffix == ".nc" else _place_in_text(name)
        if column in by_file[file_name]:
            raise Refusal(
                "--var",
                f"two variables would be the same columns of {file_name}",
                "Give them the same target.",
            )
        by_file[file_name][column] = variable
        kinds[file_name] = input_named(name) or Input(name)
    for file_name, held in by_file.items():
        yield HypeFile(file_name, kinds[file_name], on_shared_steps(held))


def _place_in_text(name: str) -> tuple[str, str]:
    """The file for an observed variable, and its name in there."""
    if name in ("Qobs", "ROUTobs"):
        return "Qobs.txt", "Qobs"
    if name == "Wobs":
        return "Wobs.txt", "Wobs"
    if not name.endswith("obs"):
        raise Refusal(
            "--var", f"{name} is for a class group, which has no text form", "Use --to hype."
        )
    return "Xobs.txt", name.removesuffix("obs")
