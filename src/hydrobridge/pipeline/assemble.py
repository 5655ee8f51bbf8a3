"""From sources to the variables that a target wants. Every import and export goes through this."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import TypeAlias

import xarray as xr

from hydrobridge.errors import Refusal
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.offers import Demand, Offer
from hydrobridge.formats.contract.source import Source, pieces_from
from hydrobridge.formats.contract.target import Target
from hydrobridge.pipeline.coast import filled, for_empty_locations
from hydrobridge.pipeline.combine import combine
from hydrobridge.pipeline.conform import conform
from hydrobridge.pipeline.datum import Datum
from hydrobridge.pipeline.formats import warn_of_idle_keys
from hydrobridge.pipeline.job import Options
from hydrobridge.pipeline.members import by_ensemble, without_lone_members
from hydrobridge.pipeline.other_models import naming_models
from hydrobridge.pipeline.relocate import relocate, renamed
from hydrobridge.pipeline.selection import select
from hydrobridge.pipeline.settled import settle_all
from hydrobridge.pipeline.waves.request import with_synthetic_spectra

# By their name in the target, each with whether the job's table of ids applies to it.
_Pieces: TypeAlias = dict[str, list[tuple[xr.DataArray, bool]]]


def assemble(
    sources: Sequence[Source],
    target: Target,
    context: Context[Options],
    *,
    is_covered: bool = False,
) -> dict[str, xr.DataArray]:
    """Lazy variables by their names in the target, on the job's times and locations."""
    with naming_models(file for source in sources for file in source.files):
        return _assemble(sources, target, context, is_covered=is_covered)


def _assemble(
    sources: Sequence[Source], target: Target, context: Context[Options], *, is_covered: bool
) -> dict[str, xr.DataArray]:
    offers = with_synthetic_spectra({source: _offers_of(source) for source in sources}, context)
    demands = select(list(chain(*offers.values())), target, context.keys)
    warn_of_idle_keys(list(offers), target, demands, context)
    if "wave_spectrum" not in demands:
        context.without_effect("spectrum", because="wave_spectrum is not among what is converted")
    if context.keys.crs and all(source.has_ids for source in sources):
        context.leave_crs_to_target()

    by_name = {demand.name: demand for each in reversed(demands.values()) for demand in each}
    has_own_ids = any(source.has_ids for source in sources)
    pieces = _pieces(offers, demands, context)
    steps = target.steps([piece for each in pieces.values() for piece, _ in each])
    datum = Datum(context, has_own_ids=has_own_ids)

    def combined(pieces: _Pieces) -> dict[str, xr.DataArray]:
        variables = {}
        for name, own in pieces.items():
            prepared = without_lone_members(
                [datum.on_model_plane(piece) for piece in renamed(own, context)],
                always=not target.keeps_lone_member,
            )
            demand, can_be_several = by_name[name], target.keeps_lone_member
            parts = by_ensemble(
                prepared, demand, pieces, context.notes, can_be_several=can_be_several
            )
            for own_name, part in parts.items():
                by_name[own_name] = replace(demand, name=own_name)
                variables[own_name] = combine(
                    part, by_name[own_name], steps, context, is_covered=is_covered
                )
        return variables

    variables = combined(pieces)
    if again := for_empty_locations(variables, demands, chain(*offers.values()), context):
        settled = len(context.notes.meanings)
        for name, moved in combined(_pieces(offers, again, context)).items():
            variables[name] = filled(variables[name], moved)
        del context.notes.meanings[settled:]  # the same once more
    return datum.on_agreed_plane(
        {
            name: relocate(variable, by_name[name], context, has_own_ids=has_own_ids)
            for name, variable in variables.items()
        }
    )


def _pieces(
    offers: Mapping[Source, list[Offer]], demands: Mapping[str, list[Demand]], context: Context
) -> _Pieces:
    pieces: _Pieces = {demand.name: [] for each in demands.values() for demand in each}
    has_own_ids = any(source.has_ids for source in offers)
    asked = {
        source: wanted
        for source, own in offers.items()
        if (wanted := _of_offers(demands, {offer.name for offer in own}))
    }
    context.share_among(
        [each for source, wanted in asked.items() for each in source.footprints(_firsts(wanted))]
    )
    for source, wanted in asked.items():
        for name, own in _read(source, wanted, context):
            # Beside stations, the locations of --at already have their final ids.
            pieces[name].append((own, source.has_ids or not has_own_ids))
    # A source may have skipped all locations of one of its variables.
    return {name: own for name, own in pieces.items() if own}


def _of_offers(demands: Mapping[str, list[Demand]], names: set[str]) -> dict[str, list[Demand]]:
    return {name: each for name, each in demands.items() if name in names}


def _firsts(demands: Mapping[str, list[Demand]]) -> dict[str, Demand]:
    return {name: each[0] for name, each in demands.items()}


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
    pieces = pieces_from(source, _firsts(demands))
    conformed = [
        (demand.name, each)
        for demand, settled in settle_all(pieces, demands, context)
        for each in conform(settled, demand, context)
    ]
    conformed.sort(key=lambda item: item[1].priority)
    return [(name, each.values) for name, each in conformed]
