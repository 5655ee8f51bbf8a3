"""Adding new times to a file that PROTIDE already has."""

from functools import partial
from pathlib import Path

import numpy as np

from hydrobridge.arrays import Floats, Indices, Times
from hydrobridge.errors import Refusal, counted
from hydrobridge.files.opening import InputFile
from hydrobridge.formats.protide.files import VARIABLES, specification_faults
from hydrobridge.formats.protide.writer import create_file
from hydrobridge.netcdf.header import Header, Variable, read_header
from hydrobridge.netcdf.windows import read_rows
from hydrobridge.notes import Notes
from hydrobridge.series.extension import (
    Extension,
    Stamps,
    joined_times,
    not_extendable,
    reading_earlier,
)
from hydrobridge.series.timeaxis import EPOCH, SECOND, time_text
from hydrobridge.system.holds import move


def extend(path: Path, earlier: Path, quantity: str, stamps: Stamps, notes: Notes) -> None:
    """Rewrite the new file at `path`, with what `earlier` holds."""
    old, new = _earlier_header(earlier, quantity), read_header(path)
    bands = {name: new[name].stored() for name in new.sizes if name != "time"}
    for name, values in bands.items():
        if old[name].shape != values.shape or not np.allclose(old[name].values(), values):
            raise not_extendable(earlier, f"its bands of {name} differ from the new ones")
    old_stamps = Stamps.stored(_times(old))
    extensions = {
        name: Extension(
            old_stamps,
            stamps,
            partial(read_rows, old[name]),
            partial(_whole_records, new[name]),
            new[name].shape[1:],
        )
        for name in VARIABLES[quantity]
        if name not in bands
    }
    first = next(iter(extensions.values()))
    first.check(earlier, quantity, notes)
    times = joined_times(old_stamps.times, stamps.times, [first])
    joined = path.with_suffix(".joined")
    offsets = create_file(joined, quantity, {"time": (times - EPOCH) // SECOND} | bands)
    with joined.open("r+b") as stream:
        for name, extension in extensions.items():
            stream.seek(offsets[name])
            missing = []
            for span, values in extension.blocks_at(times):
                missing += list(times[span][np.isnan(values).reshape(len(values), -1)[:, 0]])
                stream.write(values.astype(">f4").tobytes())
            if missing:
                raise Refusal(
                    earlier,
                    f"neither this file nor the new values have {quantity} at "
                    f"{counted(len(missing), 'time')}, first at {time_text(missing[0])}, and "
                    "PROTIDE has no mark for missing values",
                    "Move the point, narrow the period, or add a source that has those values.",
                )
    move(joined, path)


def _earlier_header(path: Path, quantity: str) -> Header:
    with reading_earlier(path):
        header = InputFile(path).header
        for fault in specification_faults(header):
            raise fault
    if not all(name in header for name in VARIABLES[quantity]):
        raise not_extendable(path, f"it does not hold {quantity}")
    return header


def _times(header: Header) -> Times:
    return EPOCH + header["time"].stored().astype("timedelta64[s]")


def _whole_records(variable: Variable, rows: Indices) -> Floats:
    """A spectrum with a missing band is missing, and not mixed with an older one."""
    values = read_rows(variable, rows)
    values[np.isnan(values).reshape(len(values), -1).any(axis=1)] = np.nan
    return values
