"""Which source variables belong in which of HYPE's files."""

import re
from collections import defaultdict
from collections.abc import Sequence

from hydrobridge.errors import Refusal, listing, suggestion
from hydrobridge.formats.contract.offers import Demand, Offer
from hydrobridge.formats.hype.inputs import FORCING, KNOWN, Input, input_named
from hydrobridge.keys.variables import VariableRule
from hydrobridge.series.meaning import Kind
from hydrobridge.series.names import is_flux, is_precipitation
from hydrobridge.series.units import parse_unit

# Words that may follow a name without changing what it means, as in `P.obs` or `TA_FCST`.
_QUALIFIERS = (
    "obs|observed|observation|historical|measured|gauge|gaugecorr|radar|meteo|hourly|daily|2m|10m"
    "|mean|rate|amount"
)
_FORECAST_QUALIFIERS = "fc|fcst|forecast|nwp|sim|simulated"
_DOUBTFUL = re.compile(
    r"(?<![a-z])(min|max|acc)|dew|cumul|gust|prob|anomal|snow|convect", re.IGNORECASE
)

_SNOWFALL = re.compile(r"^snowf?(_gsp)? |snowfall_(amount|flux|rate)|^snowfall ", re.IGNORECASE)
_QUANTITIES: dict[str, Kind] = {"Pobs": "precipitation", "SWobs": "shortwave_radiation"}
_QUANTITIES |= dict.fromkeys(("Tobs", "TMINobs", "TMAXobs"), "air_temperature")
_TEMPERATURE = re.compile(r"temp|^t(?![a-z]{3})", re.IGNORECASE)
_EXTREME_TEMPERATURES = {"minimum": "TMINobs", "maximum": "TMAXobs"}


def beyond_doubt(offers: Sequence[Offer]) -> list[Offer]:
    # A grid's wind is also offered turned to true north, and that form goes first. So does
    # a variable whose producer is known to mean this by it.
    usable = sorted(
        (o for o in offers if (o.by_default or o.quantity == "wind") and not o.is_aloft),
        key=lambda o: (not o.quantity, not o.known_as),
    )
    chosen: dict[tuple[object, str], Offer] = {}
    for offer in usable:
        if (kind := _match(offer)) is None:
            continue
        rival = chosen.setdefault((offer.path, kind.name), offer)
        if rival.name != offer.name and not rival.quantity and rival.known_as == offer.known_as:
            raise Refusal(
                offer.path,
                f"both '{rival.name}' and '{offer.name}' could be {kind.name}",
                f"Choose with --var {rival.name}={kind.name}.",
            )
    if not chosen:
        described = listing(f"'{offer.name}' ({offer.units or 'no unit'})" for offer in offers)
        raise Refusal(
            offers[0].path,
            f"none of {described} is HYPE input beyond doubt",
            _say_what_it_is(offers),
        )
    for (_, name), offer in chosen.items():
        if name == "Pobs":
            _require_snow_included(offer, offers)
    return list(chosen.values())


def _say_what_it_is(offers: Sequence[Offer]) -> str:
    """An example is only given where the unit allows it, since users type it as it stands."""
    for offer in offers:
        if (kind := _likely_by_unit(offer)) and kind.limits and not offer.is_aloft:
            return (
                f"If '{offer.name}' is {kind.limits.meaning}, say --var {offer.name}={kind.name}; "
                "other variables and files are named likewise."
            )
    name = offers[0].name if len(offers) == 1 else "NAME"
    return f"Name its file with --var {name}=FILE, where FILE is Pobs, Tobs, Qobs, ..."


def _likely_by_unit(offer: Offer) -> Input | None:
    unit = parse_unit(offer.units)
    if is_precipitation(f"{offer.name} {offer.standard_name} {offer.long_name}"):
        return KNOWN["Pobs"] if _unit_may_fit(offer, KNOWN["Pobs"]) else None
    if unit is None:
        return None
    # Metres and metres per second can be precipitation too, but seldom are.
    for name in ("Uobs", "Wobs"):
        if unit == parse_unit(KNOWN[name].units or ""):
            return KNOWN[name]
    kinds = (KNOWN[name] for name in ("Tobs", "Qobs", "Pobs", "SWobs"))
    return next((kind for kind in kinds if _unit_may_fit(offer, kind)), None)


