"""From sources to the variables that a target wants. Every import and export goes through this."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain

import xarray as xr

from hydrobridge.errors import Refusal
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.offers import Demand, Offer
from hydrobridge.formats.contract.source import Source, pieces_from
from hydrobridge.formats.contract.target import Target
from hydrobridge.pipeline.combine import combine
from hydrobridge.pipeline.conform import conform
from hydrobridge.pipeline.datum import Datum
from hydrobridge.pipeline.formats import warn_of_idle_keys
from hydrobridge.pipeline.job import Options
from hydrobridge.pipeline.members import by_ensemble, without_lone_members
from hydrobridge.pipeline.relocate import relocate, renamed
from hydrobridge.pipeline.selection import select
from hydrobridge.pipeline.settled import settle_all


def assemble(
    sources: Sequence[Source],
    target: Target,
    context: Context[Options],
    *,
    is_covered: bool = False,
) -> dict[str, xr.DataArray]:
    """Lazy variables by their names in the target, on the job's times and locations."""
    offers = [_offers_of(source) for source in sources]
    demands = select(list(chain(*offers)), target, context.keys)
    warn_of_idle_keys(sources, target, context)
    if context.keys.crs and all(source.has_ids for source in sources):
        context.leave_crs_to_target()

    pieces: dict[str, list[tuple[xr.DataArray, bool]]] = {
        demand.name: [] for each in demands.values() for demand in each
    }
    by_name = {demand.name: demand for each in reversed(demands.values()) for demand in each}
    has_own_ids = any(source.has_ids for source in sources)
    for source, own_offers in zip(sources, offers, strict=True):
        offered = {offer.name for offer in own_offers}
        wanted = {name: each for name, each in demands.items() if name in offered}
        for name, own in _read(source, wanted, context) if wanted else []:
            # Beside stations, the locations of --at already have their final ids.
            pieces[name].append((own, source.has_ids or not has_own_ids))

    steps = target.steps([piece for each in pieces.values() for piece, _ in each])
    datum, variables = Datum(context, has_own_ids=has_own_ids), {}
    for name, own_pieces in pieces.items():
        prepared = without_lone_members(
            [datum.on_model_plane(piece) for piece in renamed(own_pieces, context)],
            always=not target.keeps_lone_member,
        )
        for own_name, part in by_ensemble(
            prepared, by_name[name], pieces, context.notes, can_be_several=target.keeps_lone_member
        ).items():
            demand = replace(by_name[name], name=own_name)
            whole = combine(part, demand, steps, context, is_covered=is_covered)
            variables[own_name] = relocate(whole, demand, context, has_own_ids=has_own_ids)
    return datum.on_agreed_plane(variables)


def _offers_of(source: Source) -> list[Offer]:
    if offers := source.offers():
        return offers
    raise Refusal(
        source.files[0].path, "it holds no values that vary in time", "Give a file with results."
    )


def _read(
    source: Source, demands: Mapping[str, list[Demand]], context: Context
) -> list[tuple[str, xr.DataArray]]:
    """Conformed pieces under their target names, in the source's order of priority."""
    pieces = pieces_from(source, {name: each[0] for name, each in demands.items()})
    conformed = [
        (demand.name, each)
        for demand, settled in settle_all(pieces, demands, context)
        for each in conform(settled, demand, context)
    ]
    conformed.sort(key=lambda item: item[1].priority)
    return [(name, each.values) for name, each in conformed]
