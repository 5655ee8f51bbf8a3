"""The two steps of every job. The command and the Prefect tasks both run exactly these."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence

import xarray as xr

from hydrobridge.errors import Refusal
from hydrobridge.formats.contract import Context, Demand, Source, Target
from hydrobridge.formats.files import InputFile
from hydrobridge.formats.registry import load_target
from hydrobridge.formats.staging import Staging
from hydrobridge.jobs.combine import combine
from hydrobridge.jobs.conform import conform
from hydrobridge.jobs.model import Extraction, Job
from hydrobridge.jobs.publish import staged
from hydrobridge.jobs.relocate import relocate
from hydrobridge.jobs.report import Report
from hydrobridge.jobs.selection import select
from hydrobridge.jobs.sources import expand_patterns, open_sources
from hydrobridge.series.model import Series, as_series, variables_of


class Imported:
    """A job's series, described but not yet computed, on their way to its target."""

    def __init__(self, job: Job, target: Target, series: list[Series]) -> None:
        self.job, self.target, self.series = job, target, series


def import_series(job: Job) -> Imported:
    """Recognise the sources, find the locations in them, and bring them to the job's steps."""
    target = load_target(job.to)(Context(job))
    return Imported(job, target, target.arrange(_variables(job, target)))


def export_series(imported: Imported) -> Report:
    """Compute the series block by block, write them, check the files, and publish them."""
    job, target = imported.job, imported.target
    with staged(job.out, is_folder=target.writes_folder) as staging:
        target.write(imported.series, staging)
        _require_sound(staging, target, job)
    notes = target.context.notes.all()
    return Report(
        job.name,
        tuple(staging.folder / name for name in staging.written),
        tuple(note.text for note in notes if note.level < logging.WARNING),
        tuple(note.text for note in notes if note.level >= logging.WARNING),
    )


def run_job(job: Job) -> Report:
    return export_series(import_series(job))


def extract_series(extraction: Extraction) -> Series:
    return as_series(_variables(extraction, _InMemory(Context(extraction))))


class _InMemory(Target):
    """Wants every variable as it is."""

    def write(self, series: Sequence[Series], staging: Staging) -> None:
        raise TypeError("an extraction is returned, not written")


def _variables(extraction: Extraction, target: Target) -> dict[str, xr.DataArray]:
    context = target.context
    sources = [(source, source.offers()) for source in open_sources(extraction.sources, context)]
    for source, offers in sources:
        if not offers:
            raise Refusal(
                source.files[0].path,
                "it holds no values that vary in time",
                "Give a file with results.",
            )
    demands = select([offer for _, offers in sources for offer in offers], target)

    pieces: dict[str, list[xr.DataArray]] = {
        demand.name: [] for each in demands.values() for demand in each
    }
    by_name = {demand.name: demand for each in reversed(demands.values()) for demand in each}
    for source, offers in sources:
        offered = {offer.name for offer in offers}
        for name, own in _read(
            source, {name: each for name, each in demands.items() if name in offered}, context
        ):
            pieces[name].append(own)

    steps = target.steps([piece for each in pieces.values() for piece in each])
    has_own_ids = any(source.has_ids for source, _ in sources)
    return {
        name: relocate(
            combine(own, by_name[name], steps, context), context, has_own_ids=has_own_ids
        )
        for name, own in pieces.items()
    }


def _read(
    source: Source, demands: Mapping[str, list[Demand]], context: Context
) -> list[tuple[str, xr.DataArray]]:
    """Conformed pieces under their target names, in the source's order of priority."""
    if not demands:
        return []
    read: dict[str, list[xr.DataArray]] = defaultdict(list)
    for rank, series in enumerate(source.read({name: each[0] for name, each in demands.items()})):
        for name, piece in variables_of(series).items():
            read[name].append(
                piece.assign_attrs({"source": str(source.files[0].path)} | piece.attrs, rank=rank)
            )
    conformed = [
        (demand.name, piece)
        for name, each in demands.items()
        for demand in each
        for piece in conform(read[name], demand, context)
    ]
    return sorted(conformed, key=lambda item: item[1].attrs.pop("rank"))


def _require_sound(staging: Staging, target: Target, job: Job) -> None:
    inputs = {path.resolve() for path in expand_patterns(job.inputs)}
    folder = staging.folder.resolve()
    for name in staging.written:
        if folder / name in inputs:
            raise Refusal(
                staging.folder / name,
                "this is an input of the job, and would be overwritten",
                "Choose another --out.",
            )
    for name in target.files_to_check(staging):
        for fault in target.faults(InputFile(staging.workspace / name)):
            raise Refusal(
                staging.folder / name, f"it was not written, because {fault.cause}", fault.remedy
            )
