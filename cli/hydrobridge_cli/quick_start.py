"""Savings that only suit a process which is the command's own."""

import ctypes
import gc
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# For glibc's mallopt: what a heap keeps when it is freed, the largest block in it, and how many
# heaps there are.
_HEAP_SETTINGS = {-1: 2**25, -3: 2**25, -8: 2}


def tune_process() -> None:
    # Dask's threads share out the work; pools inside each BLAS library only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make a million objects that are never garbage, and each collection visits them all.
    gc.set_threshold(500_000, 10, 10)
    if sys.platform == "linux":
        # Else glibc returns each block's memory to the system, which clears it for the next.
        with suppress(AttributeError, OSError):
            for setting, value in _HEAP_SETTINGS.items():
                ctypes.CDLL(None).mallopt(setting, value)
    sys.meta_path.insert(0, _LeanDask())


class _LeanDask:
    """Sees to it that `dask.array`, if it is ever needed, is imported without its luxuries."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name == "dask.array" else None
        if spec and spec.loader:
            run = spec.loader.exec_module
            spec.loader.exec_module = _without_luxuries()(run)  # type: ignore[method-assign]
        return spec


@contextmanager
def _without_luxuries() -> Iterator[None]:
    """It would copy NumPy's help texts and load SciPy's FFT, which is a sixth of the start."""
    import dask.utils

    def as_it_is(*_: Any, **__: Any) -> Callable[[Any], Any]:
        return lambda function: function

    modules: dict[str, Any] = sys.modules
    copy_help = getattr(dask.utils, "derived_from", None)
    dask.utils.derived_from = as_it_is
    modules.setdefault("scipy.fftpack", None)
    try:
        yield
    finally:
        if copy_help:
            dask.utils.derived_from = copy_help
        if modules["scipy.fftpack"] is None:
            del modules["scipy.fftpack"]
