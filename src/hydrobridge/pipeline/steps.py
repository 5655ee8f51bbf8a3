"""The two steps of every job. The command and the Prefect tasks both run exactly these."""

import time
from collections.abc import Sequence
from contextlib import nullcontext

from hydrobridge.errors import Refusal
from hydrobridge.files.atomic import require_not_in_use, staged
from hydrobridge.files.opening import InputFile
from hydrobridge.files.patterns import expand_patterns
from hydrobridge.files.staging import Staging
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.target import Target
from hydrobridge.pipeline.assemble import assemble
from hydrobridge.pipeline.formats import context_for, open_target
from hydrobridge.pipeline.job import Extraction, Job
from hydrobridge.pipeline.record import record_of
from hydrobridge.reports.report import Report, report_of
from hydrobridge.reports.report_file import is_page, keep_report, report_bytes
from hydrobridge.series.model import Series, as_series


class Imported:
    """A job's series, described but not yet computed, on their way to its target."""

    def __init__(self, job: Job, target: Target, series: list[Series], seconds: float) -> None:
        self.job, self.target, self.series, self.seconds = job, target, series, seconds


def import_series(job: Job) -> Imported:
    """Recognise the sources, find the locations in them, and bring them to the job's steps."""
    started, context = time.monotonic(), Context.of(job)
    target = open_target(job.to, context)
    series = target.arrange(assemble(context, target))
    return Imported(job, target, series, time.monotonic() - started)


def export_series(imported: Imported) -> Report:
    """Compute the series block by block, write them, check the files, and publish them."""
    started, job, context = time.monotonic(), imported.job, imported.target.context
    if job.report:
        require_not_in_use([job.report], [job.out, *expand_patterns(job.inputs)])
    # The report is published last but written first, so a job whose report fails changes nothing.
    with (
        staged(job.report, is_folder=False) if job.report else nullcontext() as for_report,
        staged(job.out, is_folder=imported.target.writes_folder) as staging,
    ):
        write_and_check(imported, staging)
        files = tuple(staging.folder / name for name in staging.written)
        seconds = {"import": imported.seconds, "export": time.monotonic() - started}
        details = record_of(job, imported.series, files, context.notes, seconds)
        report = report_of(job.name, files, details, _pictures(imported))
        if for_report and job.report:
            for_report.path(job.report.name).write_bytes(report_bytes(job.report, [report]))
    if not job.report:
        keep_report(report, job.out)
    return report


def _pictures(imported: Imported) -> tuple[bytes, ...]:
    if not (imported.job.pictures or is_page(imported.job.report)):
        return ()
    from hydrobridge.reports.pictures.job import pictures_of_job

    return tuple(pictures_of_job(imported.series, imported.target.context))


def run_job(job: Job) -> Report:
    return export_series(import_series(job))


def extract_series(extraction: Extraction) -> Series:
    context = Context.of(extraction)
    return as_series(assemble(context, _InMemory(context_for(_InMemory, context))))


class _InMemory(Target):
    """Wants every variable as it is."""

    def write(self, series: Sequence[Series], staging: Staging) -> None:
        raise TypeError("an extraction is returned, not written")


def write_and_check(imported: Imported, staging: Staging) -> None:
    job, target = imported.job, imported.target
    target.write(imported.series, staging)
    require_not_in_use(
        (staging.folder / name for name in staging.written), expand_patterns(job.inputs)
    )
    for name in target.files_to_check(staging):
        for fault in target.faults(InputFile(staging.workspace / name)):
            raise Refusal(
                staging.folder / name, f"it was not written, because {fault.cause}", fault.remedy
            )
