"""Opening a job's files, however many there are."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from pathlib import Path

from hydrobridge.errors import Refusal
from hydrobridge.files.opening import InputFile
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.registry import has_source_plugins, is_for_a_plugin, recognise
from hydrobridge.pipeline.job import Options

_FILES_IN_A_BATCH = 25


def opened(paths: Sequence[Path], context: Context[Options]) -> list[InputFile]:
    """In the same order of priority. Files that are alike become one."""
    files = list(_stacked(paths, context)) if len(paths) > 1 else list(paths)
    alone = [each for each in files if isinstance(each, Path)]
    batches = [alone[at : at + _FILES_IN_A_BATCH] for at in range(0, len(alone), _FILES_IN_A_BATCH)]
    found = context.shared_out(partial(_with_headers, Path.cwd()), batches)
    ready = iter([file for batch in found for file in batch])
    return [next(ready) or InputFile(each) if isinstance(each, Path) else each for each in files]


def _stacked(paths: Sequence[Path], context: Context[Options]) -> Iterator[InputFile | Path]:
    from hydrobridge.formats.cf.grid_source import GridSource
    from hydrobridge.formats.cf.stacking.pattern import Fields
    from hydrobridge.formats.cf.stacking.stacks import stacked
    from hydrobridge.formats.cf.stations import StationSource

    def fields_of(file: InputFile) -> Fields:
        source = recognise(file, context.notes) if file.is_netcdf else None
        known = (GridSource, StationSource)
        return next((each.placed_fields(file.header) for each in known if source is each), [])

    def is_claimed(path: Path) -> bool:
        return has_source_plugins() and is_for_a_plugin(InputFile(path), context.notes)

    has_selection = bool(context.keys.format_keys.get("select"))
    for claimed, some in groupby(paths, is_claimed):
        own = list(some)
        yield from own if claimed else stacked(own, context, fields_of, has_selection=has_selection)


def _with_headers(folder: Path, paths: Sequence[Path]) -> list[InputFile | None]:
    """None for one with a fault, which is told when and where the job comes to it."""
    files: list[InputFile | None] = []
    for path in paths:
        try:
            file = InputFile(path, folder / path)
            files.append(file.with_header(file.header) if file.is_netcdf else None)
        except Refusal:
            files.append(None)
    return files
