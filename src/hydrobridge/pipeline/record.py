"""The facts of a finished job, as its run report holds them."""

import platform
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hydrobridge.notes import Notes
from hydrobridge.series.model import Series, location_ids, variables_of
from hydrobridge.series.provenance import Provenance
from hydrobridge.series.timeaxis import first_time_of, step_text, steps_of, time_text, times_of

_LIBRARIES = ("hydrobridge", "numpy", "xarray", "dask", "netCDF4", "pyproj", "scipy")


def record_of(
    name: str,
    keys: Mapping[str, Any],
    inputs: Iterable[Path],
    files: Sequence[Path],
    notes: Notes,
    seconds: Mapping[str, float],
    imports: Sequence[Provenance] = (),
    series: Sequence[Series] = (),
) -> dict[str, Any]:
    stamps = [*(stamp for each in imports for stamp in each.inputs), *stamps_of(inputs)]
    by_path = {each["path"]: each for each in stamps}
    with_coverage = [each for each in series if "coverage" in each.coords]
    return {
        "name": name,
        "finished": f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC",
        "job": (imports[0].keys if imports else {}) | dict(keys),
        "inputs": list(by_path.values()),
        "outputs": [str(path) for path in files],
        "variables": [
            _summary(name, variable)
            for each in series
            for name, variable in variables_of(each).items()
        ],
        "meanings": [*(meaning for each in imports for meaning in each.meanings), *notes.meanings],
        "applied": [note.text for note in notes.applied],
        "warnings": [note.text for note in notes.warnings],
        "coverage": {
            name: round(share, 6)
            for each in with_coverage
            for name, share in zip(
                location_ids(each), each["coverage"].values.tolist(), strict=True
            )
            if np.isfinite(share)
        },
        "displaced": [asdict(note.displacement) for note in notes.warnings if note.displacement],
        "seconds": {step: round(value, 3) for step, value in seconds.items()},
        "versions": {"python": platform.python_version()}
        | {name: sys.modules[name].__version__ for name in _LIBRARIES if name in sys.modules},
    }


def stamps_of(paths: Iterable[Path]) -> list[dict[str, Any]]:
    stamps = []
    for path in paths:
        with suppress(FileNotFoundError, NotADirectoryError):
            status = path.stat()
            modified = time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime(status.st_mtime))
            stamps.append({"path": str(path), "bytes": status.st_size, "modified": modified})
    return stamps


def _summary(name: str, variable: xr.DataArray) -> dict[str, Any]:
    times, step = times_of(variable), steps_of(variable)[0]
    return {
        "name": name,
        "from": str(variable.attrs["source_name"]),
        "units": variable.attrs.get("units", ""),
        "timing": variable.attrs["timing"],
        "start": time_text(first_time_of(variable)),
        "end": time_text(times[-1]),
        "step": None if np.isnat(step) else step_text(step),
        "times": len(times),
        "locations": variable.sizes["location"],
        "members": variable.sizes.get("realization"),
    }
