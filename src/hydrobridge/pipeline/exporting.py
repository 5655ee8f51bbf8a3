"""From sources, or from a series, to published files. The command and the tasks both run this."""

import time
from collections.abc import Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import xarray as xr

from hydrobridge.errors import Refusal
from hydrobridge.files.atomic import require_not_in_use, staged
from hydrobridge.files.full_disk import naming_full_disk
from hydrobridge.files.opening import InputFile
from hydrobridge.files.patterns import expand_patterns
from hydrobridge.files.staging import Staging
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.target import Target
from hydrobridge.formats.series.source import SeriesSource
from hydrobridge.pipeline.assemble import assemble
from hydrobridge.pipeline.formats import context_for, open_sources, open_target
from hydrobridge.pipeline.job import Export, Import, Job
from hydrobridge.pipeline.record import record_of, stamps_of
from hydrobridge.pipeline.sequel import sequel
from hydrobridge.reports.report import Report, report_of
from hydrobridge.reports.report_file import is_page, keep_report, report_bytes
from hydrobridge.series.model import Series
from hydrobridge.series.provenance import Provenance, imports_of
from hydrobridge.spatial.cells import Cells


@dataclass(frozen=True)
class Delivery:
    """A job's series, described but not yet computed, on their way to its target."""

    job: Export
    target: Target
    series: list[Series]
    seconds: float
    # The imports that came before, if they were steps of their own.
    imports: Sequence[Provenance] = ()
    # The files that the job's sources stood for when they were opened. Texts take less room.
    sources: Sequence[str] = ()

    def inputs(self) -> Iterator[Path]:
        others = self.job.inputs[len(self.job.sources) if isinstance(self.job, Job) else 0 :]
        return chain(map(Path, self.sources), expand_patterns(others))


def run_job(job: Job) -> Report:
    return deliver(from_sources(job))


def from_sources(job: Job) -> Delivery:
    """Recognise the sources, find the locations in them, and bring them to the job's steps."""
    started, context = time.monotonic(), Context.of(job)
    target = open_target(job.to, context)
    paths = expand_patterns(job.sources)
    series = target.arrange(assemble(open_sources(paths, context), target, context))
    return Delivery(job, target, series, time.monotonic() - started, sources=list(map(str, paths)))


def from_series(dataset: xr.Dataset | xr.DataArray, export: Export) -> Delivery:
    """The same, for a dataset as the only source."""
    if isinstance(dataset, xr.DataArray) and dataset.name is not None:
        dataset = dataset.to_dataset()
    if not isinstance(dataset, xr.Dataset):
        raise Refusal(
            "export",
            f"it takes an xarray Dataset or a named DataArray, not this {type(dataset).__name__}",
            "Make one with extract, or with a table's to_xarray(); for files, use convert.",
        )
    started, imports = time.monotonic(), imports_of(dataset)
    opened = {each.encoding.get("source") for each in (dataset, *dataset.data_vars.values())}
    imports += [Provenance(inputs=stamps_of([Path(path)])) for path in opened if path]
    keys = sequel(export, dataset)
    context = Context.of(keys.whole, keys.asked_ids).with_keys(keys.remaining)
    context.notes.adopt(note for each in imports for note in each.notes)
    target = open_target(export.to, context)
    source = SeriesSource([], context_for(SeriesSource, context), dataset)
    series = target.arrange(assemble([source], target, context, is_covered=keys.is_covered))
    seconds = sum(each.seconds for each in imports) + time.monotonic() - started
    return Delivery(keys.whole, target, series, seconds, imports)


def deliver(delivery: Delivery) -> Report:
    """Compute the series block by block, write them, check the files, and publish them."""
    started, job, target = time.monotonic(), delivery.job, delivery.target
    if job.report:
        require_not_in_use([job.report], [job.out, *_inputs_of(delivery)])
    # The report is published last but written first, so a job whose report fails changes nothing.
    with (
        staged(job.report, is_folder=False) if job.report else nullcontext() as for_report,
        staged(job.out, is_folder=target.writes_folder) as staging,
    ):
        write_and_check(delivery, staging)
        files = tuple(staging.folder / name for name in staging.written)
        seconds = {"import": delivery.seconds, "export": time.monotonic() - started}
        details = record_of(
            job.name,
            job.as_json(),
            delivery.inputs(),
            files,
            target.context.notes,
            seconds,
            delivery.imports,
            delivery.series,
        )
        pictures = pictures_of(delivery) if job.pictures or is_page(job.report) else ()
        report = report_of(job.name, files, details, pictures)
        if for_report and job.report:
            with naming_full_disk(job.report):
                for_report.path(job.report.name).write_bytes(report_bytes(job.report, [report]))
    if not job.report:
        keep_report(report, job.out)
    return report


def write_and_check(delivery: Delivery, staging: Staging) -> None:
    target = delivery.target
    target.write(delivery.series, staging)
    require_not_in_use((staging.folder / name for name in staging.written), _inputs_of(delivery))
    for name in target.files_to_check(staging):
        for fault in target.faults(InputFile(staging.workspace / name)):
            raise Refusal(
                staging.folder / name, f"it was not written, because {fault.cause}", fault.remedy
            )


def _inputs_of(delivery: Delivery) -> Iterator[Path]:
    imported = (Path(one.folder, each["path"]) for one in delivery.imports for each in one.inputs)
    return chain(imported, delivery.inputs())


def pictures_of(delivery: Delivery) -> tuple[bytes, ...]:
    from hydrobridge.reports.pictures.job import pictures_of_job

    context = delivery.target.context
    if context.cells is None and context.has_locations and (cells := _imported_cells(delivery)):
        context.show_on_map(cells)
    return tuple(pictures_of_job(delivery.series, context))


def _imported_cells(delivery: Delivery) -> Cells | None:
    """A series does not hold its grid or mesh, but knows where that came from."""
    provenance = next(iter(delivery.imports), Provenance())
    with suppress(Refusal):  # the map then shows the locations alone
        job = Import.of(provenance.keys, "the series").relative_to(Path(provenance.folder))
        for source in open_sources(expand_patterns(job.sources), Context.of(job)):
            if not source.has_ids and (cells_of := source.describe().cells):
                cells = cells_of()
                return cells if cells.crs or not delivery.target.context.locations.crs else None
    return None
