"""`xarray.open_dataset(path, engine="hydrobridge", at=...)`, which takes the keys of `extract`."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from hydrobridge.api import extract


class Engine(BackendEntrypoint):
    """Only used when named: any of our sources would also open as plain NetCDF."""

    description = "Series at locations, from the files of Delft-FEWS, HYPE, D-Flow FM and others"
    open_dataset_parameters = ("filename_or_obj", "drop_variables")

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        **keys: Any,
    ) -> xr.Dataset:
        series = extract(filename_or_obj, **keys).drop_vars(drop_variables or [], errors="ignore")
        # xarray decides itself, by `chunks`, whether to use dask.
        for name, variable in series.data_vars.items():
            encoding = {"preferred_chunks": dict(variable.chunksizes)}
            values = indexing.LazilyIndexedArray(_Values(variable.data))
            series[name] = xr.Variable(variable.dims, values, variable.attrs, encoding)
        return series


class _Values(BackendArray):
    def __init__(self, values: Any) -> None:
        self._values, self.shape, self.dtype = values, values.shape, values.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.BASIC, self._computed
        )

    def _computed(self, key: tuple[int | slice, ...]) -> Any:
        return np.asarray(self._values[key].compute(scheduler="synchronous"))
