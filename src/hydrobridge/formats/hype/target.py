"""HYPE forcing and observations, as NetCDF or as text."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
import xarray as xr

from hydrobridge.arrays import Times
from hydrobridge.errors import Refusal, listing, suggestion
from hydrobridge.formats.contract import Demand, Offer, Target
from hydrobridge.formats.files import InputFile
from hydrobridge.formats.hype.columns import forcing_columns, require_known_subids, with_whole_ids
from hydrobridge.formats.hype.expectations import advise_on_settings, require_model_period
from hydrobridge.formats.hype.extend import extended
from hydrobridge.formats.hype.guard import ForcingGuard
from hydrobridge.formats.hype.inputs import FORCING, Input, input_named, match
from hydrobridge.formats.hype.model import Model
from hydrobridge.formats.hype.rules import input_faults
from hydrobridge.formats.hype.source import clock_offset
from hydrobridge.formats.hype.writers import NetcdfWriter, TextWriter, Writer
from hydrobridge.formats.options import VariableRule
from hydrobridge.formats.staging import Staging
from hydrobridge.series.model import Series, is_interval, source_of, variables_of
from hydrobridge.series.resample import Steps, on_shared_steps
from hydrobridge.series.timeaxis import (
    DAY,
    EPOCH,
    Period,
    require_known_step,
    starts_of,
    step_text,
    steps_of,
    times_of,
)

_MOST_MEMBERS = 999
_NO_WORD_FOR = "Name its file with --var {}=Pobs (or Tobs, Qobs, ...)."


@dataclass(frozen=True)
class _File:
    name: str
    kind: Input
    # On (time, location). Only Xobs.txt has more than one.
    variables: dict[str, xr.DataArray]

    @property
    def first(self) -> xr.DataArray:
        return next(iter(self.variables.values()))


class HypeTarget(Target):
    suffix: ClassVar[str] = ".nc"

    @cached_property
    def _model(self) -> Model | None:
        return Model(self.context.options.model) if self.context.options.model else None

    def choose(self, offers: Sequence[Offer]) -> list[Offer]:
        # A grid's wind is also offered turned to true north, and that form goes first.
        usable = sorted(
            (o for o in offers if o.by_default or o.quantity == "wind"),
            key=lambda o: not o.quantity,
        )
        chosen: dict[tuple[object, str], Offer] = {}
        for offer in usable:
            if (kind := match(offer)) is None:
                continue
            rival = chosen.setdefault((offer.path, kind.name), offer)
            if rival.name != offer.name and not rival.quantity:
                raise Refusal(
                    offer.path,
                    f"both '{rival.name}' and '{offer.name}' could be {kind.name}",
                    f"Choose with --var {rival.name}={kind.name}.",
                )
        if not chosen:
            described = listing(f"'{offer.name}' ({offer.units or 'no unit'})" for offer in offers)
            raise Refusal(
                offers[0].path,
                f"none of {described} is HYPE input beyond doubt",
                _NO_WORD_FOR.format(offers[0].name),
            )
        return list(chosen.values())

    def demand(self, offer: Offer, name: str | None, rule: VariableRule) -> Demand:
        kind = input_named(name) if name else match(offer) or input_named(offer.name)
        if kind is None and name:
            hint = suggestion(name, [*FORCING, "Qobs", "Wobs"])
            raise Refusal(
                "--var",
                f"HYPE reads no file '{name}'",
                f"{hint} Other observations go by HYPE's variable id, as in SNOWobs.",
            )
        if kind is None:
            raise Refusal(
                offer.path,
                f"it is unclear what '{offer.name}' is to HYPE",
                _NO_WORD_FOR.format(offer.name),
            )
        return Demand(
            kind.name,
            rule,
            kind.units,
            kind.statistic,
            kind.is_interval,
            kind.limits,
            gaps_allowed=not kind.is_forcing,
            true_north=kind.name in ("UWobs", "VWobs"),
        )

    def steps(self, pieces: Sequence[xr.DataArray]) -> Steps:
        for piece in pieces:
            if calendar := piece.attrs.get("calendar"):
                raise Refusal(
                    source_of(piece),
                    f"it has a {calendar} calendar, and HYPE would take its steps for real days",
                    "Convert it to the standard calendar first, deciding there how to fill leap "
                    "days.",
                )
        info, context = self._model.info if self._model else None, self.context
        length = context.step or (info.step if info else None)
        if info and length != info.step:
            raise Refusal(
                info.path,
                f"its steplength is {step_text(info.step)}, not the job's "
                f"{step_text(length or DAY)}",
                "Make them equal: HYPE does not resample.",
            )
        for piece in pieces:
            require_known_step(piece)
        coarsest = max(pieces, key=lambda piece: (steps_of(piece).max(), is_interval(piece)))
        length = length or steps_of(coarsest).max()
        if length % np.timedelta64(1, "m") or (DAY % length and length % DAY):
            raise Refusal(
                source_of(coarsest),
                f"HYPE cannot run in steps of {step_text(length)}",
                "Give a --step such as 1d or 1h.",
            )
        return Steps(length, self._origin(length, coarsest))

    def _origin(self, length: np.timedelta64, coarsest: xr.DataArray) -> np.datetime64:
        info, offset = self._model.info if self._model else None, clock_offset(self.context)
        midnight = EPOCH - offset
        # HYPE gives no text results for days that begin at another hour.
        if length >= DAY:
            return midnight
        if info:
            return info.date("bdate") - offset
        is_own_step = (
            length == steps_of(coarsest).max() and not (np.diff(times_of(coarsest)) % length).any()
        )
        return starts_of(coarsest)[0] if is_own_step else self.context.period.start or midnight

    def arrange(self, variables: Mapping[str, xr.DataArray]) -> list[Series]:
        """All forcing gets the steps that every part of it has."""
        forcing = {name: variable for name, variable in variables.items() if name in FORCING}
        if forcing:
            shared = Period(
                max(starts_of(v)[0] for v in forcing.values()),
                min(times_of(v)[-1] for v in forcing.values()),
            )
            for name, variable in forcing.items():
                forcing[name] = shared.trim(variable)
                if not forcing[name].sizes["time"]:
                    spans = "; ".join(
                        f"{key} {Period(starts_of(v)[0], times_of(v)[-1])}"
                        for key, v in variables.items()
                    )
                    raise Refusal(
                        source_of(variable),
                        f"the forcing has no step in common: {spans}",
                        "Export all of it for one period.",
                    )
                if dropped := variable.sizes["time"] - forcing[name].sizes["time"]:
                    tell = self.context.notes.info if dropped == 1 else self.context.notes.warn
                    tell(
                        f"{name}: dropped {dropped} of {variable.sizes['time']} steps, which other "
                        "forcing lacks"
                    )
        self.context.notes.info(
            "each HYPE step is stamped at its start, so FEWS's intervals moved back one step"
        )
        return super().arrange({**variables, **forcing})

    def write(self, series: Sequence[Series], staging: Staging) -> None:
        variables = {
            name: with_whole_ids(variable, self.context)
            for each in series
            for name, variable in variables_of(each).items()
        }
        files = [*self._forcing_files(variables), *self._observation_files(variables)]
        if self.context.options.extend:
            files = [
                replace(
                    file,
                    variables=extended(
                        staging.folder / file.name, file.variables, file.kind, self.context
                    ),
                )
                for file in files
            ]
        if self._model:
            for file in files:
                if file.kind.is_forcing:
                    require_model_period(self._model, file.first, self._starts(file))
            advise_on_settings(
                self._model, [file.name for file in files], staging.folder, self.context.notes
            )
        self._warn_of_older_members(files, staging)
        by_axis = defaultdict(list)
        for file in files:
            by_axis[times_of(file.first).tobytes()].append(file)
        for group in by_axis.values():
            self._write_together(group, staging)

    @classmethod
    def faults(cls, file: InputFile) -> Iterator[Refusal]:
        return input_faults(file)

    def _forcing_files(self, variables: Mapping[str, xr.DataArray]) -> Iterator[_File]:
        forcing = {name: variable for name, variable in variables.items() if name in FORCING}
        for suffix, member in self._members(forcing).items():
            for name, variable in forcing.items():
                own = (
                    variable.sel(realization=member) if "realization" in variable.dims else variable
                )
                if self._model:
                    own = forcing_columns(own, name, suffix, self._model, self.context)
                yield _File(f"{name}{suffix}{self.suffix}", FORCING[name], {name: own})

    def _members(self, forcing: Mapping[str, xr.DataArray]) -> dict[str, int | None]:
        """The realization for each suffix of the file names. HYPE counts its sequences from 1."""
        ensembles = {
            name: v["realization"].values.tolist()
            for name, v in forcing.items()
            if "realization" in v.dims
        }
        members = next(iter(ensembles.values()), [None])
        for name, own in ensembles.items():
            if set(own) != set(members) or len(own) > _MOST_MEMBERS:
                raise Refusal(
                    source_of(forcing[name]),
                    f"{name} has the members {listing(own)}, and {next(iter(ensembles))} has "
                    f"{listing(members)}",
                    f"Export the same members for all forcing, at most {_MOST_MEMBERS}.",
                )
        if len(members) == 1:
            return {"": members[0]}
        self.context.notes.info(
            f"realizations {listing(members)} are HYPE's sequences 1 to {len(members)}"
        )
        return {f"_{number:03}": member for number, member in enumerate(members, 1)}

    def _observation_files(self, variables: Mapping[str, xr.DataArray]) -> Iterator[_File]:
        by_file: dict[str, dict[str, xr.DataArray]] = defaultdict(dict)
        kinds = {}
        for name, variable in variables.items():
            if name in FORCING:
                continue
            if variable.sizes.get("realization", 1) > 1:
                raise Refusal(
                    source_of(variable),
                    f"{name} holds observations, which have no members",
                    "Export one member.",
                )
            if self._model:
                require_known_subids(variable, self._model)
            file_name, column = self._observation_place(name)
            if column in by_file[file_name]:
                raise Refusal(
                    "--var",
                    f"two variables would be the same columns of {file_name}",
                    "Give them the same target.",
                )
            by_file[file_name][column] = variable.isel(realization=0, missing_dims="ignore")
            kinds[file_name] = input_named(name) or Input(name)
        for file_name, held in by_file.items():
            yield _File(file_name, kinds[file_name], on_shared_steps(held))

    def _observation_place(self, name: str) -> tuple[str, str]:
        """The file for an observed variable, and its name in there."""
        self.context.notes.warn(
            f"HYPE 5.24 reads observations from text only; {name}.nc needs a later version"
        )
        return f"{name}.nc", name

    def _write_together(self, files: Sequence[_File], staging: Staging) -> None:
        """Files with the same times are written side by side, so that the source is read once."""
        starts = self._starts(files[0])
        writers = [self._writer(file, starts, staging) for file in files]
        guards = {
            file.name: ForcingGuard(file.kind, file.first, self.context)
            for file in files
            if file.kind.is_forcing
        }
        columns = {
            (file.name, name): (("time", f"columns of {file.name} {name}"), variable.data)
            for file in files
            for name, variable in file.variables.items()
        }
        for span, block in self.context.blocks(xr.Dataset(columns)):
            for file, writer in zip(files, writers, strict=True):
                values = np.hstack(
                    [block.variables[file.name, name].values for name in file.variables]
                )
                if guard := guards.get(file.name):
                    values = guard.passed(starts_of(file.first)[span], values)
                writer.append(span, values)
        for guard in guards.values():
            guard.conclude()

    def _writer(self, file: _File, starts: Times, staging: Staging) -> Writer:
        if file.kind.is_forcing and len(starts) < 2:
            raise Refusal(
                source_of(file.first),
                f"it gives one step of {step_text(steps_of(file.first)[0])}, and HYPE needs at "
                f"least two in {file.name}",
                "Export a longer period, use a shorter --step, or add to an existing file with "
                "--extend.",
            )
        positions = self.context.options.geo
        if positions and "lon" not in file.first.coords:
            self.context.notes.warn(
                "geo_x and geo_y are left out, because no positions are known; give --at"
            )
        return NetcdfWriter.create(
            staging.path(file.name), file.kind, file.first, starts, positions=positions
        )

    def _starts(self, file: _File) -> Times:
        return starts_of(file.first) + clock_offset(self.context)

    def _warn_of_older_members(self, files: Sequence[_File], staging: Staging) -> None:
        names = {file.name for file in files}
        patterns = {f"{file.kind.name}_[0-9][0-9][0-9]{self.suffix}" for file in files}
        if older := sorted(
            path.name
            for pattern in patterns
            for path in staging.folder.glob(pattern)
            if path.name not in names
        ):
            self.context.notes.warn(
                f"{staging.folder} also holds members that this job did not write: {listing(older)}"
            )


class HypeTextTarget(HypeTarget):
    suffix = ".txt"

    def _observation_place(self, name: str) -> tuple[str, str]:
        if name in ("Qobs", "ROUTobs"):
            return "Qobs.txt", "Qobs"
        if name == "Wobs":
            return "Wobs.txt", "Wobs"
        if not name.endswith("obs"):
            raise Refusal(
                "--var", f"{name} is for a class group, which has no text form", "Use --to hype."
            )
        return "Xobs.txt", name.removesuffix("obs")

    def _writer(self, file: _File, starts: Times, staging: Staging) -> Writer:
        info = self._model.info if self._model else None
        return TextWriter.create(
            staging.path(file.name),
            file.variables,
            starts,
            daily=bool(steps_of(file.first)[0] >= DAY),
            compact_dates=bool(info and info.word("readformat") == "1"),
        )