def left_out(offers: Sequence[Offer], chosen: Sequence[Offer]) -> dict[str, list[str]]:
    """For what every model needs and none of the chosen gives: the variables that may be it."""
    given = {kind.name for offer in chosen if (kind := _match(offer))}
    found: dict[str, list[str]] = defaultdict(list)
    taken = set(chosen)
    for offer in (each for each in offers if each not in taken):
        names = f"{offer.name} {offer.standard_name} {offer.long_name}"
        unit = parse_unit(offer.units)
        if is_precipitation(names) and (unit is None or is_flux(names, offer.units)):
            found["Pobs"].append(offer.name)
        elif unit and unit.temperature and _TEMPERATURE.search(names):
            found["Tobs"].append(offer.name)
    return {name: list(dict.fromkeys(each)) for name, each in found.items() if name not in given}


def _require_snow_included(rain: Offer, offers: Sequence[Offer]) -> None:
    if rain.known_as or "rain" not in f"{rain.name} {rain.standard_name}".lower():
        return
    for other in offers:
        if other.path == rain.path and _SNOWFALL.search(f"{other.name} {other.standard_name}"):
            raise Refusal(
                rain.path,
                f"'{rain.name}' stands beside '{other.name}', and HYPE's precipitation must "
                "include snow",
                f"Export their sum. If '{rain.name}' does include it, say --var {rain.name}=Pobs.",
            )


def demand_for(offer: Offer, name: str | None, rule: VariableRule) -> Demand:
    kind = input_named(name) if name else _match(offer) or input_named(offer.name)
    if kind is None and name:
        hint = suggestion(name, [*FORCING, "Qobs", "Wobs"])
        raise Refusal(
            "--var",
            f"HYPE reads no file '{name}'",
            f"{hint} Other observations go by HYPE's variable id, as in SNOWobs.",
        )
    if kind is None:
        raise Refusal(
            offer.path,
            f"it is unclear what '{offer.name}' is to HYPE",
            _say_what_it_is([offer]),
        )
    # Other observations without a known unit are taken to be in HYPE's.
    is_as_given = kind.name not in KNOWN and not parse_unit(rule.units or offer.units)
    return Demand(
        kind.name,
        rule,
        None if is_as_given else kind.units,
        kind.statistic,
        kind.is_interval,
        kind.limits,
        gaps_allowed=not kind.is_forcing,
        true_north=kind.name in ("UWobs", "VWobs"),
        quantity=_QUANTITIES.get(kind.name),
        needs_intervals=True,
    )


def _match(offer: Offer) -> Input | None:
    """The one file that a variable can belong in, by its names and its unit."""
    if offer.name in KNOWN:
        return KNOWN[offer.name]
    if offer.is_named and (named := input_named(offer.name)):
        return named
    if offer.known_as == "precipitation":
        return KNOWN["Pobs"]
    if offer.known_as == "air_temperature":
        return KNOWN[_EXTREME_TEMPERATURES.get(offer.time_method, "Tobs")]
    by_name = [entry for entry in KNOWN.values() if _has_name(offer, entry)]
    by_standard_name = [
        entry
        for entry in KNOWN.values()
        if entry.standard_names and re.fullmatch(entry.standard_names, offer.standard_name)
    ]
    extreme = [entry for entry in by_name if entry.statistic in ("minimum", "maximum")]
    if not extreme and _DOUBTFUL.search(f"{offer.name} {offer.long_name}"):
        return next((entry for entry in by_name if entry.name == "SFobs"), None)
    says_otherwise = "_" in offer.standard_name and not by_standard_name
    candidates = extreme or by_standard_name or ([] if says_otherwise else by_name)
    found = next((entry for entry in candidates if _unit_may_fit(offer, entry)), None)
    if found and not extreme and offer.time_method in _EXTREME_TEMPERATURES:
        return KNOWN[_EXTREME_TEMPERATURES[offer.time_method]] if found.name == "Tobs" else None
    return found


def _has_name(offer: Offer, entry: Input) -> bool:
    qualifiers = f"{_QUALIFIERS}|{_FORECAST_QUALIFIERS}" if entry.is_forcing else _QUALIFIERS
    name = re.sub(r"[. -]", "_", offer.name.lower())
    return bool(entry.names and re.fullmatch(rf"({entry.names})(_({qualifiers}))*", name))


def _unit_may_fit(offer: Offer, entry: Input) -> bool:
    """An unknown unit may fit: that must lead to a refusal, not to a file that is left out."""
    unit, needed = parse_unit(offer.units), parse_unit(entry.units or "")
    if unit is None or needed is None:
        return offer.units.lower() not in ("pa", "hpa", "kpa", "mbar", "mb", "bar")
    return unit.same_kind(needed, apart_from_time=bool(entry.is_interval))
