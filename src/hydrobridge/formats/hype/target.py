"""HYPE forcing and observations, as NetCDF or as text."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import numpy as np
import xarray as xr

from hydrobridge.arrays import Times
from hydrobridge.errors import Refusal, listing
from hydrobridge.files.opening import InputFile
from hydrobridge.files.staging import Staging
from hydrobridge.formats.contract.offers import Demand, Offer
from hydrobridge.formats.contract.target import Target
from hydrobridge.formats.hype.expectations import (
    UNDER_AN_HOUR,
    advise_on_folders,
    advise_on_key,
    advise_on_settings,
    require_model_period,
)
from hydrobridge.formats.hype.extend import extended
from hydrobridge.formats.hype.file_set import HypeFile, file_set
from hydrobridge.formats.hype.guard import ForcingGuard
from hydrobridge.formats.hype.inputs import FORCING, KNOWN, input_named
from hydrobridge.formats.hype.keys import HypeTargetKeys
from hydrobridge.formats.hype.matching import beyond_doubt, demand_for, left_out
from hydrobridge.formats.hype.members import SEQUENCES_FILE, Members, members_of, read_members
from hydrobridge.formats.hype.model import Model
from hydrobridge.formats.hype.rules import input_faults
from hydrobridge.formats.hype.source import clock_offset
from hydrobridge.formats.hype.stamps import stem_and_member
from hydrobridge.formats.hype.steps import hype_steps, on_one_axis
from hydrobridge.formats.hype.temperature import with_mean_temperature
from hydrobridge.formats.hype.writers import NetcdfWriter, TextWriter, Writer
from hydrobridge.keys.variables import VariableKeys, VariableRule
from hydrobridge.series.model import Series, source_of, variables_of
from hydrobridge.series.resample import Steps
from hydrobridge.series.timeaxis import (
    DAY,
    HOUR,
    starts_of,
    step_text,
    steps_of,
    times_of,
)


class HypeTarget(Target[HypeTargetKeys]):
    suffix: ClassVar[str] = ".nc"
    keeps_lone_member = False
    # Whether the job left the choice of variables to this target.
    _has_chosen = False
    _can_be_finer = False
    _checked: Sequence[str] = ()

    @cached_property
    def _model(self) -> Model | None:
        return Model(self.context.keys.model) if self.context.keys.model else None

    @classmethod
    def names_written(cls, keys: VariableKeys) -> list[str]:
        named = [input_named(name) for rule in keys.variables.values() for name in rule.target]
        stems = {kind.name for kind in named if kind}
        if not (keys.variables and all(rule.target for rule in keys.variables.values())):
            stems |= {*KNOWN, "????obs"}
        if not stems <= FORCING.keys():
            stems |= {"Qobs", "Xobs"}
        return [f"{stem}{member}{cls.suffix}" for stem in sorted(stems) for member in ("", "_*")]

    def choose(self, offers: Sequence[Offer]) -> list[Offer]:
        chosen, self._has_chosen = beyond_doubt(offers), True
        for name, candidates in left_out(offers, chosen).items():
            self.context.notes.warn(
                f"{offers[0].path}: HYPE needs {name}, and {listing(map(repr, candidates))} may be "
                f"that but was left out. If it is, choose with --var {candidates[0]}={name}"
            )
        return chosen

    def demand(self, offer: Offer, name: str | None, rule: VariableRule) -> Demand:
        demand = demand_for(offer, name, rule)
        if demand.statistic is None:
            self.context.notes.warn(
                f"{demand.name} is for no variable of HYPE 5.18; a HYPE that lacks it stops"
            )
        return demand

    def steps(self, pieces: Sequence[xr.DataArray]) -> Steps:
        info = self._model.info if self._model else None
        steps = hype_steps(pieces, info, self.context)
        self._can_be_finer = not info and all(
            steps_of(piece).max() < steps.length for piece in pieces
        )
        return steps

    def arrange(self, variables: Mapping[str, xr.DataArray]) -> list[Series]:
        if self._has_chosen:
            variables = with_mean_temperature(variables, self.context.notes)
        notes, forcing = (
            self.context.notes,
            {name: variables[name] for name in variables if name in FORCING},
        )
        notes.info("each HYPE step is stamped at its start, so intervals moved back one step")
        return super().arrange({**variables, **(on_one_axis(forcing, notes) if forcing else {})})

    def write(self, series: Sequence[Series], staging: Staging) -> None:
        context, model = self.context, self._model
        variables = {
            name: variable for each in series for name, variable in variables_of(each).items()
        }
        forcing = {name: each for name, each in variables.items() if name in FORCING}
        earlier = read_members(staging.folder / SEQUENCES_FILE)
        members = members_of(forcing, earlier if context.keys.extend else None, context.notes)
        files = file_set(variables, self.suffix, members, model, context)
        if members:
            staging.unlisted(SEQUENCES_FILE).write_bytes(members.as_json())
        elif any(any(staging.folder.glob(f"{name}_[0-9]*")) for name in forcing):
            older = replace(earlier or Members([], [], ""), are_older=True)
            staging.unlisted(SEQUENCES_FILE).write_bytes(older.as_json())
        if context.keys.extend:
            files = [extended(file, staging.folder, context) for file in files]
        if model:
            for file in files:
                if file.kind.is_forcing:
                    require_model_period(model, file.first, self._starts(file), context)
            self._advise(model, [file.name for file in files], staging.folder)
        self._warn_of_older_members(files, staging)
        self._write_all(files, staging)

    def _write_all(self, files: Sequence[HypeFile], staging: Staging) -> None:
        by_axis = defaultdict(list)
        for file in files:
            by_axis[times_of(file.first).tobytes()].append(file)
        for group in by_axis.values():
            self._write_together(group, staging)
        self._checked = [
            file.name for file in files if file.earlier and self._is_sound(file, staging)
        ]
        for file in files:
            # Writing it all anew mends what can be mended, and names the rest.
            if file.earlier and file.name not in self._checked:
                self._write_together([replace(file, earlier=None)], staging)

    def files_to_check(self, staging: Staging) -> list[str]:
        return [name for name in staging.written if name not in self._checked]

    def _is_sound(self, file: HypeFile, staging: Staging) -> bool:
        return not any(self.faults(InputFile(staging.workspace / file.name)))

    @classmethod
    def faults(cls, file: InputFile) -> Iterator[Refusal]:
        return input_faults(file)

    def _advise(self, model: Model, written: Sequence[str], folder: Path) -> None:
        notes = self.context.notes
        if any(stem_and_member(Path(name))[0] in FORCING for name in written):
            advise_on_key(model, notes)
        # A model job sets the formats and the folders itself.
        if not self.context.keys.model_period:
            advise_on_folders(model, written, folder, notes)
            advise_on_settings(model, written, folder, notes)

    def _write_together(self, files: Sequence[HypeFile], staging: Staging) -> None:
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
        copied = [
            writer.begin_with(file.earlier) if file.earlier else 0
            for file, writer in zip(files, writers, strict=True)
        ]
        first, own_starts = min(copied), starts_of(files[0].first)
        for span, block in self.context.blocks(xr.Dataset(columns).isel(time=slice(first, None))):
            for file, writer, done in zip(files, writers, copied, strict=True):
                rows = slice(max(first + span.start, done), first + span.stop)
                if rows.start >= rows.stop:
                    continue
                parts = [block.variables[file.name, name].values for name in file.variables]
                values = (np.hstack(parts) if parts[1:] else parts[0])[rows.start - rows.stop :]
                if guard := guards.get(file.name):
                    values = guard.passed(own_starts[rows], values)
                writer.append(rows, values)
        for guard in guards.values():
            guard.conclude()

    def _writer(self, file: HypeFile, starts: Times, staging: Staging) -> Writer:
        if file.kind.is_forcing and len(starts) < 2:
            shorter = " use a shorter --step," if self._can_be_finer else ""
            raise Refusal(
                source_of(file.first),
                f"it gives one step of {step_text(steps_of(file.first)[0])}, and HYPE needs at "
                f"least two in {file.name}",
                f"Export a longer period,{shorter} or add to an existing file with --extend.",
            )
        positions = self.context.keys.geo
        if positions and "lon" not in file.first.coords:
            self.context.notes.warn(
                "geo_x and geo_y are left out, because no positions are known; give --at"
            )
        return NetcdfWriter.create(staging.path(file.name), file, starts, positions=positions)

    def _starts(self, file: HypeFile) -> Times:
        return starts_of(file.first) + clock_offset(self.context)

    def _warn_of_older_members(self, files: Sequence[HypeFile], staging: Staging) -> None:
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

    def _writer(self, file: HypeFile, starts: Times, staging: Staging) -> Writer:
        self.context.without_effect("geo", because="HYPE's text files hold no positions")
        info, step = self._model.info if self._model else None, steps_of(file.first)[0]
        if step < HOUR:
            self.context.notes.warn(UNDER_AN_HOUR)
        # Beside NetCDF forcing, HYPE reads the hours of observations in this form alone.
        compact = ("1", "4") if step < DAY and not file.kind.is_forcing else ("1",)
        return TextWriter.create(
            staging.path(file.name),
            file.variables,
            starts,
            daily=bool(step >= DAY),
            compact_dates=bool(info and info.word("readformat") in compact),
        )
