"""Maps that xarray has joined in time, which repeats their geometry for every record."""

import re
from dataclasses import replace
from functools import partial

from hydrobridge.arrays import Array
from hydrobridge.netcdf.header import Header, HeldVariable, Variable
from hydrobridge.netcdf.windows import read_window

_UNCHANGING = re.compile(
    r"(.*_(node|face|edge)_(x|y|z|lon|lat)(_bnd)?|.*_(face|edge)_(nodes|faces)|.*(domain|globalnr)"
    r"|.*_(layer|interface)_(sigma|z)|.*sigmazdepth|laycoord_.*|flowelemcontour_.|net(node_.|elemnode)"
    r"|flowlink(_.u)?|station_(name|id))",
    re.IGNORECASE,
)


def without_repeats(header: Header) -> Header:
    once = {
        variable.name: HeldVariable.lazily(variable, variable.dims[1:], partial(_first, variable))
        for variable in header
        if variable.dims[:1] == ("time",) and _UNCHANGING.fullmatch(variable.name)
    }
    return replace(header, variables={**header.variables, **once}) if once else header


def _first(variable: Variable) -> Array:
    return read_window(variable, [slice(0, 1), *[slice(None)] * (len(variable.dims) - 1)])[0, ...]
