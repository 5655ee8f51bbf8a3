"""The formats that take part in a job, each with the keys that it declares."""

from collections.abc import Collection, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from hydrobridge.errors import Refusal
from hydrobridge.files.opening import InputFile
from hydrobridge.formats.contract.context import Context, Format
from hydrobridge.formats.contract.source import Source
from hydrobridge.formats.contract.target import Target
from hydrobridge.formats.registry import declared_by_formats, load_target, recognised_files
from hydrobridge.keys.model import keys_in
from hydrobridge.pipeline.job import Options
from hydrobridge.pipeline.many_files import opened
from hydrobridge.pipeline.other_models import naming_models


def open_sources(paths: Sequence[Path], context: Context[Options]) -> list[Source]:
    """One source for each run of files that have the same format."""
    return _sources_in(opened(paths, context), context)


def open_source(file: InputFile, context: Context[Options]) -> Source:
    """For a look at one file. Of an archive with several formats, the first."""
    return _sources_in([file], context)[0]


def _sources_in(files: Sequence[InputFile], context: Context[Options]) -> list[Source]:
    found = [each for file in files for each in recognised_files(file, context.notes)]
    with naming_models(file for file, _ in found):
        return [
            source([file for file, _ in run], context_for(source, context))
            for source, run in groupby(found, key=lambda each: each[1])
        ]


def open_target(name: str, context: Context[Options]) -> Target:
    target = load_target(name)
    return target(context_for(target, context))


def context_for(format_: type[Format[Any]], context: Context[Options]) -> Context[Any]:
    return context.with_keys(context.keys.keys_for(format_.declared_keys()))


def warn_of_idle_keys(
    sources: Sequence[Source], target: Target, wanted: Collection[str], context: Context[Options]
) -> None:
    """Not refused, since a job that has such a key is otherwise right."""
    declared = keys_in(*(each.declared_keys() for each in (*sources, target)))
    out = getattr(context.keys, "out", None)
    if "extend" in context.keys.format_keys.keys() - declared and out and out.is_file():
        raise Refusal(
            out,
            "this target cannot add to a file, and what it holds would be lost",
            "Leave out --extend to replace it, or choose another --out.",
        )
    for name in context.keys.format_keys:
        if name not in declared:
            heading = declared_by_formats()[name].owner.heading or "a plugin"
            because = f"it belongs to other formats ({heading[0].lower()}{heading[1:]})"
            context.without_effect(name, because=because)
    for name in context.keys.format_keys:
        readers = [each for each in (*sources, target) if name in keys_in(each.declared_keys())]
        reasons = [each.why_idle(name, wanted) for each in readers]
        if reasons and all(reasons):
            if name == "wind" and "wind_east" in wanted:
                cause = f"{reasons[0]}, and the model's own wind would be taken instead"
                raise Refusal("--wind", cause, "Correct the names, which inspect lists.")
            context.without_effect(name, because=reasons[0])
    if context.keys.at is None and all(source.has_ids for source in sources):
        context.without_effect(
            "id_field", "at_layer", "at_crs", "spacing", because="there is no 'at'"
        )
        placing = ("outside",) if context.has_locations else ("outside", "crs")
        context.without_effect(*placing, because="the locations are the source's own")
