"""The two kinds of job in a job file: a conversion, and the run of a model."""

from typing import TypeAlias

from hydrobridge.models.job import ModelJob
from hydrobridge.pipeline.job import Job
from hydrobridge.reports.report import Report

AnyJob: TypeAlias = Job | ModelJob


def run_any(job: AnyJob) -> Report:
    if isinstance(job, ModelJob):
        from hydrobridge.models.hype import run_model

        return run_model(job)
    from hydrobridge.pipeline.exporting import run_job

    return run_job(job)
