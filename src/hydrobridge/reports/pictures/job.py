"""The pictures in a run report."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.description import Shading
from hydrobridge.locations.model import positions_of
from hydrobridge.reports.pictures.canvas import as_png
from hydrobridge.reports.pictures.charts import MOST_LOCATIONS, series_figures
from hydrobridge.reports.pictures.maps import map_figure
from hydrobridge.series.model import Series, location_ids, variables_of


def pictures_of_job(series: Sequence[Series], context: Context) -> list[bytes]:
    """The map, and then the series. This reads the sources a second time."""
    figures: list[Figure] = []
    for number, each in enumerate(series):
        sample, means = digest(each, context)
        if not number and context.has_locations:
            shading = means if context.locations.is_polygon.any() else None
            figures.append(
                map_figure("Locations", context.cells, context.locations, of_locations=shading)
            )
        figures += series_figures("Series", sample, each.sizes["location"])
    return [as_png(figure) for figure in figures]


def digest(series: Series, context: Context) -> tuple[Series, Shading | None]:
    """A few of the locations in memory; and for all, the mean of the first variable."""
    count = series.sizes["location"]
    few = np.unique(np.linspace(0, count - 1, MOST_LOCATIONS).round().astype(int))
    name, variable = next(iter(variables_of(series).items()))
    others = [dim for dim in variable.dims if dim != "location"]
    parts, total, valid = [], np.zeros(count), np.zeros(count)
    for _, block in context.blocks(series):
        parts.append(block.isel(location=few))
        total, valid = (
            total + block[name].sum(others).values,
            valid + block[name].count(others).values,
        )
    sample = xr.concat(parts, "time", data_vars="minimal", coords="minimal", compat="override")
    if not context.has_locations:
        return sample, None
    means = np.append(total / np.where(valid, valid, np.nan), np.nan)
    found = positions_of(context.locations.ids, location_ids(series))
    label = f"{name} ({variable.attrs.get('units') or 'no unit'}), mean over time"
    return sample, Shading(means[[-1 if at is None else at for at in found]], label)
