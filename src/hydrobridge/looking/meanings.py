"""What a conversion would conclude about each variable, without converting it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from hydrobridge.errors import Refusal
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.offers import Demand, Offer
from hydrobridge.formats.contract.source import Source
from hydrobridge.keys.variables import VariableRule
from hydrobridge.pipeline.formats import open_target
from hydrobridge.pipeline.job import Options
from hydrobridge.pipeline.settled import settle_all
from hydrobridge.series.pieces import Piece


def meanings_in(
    source: Source, offers: Sequence[Offer], context: Context[Options]
) -> dict[str, dict[str, Any]]:
    """A variable that needs a choice first, as of its level, has none."""
    pieces: list[Piece] = []
    for offer in offers:
        with suppress(Refusal):
            pieces += source.samples(offer)
    demands = {offer.name: [_demand(offer, context)] for offer in offers}
    return {
        demand.name: settled[0].meaning.as_json()
        for demand, settled in settle_all(pieces, demands, context)
        if settled
    }


def _demand(offer: Offer, context: Context[Options]) -> Demand:
    """As HYPE would want it, which asks the most of a variable's timing."""
    try:
        for_hype = open_target("hype", context).demand(offer, None, VariableRule())
    except Refusal:
        return Demand(offer.name, VariableRule())
    return replace(for_hype, name=offer.name, statistic=None)
