"""From a job's files to as few as they can be read as."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from hydrobridge.errors import Refusal, counted
from hydrobridge.files.opening import InputFile
from hydrobridge.formats.cf.stacking.pattern import Fields, Pattern
from hydrobridge.formats.cf.stacking.runs import Kind, in_runs
from hydrobridge.formats.cf.stacking.survey import survey
from hydrobridge.formats.contract.context import Context
from hydrobridge.netcdf.header import Header
from hydrobridge.netcdf.stack import PinnedFiles, StackedHeader, StackedVariable, Stores

# Fewer gain next to nothing.
LEAST_FILES = 8
_FILES_IN_A_BATCH = 200


def stacked(
    paths: Sequence[Path],
    context: Context,
    fields_of: Callable[[InputFile], Fields],
    *,
    has_selection: bool,
) -> list[InputFile | Path]:
    """Each run of files that are alike becomes one. The others stay as they are."""
    if len(paths) < LEAST_FILES:
        return list(paths)

    def pattern_at(position: int) -> Pattern | None:
        with suppress(Refusal):  # it comes again when the file is opened by itself
            if fields := fields_of(file := InputFile(paths[position])):
                return Pattern.of(file.header, fields, has_selection=has_selection)
        return None

    kinds, is_needed = _kinds(paths, context, pattern_at), np.ones(len(paths), bool)
    for kind in kinds:
        is_needed[kind.far_from(context.period)] = False
    needed = np.flatnonzero(is_needed)
    if idle := len(paths) - len(needed):
        context.notes.info(f"left out {counted(idle, 'file')} far outside the period")
    runs = list(in_runs(kinds, is_needed))
    if all(isinstance(each, int) or len(each.table) < LEAST_FILES for each in runs):
        return [paths[at] for at in needed.tolist()]
    return [file for run in runs for file in _files_of(run, paths, context)]


def _kinds(
    paths: Sequence[Path], context: Context, pattern_at: Callable[[int], Pattern | None]
) -> list[Kind]:
    """The first file's form is mostly that of all. Only those of another are looked at twice."""
    forms = survey({}, Path.cwd(), {0: str(paths[0])}).others
    patterns = {form: pattern for form in forms if (pattern := pattern_at(0))}
    tables = defaultdict(list)

    def add(positions: Sequence[int]) -> dict[bytes, list[int]]:
        others = defaultdict[bytes, list[int]](list)
        work = partial(survey, patterns, Path.cwd())
        for found in context.shared_out(work, _batches(paths, positions)):
            for form, kind, table in found.tables:
                tables[form, kind].append(table)
            for form, own in found.others.items():
                others[form] += own
        return others

    others = add(range(len(paths)))
    for form, own in others.items():
        if len(own) >= LEAST_FILES and (pattern := pattern_at(own[0])):
            patterns[form] = pattern
    add([position for form, own in others.items() if form in patterns for position in own])
    return [Kind(patterns[form], np.concatenate(own)) for (form, _), own in tables.items()]


def _batches(paths: Sequence[Path], positions: Sequence[int]) -> list[dict[int, str]]:
    return [
        {at: str(paths[at]) for at in positions[first : first + _FILES_IN_A_BATCH]}
        for first in range(0, len(positions), _FILES_IN_A_BATCH)
    ]


def _files_of(run: Kind | int, paths: Sequence[Path], context: Context) -> list[InputFile | Path]:
    positions = [run] if isinstance(run, int) else run.table["position"].tolist()
    if isinstance(run, int) or len(positions) < LEAST_FILES:
        return [paths[at] for at in sorted(positions)]
    files = PinnedFiles(Path.cwd(), [str(paths[at]) for at in positions], run.table["stamp"])
    first = InputFile(paths[positions[0]])
    files.one(0).unchanged()
    context.notes.info(f"{len(files)} files from {first.path} on are alike, and are read as one")
    return [first.with_header(_header(first.header, run, files))]


def _header(own: Header, run: Kind, files: PinnedFiles) -> StackedHeader:
    """With the attributes of its own first file."""
    pattern, table = run
    variables, dim = dict(own.variables), pattern.dim
    for name, stamps in pattern.stamps.items():
        as_here = replace(stamps, variable=own[name], clock=own[stamps.clock.name])
        variables[name] = as_here.held(dim, table["times"][name])
    for at, name in enumerate(pattern.stacked):
        stores = Stores(files, table["addresses"][:, at], table["packing"][:, at])
        variables[name] = StackedVariable.of(own[name], dim, stores)
    steps, origins = run.times.shape[1], table["origin"]
    sizes = {**own.sizes, dim: steps * len(files)}
    begins_forecast = np.append(True, origins[1:] != origins[:-1])
    return StackedHeader(
        own.path, own.file_format, sizes, own.attrs, variables, files, steps, begins_forecast
    )
