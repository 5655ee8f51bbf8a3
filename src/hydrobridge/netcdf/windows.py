"""A box of a variable's values in any layout, without the netCDF library where that can be.

xarray enters that library without its lock when it opens or defines a file, so a lazy read that
stays out of it is safe at any moment.
"""

import math
from collections.abc import Sequence

import numpy as np

from hydrobridge.arrays import Array, Floats, Indices
from hydrobridge.netcdf.classic import Extent
from hydrobridge.netcdf.decoding import decode
from hydrobridge.netcdf.header import Variable
from hydrobridge.netcdf.raw_file import RawFile


def read_window(variable: Variable, window: Sequence[slice]) -> Array:
    """The values as they are stored, in native byte order. A slice for each dimension."""
    if not variable.dims:
        values = variable.stored()
    elif variable.extent:
        values = _from_bytes(variable, variable.extent, window)
    elif (from_hdf5 := variable.by_h5py(tuple(window))) is not None:
        values = from_hdf5
    else:
        with variable.opened() as stored:
            values = stored[tuple(window)]
    return np.require(values, values.dtype.newbyteorder("="), "W")


def _from_bytes(variable: Variable, extent: Extent, window: Sequence[slice]) -> Array:
    item = variable.dtype.itemsize
    spans = [range(size)[part] for size, part in zip(variable.shape, window, strict=True)]
    shape = [len(span) for span in spans]
    strides = [item * math.prod(variable.shape[axis + 1 :]) for axis in range(len(shape))]
    strides[0] = extent.stride or strides[0]

    def run_bytes(axis: int) -> int:
        return item + sum((n - 1) * s for n, s in zip(shape[axis:], strides[axis:], strict=True))

    # The axes from here on are fetched in one read, of which at least half is wanted.
    split = next(
        axis
        for axis in range(len(shape) + 1)
        if run_bytes(axis) <= 2 * item * math.prod(shape[axis:])
    )
    starts = np.array([extent.offset])
    for axis, (span, stride) in enumerate(zip(spans, strides, strict=True)):
        wanted = np.array(span if axis < split else span[:1], dtype=np.int64)
        starts = np.add.outer(starts, wanted * stride).ravel()
    size = run_bytes(split)
    with RawFile.opened(variable.file.unchanged()) as file:
        data = b"".join(file.read_runs([0], [(size, start) for start in starts.tolist()]))
    # A file that was rewritten in place would have given a mixture.
    variable.file.unchanged()
    return np.ndarray(
        (len(starts), *shape[split:]),
        variable.dtype.newbyteorder(">"),
        data,
        strides=(size, *strides[split:]),
    ).reshape(shape)


def read_rows(variable: Variable, rows: Indices) -> Floats:
    """Decoded values at some positions along the first dimension."""
    rest = [slice(None)] * (len(variable.dims) - 1)
    runs = np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1)
    parts = [read_window(variable, [slice(run[0], run[-1] + 1), *rest]) for run in runs]
    return decode(np.concatenate(parts), variable.attrs)
