"""The Python interface. Heavy libraries are imported when it is first used."""

from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from hydrobridge.reports.report import Report

if TYPE_CHECKING:
    import xarray as xr

StrPath: TypeAlias = str | PathLike[str]


def convert(sources: StrPath | Sequence[StrPath], *, to: str, out: StrPath, **keys: Any) -> Report:
    """Convert `sources` to the target `to`, and publish the result at `out`.

    `keys` are those of a job file, such as `at`, `id_field`, `variables` and `step`.
    Raises `Refusal` if the right numbers cannot be delivered; earlier output then stays as it was.
    """
    from hydrobridge.pipeline.job import Job

    job = Job.of({"sources": sources, "to": to, "out": out, **keys}, "convert")

    from hydrobridge.pipeline.exporting import run_job

    return run_job(job)


def extract(sources: StrPath | Sequence[StrPath], **keys: Any) -> "xr.Dataset":
    """The series in `sources` on (time, [realization], location), dask-backed and in UTC.

    `keys` are those of a job file. With `to`, only what that target takes is read, under its
    names and in its units. Intervals are stamped at their end. Values are read when they are
    computed, which may also raise `Refusal`.
    """
    from hydrobridge.pipeline.job import Import

    job = Import.of({"sources": sources, **keys}, "extract")

    from hydrobridge.pipeline.importing import import_dataset

    return import_dataset(job)


def export(series: "xr.Dataset", *, to: str, out: StrPath, **keys: Any) -> Report:
    """Write a dataset on (time, [realization], location) to the target `to`, as `convert` would.

    Each variable needs the attributes `units` and `timing`. `keys` are those of a job file.
    """
    from hydrobridge.pipeline.job import Export

    job = Export.of({"to": to, "out": out, **keys}, "export")

    from hydrobridge.pipeline.exporting import deliver, from_series

    return deliver(from_series(series, job))
