"""Chunks that are compressed here read back through the netCDF library's own zlib."""

from itertools import pairwise
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from builders import read
from hydrobridge.netcdf.deflated_rows import DeflatedRows


@pytest.mark.parametrize("rows_in_chunk", [1, 3, 20])
@pytest.mark.parametrize("edges", [(0, 20), (0, 1, 2, 20), (0, 4, 5, 12, 19, 20)])
def test_spans_need_not_meet_the_chunks(rows_in_chunk, edges):
    values = np.random.default_rng(0).random((20, 7), "f4")
    with netCDF4.Dataset("table.nc", "w") as dataset:
        dataset.createDimension("time", None)
        dataset.createDimension("id", 7)
        dataset.createVariable("time", "f8", ("time",))[:] = np.arange(20)
        dataset.createVariable("v", "f4", ("time", "id"), "zlib", chunksizes=(rows_in_chunk, 7))
    table = DeflatedRows(Path("table.nc"), "v", rows_in_chunk, edges[-1])
    for first, stop in pairwise(edges):
        table.append(first, values[first:stop])
    np.testing.assert_array_equal(read("table.nc", "v"), values)
