"""From source files to a series that stands alone."""

import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from hydrobridge.files.patterns import expand_patterns
from hydrobridge.files.staging import Staging
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.target import Target
from hydrobridge.pipeline.assemble import assemble
from hydrobridge.pipeline.formats import context_for, open_sources, open_target
from hydrobridge.pipeline.job import Import
from hydrobridge.pipeline.record import stamps_of
from hydrobridge.series.model import Series, location_ids
from hydrobridge.series.own_axes import standalone
from hydrobridge.series.provenance import Provenance, span_text
from hydrobridge.series.timeaxis import step_text, steps_of, times_of


def import_dataset(job: Import) -> Series:
    started, context = time.monotonic(), Context.of(job)
    target = open_target(job.to, context) if job.to else _AsItIs(context_for(_AsItIs, context))
    variables = assemble(open_sources(expand_patterns(job.sources), context), target, context)
    series = standalone(variables)
    delivered = set.intersection(*(set(location_ids(each)) for each in variables.values()))
    provenance = Provenance(
        job.as_json(),
        str(Path.cwd()),
        stamps_of(expand_patterns(job.inputs)),
        list(context.notes),
        list(variables),
        span_text(series),
        [name for name in context.asked_ids if name not in delivered],
        time.monotonic() - started,
        context.notes.meanings,
    )
    record = provenance.as_attrs()
    for name, variable in variables.items():
        series[name].attrs |= record | _step_attrs(variable)
    return series


def _step_attrs(variable: xr.DataArray) -> dict[str, str]:
    """The coordinate `step` is shared, so it may come from another import or outlive a resample."""
    steps = np.unique(np.append(steps_of(variable), np.diff(times_of(variable))))
    return {"step": step_text(steps[0])} if len(steps) == 1 and not np.isnat(steps[0]) else {}


class _AsItIs(Target):
    """Wants every variable as the source has it."""

    def write(self, series: Sequence[Series], staging: Staging) -> None:
        raise TypeError("an import is returned, not written")
