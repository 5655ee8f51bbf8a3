"""Which of the offered variables a job converts, and into what."""

from collections.abc import Sequence
from dataclasses import replace

from hydrobridge.errors import Refusal, listing, suggestion
from hydrobridge.formats.contract.offers import Demand, Offer
from hydrobridge.formats.contract.target import Target
from hydrobridge.keys.variables import THE_REST, VariableKeys, VariableRule
from hydrobridge.series.model import quantity_of


def select(offers: Sequence[Offer], target: Target, keys: VariableKeys) -> dict[str, list[Demand]]:
    """For each source variable that is converted, how the target wants it."""
    rules = {
        _offered_name(name, offers): rule
        for name, rule in keys.variables.items()
        if name != THE_REST
    }
    # A corrected unit counts when variables are matched.
    offers = [
        replace(o, units=rules[o.name].units or o.units) if o.name in rules else o for o in offers
    ]
    chosen = [offer for name in rules for offer in offers if offer.name == name]
    for quantity in keys.quantities:
        chosen += _offers_of(quantity, offers)
    if THE_REST in keys.variables or not chosen:
        # Beside the rest, a rule without a target only corrects its variable.
        chosen = [
            offer
            for offer in chosen
            if offer.quantity in keys.quantities or rules[offer.name].target
        ]
        if not (chosen and keys.quantities):
            taken = set(chosen)
            chosen += _the_rest([offer for offer in offers if offer not in taken], target)
    of_the_rest = VariableRule(timing=keys.variables.get(THE_REST, VariableRule()).timing)
    demands: dict[str, list[Demand]] = {}
    for offer in chosen:
        rule = rules.get(offer.name, of_the_rest)
        if offer.name not in demands:
            demands[offer.name] = [
                _as_named(target.demand(offer, name, rule), offer) for name in rule.target or [None]
            ]
    _warn_of_rivals(chosen, demands, target)
    return demands


def _as_named(demand: Demand, offer: Offer) -> Demand:
    """What a job renames to an east or north component must be one, whatever the target."""
    is_component = quantity_of(demand.name) in ("wind", "current") and demand.name != offer.name
    return replace(demand, true_north=True) if is_component else demand


def _warn_of_rivals(
    chosen: Sequence[Offer], demands: dict[str, list[Demand]], target: Target
) -> None:
    first: dict[tuple[object, str], str] = {}
    for offer in chosen:
        for demand in demands[offer.name]:
            if (rival := first.setdefault((offer.path, demand.name), offer.name)) != offer.name:
                target.context.notes.warn(
                    f"{offer.path}: '{offer.name}' is not added to '{rival}', and gives "
                    f"{demand.name} only where that has no value"
                )


def _the_rest(offers: Sequence[Offer], target: Target) -> list[Offer]:
    if not any(offer.by_default or offer.quantity for offer in offers):
        for obstacle in filter(None, (offer.obstacle for offer in offers)):
            raise obstacle
    chosen = target.choose(offers) if offers else []
    obstacles = [offer.obstacle for offer in chosen if offer.quantity and offer.obstacle]
    chosen = [offer for offer in chosen if not (offer.quantity and offer.obstacle)]
    if not chosen:
        for obstacle in filter(None, (*obstacles, *(offer.obstacle for offer in offers))):
            raise obstacle
    for obstacle in obstacles:
        target.context.notes.warn(f"{obstacle} That quantity is left out.")
    if offers and not chosen:
        raise Refusal(
            offers[0].path,
            f"none of {listing(offer.name for offer in offers)} is converted by default",
            "Choose with --var.",
        )
    names = {offer.name for offer in chosen}
    left_out = dict.fromkeys(
        offer.name for offer in offers if offer.by_default and offer.name not in names
    )
    if any(offer.is_named and offer.name in left_out for offer in offers):
        target.context.notes.warn(
            f"the target has no use for {listing(left_out)} of the series; to say what one is, or "
            "to do without this warning, choose with --var"
        )
    elif left_out and not any(offer.quantity for offer in chosen):
        target.context.notes.info(f"not converted: {listing(left_out)}; choose with --var")
    usable = {offer.name for offer in offers if offer.quantity or not offer.obstacle}
    if blocked := dict.fromkeys(offer.name for offer in offers if offer.name not in usable):
        target.context.notes.info(f"not converted as it is: {listing(blocked)}; see --select")
    return chosen


def _offered_name(name: str, offers: Sequence[Offer]) -> str:
    names = dict.fromkeys(offer.name for offer in offers)
    # HYPE's versions and formats differ in the letter case of their variables.
    matches = (
        [name] if name in names else [each for each in names if each.casefold() == name.casefold()]
    )
    if len(matches) != 1:
        raise Refusal(_subject(offers), f"there is no variable '{name}'", suggestion(name, names))
    return matches[0]


def _offers_of(quantity: str, offers: Sequence[Offer]) -> list[Offer]:
    found = [offer for offer in offers if offer.quantity == quantity]
    if not found:
        held = listing(dict.fromkeys(offer.quantity for offer in offers if offer.quantity))
        raise Refusal(
            _subject(offers),
            f"it has no {quantity} (quantities that it has: {held})",
            "Add a source that has it, or leave it out of --quantity.",
        )
    return found


def _subject(offers: Sequence[Offer]) -> str:
    return listing(dict.fromkeys(offer.path for offer in offers), most=3)
