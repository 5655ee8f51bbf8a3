"""From a job's sources to the variables that its target wants."""

from collections import defaultdict
from collections.abc import Mapping

import xarray as xr

from hydrobridge.errors import Refusal
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.offers import Demand
from hydrobridge.formats.contract.source import Source
from hydrobridge.formats.contract.target import Target
from hydrobridge.pipeline.combine import combine
from hydrobridge.pipeline.conform import conform
from hydrobridge.pipeline.datum import on_agreed_datum
from hydrobridge.pipeline.formats import open_sources, warn_of_idle_keys
from hydrobridge.pipeline.job import Extraction, Options
from hydrobridge.pipeline.relocate import relocate, renamed
from hydrobridge.pipeline.selection import select
from hydrobridge.series.model import variables_of


def assemble(context: Context[Extraction], target: Target) -> dict[str, xr.DataArray]:
    """Lazy variables by their names in the target, on the job's times and locations."""
    sources = [(source, source.offers()) for source in open_sources(context.keys.sources, context)]
    for source, offers in sources:
        if not offers:
            raise Refusal(
                source.files[0].path,
                "it holds no values that vary in time",
                "Give a file with results.",
            )
    demands = select([offer for _, offers in sources for offer in offers], target, context.keys)
    warn_of_idle_keys([source for source, _ in sources], target, context)

    pieces: dict[str, list[tuple[xr.DataArray, bool]]] = {
        demand.name: [] for each in demands.values() for demand in each
    }
    by_name = {demand.name: demand for each in reversed(demands.values()) for demand in each}
    has_own_ids = any(source.has_ids for source, _ in sources)
    for source, offers in sources:
        offered = {offer.name for offer in offers}
        for name, own in _read(
            source, {name: each for name, each in demands.items() if name in offered}, context
        ):
            # Beside stations, the locations of --at already have their final ids.
            pieces[name].append((own, source.has_ids or not has_own_ids))

    steps = target.steps([piece for each in pieces.values() for piece, _ in each])
    variables = {
        name: relocate(
            combine(renamed(own, context), by_name[name], steps, context),
            by_name[name],
            context,
            has_own_ids=has_own_ids,
        )
        for name, own in pieces.items()
    }
    return on_agreed_datum(variables, context, has_own_ids=has_own_ids)


def _read(
    source: Source, demands: Mapping[str, list[Demand]], context: Context[Options]
) -> list[tuple[str, xr.DataArray]]:
    """Conformed pieces under their target names, in the source's order of priority."""
    if not demands:
        return []
    read: dict[str, list[xr.DataArray]] = defaultdict(list)
    for rank, series in enumerate(source.read({name: each[0] for name, each in demands.items()})):
        for name, piece in variables_of(series).items():
            read[name].append(
                piece.assign_attrs({"source": str(source.files[0].path)} | piece.attrs, rank=rank)
            )
    conformed = [
        (demand.name, piece)
        for name, each in demands.items()
        for demand in each
        for piece in conform(read[name], demand, context)
    ]
    return sorted(conformed, key=lambda item: item[1].attrs.pop("rank"))
