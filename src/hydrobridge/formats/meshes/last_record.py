"""Telling a record that is not yet written from faces that have fallen dry.

A model writes a record's time before its fields, and each field up to its last face. Both an
unwritten value and a dry face are the fill value.
"""

import re

import numpy as np

from hydrobridge.arrays import Floats
from hydrobridge.errors import IncompleteInput
from hydrobridge.formats.meshes.domain import Domain
from hydrobridge.formats.meshes.topology import UNDECLARED_FILL
from hydrobridge.formats.meshes.vocabulary import Field
from hydrobridge.netcdf.decoding import decode
from hydrobridge.netcdf.direct import direct_reader
from hydrobridge.netcdf.selection import PlainReader, Selection
from hydrobridge.series.timeaxis import time_text

# No face with more water than this falls dry from one record to the next.
_DEEP_METRES = 5.0
_LAST = slice(-1, None)


def require_last_record(domain: Domain) -> None:
    if len(domain.times) < 2:
        return
    pattern = domain.vocabulary.never_missing
    fields = [each for each in domain.results if re.fullmatch(pattern, each.short_name)]
    ends = [np.isfinite(_record(domain, field, -1, _LAST)).all() for field in fields]
    level = domain.roles.get("level")
    for field, is_there in zip(fields, ends, strict=True):
        # The level is written first, and is the only one that the model itself masks.
        if is_there or (field is level and any(ends)):
            continue
        if np.isfinite(_record(domain, field, -2, _LAST)).all() and not _may_be_dry(domain, field):
            raise IncompleteInput(
                domain.path,
                f"'{field.variable.name}' is not yet written for its last time, "
                f"{time_text(domain.times[-1])}",
                "Let the run finish, or leave that time out with --end.",
            )


def _may_be_dry(domain: Domain, field: Field) -> bool:
    """Of a field that has just lost the value at its last face."""
    levels = domain.result("level")
    now, before = (_depth(domain, record) for record in (-1, -2))
    has_level = bool(levels and np.isfinite(_record(domain, levels[0], -1, _LAST)).all())
    if (
        before > _DEEP_METRES
        or (has_level and not now <= 0.1)
        or field.short_name.startswith("wind")
    ):
        return False
    has, had = (np.isfinite(_record(domain, field, record, slice(None))) for record in (-1, -2))
    # Where the bed is unknown, it is a matter of how many faces are concerned.
    return bool(has.any() if np.isfinite(before) else 2 * has.sum() >= had.sum())


def _depth(domain: Domain, record: int) -> float:
    """At the last face, or NaN."""
    if depths := domain.result("depth"):
        return float(_record(domain, depths[0], record, _LAST)[0])
    levels, bed = domain.result("level"), domain.roles.get("bed")
    if not (levels and bed and bed.place == levels[0].place):
        return np.nan
    return float(
        (_record(domain, levels[0], record, _LAST) - _record(domain, bed, record, _LAST))[0]
    )


def _record(domain: Domain, field: Field, record: int, places: slice) -> Floats:
    """On those places, the highest value of any layer."""
    assert domain.time is not None
    variable, record = field.variable.with_missing(UNDECLARED_FILL), record % len(domain.times)
    cells = np.arange(variable.sizes[field.place_dim])[places]
    time_dim, place_dims = domain.time.dims[0] if domain.varies(field) else None, (field.place_dim,)
    layers = tuple(dim for dim in variable.dims if dim not in (time_dim, *place_dims))
    selection = Selection(variable, time_dim, layers, place_dims, cells)
    stored = (direct_reader(selection) or PlainReader(selection))(slice(record, record + 1))
    return np.asarray(np.fmax.reduce(decode(stored, variable.attrs).reshape(-1, len(cells))))
