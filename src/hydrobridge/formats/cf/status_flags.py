"""The flags beside the values in FEWS's archive, which keeps rejected values too."""

import re

import dask.array as da
import numpy as np

from hydrobridge.netcdf.header import Header, Variable

# By their meanings, and by their numbers for a file that gives no meanings.
_REJECTED = re.compile("unreliable|missing|deleted")
_REJECTED_NUMBERS = [6, 7, 8, 9, 10, 12]


def status_flags_of(header: Header, variable: Variable) -> Variable | None:
    for name in (f"{variable.name}_status_flag", *variable.text("ancillary_variables").split()):
        flags = header.variables.get(name)
        if not (flags and flags.is_numeric and set(flags.dims) == set(variable.dims)):
            continue
        meanings = flags.text("flag_meanings")
        # Other producers have status flags too, with numbers of their own.
        if "_unreliable" in meanings or (
            not meanings and name.endswith("_status_flag") and "real_variable" in flags.attrs
        ):
            return flags
    return None


def are_rejected(flags: Variable, values: da.Array) -> da.Array:
    meanings = flags.text("flag_meanings").split()
    # FEWS writes its flag_values as text: "0b, 1b, 2b".
    listed = re.findall(r"-?\d+", " ".join(map(str, np.ravel(flags.attrs.get("flag_values", "")))))
    numbers = list(map(int, listed)) if len(listed) == len(meanings) else range(len(meanings))
    rejected = [n for n, word in zip(numbers, meanings, strict=True) if _REJECTED.search(word)]
    return values.map_blocks(np.isin, rejected or _REJECTED_NUMBERS, dtype=bool)
