"""The maps of Delft3D 4, whose arrays have dummy cells and hold the bed as a dry cell's level."""

from dataclasses import replace
from functools import partial

import dask.array as da
import numpy as np

from hydrobridge.arrays import Floats, Indices
from hydrobridge.netcdf.blocks import read_cells
from hydrobridge.netcdf.header import Header, HeldVariable, Variable

_CORNERS = {"XZ": "XCOR", "YZ": "YCOR"}


def is_map(header: Header) -> bool:
    return all(name in header for name in ("KCS", *_CORNERS))


def with_true_cells(header: Header) -> Header:
    """Only the cells that are computed have a place: the others are stored at (0, 0)."""
    if not is_map(header):
        return header
    variables = {
        name: each for name, each in header.variables.items() if name not in _CORNERS.values()
    }
    for name, corner_name in _CORNERS.items():
        centres = header[name]
        attrs = {key: centres.text(key) for key in ("standard_name", "units")}
        held = partial(HeldVariable, centres.file, "", dtype=np.dtype(float), chunks=None)
        if corner_name in header and header[corner_name].shape == centres.shape:
            attrs["bounds"] = corner_name
            variables[corner_name] = held(
                corner_name,
                (*centres.dims, "corner"),
                (*centres.shape, 4),
                attrs={},
                extent=None,
                load=partial(_corners, header[corner_name], header["KCS"]),
            )
        load = partial(_centres, centres, header["KCS"])
        variables[name] = held(
            name, centres.dims, centres.shape, attrs=attrs, extent=None, load=load
        )
    return replace(header, variables=variables)


def _centres(centres: Variable, kinds: Variable) -> Floats:
    return np.where(kinds.values() > 0, centres.values(), np.nan)


def _corners(corners: Variable, kinds: Variable) -> Floats:
    """A cell has the index of its upper right corner. Open boundaries lie outside the grid."""
    values = corners.values()
    around = [np.roll(values, shift, axis=(0, 1)) for shift in ((1, 1), (0, 1), (0, 0), (1, 0))]
    return np.where((kinds.values() == 1)[..., None], np.stack(around, axis=-1), np.nan)


def has_open_side(header: Header, cells: Indices) -> da.Array:
    """On (time, cell). The model dries a cell by closing all four sides."""
    sides = []
    for name, before in (("KFU", header["KFU"].shape[-1]), ("KFV", 1)):
        flags = header[name]
        for own in (cells, np.maximum(cells - before, 0)):
            distinct, back = np.unique(own, return_inverse=True)
            sides.append(read_cells(flags, flags.dims[0], flags.dims[1:], distinct)[:, back] > 0)
    is_open: da.Array = sides[0] | sides[1] | sides[2] | sides[3]
    return is_open
