"""The one place that settles a variable's meaning: each fact by the first ground that speaks."""

from hydrobridge.errors import Refusal
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.offers import Demand
from hydrobridge.keys.variables import Timing
from hydrobridge.series.meaning import Fact, Meaning
from hydrobridge.series.model import Statistic
from hydrobridge.series.names import is_direction, is_flux, is_level, names_a_flux, statistic_for
from hydrobridge.series.pieces import Piece
from hydrobridge.series.units import parse_unit


def settle(piece: Piece, demand: Demand, context: Context) -> Meaning:
    declared, rule = piece.declared, demand.rule
    names = " ".join([piece.name, declared.standard_name, declared.long_name])
    units: Fact[str] = (
        Fact(rule.units, "job")
        if rule.units and not declared.is_derived
        else Fact(declared.units, "declaration")
    )
    is_over_areas = context.has_locations and context.locations.is_polygon.any()
    if is_direction(names, units.value) and (
        context.step or (piece.gather and is_over_areas) or "coverage" in piece.values.coords
    ):
        raise Refusal(
            declared.source,
            f"'{piece.name}' is an angle, and the mean of 350 and 10 degrees is not 180",
            "Convert the components with --quantity, or leave it out by choosing with --var.",
        )
    timing = _timing(piece, names, units.value, demand)
    statistic = _statistic(piece, names, units.value, demand, context)
    _require_fitting_reduction(piece, units.value, demand)
    is_water_level = declared.attrs.get("quantity") == "water_level" or is_level(
        f"{demand.name} {piece.name} {declared.standard_name}", units.value
    )
    return Meaning(units, timing, statistic, is_water_level)


def _timing(piece: Piece, names: str, units: str, demand: Demand) -> Fact[Timing]:
    if demand.rule.timing:
        return Fact(demand.rule.timing, "job")
    if piece.declared.timing:
        return Fact(piece.declared.timing, "declaration")
    is_interval = is_flux(names, units) if demand.is_interval is None else demand.is_interval
    return Fact("interval_end" if is_interval else "instant", "assumption")


def _statistic(
    piece: Piece, names: str, units: str, demand: Demand, context: Context
) -> Fact[Statistic]:
    if demand.statistic:
        return Fact(demand.statistic, "job")
    by_timing: dict[Timing | None, Statistic] = {"accumulated": "sum", "instant": "mean"}
    timing = demand.rule.timing or piece.declared.timing
    fact: Fact[Statistic]
    if piece.declared.statistic:
        fact = Fact(piece.declared.statistic, "declaration")
    elif timing in by_timing and (demand.rule.timing or timing == "accumulated"):
        fact = Fact(by_timing[timing], "job" if demand.rule.timing else "declaration")
    else:
        fact = Fact(statistic_for(names, units), "assumption")
    if fact.value != "sum":
        return fact
    # Rates keep their unit only if they are averaged, however they came about.
    if (unit := parse_unit(units)) and unit.is_rate:
        return Fact("mean", "declaration")
    is_doubtful = not (demand.rule.timing or names_a_flux(names, units))
    if context.step and fact.ground == "assumption" and is_doubtful:
        context.notes.warn(
            f"'{piece.name}' is taken as an amount and summed, only because it is in {units}; if "
            f"it is a state, give --timing {piece.name}=instant"
        )
    return fact


def _require_fitting_reduction(piece: Piece, units: str, demand: Demand) -> None:
    """A series that already has coarser steps got them for what its import took it to be."""
    done = piece.declared.attrs.get("resampled")
    if not (done and demand.statistic) or done == demand.statistic:
        return
    rates = [(unit := parse_unit(text or "")) and unit.is_rate for text in (units, demand.units)]
    if (done, demand.statistic) == ("mean", "sum") and rates[0]:
        return
    if (done, demand.statistic) == ("sum", "mean") and rates[1]:
        return
    raise Refusal(
        piece.declared.source,
        f"'{piece.name}' was brought to its step by the {done}, and {demand.name} needs the "
        f"{demand.statistic}",
        "Import it without a step, and give the step to the export. If you have computed it "
        "yourself, delete its attribute resampled.",
    )
