"""Which part of the water column a job wants the current of."""

import numpy as np

from hydrobridge.arrays import Indices
from hydrobridge.errors import Refusal, listing
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.keys import ColumnKeys
from hydrobridge.spatial.column import ColumnPart


def column_part(context: Context[ColumnKeys], locations: Indices | None) -> ColumnPart:
    """With a length for each of these of the job's locations, if they have their own draughts."""
    keys = context.keys
    common = (
        ColumnPart(keys.layer, keys.draught or np.inf)
        if keys.depth is None
        else ColumnPart("at", keys.depth)
    )
    own = None if locations is None else context.locations.columns.get("draught")
    if own is None or np.isnan(own).all():
        return common
    path, ids = context.locations.path, context.locations.ids
    if common.kind != "mean":
        context.notes.warn(
            f"{path}: its column 'draught' is not used, as the job asks for {common}"
        )
        return common
    if (wrong := np.flatnonzero(own <= 0)).size:
        raise Refusal(
            path,
            f"the draught of {listing(repr(ids[at]) for at in wrong)} is not a number of metres "
            "above zero",
            "Give it in metres below the surface, or leave the cell empty.",
        )
    return ColumnPart("mean", np.where(np.isnan(own), common.metres, own)[locations])
