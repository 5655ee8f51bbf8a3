"""Which locations `--outside nearest` may have to move, because all sources leave them empty."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.offers import Demand, Offer
from hydrobridge.pipeline.job import Options
from hydrobridge.series.model import location_ids


def for_empty_locations(
    variables: Mapping[str, xr.DataArray],
    demands: Mapping[str, list[Demand]],
    offers: Iterable[Offer],
    context: Context[Options],
) -> dict[str, list[Demand]]:
    """The demands once more, with the ids that came out empty. Nothing if there are none."""
    if context.keys.outside != "nearest":
        return {}
    # An observation holds only where it was made.
    names = {
        demand.name
        for offer in offers
        if offer.can_move
        for demand in demands.get(offer.name, ())
        if not demand.gaps_allowed and demand.name in variables
    }
    empty = {name: ids for name in names if (ids := _left_empty(variables[name], context))}
    again = {
        name: [replace(each, empty_at=empty[each.name]) for each in own if each.name in empty]
        for name, own in demands.items()
    }
    return {name: own for name, own in again.items() if own}


def _left_empty(variable: xr.DataArray, context: Context[Options]) -> frozenset[str]:
    """The ids in `at` that lack a value at the start, in the middle or at the end."""
    count = variable.sizes["time"]
    sample = variable.isel(time=sorted({0, count // 2, count - 1})).to_dataset(name="sample")
    values = context.loaded(sample)["sample"].transpose("location", ...).values
    is_empty = np.isnan(values).reshape(len(values), -1).any(axis=1)
    old_ids = {new: old for old, new in context.id_pairs}
    return frozenset(
        own
        for name in np.array(location_ids(variable))[is_empty].tolist()
        if not isinstance(context.keys.stand_ins.get(name), str)
        for own in (name, old_ids.get(name, name))
    )


def filled(variable: xr.DataArray, moved: xr.DataArray) -> xr.DataArray:
    """What any source has at a location's own place still comes first."""
    return variable.copy(data=np.where(np.isnan(variable.data), moved.data, variable.data))
